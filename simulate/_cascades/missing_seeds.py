"""Warnings that a seeding gives no seed. They are for the user's thread: a worker's would not reach them."""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...model import ByDegree, Model, Seeding
from ...model.internal import caveat
from .._network.network import Network
from .seeds import seed_count, seeded_shares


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
