"""Fixed points along a coupling. G is linear in that and needs no new tables, so Newton's method is compiled.

It tries only full steps. Where those fail, as they may beside a crossing, `FixedPoints` takes over.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.internal import heartbeat
from .._compile import kernel, step
from .._continuation.arclength import Point
from .._continuation.systems import Family, FixedPoints
from .._numerics import CONTINUATION
from .._solvers.stability import spectrum
from .._solvers.symmetry import Classes
from .._tables.lookup import Stack, derivatives_at

_STEPS, _SOLVED, _NO_STEP = CONTINUATION.newton_steps, CONTINUATION.solved, CONTINUATION.no_step


class Pencil(NamedTuple):
    """G(q) = (first + s * motion) g(q), by class. Class i has `curve[i]`, or passes on a finite `held[i]`."""

    first: NDArray
    motion: NDArray
    stack: Stack
    curve: NDArray
    held: NDArray


class _Solution(NamedTuple):
    """The fields of a `Point`, and each class's g'."""

    x: NDArray
    residual: NDArray
    jacobian: NDArray
    tangent: NDArray
    slope: NDArray


class CoupledFixedPoints(FixedPoints):
    """For a family in which only e moves, along a straight line. Module i has the `curve[i]` of the stack."""

    def __init__(
        self, family: Family, classes: Classes, q: NDArray, s: NDArray, stack: Stack, curve: NDArray
    ) -> None:
        super().__init__(family, classes, q, s)
        self._first, self._motion = family.expansion(q, 0 * s).mixing, family.motions(q, s)[0].mixing
        held = np.where(self._held, q, np.nan)[classes.first]
        matrices = classes.merged(self._first), classes.merged(self._motion)
        self._pencil = Pencil(*matrices, stack, curve[classes.first], held)

    def correct(self, guess: NDArray, normal: NDArray) -> Point | None:
        heartbeat()
        n = self.size
        found = _Solution(guess.copy(), np.empty(n), np.empty((n, n + 1)), np.empty(n + 1), np.empty(n))
        if not (orientation := _newton(self._pencil, np.ascontiguousarray(normal), found)):
            return super().correct(guess, normal)
        mixing = self._first + min(max(found.x[-1], 0), 1) * self._motion
        eigenvalues = spectrum(mixing * found.slope[self.classes.of_module])
        return Point(found.x, found.residual, found.jacobian, eigenvalues, found.tangent, orientation)

    def settled(self, x: NDArray) -> NDArray | None:
        """A whole correction is quicker than that."""
        return None


@kernel
def _newton(G: Pencil, normal: NDArray, found: _Solution) -> float:
    """From `found.x`, in the plane with this normal. Returns the point's orientation, or 0 for none."""
    n, last_error = len(G.curve), np.inf
    rows = np.empty((n + 1, n + 3))  # a matrix, and the right sides for the step and for the tangent
    for _ in range(_STEPS):
        error = _expand(G, found)
        if not error < last_error:
            break
        for i in range(n + 1):
            for j in range(n + 1):
                rows[i, j] = found.jacobian[i, j] if i < n else normal[j]
            rows[i, n + 1], rows[i, n + 2] = (-found.residual[i], 0.0) if i < n else (0.0, 1.0)
        orientation, longest, length = _solve(rows), 0.0, 0.0
        for i in range(n + 1):
            longest, length = max(longest, abs(rows[i, n + 1])), length + rows[i, n + 2] ** 2
        if not (orientation and longest < 1):
            break
        if error <= _SOLVED or longest <= _NO_STEP:
            for i in range(n + 1):
                found.tangent[i] = rows[i, n + 2] / np.sqrt(length)
            return orientation
        for i in range(n + 1):
            found.x[i] += rows[i, n + 1]
        last_error = error
    return 0.0


@step
def _expand(G: Pencil, at: _Solution) -> float:
    """Fill in G(q) - q and its derivatives. Returns its largest entry."""
    n, s, error = len(G.curve), at.x[-1], 0.0
    for i in range(n):
        at.residual[i], at.jacobian[i, n] = 0.0, 0.0
    for j in range(n):
        g, at.slope[j], _ = derivatives_at(G.stack, G.curve[j], at.x[j])
        if np.isfinite(G.held[j]):
            g, at.slope[j] = G.held[j], 0.0
        for i in range(n):
            e = G.first[i, j] + s * G.motion[i, j]
            at.residual[i] += e * g
            at.jacobian[i, j] = e * at.slope[j] - (i == j)
            at.jacobian[i, n] += G.motion[i, j] * g
    for i in range(n):
        at.residual[i] -= at.x[i]
        error = max(error, abs(at.residual[i]))
    return error


@step
def _solve(rows: NDArray) -> float:
    """By Gauss and Jordan: the right sides become the solutions. Returns the sign of the determinant."""
    sign, (n, columns) = 1.0, rows.shape
    for k in range(n):
        best = k
        for i in range(k + 1, n):
            best = i if abs(rows[i, k]) > abs(rows[best, k]) else best
        pivot = rows[best, k]
        if not abs(pivot) > 0:
            return 0.0
        sign *= np.sign(pivot) * (1 if best == k else -1)
        for j in range(k, columns):
            rows[best, j], rows[k, j] = rows[k, j], rows[best, j] / pivot
        for i in range(n):
            factor = rows[i, k]
            if i != k and factor:
                for j in range(k, columns):
                    rows[i, j] -= factor * rows[k, j]
    return sign
