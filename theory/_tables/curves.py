"""Piecewise polynomials in the conditional exposure probability q: the form in which solvers see g and H.

A curve is made by sampling its slope on a mesh, and integrating. The slope of B_k is elementary where B_k
itself is an incomplete beta function, and its polynomial pieces integrate exactly.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre, polynomial
from numpy.typing import NDArray

from ...model import Gaussian, Response
from ...model.internal import Step, cached
from .._numerics import SUMS

TERMS = SUMS.terms
GAUSS_NODES, GAUSS_WEIGHTS = legendre.leggauss(TERMS)  # on each piece, t runs from -1 to 1

# Two steps, because their product is ill-conditioned while each step acts on decaying coefficients.
TO_LEGENDRE = legendre.legvander(GAUSS_NODES, TERMS - 1) * GAUSS_WEIGHTS[:, None] * (np.arange(TERMS) + 0.5)
_TO_RUNNING_MEAN = np.zeros((TERMS, TERMS))
for _n, _basis in enumerate(np.eye(TERMS)):
    _mean = polynomial.polydiv(legendre.leg2poly(legendre.legint(_basis, lbnd=-1)), [1, 1])[0]
    _TO_RUNNING_MEAN[_n, : len(_mean)] = _mean
# A piece is base + (q - left) P(t), so its slope is the derivative in t of (t + 1) P(t).
TO_SLOPE = np.array([polynomial.polyder(np.convolve([1, 1], term)) for term in np.eye(TERMS)])
_VALUES_AT_START = (-1.0) ** np.arange(TERMS)  # of the Legendre polynomials
_SLOPES_AT_END = np.cumsum(np.arange(TERMS))
_CONSTANT, _LINEAR = np.eye(TERMS)[:2]  # the polynomials 1 and t
_OUTER_OCTAVES = (0.1, 0.25, 0.75)


class Pieces(NamedTuple):
    """Each piece is base + (q - left) P(t), with t = (q - left) scale - 1, so a curve is exact at q = 0.

    A piece is one row of one array, because fetching it is the cost of a solver's inner loop.
    """

    rows: Any

    @classmethod
    def of(cls, left: Any, scale: Any, base: Any, terms: Any, xp: Any = np) -> "Pieces":
        return cls(xp.concatenate([xp.stack(xp.broadcast_arrays(left, scale, base), -1), terms], axis=-1))

    @property
    def left(self) -> Any:
        return self.rows[..., 0]

    @property
    def scale(self) -> Any:
        return self.rows[..., 1]

    @property
    def base(self) -> Any:
        return self.rows[..., 2]

    @property
    def terms(self) -> Any:
        """The coefficients of P run from the constant up."""
        return self.rows[..., 3:]

    @property
    def right(self) -> Any:
        return self.left + 2 / self.scale

    def __call__(self, q: Any) -> Any:
        across = q - self.left
        return self.base + across * _horner(self.terms, across * self.scale - 1)

    def scaled(self, offset: Any, factor: Any, xp: Any = np) -> "Pieces":
        """Return `offset` + `factor` times this curve."""
        return Pieces.of(self.left, self.scale, offset + factor * self.base, factor * self.terms, xp)


def _horner(terms: Any, t: Any) -> Any:
    """Evaluate the polynomials whose coefficients are on the last axis, from the constant up."""
    *lower, total = (terms[..., power] for power in range(terms.shape[-1]))
    for term in reversed(lower):
        total = total * t + term
    return total


def left_and_scale(breaks: NDArray) -> tuple[NDArray, NDArray]:
    """Place a piece between each two breaks, and three more outside them.

    The first and the last go on straight, for Newton steps that leave [0, 1]. And q = 1 has a piece to
    itself: where it is a fixed point, rounding would blur a branch point there.
    """
    left = np.concatenate([[0], breaks, [np.nextafter(1, 2)]])
    return left, np.concatenate([[0], 2 / np.diff(breaks), [2, 0]])


def integrate(breaks: NDArray, at_zero: Any, slopes: Any, xp: Any = np) -> Pieces:
    """Make the curves that have these values at q = 0, and these slopes at the Gauss nodes of each piece."""
    widths, at_zero = np.diff(breaks), xp.asarray(at_zero)[..., None]
    series = slopes.reshape(*slopes.shape[:-1], -1, TERMS) @ TO_LEGENDRE
    at_breaks = at_zero + xp.cumsum(widths * series[..., 0], axis=-1)
    first, last = series[..., :1, :], series[..., -1:, :]
    slope_at_0, slope_at_1 = (first @ _VALUES_AT_START)[..., None], last.sum(axis=-1, keepdims=True)
    second_at_1 = (last @ _SLOPES_AT_END)[..., None] * 2 / widths[-1]
    below, above = slope_at_0 * _CONSTANT, slope_at_1 * _CONSTANT
    at_1 = above + second_at_1 / 4 * (_CONSTANT + _LINEAR)
    base = xp.concatenate([at_zero, at_zero, at_breaks, at_breaks[..., -1:]], axis=-1)
    terms = xp.concatenate([below, series @ _TO_RUNNING_MEAN, at_1, above], axis=-2)
    return Pieces.of(*left_and_scale(breaks), base, terms, xp)


def weighted_sum(parts: Sequence[tuple[float, NDArray, Pieces]], xp: Any = np) -> Pieces:
    """Add up curves on the union of their breaks. Each part is a weight, a curve's breaks, and the curve."""
    breaks = np.unique(np.concatenate([own for _, own, _ in parts]))
    across, at_zero, slopes = np.diff(breaks)[:, None] * (GAUSS_NODES + 1) / 2, 0.0, xp.zeros(())
    for weight, own, curve in parts:
        left, scale = left_and_scale(own)
        piece = left.searchsorted(breaks[:-1], "right") - 1
        t = ((breaks[:-1] - left[piece])[:, None] + across) * scale[piece, None] - 1
        at_zero += weight * curve.base[0]
        slopes = slopes + weight * _horner((curve.terms[piece] @ TO_SLOPE)[:, None], t)
    return integrate(breaks, at_zero, slopes.ravel(), xp)


