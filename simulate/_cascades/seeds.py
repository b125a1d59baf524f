"""Choosing the seeds on one network."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import InputError, Seeding, TopDegree
from ...model.internal import Ranked, require_nodes, seed_count
from .._compile import kernel, u32
from .._network.csr import group
from .._network.network import Network
from .._random import kernel_state, shuffle


class NestedSeeds(NamedTuple):
    """Seed sets that each hold the one before: set i is `nodes[: stops[i]]`."""

    nodes: NDArray
    stops: NDArray


class Amounts(NamedTuple):
    """By seeding and part, how much of its `ranking` is seeded: a share `rho0`, or a number of `seeds`."""

    rho0: NDArray
    seeds: NDArray

    @classmethod
    def of(cls, seedings: Sequence[Sequence[Seeding]]) -> "Amounts":
        """Unless a part is `Ranked`, its ranking holds only the seeds."""
        rho0 = [[part.share if isinstance(part, Ranked) else 1.0 for part in parts] for parts in seedings]
        seeds = [[isinstance(part, Ranked) and part.seeds or 0 for part in parts] for parts in seedings]
        return cls(np.array(rho0), np.array(seeds, dtype=np.int64))


def ranking(network: Network, seeding: Seeding, rng: np.random.Generator) -> NDArray:
    """The nodes of the seeded module in the order in which they become seeds.

    A seeding that is not `Ranked` has no such order. It draws each node by itself, and gives those drawn.
    """
    if seeding.module >= network.modules:
        raise InputError(
            f"seeding.module = {seeding.module} is not a module: they count from 0 to {network.modules - 1}"
        )
    nodes = network.members[seeding.module]
    if isinstance(seeding, Ranked):
        return _ranked(nodes, network.indptr, isinstance(seeding, TopDegree), kernel_state(rng))
    if not len(nodes):  # the largest component may leave a module empty
        return nodes
    degree = network.degree[nodes]
    rho0_k = seeding.by_degree(np.bincount(degree) / len(nodes))
    return nodes[rng.random(len(nodes)) < rho0_k[degree]]


@kernel
def _ranked(members: NDArray, indptr: NDArray, by_degree: bool, state: np.uint64) -> NDArray:
    """In random order, then perhaps by falling degree: the sort is stable, so ties stay random."""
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
    network: Network, seeding: Sequence[Seeding], rng: np.random.Generator, amounts: Amounts | None = None
) -> NestedSeeds:
    """A seed set for each row of the `amounts`, which rise; by default, for the seeding as it is."""
    orders = [ranking(network, part, rng) for part in seeding]
    amounts = amounts or Amounts.of([seeding])
    for part, order, most in zip(seeding, orders, amounts.seeds[-1].tolist()):
        require_nodes(most, len(order), part.module)
    counts = seed_count(amounts.rho0, [len(order) for order in orders]) + amounts.seeds
    if len(orders) == 1:
        return NestedSeeds(orders[0][: counts[-1, 0]], counts.ravel())
    steps = zip([0 * counts[0], *counts], counts)
    seeds = [order[begin:end] for before, after in steps for order, begin, end in zip(orders, before, after)]
    return NestedSeeds(np.concatenate(seeds), counts.sum(axis=1))
