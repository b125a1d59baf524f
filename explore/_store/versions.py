"""The versions of all that decides a result, apart from its input."""

import platform
import sys
from collections.abc import Mapping
from functools import cache
from importlib.metadata import PackageNotFoundError, version

from ... import __version__
from ...model.internal import CODE

# The libraries that compute, draw random numbers or read networks, each with the name that imports it.
_LIBRARIES = {
    **{name: name for name in ("numpy", "scipy", "pandas", "xarray", "networkx", "h5py")},
    **{name: name for name in ("jax", "jaxlib", "numba", "llvmlite", "mpmath", "sympy", "hypothesis")},
    "python-flint": "flint",
    "python-calamine": "python_calamine",
}


def versions() -> dict[str, str]:
    """Return the versions that a stored result records."""
    return {"python": platform.python_version(), "modcascade": __version__, **_library_versions()}


def software() -> dict[str, str]:
    """Return what two processes must share if their results or pieces are to be mixed."""
    return {"code": CODE, "python": "{}.{}".format(*sys.version_info), **_library_versions()}


def differences(found: Mapping[str, str], expected: Mapping[str, str]) -> str:
    """Name what differs, as in "networkx 3.7 in place of 3.6.1". The text is empty if nothing does."""
    return ", ".join(
        f"{name} {found[name]} in place of {expected[name]}"
        for name in expected
        if name in found and found[name] != expected[name]
    )


def _library_versions() -> dict[str, str]:
    """The version of each library as this process loaded it, even if another has been installed since."""
    found = {}
    for name, module in _LIBRARIES.items():
        installed = _installed(name)
        loaded = getattr(sys.modules.get(module), "__version__", installed)
        found[name] = installed if loaded == installed.partition("+")[0] else loaded  # "+cuda" is a build
    return found


@cache
def _installed(name: str) -> str:
    try:
        return version(name)
    except PackageNotFoundError:
        return "(none)"
