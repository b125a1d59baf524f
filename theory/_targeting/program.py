"""The linear program: minimise cost . x for 0 <= x <= 1, with gain . x >= need for each demand."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import ConvergenceError
from .._numerics import TARGETING


class Demand(NamedTuple):
    gain: NDArray
    need: float

    @property
    def can_be_met(self) -> bool:
        """With room to spare: a cascade must get past a trap, and not just up to it."""
        return bool(self.gain.sum() > self.need)


class Solution(NamedTuple):
    """`x` meets the demands with a margin. No seeding that meets them at all costs less than the `bound`."""

    x: NDArray
    bound: float


def cheapest(cost: NDArray, demands: Sequence[Demand], margin: float) -> Solution:
    """The bound does not trust the solver. For any multipliers y >= 0 and any x that meets the demands,

    cost . x  >=  cost . x - y . (gain x - need)  >=  y . need + the negative entries of (cost - y gain).
    """
    if not demands:
        return Solution(np.zeros(len(cost)), 0.0)
    gain, need = (np.array(field) for field in zip(*demands))
    largest = max(need.max(), TARGETING.least_push)
    gain, need = gain / largest, need / largest
    x, multipliers = _solved(cost, gain, need + margin)
    excess = cost - multipliers @ gain
    # A rare degree is lost in the solver's tolerance, but whether it is worth its price is still plain.
    is_rare = gain.max(axis=0) < TARGETING.margin
    x = np.where(is_rare & (abs(excess) > TARGETING.tie * cost), excess < 0, x)
    return Solution(x, max(float(multipliers @ need + excess.clip(max=0).sum()), 0.0))


def _solved(cost: NDArray, gain: NDArray, need: NDArray) -> tuple[NDArray, NDArray]:
    """x and the multipliers. Masses range over many orders of size, so each unknown counts its own effect."""
    from scipy.optimize import linprog

    x, counts = np.zeros(len(cost)), gain.max(axis=0) > TARGETING.least_effect
    if not counts.any():
        return x, 0 * need
    effect = gain.max(axis=0)[counts]
    price, rate = cost[counts] / effect, gain[:, counts] / effect
    rate *= rate > TARGETING.least_rate
    unit = _last_price(price, effect)
    program = np.minimum(price / unit, TARGETING.most_price), -rate, -np.minimum(need, rate @ effect)
    options = dict.fromkeys(
        ["primal_feasibility_tolerance", "dual_feasibility_tolerance"], TARGETING.feasible
    )
    for method in (
        "highs-ds",
        "highs-ipm",
    ):  # demands are nearly parallel, which can stall the simplex method
        found = linprog(
            *program, bounds=np.column_stack([0 * effect, effect]), method=method, options=options
        )
        if found.success:
            x[counts] = (found.x / effect).clip(0, 1)
            return x, (-unit * found.ineqlin.marginals).clip(0)
    raise ConvergenceError("a linear program for the cheapest seeding failed; move a parameter slightly")


def _last_price(price: NDArray, effect: NDArray) -> float:
    """That of the last group that a need of 1 would take, as the unit of cost."""
    order = np.argsort(price)
    last = min(int(effect[order].cumsum().searchsorted(1)), len(order) - 1)
    return float(price[order[last]] or price.max() or 1)
