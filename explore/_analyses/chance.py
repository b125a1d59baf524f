"""The predicted chance of a global cascade beside a simulated sweep, from as few values as will draw it.

Away from its transitions a finite network does what the infinite one does. So the chance is computed where
that changes or the simulation departs from it, then outward until the two agree, and then between the points
of the grid wherever it is steep. The simulation only says where to look.
"""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from xarray import DataArray, Dataset

from ... import theory
from ...model import ConvergenceError, InputError, Model
from ...model.internal import Grid, labelled
from ...verify.internal import allowance, refused, too_slow
from .._plots.chance import CONTOURS, Trace, probit
from .._plots.data import cut_places
from .._plots.layout import MOST_PANES
from .analysis import Over, Simulation

Cell = tuple[int, ...]  # an index along each axis of the grid

_AGREES = 0.02  # a chance this close to the infinite network's 0 or 1 is outside the transition
_PIXEL = 1 / 300  # of an axis; nothing narrower is halved
_MOST_LINES = 26  # of the grid along each axis, on which contours are found


class Detail(NamedTuple):
    """How closely a transition is followed."""

    step: float  # the largest that is left between two values, in `probit`
    values: int  # about as many as that takes for each crossing
    levels: tuple[float, ...] = ()  # of the chance, if only those are wanted

    def is_met(self, one: float, other: float) -> bool:
        """Whether nothing more is needed between two neighbouring chances."""
        if self.levels and all((one > level) == (other > level) for level in self.levels):
            return True
        return bool(abs(probit(one) - probit(other)) <= self.step)


_CURVE = Detail(1.2, 8)
_CONTOUR = Detail(1.8, 4, CONTOURS)  # so fine that no level is interpolated from a chance of 0 or 1


class Patch(NamedTuple):
    """A line or a plane of the grid: the indices `chosen` on each axis, by rising value."""

    chosen: tuple[list[int], ...]
    along: tuple[int, ...]  # the axes in which it extends
    detail: Detail

    @classmethod
    def at(cls, cell: Cell, along: dict[int, list[int]], detail: Detail) -> "Patch":
        return cls(tuple(along.get(axis, [i]) for axis, i in enumerate(cell)), tuple(along), detail)

    def of(self, values: NDArray) -> NDArray:
        return values[np.ix_(*self.chosen)]

    def cell(self, place: Cell) -> Cell:
        return tuple(indices[i] for indices, i in zip(self.chosen, place))


class Point(NamedTuple):
    """An entry of a `Trace`."""

    value: float
    global_share: float
    is_doubtful: bool


def predicted_chance(
    model: Model, over: Over, axes: list[Any], simulated: DataArray, simulation: Simulation
) -> Dataset:
    """The chance on the cuts along the first of the plotted `axes` and, if there are two, on their planes.

    `simulated` is the share of global cascades on the grid. docs/stored-results.md lists the variables.
    """
    grid = Grid.of(over)
    survey = _Survey(model, grid, simulation.nodes, simulated.transpose(*grid.dims).values)
    if simulation.largest_component:
        note = "The chance of a global cascade is not predicted: the theory counts all nodes, and the "
        note += "simulation only the largest component."
    else:
        try:
            note = survey.cover([grid.dims.index(axis) for axis in axes], simulation.samples)
        except (InputError, ConvergenceError) as refusal:
            survey = _Survey(model, grid, simulation.nodes, survey.simulated)
            note = f"The chance of a global cascade is not predicted: {refused(refusal)}."
    attrs = {"nodes": simulation.nodes, "doubts": "\n".join(survey.doubts), "notes": note}
    variables = {name: (grid.dims, getattr(survey, name)) for name in ("global_share", "is_doubtful")}
    variables["is_computed"] = grid.dims, survey.is_computed
    for letter, axis in zip("xy", axes):
        variables |= survey.traces_along(grid.dims.index(axis), letter)
    return labelled("chance", model, variables, grid.coords, **attrs, **dict(zip("xy", axes)))


