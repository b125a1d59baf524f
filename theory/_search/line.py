"""Bounds on the final state over whole intervals of a parameter.

Over an interval, G lies between the smaller and the larger of its values at the two ends. Both of those maps
preserve order, so their least fixed points enclose every final state in between.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...model import InputError, Model
from .._numerics import SEARCH
from .._solvers.ascent import Maps, ascend, least_fixed_points
from .._solvers.links import Links
from .._solvers.state import FinalState, Pointwise
from .._solvers.symmetry import Classes
from .._tables.modules import Numbered, modules_of
from .._tables.numpy_curves import NumpyCurves

Range = Sequence[float]
UNREMARKABLE = 1 / math.e  # a share of a range at which the model has only the symmetry of the whole range

_BATCH = 2**21  # matrix entries
_PROBES = np.concatenate([np.geomspace(SEARCH.least_probe, 0.02, 10), np.linspace(0.04, 1, 49)])
_STRAIGHT = np.eye(2)
# A parabola stays between its ends and the point where their tangents meet. The third side lies half as far
# out again, as a margin for what is not a parabola.
CURVED = np.array([[1, 0, 0], [0, 0, 1], [-1, 3, -1]])


class Cells(NamedTuple):
    """Intervals of the parameter, ascending, and a box that holds all final states of each."""

    left: NDArray
    right: NDArray
    low: NDArray
    high: NDArray

    def take(self, chosen: NDArray | slice) -> Self:
        return type(self)(*(field[chosen] for field in self))

    @classmethod
    def joined(cls, groups: Sequence[Self]) -> Self:
        cells = cls(*map(np.concatenate, zip(*groups)))
        return cells.take(cells.left.argsort())

    def split(self, parts: int) -> Self:
        """Equal parts, each with the box of the whole."""
        cuts = np.linspace(self.left, self.right, parts + 1).T
        return type(self)(
            cuts[:, :-1].ravel(), cuts[:, 1:].ravel(), self.low.repeat(parts, 0), self.high.repeat(parts, 0)
        )

    def runs(self, gap: float = 0.0) -> list[Self]:
        """The groups of cells that touch, or lie within a gap of one another."""
        gaps = np.flatnonzero(self.left[1:] > self.right[:-1] + gap) + 1
        return [self.take(run) for run in np.split(np.arange(len(self.left)), gaps) if run.size]


class Enclosure(NamedTuple):
    """The `cells` with their boxes drawn tight, and whether G `contracts` throughout each."""

    cells: Cells
    contracts: NDArray


class _Uncoupled(NamedTuple):
    """What no coupling changes: the `slope` of e, the `curves`, and the number of each class's `curve`."""

    slope: Links
    curves: NumpyCurves
    curve: NDArray


def checked_range(model: Model, name: str, between: Range) -> tuple[float, float]:
    model.describe(name)
    if len(between) != 2 or not -math.inf < between[0] < between[1] < math.inf:
        raise InputError(
            f"between = {list(between)} should be the lowest and the highest {name}, in that order"
        )
    for end in between:
        model.vary({name: end})
    return float(between[0]), float(between[1])


def classes_of(model: Model, q: NDArray | None = None) -> Classes:
    return Classes.alike(Numbered.of([modules_of(model)]).number[0], model.mixing_matrix, q)


