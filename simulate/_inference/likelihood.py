"""The likelihood of adoption times, and the laws of thresholds that maximise it.

A node is ready once its exposure exceeds its threshold. It then adopts at a `rate`, and any node may also
adopt at a `spontaneous` rate. In rounds, a rate r is a chance 1 - exp(-r) in each. The likelihood of a case
is a sum over the steps of its exposure:

    L = sum of P(lower <= theta < upper) * P(what the node did | it became ready at the step's start)

Prompt adoption is the limit of an infinite rate and no spontaneous one. Only the step in the round before
the adoption is then left, and L is the likelihood of a threshold censored to that interval.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import approx_fprime, brentq, isotonic_regression, minimize
from scipy.special import ndtr

from .._ensembles.statistics import NORMAL_95
from .histories import Histories

_TINY = 1e-300  # the least likelihood, so that its logarithm is finite
_DROP = 3.0  # in log-likelihood, at the ends of the 95% interval of a threshold that all nodes share
_LEAST_SD = 1e-4
_MOST_ERROR = 0.5  # beyond it, an interval covers every threshold from 0 to 1
_MOST_ITERATIONS = 500


class Law(NamedTuple):
    """A normal law of thresholds with its errors and 95% intervals, or the `reason` why there is none."""

    theta: float = np.nan
    theta_error: float = np.nan
    theta_low: float = np.nan
    theta_high: float = np.nan
    sd: float = np.nan
    sd_error: float = np.nan
    sd_low: float = np.nan
    sd_high: float = np.nan
    rate: float = np.inf
    spontaneous: float = 0.0
    reason: str = ""


class Likelihood:
    """The likelihood of some histories. Its point is (theta, log sd), and unless it `is_prompt` the logs of
    the two rates follow.
    """

    def __init__(self, seen: Histories, is_prompt: bool) -> None:
        if is_prompt:
            is_cause = seen.start + 1 == seen.time[seen.case]
            seen = seen.of_steps(np.where(seen.adopted[seen.case], is_cause, ~seen.is_felt))
        self.seen, self.is_prompt = seen, is_prompt
        self.adopted, self.is_ready = seen.adopted[seen.case], seen.is_felt
        self.inactive = np.where(seen.adopted, seen.time - seen.in_rounds, seen.end)[seen.case]
        self.waited = (self.inactive - seen.start).clip(0)
        self.levels, places = np.unique([seen.lower, seen.upper], return_inverse=True)
        self.lower, self.upper = places.reshape(2, -1)

    def timing(self, rate: float, spontaneous: float) -> tuple[NDArray, list[NDArray]]:
        """By step, the chance of what the node did, and the derivatives of its log by those of the rates."""
        if self.is_prompt:
            return np.ones(len(self.waited)), []
        hazard = spontaneous + np.array([0, rate])  # before and after the node is ready
        density = -np.expm1(-hazard) if self.seen.in_rounds else hazard
        slope = (np.exp(-hazard) if self.seen.in_rounds else 1) / density
        state = self.adopted * (1 + self.is_ready)  # no adoption, a spontaneous one, or one when ready
        chance = np.exp(-rate * self.waited - spontaneous * self.inactive) * np.append(1, density)[state]
        by_rate = np.array([0, 0, slope[1]])[state] - self.waited
        return chance, [rate * by_rate, spontaneous * (np.append(0, slope)[state] - self.inactive)]

    def at(self, point: NDArray) -> tuple[NDArray, NDArray]:
        """The log-likelihood of each case, and its gradient by parameter and case."""
        sd, lower, upper = np.exp(point[1]), self.lower, self.upper
        z = ((self.levels - point[0]) / sd).clip(-40, 40)
        below, above, density = ndtr(z), ndtr(-z), np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
        mass = np.where(z[lower] > 0, above[lower] - above[upper], below[upper] - below[lower])
        chance, slopes = self.timing(*np.exp(point[2:]) if len(point) > 2 else (np.inf, 0))
        changes = [f[lower] - f[upper] for f in (density / sd, density * z)] + [mass * s for s in slopes]
        L = self.seen.total(chance * mass) + _TINY
        return np.log(L), np.array([self.seen.total(chance * change) for change in changes]) / L

    def cost(self, point: NDArray) -> tuple[float, NDArray]:
        logs, scores = self.at(point)
        return -logs.sum(), -scores.sum(axis=1)


def normal_law(seen: Histories, is_prompt: bool) -> Law:
    """The normal law of greatest likelihood."""
    exposure = seen.exposure
    if not exposure[seen.adopted].any():
        return Law(reason="no node adopted after a neighbour, so nothing bounds the thresholds from above")
    likelihood = Likelihood(seen, is_prompt)
    if not np.isfinite(likelihood.seen.lower).any():
        return Law(reason="all nodes adopted in the first round, so nothing bounds the thresholds from below")
    start, bounds = [exposure[seen.adopted].mean(), np.log(0.3)], [(-10, 10), (np.log(_LEAST_SD), 3)]
    if not is_prompt:
        pace = -np.log(seen.time[seen.adopted].mean())
        start += [pace + 1, pace - 5]
        bounds += [(pace - 10, 3 if seen.in_rounds else pace + 15), (pace - 25, pace + 3)]
    size = np.sqrt(seen.adopted.sum())

    def scaled_cost(scaled: NDArray) -> tuple[float, NDArray]:  # so that the first step is a short one
        cost, gradient = likelihood.cost(scaled / size / 3)
        return cost, gradient / size / 3

    box, first = 3 * size * np.array(bounds), 3 * size * np.array(start)
    best = minimize(scaled_cost, first, jac=True, bounds=box, options={"ftol": 1e-11, "gtol": 1e-4})
    point = best.x / size / 3
    law = _equal_thresholds(likelihood, point, -best.fun) or _with_errors(likelihood, point)
    if not (law.theta_error < _MOST_ERROR and law.sd_error < _MOST_ERROR):
        return Law(reason="too few adoptions, or too few different exposures, to tell the mean from the sd")
    return law if is_prompt else law._replace(rate=np.exp(point[2]), spontaneous=np.exp(point[3]))


def _with_errors(likelihood: Likelihood, point: NDArray) -> Law:
    """Errors from the curvature at the maximum, widened if a node's cascades repeat each other."""
    curvature = approx_fprime(point, lambda near: likelihood.cost(near)[1], 1e-6)
    curvature = (curvature + curvature.T) / 2
    curvature[2:, 2:] += 0.01 * np.eye(len(point) - 2)  # a rate at its limit of 0 or inf has none
    if np.linalg.eigvalsh(curvature)[0] <= 1e-6:
        return Law()
    covariance = np.linalg.inv(curvature)[:2]
    influence = covariance @ likelihood.at(point)[1]
    repeated = [(np.bincount(likelihood.seen.node, row) ** 2).sum() - row @ row for row in influence]
    error, log_error = np.sqrt(covariance.diagonal() + np.maximum(repeated, 0))
    theta, sd, sides = point[0], np.exp(point[1]), NORMAL_95 * np.array([-1, 1])
    if log_error > 2:
        return Law()
    return Law(theta, error, *theta + sides * error, sd, sd * log_error, *sd * np.exp(sides * log_error))


