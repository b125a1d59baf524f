"""The annealer's move: drop a seed, add another, and keep the swap if the score has not fallen by much."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compile import inlined, lean_kernel, u32
from .._random import random_below
from .live import Live, add, drop, keep, undo

_TRIES = 16  # of a new seed for each that is dropped, since dropping costs far more
_FINE = 2**30  # steps of a random number from 0 to 1
_FEW_SEEDS = 200  # with fewer, each holds up so much that a costly drop is no sign of a bad one
_QUICKEST_CHANGE = 0.02  # of the temperature's logarithm in one swap
_CHANGE_PER_ROUND = 20  # and in as many swaps as there are seeds
_TEMPERATURES = (1e-4, 1e12)  # beyond these nothing changes, and the way back would be long

WALK = np.dtype(
    [
        ("random", np.uint64),  # the generator's state
        ("temperature", np.float64),
        ("most_active", np.int64),  # under the `best` seeds
    ]
)


class Walk(NamedTuple):
    """The present `seeds`, the `best` as many so far, and the one row of its `state`."""

    seeds: NDArray
    best: NDArray
    state: Any


class Candidates(NamedTuple):
    """The nodes that may be seeds: as a mask, each once, and with those of high degree many times."""

    is_allowed: NDArray
    nodes: NDArray
    mostly_hubs: NDArray


@inlined
def _below(walk: Walk, n: Any) -> int:
    walk.state[0].random, number = random_below(walk.state[0].random, n)
    return np.int64(number)  # pyright: ignore


@inlined
def _uniform(walk: Walk) -> float:
    return (_below(walk, _FINE) + 1) / _FINE


@inlined
def _propose(live: Live, walk: Walk, candidates: Candidates, changes: int) -> Any:
    """Half of the time a likely hub. Otherwise any candidate, or a node that the drop has touched."""
    way = _below(walk, 8)
    if way < 4:
        return candidates.mostly_hubs[_below(walk, len(candidates.mostly_hubs))]
    if way < 6 or not changes:
        return candidates.nodes[_below(walk, len(candidates.nodes))]
    v = u32(live.journal[_below(walk, changes)].node)
    begin, end = live.indptr[v], live.indptr[v + u32(1)]
    return v if way == 6 or begin == end else live.indices[begin + _below(walk, end - begin)]


@lean_kernel
def _replace(
    live: Live, units: NDArray | None, walk: Walk, candidates: Candidates, place: int, least: float, goal: int
) -> float:
    """Fill a dropped seed's place with the first node tried that gains the `least`. Returns that, or -inf."""
    counts = live.counts[0]
    changes = counts.changes
    for _ in range(_TRIES):
        v = _propose(live, walk, candidates, changes)
        counts.steps += 1
        if live.nodes[v].stamp or v == walk.seeds[place] or not candidates.is_allowed[v]:
            continue
        gain = add(live, units, v, goal)
        if gain >= least or counts.active >= goal:
            walk.seeds[place] = v
            return gain
        live.is_seed[v] = False
        undo(live, units, changes)
    return -np.inf


@lean_kernel
def anneal(
    live: Live,
    units: NDArray | None,
    walk: Walk,
    candidates: Candidates,
    goal: int,
    setbacks: float,
    last_step: int,
) -> None:
    """Swap seeds until `goal` nodes are active, which leaves `live` unfinished, or up to the last step.

    The temperature sets itself so that the share `setbacks` of the swaps lower the score and are kept.
    """
    counts, state, size = live.counts[0], walk.state[0], len(walk.seeds)
    pace = min(_QUICKEST_CHANGE, _CHANGE_PER_ROUND / size) / math.sqrt(setbacks)
    while counts.steps < last_step and counts.active < goal:
        keep(live)
        place = _below(walk, size)
        old = walk.seeds[place]
        # Near a tipping point most seeds hold up a great deal, and finding out how much would take all the
        # time. With a limit of order 1 / uniform, drops of each order of size get the same share of it.
        change = drop(live, units, old, int((2 + _FEW_SEEDS / size) / _uniform(walk)))
        if change > -np.inf:
            tolerated = state.temperature * math.log(_uniform(walk))
            change += _replace(live, units, walk, candidates, place, tolerated - change, goal)
            temperature = state.temperature * math.exp(pace * (setbacks - (-np.inf < change < 0)))
            state.temperature = min(max(temperature, _TEMPERATURES[0]), _TEMPERATURES[1])
        if change == -np.inf:
            undo(live, units, 0)
            live.is_seed[old] = True
        elif counts.active > state.most_active:
            state.most_active = counts.active
            for i in range(size):
                walk.best[i] = walk.seeds[i]
        counts.steps += 1
