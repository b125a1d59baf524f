"""The cascade kernels. Each node counts down the neighbours it still lacks, so an edge end is met once.

With `units` it counts down weight instead. Numba compiles the case without them apart, so it costs nothing.
"""

import math

import numpy as np
from numpy.typing import NDArray

from .._compile import inlined, kernel, prefetch, u32, u64
from .._random import random_below

_AHEAD = 12  # how far down the queue a node's neighbours are asked for early
_CACHE_LINE = 16  # node numbers that are loaded together


@kernel
def _start(missing: NDArray) -> tuple[NDArray, np.uint64]:
    """A queue of the nodes that need no neighbour. Spare places take unkept writes and looks ahead."""
    queue, tail = np.zeros(len(missing) + _AHEAD, dtype=np.uint32), u64(0)
    for v in range(len(missing)):
        queue[tail] = v
        tail += u64(missing[v] <= 0)
    return queue, tail


@inlined
def _expose(
    v: np.uint32,
    indptr: NDArray,
    indices: NDArray,
    units: NDArray | None,
    missing: NDArray,
    queue: NDArray,
    tail: np.uint64,
) -> np.uint64:
    """Tell v's neighbours that it is active, and queue those for which it was the last one needed."""
    for at in range(u64(indptr[v]), u64(indptr[v + u32(1)])):
        w = indices[at]
        step = 1 if units is None else units[at]
        lacked = missing[w]
        missing[w] = lacked - step
        queue[tail] = w  # always written and sometimes kept: no branch to mispredict
        tail += u64(u64(lacked - 1) < u64(step))  # 0 < lacked <= step, in one comparison
    return tail


@inlined
def _ask_early(v: np.uint32, indptr: NDArray, indices: NDArray, units: NDArray | None) -> None:
    """Start loading the row of a node that is further down the queue, since rows come in no order."""
    row = u64(indptr[v])
    prefetch(indices, row)
    prefetch(indices, row + u64(_CACHE_LINE))
    if units is not None:
        prefetch(units, row)
        prefetch(units, row + u64(_CACHE_LINE))


@kernel
def spread(
    indptr: NDArray, indices: NDArray, units: NDArray | None, needed: NDArray, seeds: NDArray, stops: NDArray
) -> tuple[NDArray, NDArray]:
    """Add seeds up to each stop in turn and let the cascade end: one pass answers all the nested seed sets.

    Returns the nodes in order of activation, and how many were active at each stop.
    """
    missing = needed.copy()
    queue, tail = _start(missing)
    head, seeded, active = u64(0), 0, np.empty(len(stops), dtype=np.int64)
    for stop in range(len(stops)):
        for v in seeds[seeded : stops[stop]]:
            queue[tail] = v
            tail += u64(missing[v] > 0)
            missing[v] = 0
        seeded = stops[stop]
        while head < tail < len(missing):
            _ask_early(queue[head + u64(_AHEAD)], indptr, indices, units)
            tail = _expose(queue[head], indptr, indices, units, missing, queue, tail)
            head += u64(1)
        active[stop] = tail
    return queue[:tail], active


@kernel
def tally(order: NDArray, active: NDArray, module: NDArray, modules: int) -> NDArray:
    """For each count in `active`, how many of the first so many nodes of the order are in each module."""
    counts = np.empty((len(active), modules), dtype=np.int64)
    running = np.zeros(modules, dtype=np.int64)
    done = 0
    for stop in range(len(active)):
        for v in order[done : active[stop]]:
            running[module[v]] += 1
        counts[stop], done = running, active[stop]
    return counts


@kernel
def final_counts(
    indptr: NDArray,
    indices: NDArray,
    units: NDArray | None,
    module: NDArray,
    modules: int,
    needed: NDArray,
    seeds: NDArray,
    stops: NDArray,
) -> NDArray:
    """The active nodes of each module at each stop."""
    order, active = spread(indptr, indices, units, needed, seeds, stops)
    return tally(order, active, module, modules)


@kernel
def activation_times(
    indptr: NDArray,
    indices: NDArray,
    units: NDArray | None,
    needed: NDArray,
    seeds: NDArray,
    rate: float,
    state: np.uint64,
) -> NDArray:
    """When each node activates, or infinity: in synchronous rounds if `rate` is 0, else in real time.

    Updates of nodes that are not ready change nothing. So the next event comes at `rate` times the number of
    ready nodes, and picks one of them at random.
    """
    time, missing = np.full(len(needed), np.inf), needed.copy()
    for v in seeds:
        time[v], missing[v] = 0, np.iinfo(missing.dtype).max  # a seed's count never runs out
    ready, tail = _start(missing)
    seeded = np.flatnonzero(time == 0)  # each once, and in order
    for i in range(len(seeded)):
        _ask_early(u32(seeded[min(i + _AHEAD, len(seeded) - 1)]), indptr, indices, units)
        tail = _expose(u32(seeded[i]), indptr, indices, units, missing, ready, tail)
    unseeded = u64(len(time) - len(seeded))
    head, round_end, now = u64(0), u64(0), 0.0
    while head < tail:
        if rate > 0:
            state, pick = random_below(state, tail - head)
            state, chance = random_below(state, 2**53)
            now -= math.log((chance + 1) / 2**53) / (rate * (tail - head))
            ready[head], ready[head + pick] = ready[head + pick], ready[head]
        elif head == round_end:
            now, round_end = now + 1, tail
        time[ready[head]] = now
        if tail < unseeded:  # or else nobody is left to tell
            _ask_early(ready[head + u64(_AHEAD)], indptr, indices, units)
            tail = _expose(ready[head], indptr, indices, units, missing, ready, tail)
        head += u64(1)
    return time
