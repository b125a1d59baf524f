"""Warnings that a seeded share is too small for a module of some size."""

from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._shared.errors import caveat
from .seeding import Ranked, Seeding, seed_count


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
        if isinstance(part, Ranked) and part.share * sizes[..., part.module].min() < 1:
            note_no_seeds(part.share, sizes[..., part.module], names[part.module])
