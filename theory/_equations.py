"""The equations of the paper as it prints them: sums over degree, in JAX. Read this file first.

    B_k(q) = sum_m Binomial(m; n, q) F(m, k)                  n of the k neighbours can activate the node
    q_k    = rho0_k + (1 - rho0_k) B_k(q)                     Eq. (3), with n = k - 1
    g(q)   = sum_k (k p_k / z) q_k                            the bracket in Eq. (4)
    H(q)   = sum_k p_k [rho0_k + (1 - rho0_k) B_k(q)]         Eq. (5), with n = k
    G_i(q) = sum_j e_ij g_j(q_j)                              Eq. (6), where each row of e adds up to 1

q_i, which the paper writes with a bar, is the conditional exposure probability: the chance that a neighbour
of an inactive node in module i is active. A cascade iterates q <- G(q) from 0, and ends at the least fixed
point, where a share H_i(q_i) of module i is active.

These sums stop at a last degree, and cost its square. `_tables` computes the same sums quickly and to
infinite degree, and is tested against them.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.stats import binom
from jax.typing import ArrayLike

from ..model import Response
from ..model.internal import Module
from ._jax import JAX


class Terms(NamedTuple):
    """These arrays describe one module, degree by degree."""

    k: Array  # 0, 1, ..., the last degree
    p: Array  # the share of the nodes that has each
    rho0: Array  # the chance that such a node is a seed
    F: Array  # F[k, m], the chance that m active neighbours are enough


def B(q: ArrayLike, F: Array, n: Array) -> Array:
    """Return, by degree, the chance that a node activates if n neighbours are each active with chance q."""
    m = jnp.arange(F.shape[1])
    return (binom.pmf(m, n[:, None], q) * F).sum(axis=1)


def g(q: ArrayLike, module: Terms) -> Array:
    """Return the chance that an edge into the module finds a node that is active without its help."""
    k, p, rho0, F = module
    z = k @ p
    q_k = rho0 + (1 - rho0) * B(q, F, n=jnp.maximum(k - 1, 0))  # Eq. (3)
    return (k * p / z) @ q_k  # the bracket in Eq. (4)


def h(q: ArrayLike, module: Terms) -> Array:
    """Return the active share of one module's nodes, by Eq. (5)."""
    k, p, rho0, F = module
    return p @ (rho0 + (1 - rho0) * B(q, F, n=k))


def G(q: Array, e: Array, modules: Sequence[Terms]) -> Array:
    """Return the next q, by Eq. (6). A share e_ij of module i's edge ends leads to module j."""
    return e @ jnp.array([g(q[j], module) for j, module in enumerate(modules)])


def H(q: Array, modules: Sequence[Terms]) -> Array:
    """Return the active share of each module, by Eq. (5)."""
    return jnp.array([h(q[i], module) for i, module in enumerate(modules)])


def terms(module: Module, last: int) -> Terms:
    """Evaluate the formulas of a module's parts at the degrees up to the last."""
    k: Any = np.arange(last + 1.0)  # never traced, so a threshold can be compared exactly
    weight = module.degrees.weight(k, JAX) * (k <= module.degrees.cut)
    p = weight / weight.sum()
    rho0 = module.seeding.chance(k, p, JAX) if module.seeding else 0 * k
    return Terms(k, p, rho0, response_table(module.response, k))


def response_table(response: Response, k: Array) -> Array:
    """Return F[k, m]. No node has more active neighbours than its degree, so m stops there."""
    m = k.clip(max=k[:, None])
    return jnp.broadcast_to(response.chance(m, k[:, None], JAX), m.shape)
