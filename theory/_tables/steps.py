"""B_k' for a sharp threshold: the beta density q^(m-1) (1-q)^(n-m), where m = slope * k + offset.

Far from the threshold a high degree's density is nothing, and close to it one polynomial holds it. So a block
of degrees is sampled on a `Window` of a few pieces, and only the sum over the block is put on the whole mesh.
"""

import math
from collections.abc import Sequence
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

_TO_POWERS = np.array(
    [np.pad(legendre.leg2poly(one), (0, TERMS - 1 - n)) for n, one in enumerate(np.eye(TERMS))]
)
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


class StepCurves(NamedTuple):
    """Sums of B_k, in blocks: each one's value at 0, and the `slopes` on its window, one after another.

    A row of `blocks` has the number of sums in the block, and then its `Window`.
    """

    response: Step
    start: NDArray
    slopes: NDArray
    blocks: NDArray

    @classmethod
    def joined(cls, parts: Sequence["StepCurves"]) -> "StepCurves":
        responses, *fields = zip(*parts)
        return cls(responses[0], *map(np.concatenate, fields))

    def weighted(self, weights: NDArray) -> Sampled:
        """A sum of the first of them, on the whole mesh."""
        breaks, centre, x, _ = mesh(self.response, 0)
        slopes = _on_mesh(weights, self.slopes, self.blocks, breaks - centre, x)
        return Sampled(weights @ self.start[: len(weights)], slopes)


class StepClasses:
    """The densities of one block's classes, whose degrees `k` ascend. Those of g and H differ by 1 - q."""

    def __init__(self, response: Step, k: NDArray, offset: NDArray) -> None:
        points, window = _points(response), _window(response, k[0], k[-1])
        cores = [points.pieces + window.inner, points.pieces + window.outer] * (window.inner < window.outer)
        pieces = [*range(window.first, window.inner), *range(window.outer, window.end), *cores]
        divergence, log_q, log_rest, self._rest, dq = points.columns.take(pieces, axis=1).reshape(5, -1)
        self._response, self._window, slope = response, window, float(response.slope)
        self._needed, self._spare = slope * k + offset, (1 - slope) * k - offset
        self._densities = _densities(k, offset, divergence, log_q, log_rest, not cores)
        self._areas = np.array([dq * self._rest, dq]) @ self._densities.T  # by the number of parents

    def curves(self, parents: int, shares: NDArray | None = None) -> StepCurves:
        """B for each class, or a sum of them for each row of `shares`."""
        start = 1.0 * (self._needed < 0.5)
        scale = ((self._needed > 0.5) & (self._spare > parents - 0.5)) / self._areas[parents]
        if shares is None:
            slopes = scale[:, None] * self._densities
        else:
            start, slopes = shares @ start, (shares * scale) @ self._densities
        if not parents:
            slopes *= self._rest
        return StepCurves(self._response, start, slopes.ravel(), np.array([[len(start), *self._window]]))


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
def _on_mesh(weights: NDArray, slopes: NDArray, blocks: NDArray, radii: NDArray, x: NDArray) -> NDArray:
    """The breaks and the points of the mesh are at the `radii` and at `x` from its centre."""
    total, on_window, series, powers = np.zeros(len(x)), np.empty(len(x)), np.empty(TERMS), np.empty(TERMS)
    done, at = 0, 0
    for block in blocks:
        rows, first, inner, centre, outer, end = block[0], block[1], block[2], block[3], block[4], block[5]
        below, above, cores = TERMS * (inner - first), TERMS * (end - outer), 2 * (inner < outer)
        own = on_window[: below + above + TERMS * cores]
        own[:] = 0
        for weight in weights[done : done + rows]:
            if weight:
                _add(own, weight, slopes[at:])
            at += len(own)
        done += rows
        _add(total[TERMS * first : TERMS * inner], 1.0, own)
        _add(total[TERMS * outer : TERMS * end], 1.0, own[below:])
        for side in range(cores):
            _product(own[below + above + side * TERMS :], TO_LEGENDRE, series)
            _product(series, _TO_POWERS, powers)
            begin, stop = (TERMS * centre, TERMS * outer) if side else (TERMS * inner, TERMS * centre)
            _add_polynomial(total[begin:stop], powers, 2 / radii[outer if side else inner], x[begin:stop])
    return total


@step
def _add(total: NDArray, weight: float, values: NDArray) -> None:
    for i in range(len(total)):
        total[i] += weight * values[i]


@step
def _add_polynomial(total: NDArray, powers: NDArray, scale: float, x: NDArray) -> None:
    for i in range(len(total)):
        t, value = x[i] * scale - 1, 0.0
        for power in range(TERMS):
            value = value * t + powers[TERMS - 1 - power]
        total[i] += value


@step
def _product(vector: NDArray, matrix: NDArray, result: NDArray) -> None:
    for j in range(TERMS):
        result[j] = 0
        for i in range(TERMS):
            result[j] += vector[i] * matrix[i, j]
