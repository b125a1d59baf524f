"""Climbing to the least fixed point of a map that preserves order, in long steps that cannot pass it.

Let q lie below the least fixed point, with r = G(q) - q, and let J bound G' from below in a box above q.
Then G(q + s) >= q + r + J s in that box, so no fixed point lies under q + s as long as s <= r + J s.
Such steps cross the bottleneck beside a fold in dozens, where plain iteration needs millions.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import ConvergenceError, Model
from ...model.internal import heartbeat
from .._numerics import ROUNDING, SOLVER
from .._tables.modules import Numbered, modules_of
from .._tables.numpy_curves import NumpyCurves

_PLAIN_STEPS = 3  # between long ones


class Maps(NamedTuple):
    """A batch of cells. Each has a few `sides`: maps that are weighted sums of the G of its knots."""

    curves: NumpyCurves
    mixing: NDArray  # (cell, knot, module, module)
    curve: NDArray  # (cell, knot, module)
    sides: NDArray  # (side, knot)

    @classmethod
    def of(cls, models: Sequence[Model]) -> "Maps":
        """A cell for each model, with its G as the only side."""
        distinct, curve = Numbered.of(map(modules_of, models))
        mixing = np.array([model.mixing_matrix for model in models])
        return cls(NumpyCurves(distinct), mixing[:, None], curve[:, None], np.eye(1))

    def take(self, cells: NDArray) -> "Maps":
        return self._replace(mixing=self.mixing[cells], curve=self.curve[cells])

    def G(self, q: NDArray) -> NDArray:
        """By cell, side and module."""
        g = self.curves.value(q[:, None], self.curve)
        return self.sides @ times(self.mixing, g)

    def least_jacobian(self, low: NDArray, high: NDArray) -> NDArray:
        """By cell, a bound from below on G' of every side, in the box from low to high."""
        least, _ = self.curves.slope_range(low[:, None], high[:, None], self.curve)
        return self._jacobians(least, low).min(axis=1).clip(0)

    def contracts(self, low: NDArray, high: NDArray) -> NDArray:
        """By cell, whether every side contracts in the whole box, which then has just one fixed point."""
        _, most = self.curves.slope_range(low[:, None], high[:, None], self.curve)
        jacobian = self._jacobians(most, high).max(axis=1) * (1 + SOLVER.contracting)
        # A matrix J >= 0 has spectral radius below 1 exactly if (I - J) v = 1 has a positive solution.
        return _solve(jacobian, np.ones_like(low)).min(axis=1) > 0

    def _jacobians(self, slope: NDArray, q: NDArray) -> NDArray:
        """A module that nothing reaches stays at q = 0, however unstable that is, so it is left out."""
        by_knot = self.mixing * (slope * (q[:, None] > 0))[:, :, None, :]
        return (self.sides @ by_knot.reshape(*slope.shape[:2], -1)).reshape(len(q), -1, *by_knot.shape[2:])


class Ascent(NamedTuple):
    """Each `q` is at or below its least fixed point, and has `arrived` there or not."""

    q: NDArray
    arrived: NDArray


def ascend(
    maps: Maps, start: NDArray, ceiling: NDArray, rounds: int, upper: NDArray | bool = False
) -> Ascent:
    """Climb under the smallest of each cell's sides, or under the largest where `upper` is set."""
    found, arrived = start.copy(), np.zeros(len(start), dtype=bool)
    cells, q, box = np.arange(len(start)), start, np.full(len(start), SOLVER.first_box)
    sign = np.where(np.broadcast_to(upper, len(start)), -1.0, 1.0)[:, None]
    for _ in range(rounds):
        heartbeat()
        before = q
        for _ in range(_PLAIN_STEPS):
            before, q = q, (sign * (sign[:, None] * maps.G(q)).min(axis=1)).clip(q, ceiling)
        found[cells] = q
        moving = (q - before - ROUNDING.of_G * q).max(axis=1) > 0
        if not moving.all():
            arrived[cells[~moving]] = True
            maps = maps.take(moving)
            cells, before, q, box, sign, ceiling = (x[moving] for x in (cells, before, q, box, sign, ceiling))
        if not cells.size:
            break
        jacobian = maps.least_jacobian(before, np.minimum(before + box[:, None], ceiling))
        step = _safe_step(jacobian, q - before, box) * (before > 0)
        q = (before + step).clip(q, ceiling)
        # A large box has low slopes and so short steps, and a small one cuts them: aim between the two.
        box = np.sqrt(box * step.max(axis=1)).clip(box / 32, SOLVER.largest_box / 3) * 3
    return Ascent(found, arrived)


def ascent_rounds(unknowns: int) -> int:
    return SOLVER.ascent_rounds * (1 + unknowns // 4)


def least_fixed_points(maps: Maps, start: NDArray, places: Sequence[str]) -> NDArray:
    """By cell, from one state that is known to lie below. `places` names the cells for an error."""
    start = np.tile(start, (len(maps.curve), 1))
    q, arrived = ascend(
        maps, start, np.ones_like(start), SOLVER.ascent_patience * ascent_rounds(start.shape[1])
    )
    if not arrived.all():
        raise ConvergenceError(
            f"the cascade did not settle at {places[int(arrived.argmin())]}; "
            "try a range that leaves this value out"
        )
    return q


def _safe_step(jacobian: NDArray, residual: NDArray, box: NDArray) -> NDArray:
    """A long s with s <= r + J s, and no entry above `box`.

    Newton's step solves s = r + J s. Its positive part will do, cut to the box. Where J expands it has a
    negative part -u instead, and since J u >= u, any multiple of u will do.
    """
    newton, tiny = _solve(jacobian, residual), np.finfo(float).tiny
    forward, backward = newton.clip(0), (-newton).clip(0)
    forward *= (box / np.maximum(forward.max(axis=1), box))[:, None]
    backward /= backward.max(axis=1, keepdims=True) + tiny
    expands = (backward - times(jacobian, backward)).max(axis=1) <= SOLVER.expanding
    return np.maximum(forward, backward * (box * expands)[:, None])


def times(matrices: NDArray, vectors: NDArray) -> NDArray:
    return (matrices @ vectors[..., None])[..., 0]


def _solve(jacobian: NDArray, right: NDArray) -> NDArray:
    """(I - J)^-1 times a vector, by cell."""
    identity = (1 + SOLVER.regulariser) * np.eye(right.shape[1])
    return np.linalg.solve(identity - jacobian, right[..., None])[..., 0]
