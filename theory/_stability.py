"""The derivatives of G by autodiff, and what they say about a fixed point.

A fixed point is stable if the Jacobian G' has a spectral radius below 1. G' has no negative entry, so that
radius is itself an eigenvalue (Perron and Frobenius), and stability changes only where it passes 1.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial
from numpy.typing import NDArray

from ..model import ConvergenceError
from ._jax import float64
from ._numerics import TINY


class Derivatives(NamedTuple):
    """G at one state q and parameters p, with its derivatives. The second ones are along a direction v."""

    G: NDArray
    G_q: NDArray  # the Jacobian G'
    G_p: NDArray  # a column for each parameter
    Gv_q: NDArray  # the derivative of G' v in q, so that Gv_q @ v = G''(v, v)
    Gv_p: NDArray


@float64
def autodiff(G: Partial, q: NDArray, p: NDArray, v: NDArray) -> Derivatives:
    """Differentiate G(q, p) twice. Branches, folds and their stability rest on this."""
    (of_G, of_Gv), n = np.asarray(_autodiff(G, q, p, v)), len(q)
    return Derivatives(of_G[:, -1], of_G[:, :n], of_G[:, n:-1], of_Gv[:, :n], of_Gv[:, n:-1])


@jax.jit
def _autodiff(G: Partial, q: Array, p: Array, v: Array) -> Array:
    def G_and_Gv(q: Array, p: Array) -> tuple[Array, Array]:
        both = jnp.stack(jax.jvp(lambda q: G(q, p), (q,), (v,)))
        return both, both

    (by_q, by_p), values = jax.jacfwd(G_and_Gv, argnums=(0, 1), has_aux=True)(q, p)
    return jnp.concatenate([by_q, by_p, values[..., None]], axis=-1)  # one array is quicker to fetch


class NoDerivativeError(ConvergenceError):
    """The final state is marginal or unstable."""


def spectrum(jacobian: NDArray) -> NDArray:
    """The eigenvalues of one or more matrices, by falling real part. They may be complex."""
    return -np.sort(-np.linalg.eigvals(jacobian), axis=-1)


def spectral_radius(jacobian: NDArray) -> NDArray:
    return abs(np.linalg.eigvals(jacobian)).max(axis=-1)


class Mode(NamedTuple):
    """The `eigenvalue` of G' that is nearest to 1, and its right and left eigenvectors.

    The largest entry of v is 1, and w v = 1.
    """

    eigenvalue: float
    v: NDArray
    w: NDArray

    @classmethod
    def of(cls, jacobian: NDArray) -> "Mode":
        eigenvalues = np.linalg.eigvals(jacobian)
        eigenvalue = eigenvalues[abs(eigenvalues - 1).argmin()].real
        left, _, right = np.linalg.svd(jacobian - eigenvalue * np.eye(len(jacobian)))
        v = right[-1] / right[-1][abs(right[-1]).argmax()]
        return cls(eigenvalue, v, left[:, -1] / (left[:, -1] @ v or TINY))
