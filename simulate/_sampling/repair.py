"""Rewiring the self-loops and multi-edges of a stub matching away, so that every node keeps its degree.

Appendix B of the paper removes them instead. Here a defect is a stub in a loop or in a repeated link, and the
one move is a double edge swap: the links a-b and c-d become a-d and c-b. With a and c in one module, and b
and d in one module, every node keeps its number of links to each module.

Swaps that only repair defects would leave the hubs linked to each other too often, by about the share of
their stubs that were defects. So further swaps follow, each as likely as its reverse. They lead to the
uniform distribution on simple networks with those numbers of links.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compile import kernel, u32, u64
from .._network.csr import linked, place_in_row
from .._random import random_below

_LEAST_CROWDING = 0.05  # a module is equilibrated if this share of its largest hub's stubs were defects
_MOST_BIAS = 0.005  # the share of a node's stubs that may still be biased after that
_CLEAN_TRIES = 32  # partners that a defect tries, before it takes one that only moves it elsewhere
_SEARCHES = 4  # draws for each stub of a module, in the search for a new neighbour
_PASSES_UNTIL_STUCK, _PASSES_UNTIL_FAILURE = 10, 50  # successive passes that leave no fewer defects
_DRAWS = 8  # tries to find a stub that leads to the same module as a given one


class Matching(NamedTuple):
    """Compressed sparse rows that may hold loops and repeats. A loop stands twice in its row."""

    indptr: NDArray
    indices: NDArray
    module: NDArray
    first: NDArray  # each module's first node, then the number of nodes. Degrees fall within a module
    owner: NDArray  # the node of each stub, module after module in any order. It is overwritten


@kernel
def make_simple(graph: Matching, state: np.uint64) -> bool:
    """Rewire in place. Returns whether that succeeded; there may be no simple network with these links."""
    indptr, indices, module, first, owner = graph
    defects = initial_defects = _count_defects(indptr, indices)
    seen_from = np.empty(len(defects), dtype=np.uint32)  # equal to a at node a and its neighbours
    fewest, idle, is_stuck = len(indices) + 1, 0, False
    while True:
        seen_from[:], is_simple = len(defects), True
        for i in range(len(first) - 1):
            stubs = owner[indptr[first[i]] : indptr[first[i + 1]]]
            for a in range(first[i], first[i + 1]):
                if defects[u64(a)]:
                    state, is_repaired = _repair_node(graph, stubs, u32(a), is_stuck, seen_from, state)
                    is_simple &= is_repaired
        if is_simple:
            break
        defects = _count_defects(indptr, indices)
        left = np.int64(defects.sum())
        fewest, idle = min(fewest, left), 0 if left < fewest else idle + 1
        is_stuck |= idle > _PASSES_UNTIL_STUCK
        if idle > _PASSES_UNTIL_FAILURE:
            return False
    due = _swaps_to_equilibrate(indptr, first, initial_defects)
    if due.any():
        _equilibrate(graph, due, state)
    return True


@kernel
def _count_defects(indptr: NDArray, indices: NDArray) -> NDArray:
    """The number of each node's stubs that are in a loop or repeat a link."""
    n = len(indptr) - 1
    defects, seen_from = np.empty(n, dtype=np.uint32), np.full(n, n, dtype=np.uint32)
    for a in range(n):
        seen_from[a], found = a, 0
        for x in range(u64(indptr[a]), u64(indptr[a + 1])):
            b = indices[x]
            found += seen_from[b] == a
            seen_from[b] = a
        defects[a] = found
    return defects