class _Survey:
    """The chance on a grid, as far as it is known."""

    def __init__(self, model: Model, grid: Grid, nodes: int, simulated: NDArray) -> None:
        self.model, self.grid, self.nodes, self.simulated = model, grid, nodes, simulated
        self.names, self.values = list(grid.axes), list(grid.axes.values())
        self.global_share = np.full(grid.shape, np.nan)
        self.is_doubtful, self.is_computed = np.full(grid.shape, False), np.full(grid.shape, False)
        self.doubts: dict[str, None] = {}
        self.traces: dict[tuple[int, Cell], list[Point]] = {}  # by axis, and place on the other axes
        self.states: dict[str, theory.FinalState] = {}

    def cover(self, axes: list[int], samples: int) -> str:
        """Fill in what the allowance affords. Returns a sentence on what it does not."""
        infinite = theory.sweep(self.model, self.grid.axes).is_global.values
        cuts, planes = self._patches(axes)
        for_cuts, for_planes = (sum(self._cost(one, infinite) for one in some) for some in (cuts, planes))
        allowed, reason = allowance(self.model.modules, samples), too_slow(self.model.modules)
        if for_cuts > allowed:
            return f"The chance of a global cascade is not predicted: {reason}."
        has_planes = for_cuts + for_planes <= allowed
        for patch in cuts + planes * has_planes:
            self._settle(patch, infinite)
        for patch in planes * has_planes + cuts:  # where they share a line, the finer one stays
            self._trace(patch)
        return "" if has_planes else f"The chance is predicted on the cuts, but has no contours: {reason}."

    def _patches(self, axes: list[int]) -> tuple[list[Patch], list[Patch]]:
        """The cuts and the planes that the figures show."""
        others = (range(1 if axis in axes else size) for axis, size in enumerate(self.grid.shape))
        corners = list(itertools.islice(itertools.product(*others), MOST_PANES))
        rising = [np.argsort(self.values[axis]).tolist() for axis in axes]
        if len(axes) < 2:
            return [Patch.at(corner, dict(zip(axes, rising)), _CURVE) for corner in corners], []
        (x, y), (columns, rows) = axes, rising
        cut = cut_places(len(rows))
        cuts = [Patch.at(_moved(corner, y, row), {x: columns}, _CURVE) for corner in corners for row in cut]
        few = {x: _thinned(columns), y: sorted({*_thinned(rows), *cut}, key=rows.index)}
        return cuts, [Patch.at(corner, few, _CONTOUR) for corner in corners]

    def _starts(self, patch: Patch, infinite: NDArray) -> NDArray:
        """Its corners, both sides of each transition, and wherever the simulation departs from the limit."""
        limit = patch.of(infinite)
        is_edge = np.logical_and(ndimage.binary_dilation(limit), ndimage.binary_dilation(~limit))
        starts = np.array(is_edge | (patch.of(self.simulated) != limit))
        starts[np.ix_(*[[0, -1]] * limit.ndim)] = True
        return starts

    def _cost(self, patch: Patch, infinite: NDArray) -> int:
        """About how many values it takes."""
        crossings = sum(np.diff(patch.of(infinite), axis=axis).sum() for axis in patch.along)
        return int(self._starts(patch, infinite).sum() + crossings * patch.detail.values)

    def _settle(self, patch: Patch, infinite: NDArray) -> None:
        seen = self._starts(patch, infinite)
        waiting = list(map(tuple, np.argwhere(seen).tolist()))
        while waiting:
            cell = patch.cell(place := waiting.pop())
            state = self._state(cell, {})
            self.global_share[cell], self.is_doubtful[cell] = state.global_share, bool(state.doubts)
            self.is_computed[cell] = True
            if abs(self.global_share[cell] - infinite[cell]) > _AGREES:
                fresh = [near for near in _neighbours(place, seen.shape) if not seen[near]]
                waiting += fresh
                for near in fresh:
                    seen[near] = True
        if not seen.all():
            # A value that is taken from the limit is as doubtful as the nearest that vouches for it.
            nearest: Any = ndimage.distance_transform_edt(~seen, return_distances=False, return_indices=True)
            block, is_known = np.ix_(*patch.chosen), patch.of(self.is_computed)
            doubts = patch.of(self.is_doubtful)
            self.global_share[block] = np.where(is_known, patch.of(self.global_share), patch.of(infinite))
            self.is_doubtful[block] = np.where(is_known, doubts, doubts[tuple(nearest)])

    def _trace(self, patch: Patch) -> None:
        for axis in patch.along:
            for place in itertools.product(*_without(patch.chosen, axis)):
                cells = [(*place[:axis], i, *place[axis:]) for i in patch.chosen[axis]]
                ends = [
                    Point(self.values[axis][cell[axis]], self.global_share[cell], self.is_doubtful[cell])
                    for cell in cells
                ]
                between = (
                    self._between(cells[0], axis, *pair, patch.detail) for pair in itertools.pairwise(ends)
                )
                self.traces[axis, place] = sorted([*ends, *itertools.chain(*between)])

    def _between(self, cell: Cell, axis: int, low: Point, high: Point, detail: Detail) -> list[Point]:
        """Halve an interval of the line through `cell` until each part is flat, or too small to see."""
        if detail.is_met(low.global_share, high.global_share):
            return []
        name, width = self.names[axis], high.value - low.value
        is_whole = self.model.vary(self._point(cell)).describe(name).whole
        if width <= max(_PIXEL * np.ptp(self.values[axis]), is_whole):
            return []
        value = int(low.value + width // 2) if is_whole else low.value + width / 2
        state = self._state(cell, {name: value})
        middle = Point(value, state.global_share or 0, bool(state.doubts))
        before, after = (self._between(cell, axis, *pair, detail) for pair in ((low, middle), (middle, high)))
        return [*before, middle, *after]

    def _point(self, cell: Cell) -> dict[str, Any]:
        return {name: values[i] for name, values, i in zip(self.names, self.values, cell)}

    def _state(self, cell: Cell, moved: dict[str, float]) -> theory.FinalState:
        point = self._point(cell) | moved
        if (key := repr(point)) not in self.states:
            self.states[key] = theory.solve(self.model.vary(point), nodes=self.nodes)
            self.doubts |= dict.fromkeys(self.states[key].doubts)
        return self.states[key]

    def traces_along(self, axis: int, letter: str) -> dict[str, Any]:
        """As variables, in which a line that has fewer points than another ends in NaN."""
        lines = {place: points for (along, place), points in self.traces.items() if along == axis}
        if not lines:
            return {}
        table = np.full(
            (*_without(self.grid.shape, axis), max(map(len, lines.values())), len(Point._fields)), np.nan
        )
        for place, points in lines.items():
            table[place][: len(points)] = points
        value, share, is_doubtful = np.moveaxis(table, -1, 0)
        dims = (*_without(self.grid.dims, axis), f"{letter}_point")
        trace = Trace(value, share, is_doubtful == 1)
        return {Trace.variable(letter, field): (dims, values) for field, values in trace._asdict().items()}


def _without(items: tuple[Any, ...], axis: int) -> tuple[Any, ...]:
    return items[:axis] + items[axis + 1 :]


def _moved(cell: Cell, axis: int, index: int) -> Cell:
    return (*cell[:axis], index, *cell[axis + 1 :])


def _thinned(indices: list[int]) -> list[int]:
    places = np.linspace(0, len(indices) - 1, min(len(indices), _MOST_LINES))
    return [indices[round(place)] for place in places]


def _neighbours(place: Cell, shape: tuple[int, ...]) -> Iterator[Cell]:
    for axis, size in enumerate(shape):
        for i in (place[axis] - 1, place[axis] + 1):
            if 0 <= i < size:
                yield _moved(place, axis, i)
