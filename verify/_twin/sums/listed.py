"""The sum for any response, over the degrees up to a last one, as a single polynomial."""

import operator
from collections.abc import Callable
from fractions import Fraction
from itertools import accumulate, repeat

from ..balls import ONE, ZERO, Ball, arb_poly, ball
from ..masses import Masses
from .jets import Jet, Monomials, binomial_third, least_variance


class ListedSum:
    """A `DegreeSum` up to degree K, in the form sum_m c_m q^m (1 - q)^(N - m), where no c_m is negative."""

    def __init__(self, masses: Masses, rows: Callable[[int], list[Ball]], parents: int, K: int) -> None:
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

    def third(self, low: Fraction, high: Fraction) -> Ball:
        return self._weight * binomial_third(self._N, least_variance(low, high), ONE)


class Negligible:
    """A `DegreeSum` over the degrees above K, known only by their mass: each derivative costs at most 2 k."""

    def __init__(self, masses: Masses, parents: int, K: int) -> None:
        self.size = 8 * masses.beyond(parents + 3, K)

    def at(self, q: Fraction) -> Jet:
        return Jet.error(self.size)

    def third(self, low: Fraction, high: Fraction) -> Ball:
        return self.size.abs_upper()
