"""Choosing seeds and thresholds on one network."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..model import ByDegree, InputError, TopDegree, Uniform
from ..model._response import Response
from ..model._seeding import Seeding
from ._compile import kernel, u32
from ._csr import group
from ._network import Network
from ._random import key, shuffle


def seed_count(rho0: float, size: int) -> int:
    """The nearest whole number, halves rounded up."""
    return math.floor(rho0 * size + 0.5 + 1e-7)  # 0.145 * 100 falls just short of a half in floats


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
    shuffle(nodes, key(rng), 0, len(nodes), 1)
    return _by_falling_degree(nodes, network.indptr) if isinstance(seeding, TopDegree) else nodes


@kernel
def _by_falling_degree(nodes: NDArray, indptr: NDArray) -> NDArray:
    """A stable counting sort, so ties stay in the random order in which they came."""
    degree, most = np.empty(len(nodes), dtype=np.uint32), u32(0)
    for i in range(len(nodes)):
        degree[i] = indptr[nodes[i] + u32(1)] - indptr[nodes[i]]
        most = max(most, degree[i])
    return nodes[group((most - degree).astype(np.uint32), np.int64(most) + 1)[0]]


def nested_seeds(
    network: Network, ladder: Sequence[Sequence[Seeding]], rng: np.random.Generator
) -> tuple[NDArray, NDArray]:
    """One list of seeds, and where to stop in it for seedings that differ only by a rising rho0."""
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
