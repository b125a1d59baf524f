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
_LEAST_LOGARITHM, _LOST = ROUNDING.least_logarithm, ROUNDING.of_one


class Known(NamedTuple):
    """So many of a node's `neighbours` are known, and so many of those are `active`."""

    neighbours: int
    active: int = 0


def log_choices(n: NDArray | int, m: NDArray) -> NDArray:
    """The logarithm of "n choose m"."""
    return -np.log1p(n) - special.betaln(m + 1, n - m + 1)


@cached(64)
def listed_degrees(response: Response, last: int) -> NDArray:
    """Those for which B_k is computed. The others are shared out between them."""
    return thinned(last, *(FINITE.step_degrees if isinstance(response, Step) else FINITE.smooth_degrees))


@cached(64)
def thinned(last: int, head: int, ratio: float) -> NDArray:
    """Every degree up to `head`, and from there to the `last` each about `ratio` times the one before."""
    if last <= head:
        return np.arange(last + 1)
    count = int(np.log(last / head) / np.log(ratio)) + 2
    return np.union1d(np.arange(head), np.geomspace(head, last, count).round().astype(int))


def activation(response: Response, last: int, q: float, known: tuple[Known, ...]) -> NDArray:
    """By case and listed degree, the chance that a node activates if its other neighbours do with chance q.

    A degree below the number of known neighbours gives some finite value, which callers multiply by 0.
    """
    if isinstance(response, Step):
        return response.height * _tails(_staircase(response, last, known), float(q))
    terms = _terms(response, last, known)
    log_q, log_rest = np.log(np.maximum([q, 1 - q], ROUNDING.faintest))
    logarithm = terms.log_ways + terms.active * log_q + terms.inactive * log_rest
    binomial = np.exp(logarithm, out=np.zeros_like(logarithm), where=logarithm > ROUNDING.least_logarithm)
    return np.add.reduceat(binomial * terms.F, terms.starts).reshape(len(known), -1)


@cached(32)
def on_grid(response: Response, last: int) -> NDArray:
    """B_k for g and for H, by point of `GRID` and listed degree."""
    return np.stack([activation(response, last, q, (Known(1), Known(0))) for q in GRID], axis=1)


class _Staircase(NamedTuple):
    """By case and degree, a node's `trials`, and the successes that it has `needed` among them.

    By degree, the `fewest` trials and the `most` successes of any case. No case is over `reach` steps away.
    """

    trials: NDArray
    needed: NDArray
    fewest: NDArray
    most: NDArray
    reach: int
    log_factorials: NDArray


@cached(64)
def _staircase(response: Step, last: int, known: tuple[Known, ...]) -> _Staircase:
    k, (neighbours, active) = listed_degrees(response, last), np.array(known).T[..., None]
    trials, needed = np.maximum(k - neighbours, 0), np.maximum(response.needed(k) - active, 0)
    fewest, most = trials.min(axis=0), needed.max(axis=0)
    reach = int((trials - fewest + most - needed).max())
    return _Staircase(trials, needed, fewest, most, reach, special.gammaln(np.arange(last + 1) + 1))


@kernel
def _tails(stairs: _Staircase, q: float) -> NDArray:
    """T(n, m), the chance of at least m successes in n trials, by case and degree.

    One is summed for each degree. The others follow from T(n, m - 1) = T(n, m) + P(n, m - 1), and from
    T(n + 1, m) = (1 - q) T(n, m) + q T(n, m - 1).
    """
    tails, log_q, log_rest = np.empty(stairs.trials.shape), np.log(q), np.log1p(-q)
    size = stairs.reach + 1
    near = np.empty((size, size))  # by further trials, and by fewer successes
    for i in range(len(stairs.fewest)):
        n, m = stairs.fewest[i], stairs.most[i]
        near[0, 0] = _tail(n, m, q, log_q, log_rest, stairs.log_factorials)
        for fewer in range(1, size):
            near[0, fewer] = near[0, fewer - 1]
            if near[0, fewer] < 1:
                near[0, fewer] += _exactly(n, m - fewer, log_q, log_rest, stairs.log_factorials)
        for further in range(1, size):
            for fewer in range(size - further):
                without = near[further - 1, fewer]
                near[further, fewer] = without + q * (near[further - 1, fewer + 1] - without)
        for case in range(len(tails)):
            needed = stairs.needed[case, i]
            tails[case, i] = min(near[stairs.trials[case, i] - n, m - needed], 1.0) if needed else 1.0
    return tails


@step
def _tail(n: int, m: int, q: float, log_q: float, log_rest: float, log_factorials: NDArray) -> float:
    """T(n, m), from the side of the mean on which the terms fall away."""
    if m > n * q:
        return _falling_sum(n, m, q / (1 - q), _exactly(n, m, log_q, log_rest, log_factorials), 0.0)
    return 1 - _falling_sum(
        n, n - m + 1, (1 - q) / q, _exactly(n, m - 1, log_q, log_rest, log_factorials), 1.0
    )


@step
def _falling_sum(n: int, m: int, odds: float, term: float, beside: float) -> float:
    """Of binomial terms from the given one at m, until they are lost in rounding `beside` another number."""
    total = term
    while term > _LOST * (total + beside) and m < n:
        term *= odds * (n - m) / (m + 1)
        total += term
        m += 1
    return total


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
