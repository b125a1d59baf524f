"""The chance of a global cascade on a finite network, wherever it can be derived.

It is 0 or 1 if the noise cannot change the outcome. From a few seeds, the cascade must take off. Then just
one place may decide, and large numbers of nodes must meet there: a bottleneck, or the edge of being global.
In any other case there is no formula. docs/methods.md has the derivation.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Model
from ...model.internal import limits
from .._numerics import FINITE, RANGE
from .ensemble import Ensemble
from .margin import Margin, at_bottleneck, at_half, growth_rate
from .population import OutOfRange
from .take_off import TakeOff, take_off, take_off_at_size

_CROWDED = (
    "The modules are small for their highest degrees. Those nodes would often be linked twice, and to avoid "
    "that correlates the degrees of neighbours."
)
_SEVERAL_PLACES = "Chance decides the cascade at more than one place, or in more than one module."
_FEW = "Too few nodes or links decide the cascade for the normal approximation."


class Chance(NamedTuple):
    """The `global_share` is NaN if there is no formula for it, and then the `doubts` say why."""

    global_share: float
    doubts: tuple[str, ...] = ()


def chance(model: Model, nodes: int | None, fixed_degrees: bool, is_global: bool) -> Chance:
    """Without `nodes`, a cascade that takes off does as the infinite network, on which it `is_global`."""
    try:
        if nodes is None:
            return Chance(take_off(model) if is_global else 0.0)
        return Chance(_at_size(model, nodes, fixed_degrees))
    except OutOfRange as reason:
        return Chance(math.nan, (str(reason),))


def _at_size(model: Model, nodes: int, fixed_degrees: bool) -> float:
    if model.modules > limits.FINITE_MODULES:
        raise OutOfRange(f"The formula takes up to {limits.FINITE_MODULES} modules.")
    ensemble, rest = Ensemble.of(model, nodes, fixed_degrees), np.zeros(model.modules)
    if 2 * ensemble.repeats > RANGE.repeated * ensemble.map.ends.sum():
        raise OutOfRange(_CROWDED)
    if (certain := _certain(ensemble, rest)) is not None:
        return certain
    found = take_off_at_size(model, nodes) or TakeOff(1.0, rest[None])
    # The cascade gets as far along each way of taking off as the mean map takes it, or until it is large.
    starts = [np.minimum(ensemble.end(FINITE.faint * way, 0), FINITE.taken_off * way) for way in found.ways]
    onward = [_gets_through(ensemble, start) for start in starts]
    if np.ptp(onward) > RANGE.visible:
        raise OutOfRange(_SEVERAL_PLACES)
    return found.chance * onward[0]


def _certain(ensemble: Ensemble, start: NDArray) -> float | None:
    """1 if the cascade is global even without luck, and 0 if it is not even with it."""
    if ensemble.is_global(worst := ensemble.end(start, -1), -1):
        return 1.0
    return None if ensemble.is_global(ensemble.end(worst, 1), 1) else 0.0


def _gets_through(ensemble: Ensemble, start: NDArray) -> float:
    """The chance of a global cascade from this state. The place that decides is where the least luck does."""
    if (certain := _certain(ensemble, start)) is not None:
        return certain
    too_little, enough = -1.0, 1.0
    worst = stuck = ensemble.end(start, too_little)
    best = through = ensemble.end(worst, enough)
    for _ in range(FINITE.halvings):
        luck = (too_little + enough) / 2
        if ensemble.is_global(q := ensemble.end(stuck, luck), luck):
            enough, through = luck, q
        else:
            too_little, stuck = luck, q
    is_jump = (through - stuck).max() > FINITE.jump * (best - worst).max()
    margin = at_bottleneck(ensemble, stuck) if is_jump else at_half(ensemble, stuck)
    if margin is None:
        raise OutOfRange(_FEW)
    # Another place has a noise of its own, which may be far greater than that of this margin.
    chance, luck = _normal_chance(ensemble, margin, is_jump), RANGE.deviations / FINITE.deviations
    if chance > RANGE.negligible:
        _require_no_jump_before(ensemble, ensemble.end(worst, min(too_little, -luck)), stuck)
        beyond = ensemble.end(ensemble.beyond_bottleneck(stuck, enough + FINITE.push), -luck)
        if is_jump and not ensemble.is_global(beyond, -luck):
            raise OutOfRange(_SEVERAL_PLACES)
    if chance < 1 - RANGE.negligible:
        _require_no_jump_beside(ensemble, stuck, max(enough, luck), margin.leader)
        if margin.late is not None and ensemble.is_global(margin.late, luck):  # even if it stalls
            raise OutOfRange(_SEVERAL_PLACES)
    return chance


def _require_no_jump_before(ensemble: Ensemble, unlucky: NDArray, stuck: NDArray) -> None:
    """An unlucky cascade must end on the same branch: G is stable on the way, or steepest at its end."""
    e = ensemble.map.e
    there = growth_rate(e, ensemble.steepest(stuck, stuck * (1 + FINITE.faint)))
    if growth_rate(e, ensemble.steepest(unlucky, stuck)) > max(there + RANGE.steeper, RANGE.stable):
        raise OutOfRange(_SEVERAL_PLACES)


def _require_no_jump_beside(ensemble: Ensemble, stuck: NDArray, luck: float, leader: int) -> None:
    """While the leading module stays where it is stuck, no other may jump, even with luck."""
    slopes = ensemble.steepest(stuck, ensemble.end(stuck, luck, held=leader))
    slopes[leader] = 0
    if growth_rate(ensemble.map.e, slopes) >= 1:
        raise OutOfRange(_SEVERAL_PLACES)


def _normal_chance(ensemble: Ensemble, margin: Margin, is_jump: bool) -> float:
    if margin.sd <= RANGE.units * margin.unit:
        raise OutOfRange(_FEW)
    if margin.hub > RANGE.hub * margin.sd:
        raise OutOfRange("A single node of high degree can tip the cascade, so the noise is not normal.")
    most_dip = (RANGE.dip if is_jump else RANGE.dip_at_half) * margin.sd
    if margin.dip > most_dip or margin.flattening > RANGE.flattening:
        raise OutOfRange(
            "The bottleneck is too shallow, or comes too early, for the scaling law at this size."
        )
    if ensemble.repeats * margin.unit > RANGE.rewired * margin.sd:
        raise OutOfRange(_CROWDED)
    return math.erfc(-margin.mean / margin.sd / math.sqrt(2)) / 2
