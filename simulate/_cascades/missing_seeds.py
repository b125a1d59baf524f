"""Warnings that a seeding gives no seed. They are for the user's thread: a worker's would not reach them."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from ...model import ByDegree, Degrees, InputError, Model, Seeding
from ...model.internal import Ranked, caveat, limits
from .._network.network import Network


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
    return any(part.chances) if isinstance(part, ByDegree) else not isinstance(part, Ranked)


def _name(part: Seeding) -> str:
    return "rho0_k" if isinstance(part, ByDegree) else type(part).__name__


def _expected_share(part: Seeding, law: Degrees, size: float) -> float | None:
    """The sum of p_k rho0_k, or None if there is nothing to warn of."""
    if isinstance(part, ByDegree):
        return part.seed_mass(law).nodes
    pk = law.probability(np.arange(int(min(law.reach, size, limits.DEGREE)) + 1))
    try:
        return float(pk @ part.by_degree(pk)) or None  # exactly none is taken as meant, like rho0 = 0
    except InputError:
        return None  # the formula fails only at degrees that no sample had, so the results stand
