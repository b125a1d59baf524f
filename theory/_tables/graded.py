"""B_k' on the mesh for a response that is no single step: term by term, and for a Gaussian at any degree."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ...model import Gaussian, Response
from ...model.internal import NUMPY, cached
from .._compile import kernel
from .._numerics import ROUNDING, SUMS
from .meshes import Sampled, mesh

_HEAD = np.tril_indices(SUMS.gaussian_head + 1)
_KEPT = 2**18  # entries of an array that is small enough to cache


def summed(response: Response, parents: int, top: int, weights: NDArray) -> Sampled:
    """sum_k weights[k] B_k(q) for any F, by raising every term's slope to one Bernstein basis."""
    F = _table(response, len(weights))
    start = weights @ F[np.arange(len(weights)).cumsum()]
    q = mesh(response, top).x
    if len(weights) <= parents + 1:
        return Sampled(start, np.zeros_like(q))
    total = _on_one_basis(F, parents, weights)
    basis = _kept_basis if len(total) * len(q) <= _KEPT else _basis
    return Sampled(start, total @ basis(len(total) - 1, q.tobytes()))


def _table(response: Response, degrees: int) -> NDArray:
    """F(0, k) to F(k, k) for each of so many degrees in turn. A user's rows are checked one by one."""
    if type(response) is Gaussian and degrees <= SUMS.gaussian_head + 1:
        return _gaussian_head(response)  # it may go on further
    return np.concatenate([response.cdf(k) for k in range(degrees)])


@cached(4)
def _gaussian_head(response: Gaussian) -> NDArray:
    k, m = _HEAD
    return response.chance(m, k, NUMPY)


@kernel
def _on_one_basis(F: NDArray, parents: int, weights: NDArray) -> NDArray:
    """B_k' has the degree n - 1."""
    total = np.zeros(len(weights) - parents - 1)
    for k in range(parents + 1, len(weights)):
        n, row = k - parents, k * (k + 1) // 2
        for m in range(n - 1, -1, -1):
            raised = (m * total[m - 1] + (n - 1 - m) * total[m]) / max(n - 1, 1)
            total[m] = raised + weights[k] * n * (F[row + m + 1] - F[row + m])
    return total


def _basis(n: int, points: bytes) -> NDArray:
    """Binomial(m; n, q), by m and q."""
    q, m = np.frombuffer(points), np.arange(n + 1)[:, None]
    logarithm = m * np.log(q) + (n - m) * np.log1p(-q) - special.betaln(m + 1, n - m + 1)
    basis = np.exp(np.maximum(logarithm, ROUNDING.least_logarithm))
    return basis / basis.sum(axis=0)


_kept_basis = cached(16)(_basis)


def frequency_step(sd: Any) -> Any:
    """Of the trapezoid rule that inverts a Gaussian threshold's characteristic function."""
    return 2 * math.pi / (1 + SUMS.alias_deviations * sd)


def frequency_count(sd: float) -> int:
    """It falls as sd rises."""
    return math.ceil(SUMS.frequency_deviations / (sd * frequency_step(sd)))


def gaussian_curves(response: Gaussian, parents: int, top: int, k: NDArray) -> Sampled:
    """One for each real k >> 1 / sd, from the binomial's characteristic function."""
    q, sd, dt = mesh(response, top).x, response.sd, frequency_step(response.sd)
    t = dt * np.arange(1, frequency_count(sd) + 1)
    weights = np.exp(-0.5 * (t * sd) ** 2 - 1j * t * response.theta) / (1j * t)
    waves = _kept_waves if len(k) * len(t) * len(q) <= _KEPT else _waves
    rows = [
        0.5 * (degree - parents) / degree + (weights @ waves(sd, degree, degree - parents, q.tobytes())).real
        for degree in k.tolist()
    ]
    return Sampled(np.full(len(k), response.cdf(1)[0]), dt / math.pi * np.array(rows))


def _waves(sd: float, k: float, n: float, points: bytes) -> NDArray:
    """The slope in q of the characteristic function of m / k, by frequency and q. No theta is in it."""
    turn = np.expm1(1j * frequency_step(sd) * np.arange(1, frequency_count(sd) + 1)[:, None] / k)
    return n * turn * np.exp((n - 1) * log_characteristic(np.frombuffer(points), turn, np))


_kept_waves = cached(128)(_waves)


def log_characteristic(q: Any, turn: Any, xp: Any) -> Any:
    """log(1 + q turn) for one neighbour, where turn = exp(i t / k) - 1, without losing a small turn."""
    return 0.5 * xp.log1p(2 * q * (1 - q) * turn.real) + 1j * xp.arctan2(q * turn.imag, 1 + q * turn.real)
