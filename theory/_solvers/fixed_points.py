"""All fixed points of a map, by cutting up the unit box and dropping the parts that can hold none."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.internal import heartbeat
from .._maps import Maps
from .._numerics import ROUNDING, SOLVER
from .._system import System

_LEAST_TOGETHER = 8  # maps that share one pass
_POINTS_TOGETHER = 600  # more share it while they can have no more fixed points than this, at 3^d each


class FixedPoints(NamedTuple):
    """A row of `q` for each fixed point, ascending. Unless `complete`, only the least and the greatest."""

    q: NDArray
    complete: bool


def fixed_points_along(system: System, name: str, values: NDArray) -> list[FixedPoints]:
    together = max(_LEAST_TOGETHER, _POINTS_TOGETHER // 3**system.size)
    runs = (values[begin : begin + together] for begin in range(0, len(values), together))
    return [points for run in runs for points in fixed_points(system.maps({name: run}))]


def fixed_points(maps: Maps) -> list[FixedPoints]:
    """Find all fixed points of each map. With many unknowns, find only the least and the greatest."""
    owner, q, complete = np.zeros(0, dtype=int), np.zeros((0, maps.size)), np.zeros(len(maps), dtype=bool)
    if maps.size <= SOLVER.most_modules:
        owner, q, complete = _enclose(maps)
    partial = np.flatnonzero(~complete)
    owner, q = np.append(owner, partial), np.vstack([q, _from_above(maps.take(partial))])
    q, converged = polished(maps.take(owner), q)
    return [
        FixedPoints(_distinct(np.vstack([least, q[converged & (owner == number)]])), bool(complete[number]))
        for number, least in enumerate(maps.final_states())
    ]


def _enclose(maps: Maps) -> tuple[NDArray, NDArray, NDArray]:
    """Small boxes that hold every fixed point: their maps and centres, and the maps that got so far."""
    count, d = len(maps), maps.size
    owner, low, high = np.arange(count), np.zeros((count, d)), np.ones((count, d))
    complete, owners, centres = np.ones(count, dtype=bool), [], []
    while owner.size:
        heartbeat()
        for narrowed in (_by_order, _by_order, _by_slopes):
            low, high = narrowed(maps.take(owner), low, high)
            occupied = (low <= high).all(axis=1)
            owner, low, high = owner[occupied], low[occupied], high[occupied]
        small = (high - low).max(axis=1) < SOLVER.small_box
        owners.append(owner[small])
        centres.append((low + high)[small] / 2)
        complete &= np.bincount(owner, minlength=count) <= SOLVER.most_boxes * 3**d
        owner, low, high = (x[~small & complete[owner]] for x in (owner, low, high))
        middle, widest = (low + high) / 2, np.eye(d, dtype=bool)[(high - low).argmax(axis=1)]
        owner = np.tile(owner, 2)
        low, high = (
            np.vstack([low, np.where(widest, middle, low)]),
            np.vstack([np.where(widest, middle, high), high]),
        )
    owner, centre = np.concatenate(owners), np.vstack(centres)
    return owner[complete[owner]], centre[complete[owner]], complete


def _by_order(maps: Maps, low: NDArray, high: NDArray) -> tuple[NDArray, NDArray]:
    """G preserves order, so a fixed point in the box [low, high] also lies in [G(low), G(high)]."""
    at_low, at_high = maps.G(low), maps.G(high)
    return np.maximum(low, at_low - maps.rounding), np.minimum(high, at_high + maps.rounding)


def _by_slopes(maps: Maps, low: NDArray, high: NDArray) -> tuple[NDArray, NDArray]:
    """Krawczyk's test: Newton's step from the centre, widened by how much the slopes vary in the box."""
    known = (high - low).max(axis=1) <= maps.widest_box
    maps, centre, radius = maps.take(known), (low + high)[known] / 2, (high - low)[known] / 2
    least, most = maps.jacobian_range(low[known], high[known])
    inverse = np.linalg.inv((1 + SOLVER.box_slack) * np.eye(maps.size) - (least + most) / 2)
    newton = centre + _times(inverse, maps.G(centre) - centre)
    spread = _times(abs(inverse), _times((most - least) / 2, radius) + 4 * SOLVER.box_slack)
    low[known], high[known] = (
        np.maximum(low[known], newton - spread),
        np.minimum(high[known], newton + spread),
    )
    return low, high


def _from_above(maps: Maps) -> NDArray:
    """A state near the greatest fixed point of each map."""
    q = np.ones((len(maps), maps.size))
    for _ in range(SOLVER.descent_steps):
        above, q = q, maps.G(q).clip(0, 1)
        if (above - q <= SOLVER.small_box / 100).all():
            break
    return q


def polished(maps: Maps, q: NDArray) -> tuple[NDArray, NDArray]:
    """Where a few Newton steps lead from each q, even if I - G' is singular; and whether G(q) = q there."""
    for _ in range(SOLVER.newton_steps):
        residual = maps.G(q) - q
        if (abs(residual) <= ROUNDING.of_G * q).all():
            break
        q = (q + _times(np.linalg.pinv(np.eye(maps.size) - maps.jacobian(q)), residual)).clip(0, 1)
    return q, abs(maps.G(q) - q).max(axis=1) < SOLVER.newton_residual


def _distinct(q: NDArray) -> NDArray:
    distinct = []
    while len(q):
        distinct.append(q[0])
        q = q[abs(q - q[0]).max(axis=1) > SOLVER.small_box]
    return np.array(sorted(distinct, key=sum))


def _times(matrices: NDArray, vectors: NDArray) -> NDArray:
    return (matrices @ vectors[..., None])[..., 0]
