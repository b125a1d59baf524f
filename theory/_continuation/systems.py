"""A model with one or two parameters set free, and the equations of its fixed points and folds."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Fractional, InputError, Model, Seeding, SitePercolation
from ...model.internal import Mixing
from .._continuation.arclength import Point
from .._tables.curves import Curves
from .._tables.modules import EDGE_ENDS, curves, jet, modules_of, spectrum

Range = Sequence[float]
MARGINAL = 1e-11  # a slope or a spectral radius this close to 1 is 1, for all that the tables can tell


def is_whole(model: Model, name: str) -> bool:
    values = [getattr(model.part(place), place.key) for place in model.locate(name)]
    return not all(isinstance(value, float) for value in values)


def is_stepwise(model: Model, name: str) -> bool:
    """Whether G is piecewise constant in a parameter: a whole number, or a sharp threshold."""
    parts = [model.part(place) for place in model.locate(name)]
    return is_whole(model, name) or any(isinstance(part, Fractional) for part in parts)


def is_straight(model: Model, name: str) -> bool:
    """Whether G and G' at each q move one way only with a smooth parameter, and so lie between their ends."""
    parts = [model.part(place) for place in model.locate(name)]
    return all(isinstance(part, Mixing | Seeding | SitePercolation) for part in parts)


def checked_range(model: Model, name: str, between: Range) -> tuple[float, float]:
    model.locate(name)
    if len(between) != 2 or not -math.inf < between[0] < between[1] < math.inf:
        raise InputError(
            f"between = {list(between)} should be the lowest and the highest {name}, in that order"
        )
    for end in between:
        model.vary({name: end})
    return float(between[0]), float(between[1])


class Family:
    """The models in a box of parameter values, addressed by coordinates s in [0, 1]."""

    def __init__(self, model: Model, names: Sequence[str], ranges: Sequence[Range]) -> None:
        self.base, self.names = model, list(names)
        self.low, self.high = np.transpose([checked_range(model, *pair) for pair in zip(names, ranges)])
        self.at = self._at
        if model.mixing and self.names == [model.mixing.parameter]:
            # Only e moves, and along a straight line.
            (first, transmission), (last, _) = self._at(0), self._at(1)
            self.at = lambda *s: (first + s[0] * (last - first), transmission)

    def values(self, s: NDArray) -> NDArray:
        return (self.low + s * (self.high - self.low)).clip(self.low, self.high)

    def model(self, s: NDArray) -> Model:
        return self.base.vary(dict(zip(self.names, self.values(s))))

    def _at(self, *s: float) -> tuple[NDArray, Curves]:
        model = self.model(np.array(s))
        return model.mixing_matrix, curves(model, EDGE_ENDS)


class Fold(NamedTuple):
    """The eigenvalue of G' nearest 1, its right and left vectors (w v = 1), and the bend w G''(v, v)."""

    eigenvalue: float
    v: NDArray
    w: NDArray
    bend: float

    @classmethod
    def of(cls, jacobian: NDArray, second: NDArray) -> "Fold":
        """From G' and the matrix e diag(g''), whose product with v^2 is G''(v, v)."""
        eigenvalues = spectrum(jacobian)
        eigenvalue = eigenvalues[abs(eigenvalues - 1).argmin()]
        left, _, right = np.linalg.svd(jacobian - eigenvalue * np.eye(len(jacobian)))
        v = right[-1] / right[-1][abs(right[-1]).argmax()]
        w = left[:, -1] / (left[:, -1] @ v or 1e-300)
        return cls(eigenvalue, v, w, w @ second @ v**2)


