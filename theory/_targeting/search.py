"""Branch and bound over the exits of traps.

With one seeded module among others, each trap has one exit, and this is the cutting-plane method for one
linear program. With more exits, a descent along tangents finds cheap seedings long before the bound is close.
"""

import heapq
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._numerics import TARGETING
from .brackets import Bracket, Outcomes, narrowed, outcomes
from .program import Demand, cheapest
from .seedings import Seedings
from .traps import deepest_trap


class Optimum(NamedTuple):
    """`x` goes global, and nothing cheaper than the `bound` does."""

    x: NDArray
    bound: float


class _Branch(NamedTuple):
    """The seedings that meet some `demands`. A heap takes the lowest `bound` first, and then the oldest."""

    bound: float
    number: int
    demands: list[Demand]
    x: NDArray


def optimum(seedings: Seedings, known: Sequence[NDArray]) -> Optimum:
    """The `known` seedings go global. The cheapest of them stands unless another is clearly cheaper."""
    cost, numbers = seedings.cost, itertools.count()
    best = simple = min(known, key=lambda x: cost @ x)

    def branch(demands: list[Demand], floor: float) -> _Branch:
        x, bound = cheapest(cost, demands, TARGETING.margin)
        return _Branch(max(bound, floor), next(numbers), demands, x)

    def cheaper(x: NDArray | None) -> NDArray:
        return x if x is not None and cost @ x < (1 - TARGETING.gap) * (cost @ best) else best

    branches, settled, forks = [branch([], 0.0)], [float(cost @ best)], 0
    for _ in range(TARGETING.most_branchings):
        if not branches or branches[0].bound >= (1 - TARGETING.gap) * (cost @ best):
            break
        bound, _, demands, x = heapq.heappop(branches)
        if (trap := deepest_trap(seedings, x)) is None:
            best = cheaper(x)
            settled.append(bound)
            continue
        children = [branch([*demands, way], bound) for way in trap.exits]
        for child in children:
            heapq.heappush(branches, child)
        if sum(child.bound < cost @ best for child in children) > 1:
            forks += 1
            if forks.bit_count() == 1:  # ever more rarely, since later starts are much alike
                best = cheaper(_descend(seedings, [*demands, trap.tangent]))
    bound = min(*settled, *(left.bound for left in branches), float(cost @ best))
    if cost @ best >= (1 - TARGETING.negligible_saving) * (cost @ simple):
        best = simple
    is_close = bound >= (1 - TARGETING.notable_gap) * (cost @ best)
    return Optimum(best if is_close else _thinned(seedings, best), bound)


def _thinned(seedings: Seedings, x: NDArray) -> NDArray:
    """The least multiple of x that goes global, since a descent may end with a wide margin."""

    def family(factors: NDArray, start: NDArray) -> Outcomes:
        return outcomes(seedings.reduced, [seedings.parts(factor * x) for factor in factors], start)

    whole = Bracket(0, np.zeros(len(seedings.reduced.mixing)), 1)
    ratio = 1 + TARGETING.notable_gap
    return x * narrowed(whole, family, TARGETING.hardly_any, ratio, TARGETING.seedings_at_once).high


class _Descent(NamedTuple):
    x: NDArray
    demands: list[Demand]


def _descend(seedings: Seedings, demands: list[Demand]) -> NDArray | None:
    """A seeding that no nearby one beats. Tangents from afar may cut off too much, so it starts again."""
    best, cost = None, seedings.cost
    for _ in range(TARGETING.most_descents):
        found = _along_tangents(seedings, demands)
        if found is None or (best is not None and cost @ found.x >= (1 - TARGETING.gap) * (cost @ best)):
            break
        best, demands = found.x, found.demands[-1:]
    return best


def _along_tangents(seedings: Seedings, demands: list[Demand]) -> _Descent | None:
    for attempt in range(TARGETING.most_demands):
        x = cheapest(seedings.cost, demands, TARGETING.margin * TARGETING.margin_growth**attempt).x
        if (trap := deepest_trap(seedings, x)) is None:
            return _Descent(x, demands)
        demands = [*demands, trap.tangent]
    return None
