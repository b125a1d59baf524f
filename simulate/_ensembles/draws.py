"""One cascade on a given network, repeated with its seeds and thresholds drawn anew."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Seeding
from ...model.internal import ALL, OVER_HALF, goes_global
from .._cascades.seeds import has_random_seeds, nested_seeds
from .._cascades.spread import active_by_module, spread
from .._cascades.thresholds import has_random_thresholds, needed_for
from .._network.network import Network
from .._random import stream

_FEWEST_DRAWS, _MOST_DRAWS = 20, 400
_WORK = 5 * 10**7  # nodes and edges, over all draws: a fraction of a second


class Draws(NamedTuple):
    """By draw, the number of `active` nodes, and whether the cascade `is_global`.

    By node, the shares of the draws in which it is a seed (`seed_chance`) and ends active (`chance`).
    """

    active: NDArray
    is_global: NDArray
    seed_chance: NDArray
    chance: NDArray


def left_to_chance(network: Network, response: Any, seeding: Sequence[Seeding]) -> str:
    """What differs between draws, in words: the seeds, the thresholds, both or nothing."""
    seeds, thresholds = has_random_seeds(network, seeding), has_random_thresholds(network, response)
    return " and ".join(["seeds"] * seeds + ["thresholds"] * thresholds)


def draw_count(network: Network, response: Any, seeding: Sequence[Seeding] = ()) -> int:
    """How many draws to make: one if nothing is left to chance, and fewer on a large network."""
    if not left_to_chance(network, response, seeding):
        return 1
    return min(max(_WORK // (network.nodes + network.edges), _FEWEST_DRAWS), _MOST_DRAWS)


def draw_cascades(
    network: Network,
    response: Any,
    seeding: Sequence[Seeding],
    seeds: Iterable[Hashable] | None,
    seed: int,
    draws: range,
) -> Draws:
    """Run the draws with these numbers. A number and the `seed` fix a draw, whoever asks for it."""
    named = None if seeds is None else np.unique(network.find_nodes(seeds))
    seeded = (
        [part.module for part in seeding if part.module != ALL] if named is None else network.module[named]
    )
    as_seed, as_active = np.zeros((2, network.nodes), dtype=np.int32)
    counts = []
    for rng in (stream(seed, i) for i in draws):
        needed = needed_for(network, response, rng)
        start = nested_seeds(network, seeding, rng).nodes if named is None else named
        reached, size = spread(network, needed, start, np.array([len(start)]))
        as_seed[start] += 1
        as_active[reached] += 1
        counts.append(active_by_module(reached, size, network.module, network.modules)[0])
    active = np.array(counts)
    is_global = goes_global(active, network.sizes, seeded, OVER_HALF)
    return Draws(active.sum(axis=1), is_global, as_seed / len(draws), as_active / len(draws))
