"""How a sweep's grid is covered with few networks and few passes of the cascade.

Grid points that differ only in the response, the seeding or `global_above` share their networks. Points that
differ only in rho0, or in the number of seeds, have nested seed sets, so they also share one pass of the
cascade.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Model, Response, Seeding
from ...model.internal import Grid, Ranked
from .._cascades.cascade import active_counts
from .._cascades.seeds import NestedSeeds, SeedAmounts, nested_seeds
from .._cascades.thresholds import draw_needed, needed_for
from .._network.network import Network
from .statistics import Outcomes

_OF_CASCADES = {"response", "seeding", "global_above"}  # all else in a model shapes its networks


class NestedSeedings(NamedTuple):
    """Models that differ only by a rising amount of seeds, so one pass of the cascade serves them all."""

    response: tuple[Response, ...]
    seeding: tuple[Seeding, ...]
    amounts: SeedAmounts
    outcomes: Outcomes

    @classmethod
    def of(cls, models: Sequence[Model]) -> "NestedSeedings":
        amounts = SeedAmounts.of([model.seeding for model in models])
        return cls(models[0].response, models[0].seeding, amounts, Outcomes.of(models[0]))


def nested_counts(
    network: Network,
    passes: Sequence[NestedSeedings],
    rng: np.random.Generator,
    theta: NDArray | None = None,
    named: NDArray | None = None,
) -> tuple[list[NDArray], list[NDArray]]:
    """Run each pass on the network. Returns the numbers of seeds and of active nodes by module, for each.

    Consecutive passes with the same response share their thresholds. On a given network, `theta` by node
    may stand for the response, and the numbers of `named` nodes for the seeding.
    """
    stops, counts = [], []
    for response, alike in itertools.groupby(passes, key=lambda nested: nested.response):
        needed = draw_needed(network, response, rng) if theta is None else needed_for(network, theta, rng)
        for nested in alike:
            if named is None:
                seeds = nested_seeds(network, nested.seeding, rng, nested.amounts)
            else:
                seeds = NestedSeeds(named, np.array([len(named)]))
            stops.append(seeds.stops)
            counts.append(active_counts(network, needed, seeds.nodes, seeds.stops))
    return stops, counts


class AxisEffect(NamedTuple):
    """What one axis of the grid changes in the model."""

    on_network: bool  # it changes the degrees, the mixing, the wiring or the weights
    on_cascade: bool  # it changes the response, the seeding or `global_above`
    nests: bool  # it changes only the rho0 or the seeds of `Ranked` seedings
    is_seeded_share: bool  # it nests, and changes rho0


class EnsemblePlan(NamedTuple):
    """The `model` from which networks are drawn, and the `passes` of the cascade on each of them."""

    model: Model
    passes: list[NestedSeedings]


class SweepPlan(NamedTuple):
    """The grid as a product of three smaller grids, and the work that covers it."""

    network_axes: Grid  # each point needs its own networks
    cascade_axes: Grid  # each point needs its own pass on each of them
    share_axis: Grid  # at most one axis, of rho0 or seeds, whose points share one pass
    rising: NDArray  # the order of the points of `share_axis`, from the fewest seeds to the most
    ensembles: list[EnsemblePlan]  # one for each point of `network_axes`
    effects: dict[str, AxisEffect]  # by axis

    @property
    def passes(self) -> list[NestedSeedings]:
        """The passes of all ensembles. Most often those share one list, which then counts once."""
        distinct = {id(ensemble.passes): ensemble.passes for ensemble in self.ensembles}
        return [nested for listed in distinct.values() for nested in listed]


def plan_sweep(model: Model, grid: Grid) -> SweepPlan:
    effects, first = _effects(model, grid), next(iter(grid))

    def axes(where: Callable[[str], bool]) -> Grid:
        return Grid({name: values for name, values in grid.axes.items() if where(name)})

    share = next((name for name in grid.axes if effects[name].nests), None)
    network_axes = axes(lambda name: effects[name].on_network)
    cascade_axes = axes(lambda name: not effects[name].on_network and name != share)
    share_axis = axes(lambda name: name == share)
    shares = list(share_axis)
    rising = np.argsort([0] if share is None else grid.axes[share], kind="stable")

    def passes(start: Model, changes: dict[str, Any]) -> list[NestedSeedings]:
        """The passes on one network. Of two axes that set the same value, the later in `changes` wins."""
        return [
            NestedSeedings.of([start.vary(changes | point | shares[i]) for i in rising])
            for point in cascade_axes
        ]

    if any(effect.on_network and effect.on_cascade for effect in effects.values()):
        # As when a user's response has a parameter called `mean`, like the degree law's.
        ensembles = [EnsemblePlan(model.vary(first | at), passes(model, first | at)) for at in network_axes]
    else:
        base = model.vary(first)
        shared = passes(base, {name: first[name] for name in first if not effects[name].on_network})
        ensembles = [EnsemblePlan(model.vary(first | at), shared) for at in network_axes]
        for at, ensemble in zip(network_axes, ensembles):
            for point in cascade_axes if ensemble.model.structure else ():
                model.vary(first | at | point)  # weights refuse some responses, and direction some seedings
    return SweepPlan(network_axes, cascade_axes, share_axis, rising, ensembles, effects)


def _effects(model: Model, grid: Grid) -> dict[str, AxisEffect]:
    """The effect of each axis. Another axis may replace whole parts, and so change what a name means."""
    first = next(iter(grid))
    whole_parts = [name for name in grid.axes if name in vars(model)]
    variants = [model.vary(first)]
    if len(whole_parts) < len(grid.axes):
        variants += [model.vary(first | {name: part}) for name in whole_parts for part in grid.axes[name][1:]]

    def effect(name: str) -> AxisEffect:
        if name in whole_parts:
            groups, keys, nests = {name}, set(), False
        else:
            places = [(variant.part(place), place) for variant in variants for place in variant.locate(name)]
            groups, keys = {place.group for _, place in places}, {place.key for _, place in places}
            nests = all(isinstance(part, Ranked) and place.key in part.alternatives for part, place in places)
        on_network, on_cascade = bool(groups - _OF_CASCADES), bool(groups & _OF_CASCADES)
        return AxisEffect(on_network, on_cascade, nests, nests and keys == {"rho0"})

    return {name: effect(name) for name in grid.axes}
