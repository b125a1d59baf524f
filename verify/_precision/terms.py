"""One module's sums over degree, term by term, written from the paper's equations.

Only the values of the parameters are taken from the model: no formula here is shared with `theory`.
"""

import bisect
import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from ...model import (
    Absolute,
    ByDegree,
    Fractional,
    Gaussian,
    InputError,
    KCore,
    Response,
    Seeding,
    SitePercolation,
    TopDegree,
    Uniform,
)
from ...model.internal import Custom, rational
from .._numerics import GUARD, SUMMATION
from .arithmetic import Number
from .float_values import STEP_RESPONSES
from .laws import Law, float_probabilities

FOR_H, FOR_G = 0, 1  # the `parents` of a node: neighbours that are held inactive
_LARGE_DEGREE = 10**6  # any would do at which needed(k) is its slope times k, plus its offset


class Term(NamedTuple):
    """A function of q at one point."""

    value: Number
    slope: Number


class Seeds(NamedTuple):
    """rho0_k for the degrees `listed`, and for all `beyond` them. Unlisted degrees below have none."""

    listed: dict[int, Number]
    beyond: Number


def _seeds(seeding: Seeding | None, law: Law) -> Seeds:
    number = law.number
    if seeding is None:
        return Seeds({}, 0)
    if isinstance(seeding, Uniform) or (isinstance(seeding, TopDegree) and seeding.rho0 in (0, 1)):
        return Seeds({}, number(seeding.rho0))
    if isinstance(seeding, TopDegree):
        rho0, high = number(seeding.rho0), 1
        while law.above(high).nodes > rho0:
            high *= 2
        K = bisect.bisect_left(range(high), True, key=lambda k: law.above(k).nodes <= rho0)
        return Seeds({K: (rho0 - law.above(K).nodes) / law.p(K)}, 1)
    if isinstance(seeding, ByDegree):
        return Seeds(dict(enumerate(map(number, seeding.rho0_k))), 0)
    rho0_k = seeding.by_degree(float_probabilities(law.part))
    return Seeds(dict(enumerate(map(number, rho0_k.tolist()))), 0)


