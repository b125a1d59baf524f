"""The sum for a Gaussian response, over all degrees above a first few, as a single polynomial.

F(m, k) is f(m / k), and a polynomial stands for f on [0, 1]. The mean of (m / k)^j over n trials is

    sum_i S(j, i) n (n - 1) ... (n - i + 1) q^i / k^j,

with Stirling's numbers S. So the sum over degree needs only the sums of w_k / k^j. If the polynomial and its
first two derivatives are within some error of f's, then so are those of each B_k in q.
"""

import math
import operator
from fractions import Fraction
from functools import cache

from ....model import Gaussian
from ..._numerics import GUARD, SUMMATION
from ..balls import ONE, ZERO, Ball, arb, arb_mat, arb_poly, ball, error_ball, meant, precision, tiny
from ..laws import DegreeMasses, PowerTail, hurwitz
from .polynomials import Jet, chebyshev_error, chebyshev_points, chebyshev_to_powers, out_of_reach

_SERIES_FROM = 4  # times the power law's shift, so that each term of a series in shift / k is a gain


class GaussianPolynomial:
    """The polynomial that approximates f, with `count` coefficients, and the `working_digits` it needs."""

    def __init__(self, response: Gaussian, digits: int) -> None:
        self._theta, self.sd = meant(response.theta), meant(response.sd)
        self._points = 8
        while not self.error() < tiny(digits) and self._points <= SUMMATION.gaussian:
            self._points += 1 + self._points // 32
        self.count = self._points + 2
        self.working_digits = digits + GUARD.working + self.count  # each power of q cancels up to a digit
        self.coefficients = cache(self.coefficients)

    def error(self) -> Ball:
        """A bound on the error in f'', and so in f' and f. The ellipse is about the best possible."""
        rho = arb(math.exp(math.asinh(8 * self._points * float(self.sd) ** 2) / 2))
        imaginary, distance = (rho - 1 / rho) / 4, (rho + 3) / 4
        sd = ball(self.sd)
        greatest = distance / sd**3 * ((imaginary / sd) ** 2 / 2).exp()
        return greatest * chebyshev_error(rho, self._points)

    def coefficients(self) -> list[Ball]:
        """The polynomial's coefficients, by rising power of m / k."""
        theta, sd = ball(self._theta), ball(self.sd)

        def density(x: Ball) -> Ball:
            z = (x - theta) / sd
            return (-z * z / 2).exp() / (sd * (2 * arb.pi()).sqrt())

        places = [(1 + x) / 2 for x in chebyshev_points(self._points)]
        values = arb_mat([[(theta - x) / sd**2 * density(x)] for x in places])
        second = arb_poly(chebyshev_to_powers(values).entries())(arb_poly([-1, 2]))
        f = (second.integral() + density(ZERO)).integral() + (theta / sd / arb(2).sqrt()).erfc() / 2
        return [f[j] for j in range(self.count)]


class GaussianSum:
    """A `DegreeSum` over the degrees above the polynomial's `count`. The masses have its working digits."""

    def __init__(self, masses: DegreeMasses, approximation: GaussianPolynomial, parents: int) -> None:
        self._digits, self._sd = approximation.working_digits, approximation.sd
        with precision(self._digits):
            f, stirling = (
                approximation.coefficients(),
                arb_mat.stirling(approximation.count, approximation.count, 2),
            )
            # The sum of w_k n (n - 1) ... (n - i + 1) / k^j, for each j >= i.
            moments = _inverse_moments(masses, parents, approximation.count, self._digits)
            self._weight, coefficients = moments[0], []
            for i in range(approximation.count):
                coefficients.append(sum(f[j] * stirling[j, i] * x for j, x in enumerate(moments, i)))
                moments = [x - (parents + i) * y for x, y in zip(moments, moments[1:])]
            polynomial = arb_poly(coefficients)
            self._derivatives = polynomial, polynomial.derivative(), polynomial.derivative().derivative()
            self._error = Jet.error(self._weight * approximation.error() + masses.neglected)

    def at(self, q: Fraction) -> Jet:
        with precision(self._digits):
            return Jet(*(derivative(ball(q)) for derivative in self._derivatives)) + self._error

    def third_bound(self, low: Fraction, high: Fraction) -> Ball:
        return self._weight / (2 * ball(self._sd) ** 3)  # |f'''| is at most 0.4 / sd^3


def _inverse_moments(masses: DegreeMasses, parents: int, K: int, digits: int) -> list[Ball]:
    """The sum of k^(parents - j) times the mass at k, over k > K, for each j < K."""
    tail = masses.tail
    listed = max(len(masses.listed), K)
    if tail:  # Arb's zeta function is quick at a degree of several times its digits
        listed = max(listed, _SERIES_FROM * max(math.ceil(float(tail.shift)), digits))
    degrees = range(K + 1, int(min(listed, masses.last)) + 1)
    if len(degrees) * K > SUMMATION.gaussian_terms:
        raise out_of_reach("a Gaussian response")
    terms, moments = [k**parents * masses.at(k) for k in degrees], []
    for _ in range(K):
        moments.append(sum(terms, ZERO))
        terms = list(map(operator.truediv, terms, degrees))
    if tail and listed < tail.last:
        moments = list(map(operator.add, moments, _of_power_law(tail, parents, listed, K, digits)))
    return moments


def _of_power_law(tail: PowerTail, parents: int, K: int, count: int, digits: int) -> list[Ball]:
    """`_inverse_moments` for a tail, by the series of (1 + shift / k)^-gamma with Lagrange's remainder."""
    series = [ONE]
    while not abs(series[-1]) < tiny(digits) * arb(K) ** (len(series) - 1):
        r = len(series)
        series.append(-series[-1] * tail.shift * (tail.gamma + r - 1) / r)
    nearest = 1 + tail.shift.min(ZERO) / K  # the least of 1 + shift / k
    series[-1] = error_ball(series[-1] * nearest ** (1 - tail.gamma - len(series)))
    exponents = [tail.gamma - parents + j for j in range(count + len(series))]
    sums, at_last = [hurwitz(s, arb(K + 1)) for s in exponents], [ZERO] * count
    if tail.last < math.inf:
        last = int(tail.last)
        sums = [whole - hurwitz(s, arb(last)) for whole, s in zip(sums, exponents)]
        at_last = [arb(last) ** (parents - j) * tail.at(last) for j in range(count)]
    return [tail.scale * sum(map(operator.mul, series, sums[j:])) + at_last[j] for j in range(count)]
