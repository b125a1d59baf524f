"""One module's sums over degree, term by term, written from the paper's equations.

Only the values of the parameters are taken from the model: no formula here is shared with `theory`.
"""

import bisect
import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cache, cached_property
from typing import Any

from ...model import InputError, Model
from ...model.internal import rational
from .arithmetic import Arithmetic, Number


class Law:
    """p_k and its tail sums."""

    def __init__(self, part: Any, number: Arithmetic) -> None:
        self.part, self.number = part, number
        self.heavy = {"power-law": 1, "mixture": getattr(part, "p_nest", 0)}.get(part.kind, 0)
        self.light = part.kind in ("poisson", "mixture") and self.heavy < 1
        self.listed = (
            {part.degree: 1.0} if part.kind == "regular" else dict(enumerate(getattr(part, "pk", ())))
        )
        self.total = sum(map(rational, self.listed.values()))
        if self.heavy:
            self.gamma, self.shift = number(part.gamma), number.shift(part.mean, part.gamma)
            self.scale = number(self.heavy) / number.zeta(self.gamma, self.shift)
        self.last = min(
            math.inf if part.max_degree is None else part.max_degree, max(self.listed, default=math.inf)
        )
        self.lost = (0, 0) if part.max_degree is None else self._above(part.max_degree)
        self.p, self.above = cache(self.p), cache(self.above)

    @property
    def light_reach(self) -> int:
        """Beyond this degree only a power law has mass at the working precision."""
        z, digits = getattr(self.part, "mean", 0), self.number.digits + 10
        small = (
            k for k in range(int(z) + 1, 10**7) if k * math.log(z) - z - math.lgamma(k + 1) < -2.31 * digits
        )
        return next(small) if self.light else max(self.listed, default=0)

    def power(self, k: Number) -> Number:
        return self.scale * (self.shift + k) ** -self.gamma / (1 - self.lost[0])

    def p(self, k: int) -> Number:
        number = self.number
        if k > self.last:
            return number(0)
        if self.listed:
            return number(rational(self.listed.get(k, 0)) / self.total) / (1 - self.lost[0])
        light = (
            (1 - number(self.heavy)) * number.poisson(k, number(self.part.mean)) if self.light else number(0)
        )
        return light / (1 - self.lost[0]) + (self.power(k) if self.heavy else 0)

    def above(self, k: int) -> tuple[Number, Number]:
        """The sums of p_j and of j p_j over j > k."""
        if k >= self.last:
            return self.number(0), self.number(0)
        nodes, ends = ((whole - lost) / (1 - self.lost[0]) for whole, lost in zip(self._above(k), self.lost))
        return nodes, ends

    def _above(self, k: int) -> tuple[Number, Number]:
        number = self.number
        if self.listed:
            rest = [(j, rational(p) / self.total) for j, p in self.listed.items() if j > k and p]
            nodes, ends = sum((p for _, p in rest), Fraction()), sum((j * p for j, p in rest), Fraction())
            return number(nodes), number(ends)
        nodes = ends = number(0)
        if self.light:
            z, share = number(self.part.mean), 1 - number(self.heavy)
            nodes, ends = (share * (number.poisson_above(j, z) if j >= 0 else 1) for j in (k, k - 1))
            ends *= z
        if self.heavy:
            tail, moment = (number.zeta(s, self.shift + k + 1) for s in (self.gamma, self.gamma - 1))
            nodes, ends = nodes + self.scale * tail, ends + self.scale * (moment - self.shift * tail)
        return nodes, ends


