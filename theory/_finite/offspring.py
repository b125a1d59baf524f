"""One module's part in the branching process of vulnerable nodes: those for which one neighbour is enough."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ...model import Degrees, Gaussian, InputError, Response, Table, Thresholds
from ...model.internal import Step, cached
from .._numerics import ROUNDING, SUMS
from .binomials import log_choices

_BLOCKS_PER_DOUBLING = 8  # of the degrees beyond those that are listed one by one
_LAST_DEGREE = 2**60  # of a power law; all beyond it are one block


class DegreeClasses(NamedTuple):
    """A law as classes, ascending: each has a mean degree `k` and a share `p` of the nodes."""

    k: NDArray
    p: NDArray

    def spark(self, y: float) -> NDArray:
        """1 - (1 - y)^k: the chance that some link of a node succeeds, if each does with chance y."""
        return any_of(self.k, y)

    def top_fails(self, y: float, seeds: int, nodes: int) -> float:
        """The mean of (1 - y)^D, where D sums the highest `seeds` of the degrees of so many `nodes`.

        Let the lowest seed be in class K, with j < seeds nodes above it. Then j is binomial, those j are
        independent draws from the classes above K, and at least seeds - j of the others are in K.
        """
        fails = 1 - self.spark(y)
        above, failing_above = (_sums_above(terms) for terms in (self.p, self.p * fails))
        from_here = np.minimum(above + self.p, 1)
        holds_lowest = special.bdtrc(seeds - 1, nodes, from_here) - special.bdtrc(seeds - 1, nodes, above)
        K, j = np.flatnonzero(holds_lowest > ROUNDING.of_one)[:, None], np.arange(seeds)
        j_above_fail = np.exp(
            log_choices(nodes, j) + special.xlogy(j, failing_above[K]) + special.xlog1py(nodes - j, -above[K])
        )
        rest_in_K = special.bdtrc(seeds - j - 1, nodes - j, self.p[K] / np.cumsum(self.p)[K])
        return float((j_above_fail * rest_in_K * fails[K] ** (seeds - j)).sum())


class Offspring(NamedTuple):
    """What a link into a module meets, by class of degree."""

    degrees: DegreeClasses
    unprompted: NDArray  # F(0, k)
    others: NDArray  # k - 1, the further links of the node
    vulnerable: NDArray  # (k p_k / z) F(1, k)
    one_short: NDArray  # (k p_k / z) [F(2, k) - F(1, k)]

    @property
    def mean(self) -> float:
        """The further links that one link brings into play."""
        return float(self.vulnerable @ self.others)

    def passes_on(self, y: float, q: float = 0.0) -> float:
        """The chance that a link into the module starts an endless cascade, if each link out has chance y.

        If a small share q of the edge ends is active already, some nodes have one neighbour's help.
        """
        helped = self.one_short * any_of(self.others, q) if q else 0.0
        return float((self.vulnerable + helped) @ any_of(self.others, y))

    def slope(self, y: float) -> float:
        """Of `passes_on`. It is also the `mean` in a cascade that dies out."""
        return float(self._doomed(y).sum())

    def spread(self, y: float) -> float:
        """The mean square of the further links that one link brings into play, in such a cascade."""
        return float(self._doomed(y) @ self.others)

    def _doomed(self, y: float) -> NDArray:
        return self.vulnerable * self.others * (1 - any_of(np.maximum(self.others - 1, 0), y))


def any_of(trials: NDArray, chance: float) -> NDArray:
    """1 - (1 - chance)^trials, to full precision when that is small."""
    return -np.expm1(special.xlog1py(trials, -min(chance, 1)))


@cached(256)
def offspring(law: Degrees, response: Response, nodes: float) -> Offspring:
    """In a module of this many nodes, which may be infinite."""
    degrees = degree_classes(law, nodes)
    k, p = degrees
    if k[-1] > SUMS.any_response and not isinstance(response, Step | Gaussian | Thresholds):
        raise InputError(
            f"the theory can sum a response of your own up to degree {SUMS.any_response:,} only; "
            "set degrees.max_degree"
        )
    none, one, two = (response.by_degree(m, k.round()) for m in range(3))
    ends = k * p / (k @ p or 1)
    return Offspring(degrees, none, np.maximum(k - 1, 0), ends * one, ends * (two - one))


@cached(256)
def degree_classes(law: Degrees, nodes: float) -> DegreeClasses:
    """The law given k < nodes. Low degrees have a class each, and high ones share narrow blocks."""
    last = min(law.reach, nodes - 1)
    k = np.arange(min(last, SUMS.any_response) + 1.0)
    p = law.probability(k)
    if last > k[-1]:
        top = min(last, _LAST_DEGREE)
        blocks = math.ceil(_BLOCKS_PER_DOUBLING * math.log2(top / k[-1]))
        tails = [law.above(edge) for edge in np.geomspace(k[-1], top, blocks + 1).round().tolist()]
        mass, ends = -np.diff([*tails, (0, 0)] if last == math.inf else tails, axis=0).T
        k, p = np.append(k, ends[mass > 0] / mass[mass > 0]), np.append(p, mass[mass > 0])
    if not p.any():
        raise InputError(f"a module of {nodes:,} nodes is too small for degrees from {law}; use more nodes")
    return DegreeClasses(k[p > 0], p[p > 0] / p.sum())


def highest_degree(law: Degrees) -> float:
    """Infinite, unless the law is cut or comes to an end. One that fades below rounding has not ended."""
    if law.reach > SUMS.any_response and law.reach == law.cut:
        return law.cut
    pk = law.probability(np.arange(law.reach + 1))
    last = np.flatnonzero(pk)[-1]
    return float(last) if isinstance(law, Table) or pk[last] > ROUNDING.of_one else law.cut


def _sums_above(terms: NDArray) -> NDArray:
    return np.append(np.cumsum(terms[:0:-1])[::-1], 0).clip(0, 1)
