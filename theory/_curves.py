"""One piecewise polynomial in q for each module: the form in which JAX sees the sums over degree."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from numpy.polynomial import legendre, polynomial
from numpy.typing import NDArray

TERMS = 14
NODES, WEIGHTS = legendre.leggauss(TERMS)  # on each piece, t runs from -1 to 1

# Two steps, because their product is ill-conditioned while each step acts on decaying coefficients.
_TO_LEGENDRE = legendre.legvander(NODES, TERMS - 1) * WEIGHTS[:, None] * (np.arange(TERMS) + 0.5)
_TO_RUNNING_MEAN = np.zeros((TERMS, TERMS))
for _n, _basis in enumerate(np.eye(TERMS)):
    _mean = polynomial.polydiv(legendre.leg2poly(legendre.legint(_basis, lbnd=-1)), [1, 1])[0]
    _TO_RUNNING_MEAN[_n, : len(_mean)] = _mean


class Curves(NamedTuple):
    """On each piece a curve is base + (q - left) P(t), so it is exact at q = 0 and continuous."""

    lefts: NDArray  # (curve, piece), padded with infinity
    pieces: NDArray  # (curve, piece, [left, 2 / width, base, P's coefficients])

    @jax.jit
    def __call__(self, q: ArrayLike, curve: ArrayLike | None = None) -> Array:
        """Curve number `curve` at q; by default curve i at q[..., i]."""
        curves, size = self.lefts.shape
        first = size * (jnp.arange(curves, dtype=jnp.int32) if curve is None else jnp.asarray(curve))

        def halve(level: Array, piece: Array) -> Array:
            middle = piece + (jnp.int32(size) >> level)
            return jnp.where(q >= jnp.ravel(self.lefts).at[middle].get(**_IN_BOUNDS), middle, piece)

        levels = jnp.int32(1), jnp.int32(size.bit_length())
        piece = jax.lax.fori_loop(*levels, halve, jnp.broadcast_to(first, jnp.shape(q)))
        rows = jnp.reshape(self.pieces, (-1, TERMS + 3)).at[piece].get(**_IN_BOUNDS)
        left, scale, base, *terms = (rows[..., i] for i in range(TERMS + 3))
        t, mean_slope = (q - left) * scale - 1, terms.pop()
        for term in reversed(terms):
            mean_slope = mean_slope * t + term
        return base + (q - left) * mean_slope


_IN_BOUNDS = {"mode": "promise_in_bounds", "wrap_negative_indices": False}


def integrate(breaks: NDArray, start: float, slopes: NDArray) -> NDArray:
    """The pieces of the curve with this value at 0 and these slopes at each piece's Gauss nodes."""
    widths, series = np.diff(breaks), slopes.reshape(-1, TERMS) @ _TO_LEGENDRE
    bases = start + np.concatenate([[0], np.cumsum(widths * series[:, 0])])
    pieces = np.zeros((len(breaks) + 1, TERMS + 3))
    pieces[1:-1] = np.column_stack([breaks[:-1], 2 / widths, bases[:-1], series @ _TO_RUNNING_MEAN])
    # Straight continuations, for Newton steps that leave [0, 1].
    pieces[0, 2:4] = start, legendre.legval(-1, series[0])
    pieces[-1, :4] = np.nextafter(1, 2), 0, bases[-1], series[-1].sum()
    return pieces


def stack(curves: Sequence[NDArray]) -> Curves:
    """Pad to a power of two, so that a new parameter value brings no new shape to compile."""
    size = max(128, 2 ** (max(map(len, curves)) - 1).bit_length())
    lefts, pieces = np.full((len(curves), size), np.inf), np.zeros((len(curves), size, TERMS + 3))
    for i, curve in enumerate(curves):
        lefts[i, : len(curve)], pieces[i, : len(curve)] = curve[:, 0], curve
    return Curves(lefts, pieces)
