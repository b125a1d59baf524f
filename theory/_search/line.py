"""Bounds on the final state over whole intervals of a parameter.

Over an interval, G lies between the smaller and the larger of its values at the two ends. Both of those maps
preserve order, so their least fixed points enclose every final state in between.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...model import ConvergenceError, Model
from .._continuation.systems import alike, is_stepwise, is_straight
from .._solvers.ascent import Maps, ascend
from .._tables.modules import Module, modules_of
from .._tables.numpy_curves import Ranges

RESOLUTION = 1e-4  # the smallest jump of q that a search is sure to find
MOST_CELLS = 4096  # at one depth of a search; more are left undecided
_FIRST_CELLS = 16
_NARROWEST = 1e-12  # cell, as a share of the highest value: rounding in G blurs a fold by nearly as much
_INDISTINCT = 1e-10  # likewise: transitions closer than this count as one
_ROUNDS = 150  # of an ascent, and as many again for every four modules that a cascade may have to cross
_BATCH = 2**21  # matrix entries
_BULGE = 0.02  # the relative distance of g from its chord in the parameter, up to which a parabola will do
_PROBES = np.concatenate([np.geomspace(1e-6, 0.02, 10), np.linspace(0.04, 1, 49)])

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


class Line:
    """A model along a range of one parameter. Modules that symmetry keeps equal share one unknown."""

    def __init__(self, model: Model, name: str, low: float, high: float) -> None:
        self.base, self.name, self.low, self.high = model, name, low, high
        self.indistinct = _INDISTINCT * high
        if is_stepwise(model, name):
            self.classes = np.arange(model.modules)
        else:  # any unremarkable value has the symmetry of the whole line
            self.classes = alike(self.model(low + (high - low) / math.e))
        self.first = np.unique(self.classes, return_index=True)[1]
        self.size = len(self.first)
        self.sides = _STRAIGHT if is_straight(model, name) else CURVED
        self._only_mixing = model.locate(name)[0][0] == "mixing"
        self._rounds = _ROUNDS * (1 + self.size // 4)

    def model(self, value: float) -> Model:
        return self.base.vary({self.name: float(value)})

    def mixing(self, model: Model) -> NDArray:
        """e_ij by class."""
        return model.mixing_matrix[self.first] @ np.eye(self.size)[self.classes]

    def maps(self, knots: NDArray, sides: NDArray) -> Maps:
        """A cell for each row of parameter values."""
        values, place = np.unique(knots, return_inverse=True)
        numbers: dict[Module, int] = {}
        models = [self.model(value) for value in ((self.low, self.high) if self._only_mixing else values)]
        mixing = np.array([self.mixing(model) for model in models])
        curve = np.array(
            [
                [numbers.setdefault(modules[i], len(numbers)) for i in self.first]
                for modules in map(modules_of, models)
            ]
        )
        if self._only_mixing:  # e moves along a straight line
            share = ((values - self.low) / (self.high - self.low))[:, None, None]
            mixing, curve = (1 - share) * mixing[0] + share * mixing[1], curve[:1].repeat(len(values), 0)
        return Maps(Ranges(list(numbers)), mixing[place], curve[place], sides)

    def at(self, values: Sequence[float] | NDArray) -> Maps:
        """A cell for each single value."""
        return self.maps(np.reshape(values, (-1, 1)), np.eye(1))

    def knots(self, cells: Cells) -> NDArray:
        return np.linspace(cells.left, cells.right, self.sides.shape[1]).T

    def first_cells(self) -> Cells:
        """The whole range, cut finely enough for the sides of each cell to bound G."""
        nothing = np.zeros((1, self.size))
        cells = Cells(np.array([self.low]), np.array([self.high]), nothing, nothing + 1).split(_FIRST_CELLS)
        done = []
        while self.sides is CURVED and (bent := self._is_bent(cells) & ~self.is_narrowest(cells)).any():
            done.append(cells.take(~bent))
            cells = cells.take(bent).split(2)
        return Cells.joined([*done, cells])

    def _is_bent(self, cells: Cells) -> NDArray:
        maps = self.maps(self.knots(cells), self.sides)
        left, middle, right = maps.curves.value(_PROBES, maps.curve[..., None]).swapaxes(0, 1)
        return (abs(middle - (left + right) / 2) > _BULGE * (middle + _PROBES)).any(axis=(1, 2))

    def is_narrowest(self, cells: Cells) -> NDArray:
        # Closer to 0, a coupling or a seed would drown in the rounding of G.
        return (cells.right - cells.left <= _NARROWEST * self.high) | (cells.right <= self.indistinct)

    def split(self, cells: Cells) -> Cells:
        """In two or, where new values need no new tables and so cost next to nothing, in eight."""
        return cells.split(8 if self._only_mixing and len(cells.left) * self.size**2 <= 1024 else 2)

    def enclose(self, cells: Cells) -> Enclosure:
        size = max(1, _BATCH // (6 * self.size**2))
        batches = [self._enclose(cells.take(slice(i, i + size))) for i in range(0, len(cells.left), size)]
        tight, contracts = zip(*batches)
        return Enclosure(Cells.joined(tight), np.concatenate(contracts))

    def _enclose(self, cells: Cells) -> Enclosure:
        maps, count = self.maps(self.knots(cells), self.sides), len(cells.left)
        twice, upper = np.tile(np.arange(count), 2), np.repeat([False, True], count)
        start = cells.low[twice]
        q, arrived = ascend(maps.take(twice), start, np.ones_like(start), self._rounds, upper)
        # Any iterate is a lower bound, but only a fixed point is an upper one.
        low, high = q[~upper], np.where(arrived[upper, None], q[upper], cells.high)
        high = np.maximum(low, high)
        return Enclosure(cells._replace(low=low, high=high), maps.contracts(low, high))

    def final_states(self, values: Sequence[float] | NDArray, start: NDArray) -> NDArray:
        """q by class at each value, from a state that is known to lie below."""
        start = np.tile(start, (len(values), 1))
        q, arrived = ascend(self.at(values), start, np.ones_like(start), 20 * self._rounds)
        if not arrived.all():
            raise ConvergenceError(
                f"the cascade did not settle at {self.name} = {values[int(arrived.argmin())]:.12g}; "
                "try a range that leaves this value out"
            )
        return q