class FixedPoints:
    """G(q) - q = 0 in a family, with one unknown for each class of modules that symmetry keeps equal.

    Working in classes stops rounding from pushing a symmetric branch onto the ones that split off from it.
    """

    def __init__(self, family: Family, q: NDArray) -> None:
        self.family = family
        probe = np.full(len(family.names), 1 / math.e)  # any unremarkable values have the family's symmetry
        self.classes = alike(family.model(probe), q)
        self.first = np.unique(self.classes, return_index=True)[1]
        self.size = len(self.first)
        self.spread = np.eye(self.size)[self.classes]
        # A marginal class that no other reaches would make every point singular, so it is held where it is.
        mixing, transmission = family.at(*probe)
        g, slope, _ = jet(transmission, q)
        is_closed = ~(mixing * (self.classes[:, None] != self.classes)).any(axis=1)
        self.held = is_closed & (abs(g - q) < MARGINAL) & (abs(slope - 1) < MARGINAL)
        self.held_jet = np.array([q, np.zeros_like(q), np.zeros_like(q)])  # g = q, with no slope or bend

    def coordinates(self, q: NDArray, s: NDArray) -> NDArray:
        return np.concatenate([q[self.first], s])

    def unpack(self, x: NDArray) -> NDArray:
        """q for every module, followed by s."""
        return np.concatenate([x[self.classes], x[self.size :]])

    def derivatives(self, y: NDArray, s: NDArray) -> tuple[NDArray, NDArray, NDArray, NDArray]:
        """G, G' and e diag(g'') by class, and G' by module."""
        mixing, transmission = self.family.at(*s)
        g, slope, bend = np.where(self.held, self.held_jet, jet(transmission, y[self.classes]))
        rows = mixing[self.first]
        return rows @ g, rows * slope @ self.spread, rows * bend @ self.spread, mixing * slope

    def fold(self, point: Point) -> Fold:
        return Fold.of(*self.derivatives(point.x[: self.size], point.x[self.size :].clip(0, 1))[1:3])

    def __call__(self, x: NDArray) -> Point:
        """With two parameters free, the fold condition (an eigenvalue of 1) is one more equation."""
        y, s = x[: self.size], x[self.size :].clip(0, 1)
        G, jacobian, second, full = self.derivatives(y, s)
        residual, by_state = G - y, jacobian - np.eye(self.size)
        fold = Fold.of(jacobian, second) if len(s) == 2 else None
        if fold:
            residual = np.append(residual, fold.eigenvalue - 1)
            by_state = np.vstack([by_state, fold.w @ second * fold.v])
        by_parameter = []
        for axis, unit in enumerate(np.eye(len(s))):
            # These differences only steer Newton's method; they do not limit its accuracy.
            h = -1e-6 if s[axis] > 0.5 else 1e-6 * max(s[axis], 1e-3)
            moved, moved_jacobian, *_ = self.derivatives(y, s + h * unit)
            change = np.append(moved - G, [fold.w @ (moved_jacobian - jacobian) @ fold.v] if fold else [])
            by_parameter.append(change / h)
        residual += (x[self.size :] - s) @ by_parameter  # no model exists past the range, so go on straight
        return Point(x, residual, np.column_stack([by_state, *by_parameter]), spectrum(full))


def alike(model: Model, q: NDArray | None = None) -> NDArray:
    """A class number for each module: the same parts, the same q, and the same links to every class."""
    level = np.zeros(model.modules) if q is None else _clusters(q)
    numbers: dict[object, int] = {}
    classes = np.array([numbers.setdefault(key, len(numbers)) for key in zip(modules_of(model), level)])
    mixing = model.mixing_matrix
    while True:
        links = _clusters(mixing @ np.eye(classes.max() + 1)[classes], 1e-13)
        refined = np.unique(np.column_stack([classes, links]), axis=0, return_inverse=True)[1].ravel()
        if refined.max() == classes.max():
            return refined
        classes = refined


def _clusters(values: NDArray, gap: float = 1e-8) -> NDArray:
    """The same label for values that are equal up to rounding."""
    ordered = np.sort(values, axis=None)
    return np.searchsorted(ordered[1:][np.diff(ordered) > gap], values, side="right")