class Sums:
    """sum_k w_k [rho0_k + (1 - rho0_k) B_k(q)]. `parents` is 1 for g, where w_k = k p_k / z, and 0 for H."""

    def __init__(self, law: Law, response: Any, seeding: Any, parents: int) -> None:
        self.law, self.response, self.parents, self.number = law, response, parents, law.number
        self.is_step = response.kind not in ("gaussian", "custom")
        self.slope = (
            rational(response.theta) if response.kind == "fractional" else Fraction(response.kind == "k-core")
        )
        self.height = self.number(getattr(response, "occupied", 1))
        self.norm = law.above(-1)[parents] if law.above(-1)[parents] > 0 else self.number(1)
        self.listed, self.rest = self._seeds(seeding)
        self.last = min(law.last, max(self.listed, default=-1) if self.rest == 1 else math.inf)
        self.weight, self.needed, self.F = cache(self.weight), cache(self.needed), cache(self.F)

    def _seeds(self, seeding: Any) -> tuple[dict[int, Number], Number]:
        """rho0_k for the degrees listed, and for all beyond them. Unlisted degrees below have none."""
        number, law = self.number, self.law
        if seeding is None:
            return {}, 0
        if seeding.kind == "by-degree":
            return dict(enumerate(map(number, seeding.rho0_k))), 0
        if seeding.kind == "uniform" or seeding.rho0 in (0, 1):
            return {}, number(seeding.rho0)
        rho0, high = number(seeding.rho0), 1
        while law.above(high)[0] > rho0:
            high *= 2
        K = bisect.bisect_left(range(high), True, key=lambda k: law.above(k)[0] <= rho0)
        return {K: (rho0 - law.above(K)[0]) / law.p(K)}, 1

    @cached_property
    def listed_up_to(self) -> int:
        return max(self.listed, default=-1)

    def rho0(self, k: int) -> Number:
        return self.rest if k > self.listed_up_to else self.listed.get(k, 0)

    def weight(self, k: int) -> Number:
        return k**self.parents * self.law.p(k) * (1 - self.rho0(k)) / self.norm

    def beyond(self, K: int) -> Number:
        """The sum of the unseeded weights over k > K."""
        seeded = sum(k**self.parents * self.law.p(k) * rho0 for k, rho0 in self.listed.items() if k > K)
        seeded += self.rest * self.law.above(max(K, self.listed_up_to))[self.parents]
        return (self.law.above(K)[self.parents] - seeded) / self.norm

    @cached_property
    def seeded(self) -> Number:
        return self.law.above(-1)[self.parents] / self.norm - self.beyond(-1)

    def needed(self, k: int) -> int:
        response, (a, b) = self.response, self.slope.as_integer_ratio()
        if response.kind == "fractional":
            return 1 if k == 0 else (a * k + b - (not response.strict)) // b
        return k + 1 - response.core if response.kind == "k-core" else getattr(response, "count", 1)

    def F(self, m: int, k: int) -> Number:
        number, response = self.number, self.response
        if self.is_step:
            return self.height * (m >= self.needed(k))
        if response.kind == "custom":
            return number(float(response.function(m, k)))
        if k == 0:
            return number(0)
        return number.normal((number(Fraction(m, k)) - number(response.theta)) / number(response.sd))

    def terms(self, q: Number, K: int) -> Iterator[tuple[Number, Number]]:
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
                yield rise * tail, rise * m * density
            yield weight * self.F(0, k), self.number(0)

    def _step_terms(self, q: Number, K: int) -> Iterator[tuple[Number, Number]]:
        """Walk through (n, m), keeping tail = P(X >= m) and peak = C(n-1, m-1) q^(m-1) (1-q)^(n-m)."""
        n = m = 1
        rest, tail, peak, zero = 1 - q, q, self.number(1), self.number(0)
        for k in range(self.parents, K + 1):
            trials, needed, weight = k - self.parents, self.needed(k), self.height * self.weight(k)
            if not 0 < needed <= trials:
                yield weight * (needed <= 0), zero
            elif rest == 0:
                yield weight, weight * trials * (needed == trials)
            else:
                while n < trials:
                    peak = peak * rest * n / (n - m + 1)
                    tail, n = tail + q * peak, n + 1
                while m < needed:
                    tail -= q * peak * n / m
                    peak, m = peak * q * (n - m) / (rest * m), m + 1
                yield weight * tail, weight * peak * n

    def deviation(self, q: Number, K: int) -> Number:
        """Chernoff's bound, for every k > K, on how far a step response's B_k(q) is from 0 or 1."""
        number = self.number
        # A bound on |m / n - slope|.
        wobble = Fraction(abs(self.needed(10**6) - self.slope * 10**6) + 3, max(K, 1))
        below = q < number(self.slope)
        edge = self.slope - wobble if below else self.slope + wobble
        a = number(edge)
        if not (0 < edge < 1 and (q < a if below else q > a)):
            return number(1)
        if q == 0 or q == 1:  # noqa: SIM109
            return number(0)
        return number.exp(-K * (a * number.log(a / q) + (1 - a) * number.log((1 - a) / (1 - q))))

    def enough(self, q: Number, most: int) -> int | None:
        """A degree beyond which the terms have reached their limit, if there is one up to `most`."""
        K = min(self.last, math.inf if self.law.heavy else self.law.light_reach)
        trial = max(64, self.listed_up_to if self.rest != 1 else 0)
        small = self.number(Fraction(1, 10 ** (self.number.digits + 6)))
        while self.is_step and trial < min(K, most):
            if self.deviation(q, trial) < small:
                return trial
            trial += trial // 4
        return int(K) if most >= K else None


def coupling_pattern(model: Model, laws: list[Law], number: Arithmetic) -> list[list[Number]]:
    """The off-diagonal entries of e for each unit of mu, or of a matrix's coupling."""
    d, mixing = model.modules, model.mixing
    ends = [law.above(-1)[1] * number(size) for law, size in zip(laws, model.sizes or [1] * d)]
    reach, e = getattr(mixing, "reach", d), getattr(mixing, "e", None)

    def entry(i: int, j: int) -> Number:
        if i == j or min((i - j) % d, (j - i) % d) > reach or ends[i] == 0:
            return number(0)
        if e is not None:
            return number(rational(e[i][j]) / (sum(map(rational, e[i])) or 1))
        return number.least(ends[i], ends[j]) / ends[i]

    return [[entry(i, j) for j in range(d)] for i in range(d)]


def laws_of(model: Model, number: Arithmetic) -> list[Law]:
    laws = {part: Law(part, number) for part in model.degrees}
    return [laws[model.module(i)[0]] for i in range(model.modules)]


def out_of_reach(what: str) -> InputError:
    return InputError(f"{what} cannot be summed term by term for this model; set degrees.max_degree")
