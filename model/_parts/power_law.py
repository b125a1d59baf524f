"""The sums of the power law of Eq. (10) of the paper, to infinite degree or to a cut, in NumPy or in JAX."""

import math
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._shared.cache import cached
from .functions import NUMPY, Functions

_ONE_BY_ONE = 256  # terms; from there on, a power law with gamma up to 20 is smooth enough to integrate
_PANELS, _GAUSS_NODES = 32, 16  # of that integral, which spans up to 15 decades
# Euler and Maclaurin's end correction, in central differences: -d / 24 + 17 d^3 / 5760 - 367 d^5 / 967680.
_DIFFERENCES = np.array([[0, 0, -1, 1, 0, 0], [0, -1, 3, -3, 1, 0], [-1, 5, -10, 10, -5, 1]])
_END_CORRECTION = np.array([-1 / 24, 17 / 5760, -367 / 967680]) @ _DIFFERENCES
# Under a cut, lambda + first is sought between these. At the upper one the law is flat to rounding.
_LEAST_START, _GREATEST_START = 1e-100, 1e25


class Tail(NamedTuple):
    """The sums of p_j and of j p_j over the degrees j above some k."""

    nodes: Any
    ends: Any


class PowerLawFormula(NamedTuple):
    """The law p_k = (lambda + k)^-gamma / Z on the degrees from `first` to `last`, which may be infinite.

    It holds `start` = lambda + first in place of lambda, which may lie within rounding of -first.
    """

    gamma: Any
    start: Any
    first: int
    last: float
    xp: Functions

    @classmethod
    def with_mean(cls, mean: Any, gamma: Any, first: int, last: float, xp: Functions) -> Self:
        """The law whose lambda gives this mean, which rises with lambda. Without a mean, lambda is 0."""

        def miss(start: Any) -> Any:
            return cls(gamma, start, 0, last - first, xp).above(0).ends - (mean - first)

        bracket = (1e-12, 1e8) if last == math.inf else (_LEAST_START, _GREATEST_START)
        return cls(gamma, float(first) if mean is None else xp.root(miss, *bracket), first, last, xp)

    @property
    def is_in_reach(self) -> Any:
        """Whether the search for lambda found the mean. Under JAX, no check has come before it."""
        return self.start > 2 * _LEAST_START

    def at(self, k: Any) -> Any:
        """The probability p_k. The formula goes on past the last degree."""
        if self.first:
            return (k >= self.first) * self._from_zero().at(self.xp.maximum(k - self.first, 0))
        if self.last == math.inf:
            return (self.start + k) ** -self.gamma / self.xp.zeta(self.gamma, self.start)
        return self._relative(k) / self._summed_from(0).nodes

    def above(self, k: float) -> Tail:
        gamma, start, first, last, xp = self.gamma, self.start, self.first, self.last, self.xp
        if first:
            nodes, ends = self._from_zero().above(max(k - first, -1))
            return Tail(nodes, ends + first * nodes)
        if last == math.inf:
            exponents = xp.array([gamma, gamma - 1, gamma])
            beyond = start + k + 1
            nodes, moment, whole = xp.zeta(exponents, xp.array([beyond, beyond, start]))
            return Tail(nodes / whole, (moment - start * nodes) / whole)
        # A difference of two zeta functions would cancel near their poles, at gamma = 1 and 2.
        (nodes, ends), whole = self._summed_from(math.floor(min(k, last)) + 1), self._summed_from(0).nodes
        return Tail(nodes / whole, ends / whole)

    def _from_zero(self) -> "PowerLawFormula":
        """The law of k - first."""
        return self._replace(first=0, last=self.last - self.first)

    def _relative(self, k: Any) -> Any:
        """The ratio p_k / p_0, which cannot overflow."""
        return (1 + k / self.start) ** -self.gamma

    def _summed_from(self, k: int) -> Tail:
        j, width = _summation_rule(int(self.last) + 1 - k)
        terms = self._relative(self.xp.asarray(k + j)) * width
        return Tail(terms.sum(), terms @ (k + j))


def least_mean(gamma: float, first: int, last: float) -> float:
    """The least mean degree that a cut law reaches. It is `first`, to rounding, unless gamma is near 0."""
    return first + float(PowerLawFormula(gamma, _LEAST_START, 0, last - first, NUMPY).above(0).ends)


@cached(64)
def _summation_rule(count: int) -> tuple[NDArray, NDArray]:
    """Points j and widths w for which f(0) + ... + f(count - 1) is the sum of w f(j), if f is a power law.

    The first terms are taken as they are. The others are an integral in log j, corrected at its two ends.
    """
    if count <= _ONE_BY_ONE + _PANELS * _GAUSS_NODES:
        return np.arange(float(count)), np.ones(count)
    low, high = _ONE_BY_ONE - 0.5, count - 0.5
    nodes, weights = np.polynomial.legendre.leggauss(_GAUSS_NODES)
    edges = np.geomspace(low, high, _PANELS + 1)
    spans = np.log(edges[1:] / edges[:-1])[:, None]
    j, around = edges[:-1, None] * np.exp(spans * (nodes + 1) / 2), np.arange(-2.5, 3)
    points = np.arange(_ONE_BY_ONE), j.ravel(), low + around, high + around
    widths = np.ones(_ONE_BY_ONE), (j * spans * weights / 2).ravel(), -_END_CORRECTION, _END_CORRECTION
    return np.concatenate(points), np.concatenate(widths)
