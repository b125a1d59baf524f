"""The maps G and H of the tree-like theory."""

from collections.abc import Callable
from functools import wraps
from typing import NamedTuple, ParamSpec, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from numpy.typing import NDArray

from ...model import Degrees, Model, Response, Seeding
from ...model.internal import cached, pinned
from .curves import Curves, integrate, stack
from .degree_sums import degree_sum, resolution
from .kernels import mesh

P = ParamSpec("P")
T = TypeVar("T")
Module = tuple[Degrees, Response, Seeding | None]
EDGE_ENDS, NODES = 1, 0  # what a sum over degree counts: the power of k in its weights


def float64(function: Callable[P, T]) -> Callable[P, T]:
    """Run in double precision without touching JAX's global setting."""

    @wraps(function)
    def wrapped(*args: P.args, **kwargs: P.kwargs) -> T:
        with jax.enable_x64(True):
            return function(*args, **kwargs)

    return wrapped


class Equations(NamedTuple):
    """G and H of one model: a pytree, whose methods are open to `jit`, `vmap` and `jacfwd`."""

    mixing: NDArray
    transmission: Curves
    activation: Curves

    @float64
    def G(self, q: ArrayLike) -> Array:
        """Next exposure by module, G_i(q) = sum_j e_ij g_j(q_j), with the rows of e summing to 1.

        g_j is the chance that an edge into module j finds a node active without help from that edge.
        """
        return self.transmission(jnp.asarray(q, dtype=jnp.float64)) @ jnp.asarray(self.mixing).T

    @float64
    def H(self, q: ArrayLike) -> Array:
        """The share of each module's nodes that is active when its neighbours are active with chance q_i."""
        return self.activation(jnp.asarray(q, dtype=jnp.float64))


def equations(model: Model) -> Equations:
    """The model's maps G and H.

    JAX rounds the arguments of a transformation to float32 unless told otherwise, so apply your own
    `jit`, `vmap` or `jacfwd` inside `jax.enable_x64`.

    Examples
    --------
    >>> with jax.enable_x64(True):
    ...     jax.jacfwd(equations(model).G)(jnp.array([1.0, 0.2])).shape
    (2, 2)
    """
    model = pinned(model)
    return Equations(model.mixing_matrix, curves(model, EDGE_ENDS), curves(model, NODES))


def modules_of(model: Model) -> tuple[Module, ...]:
    """Each module's parts, as keys for the caches of tables."""
    model = pinned(model)
    return tuple(model.module(i) for i in range(model.modules))


def curves(model: Model, counting: int) -> Curves:
    return stacked(modules_of(model), counting)


_to_device = jax.jit(lambda tables: tables)  # `device_put` takes ten times as long to call


@cached(16)
@float64
def stacked(modules: tuple[Module, ...], counting: int) -> Curves:
    with jax.ensure_compile_time_eval():  # or a first call under the user's `jit` would cache a tracer
        return _to_device(stack([module_curve(module, counting) for module in modules]))


def seed_share(module: Module, counting: int) -> float:
    """The seeds' share of the module's nodes or edge ends."""
    law, _, seeding = module
    seeds = sum(rise * law.above(k)[counting] for k, rise in seeding.rises(law)) if seeding else 0.0
    return seeds / (law.above(-1)[counting] or 1)


@cached(2048)
def module_curve(module: Module, counting: int) -> NDArray:
    """sum_k w_k [rho0_k + (1 - rho0_k) B_k(q)], where w_k is k p_k / z for g and p_k for H."""
    law, response, seeding = module
    top, steps = resolution(law, response), seeding.rises(law) if seeding else []
    # 1 - rho0_k is a staircase in k, so the unseeded part is a combination of partial sums.
    spared = [*steps, (law.reach, 1 - sum(rise for _, rise in steps))]
    breaks = mesh(response, top).breaks
    total = np.zeros(1 + len(mesh(response, top).x))
    for share, component in law.components():
        for upto, height in spared:
            if abs(height) > 2e-16:
                total += share * height * degree_sum(component, response, counting, top, min(upto, law.reach))
    total /= law.above(-1)[counting] or 1
    return integrate(breaks, seed_share(module, counting) + total[0], total[1:])


@jax.jit
def _jet(curves: Curves, q: Array) -> Array:
    def with_slope(x: Array) -> tuple[Array, Array]:
        return jax.jvp(curves, (x,), (jnp.ones_like(x),))

    (value, slope), (_, bend) = jax.jvp(with_slope, (q,), (jnp.ones_like(q),))
    return jnp.stack([value, slope, bend])


@float64
def jet(curves: Curves, q: NDArray) -> NDArray:
    """Each curve's value and its first two derivatives by autodiff, on a new first axis.

    g_j depends on q_j alone, so one tangent gives the whole Jacobian: G' = e diag(g').
    """
    if q.ndim == 1:
        return np.asarray(_jet(curves, q))
    rows, size = q.reshape(-1, q.shape[-1]), 512  # one shape, whatever the number of points
    padded = np.resize(rows, (-(-len(rows) // size), size, q.shape[-1]))
    jets = np.concatenate([_jet(curves, chunk) for chunk in padded], axis=1)
    return jets[:, : len(rows)].reshape(3, *q.shape)


def spectrum(jacobian: NDArray) -> NDArray:
    """Eigenvalues, largest first. They are real, since e diag(g') is similar to a symmetric matrix."""
    if jacobian.shape[-1] == 2:  # the closed form is far quicker on a whole phase diagram
        (a, b), (c, d) = np.moveaxis(jacobian, (-2, -1), (0, 1))
        gap = np.sqrt(np.maximum((a - d) ** 2 + 4 * b * c, 0))
        return np.stack([a + d + gap, a + d - gap], axis=-1) / 2
    return -np.sort(-np.linalg.eigvals(jacobian).real, axis=-1)
