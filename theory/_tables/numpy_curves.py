"""The curves in NumPy, with the range of their slopes over an interval.

Searches ask about a different number of points at every step, and JAX would compile anew for each.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import NDArray

from ...model.internal import Module, cached
from .._numerics import ROUNDING
from .curves import TERMS, Pieces, horner
from .modules import EDGE_ENDS, module_curve

SAMPLES = (1 - np.cos(np.linspace(0, np.pi, 2 * TERMS, endpoint=False))) / 2  # across each piece
_ZOOM, _ZOOMS = np.linspace(0, 1, 33), 4  # each zoom on a turning point is 16 times closer
# A piece is base + (q - left) P(t), so its slope is the derivative in t of (t + 1) P(t).
TO_SLOPE = np.array([polynomial.polyder(np.convolve([1, 1], term)) for term in np.eye(TERMS)])
_TO_SECOND = polynomial.polyder(TO_SLOPE, axis=1)


class Turns(NamedTuple):
    """The `places` where a slope has a peak or a trough, and the `slopes` there."""

    places: NDArray
    slopes: NDArray


class NumpyCurves:
    """Some modules' curves. Each method takes q in [0, 1] and, for each q, the number of its `curve`."""

    def __init__(self, modules: Sequence[Module], counting: int = EDGE_ENDS) -> None:
        tables = [module_curve(module, counting) for module in modules]
        self._modules, self._counting = modules, counting
        self._rows = np.concatenate([table.rows for table in tables])
        self._lefts = _keys([table.left for table in tables])
        self._floor = np.array([ROUNDING.faintest * (table.base[-1] > 0) for table in tables])
        self._turns: Turns | None = None

    def _pieces(self, q: NDArray, curve: NDArray | int) -> Pieces:
        return Pieces(self._rows[self._lefts.searchsorted(curve + 1j * q, side="right") - 1])

    def value(self, q: NDArray, curve: NDArray | int) -> NDArray:
        return np.maximum(self._pieces(q, curve)(q), self._floor[curve] * (q > 0))

    def slope(self, q: NDArray, curve: NDArray | int) -> NDArray:
        return _derivative(self._pieces(q, curve), q, TO_SLOPE)

    def second_derivative(self, q: NDArray, curve: NDArray | int) -> NDArray:
        pieces = self._pieces(q, curve)
        return pieces.scale * _derivative(pieces, q, _TO_SECOND)

    def slope_range(self, low: NDArray, high: NDArray, curve: NDArray) -> tuple[NDArray, NDArray]:
        """The least and the greatest slope from low to high: each is at an end, or where the slope turns."""
        if self._turns is None:
            places, slopes = zip(*(_turning_points(module, self._counting) for module in self._modules))
            self._turns = Turns(_keys(places), np.concatenate(slopes))
        ends = np.stack([low, high])
        at_ends = self.slope(ends, curve)
        least, most = at_ends.min(axis=0), at_ends.max(axis=0)
        first, last = self._turns.places.searchsorted(curve + 1j * ends)
        for turn in range((last - first).max(initial=0)):
            inside = first + turn < last
            slope = self._turns.slopes[first[inside] + turn]
            least[inside], most[inside] = np.minimum(least[inside], slope), np.maximum(most[inside], slope)
        return least.clip(0), most.clip(0)

    def mesh(self) -> NDArray:
        """Values of q, ascending, that are close enough together to show every feature of these curves."""
        return _samples(Pieces(self._rows).left)


def _keys(places: Sequence[NDArray]) -> NDArray:
    """(curve, q) as complex numbers, which sort by curve and then by q: one search serves all curves."""
    return np.concatenate([curve + 1j * q for curve, q in enumerate(places)])


def _samples(lefts: NDArray) -> NDArray:
    breaks = np.unique(lefts.clip(0, 1))
    return np.unique(np.append(breaks[:-1, None] + np.diff(breaks)[:, None] * SAMPLES, 1))


def _derivative(pieces: Pieces, q: NDArray, of_terms: NDArray) -> NDArray:
    t = (q - pieces.left) * pieces.scale - 1
    return horner(pieces.terms @ of_terms, t)


@cached(2048)
def _turning_points(module: Module, counting: int) -> Turns:
    curve = module_curve(module, counting)

    def slope(q: NDArray) -> NDArray:
        return _derivative(Pieces(curve.rows[curve.left.searchsorted(q, side="right") - 1]), q, TO_SLOPE)

    q = _samples(curve.left)
    change = np.sign(np.diff(slope(q).round(ROUNDING.flat_digits)))
    steps = np.flatnonzero(change)
    turns = np.flatnonzero(np.diff(change[steps]))
    low, high, upward = q[steps[turns]], q[steps[turns + 1] + 1], change[steps[turns], None]
    for _ in range(_ZOOMS):
        best = (upward * slope(low[:, None] + (high - low)[:, None] * _ZOOM)).argmax(axis=1)
        low, high = (low + (high - low) * _ZOOM.take(best + side, mode="clip") for side in (-1, 1))
    places = np.sort((low + high) / 2)
    return Turns(places, slope(places))
