"""The `xp` that a part's formula is given, so that one formula serves NumPy here and JAX in `theory`."""

import math
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np
import scipy.special

HALVINGS = 60  # of a bracket's logarithm: enough to go from 1e20 down to rounding


class Functions:
    """The functions of NumPy and of `scipy.special` under one name, or their counterparts in JAX.

    `root(f, low, high)` is where a rising function passes 0, between two positive numbers.
    """

    def __init__(self, arrays: ModuleType, special: ModuleType, **own: Callable[..., Any]) -> None:
        self._arrays, self._special = arrays, special
        vars(self).update(own)

    def __getattr__(self, name: str) -> Any:
        function = getattr(self._arrays if hasattr(self._arrays, name) else self._special, name)
        setattr(self, name, function)  # so that it is looked for only once
        return function


def _bisect(rising: Callable[[float], float], low: float, high: float) -> float:
    """Find a root by bisecting its logarithm, which spares `solve` the import of scipy.optimize."""
    for _ in range(HALVINGS):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if rising(middle) < 0 else (low, middle)
    return high


NUMPY = Functions(np, scipy.special, root=_bisect)
