"""Choosing seeds and thresholds on one network."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..model import ByDegree, InputError, TopDegree, Uniform
from ..model._checked import rational
from ..model._response import Response
from ..model._seeding import Seeding
from ._network import Network
from ._compile import kernel
from ._random import key, shuffle


def seed_count(rho0: float, size: int) -> int:
    """The nearest whole number, halves rounded up."""
    nearest = math.floor(rho0 * size + 0.5)
    return nearest if abs(rho0 * size % 1 - 0.5) > 1e-6 else (2 * rational(rho0) * size + 1) // 2


def ranking(network: Network, seeding: Seeding, rng: np.random.Generator) -> NDArray:
    """The nodes of the seeded module in the order in which they become seeds."""
    if seeding.module >= network.modules:
        raise InputError(
            f"seeding.module = {seeding.module} is not a module: they count from 0 to {network.modules - 1}"
        )
    nodes = network.members[seeding.module].copy()
    if isinstance(seeding, ByDegree):
        chance = np.append(seeding.rho0_k, 0).take(network.degree[nodes], mode="clip")
        return nodes[rng.random(len(nodes)) < chance]
    shuffle(nodes, key(rng))
    return _by_falling_degree(nodes, network.indptr) if isinstance(seeding, TopDegree) else nodes


@kernel
def _by_falling_degree(nodes: NDArray, indptr: NDArray) -> NDArray:
    """A stable counting sort, so ties stay in the random order in which they came."""
    degree = indptr[nodes + 1].astype(np.int64) - indptr[nodes]
    if len(nodes) == 0:
        return nodes
    place, ordered = len(nodes) - np.cumsum(np.bincount(degree)), np.empty_like(nodes)
    for i in range(len(nodes)):
        ordered[place[degree[i]]] = nodes[i]
        place[degree[i]] += 1
    return ordered


def nested_seeds(
    network: Network, ladder: Sequence[Sequence[Seeding]], rng: np.random.Generator
) -> tuple[NDArray, NDArray]:
    """One list of seeds, and where to stop in it for each of some seedings that differ only by a rising rho0."""
    orders = [ranking(network, seeding, rng) for seeding in ladder[0]]
    counts = [
        [
            seed_count(part.rho0, len(order)) if isinstance(part, Uniform | TopDegree) else len(order)
            for part, order in zip(rung, orders)
        ]
        for rung in ladder
    ]
    if len(orders) == 1:
        return orders[0][: counts[-1][0]], np.ravel(counts)
    steps = zip([[0] * len(orders), *counts], counts)
    seeds = [order[begin:end] for before, after in steps for order, begin, end in zip(orders, before, after)]
    return np.concatenate(seeds), np.array([sum(row) for row in counts])


def draw_needed(network: Network, responses: Sequence[Response], rng: np.random.Generator) -> NDArray:
    """The active neighbours that each node needs, under one response for all or one for each module."""
    degree = network.degree
    if len(responses) == 1:
        return responses[0].draw(degree, rng).astype(np.int32, copy=False)
    if len(responses) != network.modules:
        raise InputError(f"response lists {len(responses)} for {network.modules} modules")
    needed = np.empty(network.nodes, dtype=np.int32)
    for response, nodes in zip(responses, network.members):
        needed[nodes] = response.draw(degree[nodes], rng)
    return needed
