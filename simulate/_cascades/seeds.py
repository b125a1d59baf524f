"""Choosing the seeds on one network, and warning when a seeding gives none.

Uniform and top-degree seeding (the paper's max-degree seeding, Appendix C) take an exact number of nodes from
the start of a ranking. Any other seeding makes a node of degree k a seed with probability rho_{0,k}. With
direction, k is the out-degree. The warnings have to be raised in the user's thread, since a worker's would
not reach the user.
"""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import ByDegree, Degrees, InputError, Model, Seeding, TopDegree
from ...model.internal import ALL, Ranked, caveat, limits, nodes_for, require_nodes, seed_count
from .._compile import kernel, u32
from .._network.csr import group
from .._network.network import Network
from .._random import kernel_state, shuffle


class NestedSeeds(NamedTuple):
    """A sequence of seed sets, each of which contains the one before: set i is `nodes[: stops[i]]`."""

    nodes: NDArray
    stops: NDArray


class SeedAmounts(NamedTuple):
    """How much of each `ranking` is seeded, as a share `rho0` or a number of `seeds`, by seeding and part."""

    rho0: NDArray
    seeds: NDArray

    @classmethod
    def of(cls, seedings: Sequence[Sequence[Seeding]]) -> "SeedAmounts":
        """A part that is not `Ranked` gets the share 1, since its `ranking` holds only the seeds."""
        rho0 = [[part.share if isinstance(part, Ranked) else 1.0 for part in parts] for parts in seedings]
        seeds = [[isinstance(part, Ranked) and part.seeds or 0 for part in parts] for parts in seedings]
        return cls(np.array(rho0), np.array(seeds, dtype=np.int64))


def ranking(network: Network, seeding: Seeding, rng: np.random.Generator) -> NDArray:
    """The nodes from which a seeding chooses, in the order in which they become seeds.

    A seeding that is not `Ranked` has no such order. It draws each node by itself, and gives those drawn.
    """
    nodes = network.seeded_nodes(seeding.module)
    if isinstance(seeding, Ranked):
        return _shuffled_ranking(nodes, network.indptr, isinstance(seeding, TopDegree), kernel_state(rng))
    if not len(nodes):  # the largest component may leave a module empty
        return nodes
    degree = network.degree[nodes]
    rho0_k = seeding.by_degree(np.bincount(degree) / len(nodes))
    return nodes[rng.random(len(nodes)) < rho0_k[degree]]


@kernel
def _shuffled_ranking(members: NDArray, indptr: NDArray, by_degree: bool, state: np.uint64) -> NDArray:
    """Shuffle the members, and then sort them by falling degree if asked to. Ties stay in random order."""
    nodes = members.copy()
    shuffle(nodes, state, 0, len(nodes), 1)
    if not by_degree:
        return nodes
    degree, most = np.empty(len(nodes), dtype=np.uint32), u32(0)
    for i in range(len(nodes)):
        degree[i] = indptr[nodes[i] + u32(1)] - indptr[nodes[i]]
        most = max(most, degree[i])
    return nodes[group((most - degree).astype(np.uint32), np.int64(most) + 1)[0]]


def nested_seeds(
    network: Network, seeding: Sequence[Seeding], rng: np.random.Generator, amounts: SeedAmounts | None = None
) -> NestedSeeds:
    """Choose a seed set for each row of the rising `amounts`, or by default one for the seeding itself."""
    orders = [ranking(network, part, rng) for part in seeding]
    amounts = amounts or SeedAmounts.of([seeding])
    for part, order, most in zip(seeding, orders, amounts.seeds[-1].tolist()):
        require_nodes(most, len(order), part.module)
    counts = seed_count(amounts.rho0, [len(order) for order in orders]) + amounts.seeds
    if len(orders) == 1:
        return NestedSeeds(orders[0][: counts[-1, 0]], counts.ravel())
    steps = zip([0 * counts[0], *counts], counts)
    seeds = [order[begin:end] for before, after in steps for order, begin, end in zip(orders, before, after)]
    return NestedSeeds(np.concatenate(seeds), counts.sum(axis=1))


def has_random_seeds(network: Network, seeding: Sequence[Seeding]) -> bool:
    """Whether the seeding leaves any seed to chance, as top-degree seeding does among equal degrees."""

    def is_random(part: Seeding) -> bool:
        degree = np.sort(network.degree[network.seeded_nodes(part.module)])[::-1]
        if not isinstance(part, Ranked):
            return not np.isin(part.by_degree(np.bincount(degree) / len(degree)), (0, 1)).all()
        n = part.count(len(degree))
        return 0 < n < len(degree) and (not isinstance(part, TopDegree) or degree[n - 1] == degree[n])

    return any(map(is_random, seeding))


def note_none_by_degree(seeding: Sequence[Seeding], network: Network, is_seed: NDArray) -> None:
    """Warn of each seeding by degree that could have given a seed, but gave none on this network."""
    for part in filter(_may_seed_by_degree, seeding):
        if not is_seed[network.seeded_nodes(part.module)].any():
            caveat(f"{_name_in_warning(part)} gave no seed in {_place(part, network.module_names)}")


def note_few_by_degree(models: Sequence[Model], seeding: Iterable[Seeding], sizes: NDArray) -> None:
    """Warn if a seeding by degree expects less than one seed. Modules are the last axis of `sizes`."""
    fewest: dict[tuple[str, str], float] = {}
    for part in dict.fromkeys(filter(_may_seed_by_degree, seeding)):
        size = nodes_for(part, sizes).mean()
        place = _name_in_warning(part), _place(part, range(sizes.shape[-1]))
        for law in dict.fromkeys(model.law_of(part) for model in models):
            if (share := _expected_share(part, law, size)) is not None:
                fewest[place] = min(share * size, fewest.get(place, np.inf))
    for (name, where), count in fewest.items():
        if count < 1:
            caveat(f"{name} gives no seed in {where} in many samples: {count:.2g} are expected")


def _may_seed_by_degree(part: Seeding) -> bool:
    return any(part.chances) if isinstance(part, ByDegree) else not isinstance(part, Ranked)


def _name_in_warning(part: Seeding) -> str:
    return "rho0_k" if isinstance(part, ByDegree) else type(part).__name__


def _place(part: Seeding, module_names: Sequence[Hashable]) -> str:
    return "the network" if part.module == ALL else f"module {module_names[part.module]!r}"


def _expected_share(part: Seeding, law: Degrees, size: float) -> float | None:
    """The expected share of seeds, Eq. (2) of the paper, or None if there is nothing to warn of."""
    if isinstance(part, ByDegree):
        return part.seed_mass(law).nodes
    pk = law.probability(np.arange(int(min(law.reach, size, limits.DEGREE)) + 1))
    try:
        return float(pk @ part.by_degree(pk)) or None  # exactly none is taken as meant, like rho0 = 0
    except InputError:
        return None  # the formula fails only at degrees that no sample had, so the results stand
