"""B_k' for a sharp threshold: the beta density q^(m-1) (1-q)^(n-m), where m = slope * k + offset.

Far from the threshold a high degree's density is nothing, and close to it one polynomial holds it. So a block
of degrees is sampled on a `Window` of a few pieces, and only the sum over the block is put on the whole mesh.
"""

import math
from decimal import Context, Decimal
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from ...model.internal import Step, cached
from .._compile import kernel, step
from .._numerics import ROUNDING, SUMS
from .curves import GAUSS_NODES, GAUSS_WEIGHTS, TERMS, TO_LEGENDRE
from .meshes import Sampled, mesh

_TO_POWERS = np.array([np.pad(legendre.leg2poly(one), (0, TERMS - 1 - n)) for n, one in enumerate(np.eye(TERMS))])
_LEAST_LOGARITHM, _ROUNDER = ROUNDING.least_logarithm, 1.5 * 2**52  # adding it rounds to a whole number
_LOG_2, _LOG_2_HEAD = math.log(2), 355 / 512  # a multiple of the head is exact
_LOG_2_REST = float(Decimal(2).ln(Context(prec=40)) - Decimal(_LOG_2_HEAD))
_EXP_SERIES = np.array([1 / math.factorial(power) for power in reversed(range(TERMS))])


class Window(NamedTuple):
    """The pieces from `first` to `end`, without those from `inner` to `outer`, which lie round the centre.

    Two cores stand for those, one on either side of the break number `centre`. They come last.
    """

    first: int
    inner: int
    centre: int
    outer: int
    end: int


class Densities(NamedTuple):
    """A row for each class, with one parent and not normalised; at the points of the `window`."""

    window: Window
    values: NDArray
    rest: NDArray  # 1 - q
    dq: NDArray


class StepCurves(NamedTuple):
    """B for some classes. The slope of each is its `scale`, times its density, times a `factor` in q."""

    response: Step
    start: NDArray
    densities: Densities
    scale: NDArray
    factor: NDArray | float

    @classmethod
    def of(cls, response: Step, parents: int, k: NDArray, offset: NDArray, found: Densities) -> "StepCurves":
        slope = float(response.slope)
        needed, spare = slope * k + offset, (1 - slope) * k - offset - parents
        factor = 1.0 if parents else found.rest
        scale = ((needed > 0.5) & (spare > -0.5)) / (found.values @ (factor * found.dq))
        return cls(response, (needed < 0.5).astype(float), found, scale, factor)

    def weighted(self, weights: NDArray) -> Sampled:
        """Sums of the first classes, on the whole mesh."""
        count, grid = weights.shape[-1], mesh(self.response, 0)
        sums = (weights * self.scale[:count]) @ self.densities.values[:count] * self.factor
        slopes = np.zeros((*sums.shape[:-1], len(grid.x)))
        rows = sums.reshape(-1, sums.shape[-1]), slopes.reshape(-1, len(grid.x))
        _put_on_mesh(*rows, tuple(self.densities.window), grid.breaks - grid.centre, grid.x)
        return Sampled(weights @ self.start[:count], slopes)


def densities(response: Step, k: NDArray, offset: NDArray) -> Densities:
    """For classes with ascending k."""
    points, window = _points(response), _window(response, k[0], k[-1])
    cores = [points.pieces + window.inner, points.pieces + window.outer] * (window.inner < window.outer)
    pieces = np.array([*range(window.first, window.inner), *range(window.outer, window.end), *cores])
    divergence, log_q, log_rest, rest, dq = points.columns.take(pieces, axis=1).reshape(5, -1)
    values = _densities(k, offset, divergence, log_q, log_rest, not cores)
    return Densities(window, values, rest, dq)


@kernel
def _densities(
    k: NDArray, offset: NDArray, divergence: NDArray, log_q: NDArray, log_rest: NDArray, from_peak: bool
) -> NDArray:
    """If an offset may be large, each row must be scaled `from_peak` to stay in range."""
    values = np.empty((len(k), len(divergence)))
    for row, logarithm in enumerate(values):
        degree, of_q, of_rest = k[row], offset[row] - 1, -1 - offset[row]
        for i in range(len(logarithm)):
            logarithm[i] = degree * divergence[i] + of_q * log_q[i] + of_rest * log_rest[i]
        peak = logarithm.max() if from_peak else 0.0
        for i in range(len(logarithm)):
            logarithm[i] = _exp(max(logarithm[i] - peak, _LEAST_LOGARITHM))
    return values


