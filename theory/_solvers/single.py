"""One model at a time, in plain Python, for searches that ask little of each of many models.

On a few numbers, a call to NumPy or JAX costs far more than its arithmetic, and JAX compiles for each
number of modules. The tables are the usual ones, and the climb is that of `ascent`.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from functools import cached_property
from operator import mul
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import NDArray

from ...model import Model
from ...model.internal import Module, cached
from .._numerics import ROUNDING, SOLVER
from .._tables.curves import TERMS
from .._tables.modules import EDGE_ENDS, NODES, module_curve, modules_of
from .._tables.numpy_curves import SAMPLES, TO_SLOPE
from .ascent import Maps, least_fixed_points
from .stability import spectrum
from .state import FinalState

_PLAIN_STEPS = 6  # between long ones
_TO_SAMPLED_SLOPES = TO_SLOPE @ polynomial.polyvander(2 * SAMPLES - 1, TERMS - 1).T


class Piece(NamedTuple):
    """A row of `Pieces`, with P's `terms` from the highest down."""

    left: float
    scale: float
    base: float
    terms: list[float]


class Troughs(NamedTuple):
    """Where a slope has a trough: each lies between a `low` and a `high` q, and not below its `slope`."""

    low: list[float]
    high: list[float]
    slope: list[float]


class Curve:
    """One module's g or H, at one q in [0, 1]."""

    def __init__(self, module: Module, counting: int) -> None:
        self._table = table = module_curve(module, counting)
        self._lefts, self._pieces = table.left.tolist(), dict[int, Piece]()
        self._floor = ROUNDING.faintest * bool(table.base[-1] > 0)

    def _piece(self, q: float) -> Piece:
        """Most pieces are never asked for, so each is taken from the table when it is."""
        if (number := bisect_right(self._lefts, q) - 1) not in self._pieces:
            left, scale, base, *terms = self._table.rows[number].tolist()
            self._pieces[number] = Piece(left, scale, base, terms[::-1])
        return self._pieces[number]

    def value(self, q: float) -> float:
        left, scale, base, terms = self._piece(q)
        t, total = (q - left) * scale - 1, 0.0
        for term in terms:
            total = total * t + term
        value = base + (q - left) * total
        return 1.0 if value > 1 else value if value > self._floor or not q else self._floor

    def slope(self, q: float) -> float:
        left, scale, _, terms = self._piece(q)
        t, total, derivative = (q - left) * scale - 1, 0.0, 0.0
        for term in terms:
            total, derivative = total * t + term, derivative * t + total
        return total + (t + 1) * derivative

    def least_slope(self, low: float, high: float) -> float:
        troughs = self._troughs
        inside = troughs.slope[bisect_left(troughs.high, low) : bisect_right(troughs.low, high)]
        return max(min(self.slope(low), self.slope(high), *inside), 0.0)

    @cached_property
    def _troughs(self) -> Troughs:
        """From samples. A parabola dips below the least of three by less than it rises to the others."""
        breaks = self._table.left[1:-1]
        q = (breaks[:-1, None] + np.diff(breaks)[:, None] * SAMPLES).ravel()
        slope = (self._table.terms[1:-2] @ _TO_SAMPLED_SLOPES).ravel()
        rise = np.diff(slope)
        before = np.flatnonzero((rise[:-1] < -ROUNDING.marginal) & (rise[1:] >= -ROUNDING.marginal))
        least = slope[before + 1] - np.maximum(-rise[before], rise[before + 1])
        return Troughs(q[before].tolist(), q[before + 2].tolist(), least.tolist())


_curve = cached(64)(Curve)


class Single:
    """G, H, G' and the final state of one model. Each table is built when it is first needed."""

    def __init__(self, model: Model) -> None:
        self._model, self._modules, self._mixing = model, modules_of(model), model.mixing_matrix
        self._rows = self._mixing.tolist()

    @cached_property
    def _transmission(self) -> list[Curve]:
        return [_curve(module, EDGE_ENDS) for module in self._modules]

    def G(self, q: Iterable[float]) -> list[float]:
        passed_on = list(map(Curve.value, self._transmission, q))
        return [min(sum(map(mul, row, passed_on)), 1.0) for row in self._rows]

    def H(self, q: Iterable[float]) -> list[float]:
        return [_curve(module, NODES).value(x) for module, x in zip(self._modules, q)]

    def jacobian(self, q: Iterable[float]) -> NDArray:
        return self._mixing * list(map(Curve.slope, self._transmission, q))

    def spectral_radius(self, q: Iterable[float]) -> float:
        return max(float(spectrum(self.jacobian(q))[0]), 0.0)

    @cached_property
    def final_state(self) -> FinalState:
        q = self.least_fixed_point
        rho = np.array(self.H(q))
        return FinalState(np.array(q), rho, self.spectral_radius(q), bool(self._model.is_global(rho)))

    @cached_property
    def least_fixed_point(self) -> list[float]:
        before = q = [0.0] * len(self._modules)
        box = SOLVER.first_box
        for _ in range(SOLVER.ascent_rounds):
            for _ in range(_PLAIN_STEPS):
                before, q = q, list(map(max, self.G(q), q))
            residual = [x - earlier for x, earlier in zip(q, before)]
            if all(r <= ROUNDING.of_G * x for r, x in zip(residual, q)):
                return q
            step = self._safe_step(before, residual, box)
            q = [min(max(earlier + s, x), 1.0) for earlier, s, x in zip(before, step, q)]
            box = 3 * min(max((box * max(step)) ** 0.5, box / 32), SOLVER.largest_box / 3)
        return least_fixed_points(Maps.of([self._model]), np.array(q), ["this model"])[0].tolist()

    def _safe_step(self, q: list[float], residual: list[float], box: float) -> list[float]:
        """A long s with s <= r + J s, and no entry above `box`, as in `ascent`."""
        slopes = [g.least_slope(x, min(x + box, 1.0)) if x else 0.0 for g, x in zip(self._transmission, q)]
        jacobian = self._mixing * slopes
        newton = np.linalg.solve((1 + SOLVER.regulariser) * np.eye(len(q)) - jacobian, residual).tolist()
        step = [max(s, 0.0) * box / max(*newton, box) for s in newton]
        if min(newton) < 0:
            backward = np.array([min(s, 0.0) / min(newton) for s in newton])
            if (backward - jacobian @ backward).max() <= SOLVER.expanding:
                step = np.maximum(step, box * backward).tolist()
        return [s if x else 0.0 for s, x in zip(step, q)]
