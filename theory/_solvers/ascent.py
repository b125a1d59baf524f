"""The least fixed points of many maps that preserve order. `climb` and `leap` find them, cell by cell."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import ConvergenceError, Model
from ...model.internal import heartbeat
from .._compile import kernel
from .._numerics import SOLVER
from .._tables.lookup import Stack, value_and_slope
from .._tables.modules import Numbered, modules_of
from .._tables.numpy_curves import NumpyCurves
from .band import each_is_below
from .climb import Map, climb, workspace
from .leap import leap
from .links import Links
from .stability import spectral_radius

_ONE_SIDE, _ROUNDS = np.eye(1), SOLVER.ascent_rounds


class Maps(NamedTuple):
    """A batch of cells. Each has a few `sides`: maps that are weighted sums of the G of its knots."""

    curves: NumpyCurves
    links: Links
    mixing: NDArray  # (cell, knot): the number of a matrix among the links
    curve: NDArray  # (cell, knot, module)
    sides: NDArray  # (side, knot)

    @classmethod
    def plain(cls, curves: NumpyCurves, links: Links, mixing: NDArray, curve: NDArray) -> "Maps":
        """Cells with one knot, whose G is the only side."""
        return cls(curves, links, mixing[:, None], curve[:, None], _ONE_SIDE)

    @classmethod
    def of(cls, models: Sequence[Model]) -> "Maps":
        """A plain cell for each model."""
        distinct, curve = Numbered.of(map(modules_of, models))
        links = Links.of(model.mixing_matrix for model in models)
        return cls.plain(NumpyCurves(distinct), links, np.arange(len(models)), curve)

    def take(self, cells: NDArray | slice) -> "Maps":
        return self._replace(mixing=self.mixing[cells], curve=self.curve[cells])

    def matrices(self) -> NDArray:
        """The mixing matrix of each plain cell."""
        return self.links.dense(self.mixing[:, 0])

    def G(self, q: NDArray) -> NDArray:
        """Of each plain cell."""
        passed_on = self.curves.value(q, self.curve[:, 0])[:, self.links.targets]
        return np.add.reduceat(self.links.shares[self.mixing[:, 0]] * passed_on, self.links.starts[:-1], 1)

    def spectral_radius(self, q: NDArray, among: NDArray | bool = True) -> NDArray:
        """Of G' in each plain cell, among some of the modules."""
        return spectral_radius(self.links, self.mixing[:, 0], self.curves.slope(q, self.curve[:, 0]) * among)

    def contracts(self, low: NDArray, high: NDArray) -> NDArray:
        """By cell, whether every side contracts in the whole box, which then has just one fixed point."""
        _, most = self.curves.slope_range(low[:, None], high[:, None], self.curve)
        most *= high[:, None] > 0  # what nothing reaches stays at 0, however unstable
        by_knot = self.links.shares[self.mixing] * most[..., self.links.targets]
        jacobians = np.ascontiguousarray((self.sides @ by_knot).max(axis=1))
        return each_is_below(self.links._replace(shares=jacobians), 1 - SOLVER.contracting)


class Ascent(NamedTuple):
    """Each `q` is at or below its least fixed point, and has `arrived` there or not.

    The `slopes` there are those of the first knot's curves.
    """

    q: NDArray
    slopes: NDArray
    arrived: NDArray


def ascend(
    maps: Maps,
    start: NDArray | float,
    ceiling: NDArray | float = 1.0,
    *,
    upper: NDArray | bool = False,
    follows: NDArray | bool = False,
    patience: int = 1,
) -> Ascent:
    """Climb under the smallest of each cell's sides, or under the largest where `upper` is set.

    A plain cell `follows` the one before if its G is nowhere smaller or steeper. It then starts from there.
    """
    count, _, d = maps.curve.shape
    found = Ascent(np.full((count, d), start, dtype=float), np.empty((count, d)), np.zeros(count, dtype=bool))
    cells = _Cells(
        np.ascontiguousarray(maps.mixing, dtype=np.int32),
        np.ascontiguousarray(maps.curve, dtype=np.int32),
        np.full(count, np.where(upper, -1.0, 1.0)),
        np.full((count, d), ceiling, dtype=float),
        np.full(count, follows),
    )
    shared = maps.curves.stack, maps.links, np.ascontiguousarray(maps.sides, dtype=float)
    size = max(1, SOLVER.between_heartbeats // len(maps.links.targets))
    for begin in range(0, count, size):
        some = slice(begin, begin + size)
        these, their_ascent = _Cells(*(row[some] for row in cells)), Ascent(*(row[some] for row in found))
        for _ in range(patience * (1 + d // 4)):
            heartbeat()
            if _ascend(*shared, these, their_ascent):
                break
    return found


def least_fixed_points(maps: Maps, start: NDArray, places: Sequence[str]) -> NDArray:
    """By cell, from one state that is known to lie below. `places` names the cells for an error."""
    q, _, arrived = ascend(maps, start, patience=SOLVER.ascent_patience)
    if not arrived.all():
        raise ConvergenceError(
            f"the cascade did not settle at {places[int(arrived.argmin())]}; "
            "try a range that leaves this value out"
        )
    return q


class _Cells(NamedTuple):
    """By cell, its own fields of a `Map`, and whether it `follows` the one before."""

    mixing: NDArray
    curve: NDArray
    sign: NDArray
    ceiling: NDArray
    follows: NDArray


@kernel
def _ascend(stack: Stack, links: Links, sides: NDArray, cells: _Cells, found: Ascent) -> bool:
    """Some more rounds for each cell that has not arrived. Returns whether all now have."""
    q, slopes, arrived = found
    is_linked_pair = q.shape[1] == 2 and links.width == 1
    work, on_branch, all_arrived = workspace(sides.shape[1], links), 0, True
    for cell in range(len(q)):
        if arrived[cell]:
            on_branch = 0
            continue
        G = Map(
            stack, links, cells.mixing[cell], cells.curve[cell], sides, cells.sign[cell], cells.ceiling[cell]
        )
        if cell and cells.follows[cell]:
            for i in range(q.shape[1]):
                q[cell, i] = max(q[cell, i], q[cell - 1, i])
            if on_branch and is_linked_pair and leap(G, q, slopes, cell, on_branch):
                arrived[cell], on_branch = True, on_branch + 1
                continue
        arrived[cell], on_branch = climb(G, q[cell], _ROUNDS, work), 1
        for i in range(q.shape[1]):
            _, slopes[cell, i] = value_and_slope(stack, G.curve[0, i], q[cell, i])
        all_arrived &= arrived[cell]
    return all_arrived
