"""B_k of `_equations`, degree by degree: the noise of a finite network needs more than their sum."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ...model import Response
from ...model.internal import Step, cached
from .._compile import kernel, step
from .._numerics import FINITE, ROUNDING

# Evenly spaced in units of a binomial's standard deviation, so finest at 0 and 1.
GRID = np.sin(np.linspace(0, np.pi / 2, FINITE.grid_points)) ** 2
_LEAST_LOGARITHM = ROUNDING.least_logarithm


class Known(NamedTuple):
    """So many of a node's `neighbours` are known, and so many of those are `active`."""

    neighbours: int
    active: int = 0


def log_choices(n: NDArray | int, m: NDArray) -> NDArray:
    """The logarithm of "n choose m"."""
    return -np.log1p(n) - special.betaln(m + 1, n - m + 1)


@cached(64)
def listed_degrees(response: Response, last: int) -> NDArray:
    """Every degree at first, and then a geometric selection, between which the others are shared out."""
    head, ratio = FINITE.step_degrees if isinstance(response, Step) else FINITE.smooth_degrees
    if last <= head:
        return np.arange(last + 1)
    count = int(np.log(last / head) / np.log(ratio)) + 2
    return np.union1d(np.arange(head), np.geomspace(head, last, count).round().astype(int))


def activation(response: Response, last: int, q: float, known: tuple[Known, ...]) -> NDArray:
    """By case and listed degree, the chance that a node activates if its other neighbours do with chance q.

    A degree below the number of known neighbours gives some finite value, which callers multiply by 0.
    """
    if isinstance(response, Step):
        others, missing, log_factorials = _step_terms(response, last, known)
        least = special.bdtrc(np.minimum(missing.max(axis=0) - 1, others.min(axis=0)), others.min(axis=0), q)
        return response.height * _raised_tails(least, others, missing, log_factorials, float(q))
    terms = _terms(response, last, known)
    log_q, log_rest = np.log(np.maximum([q, 1 - q], ROUNDING.faintest))
    logarithm = terms.log_ways + terms.active * log_q + terms.inactive * log_rest
    binomial = np.exp(logarithm, out=np.zeros_like(logarithm), where=logarithm > ROUNDING.least_logarithm)
    return np.add.reduceat(binomial * terms.F, terms.starts).reshape(len(known), -1)


@cached(32)
def on_grid(response: Response, last: int) -> NDArray:
    """B_k for H and for g, by listed degree and point of `GRID`."""
    return np.stack([activation(response, last, q, (Known(0), Known(1))) for q in GRID], axis=-1)


@cached(64)
def _step_terms(response: Step, last: int, known: tuple[Known, ...]) -> tuple[NDArray, NDArray, NDArray]:
    """The neighbours that are not known, how many of them a node still needs, and log n! up to there."""
    k, (neighbours, active) = listed_degrees(response, last), np.array(known).T[..., None]
    others = np.maximum(k - neighbours, 0)
    return others, np.maximum(response.needed(k) - active, 0), special.gammaln(np.arange(last + 1) + 1)


@kernel
def _raised_tails(
    least: NDArray, trials: NDArray, needed: NDArray, log_factorials: NDArray, q: float
) -> NDArray:
    """T(n, m), the chance of at least m successes in n trials, by case and degree.

    The `least` has the fewest trials and the most needed of any case. Each other is a few terms more:
    T(n + 1, m) = T(n, m) + q P(n, m - 1), and T(n, m - 1) = T(n, m) + P(n, m - 1).
    """
    tails, log_q, log_rest = np.empty(trials.shape), np.log(q), np.log1p(-q)
    for i in range(len(least)):
        fewest, most = trials[:, i].min(), needed[:, i].max()
        for case in range(len(tails)):
            total = least[i]
            for n in range(fewest, trials[case, i]):
                total += q * _exactly(n, most - 1, log_q, log_rest, log_factorials)
            for m in range(needed[case, i], most):
                total += _exactly(trials[case, i], m, log_q, log_rest, log_factorials)
            tails[case, i] = min(total, 1.0) if needed[case, i] else 1.0
    return tails


@step
def _exactly(n: int, m: int, log_q: float, log_rest: float, log_factorials: NDArray) -> float:
    """P(n, m), the chance of exactly m successes in n trials."""
    if not 0 <= m <= n:
        return 0.0
    logarithm = log_factorials[n] - log_factorials[m] - log_factorials[n - m]
    logarithm += (m * log_q if m else 0.0) + ((n - m) * log_rest if m < n else 0.0)
    return np.exp(logarithm) if logarithm > _LEAST_LOGARITHM else 0.0


class _Terms(NamedTuple):
    """All the binomial sums, end to end."""

    starts: NDArray
    active: NDArray
    inactive: NDArray
    log_ways: NDArray
    F: NDArray


@cached(16)
def _terms(response: Response, last: int, known: tuple[Known, ...]) -> _Terms:
    rows = [response.cdf(int(k)) for k in listed_degrees(response, last)]
    sums = [
        row[case.active :][: len(row) - case.neighbours] if len(row) > case.neighbours else np.zeros(1)
        for case in known
        for row in rows
    ]
    lengths = np.array([len(row) for row in sums])
    starts = lengths.cumsum() - lengths
    active = np.arange(lengths.sum()) - starts.repeat(lengths)
    inactive = (lengths - 1).repeat(lengths) - active
    return _Terms(starts, active, inactive, log_choices(active + inactive, active), np.concatenate(sums))
