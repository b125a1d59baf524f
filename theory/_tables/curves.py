"""One piecewise polynomial in q for each module: the form in which solvers see the sums over degree."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre, polynomial
from numpy.typing import NDArray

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


class Pieces(NamedTuple):
    """base + (q - left) P(t), with t = (q - left) scale - 1: exact at q = 0, and continuous.

    A piece is one row of one array, because fetching it is the cost of a solver's inner loop.
    """

    rows: Any

    @classmethod
    def of(cls, frame: "Frame", polynomials: "Polynomials", xp: Any = np) -> "Pieces":
        (left, scale), (base, terms) = frame, polynomials
        return cls(xp.concatenate([left[..., None], scale[..., None], base[..., None], terms], axis=-1))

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
        """P's coefficients, from the constant up."""
        return self.rows[..., 3:]

    @property
    def right(self) -> Any:
        return self.left + 2 / self.scale

    def __call__(self, q: Any) -> Any:
        across = q - self.left
        return self.base + across * _horner(self.terms, across * self.scale - 1)


def _horner(terms: Any, t: Any) -> Any:
    """The polynomials whose coefficients are on the last axis, from the constant up."""
    *lower, total = (terms[..., power] for power in range(terms.shape[-1]))
    for term in reversed(lower):
        total = total * t + term
    return total


class Frame(NamedTuple):
    """Where the pieces of a curve lie. Three more stand outside the breaks.

    The first and the last go on straight, for Newton steps that leave [0, 1]. And q = 1 has a piece to
    itself: where it is a fixed point, rounding would blur a branch point there.
    """

    left: Any
    scale: Any

    @classmethod
    def between(cls, breaks: NDArray) -> "Frame":
        left = np.concatenate([[0], breaks, [np.nextafter(1, 2)]])
        return cls(left, np.concatenate([[0], 2 / np.diff(breaks), [2, 0]]))

    def blank(self) -> Pieces:
        return Pieces.of(self, Polynomials(np.zeros(len(self.left)), np.zeros((len(self.left), TERMS))))


class Polynomials(NamedTuple):
    """The part of `Pieces` that is linear in the curve."""

    base: Any
    terms: Any


def integrate(breaks: Any, start: Any, slopes: Any, xp: Any = np) -> Polynomials:
    """The curves with these values at 0, and these slopes at the Gauss nodes between the breaks."""
    widths, start = xp.diff(breaks), xp.asarray(start)[..., None]
    series = slopes.reshape(*slopes.shape[:-1], -1, TERMS) @ TO_LEGENDRE
    at_breaks = start + xp.cumsum(widths * series[..., 0], axis=-1)
    first, last = series[..., :1, :], series[..., -1:, :]
    slope_at_0, slope_at_1 = (first @ _VALUES_AT_START)[..., None], last.sum(axis=-1, keepdims=True)
    second_at_1 = (last @ _SLOPES_AT_END)[..., None] * 2 / widths[-1]
    below, above = slope_at_0 * _CONSTANT, slope_at_1 * _CONSTANT
    at_1 = above + second_at_1 / 4 * (_CONSTANT + _LINEAR)
    return Polynomials(
        base=xp.concatenate([start, start, at_breaks, at_breaks[..., -1:]], axis=-1),
        terms=xp.concatenate([below, series @ _TO_RUNNING_MEAN, at_1, above], axis=-2),
    )


def mixed(
    shares: Sequence[float], frames: Sequence[Frame], curves: Sequence[Any], xp: Any = np
) -> tuple[Frame, Polynomials]:
    """A weighted sum of curves, which are `Pieces` or `Polynomials`, on the breaks of all their frames."""
    breaks = np.unique(np.concatenate([frame.left[1:-1] for frame in frames]))
    across, start, slopes = np.diff(breaks)[:, None] * (GAUSS_NODES + 1) / 2, 0.0, xp.zeros(())
    for share, (left, scale), curve in zip(shares, frames, curves):
        piece = left.searchsorted(breaks[:-1], "right") - 1
        t = ((breaks[:-1] - left[piece])[:, None] + across) * scale[piece, None] - 1
        start += share * curve.base[0]
        slopes = slopes + share * _horner((curve.terms[piece] @ TO_SLOPE)[:, None], t)
    return Frame.between(breaks), integrate(breaks, start, slopes.ravel(), xp)
