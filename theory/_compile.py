"""How the loops that cannot be whole-array operations are compiled: by Numba, once for all sizes of model.

JAX would compile anew for each number of modules and of cells, in every process. It differentiates for us.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from .._kernels import compiled

T = TypeVar("T")
_OPTIONS: Any = {"error_model": "numpy", "fastmath": {"contract"}}  # a * b + c rounds once, and that is all


def kernel(function: Callable[..., T]) -> Callable[..., T]:
    """Compile a function to run free of the GIL, and keep it on disk if there is anywhere to write."""
    return compiled(function, nogil=True, **_OPTIONS)


def step(function: Callable[..., T]) -> Callable[..., T]:
    """Compile a part of inner loops, where a call would cost as much as the work. It returns no array."""
    return compiled(function, borrows=True, forceinline=True, **_OPTIONS)