@kernel
def _repair_node(
    graph: Matching, stubs: NDArray, a: np.uint32, is_stuck: bool, seen_from: NDArray, state: np.uint64
) -> tuple[np.uint64, bool]:
    """Swap each defect of node a to a new neighbour. Returns the state, and whether all of them vanished.

    If the rewiring `is_stuck`, a has more links to some module than there is room for, so any module will do.
    """
    indptr, indices, module = graph.indptr, graph.indices, graph.module
    defective = []
    seen_from[a], is_repaired = a, True
    for x in range(u64(indptr[a]), u64(indptr[a + 1])):
        if seen_from[indices[x]] == a:
            defective.append((x, indices[x]))
        seen_from[indices[x]] = a
    for x, b in defective:
        if indices[x] != b:  # it was the other end of a loop
            continue
        tried = 0
        for _ in range(_CLEAN_TRIES + _SEARCHES * len(stubs)):
            state, stub = random_below(state, len(stubs))
            c = stubs[stub]
            state, place = random_below(state, indptr[c + u32(1)] - indptr[c])
            y = u64(indptr[c]) + place
            d = indices[y]
            if seen_from[d] == a or not (is_stuck or module[d] == module[b]):
                continue
            tried += 1
            if b == a:
                is_clean = seen_from[c] != a and c != d
            else:
                is_clean = c != b and not linked(indptr, indices, c, b)
            if is_clean or tried > _CLEAN_TRIES:
                indices[x], indices[y] = d, b
                indices[place_in_row(indptr, indices, b, a)] = c
                indices[place_in_row(indptr, indices, d, c)] = a
                seen_from[d] = a
                if b == a:
                    seen_from[c] = a
                is_repaired &= is_clean
                break
        else:  # a is linked to nearly all that it can reach
            return state, False
    return state, is_repaired


@kernel
def _swaps_to_equilibrate(indptr: NDArray, first: NDArray, defects: NDArray) -> NDArray:
    """The number of further swaps that each node needs to bring its bias down to `_MOST_BIAS`.

    A node of degree k expects a share rate * k of its stubs to be defects, and that is its bias. One swap for
    each stub reduces the bias by a factor of e or more.
    """
    due = np.zeros(len(defects), dtype=np.uint32)
    for i in range(len(first) - 1):
        pairs = u64(1)
        for a in range(u64(first[i]), u64(first[i + 1])):
            k = u64(indptr[a + u64(1)] - indptr[a])
            pairs += k * k
        rate = defects[first[i] : first[i + 1]].sum() / pairs
        if rate * (indptr[first[i] + 1] - indptr[first[i]]) < _LEAST_CROWDING:
            continue
        for a in range(first[i], first[i + 1]):
            share = rate * (indptr[a + 1] - indptr[a])
            if share <= _MOST_BIAS:
                break
            due[a] = (indptr[a + 1] - indptr[a]) * np.log(share / _MOST_BIAS)
    return due


@kernel
def _equilibrate(graph: Matching, due: NDArray, state: np.uint64) -> None:
    """Try `due[a]` swaps of node a's stubs within its module, and make those that keep the network simple."""
    indptr, indices, module, first, partner = graph
    _find_partners(indptr, indices, partner)
    n = len(due)
    seen_from = np.full(n, n, dtype=np.uint32)
    for a in np.flatnonzero(due):
        i = module[a]
        low, high = u64(indptr[first[i]]), u64(indptr[first[i + 1]])
        begin, end = u64(indptr[a]), u64(indptr[a + 1])
        seen_from[a] = a
        for x in range(begin, end):
            seen_from[indices[x]] = a
        for _ in range(due[a]):
            state, x = random_below(state, end - begin)
            x = y = x + begin
            for _ in range(_DRAWS):
                state, other = random_below(state, high - low)
                if module[indices[low + other]] == module[indices[x]]:
                    y = low + other
                    break
            x_partner, y_partner = partner[x], partner[y]
            b, c, d = indices[x], indices[y_partner], indices[y]
            if seen_from[d] != a and c != b and not linked(indptr, indices, c, b):
                indices[x], indices[y_partner], partner[x], partner[y_partner] = d, a, y_partner, x
                indices[y], indices[x_partner], partner[y], partner[x_partner] = b, c, x_partner, y
                seen_from[b], seen_from[d] = n, a


@kernel
def _find_partners(indptr: NDArray, indices: NDArray, partner: NDArray) -> None:
    """Fill `partner` with the place of the stub that each stub is paired with, by transposing twice."""
    for source, target in ((indices, partner), (partner, indices)):
        cursor = indptr[:-1].copy()
        for v in range(len(cursor)):
            for x in range(u64(indptr[v]), u64(indptr[v + 1])):
                w = source[x]
                target[cursor[w]], source[x] = v, cursor[w]
                cursor[w] += u32(1)
