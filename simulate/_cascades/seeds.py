"""Choosing seeds and thresholds on one network."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...model import ByDegree, InputError, Seeding, TopDegree
from .._compile import kernel, u32
from .._network.csr import group
from .._network.network import Network
from .._random import key, shuffle


def seed_count(rho0: ArrayLike, size: ArrayLike) -> NDArray:
    """The nearest whole number, halves rounded up."""
    # 0.145 * 100 falls just short of a half in floats.
    return (np.multiply(rho0, size) + (0.5 + 1e-7)).astype(np.int64)


def draws_seeds(seeding: Sequence[Seeding]) -> bool:
    """Whether chance has a say in who is seeded."""
    shares = (part.rho0_k if isinstance(part, ByDegree) else seeded_shares([part]) for part in seeding)
    return any(0 < share < 1 for own in shares for share in own)


def seeded_shares(seeding: Sequence[Seeding]) -> list[float]:
    """How much of each part's `ranking` is seeded. By degree, the ranking holds only the seeds."""
    return [getattr(part, "rho0", 1.0) for part in seeding]


def ranking(network: Network, seeding: Seeding, rng: np.random.Generator) -> NDArray:
    """The nodes of the seeded module in the order in which they become seeds."""
    if seeding.module >= network.modules:
        raise InputError(
            f"seeding.module = {seeding.module} is not a module: they count from 0 to {network.modules - 1}"
        )
    nodes = network.members[seeding.module]
    if isinstance(seeding, ByDegree):
        chance = np.append(seeding.rho0_k, 0).take(network.degree[nodes], mode="clip")
        return nodes[rng.random(len(nodes)) < chance]
    return _ranked(nodes, network.indptr, isinstance(seeding, TopDegree), key(rng))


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
    network: Network, seeding: Sequence[Seeding], rng: np.random.Generator, rho0: ArrayLike | None = None
) -> tuple[NDArray, NDArray]:
    """One list of seeds, and where to stop in it for each row of `rho0`: rising shares, one for each part."""
    orders = [ranking(network, part, rng) for part in seeding]
    counts = seed_count([seeded_shares(seeding)] if rho0 is None else rho0, [len(order) for order in orders])
    if len(orders) == 1:
        return orders[0][: counts[-1, 0]], counts.ravel()
    steps = zip([0 * counts[0], *counts], counts)
    seeds = [order[begin:end] for before, after in steps for order, begin, end in zip(orders, before, after)]
    return np.concatenate(seeds), counts.sum(axis=1)
