"""The degrees and links of a typical network of a given size, as stub matching leaves them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Degrees, InputError, Model
from ...model.internal import cached, limits, nodes_by_module
from .._compile import kernel
from .._numerics import DOUBTS, FINITE, TINY
from .binomials import thinned


@dataclass(frozen=True, eq=False)
class Wiring:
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
    some, lost = thinned(int(k[-1]), *FINITE.erased_degrees), np.zeros((len(laws), len(k)))
    pairs = some * (some - 1)
    for j in np.flatnonzero(e[i]):
        rate = e[i, j] / max(n[j] * laws[j].mean, 1)
        links = np.outer(rate * np.sqrt(pairs), laws[j].group_degrees)
        repeats = n[j] * (links + np.expm1(-links)) @ laws[j].group_shares
        loops = rate * e[i, i] * pairs * (i == j)
        lost[j] = np.interp(k, some, np.minimum(repeats + loops, e[i, j] * some))
    return lost


@kernel
def shared_out(weights: NDArray, at: NDArray, degrees: NDArray) -> NDArray:
    """Weights at any real degrees, moved to the two nearest of the listed ones so as to keep their mean."""
    shares, above = np.zeros(len(degrees)), len(degrees) - 1
    for i in range(len(at) - 1, -1, -1):
        while above and degrees[above - 1] >= at[i]:
            above -= 1
        while above < len(degrees) - 1 and degrees[above] < at[i]:
            above += 1
        lower = 0.0
        if above and at[i] < degrees[above]:
            lower = weights[i] * (degrees[above] - at[i]) / (degrees[above] - degrees[above - 1])
            shares[above - 1] += lower
        shares[above] += weights[i] - lower
    return shares
