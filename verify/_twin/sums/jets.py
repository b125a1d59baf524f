"""A function of q with its first two derivatives, and the polynomials that all the sums are made of."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Protocol

from ....model import InputError
from ..._numerics import SUMMATION
from ..balls import INFINITE, ZERO, Ball, arb, arb_mat, ball, within


@dataclass(frozen=True)
class Jet:
    """Balls round a function's `value`, its `slope` and its `second` derivative."""

    value: Ball
    slope: Ball
    second: Ball

    def __add__(self, other: "Jet") -> "Jet":
        return Jet(self.value + other.value, self.slope + other.slope, self.second + other.second)

    def __mul__(self, factor: Ball) -> "Jet":
        return Jet(self.value * factor, self.slope * factor, self.second * factor)

    @classmethod
    def constant(cls, value: Ball) -> "Jet":
        return cls(value, ZERO, ZERO)

    @classmethod
    def at_end(cls, value: Ball, slope: Ball) -> "Jet":
        """At q = 0 or 1, where nothing needs the second derivative."""
        return cls(value, slope, within(INFINITE))

    @classmethod
    def error(cls, size: Ball, growth: Ball | int = 1) -> "Jet":
        """Of a function that is at most of this size, which each derivative multiplies by `growth`."""
        return cls(within(size), within(size * growth), within(size * growth * growth))


class DegreeSum(Protocol):
    """The sum over k of k^parents times a mass times B_k(q), where B_k has n = k - parents trials."""

    def at(self, q: Fraction) -> Jet: ...

    def third(self, low: Fraction, high: Fraction) -> Ball:
        """A bound on the size of the third derivative, from low to high."""
        ...


class Monomials:
    """The sum of c q^a (1 - q)^b, for given lists of c, a and b."""

    def __init__(self, c: Sequence[Ball], a: Sequence[Ball], b: Sequence[Ball]) -> None:
        rows = [
            (c, c * a, c * b, c * (a * (a - 1)), c * (a * b), c * (b * (b - 1))) for c, a, b in zip(c, a, b)
        ]
        self._weights = arb_mat(rows)

    def at(self, q: Fraction, powers: list[Ball]) -> Jet:
        """Given each q^a (1 - q)^b, for 0 < q < 1."""
        value, a, b, aa, ab, bb = (arb_mat([powers]) * self._weights).entries()
        x, y = ball(q), ball(1 - q)
        return Jet(value, a / x - b / y, aa / (x * x) - 2 * ab / (x * y) + bb / (y * y))


def least_variance(low: Fraction, high: Fraction) -> Ball:
    """Of one trial, with a chance from low to high."""
    return ball(min(low * (1 - low), high * (1 - high)))


def binomial_third(trials: int, variance: Ball, chance: Ball) -> Ball:
    """A bound on the third derivative in q of the mean of any F in [0, 1] over a binomial law.

    F differs from a constant with at most this `chance`. The first bound takes third differences of F, and
    the second is Cauchy and Schwarz's, with the norm of Krawtchouk's polynomial.
    """
    by_differences = 4 * trials**3 * chance
    if not variance > 0:
        return by_differences
    return by_differences.min((arb(6) * (trials / variance) ** 3 * chance).upper().sqrt())


def out_of_reach(what: str) -> InputError:
    return InputError(
        f"{what} cannot be summed term by term for this model; "
        f"set degrees.max_degree, for which {SUMMATION.general:,} will always do"
    )
