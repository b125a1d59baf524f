"""The curves on JAX's arrays, which it can trace and differentiate in q."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from numpy.typing import NDArray

from ...model import Model
from ...model.internal import Module, cached
from .._jax import float64, on_device, with_slope
from .curves import Pieces
from .modules import EDGE_ENDS, NODES, module_curve, modules_of

_IN_BOUNDS = {"mode": "promise_in_bounds", "wrap_negative_indices": False}


class Curves(NamedTuple):
    """The pieces of several curves."""

    lefts: Any  # (curve, piece), padded with infinity
    rows: Any  # (curve, piece, a row of Pieces)

    @jax.jit
    def __call__(self, q: ArrayLike) -> Array:
        """Curve i at q[..., i]."""
        return self.pieces(q)(q)

    def pieces(self, q: ArrayLike) -> Pieces:
        """Those that hold q, by binary search."""
        q, (curves, size) = jax.lax.stop_gradient(q), self.lefts.shape
        first = size * jnp.arange(curves, dtype=jnp.int32)

        def halve(level: Array, piece: Array) -> Array:
            middle = piece + (jnp.int32(size) >> level)
            return jnp.where(q >= jnp.ravel(self.lefts).at[middle].get(**_IN_BOUNDS), middle, piece)

        levels = jnp.int32(1), jnp.int32(size.bit_length())
        piece = jax.lax.fori_loop(*levels, halve, jnp.broadcast_to(first, jnp.shape(q)))
        return Pieces(jnp.reshape(self.rows, (curves * size, -1)).at[piece].get(**_IN_BOUNDS))


def stack(curves: Sequence[Pieces]) -> Curves:
    """Pad to a power of two, so that a new parameter value brings no new shape to compile."""
    size = max(128, 2 ** (max(len(curve.rows) for curve in curves) - 1).bit_length())
    lefts = np.full((len(curves), size), np.inf)
    rows = np.zeros((*lefts.shape, curves[0].rows.shape[-1]))
    for i, curve in enumerate(curves):
        lefts[i, : len(curve.rows)], rows[i, : len(curve.rows)] = curve.left, curve.rows
    return Curves(lefts, rows)


class Tables(NamedTuple):
    """G(q) = mixing @ transmission(q), and H(q) = activation(q)."""

    mixing: Any
    transmission: Curves
    activation: Curves


def tables(model: Model) -> Tables:
    modules = modules_of(model)
    return Tables(model.mixing_matrix, _stacked(modules, EDGE_ENDS), _stacked(modules, NODES))


@cached(16)
def _stacked(modules: tuple[Module, ...], counting: int) -> Curves:
    return on_device(stack([module_curve(module, counting) for module in modules]))


@float64
def autodiff_jacobian(model: Model, q: NDArray) -> NDArray:
    """G' as JAX finds it. g_j depends on q_j alone, so one tangent gives all of it: G' = e diag(g')."""
    mixing, transmission, _ = tables(model)
    return mixing * np.asarray(_slopes(transmission, q))


@jax.jit
def _slopes(curves: Curves, q: Array) -> Array:
    return with_slope(curves, q)[1]