class Sums:
    """sum_k w_k [rho0_k + (1 - rho0_k) B_k(q)]. `parents` is 1 for g, where w_k = k p_k / z, and 0 for H.

    If the response `is_step`, F jumps to `height` at m = needed(k), and needed(k) / k tends to `threshold`.
    """

    def __init__(self, law: Law, response: Response, seeding: Seeding | None, parents: int) -> None:
        self.law, self.response, self.parents, self.number = law, response, parents, law.number
        self.is_step = isinstance(response, STEP_RESPONSES)
        self.threshold = (
            rational(response.theta)
            if isinstance(response, Fractional)
            else Fraction(isinstance(response, KCore))
        )
        self.height = self.number(response.occupied if isinstance(response, SitePercolation) else 1)
        self.norm = law.above(-1)[parents] if law.above(-1)[parents] > 0 else self.number(1)
        self.seeds = _seeds(seeding, law)
        self.listed_up_to = max(self.seeds.listed, default=-1)
        self.last = min(
            law.last, self.listed_up_to if self.seeds.beyond == 1 else math.inf
        )  # unseeded degree
        self.weight, self.needed, self.F = cache(self.weight), cache(self.needed), cache(self.F)
        self._float_row = cache(self._float_row)

    def rho0(self, k: int) -> Number:
        return self.seeds.beyond if k > self.listed_up_to else self.seeds.listed.get(k, 0)

    def weight(self, k: int) -> Number:
        """w_k (1 - rho0_k)."""
        return k**self.parents * self.law.p(k) * (1 - self.rho0(k)) / self.norm

    def beyond(self, K: int) -> Number:
        """The sum of the unseeded weights over k > K."""
        seeded = sum(k**self.parents * self.law.p(k) * rho0 for k, rho0 in self.seeds.listed.items() if k > K)
        seeded += self.seeds.beyond * self.law.above(max(K, self.listed_up_to))[self.parents]
        return (self.law.above(K)[self.parents] - seeded) / self.norm

    @cached_property
    def seeded(self) -> Number:
        """The sum of w_k rho0_k."""
        return self.law.above(-1)[self.parents] / self.norm - self.beyond(-1)

    def needed(self, k: int) -> int:
        """The active neighbours that a step response needs."""
        response, (a, b) = self.response, self.threshold.as_integer_ratio()
        if isinstance(response, Fractional):
            return 1 if k == 0 else (a * k + b - (not response.strict)) // b
        if isinstance(response, KCore):
            return k + 1 - response.core
        return response.count if isinstance(response, Absolute) else 1

    def F(self, m: int, k: int) -> Number:
        number, response = self.number, self.response
        if self.is_step:
            return self.height * (m >= self.needed(k))
        if isinstance(response, Custom):
            return number(float(response.function(m, k)))
        if not isinstance(response, Gaussian):
            return number(self._float_row(k)[m])
        if k == 0:
            return number(0)
        return number.normal((number(Fraction(m, k)) - number(response.theta)) / number(response.sd))

    def _float_row(self, k: int) -> list[float]:
        """F(m, k) for each m. Rounding may have made it fall a little, which no proof here allows."""
        return np.maximum.accumulate(self.response.cdf(k)).tolist()

    def terms(self, q: Number, K: int) -> Iterator[Term]:
        """Each weighted binomial tail up to degree K, with its slope. Every slope has a single peak in q."""
        if self.is_step:
            yield from self._step_terms(q, K)
            return
        up, down = ([x**power if power else 1 for power in range(K + 1)] for x in (q, 1 - q))
        for k in range(self.parents, K + 1):
            if (weight := self.weight(k)) == 0:
                continue
            n, tail = k - self.parents, 0
            for m in range(n, 0, -1):
                density = math.comb(n, m) * up[m - 1] * down[n - m]
                tail, rise = tail + q * density, weight * (self.F(m, k) - self.F(m - 1, k))
                yield Term(rise * tail, rise * m * density)
            yield Term(weight * self.F(0, k), self.number(0))

    def _step_terms(self, q: Number, K: int) -> Iterator[Term]:
        """Walk through (n, m), keeping tail = P(X >= m) and peak = C(n-1, m-1) q^(m-1) (1-q)^(n-m)."""
        n = m = 1
        rest, tail, peak, zero = 1 - q, q, self.number(1), self.number(0)
        for k in range(self.parents, K + 1):
            trials, needed, weight = k - self.parents, self.needed(k), self.height * self.weight(k)
            if not 0 < needed <= trials:
                yield Term(weight * (needed <= 0), zero)
            elif rest == 0:
                yield Term(weight, weight * trials * (needed == trials))
            else:
                while n < trials:
                    peak = peak * rest * n / (n - m + 1)
                    tail, n = tail + q * peak, n + 1
                while m < needed:
                    tail -= q * peak * n / m
                    peak, m = peak * q * (n - m) / (rest * m), m + 1
                yield Term(weight * tail, weight * peak * n)

    def deviation(self, q: Number, K: int) -> Number:
        """Chernoff's bound, for every k > K, on how far a step response's B_k(q) is from 0 or 1."""
        number = self.number
        # A bound on |needed / n - threshold|.
        offset = Fraction(abs(self.needed(_LARGE_DEGREE) - self.threshold * _LARGE_DEGREE) + 3, max(K, 1))
        below = q < number(self.threshold)
        edge = self.threshold - offset if below else self.threshold + offset
        a = number(edge)
        if not (0 < edge < 1 and (q < a if below else q > a)):
            return number(1)
        if q == 0 or q == 1:  # noqa: SIM109
            return number(0)
        return number.exp(-K * (a * number.log(a / q) + (1 - a) * number.log((1 - a) / (1 - q))))

    def sufficient_degree(self, q: Number, most: int) -> int | None:
        """A degree beyond which the terms have reached their limit, if there is one up to `most`."""
        K = min(self.last, math.inf if self.law.power_share else self.law.light_reach)
        trial = max(SUMMATION.first_trial, self.listed_up_to if self.seeds.beyond != 1 else 0)
        small = self.number(Fraction(1, 10 ** (self.number.digits + GUARD.settled_terms)))
        while self.is_step and trial < min(K, most):
            if self.deviation(q, trial) < small:
                return trial
            trial += trial // 4
        return int(K) if most >= K else None


def out_of_reach(what: str) -> InputError:
    return InputError(f"{what} cannot be summed term by term for this model; set degrees.max_degree")
