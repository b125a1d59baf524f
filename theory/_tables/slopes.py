"""The slope in q of B_k(q) = sum_m Binomial(m; n, q) F(m, k), the inner sum of Eqs. (5) and (6) of the paper.

There are four methods: for a sharp threshold, for a list of thresholds, for any F term by term, and for a
Gaussian at high degrees.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray
from scipy import special

from ...model import Gaussian, InputError, Response, Thresholds
from ...model.internal import NUMPY, Step, cached, needed_for_shares
from .._compile import kernel, step
from .._numerics import ROUNDING, SUMS
from .curves import GAUSS_NODES, GAUSS_WEIGHTS, TERMS, TO_LEGENDRE, Mesh, mesh_for

MOST_MIXED = 32  # thresholds that are summed as a mixture of sharp ones; each brings its own pieces
_MOST_PAIRS = 10**6  # of a degree and a threshold, which take some seconds
_PAIR_COST = 200  # in terms of a sum over every m
_DEVIATIONS = 9  # from its peak, beyond which a beta density is below rounding
_MOST_CACHED = 2**18  # entries of an array
_LOW_K, _LOW_M = np.tril_indices(SUMS.gaussian_exact + 1)
_LEGENDRE_TO_POWERS = np.array(
    [np.pad(legendre.leg2poly(one), (0, TERMS - 1 - n)) for n, one in enumerate(np.eye(TERMS))]
)


class BinomialSum(NamedTuple):
    """This names the functions B_k of a `response`, on a mesh that is fine enough for the `resolved_degree`.

    A node has n = k - `counting` neighbours that can activate it: g holds its parent inactive, and H none.
    """

    response: Response
    counting: int
    resolved_degree: int = 0

    @property
    def mesh(self) -> Mesh:
        return mesh_for(self.response, self.resolved_degree)


class Sampled(NamedTuple):
    """One curve, or one in each row, is given by its value at q = 0 and its slopes on the mesh."""

    at_zero: Any
    slopes: NDArray

    def weighted(self, weights: NDArray) -> "Sampled":
        """Add up the first rows."""
        return Sampled(weights @ self.at_zero[: len(weights)], weights @ self.slopes[: len(weights)])


# A sharp threshold: B_k' is the beta density q^(m-1) (1-q)^(n-m), where m = theta k + offset.


class Support(NamedTuple):
    """A block of degrees is sampled only on the pieces from `first` to `low`, and from `high` to `end`.

    Further from the threshold, which is the break number `centre`, its densities vanish. Closer to it, one
    polynomial on either side holds them. The samples of those two cores, if there are any, come last.
    """

    first: int
    low: int
    centre: int
    high: int
    end: int


class StepSampled(NamedTuple):
    """Curves come in blocks, and their `slopes` on each block's support stand one after another.

    A row of `blocks` has the number of curves in a block, and then its `Support`.
    """

    response: Step
    at_zero: NDArray
    slopes: NDArray  # a core is given by the coefficients of its polynomial
    blocks: NDArray

    @classmethod
    def joined(cls, parts: Sequence["StepSampled"]) -> "StepSampled":
        responses, *fields = zip(*parts)
        return cls(responses[0], *map(np.concatenate, fields))

    def weighted(self, weights: NDArray) -> Sampled:
        """Add up the first curves, and put their sum on the whole mesh."""
        breaks, theta, x, _ = mesh_for(self.response, 0)
        slopes = _on_mesh(weights, self.slopes, self.blocks, breaks - theta, x)
        return Sampled(weights @ self.at_zero[: len(weights)], slopes)


@kernel
def _on_mesh(weights: NDArray, slopes: NDArray, blocks: NDArray, radii: NDArray, x: NDArray) -> NDArray:
    """The breaks and the nodes of the mesh lie at the `radii` and at `x` from the threshold."""
    total = np.zeros(len(x))
    for count, first, low, centre, high, end in blocks:
        own = np.zeros(TERMS * (low - first + end - high + 2 * (low < high)))
        for row, weight in enumerate(weights[:count]):
            if weight:
                _add(own, weight, slopes[row * len(own) :])
        weights, slopes = weights[count:], slopes[count * len(own) :]
        _add(total[TERMS * first : TERMS * low], 1.0, own)
        _add(total[TERMS * high : TERMS * end], 1.0, own[TERMS * (low - first) :])
        if low < high:
            below, above = slice(TERMS * low, TERMS * centre), slice(TERMS * centre, TERMS * high)
            _add_polynomial(total[below], own[-2 * TERMS :], 2 / radii[low], x[below])
            _add_polynomial(total[above], own[-TERMS:], 2 / radii[high], x[above])
    return total


@step
def _add(total: NDArray, weight: float, values: NDArray) -> None:
    for i in range(len(total)):
        total[i] += weight * values[i]


@step
def _add_polynomial(total: NDArray, terms: NDArray, scale: float, x: NDArray) -> None:
    for i in range(len(total)):
        t, value = x[i] * scale - 1, 0.0
        for power in range(TERMS):
            value = value * t + terms[TERMS - 1 - power]
        total[i] += value


class BetaDensities:
    """These are the densities at some ascending degrees and their offsets, for both g and H."""

    def __init__(self, response: Step, k: NDArray, offset: NDArray) -> None:
        self._response, self._support = response, _support(response, k[0], k[-1])
        first, low, _, high, end = self._support
        count, self._has_cores = len(mesh_for(response, 0).breaks) - 1, low < high
        pieces = [*range(first, low), *range(high, end)] + [count + low, count + high] * self._has_cores
        factors = _density_factors(response).take(pieces, axis=1).reshape(5, -1)
        (self._complement, dq), theta = factors[3:], float(response.slope)
        self._needed, self._spare = theta * k + offset, (1 - theta) * k - offset
        logs = np.array([k, offset - 1, -1 - offset]).T @ factors[:3]
        if not self._has_cores:  # an offset may be large then, and take its row out of range
            logs -= logs.max(axis=1, keepdims=True)
        self._densities = np.exp(np.maximum(logs, ROUNDING.least_logarithm, out=logs), out=logs)
        self._areas = np.array([dq * self._complement, dq]) @ self._densities.T  # by `counting`

    def sampled(self, counting: int, shares: NDArray | None = None) -> StepSampled:
        """Return B at each of the degrees or, for each row of `shares`, that weighted sum of them."""
        at_zero = 1.0 * (self._needed < 0.5)
        scale = ((self._needed > 0.5) & (self._spare > counting - 0.5)) / self._areas[counting]
        if shares is None:
            slopes = scale[:, None] * self._densities
        else:
            at_zero, slopes = shares @ at_zero, (shares * scale) @ self._densities
        if not counting:  # H has one more neighbour, and so one more factor of 1 - q
            slopes *= self._complement
        if self._has_cores:
            cores = slopes[:, -2 * TERMS :]
            cores[:] = (cores.reshape(-1, TERMS) @ TO_LEGENDRE @ _LEGENDRE_TO_POWERS).reshape(cores.shape)
        return StepSampled(self._response, at_zero, slopes.ravel(), np.array([[len(slopes), *self._support]]))


def _support(response: Step, lowest: float, highest: float) -> Support:
    """Return the support of the degrees from `lowest` to `highest`."""
    breaks, theta, _, _ = mesh_for(response, 0)
    count = len(breaks) - 1
    if not 0 < theta < 1:  # there the smallest slopes decide whether a vanishing seed grows
        return Support(0, 0, 0, 0, count)
    radius = SUMS.core_deviations * math.sqrt(theta * (1 - theta) / max(highest, 1))
    low, centre, beyond = breaks.searchsorted([theta - radius, theta, theta + radius]).tolist()
    low, high = min(low, centre - 1), max(beyond - 1, centre + 1)
    felt = (lowest * _density_factors(response)[0, :count].ravel() > ROUNDING.least_logarithm).nonzero()[0]
    return Support(min(int(felt[0]) // TERMS, low), low, centre, high, max(int(felt[-1]) // TERMS + 1, high))


@cached(8)
def _density_factors(response: Step) -> NDArray:
    """Return the factor of k in a density's logarithm, log q, log(1 - q), 1 - q, and dq.

    Each has a row for each piece of the mesh, and then one for the core from the threshold to each break.
    """
    breaks, theta, x, dq = mesh_for(response, 0)
    radii = (breaks - theta)[:, None] if 0 < theta < 1 else np.zeros((0, 1))
    x = np.vstack([x.reshape(-1, TERMS), radii * (GAUSS_NODES + 1) / 2])
    dq = np.vstack([dq.reshape(-1, TERMS), abs(radii) * GAUSS_WEIGHTS / 2])
    if 0 < theta < 1:  # minus the Kullback-Leibler divergence, without its linear terms, which cancel
        of_k = theta * _log1p_minus(x / theta) + (1 - theta) * _log1p_minus(-x / (1 - theta))
    else:
        of_k = np.log1p(-abs(x))
    complement = (1 - theta) - x
    return np.array([of_k, np.log(theta + x), np.log(complement), complement, dq])


def _log1p_minus(u: NDArray) -> NDArray:
    """Return log(1 + u) - u, with all its digits."""
    small = np.clip(u, -SUMS.series_radius, SUMS.series_radius)
    series = -(small**2) * np.polyval(1 / np.arange(19, 1, -1), -small)
    return np.where(abs(u) < SUMS.series_radius, series, np.log1p(u) - u)


# A list of thresholds: each pair of a degree and a threshold adds one beta density.


class Pairs(NamedTuple):
    """A node of degree `k` has this `chance` to be one that needs `needed` active neighbours."""

    k: NDArray
    needed: NDArray
    chance: NDArray

    @classmethod
    def of(cls, response: Thresholds, degrees: NDArray) -> "Pairs":
        if response.count_at(degrees).sum() > _MOST_PAIRS:
            raise too_many_pairs(SUMS.any_response)
        k, theta, chance = response.at_degrees(degrees)
        return cls(k, needed_for_shares(theta, k, response.strict), chance)


def too_many_pairs(last_degree: int) -> InputError:
    return InputError(
        f"the theory can sum these thresholds up to degree {last_degree:,} only; set degrees.max_degree, or "
        f"list at most {MOST_MIXED} values and no from_degree"
    )


def _sum_over_pairs(pairs: Pairs, B: BinomialSum, weights: NDArray) -> Sampled:
    k, needed, chance = pairs
    weight, rises = weights[k] * chance, (needed > 0) & (needed <= k - B.counting)
    powers = needed[rises] - 1.0, (k - B.counting - needed)[rises] * 1.0
    return Sampled(weight[needed == 0].sum(), _beta_mixture(*powers, weight[rises], B.mesh.x, B.mesh.dq))


@kernel
def _beta_mixture(of_q: NDArray, of_complement: NDArray, weight: NDArray, q: NDArray, dq: NDArray) -> NDArray:
    """Add up the densities q^a (1 - q)^b. Each is taken relative to its peak, and then normalised."""
    total, density = np.zeros(len(q)), np.empty(len(q))
    for j in range(len(weight)):
        a, b = of_q[j], of_complement[j]
        n = max(a + b, 1.0)
        peak, area = a / n, 0.0
        radius = _DEVIATIONS * (math.sqrt(peak * (1 - peak) / n) + _DEVIATIONS / (2 * n))
        begin, end = np.searchsorted(q, peak - radius), np.searchsorted(q, peak + radius)
        for i in range(begin, end):
            logarithm = a * math.log1p((q[i] - peak) / peak) if a else 0.0
            logarithm += b * math.log1p((peak - q[i]) / (1 - peak)) if b else 0.0
            density[i] = math.exp(logarithm)
            area += density[i] * dq[i]
        for i in range(begin, end):
            total[i] += weight[j] / area * density[i]
    return total


# Any response, term by term.


def sum_of_terms(B: BinomialSum, weights: NDArray) -> Sampled:
    """Return the sum of weights[k] B_k from k = 0. A list of thresholds goes by pairs if that is cheaper."""
    response, count, q = B.response, len(weights), B.mesh.x
    if isinstance(response, Thresholds):
        k = np.flatnonzero(weights)
        if B.resolved_degree > SUMS.any_response or _PAIR_COST * response.count_at(k).sum() < count**2:
            return _sum_over_pairs(Pairs.of(response, k), B, weights)
    if type(response) is Gaussian and count <= SUMS.gaussian_exact + 1:
        F = _gaussian_at_low_degrees(response)
    else:  # a user's rows are checked one by one
        F = np.concatenate([response.cdf(k) for k in range(count)])
    at_zero = weights @ F[np.arange(count).cumsum()]
    if count <= B.counting + 1:
        return Sampled(at_zero, np.zeros_like(q))
    terms = _bernstein_terms(F, B.counting, weights)
    basis = _cached_basis if len(terms) * len(q) <= _MOST_CACHED else _bernstein_basis
    return Sampled(at_zero, terms @ basis(len(terms) - 1, q.tobytes()))


@cached(4)
def _gaussian_at_low_degrees(response: Gaussian) -> NDArray:
    return response.chance(_LOW_M, _LOW_K, NUMPY)


@kernel
def _bernstein_terms(F: NDArray, counting: int, weights: NDArray) -> NDArray:
    """Write sum_k weights[k] B_k' in the last degree's basis. F lists F(0, k) to F(k, k) for each k."""
    total = np.zeros(len(weights) - counting - 1)
    for k in range(counting + 1, len(weights)):
        n, row = k - counting, k * (k + 1) // 2
        for m in range(n - 1, -1, -1):
            raised = (m * total[m - 1] + (n - 1 - m) * total[m]) / max(n - 1, 1)
            total[m] = raised + weights[k] * n * (F[row + m + 1] - F[row + m])
    return total


def _bernstein_basis(n: int, points: bytes) -> NDArray:
    """Return Binomial(m; n, q), by m and q."""
    q, m = np.frombuffer(points), np.arange(n + 1)[:, None]
    logarithm = m * np.log(q) + (n - m) * np.log1p(-q) - special.betaln(m + 1, n - m + 1)
    basis = np.exp(np.maximum(logarithm, ROUNDING.least_logarithm))
    return basis / basis.sum(axis=0)


_cached_basis = cached(16)(_bernstein_basis)


# A Gaussian at real degrees k >> 1 / sd: invert the characteristic function of m / k - threshold.


def gaussian_rows(B: BinomialSum, k: NDArray) -> Sampled:
    """Return a Gaussian response's B at each of these real degrees."""
    response, counting, _ = B
    assert isinstance(response, Gaussian)
    q, sd, t = B.mesh.x, response.sd, frequencies(response.sd, response.sd)
    weights = fourier_weights(t, response.theta, sd, np)
    waves = _cached_waves if len(k) * len(t) * len(q) <= _MOST_CACHED else _waves
    rows = [
        0.5 * (degree - counting) / degree + (weights @ waves(sd, degree, counting, q.tobytes())).real
        for degree in k.tolist()
    ]
    return Sampled(np.full(len(k), response.cdf(1)[0]), t[0] / math.pi * np.array(rows))


