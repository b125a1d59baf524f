"""Modules that symmetry keeps equal, and that can therefore share one unknown."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._numerics import ROUNDING

_FEW_MODULES = 16  # whose classes are quickly found without a short cut


class Classes(NamedTuple):
    """The class `of_module` each, and the `first` module of each class."""

    of_module: NDArray
    first: NDArray

    @classmethod
    def alike(cls, parts: NDArray, mixing: NDArray, q: NDArray | None = None) -> "Classes":
        """Modules with the same number in `parts`, the same q, and the same links to every class."""
        level = np.zeros(len(parts), dtype=int) if q is None else _clusters(q, ROUNDING.same_q)
        numbers: dict[object, int] = {}
        classes = np.array([numbers.setdefault(key, len(numbers)) for key in zip(parts, level)])
        while True:
            classes = _split_quickly(classes, mixing)
            links = _clusters(mixing @ np.eye(classes.max() + 1)[classes], ROUNDING.same_links)
            refined = np.unique(np.column_stack([classes, links]), axis=0, return_inverse=True)[1].ravel()
            if refined.max() == classes.max():
                return cls(refined, np.unique(refined, return_index=True)[1])
            classes = refined

    @property
    def size(self) -> int:
        return len(self.first)

    def merged(self, matrix: NDArray) -> NDArray:
        """A matrix by module, such as e_ij, as it acts on states that are given by class."""
        return matrix[self.first] @ (self.of_module[:, None] == np.arange(self.size))


def _split_quickly(classes: NDArray, mixing: NDArray) -> NDArray:
    """By one weighted sum of a module's links to all classes. On a ring each round splits off just one."""
    weights = np.sqrt(np.arange(len(classes)) + np.pi) % 1  # any will do that seldom give equal sums
    while len(classes) > _FEW_MODULES:
        sums = _clusters(mixing @ weights[classes], ROUNDING.same_links)
        refined = np.unique(classes * len(classes) + sums, return_inverse=True)[1]
        if refined.max() == classes.max():
            break
        classes = refined
    return classes


def _clusters(values: NDArray, gap: float) -> NDArray:
    """The same label for values that are equal up to rounding."""
    ordered = np.sort(values, axis=None)
    return np.searchsorted(ordered[1:][np.diff(ordered) > gap], values, side="right")
