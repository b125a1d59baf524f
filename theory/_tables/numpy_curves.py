"""The curves on NumPy's arrays, with the range of their slopes over an interval.

Searches ask about a different number of points at every step, and JAX would compile anew for each.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike, NDArray

from ...model.internal import Module, cached
from .._numerics import ROUNDING
from .curves import TERMS, TO_SLOPE, Pieces
from .lookup import CURVE, Stack, find_turns, many_derivatives, many_slope_ranges, many_values
from .modules import EDGE_ENDS, Numbered, Scaled, module_curve

_SAMPLES = (1 - np.cos(np.linspace(0, np.pi, 2 * TERMS, endpoint=False))) / 2  # across each piece
_TO_SAMPLED_SLOPES = TO_SLOPE @ polynomial.polyvander(2 * _SAMPLES - 1, TERMS - 1).T


class Derivatives(NamedTuple):
    """Curves and their first two derivatives in q."""

    value: NDArray
    slope: NDArray
    second: NDArray


class NumpyCurves:
    """Some modules' curves. Each method takes q in [0, 1] and, for each q, the number of its `curve`."""

    def __init__(self, modules: Sequence[Module], counting: int = EDGE_ENDS) -> None:
        self.modules = modules
        scaled = [Scaled.of(module, counting) for module in modules]
        rests, (own,) = Numbered.of([[curve.rest for curve in scaled]])
        tables = [_table(rest, counting) for rest in rests]
        pieces = [0, *accumulate(len(table.rows) for table in tables)]
        turns = [0, *accumulate(len(table.turns) for table in tables)]
        curves = []
        for (offset, factor, _), i in zip(scaled, own.tolist()):
            floor = ROUNDING.faintest * (offset + factor * tables[i].at_one > 0)
            curves.append((offset, factor, floor, pieces[i], *pieces[i : i + 2], *turns[i : i + 2]))
        self.stack = Stack(
            np.concatenate([table.rows for table in tables]),
            np.concatenate([table.turns for table in tables]),
            np.array(curves, dtype=CURVE),
        )

    def value(self, q: ArrayLike, curve: ArrayLike) -> NDArray:
        """What a cascade passes on, which is never less than `Rounding.faintest` if it is anything."""
        shape, *flat = _flattened(curve, q)
        return many_values(self.stack, *flat).reshape(shape)

    def derivatives(self, q: ArrayLike, curve: ArrayLike) -> Derivatives:
        """The smooth curve. Outside [0, 1] it goes on straight."""
        shape, *flat = _flattened(curve, q)
        return Derivatives(*many_derivatives(self.stack, *flat).reshape(3, *shape))

    def slope(self, q: ArrayLike, curve: ArrayLike) -> NDArray:
        return self.derivatives(q, curve).slope

    def slope_range(self, low: NDArray, high: NDArray, curve: NDArray) -> NDArray:
        """The least and the greatest slope of g from low to high."""
        shape, *flat = _flattened(curve, low, high)
        return many_slope_ranges(self.stack, *flat).reshape(2, *shape)

    def mesh(self) -> NDArray:
        """Values of q, ascending, that are close enough together to show every feature of these curves."""
        return _samples(np.unique(Pieces(self.stack.rows).left.clip(0, 1)).tobytes())


def _flattened(curve: ArrayLike, *places: ArrayLike) -> tuple:
    """The shape to which these broadcast, and then each as one new row, of the type that kernels take."""
    shape = np.broadcast(curve, *places).shape
    rows = [np.empty(shape, dtype=np.int32), *(np.empty(shape) for _ in places)]
    for row, values in zip(rows, (curve, *places)):
        row[...] = values
    return shape, *(row.ravel() for row in rows)


@cached(16)
def _samples(breaks: bytes) -> NDArray:
    """Across each piece, and at 1."""
    ends = np.frombuffer(breaks)
    return np.append(ends[:-1, None] + np.diff(ends)[:, None] * _SAMPLES, 1)


class _Table(NamedTuple):
    """The `rows` of its `Pieces`, its `turns`, and its value `at_one`."""

    rows: NDArray
    turns: NDArray
    at_one: float


@cached(2048)
def _table(module: Module, counting: int) -> _Table:
    pieces = module_curve(module, counting)
    at_one = float(pieces.base[-1])
    if counting != EDGE_ENDS:  # nobody asks for a range of H's slopes
        return _Table(pieces.rows, np.empty((0, 2)), at_one)
    inner = Pieces(pieces.rows[1:-1])  # the last of these holds just q = 1
    q = _samples(inner.left.tobytes())
    slopes = (inner.terms @ _TO_SAMPLED_SLOPES).ravel()[: len(q)]
    turns = np.empty((len(q), 2))
    count = find_turns(pieces.rows, q, slopes, turns)
    return _Table(pieces.rows, turns[:count].copy(), at_one)
