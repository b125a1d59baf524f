"""Cascades from a growing number of seeds on a given network and its copies, and in its fitted theory.

Sample i draws the same seeds and thresholds on the network and on every kind of copy. So their differences
are less noisy, and `seed_curves` and `explain` give the same numbers for the same `rng`.
"""

import bisect
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import theory
from ...model import Model, Seeding
from ...simulate import Network
from ...simulate.internal import NestedCascades, needed_for, ranking, seed_of, stream

DRAWS = 10  # of seeds and thresholds on each copy, since a copy costs far more than a cascade


def copy_seed(seed: int, sample: int) -> int:
    """The `rng` of a sample's copy of the network."""
    return seed_of(stream(seed, sample, 0))


def draws(
    network: Network, response: Any, start: Seeding | NDArray, seed: int, sample: int
) -> Iterator[NestedCascades]:
    """The cascades of one sample. The seeds `start` in the order that a seeding draws, or in a given one."""
    rng = stream(seed, sample)
    for _ in range(DRAWS):
        needed = needed_for(network, response, rng)
        yield NestedCascades(
            network, needed, ranking(network, start, rng) if isinstance(start, Seeding) else start
        )


def fewest(cascades: NestedCascades) -> float:
    """The critical number of seeds, which is infinite if no number is enough."""
    count = cascades.fewest_seeds()
    return np.inf if count is None else count


def predicted_curve(model: Model, seeding: Seeding, size: int, rho0: NDArray) -> tuple[NDArray, float]:
    """The theory's `rho` at each rho0, and its critical number of seeds among `size` candidates."""
    model = model.vary(seeding=seeding)
    swept = theory.sweep(model, {"seeding.rho0": rho0})
    on_grid = swept.is_global.values
    if not on_grid[-1]:
        return swept.rho.values, np.inf

    def is_global(seeds: int) -> bool:
        return theory.solve(model.vary({"seeding.rho0": seeds / size})).is_global

    # More seeds never do less, so the grid brackets the count.
    low, high = math.floor(size * rho0[~on_grid].max(initial=0)), math.ceil(size * rho0[on_grid].min())
    return swept.rho.values, bisect.bisect_left(range(size + 1), True, low, high, key=is_global)
