"""One module's sums over degree, term by term, written from the paper's equations.

Only the values of the parameters are taken from the model: no formula here is shared with `theory`.
"""

import bisect
import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cache, cached_property
from typing import Any

from ...model import InputError
from ...model.internal import rational
from .arithmetic import Number
from .laws import Law


class Sums:
    """sum_k w_k [rho0_k + (1 - rho0_k) B_k(q)]. `parents` is 1 for g, where w_k = k p_k / z, and 0 for H."""

    def __init__(self, law: Law, response: Any, seeding: Any, parents: int) -> None:
        self.law, self.response, self.parents, self.number = law, response, parents, law.number
        self.is_step = response.kind not in ("gaussian", "custom")
        self.slope = (
            rational(response.theta) if response.kind == "fractional" else Fraction(response.kind == "k-core")
        )
        self.height = self.number(getattr(response, "occupied", 1))
        self.norm = law.above(-1)[parents] if law.above(-1)[parents] > 0 else self.number(1)
        self.listed, self.rest = self._seeds(seeding)
        self.last = min(law.last, max(self.listed, default=-1) if self.rest == 1 else math.inf)
        self.weight, self.needed, self.F = cache(self.weight), cache(self.needed), cache(self.F)

    def _seeds(self, seeding: Any) -> tuple[dict[int, Number], Number]:
        """rho0_k for the degrees listed, and for all beyond them. Unlisted degrees below have none."""
        number, law = self.number, self.law
        if seeding is None:
            return {}, 0
        if seeding.kind == "by-degree":
            return dict(enumerate(map(number, seeding.rho0_k))), 0
        if seeding.kind == "uniform" or seeding.rho0 in (0, 1):
            return {}, number(seeding.rho0)
        rho0, high = number(seeding.rho0), 1
        while law.above(high)[0] > rho0:
            high *= 2
        K = bisect.bisect_left(range(high), True, key=lambda k: law.above(k)[0] <= rho0)
        return {K: (rho0 - law.above(K)[0]) / law.p(K)}, 1

    @cached_property
    def listed_up_to(self) -> int:
        return max(self.listed, default=-1)

    def rho0(self, k: int) -> Number:
        return self.rest if k > self.listed_up_to else self.listed.get(k, 0)

    def weight(self, k: int) -> Number:
        return k**self.parents * self.law.p(k) * (1 - self.rho0(k)) / self.norm

    def beyond(self, K: int) -> Number:
        """The sum of the unseeded weights over k > K."""
        seeded = sum(k**self.parents * self.law.p(k) * rho0 for k, rho0 in self.listed.items() if k > K)
        seeded += self.rest * self.law.above(max(K, self.listed_up_to))[self.parents]
        return (self.law.above(K)[self.parents] - seeded) / self.norm

    @cached_property
    def seeded(self) -> Number:
        return self.law.above(-1)[self.parents] / self.norm - self.beyond(-1)

    def needed(self, k: int) -> int:
        response, (a, b) = self.response, self.slope.as_integer_ratio()
        if response.kind == "fractional":
            return 1 if k == 0 else (a * k + b - (not response.strict)) // b
        return k + 1 - response.core if response.kind == "k-core" else getattr(response, "count", 1)

    def F(self, m: int, k: int) -> Number:
        number, response = self.number, self.response
        if self.is_step:
            return self.height * (m >= self.needed(k))
        if response.kind == "custom":
            return number(float(response.function(m, k)))
        if k == 0:
            return number(0)
        return number.normal((number(Fraction(m, k)) - number(response.theta)) / number(response.sd))

    def terms(self, q: Number, K: int) -> Iterator[tuple[Number, Number]]:
        """Each weighted binomial tail up to degree K, with its slope. Every slope has a single peak in q."""
        if self.is_step:
            yield from self._step_terms(q, K)
            return
        up, down = ([x**power if power else 1 for power in range(K + 1)] for x in (q, 1 - q))
        for k in range(self.parents, K + 1):
            if (weight := self.weight(k)) == 0:
                continue
            n, tail = k - self.parents, 0
            for m in range(n, 0, -1):
                density = math.comb(n, m) * up[m - 1] * down[n - m]
                tail, rise = tail + q * density, weight * (self.F(m, k) - self.F(m - 1, k))
                yield rise * tail, rise * m * density
            yield weight * self.F(0, k), self.number(0)

    def _step_terms(self, q: Number, K: int) -> Iterator[tuple[Number, Number]]:
        """Walk through (n, m), keeping tail = P(X >= m) and peak = C(n-1, m-1) q^(m-1) (1-q)^(n-m)."""
        n = m = 1
        rest, tail, peak, zero = 1 - q, q, self.number(1), self.number(0)
        for k in range(self.parents, K + 1):
            trials, needed, weight = k - self.parents, self.needed(k), self.height * self.weight(k)
            if not 0 < needed <= trials:
                yield weight * (needed <= 0), zero
            elif rest == 0:
                yield weight, weight * trials * (needed == trials)
            else:
                while n < trials:
                    peak = peak * rest * n / (n - m + 1)
                    tail, n = tail + q * peak, n + 1
                while m < needed:
                    tail -= q * peak * n / m
                    peak, m = peak * q * (n - m) / (rest * m), m + 1
                yield weight * tail, weight * peak * n

    def deviation(self, q: Number, K: int) -> Number:
        """Chernoff's bound, for every k > K, on how far a step response's B_k(q) is from 0 or 1."""
        number = self.number
        # A bound on |m / n - slope|.
        wobble = Fraction(abs(self.needed(10**6) - self.slope * 10**6) + 3, max(K, 1))
        below = q < number(self.slope)
        edge = self.slope - wobble if below else self.slope + wobble
        a = number(edge)
        if not (0 < edge < 1 and (q < a if below else q > a)):
            return number(1)
        if q == 0 or q == 1:  # noqa: SIM109
            return number(0)
        return number.exp(-K * (a * number.log(a / q) + (1 - a) * number.log((1 - a) / (1 - q))))

    def enough(self, q: Number, most: int) -> int | None:
        """A degree beyond which the terms have reached their limit, if there is one up to `most`."""
        K = min(self.last, math.inf if self.law.heavy else self.law.light_reach)
        trial = max(64, self.listed_up_to if self.rest != 1 else 0)
        small = self.number(Fraction(1, 10 ** (self.number.digits + 6)))
        while self.is_step and trial < min(K, most):
            if self.deviation(q, trial) < small:
                return trial
            trial += trial // 4
        return int(K) if most >= K else None


def out_of_reach(what: str) -> InputError:
    return InputError(f"{what} cannot be summed term by term for this model; set degrees.max_degree")
