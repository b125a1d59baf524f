"""How active nodes tell their neighbours: one by one, or a whole round at once."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compile import inlined, lean_kernel, lowest_bit, not_positive, prefetch, u32, u64
from .._network.network import Network

_AHEAD = 12  # how far down the queue a node's neighbours are asked for early
_CACHE_LINE = 16  # node numbers that are loaded together
_WORD = 64  # nodes whose counts are looked at together
_ENDS_PER_WORD = 4  # from which a round is quicker if it looks at all counts, and queues nobody on the way
_CACHED_NODES = 2**17  # more counts than this outgrow the nearer caches, and then it pays to make them small


class Counts(NamedTuple):
    """What each node `needed` and is still `missing`, and the `queue` of those that have enough.

    `missing` fills whole words, each of which has a bit in `marks`. The queue's spare places take unkept
    writes and looks ahead. If the network `is_mutual`, a node's row also lists those that influence it.
    """

    needed: NDArray
    missing: NDArray
    marks: NDArray
    queue: NDArray
    is_mutual: bool

    @classmethod
    def of(cls, network: Network, needed: NDArray) -> "Counts":
        """NumPy asks for huge pages and Numba does not, which counts for much in a large network."""
        words, kind = network.nodes // _WORD + 1, needed.dtype
        if network.nodes > _CACHED_NODES and not network.weighted:
            kind = np.min_scalar_type(-1 - max(int(needed.max()), network._most_in_degree))
        missing, marks = np.ones(words * _WORD, dtype=kind), np.zeros(words, dtype=np.uint64)
        return cls(
            needed, missing, marks, np.zeros(network.nodes + _AHEAD, dtype=np.uint32), network.is_plain
        )


@lean_kernel
def start(counts: Counts, seeds: NDArray) -> tuple[np.uint64, np.uint64]:
    """Queue the seeds, and then the others that need no neighbour. Returns where each group ends."""
    needed, missing = counts.needed, counts.missing
    for v in seeds:
        missing[v] = 0
    seeded = _queue_unmarked(counts, u64(0))
    _mark_ready(counts)
    for v in range(len(needed)):
        missing[v] *= needed[v]
    return seeded, _queue_unmarked(counts, seeded)


@inlined
def expose(
    indptr: NDArray,
    indices: NDArray,
    units: NDArray | None,
    missing: NDArray,
    queue: NDArray,
    head: np.uint64,
    tail: np.uint64,
) -> np.uint64:
    """The node at the head tells its neighbours. Those for which it was the last one needed are queued."""
    v = queue[head]
    _ask_early(queue[head + u64(_AHEAD)], indptr, indices, units)
    for at in range(u64(indptr[v]), u64(indptr[v + u32(1)])):
        w = indices[at]
        step = 1 if units is None else units[at]
        lacked = missing[w]
        missing[w] = lacked - step
        queue[tail] = w  # always written and sometimes kept: no branch to mispredict
        tail += u64(u64(lacked - 1) < u64(step))  # 0 < lacked <= step, in one comparison
    return tail


@inlined
def expose_all(
    indptr: NDArray,
    indices: NDArray,
    units: NDArray | None,
    counts: Counts,
    head: np.uint64,
    end: np.uint64,
    tail: np.uint64,
) -> np.uint64:
    """The same for all of queue[head:end], except that those which are queued may come in another order."""
    missing, queue, nodes = counts.missing, counts.queue, len(counts.needed)
    if float(end - head) * len(indices) <= float(_ENDS_PER_WORD * len(counts.marks)) * nodes:
        for at in range(head, end):
            tail = expose(indptr, indices, units, missing, queue, at, tail)
        return tail
    return _large_round(indptr, indices, units, counts, head, end, tail)


@lean_kernel
def _large_round(
    indptr: NDArray,
    indices: NDArray,
    units: NDArray | None,
    counts: Counts,
    head: np.uint64,
    end: np.uint64,
    tail: np.uint64,
) -> np.uint64:
    """Only count down, and then look at all the counts. So the next round reads its rows in order."""
    missing, queue, nodes = counts.missing, counts.queue, len(counts.needed)
    _mark_ready(counts)
    if counts.is_mutual and end == tail and end - head > nodes - tail:
        _count_afresh(indptr, indices, counts)
    else:
        for at in range(head, end):
            v = queue[at]
            _ask_early(queue[at + u64(_AHEAD)], indptr, indices, units)
            for entry in range(u64(indptr[v]), u64(indptr[v + u32(1)])):
                missing[indices[entry]] -= 1 if units is None else units[entry]
    return _queue_unmarked(counts, tail)


@inlined
def _count_afresh(indptr: NDArray, indices: NDArray, counts: Counts) -> None:
    """Once few are left, it is quicker for each of them to count its marked neighbours."""
    marks, nodes = counts.marks, u64(len(counts.needed))
    for word in range(len(marks)):
        left = ~marks[word]
        while left and u64(word * _WORD) + lowest_bit(left) < nodes:
            v, active = u64(word * _WORD) + lowest_bit(left), u64(0)
            for entry in range(u64(indptr[v]), u64(indptr[v + u64(1)])):
                w = u64(indices[entry])
                active += marks[w // u64(_WORD)] >> (w % u64(_WORD)) & u64(1)
            counts.missing[v] = counts.needed[v] - np.int64(active)
            left &= left - u64(1)


@inlined
def _mark_ready(counts: Counts) -> None:
    for word in range(len(counts.marks)):
        counts.marks[word] = not_positive(counts.missing, u64(word * _WORD))


@inlined
def _queue_unmarked(counts: Counts, tail: np.uint64) -> np.uint64:
    """Queue, in the order of their numbers, the nodes that lack nothing and have no mark."""
    for word in range(len(counts.marks)):
        first = u64(word * _WORD)
        ready = not_positive(counts.missing, first) & ~counts.marks[word]
        while ready:
            counts.queue[tail] = first + lowest_bit(ready)
            tail, ready = tail + u64(1), ready & (ready - u64(1))
    return tail


@inlined
def _ask_early(v: np.uint32, indptr: NDArray, indices: NDArray, units: NDArray | None) -> None:
    """Start loading the row of a node that is further down the queue, since its rows are not neighbours."""
    row = u64(indptr[v])
    prefetch(indices, row)
    prefetch(indices, row + u64(_CACHE_LINE))
    if units is not None:
        prefetch(units, row)
        prefetch(units, row + u64(_CACHE_LINE))
