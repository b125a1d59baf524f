"""Climbing to the least fixed point of a map that preserves order, in long steps that cannot pass it.

Let q lie below the least fixed point, with r = G(q) - q, and let J bound G' from below in a box above q.
Then G(q + s) >= q + r + J s in that box, so no fixed point lies under q + s as long as s <= r + J s.
Such steps cross the bottleneck beside a fold in dozens, where plain iteration needs millions.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._tables.numpy_curves import Ranges

ROUNDING = 2e-15  # the relative error of G: a smaller residual says nothing
_SINGULAR = 1e-14  # added to the diagonal of I - J, which is exactly singular where G(q) = q
_CLEARLY = 2e-13  # a spectral radius must be this far below 1 to count as contracting
_EXPANDS = 1e-13  # what rounding may take from J u >= u, for a direction of length 1
_FIRST_BOX, _LARGEST_BOX = 0.01, 0.25
_PLAIN_STEPS = 3


class Maps(NamedTuple):
    """A batch of cells. Each has a few `sides`: maps that are weighted sums of the G of its knots."""

    curves: Ranges
    mixing: NDArray  # (cell, knot, module, module)
    curve: NDArray  # (cell, knot, module)
    sides: NDArray  # (side, knot)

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
        jacobian = self._jacobians(most, high).max(axis=1) * (1 + _CLEARLY)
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
    cells, q, box = np.arange(len(start)), start, np.full(len(start), _FIRST_BOX)
    sign = np.where(np.broadcast_to(upper, len(start)), -1.0, 1.0)[:, None]
    for _ in range(rounds):
        before = q
        for _ in range(_PLAIN_STEPS):
            before, q = q, (sign * (sign[:, None] * maps.G(q)).min(axis=1)).clip(q, ceiling)
        found[cells] = q
        moving = (q - before - ROUNDING * q).max(axis=1) > 0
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
        box = np.sqrt(box * step.max(axis=1)).clip(box / 32, _LARGEST_BOX / 3) * 3
    return Ascent(found, arrived)


def _safe_step(jacobian: NDArray, residual: NDArray, box: NDArray) -> NDArray:
    """A long s with s <= r + J s, and no entry above `box`.

    Newton's step solves s = r + J s. Its positive part will do, cut to the box. Where J expands it has a
    negative part -u instead, and since J u >= u, any multiple of u will do.
    """
    newton, tiny = _solve(jacobian, residual), np.finfo(float).tiny
    forward, backward = newton.clip(0), (-newton).clip(0)
    forward *= (box / np.maximum(forward.max(axis=1), box))[:, None]
    backward /= backward.max(axis=1, keepdims=True) + tiny
    expands = (backward - times(jacobian, backward)).max(axis=1) <= _EXPANDS
    return np.maximum(forward, backward * (box * expands)[:, None])


def times(matrices: NDArray, vectors: NDArray) -> NDArray:
    return (matrices @ vectors[..., None])[..., 0]


def _solve(jacobian: NDArray, right: NDArray) -> NDArray:
    """(I - J)^-1 times a vector, by cell."""
    identity = (1 + _SINGULAR) * np.eye(right.shape[1])
    return np.linalg.solve(identity - jacobian, right[..., None])[..., 0]