def _equal_thresholds(likelihood: Likelihood, point: NDArray, to_beat: float) -> Law | None:
    """One threshold for all, if that is about as likely as the normal law at `point`.

    Its likelihood is constant between exposures and has no curvature, so the intervals come from its drop.
    """
    levels, floor = likelihood.levels, np.log(_TINY)
    chance, _ = likelihood.timing(*np.exp(point[2:]) if len(point) > 2 else (np.inf, 0))
    logs = np.log(chance + _TINY) - floor
    jumps = np.bincount(likelihood.lower, logs, len(levels)) - np.bincount(
        likelihood.upper, logs, len(levels)
    )
    profile = jumps.cumsum()[:-1] + floor * len(likelihood.seen.node)
    if profile.max() < to_beat - _DROP:
        return None
    likely = np.flatnonzero(profile >= profile.max() - _DROP)
    low, high = levels[likely[0]], levels[likely[-1] + 1]
    if np.isinf(high - low):
        return Law()
    theta = levels[profile.argmax() :][:2].mean()

    def excess(log_sd: float) -> float:
        return likelihood.at(np.array([theta, log_sd, *point[2:]]))[0].sum() - profile.max() + _DROP

    if excess(0) > 0:
        return Law()
    least = np.log(_LEAST_SD)
    sd = np.exp(brentq(excess, least, 0, xtol=0.02)) if excess(least) > 0 else _LEAST_SD
    return Law(theta, max(high - theta, theta - low) / NORMAL_95, low, high, 0.0, sd / NORMAL_95, 0.0, sd)


def turnbull(seen: Histories, is_prompt: bool, law: Law) -> tuple[NDArray, NDArray, NDArray]:
    """The law of any shape with the greatest likelihood, at the rates of `law`: intervals and their masses.

    Steps of expectation-maximisation alternate with Newton steps on the distribution function F, which
    isotonic regression keeps increasing. L is linear in F, so the only local maximum is the global one.
    """
    from scipy.sparse import csr_array

    likelihood = Likelihood(seen, is_prompt)
    levels, lower, upper = likelihood.levels, likelihood.lower, likelihood.upper
    chance, case = likelihood.timing(law.rate, law.spontaneous)[0], likelihood.seen.case
    chance = (chance + _TINY) / likelihood.seen.total(chance + _TINY)[case]
    A = csr_array((np.append(chance, -chance), (np.tile(case, 2), np.append(upper, lower))))
    # Mass can only lie between a level at which some L rises and the next, if one falls there.
    rises, falls = (np.bincount(A.indices, side * A.data > 0, len(levels)) > 0 for side in (-1, 1))
    marked = np.flatnonzero(rises | falls | np.isinf(levels))
    is_inner = (rises | np.isinf(levels))[marked[:-1]] & (falls | np.isinf(levels))[marked[1:]]
    left, right = marked[:-1][is_inner], marked[1:][is_inner]
    A = csr_array((A.data, right.searchsorted(A.indices, "right"), A.indptr), (A.shape[0], len(right) + 1))
    A.sum_duplicates()
    F, squares, reached = np.linspace(0, 1, len(right) + 1), A.power(2), -np.inf

    def log_likelihood(F: NDArray) -> float:
        return np.log((A @ F).clip(_TINY)).sum()

    for _ in range(_MOST_ITERATIONS):
        mass = np.diff(F) * (A.T @ (1 / (A @ F)))[:0:-1].cumsum()[::-1].clip(0)
        F = np.append(0, mass.cumsum() / mass.sum())
        before, reached, L = reached, log_likelihood(F), A @ F
        if reached - before < 1e-9 * len(L) or len(right) == 1:
            break
        gradient, curvature = (A.T @ (1 / L))[1:-1], (squares.T @ L**-2)[1:-1] + 1e-12
        step = np.pad(isotonic_regression(F[1:-1] + gradient / curvature, weights=curvature).x, 1)
        step = np.append(step[:-1].clip(0, 1), 1) - F
        F = next((F + step / 2**i for i in range(20) if log_likelihood(F + step / 2**i) >= reached), F)
    has_mass = np.diff(F) > 1e-9
    return levels[left][has_mass], levels[right][has_mass], np.diff(F)[has_mass]
