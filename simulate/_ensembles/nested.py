"""Seed sets that nest, so that one pass of the cascade answers a whole range of rho0."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Model, Response, Seeding
from .._cascades.cascade import active_counts
from .._cascades.seeds import nested_seeds, seeded_shares
from .._cascades.thresholds import draw_needed
from .._network.network import Network


class Ladder(NamedTuple):
    """Models that differ only by a rising rho0: one pass of the cascade answers them all."""

    response: tuple[Response, ...]
    seeding: tuple[Seeding, ...]
    rho0: NDArray  # (rung, part of the seeding)

    @classmethod
    def of(cls, rungs: Sequence[Model]) -> "Ladder":
        return cls(rungs[0].response, rungs[0].seeding, np.array([seeded_shares(m.seeding) for m in rungs]))


def climb(network: Network, ladders: Sequence[Ladder], rng: np.random.Generator) -> list[NDArray]:
    """The active nodes by rung and module. Successive ladders with one response share their thresholds."""
    counts, drawn = [], None
    for response, seeding, rho0 in ladders:
        if drawn is None or drawn[0] != response:
            drawn = response, draw_needed(network, response, rng)
        counts.append(active_counts(network, drawn[1], *nested_seeds(network, seeding, rng, rho0)))
    return counts