def frequencies(sd: Any, least_sd: float) -> Any:
    """Return the trapezoid rule's evenly spaced frequencies, enough for any sd down to the `least_sd`."""
    dt, dt_at_least = (2 * math.pi / (1 + SUMS.alias_deviations * own) for own in (sd, least_sd))
    return dt * np.arange(1, math.ceil(SUMS.frequency_deviations / (least_sd * dt_at_least)) + 1)


def fourier_weights(t: Any, theta: Any, sd: Any, xp: Any) -> Any:
    """Return the Fourier transform of a Gaussian response at the frequencies t."""
    return xp.exp(-0.5 * (t * sd) ** 2 - 1j * t * theta) / (1j * t)


def log_characteristic(q: Any, turn: Any, xp: Any) -> Any:
    """Return log(1 + q turn) for one neighbour, where turn = exp(i t / k) - 1 may be tiny."""
    return 0.5 * xp.log1p(2 * q * (1 - q) * turn.real) + 1j * xp.arctan2(q * turn.imag, 1 + q * turn.real)


def _waves(sd: float, k: float, counting: int, points: bytes) -> NDArray:
    """Return the slope in q of the characteristic function of m / k, by frequency and q, for any theta."""
    n, turn = k - counting, np.expm1(1j * frequencies(sd, sd)[:, None] / k)
    return n * turn * np.exp((n - 1) * log_characteristic(np.frombuffer(points), turn, np))


_cached_waves = cached(128)(_waves)
