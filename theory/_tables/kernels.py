"""The slope in q of B_k(q) = sum_m Binomial(m; n, q) F(m, k), sampled where the curves need it.

A node has n = k - `parents` neighbours that can activate it: G holds one parent inactive, and H none.
Slopes are elementary where B_k itself is an incomplete beta function, and they integrate exactly.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ...model import Gaussian, Response
from ...model.internal import Step, cached
from .._numerics import ROUNDING, SUMS
from .curves import GAUSS_NODES, GAUSS_WEIGHTS

_OUTER_OCTAVES = (0.1, 0.25, 0.75)


class Mesh(NamedTuple):
    breaks: NDArray
    centre: float
    x: NDArray  # Gauss nodes as q - centre, which keeps its digits close to the centre
    dq: NDArray  # their quadrature weights


@cached(64)
def mesh(response: Response, top: int) -> Mesh:
    """Pieces on which B_k is a polynomial to double precision. `top` bounds k where F has no single step."""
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
    elif isinstance(response, Gaussian) and 1 / response.sd < math.pi * math.sqrt(top):
        breaks = np.linspace(0, 1, 2 ** math.ceil(math.log2(max(16, 1 / response.sd))) + 1)
    else:
        breaks = binomial_breaks(top)
    return mesh_between(np.unique(breaks), centre)


def mesh_between(breaks: NDArray, centre: float = 0.0) -> Mesh:
    half = np.diff(breaks)[:, None] / 2
    return Mesh(
        breaks,
        centre,
        (breaks[:-1, None] - centre + half * (GAUSS_NODES + 1)).ravel(),
        (half * GAUSS_WEIGHTS).ravel(),
    )


def binomial_breaks(n: int) -> NDArray:
    """About one standard deviation of Binomial(n, q) / n apart."""
    return np.sin(np.linspace(0, math.pi / 2, math.ceil(math.pi * math.sqrt(n)) + 9)) ** 2


def sharpness(response: Step) -> int:
    """Needing c neighbours makes B_k vary over a relative width of c^(-1/2), in both q and k."""
    k = 2**20
    return math.ceil(math.sqrt(max(1.0, abs(int(response.needed(np.array([k]))[0]) - response.slope * k))))


def step_slopes(response: Step, parents: int, k: NDArray, offset: NDArray) -> NDArray:
    """One row for each k: the beta density q^(m-1) (1-q)^(n-m), with m = slope * k + offset."""
    _, c, x, dq = mesh(response, 0)
    log_q, log_rest = np.log(c + x), np.log((1 - c) - x)
    if 0 < c < 1:  # c log(q/c) + (1-c) log((1-q)/(1-c)), less its linear terms, which cancel
        divergence = c * _log1p_minus(x / c) + (1 - c) * _log1p_minus(-x / (1 - c))
    else:
        divergence = np.log1p(-abs(x))
    log_density = np.column_stack([k, offset - 1, -parents - offset]) @ np.array(
        [divergence, log_q, log_rest]
    )
    log_density -= log_density.max(axis=1, keepdims=True)
    density = np.exp(
        np.maximum(log_density, ROUNDING.least_logarithm, out=log_density), out=log_density
    )  # underflow is slow
    needed = c * k + offset
    rises = (needed > 0.5) & (-offset + (1 - c) * k - parents > -0.5)
    density *= (rises / (density @ dq))[:, None]
    return density


def _log1p_minus(u: NDArray) -> NDArray:
    """log(1 + u) - u."""
    small = np.clip(u, -SUMS.series_radius, SUMS.series_radius)
    series = -(small**2) * np.polyval(1 / np.arange(19, 1, -1), -small)
    return np.where(abs(u) < SUMS.series_radius, series, np.log1p(u) - u)


def summed_slopes(response: Response, parents: int, top: int, weights: NDArray) -> NDArray:
    """sum_k weights[k] B_k'(q) for any F, by raising every term to one Bernstein basis."""
    total = np.zeros(0)
    for k in range(parents + 1, len(weights)):
        n = k - parents  # B_k' has degree n - 1
        share = np.arange(1, n) / max(n - 1, 1)
        raised = np.zeros(n)
        raised[1:] = share * total
        raised[:-1] += share[::-1] * total
        total = raised + weights[k] * n * np.diff(response.cdf(k)[: n + 1]) if weights[k] else raised
    q = mesh(response, top).x
    m, n = np.arange(len(total))[:, None], len(total) - 1
    if n < 0:
        return np.zeros_like(q)
    basis = np.exp(
        np.maximum(
            m * np.log(q) + (n - m) * np.log1p(-q) - special.betaln(m + 1, n - m + 1),
            ROUNDING.least_logarithm,
        )
    )
    return total @ basis / basis.sum(axis=0)


def frequency_step(sd: Any) -> Any:
    """Of the trapezoid rule that inverts a Gaussian threshold's characteristic function."""
    return 2 * math.pi / (1 + SUMS.alias_deviations * sd)


def frequency_count(sd: float) -> int:
    """It falls as sd rises."""
    return math.ceil(SUMS.frequency_deviations / (sd * frequency_step(sd)))


def gaussian_slopes(response: Gaussian, parents: int, top: int, k: NDArray) -> NDArray:
    """One row for each real k >> 1 / sd, from the binomial's characteristic function."""
    q, sd, dt = mesh(response, top).x, response.sd, frequency_step(response.sd)
    t = dt * np.arange(1, frequency_count(sd) + 1)[:, None]
    weights = (np.exp(-0.5 * (t * sd) ** 2 - 1j * t * response.theta) / (1j * t)).ravel()
    rows = []
    for degree in k:
        n, turn = degree - parents, np.expm1(1j * t / degree)
        power = np.exp((n - 1) * log_characteristic(q, turn, np))
        rows.append(dt / math.pi * (0.5 * n / degree + (weights @ (n * turn * power)).real))
    return np.array(rows)


def log_characteristic(q: Any, turn: Any, xp: Any) -> Any:
    """log(1 + q turn) for one neighbour, where turn = exp(i t / k) - 1, without losing a small turn."""
    return 0.5 * xp.log1p(2 * q * (1 - q) * turn.real) + 1j * xp.arctan2(q * turn.imag, 1 + q * turn.real)