class Mesh(NamedTuple):
    """A mesh holds the values of q at which slopes are sampled: the Gauss nodes between its breaks."""

    breaks: NDArray
    centre: float  # a sharp threshold, or else 0
    x: NDArray  # the nodes as q - centre, which keeps its digits close to the centre
    dq: NDArray  # their quadrature weights

    @classmethod
    def between(cls, breaks: NDArray, centre: float = 0.0) -> "Mesh":
        half = np.diff(breaks)[:, None] / 2
        x = breaks[:-1, None] - centre + half * (GAUSS_NODES + 1)
        return cls(breaks, centre, x.ravel(), (half * GAUSS_WEIGHTS).ravel())


@cached(64)
def mesh_for(response: Response, resolved_degree: int) -> Mesh:
    """Choose pieces on which B_k is a polynomial to double precision, for k up to the `resolved_degree`.

    The mesh of a sharp threshold serves every degree.
    """
    centre = 0.0
    if isinstance(response, Step):
        # B_k tends to a step at q = slope, so the pieces shrink geometrically toward it.
        centre, fine = float(response.slope), sharpness(response)
        octaves = np.concatenate([np.arange(0, 9, 0.5 / fine), np.arange(9, 47, 1 / fine)])
        if 0 < centre < 1:  # at the far ends, B_k is a high power of q or of 1 - q
            octaves = np.union1d(octaves, _OUTER_OCTAVES)
        gaps = 2.0**-octaves
        breaks = np.concatenate([centre * (1 - gaps), [centre], centre + (1 - centre) * gaps[1:], [1]])
        if fine > 1:
            breaks = np.concatenate([breaks, binomial_breaks(fine**2)])
    elif isinstance(response, Gaussian) and 1 / response.sd < math.pi * math.sqrt(resolved_degree):
        breaks = np.linspace(0, 1, 2 ** math.ceil(math.log2(max(16, 1 / response.sd))) + 1)
    else:
        breaks = binomial_breaks(resolved_degree)
    return Mesh.between(np.unique(breaks), centre)


def binomial_breaks(n: int) -> NDArray:
    """Place breaks about one standard deviation of Binomial(n, q) / n apart."""
    return np.sin(np.linspace(0, math.pi / 2, math.ceil(math.pi * math.sqrt(n)) + 9)) ** 2


@cached(64)
def sharpness(response: Step) -> int:
    """Return sqrt(c) for a count of c neighbours, which makes B_k that much steeper in both q and k."""
    k = 2**20
    return math.ceil(math.sqrt(max(1.0, abs(int(response.needed(np.array([k]))[0]) - response.slope * k))))
