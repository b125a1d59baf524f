"""The likelihood of adoption times, and the laws of thresholds that maximise it.

A node is ready once its exposure exceeds its threshold. It is then still waiting after a time w with the
chance exp(-(rate w)^shape), and any node may also adopt at a `spontaneous` rate. With the odds `stray`, a
record is instead a time drawn at random. The likelihood of a case is a sum over the steps of its exposure:

    L = sum of P(lower <= theta < upper) * P(what the node did | it became ready at the step's start)

Prompt adoption is the limit of an infinite rate with neither of the others. Only the step in the round
before the adoption is then left, and L is the likelihood of a threshold censored to that interval.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import approx_fprime, isotonic_regression, minimize
from scipy.sparse import csr_array
from scipy.special import ndtr, xlogy

from .._ensembles.statistics import NORMAL_95
from .._network.network import Network
from .histories import Histories

_TINY = 1e-300  # the least likelihood, so that its logarithm is finite
_DROP = 3.0  # in log-likelihood, at the ends of the 95% region of theta and sd
_MOST_ERROR = 0.5  # beyond it, an interval covers every threshold from 0 to 1
_CAVITY_STEPS = 3
_MOST_ROUNDED_RATE = 0.5  # in a round; the bias of theta is then 0.007, and it grows quickly
_TOO_COARSE = (
    "too many adoptions are best explained by neighbours with the same time, so the times are too coarse, or "
    "do not follow this network"
)
_PRECISION = {"ftol": 1e-11, "gtol": 1e-4}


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
    stray: float = 0.0
    delay_shape: float = 1.0
    log_likelihood: float = -np.inf
    is_cut: bool = False  # whether thresholds below 0 should have shown, and did not
    reason: str = ""

    @property
    def has_shape(self) -> bool:
        return bool(self.delay_shape != 1)

    @property
    def point(self) -> NDArray:
        """The parameters as `Likelihood` takes them."""
        with np.errstate(divide="ignore"):
            return np.append(
                self.theta,
                np.log([self.sd or self.sd_high, self.rate, self.spontaneous, self.stray, self.delay_shape]),
            )


class Likelihood:
    """The likelihood at theta, log sd and, unless it `is_prompt`, the logs of the arguments of `timing`."""

    def __init__(self, seen: Histories, is_prompt: bool) -> None:
        if is_prompt:
            is_cause = (seen.start + 1 == seen.time[seen.case]) | np.isinf(seen.lower) & np.isinf(seen.upper)
            seen = seen.of_steps(np.where(seen.adopted[seen.case], is_cause, ~seen.is_felt))
        self.seen, self.is_prompt = seen, is_prompt
        self.adopted = seen.adopted[seen.case]
        self.ready = 1.0 * seen.is_felt  # at the adoption, or for this share of its round
        if seen.in_rounds:
            self.ready = (np.minimum(seen.time, seen.end)[seen.case] - seen.start).clip(0, 1)
        self.at_random = (seen.adopted / seen.end.clip(_TINY))[seen.case]
        self.inactive = np.where(seen.adopted, seen.time - seen.in_rounds, seen.end)[seen.case]
        self.waited = (self.inactive - seen.start).clip(0)
        self.levels, places = np.unique([seen.lower, seen.upper], return_inverse=True)
        self.lower, self.upper = places.reshape(2, -1)

    def timing(
        self, rate: float = np.inf, spontaneous: float = 0, stray: float = 0, shape: float = 1
    ) -> NDArray:
        """By step, the chance of what the node did, and its derivatives by the logs of the arguments."""
        if self.is_prompt:
            return np.ones((1, len(self.waited)))
        H = (rate * self.waited) ** shape  # the hazard that has accumulated since the node became ready
        if self.seen.in_rounds:  # h is the hazard at the adoption, and h_shape its derivative
            after = (rate * (self.waited + self.ready)) ** shape
            h, h_shape = after - H, xlogy(after, after) - xlogy(H, H)
            density = -np.expm1(-spontaneous - h)
        else:
            h = self.ready * shape * H / self.waited.clip(_TINY)
            h_shape, density = h + xlogy(h, H), spontaneous + h
        slope = self.adopted * (1 - density if self.seen.in_rounds else 1) / density
        by_rule = np.exp(-H - spontaneous * self.inactive)
        by_rule *= np.where(self.adopted, density * self.seen.came_first, 1)
        by_rate = shape * by_rule * (slope * h - H)
        by_spontaneous = spontaneous * by_rule * (slope - self.inactive)
        by_stray = stray / (1 + stray) * (self.at_random - by_rule)
        by_shape = by_rule * (slope * h_shape - xlogy(H, H))
        chance = by_rule + stray * self.at_random
        return np.array([chance, by_rate, by_spontaneous, by_stray, by_shape]) / (1 + stray)

    def at(self, point: NDArray) -> tuple[NDArray, NDArray]:
        """The log-likelihood of each case, and its gradient by parameter and case."""
        sd, lower, upper = np.exp(point[1]), self.lower, self.upper
        z = ((self.levels - point[0]) / sd).clip(-40, 40)
        below, above, density = ndtr(z), ndtr(-z), np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
        mass = np.where(z[lower] > 0, above[lower] - above[upper], below[upper] - below[lower])
        chance, *slopes = self.timing(*np.exp(point[2:]))
        changes = [chance * (f[lower] - f[upper]) for f in (density / sd, density * z)]
        L = self.seen.total(chance * mass) + _TINY
        return np.log(L), np.array(
            [*map(self.seen.total, changes + [mass * s for s in slopes[: len(point) - 2]])]
        ) / L

    def maximum(self, start: NDArray, bounds: NDArray) -> tuple[NDArray, float]:
        """The best point within these bounds, and its log-likelihood."""
        scale = 3 * np.sqrt(self.seen.adopted.sum())  # so that the first step is a short one

        def cost(scaled: NDArray) -> tuple[float, NDArray]:
            logs, scores = self.at(scaled / scale)
            return -logs.sum(), -scores.sum(axis=1) / scale

        best = minimize(cost, scale * start, jac=True, bounds=scale * bounds, options=_PRECISION)
        return best.x / scale, -best.fun


def normal_law(seen: Histories, is_prompt: bool, fits_shape: bool = False) -> Law:
    """The normal law of greatest likelihood. Delays are exponential, unless it `fits_shape`."""
    exposure, likelihood = seen.exposure[seen.adopted], Likelihood(seen, is_prompt)
    if not exposure.any():
        return Law(reason="no node adopted after a neighbour, so nothing bounds the thresholds from above")
    if not (likelihood.seen.lower > 0).any():
        return Law(reason="no node resisted an active neighbour, so nothing bounds the thresholds from below")
    ranges = [(exposure.mean(), -10, 10), (np.log(0.3), np.log(1e-4), 3)]  # start, least and most
    if not is_prompt:
        pace = -np.log(np.median(seen.time[seen.adopted]))
        ranges += [(pace + 1, pace - 10, 3 if seen.in_rounds else pace + 15), (pace - 5, pace - 25, pace + 3)]
        ranges += [(-5, -25, 0)] + [(0, -1.5, 3)] * fits_shape
    point, best = likelihood.maximum(np.array(ranges)[:, 0], bounds := np.array(ranges)[:, 1:])
    levels, equal = likelihood.levels, _equal_thresholds(likelihood, point)
    is_equal, best = equal.max() > best - 1e-3, max(best, equal.max())
    law = Law() if is_equal else _with_errors(likelihood, point)
    if np.isnan(law.theta):
        if is_equal:
            point[:2] = levels[equal.argmax() :][:2].clip(-10, 10).mean(), bounds[1, 0]
        least = best - _DROP * len(exposure) / len(np.unique(seen.node[seen.adopted]))  # nodes may repeat
        likely, (thetas, sds) = np.flatnonzero(equal > least), _ridge(likelihood, point, bounds, least).T
        theta = _spanning(point[0], [*thetas, *levels[likely], *levels[likely + 1]])
        law = Law(*theta, *_spanning(0, [0, *sds]) if is_equal else _spanning(np.exp(point[1]), [*sds]))
    if not (law.theta_error < _MOST_ERROR and law.sd_error < _MOST_ERROR):
        return Law(reason="too few adoptions, or too few different exposures, to tell the mean from the sd")
    unexposed = (seen.start[np.isinf(seen.lower)] > 0).sum()  # in the first round
    is_cut = bool(law.sd and seen.upper.all() and unexposed * ndtr(-law.theta / law.sd) > 3)
    return Law(*law[:8], *np.exp(point[2:]), log_likelihood=best, is_cut=is_cut)


def best_law(network: Network, seen: Histories, is_prompt: bool) -> tuple[Histories, Law, bool]:
    """Fit the law, and decide how long each cascade was observed and whether adoption `is_prompt`."""
    law, last = normal_law(seen, is_prompt), seen.end.max(initial=0)
    if is_prompt and not law.reason:  # a few stray records may hide in the tails of the law
        other = normal_law(seen, False)
        is_few = other.rate > 3 and other.stray + other.spontaneous * last < 0.03
        if is_few and other.log_likelihood > law.log_likelihood + 5:
            law, is_prompt = other, False
    elif seen.in_rounds and not is_prompt and not law.reason:
        seen, law = _perhaps_rounded(network, seen, law)
    if not (is_prompt or law.reason or (seen.is_stepwise and law.rate > 1)):
        other = normal_law(seen, False, fits_shape=True)
        law = other if other.log_likelihood > law.log_likelihood + _DROP else law
    # Silence is evidence, unless the fit makes it implausible. The longest cascades either had a silent
    # round or were cut off together, and each of the others may have been observed for as long.
    end = last + (seen.end == last) * (seen.in_rounds and not law.reason)
    if not law.reason:
        point = law.point[: 2 if is_prompt else None]
        before, after = (Likelihood(seen._replace(end=e), is_prompt).at(point)[0] for e in (seen.end, end))
        group = np.where(seen.end == last, 0, seen.cascade + 1)
        end = np.where(np.bincount(group, after - before)[group] < np.log(1e-3), seen.end, end)
    seen = seen._replace(end=end)
    return seen, law if law.reason else normal_law(seen, is_prompt, law.has_shape), is_prompt


def _perhaps_rounded(network: Network, seen: Histories, law: Law) -> tuple[Histories, Law]:
    """Take the rounds as continuous times that were rounded up, such as days, if that is clearly likelier.

    A neighbour then adopted in mid-round, and may be the cause of an adoption with the same time. But two
    neighbours cannot be each other's cause. So such a step counts only with the chance that those
    neighbours had another cause, as in a cavity equation.
    """
    rounded = seen._replace(start=(seen.start - 0.5).clip(0))
    other = normal_law(rounded, False)
    if not other.log_likelihood > law.log_likelihood + 1:
        return seen, law
    tied = seen.simultaneous(network)
    is_tied = (seen.start == seen.time[seen.case]) & seen.adopted[seen.case]
    neighbours, mutual, full = tied.sum(axis=0).clip(1), tied * tied.T, Likelihood(rounded, False)
    earlier = Likelihood(rounded._replace(came_first=1.0 - is_tied), False)
    for _ in range(_CAVITY_STEPS):
        caused = -np.expm1(earlier.at(other.point)[0] - full.at(other.point)[0])  # by a tied neighbour
        came_first = 1 - mutual @ (caused / neighbours) / neighbours
        rounded = rounded._replace(came_first=np.where(is_tied, came_first[seen.case], 1))
        if not (other := normal_law(rounded, False)).rate < _MOST_ROUNDED_RATE:
            return seen, Law(reason=_TOO_COARSE)
    return rounded, other


def _with_errors(likelihood: Likelihood, point: NDArray) -> Law:
    """Errors from the curvature at the maximum, widened if a node's cascades repeat each other."""
    curvature = np.array(approx_fprime(point, lambda near: -likelihood.at(near)[1].sum(axis=1), 1e-6))
    curvature = (curvature + curvature.T) / 2 + np.diag(np.arange(len(point)) > 1) / 100  # rates may be flat
    if np.linalg.eigvalsh(curvature)[0] <= 1e-6:
        return Law()
    covariance = np.linalg.inv(curvature)[:2]
    influence = covariance @ likelihood.at(point)[1]
    repeated = [(np.bincount(likelihood.seen.node, row) ** 2).sum() - row @ row for row in influence]
    error, log_error = np.sqrt(covariance.diagonal() + np.maximum(repeated, 0)).clip(max=10)
    theta, sd, sides = point[0], np.exp(point[1]), NORMAL_95 * np.array([-1, 1])
    law: Any = theta, error, *theta + sides * error, sd, sd * log_error, *sd * np.exp(sides) ** log_error
    return Law(*law) if log_error < 0.5 else Law()  # beyond that, the likelihood is far from a parabola


