"""The cascades. Each node counts down the neighbours it still lacks, so an edge end is met once.

With `units` it counts down weight instead. Numba compiles the case without them apart, so it costs nothing.
"""

import math

import numpy as np
from numpy.typing import NDArray

from .._compile import kernel, lean_kernel, u64
from .._network.network import Network
from .._random import random_below
from .rounds import Counts, expose, expose_all, start


def spread(network: Network, needed: NDArray, seeds: NDArray, stops: NDArray) -> tuple[NDArray, NDArray]:
    """Add seeds up to each stop in turn and let the cascade end: one pass answers all the nested seed sets.

    Returns the nodes in order of activation, and how many were active at each stop.
    """
    counts, active = Counts.of(network, needed), np.empty(len(stops), dtype=np.int64)
    _spread(*network.rows, counts, seeds, stops, active)
    return counts.queue[: active[-1]], active


@lean_kernel
def _spread(
    indptr: NDArray,
    indices: NDArray,
    units: NDArray | None,
    counts: Counts,
    seeds: NDArray,
    stops: NDArray,
    active: NDArray,
) -> None:
    missing, queue, nodes = counts.missing, counts.queue, len(counts.needed)
    _, tail = start(counts, seeds[:0])
    head, seeded = u64(0), 0
    for stop in range(len(stops)):
        for v in seeds[seeded : stops[stop]]:
            queue[tail] = v
            tail += u64(missing[v] > 0)
            missing[v] = 0
        seeded = stops[stop]
        while head < tail < nodes:
            head, tail = tail, expose_all(indptr, indices, units, counts, head, tail, tail)
        active[stop] = tail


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
def count_up_to(order: NDArray, module: NDArray, weights: NDArray, total: float) -> int:
    """How many nodes of the order it takes for their modules' weights to reach the total; or one too many."""
    for count, v in enumerate(order):
        total -= float(weights[module[v]])
        if total <= 0:
            return count + 1
    return len(order) + 1


def activation_times(
    network: Network, needed: NDArray, seeds: NDArray, rate: float, state: np.uint64
) -> NDArray:
    """When each node activates, or infinity: in synchronous rounds if `rate` is 0, else in real time."""
    counts, time = Counts.of(network, needed), np.full(network.nodes, np.inf)
    if rate:
        _in_real_time(*network.rows, counts, seeds, time, rate, state)
    else:
        _in_rounds(*network.rows, counts, seeds, time)
    return time


@lean_kernel
def _in_rounds(
    indptr: NDArray, indices: NDArray, units: NDArray | None, counts: Counts, seeds: NDArray, time: NDArray
) -> None:
    end, tail = start(counts, seeds)
    head, now = u64(0), 0.0
    while head < tail:
        for v in counts.queue[head:end]:
            time[v] = now
        if tail < len(time):  # or else nobody is left to tell
            tail = expose_all(indptr, indices, units, counts, head, end, tail)
        head, end, now = end, tail, now + 1


@lean_kernel
def _in_real_time(
    indptr: NDArray,
    indices: NDArray,
    units: NDArray | None,
    counts: Counts,
    seeds: NDArray,
    time: NDArray,
    rate: float,
    state: np.uint64,
) -> None:
    """Updates of nodes that are not ready change nothing.

    So the next event comes at `rate` times the number of ready nodes, and picks one of them at random.
    """
    seeded, tail = start(counts, seeds)
    missing, queue, head, now = counts.missing, counts.queue, u64(0), 0.0
    while head < tail:
        if head >= seeded:
            state, pick = random_below(state, tail - head)
            state, chance = random_below(state, 2**53)
            now -= math.log((chance + 1) / 2**53) / (rate * (tail - head))
            queue[head], queue[head + pick] = queue[head + pick], queue[head]
        time[queue[head]] = now
        if tail < len(time):
            tail = expose(indptr, indices, units, missing, queue, head, tail)
        head += u64(1)
