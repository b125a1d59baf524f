"""Seed sets that nest, so that one pass of the cascade answers a whole range of rho0."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Model, Response, Seeding
from .._cascades.cascade import active_counts
from .._cascades.seeds import nested_seeds, seeded_shares
from .._cascades.thresholds import draw_needed
from .._network.network import Network


class NestedSeedings(NamedTuple):
    """Models that differ only by a rising rho0: one pass of the cascade answers them all."""

    response: tuple[Response, ...]
    seeding: tuple[Seeding, ...]
    rho0: NDArray  # (model, part of the seeding)

    @classmethod
    def of(cls, models: Sequence[Model]) -> "NestedSeedings":
        shares = np.array([seeded_shares(model.seeding) for model in models])
        return cls(models[0].response, models[0].seeding, shares)


def nested_counts(
    network: Network, passes: Sequence[NestedSeedings], rng: np.random.Generator
) -> list[NDArray]:
    """By pass, the active nodes by rho0 and module. Successive passes with one response share thresholds."""
    counts = []
    for response, alike in itertools.groupby(passes, key=lambda nested: nested.response):
        needed = draw_needed(network, response, rng)
        for nested in alike:
            seeds = nested_seeds(network, nested.seeding, rng, nested.rho0)
            counts.append(active_counts(network, needed, seeds.nodes, seeds.stops))
    return counts