def _equal_thresholds(likelihood: Likelihood, point: NDArray) -> NDArray:
    """The log-likelihood of one threshold for all, between each level of exposure and the next."""
    logs, size = np.log1p(likelihood.timing(*np.exp(point[2:]))[0] / _TINY), len(likelihood.levels)
    jumps = np.bincount(likelihood.lower, logs, size) - np.bincount(likelihood.upper, logs, size)
    return jumps.cumsum()[:-1] + np.log(_TINY) * len(likelihood.seen.node)


def _ridge(likelihood: Likelihood, point: NDArray, bounds: NDArray, least: float) -> NDArray:
    """Where the curvature says little: the best theta at each sd, until the log-likelihood is the `least`."""
    ridge, fixed = [point], bounds.copy()
    for step in (0.25, -0.5):
        near, reached = point, np.inf
        while reached > least and bounds[1, 0] <= near[1] + step <= 0.5:
            fixed[1] = near[1] + step
            near, reached = likelihood.maximum(near.clip(*fixed.T), fixed)
            ridge.append(near)
    return np.array([(near[0], np.exp(near[1])) for near in ridge])


def _spanning(estimate: float, values: list[float]) -> tuple[float, float, float, float]:
    """An estimate, the error whose 95% interval holds all these values, and their range."""
    return estimate, np.abs(np.subtract(values, estimate)).max() / NORMAL_95, min(values), max(values)


