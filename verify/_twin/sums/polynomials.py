"""Sums over degree as polynomials in q: their derivatives, their error bounds, and their interpolation."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate, repeat, zip_longest
from typing import Any, Protocol

from flint import fmpq, fmpz_poly

from ....model import InputError
from ..._numerics import SUMMATION
from ..balls import INFINITE, ONE, ZERO, Ball, arb, arb_mat, arb_poly, ball, error_ball
from ..laws import DegreeMasses


@dataclass(frozen=True)
class Jet:
    """Balls that enclose a function's `value`, its `slope` and its `second` derivative at one q."""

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
        """A jet at q = 0 or 1, where the second derivative is not needed and is left unbounded."""
        return cls(value, slope, error_ball(INFINITE))

    @classmethod
    def error(cls, size: Ball, growth: Ball | int = 1) -> "Jet":
        """The jet of an error of at most this `size`, which each derivative multiplies by `growth`."""
        return cls(error_ball(size), error_ball(size * growth), error_ball(size * growth * growth))


class DegreeSum(Protocol):
    """The sum over k of k^parents times a mass times B_k(q), where B_k has n = k - parents trials."""

    def at(self, q: Fraction) -> Jet: ...

    def third_bound(self, low: Fraction, high: Fraction) -> Ball:
        """An upper bound on the size of the third derivative from low to high."""
        ...


class Monomials:
    """The sum of c q^a (1 - q)^b, for given lists of c, a and b."""

    def __init__(self, c: Sequence[Ball], a: Sequence[Ball], b: Sequence[Ball]) -> None:
        rows = [
            (c, c * a, c * b, c * (a * (a - 1)), c * (a * b), c * (b * (b - 1))) for c, a, b in zip(c, a, b)
        ]
        self._weights = arb_mat(rows)

    def at(self, q: Fraction, powers: list[Ball]) -> Jet:
        """The sum's jet at 0 < q < 1, given the `powers` q^a (1 - q)^b of its terms."""
        return _jet(q, *(arb_mat([powers]) * self._weights).entries())


class PeriodicMonomials:
    """The sum of c q^a (1 - q)^b, for whole a and b that rise by fixed amounts in each `period` of terms.

    Each place in the period then has a polynomial in one variable, and they all share its powers.
    """

    def __init__(self, c: Sequence[Ball], a: Sequence[int], b: Sequence[int], period: int) -> None:
        self._firsts, self._rise = list(zip(a[:period], b)), (a[period] - a[0], b[period] - b[0])
        rows = enumerate(zip_longest(*[iter(c)] * period, fillvalue=ZERO))
        self._weights = arb_mat([[term * j**power for term in row for power in range(3)] for j, row in rows])

    def at(self, q: Fraction) -> Jet:
        (A, B), x, y = self._rise, ball(q), ball(1 - q)
        powers = accumulate(repeat(x**A * y**B, self._weights.nrows() - 1), operator.mul, initial=ONE)
        sums, totals = (arb_mat([list(powers)]) * self._weights).entries(), arb_mat(1, 6)
        for place, (a, b) in enumerate(self._firsts):
            # The six weights of `Monomials` in period j, by the powers of j.
            by_power = [
                [1, a, b, a * (a - 1), a * b, b * (b - 1)],
                [0, A, B, A * (2 * a - 1), a * B + A * b, B * (2 * b - 1)],
                [0, 0, 0, A * A, A * B, B * B],
            ]
            totals += arb_mat([sums[3 * place : 3 * place + 3]]) * arb_mat(by_power) * (x**a * y**b)
        return _jet(q, *totals.entries())


def _jet(q: Fraction, value: Ball, a: Ball, b: Ball, aa: Ball, ab: Ball, bb: Ball) -> Jet:
    """A jet from the sums of its monomials weighted by 1, a, b, a (a - 1), a b and b (b - 1)."""
    x, y = ball(q), ball(1 - q)
    return Jet(value, a / x - b / y, aa / (x * x) - 2 * ab / (x * y) + bb / (y * y))


def least_variance(low: Fraction, high: Fraction) -> Ball:
    """The least of q (1 - q), the variance of one trial, for q from low to high."""
    return (ball(low) * ball(1 - low)).min(ball(high) * ball(1 - high))


def binomial_third_bound(trials: int, variance: Ball, chance: Ball) -> Ball:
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


class ListedSum:
    """A `DegreeSum` up to degree K, in the form sum_m c_m q^m (1 - q)^(N - m), where no c_m is negative."""

    def __init__(self, masses: DegreeMasses, rows: Callable[[int], list[Ball]], parents: int, K: int) -> None:
        # In the odds r = q / (1 - q), a further trial multiplies a polynomial by 1 + r.
        total, binomials, trial = arb_poly([]), arb_poly([1]), arb_poly([1, 1])
        self._N = N = max(K - parents, 1)
        self._weight = ZERO
        for k in range(parents, N + parents + 1):
            total *= trial
            if k <= K and not (weight := k**parents * masses.at(k)).is_zero():
                total += arb_poly(list(map(operator.mul, binomials.coeffs(), rows(k)))) * weight
                self._weight += weight
            binomials *= trial
        self._c = [total[m] for m in range(N + 1)]
        self._terms = Monomials(self._c, range(N + 1), range(N, -1, -1))

    def at(self, q: Fraction) -> Jet:
        c, N = self._c, self._N
        if q in (0, 1):
            return Jet.at_end(c[N], N * c[N] - c[N - 1]) if q else Jet.at_end(c[0], c[1] - N * c[0])
        powers = accumulate(repeat(ball(q / (1 - q)), N), operator.mul, initial=ball(1 - q) ** N)
        return self._terms.at(q, list(powers))

    def third_bound(self, low: Fraction, high: Fraction) -> Ball:
        return self._weight * binomial_third_bound(self._N, least_variance(low, high), ONE)


class NegligibleTail:
    """A `DegreeSum` over the degrees above K, bounded by their mass. A derivative costs a factor 2 k."""

    def __init__(self, masses: DegreeMasses, parents: int, K: int) -> None:
        self.size = 8 * masses.beyond(parents + 3, K)

    def at(self, q: Fraction) -> Jet:
        return Jet.error(self.size)

    def third_bound(self, low: Fraction, high: Fraction) -> Ball:
        return self.size.abs_upper()


def chebyshev_points(count: int) -> list[Ball]:
    """Chebyshev's points of the first kind in [-1, 1]."""
    return [arb.cos_pi_fmpq(fmpq(2 * i + 1, 2 * count)) for i in range(count)]


def chebyshev_to_powers(values: Any) -> Any:
    """Turn each column of values at Chebyshev's points into its interpolant's coefficients of x^j."""
    count = values.nrows()
    cosines = arb_mat.dct(count) * values  # an orthogonal transform, so each T_j is scaled to norm 1 below
    columns = []
    for j in range(count):
        norm = (arb(2 if j else 1) / count).sqrt()
        coefficients = [norm * c for c in fmpz_poly.chebyshev_t(j).coeffs()]  # pyright: ignore
        columns.append(coefficients + [0] * (count - j - 1))
    return arb_mat(columns).transpose() * cosines


def chebyshev_error(rho: Ball, count: int) -> Ball:
    """A bound on the error of interpolating f at `count` Chebyshev points, divided by M.

    M bounds |f| inside the ellipse with foci -1 and 1 whose semi-axes add up to rho. Then f's Chebyshev
    coefficients are at most 2 M rho^-j, and the error is at most twice their sum from j = count on
    (Trefethen, Approximation Theory and Approximation Practice, chapter 8).
    """
    return 4 * rho**-count / (1 - 1 / rho)
