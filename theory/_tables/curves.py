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
# A curve that rises at all is positive for every q > 0, and that is enough to ignite a module in which a
# vanishing seed grows. Rounding can lose so small a value, so cascades pass on at least this much.
FAINTEST = 1e-100

# Two steps, because their product is ill-conditioned while each step acts on decaying coefficients.
_TO_LEGENDRE = legendre.legvander(NODES, TERMS - 1) * WEIGHTS[:, None] * (np.arange(TERMS) + 0.5)
_TO_RUNNING_MEAN = np.zeros((TERMS, TERMS))
for _n, _basis in enumerate(np.eye(TERMS)):
    _mean = polynomial.polydiv(legendre.leg2poly(legendre.legint(_basis, lbnd=-1)), [1, 1])[0]
    _TO_RUNNING_MEAN[_n, : len(_mean)] = _mean
_VALUES_AT_START = (-1.0) ** np.arange(TERMS)  # of the Legendre polynomials
_SLOPES_AT_END = np.cumsum(np.arange(TERMS))


class Pieces(NamedTuple):
    """base + (q - left) P(t), with t from -1 to 1 across a piece: exact at q = 0, and continuous."""

    rows: Array  # (..., [left, 2 / width, base, P's coefficients])

    @property
    def right(self) -> Array:
        return self.rows[..., 0] + 2 / self.rows[..., 1]

    def __call__(self, q: ArrayLike) -> Array:
        left, scale, base, *terms = (self.rows[..., i] for i in range(TERMS + 3))
        t, mean_slope = (q - left) * scale - 1, terms.pop()
        for term in reversed(terms):
            mean_slope = mean_slope * t + term
        return base + (q - left) * mean_slope


class Curves(NamedTuple):
    lefts: NDArray  # (curve, piece), padded with infinity
    rows: NDArray  # (curve, piece, a row of Pieces)

    @jax.jit
    def __call__(self, q: ArrayLike, curve: ArrayLike | None = None) -> Array:
        """Curve number `curve` at q; by default curve i at q[..., i]."""
        return self.pieces(q, curve)(q)

    def pieces(self, q: ArrayLike, curve: ArrayLike | None = None) -> Pieces:
        """Those that hold q, by binary search."""
        q, (curves, size) = jax.lax.stop_gradient(q), self.lefts.shape
        first = size * (jnp.arange(curves, dtype=jnp.int32) if curve is None else jnp.asarray(curve))

        def halve(level: Array, piece: Array) -> Array:
            middle = piece + (jnp.int32(size) >> level)
            return jnp.where(q >= jnp.ravel(self.lefts).at[middle].get(**_IN_BOUNDS), middle, piece)

        levels = jnp.int32(1), jnp.int32(size.bit_length())
        piece = jax.lax.fori_loop(*levels, halve, jnp.broadcast_to(first, jnp.shape(q)))
        return Pieces(jnp.reshape(self.rows, (-1, TERMS + 3)).at[piece].get(**_IN_BOUNDS))


_IN_BOUNDS = {"mode": "promise_in_bounds", "wrap_negative_indices": False}


def integrate(breaks: NDArray, start: float, slopes: NDArray) -> NDArray:
    """The pieces of the curve with this value at 0 and these slopes at each piece's Gauss nodes."""
    widths, series = np.diff(breaks), slopes.reshape(-1, TERMS) @ _TO_LEGENDRE
    bases = start + np.concatenate([[0], np.cumsum(widths * series[:, 0])])
    rows = np.zeros((len(breaks) + 2, TERMS + 3))
    rows[1:-2] = np.column_stack([breaks[:-1], 2 / widths, bases[:-1], series @ _TO_RUNNING_MEAN])
    # q = 1 has a piece to itself. Where it is a fixed point, rounding would blur a branch point there.
    end, slope = 1.0 if abs(bases[-1] - 1) < 1e-13 else bases[-1], series[-1].sum()
    bend = series[-1] @ _SLOPES_AT_END * 2 / widths[-1]
    rows[-2, :5] = 1, 2, end, slope + bend / 4, bend / 4
    # Straight continuations, for Newton steps that leave [0, 1].
    rows[0, 2:4] = start, series[0] @ _VALUES_AT_START
    rows[-1, :4] = np.nextafter(1, 2), 0, end, slope
    return rows


def stack(curves: Sequence[NDArray]) -> Curves:
    """Pad to a power of two, so that a new parameter value brings no new shape to compile."""
    size = max(128, 2 ** (max(map(len, curves)) - 1).bit_length())
    lefts, pieces = np.full((len(curves), size), np.inf), np.zeros((len(curves), size, TERMS + 3))
    for i, curve in enumerate(curves):
        lefts[i, : len(curve)], pieces[i, : len(curve)] = curve[:, 0], curve
    return Curves(lefts, pieces)