def turnbull(seen: Histories, is_prompt: bool, law: Law, grid: NDArray) -> tuple[NDArray, NDArray]:
    """The bounds on a grid of the likeliest distribution function of any shape, at the rates of `law`.

    Steps of expectation-maximisation alternate with Newton steps on the distribution function F, which
    isotonic regression keeps increasing. L is linear in F, so the only local maximum is the global one.
    """
    likelihood, cases = Likelihood(seen, is_prompt), len(seen.node)
    levels, lower, upper = likelihood.levels, likelihood.lower, likelihood.upper
    chance, case = (
        likelihood.timing(law.rate, law.spontaneous, law.stray, law.delay_shape)[0],
        likelihood.seen.case,
    )
    chance = (chance + _TINY) / likelihood.seen.total(chance + _TINY)[case]
    A = csr_array((np.append(chance, -chance), (np.tile(case, 2), np.append(upper, lower))))
    # Mass can only lie between a level at which some L rises and the next, if one falls there.
    rises, falls = (np.bincount(A.indices, side * A.data > 0, len(levels)) > 0 for side in (-1, 1))
    marked = np.flatnonzero(rises | falls | np.isinf(levels))
    is_inner = (rises | np.isinf(levels))[marked[:-1]] & (falls | np.isinf(levels))[marked[1:]]
    left, right = marked[:-1][is_inner], marked[1:][is_inner]
    A = csr_array((A.data, right.searchsorted(A.indices, "right"), A.indptr), (cases, len(right) + 1))
    A.sum_duplicates()
    F, squares, reached = np.linspace(0, 1, len(right) + 1), A.power(2), -np.inf

    def log_likelihood(F: NDArray) -> float:
        return np.log((A @ F).clip(_TINY)).sum()

    for _ in range(500):
        mass = np.diff(F) * (A.T @ (1 / (A @ F)))[:0:-1].cumsum()[::-1].clip(0)
        F = np.append(0, mass.cumsum() / mass.sum())
        before, reached, L = reached, log_likelihood(F), A @ F
        if reached - before < 1e-9 * len(L) or len(right) == 1:
            break
        gradient, curvature = (A.T @ (1 / L))[1:-1], (squares.T @ L**-2)[1:-1] + 1e-12
        step = np.pad(isotonic_regression(F[1:-1] + gradient / curvature, weights=curvature).x, 1)
        step = np.append(step[:-1].clip(0, 1), 1) - F
        F = next((F + step / 2**i for i in range(20) if log_likelihood(F + step / 2**i) >= reached), F)
    return F[levels[right].searchsorted(grid, "right")], F[levels[left].searchsorted(grid)]
