"""What the Jacobian G' = e diag(g') says of a fixed point."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import ConvergenceError
from .._numerics import TINY
from .band import eigenvalues_of_two, spectral_radii
from .links import Links

_NARROW = 4  # a matrix is, if its band is so many times narrower than it
_DENSE_ENTRIES = 2**22  # of the matrices that are written out at once


class NoDerivativeError(ConvergenceError):
    """The final state is marginal or unstable."""


def spectrum(jacobian: NDArray) -> NDArray:
    """Eigenvalues, largest first. They are real, since e diag(g') is similar to a symmetric matrix."""
    if jacobian.shape[-1] == 2:  # the closed form is far quicker
        (a, c), (b, d) = jacobian.T
        return np.array(eigenvalues_of_two(a, b, c, d)).T
    return -np.sort(-np.linalg.eigvals(jacobian).real, axis=-1)


def spectral_radius(links: Links, mixing: NDArray, slopes: NDArray) -> NDArray:
    """Of e diag(slope) in each cell, where e has the number `mixing`."""
    if _NARROW * links.width < links.modules or links.modules == 2:
        return spectral_radii(links, mixing.astype(np.int32), np.ascontiguousarray(slopes))
    radii, size = np.empty(len(slopes)), max(1, _DENSE_ENTRIES // links.modules**2)
    for begin in range(0, len(slopes), size):
        cells = slice(begin, begin + size)
        radii[cells] = spectrum(links.dense(mixing[cells]) * slopes[cells, None, :])[:, 0]
    return radii.clip(0)


class NormalForm(NamedTuple):
    """The `eigenvalue` of G' nearest 1, its right and left vectors, and the `quadratic` term w G''(v, v).

    The largest entry of v is 1, and w v = 1.
    """

    eigenvalue: float
    v: NDArray
    w: NDArray
    quadratic: float

    @classmethod
    def of(cls, jacobian: NDArray, second: NDArray) -> "NormalForm":
        """From G' and the matrix e diag(g''), whose product with v^2 is G''(v, v)."""
        eigenvalues = spectrum(jacobian)
        eigenvalue = eigenvalues[abs(eigenvalues - 1).argmin()]
        left, _, right = np.linalg.svd(jacobian - eigenvalue * np.eye(len(jacobian)))
        v = right[-1] / right[-1][abs(right[-1]).argmax()]
        w = left[:, -1] / (left[:, -1] @ v or TINY)
        return cls(eigenvalue, v, w, w @ second @ v**2)
