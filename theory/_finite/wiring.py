"""The degrees and links of a typical network of a given size, as stub matching leaves them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Degrees, InputError, Model
from ...model.internal import cached, limits, nodes_by_module
from .._compile import kernel
from .._numerics import DOUBTS, FINITE, TINY

_SERIES_RADIUS, _SERIES_TERMS = 0.5, 14  # enough for double precision
_SERIES = np.array([1 / math.factorial(power + 2) for power in reversed(range(_SERIES_TERMS))])


class Wiring(NamedTuple):
    """Each field is by module."""

    nodes: NDArray
    p: list[NDArray]  # the share of each degree from 0, once loops and repeated links are removed
    ends: NDArray  # likewise the edge ends,
    e: NDArray  # and the mixing matrix
    erased: NDArray  # the share of the ends that was removed
    drawn: NDArray  # the mean number of ends before that,
    drawn_sd: NDArray  # its standard deviation,
    wanted: NDArray  # and the model's mixing matrix
    rare_hub: NDArray  # a degree that one network in ten exceeds


def wiring(model: Model, nodes: int, fixed_degrees: bool) -> Wiring:
    laws = tuple(model.module(i).degrees for i in range(model.modules))
    sizes = tuple(nodes_by_module(model, nodes).tolist())
    return _wiring(laws, sizes, tuple(model.mixing_matrix.flat), fixed_degrees)


@cached(16)
def _wiring(
    laws: tuple[Degrees, ...], sizes: tuple[int, ...], mixing: tuple[float, ...], fixed_degrees: bool
) -> Wiring:
    n, wanted = np.array(sizes), np.reshape(mixing, (len(laws), -1))
    cut = [_cut_law(law, size, i) for i, (law, size) in enumerate(zip(laws, sizes))]
    drawn, sd = n * [law.mean for law in cut], np.sqrt(n * [law.variance for law in cut])
    p, links = [law.p for law in cut], drawn[:, None] * wanted
    if not fixed_degrees:
        for i, law in enumerate(cut):
            lost = _erased(i, cut, n, wanted)
            links[i] -= n[i] * lost @ law.p
            k = np.arange(len(law.p))
            p[i] = shared_out(law.p, k - lost.sum(axis=0), k)
    ends = np.maximum(links.sum(axis=1), TINY)
    rare_hub = np.array([law.rare_hub for law in cut])
    erased = (drawn - ends) / np.maximum(drawn, 1)
    return Wiring(
        n, p, ends, links / ends[:, None], erased, drawn, sd * (not fixed_degrees), wanted, rare_hub
    )


class _CutLaw(NamedTuple):
    p: NDArray
    mean: float
    variance: float
    rare_hub: int
    group_shares: NDArray  # of groups of similar degrees,
    group_degrees: NDArray  # and the root of their mean k (k - 1)


@cached(64)
def _cut_law(law: Degrees, n: int, module: int) -> _CutLaw:
    """Most networks lack the rarest hubs, which would dominate the variance. They get the last degree."""
    last, rare_hub = (min(law.cutoff(hubs / n), n - 1) for hubs in (FINITE.clipped_hubs, DOUBTS.rare_hubs))
    if law.mean_degree > n - 1:
        raise InputError(
            f"module {module} has {n:,} nodes, too few for degrees of mean {law.mean_degree:.4g}; "
            "use more nodes"
        )
    if last > limits.DEGREE:
        raise InputError(
            f"module {module} would have degrees up to {last:,} among its {n:,} nodes, and the limit is "
            f"{limits.DEGREE:,}; use fewer nodes, or set degrees.max_degree"
        )
    k = np.arange(last + 1)
    p = law.probability(k)
    p[-1] += law.above(last).nodes - law.above(n - 1).nodes  # a degree of n or more is drawn again
    p /= p.sum()
    groups = np.unique(np.geomspace(1, last + 1, FINITE.degree_groups).astype(int)) - 1
    shares, pairs = np.add.reduceat([p, p * k * (k - 1)], groups, axis=1)
    mean = float(k @ p)
    return _CutLaw(p, mean, p @ (k - mean) ** 2, rare_hub, shares, np.sqrt(pairs / np.maximum(shares, TINY)))


def _erased(i: int, laws: list[_CutLaw], n: NDArray, e: NDArray) -> NDArray:
    """By the module that they lead to and by degree, the ends that a node of module i loses on average.

    Nodes of degrees k and l get a Poisson number of links, with mean k l e_ij / S_j, and keep one at most.
    """
    k = np.arange(len(laws[i].p))
    pairs, lost = k * (k - 1), np.zeros((len(laws), len(k)))
    for j in np.flatnonzero(e[i]):
        rate = e[i, j] / max(n[j] * laws[j].mean, 1)
        lost[j] = n[j] * _repeats(rate * np.sqrt(pairs), laws[j].group_degrees, laws[j].group_shares)
        if i == j:
            lost[j] += rate * e[i, i] * pairs  # loops
    return np.minimum(lost, e[i, :, None] * k)


@kernel
def _repeats(rates: NDArray, degrees: NDArray, shares: NDArray) -> NDArray:
    """For each rate, ascending, the mean over some degrees of x - 1 + exp(-x), where x is their product."""
    total = np.zeros(len(rates))
    for degree, share in zip(degrees, shares):
        small = np.searchsorted(rates, _SERIES_RADIUS / degree)
        for i in range(small):  # most pairs of nodes have few links, and then a series is far quicker
            x, series = rates[i] * degree, 0.0
            for power in range(_SERIES_TERMS):
                series = series * -x + _SERIES[power]
            total[i] += share * x * x * series
        for i in range(small, len(rates)):
            total[i] += share * (rates[i] * degree + np.expm1(-rates[i] * degree))
    return total


def shared_out(weights: NDArray, at: NDArray, degrees: NDArray) -> NDArray:
    """Weights at any real degrees, moved to the two nearest of the listed ones so as to keep their mean."""
    place = np.interp(at, degrees, np.arange(len(degrees)))
    below = place.astype(int)
    upper, size = weights * (place - below), len(degrees) + 1
    return (np.bincount(below, weights - upper, size) + np.bincount(below + 1, upper, size))[:-1]
