"""The final state of a given network, by message passing."""

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from ...model.internal import (
    ALL,
    OVER_HALF,
    checks_types,
    goes_global,
    labelled,
    note_unseeded,
    seeding_parts,
)
from .._passing.messages import GivenNetwork, MessagePassing, seed_chances

if TYPE_CHECKING:
    from xarray import Dataset


@checks_types
def message_passing(
    network: GivenNetwork, response: Any, seeding: Any = None, *, seeds: Iterable[Hashable] | None = None
) -> "Dataset":
    """Each node's chance of ending active on a given network, whose loops are taken to be long.

    It is exact on a tree, and on any network if nothing is left to chance.

    Parameters
    ----------
    network : ~modcascade.simulate.Network
        It may be directed, but not weighted.
    response, seeding, seeds
        As in `simulate.cascade`. Nodes are seeds independently, each with the chance that the seeding gives
        it on this network. So a fixed number of seeds becomes that share.

    Returns
    -------
    xarray.Dataset
        - ``chance`` and ``seed_chance`` (node): of ending active, and of being a seed.
        - ``rho`` (module) and ``total``: the expected active share of each module, and of all nodes.
        - ``is_global``: whether that is above 1/2 outside the seeded modules, or of all if each is seeded.
        - Coordinates ``node`` and ``module``: the names, as strings; and ``degree`` (node), or in-degree.
        - Attribute ``kind``: "message_passing".

    Raises
    ------
    ConvergenceError
        If the messages do not settle in about 50,000 passes, as can happen very near a transition.

    Examples
    --------
    >>> path = simulate.as_network([("a", "b"), ("b", "c")], modules={"a": 0, "b": 0, "c": 1})
    >>> message_passing(path, SitePercolation(occupied=0.5), seeds=["a"]).chance.values.tolist()
    [1.0, 0.5, 0.25]
    """
    parts = seeding_parts(seeding, seeds)
    equations, seed_chance = MessagePassing(network, response), seed_chances(network, parts)
    note_unseeded(parts, network.sizes, network.module_names)
    seeded = [part.module for part in parts]
    if seeds is not None:
        named = network.find_nodes(seeds)
        seed_chance[named], seeded = 1, network.module[named].tolist()
    chance = equations.settle(seed_chance).chance
    active = np.bincount(network.module, chance, network.modules)
    variables = {
        "chance": ("node", chance),
        "seed_chance": ("node", seed_chance),
        "rho": ("module", active / np.maximum(network.sizes, 1)),
        "total": chance.mean(),
        "is_global": goes_global(active, network.sizes, [] if ALL in seeded else seeded, OVER_HALF),
    }
    coords = {
        "node": list(map(str, network.names)),
        "module": list(map(str, network.module_names)),
        "degree": ("node", network.in_degree),
    }
    return labelled("message_passing", None, variables, coords, directed=int(network.directed))
