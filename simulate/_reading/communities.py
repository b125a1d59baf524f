"""Each node's module: as given, or detected."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...model import InputError
from ...model.internal import suggestion
from .._network.network import Network
from .._random import Rng, seed_of
from .names import natural_order
from .raw import RawGraph
from .tables.codes import Coded

_MOST_DETECTABLE_EDGES = 2_000_000  # edges; NetworkX's Louvain takes minutes beyond
_TINY = 4  # nodes; so few may well have a module each
_MOST_MODULES_PER_NODE = 0.8  # more look like a column of names or measurements

Labels = Sequence[Hashable] | Coded  # each node's module


def attribute_labels(raw: RawGraph, attribute: str) -> Sequence[Hashable]:
    if attribute not in raw.attributes:
        hint = (
            suggestion(attribute, sorted(raw.attributes))
            if raw.attributes
            else "they have none, so give a table of modules"
        )
        raise InputError(f"the nodes have no attribute {attribute!r}; {hint}")
    return raw.attributes[attribute]


def with_modules(network: Network, labels: Labels | None, detect: bool, rng: Rng) -> Network:
    """The network with these modules or else detected ones, and a note on anything assumed or suspect."""
    if labels is None and not detect:
        pass
        return _labelled(network, [0] * network.nodes)
    if labels is None:
        seed = seed_of(rng)
        network = _labelled(network, _detect_communities(network.skeleton(), seed))
        ignoring = "" if network.is_plain else ", which was given no direction or weights"
        note = (
            f"no modules were given, so {network.modules} were detected by NetworkX's Louvain method with "
            f"seed {seed}{ignoring}"
        )
        return replace(network, notes=(*network.notes, note))
    pass
    network = _labelled(network, labels)
    if network.nodes <= _TINY or network.modules <= _MOST_MODULES_PER_NODE * network.nodes:
        return network
    note = (
        f"{network.nodes:,} nodes have {network.modules:,} modules, so most have one of their own; check "
        "that the attribute or column holds modules, and not names or measurements"
    )
    return replace(network, notes=(*network.notes, note))


def _labelled(network: Network, labels: Labels) -> Network:
    names, codes = labels if isinstance(labels, Coded) else _coded(network, labels)
    used = np.flatnonzero(np.bincount(codes))  # a file may name a module that no node ends up in
    order = used[natural_order([names[code] for code in used])]
    number = np.zeros(len(names), dtype=np.uint32)
    number[order] = np.arange(len(order))
    return replace(network, module=number[codes], module_names=[names[code] for code in order])


def _coded(network: Network, labels: Any) -> Coded:
    if len(labels) != network.nodes:
        raise InputError(f"there are {len(labels):,} modules listed for {network.nodes:,} nodes")
    labels = labels.tolist() if hasattr(labels, "tolist") else list(labels)
    try:
        numbers = {label: code for code, label in enumerate(dict.fromkeys(labels))}
    except TypeError:
        raise InputError("each node should have one module, named by a word or a number") from None
    if missing := [label for label in numbers if _is_missing(label)]:
        node = next(name for name, label in zip(network.names, labels) if label is missing[0])
        raise InputError(f"node {node!r} has no module")
    return Coded(list(numbers), np.fromiter(map(numbers.__getitem__, labels), np.int64, network.nodes))


def _is_missing(label: Any) -> bool:
    try:
        return label is None or bool(label != label)
    except TypeError:  # pandas' NA is neither true nor false
        return True


def _detect_communities(network: Network, seed: int) -> list[int]:
    """Communities, largest first. Nodes without edges share the last one."""
    import networkx

    if network.edges > _MOST_DETECTABLE_EDGES:
        raise InputError(
            f"communities are detected for up to {_MOST_DETECTABLE_EDGES:,} edges, not {network.edges:,}; "
            "give the modules, or in Python detect=False for a single one"
        )
    graph = networkx.Graph(sorted(zip(*(end.tolist() for end in network.pairs()))))
    communities = sorted(
        networkx.community.louvain_communities(graph, seed=seed), key=lambda c: (-len(c), min(c))
    )
    labels = np.full(network.nodes, len(communities))
    for label, members in enumerate(communities):
        labels[list(members)] = label
    return labels.tolist()
