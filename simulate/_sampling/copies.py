"""Null models of a given network: random copies that keep each node's degree, and more if asked to.

A swap turns the edges a→b and c→d into a→d and c→b, unless that would give a loop or a repeated edge. Which
edges may swap decides what else is kept:

- if a and c are in one module, the number of links between each two modules;
- if b and d are in one module too, each node's number of links to each module;
- if a and c are also in one class of degree, the number of links between each two classes.

Without direction, each edge is listed from both its ends, so either end may be a.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...model import InputError
from ...model.internal import checks_types
from .._compile import kernel
from .._network.csr import group, linked, place_in_row
from .._network.fit import split_by_degree
from .._network.network import Network
from .._random import Rng, kernel_state, random_below, seed_of, stream

_SWEEPS = 5  # attempts per edge; each moves two, so an edge seldom escapes them all
_CLASS_RATIO = 1.1  # between the greatest and the least degree of a class, where a node has two degrees
_CLASS_NODES = 4  # in a module; smaller classes would pin the edges, and so keep the loops too


@checks_types
def randomise(
    network: Network, *, module_links: bool = False, correlations: bool = False, rng: Rng = None
) -> Network:
    """A random copy with the same degree for each node and the same link counts between modules.

    With direction, each node keeps its out-degree, its in-degree and its incoming weights.

    Parameters
    ----------
    network : Network
        If it has weights, it has to be directed.
    module_links : bool, default False
        Also keep each node's number of links to each module and, with direction, from each.
    correlations : bool, default False
        Also keep the link counts between the classes of degree that `Network.fit` uses.
    rng : int or Generator, optional
        The same whole number gives the same result.

    Returns
    -------
    Network

    Examples
    --------
    >>> network = sample(model, 200, rng=1)
    >>> np.array_equal(randomise(network, rng=1).links, network.links)
    True
    """
    near = split_by_degree(network)[1].module if correlations else network.module
    if not can_randomise(network):
        raise InputError(
            "an undirected network with weights cannot be randomised, since swapping edges would change the "
            "weight that nodes receive; read it without the option weight"
        )
    far = network.module if module_links else np.zeros_like(network.module)
    return _from_both_ends(network, near, far, rng)


def can_randomise(network: Network) -> bool:
    """Whether swaps can keep each node's incoming weight. A weight can stay with only one end of its edge."""
    return network.directed or not network.weighted


def with_correlations(network: Network, rng: Rng) -> Network:
    """A copy that keeps each node's links to each module, and the links between the `_degree_classes`."""
    return _from_both_ends(network, _degree_classes(network), network.module, rng)


def _degree_classes(network: Network) -> NDArray:
    """Number the classes of degree in all modules. From the hubs down, the small ones of a module merge."""
    level = network.degree[None].astype(np.int64)
    if network.directed:
        level = (np.log1p([network.degree, network.in_degree]) / np.log(_CLASS_RATIO)).astype(np.int64)
    shape = network.modules, *(level.max(axis=1) + 1)
    key = np.ravel_multi_index((network.module, *(level.max(axis=1, keepdims=True) - level)), shape)
    keys, which, count = np.unique(key, return_inverse=True, return_counts=True)
    module, before = np.unravel_index(keys, shape)[0], count.cumsum() - count
    block = (before - before[module.searchsorted(module)]) // _CLASS_NODES
    is_new = (np.diff(module, prepend=module[0]) != 0) | (np.diff(block, prepend=0) != 0)
    return is_new.cumsum().astype(np.uint32)[which]


def with_independent_degrees(network: Network, rng: Rng) -> Network:
    """A copy of a directed network in which the nodes of each module have traded their outgoing edges.

    A node's two degrees are then independent, as in the fitted model. A node may get an edge to itself, which
    the swaps all but always remove.
    """
    generator, owner = stream(seed_of(rng)), np.empty(network.nodes, dtype=np.int64)
    owner[np.concatenate(network.members)] = np.lexsort((generator.random(network.nodes), network.module))
    rows = network.to_scipy()[owner]
    traded = replace(network, indptr=rows.indptr.astype(np.uint32), indices=rows.indices.astype(np.uint32))
    return randomise(traded, rng=generator)


def _from_both_ends(network: Network, near: NDArray, far: NDArray, rng: Rng) -> Network:
    """Swap with the labels `near` at the sources, and with direction then at the targets.

    The first swaps alone would keep how many links each target gets from each label.
    """
    copy = _swapped(network, near, far, generator := stream(seed_of(rng)))
    return _swapped(copy, far, near, generator) if network.directed else copy


def _swapped(network: Network, near: NDArray, far: NDArray, rng: np.random.Generator) -> Network:
    """A copy after swaps in which a and c have the same label in `near`, and b and d the same in `far`."""
    sources, reverse = np.repeat(np.arange(network.nodes, dtype=np.uint32), network.degree), None
    if not network.directed:  # once its rows are sorted, sorting the entries by target transposes the matrix
        network = replace(network, indices=sources[group(network.indices, network.nodes)[0]])
        reverse = group(network.indices, network.nodes)[0]
    near, far = near[sources], far[network.indices]
    entries = group(far, int(far.max(initial=0)) + 1)[0]
    entries = entries[group(near[entries], int(near.max(initial=0)) + 1)[0]]
    changes = np.flatnonzero(np.diff(near[entries]) | np.diff(far[entries])) + 1
    pools, indices = np.concatenate([[0], changes, [len(entries)]]), network.indices.copy()
    origin = _swap(network.indptr, indices, sources, reverse, entries, pools, kernel_state(rng))
    return network.with_entries(origin) if network.directed else replace(network, indices=indices)


@kernel
def _swap(
    indptr: NDArray,
    indices: NDArray,
    sources: NDArray,
    reverse: NDArray | None,
    entries: NDArray,
    pools: NDArray,
    state: np.uint64,
) -> NDArray:
    """Let each entry in turn swap with a random one of its pool, `entries[pools[i] : pools[i + 1]]`.

    Without direction, `reverse` gives each entry of an edge its other one. With direction, the result is the
    original place of each target.
    """
    origin = np.arange(len(indices) if reverse is None else 0)
    for _ in range(_SWEEPS if reverse is None else (_SWEEPS + 1) // 2):
        for pool in range(len(pools) - 1):
            own = entries[pools[pool] : pools[pool + 1]]
            for x in own:
                state, other = random_below(state, len(own))
                y = own[other]
                a, b, c, d = sources[x], indices[x], sources[y], indices[y]
                if a == d or c == b:
                    continue
                if reverse is None:
                    if place_in_row(indptr, indices, a, d) >= 0 or place_in_row(indptr, indices, c, b) >= 0:
                        continue
                    origin[x], origin[y] = origin[y], origin[x]
                else:
                    if linked(indptr, indices, a, d) or linked(indptr, indices, c, b):
                        continue
                    from_b, from_d = reverse[x], reverse[y]
                    indices[from_b], indices[from_d] = c, a
                    reverse[x], reverse[y], reverse[from_b], reverse[from_d] = from_d, from_b, y, x
                indices[x], indices[y] = d, b
    return origin
