"""A model with one or two parameters set free, as continuation sees it."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ...model import Model
from ...model.internal import heartbeat
from .._continuation.branches import Branch, trace
from .._continuation.systems import Expansion, FixedPoints, Motion
from .._numerics import CONTINUATION
from .._search.line import UNREMARKABLE, Line, Range, checked_range, classes_of
from .._solvers.state import Pointwise
from .._solvers.symmetry import Classes
from .._tables.modules import EDGE_ENDS, Numbered, modules_of
from .._tables.numpy_curves import NumpyCurves
from .coupled import CoupledFixedPoints


class ModelFamily:
    """The models in a box of parameter values, addressed by coordinates s in [0, 1]."""

    def __init__(self, model: Model, names: Sequence[str], ranges: Sequence[Range]) -> None:
        self.names = list(names)
        self.low, self.high = np.transpose([checked_range(model, *pair) for pair in zip(names, ranges)])
        # Each step asks for its model twice: for G, and for G's derivatives in the parameters.
        self._at = lru_cache(maxsize=1)(lambda *values: model.vary(dict(zip(names, values))))
        self._maps = lru_cache(maxsize=1)(lambda *s: Pointwise(self.model(np.array(s))))

    def values(self, s: NDArray) -> NDArray:
        """A step that lands on an end of a range may miss it by rounding."""
        inside = np.where(s < CONTINUATION.no_step, self.low, self.low + s * (self.high - self.low))
        return np.where(s > 1 - CONTINUATION.no_step, self.high, inside)

    def coordinates(self, values: NDArray | float) -> NDArray:
        return (values - self.low) / (self.high - self.low)

    def model(self, s: NDArray) -> Model:
        return self._at(*self.values(s))

    def line(self, axis: int, s: NDArray) -> Line:
        """Across the box, through a point."""
        return Line(self.model(s), self.names[axis], self.low[axis], self.high[axis])

    def trace(self, q: NDArray, s: NDArray) -> Branch | None:
        probe = np.full(len(self.names), UNREMARKABLE)
        return trace(self._system(classes_of(self.model(probe), q), q, probe), q, s)

    def _system(self, classes: Classes, q: NDArray, s: NDArray) -> FixedPoints:
        return FixedPoints(self, classes, q, s)

    def expansion(self, q: NDArray, s: NDArray) -> Expansion:
        heartbeat()
        maps = self._maps(*s.tolist())
        return Expansion(maps.mixing, *maps.g(q))

    def motions(self, q: NDArray, s: NDArray) -> list[Motion]:
        model = self.model(s.clip(CONTINUATION.inside_edge, 1 - CONTINUATION.inside_edge))
        return [motion(model, name, q, width) for name, width in zip(self.names, self.high - self.low)]


def motion(model: Model, name: str, q: NDArray, width: float) -> Motion:
    """The derivatives in a parameter, times the width of its range. They need only steer."""
    if model.mixing and model.is_coupling(name):
        return Motion(width * model.mixing.slope(model.ends), *np.zeros((2, model.modules)))
    from .._autodiff.partials import partials  # a coupling needs no JAX

    by = partials(model, name, q, EDGE_ENDS, rough=True)
    return Motion(width * by.mixing, width * by.value, width * by.slope)


class CouplingFamily(ModelFamily):
    """Only e moves, and along a straight line, so no step needs a new model."""

    def __init__(self, line: Line) -> None:
        super().__init__(line.base, [line.name], [(line.low, line.high)])
        lowest = line.model(line.low)
        distinct, (self._curve,) = Numbered.of([modules_of(lowest)])
        self._curves, self._first = NumpyCurves(distinct), lowest.mixing_matrix
        (self._motion,) = super().motions(np.zeros(line.base.modules), np.zeros(1))

    def _system(self, classes: Classes, q: NDArray, s: NDArray) -> FixedPoints:
        return CoupledFixedPoints(self, classes, q, s, self._curves.stack, self._curve)

    def expansion(self, q: NDArray, s: NDArray) -> Expansion:
        heartbeat()
        return Expansion(self._first + s[0] * self._motion.mixing, *self._curves.derivatives(q, self._curve))

    def motions(self, q: NDArray, s: NDArray) -> list[Motion]:
        return [self._motion]
