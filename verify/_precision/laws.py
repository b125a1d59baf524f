"""The degree laws and the mixing, stated again from the paper: no formula is shared with `theory`."""

import math
from fractions import Fraction
from functools import cache
from typing import Any

from ...model import Model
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
