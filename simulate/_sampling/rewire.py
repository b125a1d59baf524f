"""Rewiring by edge swaps, which keep every node's degree and keep the network simple."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from ...model import Matrix
from ...model.internal import checks_types
from .._compile import kernel, u64
from .._network.csr import group, linked, place_in_row
from .._network.network import Network, require_plain
from .._random import Rng, kernel_state, random_below, seed_of, stream

# Few of the swaps tried bring the link counts closer, so `rewire` tries more, and most on a small network.
_REWIRING_SWEEPS, _MOST_SWEEPS, _CHEAP_ATTEMPTS = 20, 100, 10**7
# The last useful swaps are rare. Give up after failing this often, and once more for so many edge ends.
_PATIENCE, _ENDS_PER_RETRY = 20_000, 8
_LEAST_GAIN = 1e-9  # a smaller fall in the squared excess is rounding


@checks_types
def rewire(network: Network, coupling: float, *, rng: Rng = None) -> Network:
    """A copy with the same degree for each node, and more or fewer links between modules.

    Only edge swaps that bring the link counts closer are made, so the rest of the structure stays.

    Parameters
    ----------
    network : Network
        Undirected and unweighted.
    coupling : float
        The factor on the links between each pair of modules. It is met as nearly as swaps can.
    rng : int or Generator, optional
        The same whole number gives the same result.

    Returns
    -------
    Network

    Examples
    --------
    >>> network = sample(model, 200, rng=1)
    >>> float((rewire(network, 0.5, rng=1).links / network.links)[0, 1].round(2))
    0.5
    """
    require_plain(network, "links cannot be rewired", "the coupling counts undirected, unweighted links")
    links = network.links
    Matrix(e=links.tolist(), coupling=coupling).matrix(links.sum(axis=1))  # refuses a factor out of reach
    return next(rewired_in_turn(network, [coupling], stream(seed_of(rng))))


def rewired_in_turn(
    network: Network, couplings: Iterable[float], rng: np.random.Generator
) -> Iterator[Network]:
    """A copy for each of some couplings that lead away from 1. Each carries on the swaps of the last."""
    attempts = min(_MOST_SWEEPS * network.edges, max(_REWIRING_SWEEPS * network.edges, _CHEAP_ATTEMPTS))
    ends = np.column_stack(network.pairs()).ravel()  # edge e has the ends 2e and 2e + 1
    by_module, last = group(network.module[ends], network.modules)
    graph = network.indptr, network.indices.copy(), network.module
    first, links = np.append(0, last.astype(np.int64)), network.links
    excess, before = np.zeros(links.shape), 1.0
    for coupling in couplings:
        excess -= (coupling - before) * links
        _swap_ends(ends, *graph, by_module, first, excess, coupling > 1, attempts, kernel_state(rng))
        before = coupling
        yield network.with_pairs(ends[::2], ends[1::2])


@kernel
def _swap_ends(
    ends: NDArray,
    indptr: NDArray,
    indices: NDArray,
    module: NDArray,
    by_module: NDArray,
    first: NDArray,
    excess: NDArray,
    grows: bool,
    attempts: int,
    state: np.uint64,
) -> None:
    """Make double edge swaps, in which a-b and c-d become c-b and a-d.

    `excess[i, j]` is how far the links between modules i and j exceed their target. A swap is made only if
    it reduces the sum of the squared excesses.
    """
    last_success, patience = 0, _PATIENCE + len(ends) // _ENDS_PER_RETRY
    for attempt in range(attempts):
        if attempt > last_success + patience:
            break
        state, one = random_below(state, len(ends))
        x = u64(by_module[one])
        a, b = ends[x], ends[x ^ u64(1)]
        # With c in b's module, the new edge c-b is an inside one.
        begin, end = (0, len(ends)) if grows else (first[module[b]], first[module[b] + 1])
        state, other = random_below(state, end - begin)
        other += u64(begin)
        y = u64(by_module[other])
        c, d = ends[y], ends[y ^ u64(1)]
        if a == d or c == b or a == c or b == d:  # noqa: SIM109
            continue
        i, j, k, m = module[a], module[b], module[c], module[d]
        gain = _update_excess(excess, i, j, k, m)
        if gain > _LEAST_GAIN and not linked(indptr, indices, a, d) and not linked(indptr, indices, c, b):
            ends[x], ends[y], last_success = c, a, attempt
            by_module[one], by_module[other] = y, x
            for v, old, new in ((a, b, d), (b, a, c), (c, d, b), (d, c, a)):
                indices[place_in_row(indptr, indices, v, old)] = new
        else:
            _update_excess(excess, k, j, i, m)


@kernel
def _update_excess(excess: NDArray, i: int, j: int, k: int, m: int) -> float:
    """Count links i-j and k-m as k-j and i-m, and return the fall in the squared excess between modules."""
    gain = 0.0
    for u, v, change in ((i, j, -1), (k, m, -1), (k, j, 1), (i, m, 1)):
        if u != v:
            gain += excess[u, v] ** 2 - (excess[u, v] + change) ** 2
            excess[u, v] += change
            excess[v, u] += change
    return gain
