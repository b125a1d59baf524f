"""How the loops that cannot be whole-array operations are compiled: by Numba, once for all sizes of model.

JAX would compile anew for each number of modules and of cells, in every process. It differentiates for us.
"""

import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime.nrt import rtsys

T = TypeVar("T")
_TRIED_UP_TO = (0, 68)  # the last Numba in which the private names below are known to work
_OPTIONS: Any = {"error_model": "numpy", "fastmath": {"contract"}}  # a * b + c rounds once, and that is all
# The files whose steps, records and constants are compiled into the kernels of others.
_SHARED = """_numerics _tables/curves _tables/lookup _solvers/band _solvers/climb _solvers/leap _solvers/links
_finite/binomials"""
_SOURCES = zlib.crc32(
    b"".join((Path(__file__).parent / f"{name}.py").read_bytes() for name in _SHARED.split())
)


class _QuickCache(FunctionCache):
    """Numba imports its whole compiler before it loads a cached kernel, which needs only the run time."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except OSError:  # another process is writing it
            return None

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        """Numba notices a change only in the kernel's own file, and not in a step or a tolerance."""
        return super()._index_key(sig, codegen), _SOURCES


def kernel(function: Callable[..., T]) -> Callable[..., T]:
    """Called from Python, free of the GIL, and cached on disk if there is anywhere to write."""
    compiled = cast(Any, numba.njit)(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError):
        compiled.enable_caching()
        if numba.version_info.short <= _TRIED_UP_TO:
            compiled._cache = _QuickCache(function)
    return compiled


def step(function: Callable[..., T]) -> Callable[..., T]:
    """A part of kernels. It makes no array, and so need not count references to those that it is passed."""
    for_kernels_only = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Any, numba.njit)(forceinline=True, _nrt=False, **for_kernels_only, **_OPTIONS)(function)
