"""How the loops that cannot be whole-array operations are compiled: by Numba, once for all sizes of model.

JAX would compile anew for each number of modules and of cells, in every process. It differentiates for us.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

T = TypeVar("T")
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}}  # a * b + c rounds once, and that is all


def kernel(function: Callable[..., T]) -> Callable[..., T]:
    """Called from Python, free of the GIL, and cached on disk if there is anywhere to write."""
    try:
        return cast(Any, numba.njit(nogil=True, cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(Any, numba.njit(nogil=True, **_OPTIONS)(function))


def step(function: Callable[..., T]) -> Callable[..., T]:
    """A part of kernels. It makes no array, and so need not count references to those that it is passed."""
    for_kernels_only = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Any, numba.njit(forceinline=True, _nrt=False, **for_kernels_only, **_OPTIONS)(function))
