"""Seed sets that nest, so that one pass of the cascade answers a whole range of rho0 or of seeds."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Model, Response, Seeding
from .._cascades.cascade import active_counts
from .._cascades.seeds import Amounts, nested_seeds
from .._cascades.thresholds import draw_needed
from .._network.network import Network


class NestedSeedings(NamedTuple):
    """Models that differ only by a rising amount of seeds: one pass of the cascade answers them all."""

    response: tuple[Response, ...]
    seeding: tuple[Seeding, ...]
    amounts: Amounts

    @classmethod
    def of(cls, models: Sequence[Model]) -> "NestedSeedings":
        return cls(models[0].response, models[0].seeding, Amounts.of([model.seeding for model in models]))


def nested_counts(
    network: Network, passes: Sequence[NestedSeedings], rng: np.random.Generator
) -> tuple[list[NDArray], list[NDArray]]:
    """By pass and amount: the number of seeds, and the active nodes of each module.

    A run of passes with one response shares its thresholds.
    """
    stops, counts = [], []
    for response, alike in itertools.groupby(passes, key=lambda nested: nested.response):
        needed = draw_needed(network, response, rng)
        for nested in alike:
            seeds = nested_seeds(network, nested.seeding, rng, nested.amounts)
            stops.append(seeds.stops)
            counts.append(active_counts(network, needed, seeds.nodes, seeds.stops))
    return stops, counts
