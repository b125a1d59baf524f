"""B_k for a distribution of sharp thresholds, at degrees where a sum over every m would cost too much.

A few thresholds that all degrees share are a mixture of `Fractional` responses, whose sums go to infinite
degree. Any others are summed over the pairs of a degree and a threshold.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Fractional, InputError, Thresholds
from ...model.internal import Module, needed_for_shares
from .._compile import kernel
from .._numerics import SUMS
from .meshes import Sampled, mesh

_MOST_MIXED = 32  # thresholds; each brings its own pieces to the curve
_MOST_PAIRS = 10**6  # which take some seconds
_PAIR_COST = 200  # in terms of a sum over every m
_DEVIATIONS = 9  # from its peak, beyond which a beta density is below rounding


def as_mixture(module: Module) -> list[tuple[float, Module]]:
    """Shares and modules whose curves add up to this one's: just itself, unless its thresholds are split."""
    law, response, _ = module
    is_few = (
        isinstance(response, Thresholds) and len(response.values) <= _MOST_MIXED and not response.from_degree
    )
    if not is_few or min(law.cut, max(own.reach for _, own in law.summands())) <= SUMS.any_response:
        return [(1.0, module)]
    assert isinstance(response, Thresholds)
    _, thetas, chances = response.at_degrees(np.array([1]))
    return [
        (chance, module._replace(response=Fractional(theta=theta, strict=response.strict)))
        for theta, chance in zip(thetas.tolist(), chances.tolist())
    ]


def out_of_reach(most: int) -> InputError:
    return InputError(
        f"the theory can sum these thresholds up to degree {most:,} only; set degrees.max_degree, or list "
        f"at most {_MOST_MIXED} values and no from_degree"
    )


class Pairs(NamedTuple):
    """A node of degree `k` has this `chance` to be one that has `needed` so many active neighbours."""

    k: NDArray
    needed: NDArray
    chance: NDArray

    @classmethod
    def of(cls, response: Thresholds, degrees: NDArray) -> "Pairs":
        if response.count_at(degrees).sum() > _MOST_PAIRS:
            raise out_of_reach(SUMS.any_response)
        k, theta, chance = response.at_degrees(degrees)
        return cls(k, needed_for_shares(theta, k, response.strict), chance)


def is_by_pairs(response: Thresholds, top: int, weights: NDArray) -> bool:
    """Whether a sum over every m, which costs the square of the degree, is out of reach or dearer."""
    pairs = response.count_at(np.flatnonzero(weights)).sum()
    return top > SUMS.any_response or _PAIR_COST * pairs < len(weights) ** 2


def summed_pairs(response: Thresholds, parents: int, top: int, weights: NDArray) -> Sampled:
    """sum_k weights[k] B_k(q). Each pair adds a binomial tail, whose slope is a beta density."""
    k, needed, chance = Pairs.of(response, np.flatnonzero(weights))
    weight, (_, _, q, dq) = weights[k] * chance, mesh(response, top)
    rises = (needed > 0) & (needed <= k - parents)
    powers = needed[rises] - 1.0, (k - parents - needed)[rises] * 1.0
    return Sampled(np.asarray(weight[needed == 0].sum()), _beta_densities(*powers, weight[rises], q, dq))


@kernel
def _beta_densities(of_q: NDArray, of_rest: NDArray, weight: NDArray, q: NDArray, dq: NDArray) -> NDArray:
    """The weighted sum of the densities q^a (1 - q)^b. Each is taken relative to its peak, and normalised."""
    total, density = np.zeros(len(q)), np.empty(len(q))
    for j in range(len(weight)):
        a, b = of_q[j], of_rest[j]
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
