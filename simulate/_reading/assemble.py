"""From a graph as it came to a `Network`: made simple, given modules, and described in one line."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...model import InputError
from ...model.internal import limits
from .._network.build import simple_network
from .._network.network import Network
from .._network.weights import MOST_EXACT
from .._random import Rng
from .communities import Labels, attribute_labels, with_modules
from .edge_weights import edge_weights, weight_name
from .raw import RawGraph, Request
from .tables.codes import Numerals


def assemble(
    raw: RawGraph, labels: Labels | None, attribute: str | None, request: Request, rng: Rng
) -> Network:
    """Make the graph simple, give it modules, and say what was read and what was dropped."""
    nodes = len(raw.names)
    if not nodes:
        raise InputError("the network has no nodes")
    if not isinstance(raw.names, Numerals) and len(set(raw.names)) < nodes:
        raise InputError("two nodes have the same name")
    if attribute is not None:
        if labels is not None:
            raise InputError("give either the modules or an attribute that holds them, not both")
        labels = attribute_labels(raw, attribute)
    limits.whole("the number of edges", len(raw.a), 0, limits.EDGES)
    if len(raw.a) and not 0 <= min(raw.a.min(), raw.b.min()) <= max(raw.a.max(), raw.b.max()) < nodes:
        raise InputError("an edge leads to a node that is not there")  # the kernels would not notice
    one_way = _one_way(raw, request.directed)
    weight = None if request.weight is None else weight_name(raw, request.weight)
    weights = None if weight is None else edge_weights(raw, weight)
    network = simple_network(raw.a, raw.b, nodes, one_way, weights)
    network = replace(
        network,
        names=list(raw.names),
        _other_names=raw.other_names,
        dropped=_dropped(raw, network, one_way, weights),
    )
    notes = (_summary(network, raw.reading, weight), *raw.notes, *_remarks(network, one_way, weights))
    return with_modules(replace(network, notes=notes), labels, request.detect, rng)


def _one_way(raw: RawGraph, directed: bool) -> NDArray | None:
    """Whether each edge runs only from a to b, or None if the network is undirected."""
    if not isinstance(directed, bool | np.bool_):
        raise InputError(f"directed = {directed!r} should be True or False")
    if not directed:
        return None
    declared = True if raw.directed is None else raw.directed
    if not np.any(declared):
        pass
        return None
    return np.broadcast_to(np.asarray(declared, dtype=bool), len(raw.a))


def _dropped(
    raw: RawGraph, network: Network, one_way: NDArray | None, weights: NDArray | None
) -> dict[str, int]:
    is_loop = raw.a == raw.b
    kept = ~is_loop if weights is None else ~is_loop & (weights > 0)
    listed = np.count_nonzero(kept) + (0 if one_way is None else np.count_nonzero(kept & ~one_way))
    declared = 0 if raw.directed is None else np.broadcast_to(raw.directed, len(raw.a)).sum()
    dropped = {
        "loops": int(np.count_nonzero(is_loop)),
        "repeated edges": int(listed) - network.edges,
        "directions": 0 if network.directed else int(declared),
        "weights": 0 if network.weighted else raw.weighted_edges,
    }
    return dropped | {"edges of weight 0": int((~is_loop & ~kept).sum())} if network.weighted else dropped


def _summary(network: Network, reading: str, weight: str | None) -> str:
    """The line that every read gives."""
    repeats = "repeated edges" if network.directed else "repeated or reversed edges"
    words = {
        "repeated edges": f"{repeats} (their weights were added)" if network.weighted else repeats,
        "weights": "weights or further columns",
    }
    lost = [f"{count:,} {words.get(what, what)}" for what, count in network.dropped.items() if count]
    direction = "directed" if network.directed else "undirected"
    weighting = "unweighted" if weight is None else f"weighted by {weight!r}"
    return (
        f"read {reading or 'a network'}: {network.nodes:,} nodes and {network.edges:,} edges, "
        f"{direction} and {weighting}; dropped {', '.join(lost) or 'nothing'}"
    )


def _remarks(network: Network, one_way: NDArray | None, weights: NDArray | None) -> Iterator[str]:
    flags = {"directions": "--directed", "weights": "--weight COLUMN"}
    if lost := [what for what in flags if network.dropped[what]]:
        options = " and ".join(flags[what] for what in lost)
        yield f"to keep any {' and '.join(lost)}, use {options}, or the same in a study or in Python"
    if one_way is not None and not one_way.all():
        yield f"{(~one_way).sum():,} edges have no direction, so each counts as two, one each way"
    is_rounded = network._influence is not None and not network._influence.is_exact
    if is_rounded and weights is not None and not (weights % 1).any():
        yield (
            f"a node's incoming weights add up to more than {MOST_EXACT:.0e}, so shares are compared to "
            "12 digits, and not exactly"
        )
