"""B_k of `_equations`, degree by degree: the noise of a finite network needs more than their sum."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ...model import Response
from ...model.internal import Step, cached
from .._numerics import FINITE, ROUNDING

# Evenly spaced in units of a binomial's standard deviation, so finest at 0 and 1.
GRID = np.sin(np.linspace(0, np.pi / 2, FINITE.grid_points)) ** 2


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
        others, missing = _step_terms(response, last, known)
        return response.height * special.bdtrc(missing - 1, others, q)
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
def _step_terms(response: Step, last: int, known: tuple[Known, ...]) -> tuple[NDArray, NDArray]:
    """The neighbours that are not known, and how many of them a node still needs."""
    k, (neighbours, active) = listed_degrees(response, last), np.array(known).T[..., None]
    others = np.maximum(k - neighbours, 0)
    return others, np.clip(response.needed(k) - active, 0, others + 1)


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