class Line:
    """A model along a range of one parameter. Modules that symmetry keeps equal share one unknown.

    Not so `by_module`, which suits states that break the symmetry. A search asks the line for G at some
    values, and for the states that it has found there.
    """

    def __init__(
        self,
        model: Model,
        name: str,
        low: float,
        high: float,
        at_size: Callable[[Model], Model] | None = None,
        by_module: bool = False,
    ) -> None:
        self._at_size = at_size or (lambda model: model)  # turns a number of seeds into a share
        self.base, self.name, self.low, self.high = model, name, low, high
        self.parameter, self.is_coupling = model.describe(name), model.is_coupling(name)
        self.scale = max(abs(low), abs(high))
        self.indistinct = SEARCH.indistinct * self.scale
        if by_module or self.parameter.stepwise:
            self.classes = Classes(np.arange(model.modules), np.arange(model.modules))
        else:
            self.classes = classes_of(self.model(low + (high - low) * UNREMARKABLE))
        self.size = self.classes.size
        self.sides = _STRAIGHT if self.parameter.linear else CURVED

    def model(self, value: float) -> Model:
        return self._at_size(self.base.vary({self.name: float(value)}))

    def state(self, value: float, q: NDArray) -> FinalState:
        """From a fixed point by class."""
        return Pointwise(self.model(value)).state(q[self.classes.of_module])

    def maps(self, knots: NDArray, sides: NDArray) -> Maps:
        """G at the values `knots`, by cell and knot. Each row of `sides` weights those into one map."""
        values, place = np.unique(knots, return_inverse=True)
        if self.is_coupling:
            slope, curves, curve = self._apart_from_coupling
            return Maps(curves, slope.coupled(values), place, np.tile(curve, (*place.shape, 1)), sides)
        models = [self.model(value) for value in values]
        links = Links.of(self.classes.merged(model.mixing_matrix) for model in models)
        distinct, curve = self._numbered(models)
        return Maps(NumpyCurves(distinct), links, place, curve[place], sides)

    def _numbered(self, models: Sequence[Model]) -> Numbered:
        return Numbered.of([parts[i] for i in self.classes.first] for parts in map(modules_of, models))

    @cached_property
    def _apart_from_coupling(self) -> _Uncoupled:
        model = self.model(self.low)
        assert model.mixing
        distinct, curve = self._numbered([model])
        slope = Links.of([self.classes.merged(model.mixing.slope(model.ends))])
        return _Uncoupled(slope, NumpyCurves(distinct), curve)

    def at(self, values: Sequence[float] | NDArray) -> Maps:
        """A cell for each single value."""
        return self.maps(np.reshape(values, (-1, 1)), np.eye(1))

    def knots(self, cells: Cells) -> NDArray:
        """Where G is taken in each cell: at its ends, and in its middle if G is curved in the parameter."""
        return np.linspace(cells.left, cells.right, self.sides.shape[1]).T

    def first_cells(self) -> Cells:
        """The whole range, cut finely enough for the sides of each cell to bound G."""
        nothing = np.zeros((1, self.size))
        cells = Cells(np.array([self.low]), np.array([self.high]), nothing, nothing + 1).split(
            SEARCH.first_cells
        )
        done = []
        while self.sides is CURVED and (curved := self._is_curved(cells) & ~self.is_narrowest(cells)).any():
            done.append(cells.take(~curved))
            cells = cells.take(curved).split(2)
        return Cells.joined([*done, cells])

    def _is_curved(self, cells: Cells) -> NDArray:
        maps = self.maps(self.knots(cells), self.sides)
        left, middle, right = maps.curves.value(_PROBES, maps.curve[..., None]).swapaxes(0, 1)
        return (abs(middle - (left + right) / 2) > SEARCH.bulge * (middle + _PROBES)).any(axis=(1, 2))

    def is_narrowest(self, cells: Cells) -> NDArray:
        # Closer to 0, a coupling or a seed would drown in the rounding of G.
        near_zero = (cells.left >= 0) & (cells.right <= self.indistinct)
        return (cells.right - cells.left <= SEARCH.narrowest * self.scale) | near_zero

    def split(self, cells: Cells) -> Cells:
        """In two or, where new values need no new tables and so cost next to nothing, in eight."""
        return cells.split(8 if self.is_coupling and len(cells.left) * self.size**2 <= 1024 else 2)

    def enclose(self, cells: Cells) -> Enclosure:
        entries = len(self._apart_from_coupling.slope.targets) if self.is_coupling else self.size**2
        size = max(1, _BATCH // (6 * entries))
        batches = [self._enclose(cells.take(slice(i, i + size))) for i in range(0, len(cells.left), size)]
        tight, contracts = zip(*batches)
        return Enclosure(Cells.joined(tight), np.concatenate(contracts))

    def _enclose(self, cells: Cells) -> Enclosure:
        maps, count = self.maps(self.knots(cells), self.sides), len(cells.left)
        # Each cell is climbed twice, in one batch: under the least of its sides, and under the greatest.
        twice, upper = np.tile(np.arange(count), 2), np.repeat([False, True], count)
        start = cells.low[twice]
        q, _, arrived = ascend(maps.take(twice), start, upper=upper)
        # Any iterate is a lower bound, but only a fixed point is an upper one.
        low, high = q[~upper], np.where(arrived[upper, None], q[upper], cells.high)
        high = np.maximum(low, high)
        return Enclosure(cells._replace(low=low, high=high), maps.contracts(low, high))

    def final_states(self, values: Sequence[float] | NDArray, start: NDArray) -> NDArray:
        """q by class at each value, from a state that is known to lie below."""
        return least_fixed_points(self.at(values), start, [f"{self.name} = {value:.12g}" for value in values])
