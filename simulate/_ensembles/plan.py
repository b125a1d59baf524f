"""How a sweep's grid is covered with few networks and few passes of the cascade."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Model
from ...model.internal import Grid, Ranked
from .nested import NestedSeedings


class Effect(NamedTuple):
    """What an axis changes in the model."""

    on_network: bool  # the degrees or the mixing
    on_cascade: bool  # the response or the seeding
    nests: bool  # it is the rho0 or the seeds of `Ranked` seedings, and nothing else
    is_seeded_share: bool  # and of those two, it is rho0


class Ensemble(NamedTuple):
    """The `model` from which networks are drawn, and the `passes` of the cascade on each of them."""

    model: Model
    passes: list[NestedSeedings]


class Plan(NamedTuple):
    """The grid in three factors, and the work that covers it."""

    network_axes: Grid  # each point needs its own networks
    cascade_axes: Grid  # each point needs its own pass on each of them
    share_axis: Grid  # at most one, whose points are all answered in one pass
    rising: NDArray  # the order in which that pass meets them
    ensembles: list[Ensemble]  # one for each point of `network_axes`
    effects: dict[str, Effect]  # by axis


def plan_sweep(model: Model, grid: Grid) -> Plan:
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
        """`changes` has the axes in the grid's order, so of two that set one value the later wins."""
        return [
            NestedSeedings.of([start.vary(changes | point | shares[i]) for i in rising])
            for point in cascade_axes
        ]

    if any(effect.on_network and effect.on_cascade for effect in effects.values()):
        # As when a user's response has a parameter called `mean`, like the degree law's.
        ensembles = [Ensemble(model.vary(first | at), passes(model, first | at)) for at in network_axes]
    else:
        base = model.vary(first)
        shared = passes(base, {name: first[name] for name in first if not effects[name].on_network})
        ensembles = [Ensemble(base.vary(at), shared) for at in network_axes]
    return Plan(network_axes, cascade_axes, share_axis, rising, ensembles, effects)


def _effects(model: Model, grid: Grid) -> dict[str, Effect]:
    """By axis. A name may mean something else in each of the whole parts that another axis brings in."""
    first = next(iter(grid))
    whole_parts = [name for name in grid.axes if name in vars(model)]
    variants = [model.vary(first)]
    if len(whole_parts) < len(grid.axes):
        variants += [model.vary(first | {name: part}) for name in whole_parts for part in grid.axes[name][1:]]

    def effect(name: str) -> Effect:
        if name in whole_parts:
            groups, keys, nests = {name}, set(), False
        else:
            places = [(variant.part(place), place) for variant in variants for place in variant.locate(name)]
            groups, keys = {place.group for _, place in places}, {place.key for _, place in places}
            nests = all(isinstance(part, Ranked) and place.key in part.alternatives for part, place in places)
        on_network, on_cascade = bool(groups & {"degrees", "mixing"}), bool(groups & {"response", "seeding"})
        return Effect(on_network, on_cascade, nests, nests and keys == {"rho0"})

    return {name: effect(name) for name in grid.axes}
