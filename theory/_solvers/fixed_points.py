"""All fixed points of a model, by cutting up the unit box and dropping the parts that can hold none."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.internal import heartbeat
from .._numerics import ROUNDING, SOLVER
from .ascent import Maps
from .final_state import cascade_ends

_LEAST_TOGETHER = 8  # models that share one pass
_POINTS_TOGETHER = 600  # more share it while they can have no more fixed points than this, at 3^d each


class FixedPointSet(NamedTuple):
    """A row of `q` for each point, ascending. Unless `complete`, only the least and the greatest."""

    q: NDArray
    complete: bool


def fixed_points(maps_at: Callable[[Any], Maps], cases: Sequence[Any], d: int) -> list[FixedPointSet]:
    """For each case, such as a value of a parameter. `maps_at` turns some into cells of d modules."""
    found, together = [], max(_LEAST_TOGETHER, _POINTS_TOGETHER // 3**d)
    for begin in range(0, len(cases), together):
        batch = cases[begin : begin + together]
        maps = maps_at(batch)
        final = cascade_ends(maps).q
        if d <= SOLVER.most_modules:
            owner, q, complete = _enclose(maps)
        else:
            owner, q, complete = np.zeros(0, dtype=int), np.zeros((0, d)), np.zeros(len(batch), dtype=bool)
        partial = np.flatnonzero(~complete)
        owner, q = np.append(owner, partial), np.vstack([q, _from_above(maps.take(partial))])
        q, converged = refined(maps.take(owner), q)
        for number, least in enumerate(final):
            own = _distinct(np.vstack([least, q[converged & (owner == number)]]))
            found.append(FixedPointSet(own, bool(complete[number])))
    return found


def _enclose(maps: Maps) -> tuple[NDArray, NDArray, NDArray]:
    """Small boxes that hold every fixed point: their models and centres, and the models that got so far."""
    count, d = len(maps.curve), maps.curve.shape[-1]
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
    return np.maximum(low, maps.G(low) - SOLVER.box_slack), np.minimum(high, maps.G(high) + SOLVER.box_slack)


def _by_slopes(maps: Maps, low: NDArray, high: NDArray) -> tuple[NDArray, NDArray]:
    """Krawczyk's test: Newton's step from the centre, widened by how much the slopes vary in the box."""
    mixing, centre, radius = maps.matrices(), (low + high) / 2, (high - low) / 2
    least, most = maps.curves.slope_range(low, high, maps.curve[:, 0])
    inverse = np.linalg.inv(
        (1 + SOLVER.box_slack) * np.eye(low.shape[1]) - mixing * ((least + most) / 2)[:, None]
    )
    newton = centre + _times(inverse, maps.G(centre) - centre)
    spread = _times(abs(inverse @ mixing), (most - least) / 2 * radius) + 4 * SOLVER.box_slack * abs(
        inverse
    ).sum(axis=2)
    return np.maximum(low, newton - spread), np.minimum(high, newton + spread)


def _from_above(maps: Maps) -> NDArray:
    """Near the greatest fixed point."""
    q = np.ones_like(maps.curve[:, 0], dtype=float)
    for _ in range(SOLVER.descent_steps):
        above, q = q, maps.G(q).clip(0, 1)
        if (above - q <= SOLVER.small_box / 100).all():
            break
    return q


def refined(maps: Maps, q: NDArray) -> tuple[NDArray, NDArray]:
    """By cell, where Newton's method leads from q, and whether that is a fixed point."""
    for _ in range(SOLVER.newton_steps):
        residual = maps.G(q) - q
        if (abs(residual) <= ROUNDING.of_G * q).all():
            break
        jacobian = maps.matrices() * maps.curves.slope(q[:, None], maps.curve)
        q = (q + _times(np.linalg.pinv(np.eye(q.shape[1]) - jacobian), residual)).clip(0, 1)
    return q, abs(maps.G(q) - q).max(axis=1) < SOLVER.newton_residual


def _distinct(q: NDArray) -> NDArray:
    distinct = []
    while len(q):
        distinct.append(q[0])
        q = q[abs(q - q[0]).max(axis=1) > SOLVER.small_box]
    return np.array(sorted(distinct, key=sum))


def _times(matrices: NDArray, vectors: NDArray) -> NDArray:
    return (matrices @ vectors[..., None])[..., 0]