@step
def _exp(x: float) -> float:
    """exp(x) = 2^n exp(r). Unlike the library's it has no branch, so the processor does several at once."""
    shifted = np.float64(x * (1 / _LOG_2) + _ROUNDER)  # its last bits are n
    n = shifted - _ROUNDER
    r, total = (x - n * _LOG_2_HEAD) - n * _LOG_2_REST, 0.0
    for power in range(TERMS):
        total = total * r + _EXP_SERIES[power]
    return total * np.int64((shifted.view(np.int64) + 1023) << 52).view(np.float64)


class _Points(NamedTuple):
    """A row for each of the mesh's `pieces`, and then one for the core from the centre to each break.

    The `columns` are the factor of k in the density's logarithm, log q, log(1 - q), 1 - q, and dq.
    """

    pieces: int
    columns: NDArray
    nearest: NDArray  # the largest of that factor on each piece


@cached(8)
def _points(response: Step) -> _Points:
    breaks, c, x, dq = mesh(response, 0)
    radii = (breaks - c)[:, None] if 0 < c < 1 else np.zeros((0, 1))
    x = np.vstack([x.reshape(-1, TERMS), radii * (GAUSS_NODES + 1) / 2])
    dq = np.vstack([dq.reshape(-1, TERMS), abs(radii) * GAUSS_WEIGHTS / 2])
    if 0 < c < 1:  # c log(q/c) + (1-c) log((1-q)/(1-c)), less its linear terms, which cancel
        divergence = c * _log1p_minus(x / c) + (1 - c) * _log1p_minus(-x / (1 - c))
    else:
        divergence = np.log1p(-abs(x))
    rest = (1 - c) - x
    columns, pieces = np.array([divergence, np.log(c + x), np.log(rest), rest, dq]), len(breaks) - 1
    return _Points(pieces, columns, divergence[:pieces].max(axis=1))


def _window(response: Step, lowest: float, highest: float) -> Window:
    breaks, c, _, _ = mesh(response, 0)
    pieces = len(breaks) - 1
    if not 0 < c < 1:  # there the smallest slopes decide whether a vanishing seed grows
        return Window(0, 0, 0, 0, pieces)
    radius = SUMS.core_deviations * math.sqrt(c * (1 - c) / max(highest, 1))
    inner, centre, beyond = breaks.searchsorted([c - radius, c, c + radius]).tolist()
    inner, outer = min(inner, centre - 1), max(beyond - 1, centre + 1)
    (felt,) = (lowest * _points(response).nearest > _LEAST_LOGARITHM).nonzero()
    return Window(min(int(felt[0]), inner), inner, centre, outer, max(int(felt[-1]) + 1, outer))


def _log1p_minus(u: NDArray) -> NDArray:
    """log(1 + u) - u."""
    small = np.clip(u, -SUMS.series_radius, SUMS.series_radius)
    series = -(small**2) * np.polyval(1 / np.arange(19, 1, -1), -small)
    return np.where(abs(u) < SUMS.series_radius, series, np.log1p(u) - u)


@kernel
def _put_on_mesh(sums: NDArray, slopes: NDArray, window: tuple, radii: NDArray, x: NDArray) -> None:
    """Each row of `sums` is on a window, and fills in that row of `slopes`."""
    first, inner, centre, outer, end = window
    below, own = TERMS * (inner - first), TERMS * (inner - first + end - outer)
    series, powers = np.empty(TERMS), np.empty(TERMS)
    for row in range(len(sums)):
        for i in range(own):
            slopes[row, TERMS * first + i if i < below else TERMS * outer + i - below] = sums[row, i]
        for side in range(2 * (inner < outer)):
            _product(sums[row, own + side * TERMS :], TO_LEGENDRE, series)
            _product(series, _TO_POWERS, powers)
            begin, stop = (centre, outer) if side else (inner, centre)
            scale = 2 / radii[outer if side else inner]
            places, values = x[TERMS * begin : TERMS * stop], slopes[row, TERMS * begin : TERMS * stop]
            for power in range(TERMS - 1, -1, -1):
                for i in range(len(places)):
                    values[i] = values[i] * (places[i] * scale - 1) + powers[power]


@step
def _product(vector: NDArray, matrix: NDArray, result: NDArray) -> None:
    for j in range(TERMS):
        result[j] = 0
        for i in range(TERMS):
            result[j] += vector[i] * matrix[i, j]
