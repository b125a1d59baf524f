"""Choosing seeds and thresholds on one network."""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...model import ByDegree, InputError, Model, Response, Seeding, TopDegree
from ...model.internal import Step, caveat
from .._compile import kernel, u32
from .._network.csr import group
from .._network.network import Network
from .._random import key, shuffle


def seed_count(rho0: ArrayLike, size: ArrayLike) -> NDArray:
    """The nearest whole number, halves rounded up."""
    # 0.145 * 100 falls just short of a half in floats.
    return (np.multiply(rho0, size) + (0.5 + 1e-7)).astype(np.int64)


def note_no_seeds(rho0: ArrayLike, sizes: ArrayLike, module: Hashable) -> None:
    """Warn if a share above 0 rounds to no seed in a module, which may have another size in each sample.

    This is for the thread that the user called: a warning on a worker would not reach them.
    """
    shares, smallest = np.unique(rho0), int(np.min(sizes))
    lost = shares[(shares > 0) & (seed_count(shares, smallest) == 0)]
    if lost.size:
        values = f"{lost[0]:g}" if lost.size == 1 else f"{lost[0]:g} to {lost[-1]:g}"
        where = f"of size {smallest:,}" + (" in the smallest sample" if np.ptp(sizes) else "")
        remedy = f"; one seed is a share of {1 / smallest:.3g}" if smallest else ""
        caveat(f"rho0 = {values} rounds to no seed in module {module!r}, {where}{remedy}")


def note_unseeded(seeding: Sequence[Seeding], sizes: NDArray, names: Sequence[Hashable]) -> None:
    """The same for each part of a seeding. Modules are the last axis of `sizes`."""
    for part, share in zip(seeding, seeded_shares(seeding)):
        if not isinstance(part, ByDegree):
            note_no_seeds(share, sizes[..., part.module], names[part.module])


def note_none_by_degree(seeding: Sequence[Seeding], network: Network, is_seed: NDArray) -> None:
    """Warn of each seeding by degree that could have given a seed in some network, and gave none in this."""
    for part in seeding:
        if (
            isinstance(part, ByDegree)
            and any(part.rho0_k)
            and not is_seed[network.members[part.module]].any()
        ):
            caveat(f"rho0_k gave no seed in module {network.module_names[part.module]!r}")


def note_few_by_degree(models: Sequence[Model], seeding: Iterable[Seeding], sizes: NDArray) -> None:
    """Warn if a seeding by degree expects less than one seed. Modules are the last axis of `sizes`."""
    expected: dict[int, list[float]] = {}
    for part in dict.fromkeys(part for part in seeding if isinstance(part, ByDegree) and any(part.rho0_k)):
        laws = dict.fromkeys(model.module(part.module)[0] for model in models)
        share = min(law.probability(np.arange(len(part.rho0_k))) @ part.rho0_k for law in laws)
        expected.setdefault(part.module, []).append(share * sizes[..., part.module].mean())
    for module, counts in expected.items():
        if min(counts) < 1:
            caveat(f"rho0_k gives no seed in module {module} in many samples: {min(counts):.2g} are expected")


def draws_seeds(seeding: Sequence[Seeding]) -> bool:
    """Whether chance has a say in who is seeded."""
    shares = (part.rho0_k if isinstance(part, ByDegree) else seeded_shares([part]) for part in seeding)
    return any(0 < share < 1 for own in shares for share in own)


def draws_thresholds(responses: Sequence[Response]) -> bool:
    """Whether chance has a say in what a node needs."""
    return not all(isinstance(response, Step) and response.height in (0, 1) for response in responses)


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
