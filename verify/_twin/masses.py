"""Masses on the degrees: a list of them, and then perhaps a power law that need not end."""

import math
from dataclasses import dataclass, field, replace
from itertools import accumulate

from .balls import INFINITE, ONE, ZERO, Ball, arb, within


@dataclass(frozen=True)
class PowerTail:
    """A mass of scale (shift + k)^-gamma up to the `last` degree, which keeps only its `last_share`."""

    scale: Ball
    gamma: Ball
    shift: Ball
    last: float = math.inf
    last_share: Ball = field(default_factory=lambda: ONE)

    def formula(self, k: int) -> Ball:
        return self.scale * (self.shift + k) ** -self.gamma

    def at(self, k: int) -> Ball:
        return ZERO if k > self.last else self.formula(k) * (self.last_share if k == self.last else 1)

    def beyond(self, power: int, k: Ball) -> Ball:
        """The sum of j^power times the mass at j, over j > k. It is analytic in k, which may be real."""
        if self.last == math.inf:
            return self._endless(power, k) if self.gamma > power + 1 else INFINITE
        last = int(self.last)
        return self._endless(power, k) - self._endless(power, last - 1) + last**power * self.at(last)

    def _endless(self, power: int, k: Ball) -> Ball:
        """Expand j^power in powers of shift + j. Where this diverges, a difference of two is right."""
        return self.scale * sum(
            math.comb(power, i) * (-self.shift) ** (power - i) * hurwitz(self.gamma - i, self.shift + (k + 1))
            for i in range(power + 1)
        )


def hurwitz(s: Ball, a: Ball) -> Ball:
    """The sum of (a + j)^-s over j >= 0; at its pole, the finite part."""
    return -a.digamma() if s == 1 else s.zeta(a)


class Masses:
    """The masses that are `listed` from degree 0, and a `tail` after them.

    A Poisson law is listed until the rest is below the working precision. The sum of k^4 times the mass that
    this leaves out is at most `neglected`.
    """

    def __init__(self, listed: list[Ball], tail: PowerTail | None = None, neglected: Ball = ZERO) -> None:
        self.listed, self.neglected = listed, neglected
        self.tail = tail if tail and tail.last >= len(listed) else None
        self.last = self.tail.last if self.tail else len(listed) - 1
        self._from: dict[int, list[Ball]] = {}

    def at(self, k: int) -> Ball:
        return self.listed[k] if k < len(self.listed) else self.tail.at(k) if self.tail else ZERO

    def beyond(self, power: int, k: int) -> Ball:
        """The sum of j^power times the mass at j, over j > k."""
        if k < len(self.listed):
            return self._sums_from(power)[k + 1]
        return self._unlisted(power, k)

    def _unlisted(self, power: int, k: int) -> Ball:
        return within(self.neglected) + (self.tail.beyond(power, k) if self.tail and k < self.last else 0)

    def _sums_from(self, power: int) -> list[Ball]:
        if power not in self._from:
            terms = [arb(k) ** power * mass for k, mass in enumerate(self.listed)]
            rest = self._unlisted(power, len(terms) - 1)
            self._from[power] = list(accumulate(reversed(terms), initial=rest))[::-1]
        return self._from[power]

    def scaled(self, share: Ball) -> "Masses":
        tail = self.tail and replace(self.tail, scale=share * self.tail.scale)
        return Masses([share * mass for mass in self.listed], tail, share * self.neglected)

    def thinned(self, shares: list[Ball], rest: Ball) -> "Masses":
        """With these shares of the first degrees, and one share of the `rest`."""
        first = [share * self.at(k) for k, share in enumerate(shares)]
        if rest == 0:
            return Masses(first)
        others = self.scaled(rest)
        return Masses(first + others.listed[len(first) :], others.tail, others.neglected)

    def up_to(self, last: int, last_share: Ball = ONE) -> "Masses":
        if last < len(self.listed):
            return Masses([*self.listed[:last], last_share * self.listed[last]])
        if not self.tail or last > self.tail.last:
            return self
        return Masses(self.listed, replace(self.tail, last=last, last_share=last_share), self.neglected)
