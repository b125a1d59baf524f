"""The degree laws and the mixing, stated again from the paper: no formula is shared with `theory`."""

import itertools
import math
from fractions import Fraction
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ...model import Degrees, InputError, Matrix, Mixture, Model, Poisson, PowerLaw, Regular, Ring, Table
from ...model.internal import Tail, limits, rational
from .._numerics import GUARD
from .arithmetic import Arithmetic, Number

_LOG_10 = 2.31  # rounded up


class Law:
    """p_k and its tail sums, for a law that is either `listed` or a sum of a Poisson law and a power law."""

    def __init__(self, part: Degrees, number: Arithmetic) -> None:
        self.part, self.number = part, number
        self.listed = _listed(part)
        self.total = sum(self.listed.values())
        self.mean = part.mean if isinstance(part, Poisson | PowerLaw | Mixture) else 0
        self.power_share = part.p_nest if isinstance(part, Mixture) else int(isinstance(part, PowerLaw))
        self.has_poisson = not self.listed and self.power_share < 1
        if isinstance(part, PowerLaw | Mixture) and self.power_share:
            self.gamma, self.shift = number(part.gamma), number.shift(part.mean, part.gamma)
            self.scale = number(self.power_share) / number.zeta(self.gamma, self.shift)
        self.last = min(part.cut, max(self.listed, default=math.inf))
        self.cut_off = Tail(0, 0) if part.max_degree is None else self._uncut_above(part.max_degree)
        self.kept = 1 - self.cut_off.nodes
        self.p, self.above = cache(self.p), cache(self.above)

    @property
    def light_reach(self) -> int:
        """Beyond this degree only a power law has mass at the working precision."""
        if not self.has_poisson:
            return max(self.listed, default=0)
        z, negligible = self.mean, -_LOG_10 * (self.number.digits + GUARD.light_tail)
        return next(
            k for k in itertools.count(int(z) + 1) if k * math.log(z) - z - math.lgamma(k + 1) < negligible
        )

    def power(self, k: Number) -> Number:
        """The power law's part of p_k, for real k."""
        return self.scale * (self.shift + k) ** -self.gamma / self.kept

    def p(self, k: int) -> Number:
        number = self.number
        if k > self.last:
            return number(0)
        if self.listed:
            return number(self.listed.get(k, Fraction()) / self.total) / self.kept
        poisson = number(0)
        if self.has_poisson:
            poisson = (1 - number(self.power_share)) * number.poisson(k, number(self.mean))
        return poisson / self.kept + (self.power(k) if self.power_share else 0)

    def above(self, k: int) -> Tail:
        """The sums of p_j and of j p_j over j > k."""
        if k >= self.last:
            return Tail(self.number(0), self.number(0))
        return Tail(*((whole - lost) / self.kept for whole, lost in zip(self._uncut_above(k), self.cut_off)))

    def _uncut_above(self, k: int) -> Tail:
        number = self.number
        if self.listed:
            rest = [(j, p) for j, p in self.listed.items() if j > k and p]
            nodes, ends = sum((p for _, p in rest), Fraction()), sum((j * p for j, p in rest), Fraction())
            return Tail(number(nodes / self.total), number(ends / self.total))
        nodes = ends = number(0)
        if self.has_poisson:
            z, share = number(self.mean), 1 - number(self.power_share)
            nodes, ends = (share * (number.poisson_above(j, z) if j >= 0 else 1) for j in (k, k - 1))
            ends *= z
        if self.power_share:
            tail, moment = (number.zeta(s, self.shift + k + 1) for s in (self.gamma, self.gamma - 1))
            nodes, ends = nodes + self.scale * tail, ends + self.scale * (moment - self.shift * tail)
        return Tail(nodes, ends)


def _listed(part: Degrees) -> dict[int, Fraction]:
    """p_k up to a factor; or nothing, for the laws that have a formula here."""
    if isinstance(part, Poisson | PowerLaw | Mixture):
        return {}
    if isinstance(part, Regular):
        return {part.degree: Fraction(1)}
    pk = part.pk if isinstance(part, Table) else float_probabilities(part).tolist()
    return dict(enumerate(map(rational, pk)))


def float_probabilities(part: Degrees) -> NDArray:
    """p_k up to the last degree that matters in double precision."""
    if part.reach > limits.DEGREE:
        raise InputError(
            f"a part of your own is summed term by term, up to degree {limits.DEGREE:,} only; "
            "set degrees.max_degree"
        )
    return part.probability(np.arange(part.reach + 1))


def coupling_pattern(model: Model, laws: list[Law], number: Arithmetic) -> list[list[Number]]:
    """The off-diagonal entries of e for each unit of mu, or of a matrix's coupling."""
    d, mixing = model.modules, model.mixing
    ends = [law.above(-1).ends * number(size) for law, size in zip(laws, model.sizes or [1] * d)]
    reach = mixing.reach if isinstance(mixing, Ring) else d
    e = mixing.e if isinstance(mixing, Matrix) else None

    def entry(i: int, j: int) -> Number:
        if i == j or min((i - j) % d, (j - i) % d) > reach or ends[i] == 0:
            return number(0)
        if e is not None:
            return number(rational(e[i][j]) / (sum(map(rational, e[i])) or 1))
        return number.minimum(ends[i], ends[j]) / ends[i]

    return [[entry(i, j) for j in range(d)] for i in range(d)]


def laws_of(model: Model, number: Arithmetic) -> list[Law]:
    """Each module's."""
    laws = {part: Law(part, number) for part in model.degrees}
    return [laws[model.module(i).degrees] for i in range(model.modules)]
