"""Warnings that a seeding gives no seed. They are for the user's thread: a worker's would not reach them."""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...model import ByDegree, Degrees, InputError, Model, Seeding
from ...model.internal import Ranked, caveat, limits, seed_count
from .._network.network import Network


def note_no_seeds(rho0: ArrayLike, sizes: ArrayLike, module: Hashable) -> None:
    """Warn if a share above 0 rounds to no seed in a module, which may have another size in each sample."""
    shares, smallest = np.unique(rho0), int(np.min(sizes))
    lost = shares[(shares > 0) & (seed_count(shares, smallest) == 0)]
    if lost.size:
        values = f"{lost[0]:g}" if lost.size == 1 else f"{lost[0]:g} to {lost[-1]:g}"
        where = f"of size {smallest:,}" + (" in the smallest sample" if np.ptp(sizes) else "")
        remedy = f"; one seed is a share of {1 / smallest:.3g}" if smallest else ""
        caveat(f"rho0 = {values} rounds to no seed in module {module!r}, {where}{remedy}")


def note_unseeded(seeding: Sequence[Seeding], sizes: NDArray, names: Sequence[Hashable]) -> None:
    """The same for each part of a seeding. Modules are the last axis of `sizes`."""
    for part in seeding:
        if isinstance(part, Ranked):
            note_no_seeds(part.share, sizes[..., part.module], names[part.module])


def note_none_by_degree(seeding: Sequence[Seeding], network: Network, is_seed: NDArray) -> None:
    """Warn of each seeding by degree that could have given a seed in some network, and gave none in this."""
    for part in filter(_may_seed_by_degree, seeding):
        if not is_seed[network.members[part.module]].any():
            caveat(f"{_name(part)} gave no seed in module {network.module_names[part.module]!r}")


def note_few_by_degree(models: Sequence[Model], seeding: Iterable[Seeding], sizes: NDArray) -> None:
    """Warn if a seeding by degree expects less than one seed. Modules are the last axis of `sizes`."""
    fewest: dict[tuple[str, int], float] = {}
    for part in dict.fromkeys(filter(_may_seed_by_degree, seeding)):
        size, place = sizes[..., part.module].mean(), (_name(part), part.module)
        for law in dict.fromkeys(model.module(part.module).degrees for model in models):
            if (share := _expected_share(part, law, size)) is not None:
                fewest[place] = min(share * size, fewest.get(place, np.inf))
    for (name, module), count in fewest.items():
        if count < 1:
            caveat(f"{name} gives no seed in module {module} in many samples: {count:.2g} are expected")


def _may_seed_by_degree(part: Seeding) -> bool:
    return any(part.rho0_k) if isinstance(part, ByDegree) else not isinstance(part, Ranked)


def _name(part: Seeding) -> str:
    return "rho0_k" if isinstance(part, ByDegree) else type(part).__name__


def _expected_share(part: Seeding, law: Degrees, size: float) -> float | None:
    """The sum of p_k rho0_k, or None if there is nothing to warn of."""
    if isinstance(part, ByDegree):
        return float(law.probability(np.arange(len(part.rho0_k))) @ part.rho0_k)
    pk = law.probability(np.arange(int(min(law.reach, size, limits.DEGREE)) + 1))
    try:
        return float(pk @ part.by_degree(pk)) or None  # exactly none is taken as meant, like rho0 = 0
    except InputError:
        return None  # the formula fails only at degrees that no sample had, so the results stand
