"""From a graph as it came to a `Network`: made simple, and given modules."""

from collections.abc import Hashable, Sequence

import numpy as np

from ...model import InputError
from ...model.internal import limits, no_effect, suggestion
from .._network.csr import from_pairs
from .._network.network import Network
from .._random import Rng, seed_of
from .names import natural_order
from .raw import RawGraph, Request

_MOST_DETECTABLE_EDGES = 2_000_000  # edges; NetworkX's Louvain takes minutes beyond


def assemble(
    raw: RawGraph, labels: Sequence[Hashable] | None, attribute: str | None, request: Request, rng: Rng
) -> Network:
    """Make the graph simple, give it modules, and say what was dropped."""
    nodes, notes = len(raw.names), list(raw.notes)
    if not nodes:
        raise InputError("the network has no nodes")
    if len(set(raw.names)) < nodes:
        raise InputError("two nodes have the same name")
    if attribute is not None:
        if labels is not None:
            raise InputError("give either the modules or an attribute that holds them, not both")
        if attribute not in raw.attributes:
            hint = (
                suggestion(attribute, sorted(raw.attributes))
                if raw.attributes
                else "they have none, so give a table of modules"
            )
            raise InputError(f"the nodes have no attribute {attribute!r}; {hint}")
        labels = raw.attributes[attribute]
    limits.whole("the number of edges", len(raw.a), 0, limits.EDGES)
    indptr, indices = from_pairs(raw.a, raw.b, nodes)
    loops = int((raw.a == raw.b).sum())
    dropped = {"loops": loops, "repeated edges": len(raw.a) - loops - len(indices) // 2}
    dropped |= {"directions": len(raw.a) * bool(raw.directed), "weights": raw.weighted_edges}
    words = {"repeated edges": "repeated or reversed edges", "weights": "weights or further columns"}
    if lost := [f"{count:,} {words.get(what, what)}" for what, count in dropped.items() if count]:
        notes.append(f"read as undirected and simple: dropped {', '.join(lost)}")
    if labels is None:
        whole = Network(indptr, indices, np.zeros(nodes, dtype=np.uint32), range(nodes), [0])
        labels = _detect_communities(whole, seed := seed_of(rng))
        notes.append(
            f"no modules were given, so {max(labels) + 1} were detected by NetworkX's Louvain method with "
            f"seed {seed}"
        )
    else:
        no_effect("rng", because="the modules are given, so none are detected")
    if len(labels) != nodes:
        raise InputError(f"there are {len(labels):,} modules listed for {nodes:,} nodes")
    labels = labels.tolist() if hasattr(labels, "tolist") else list(labels)  # pyright: ignore
    try:
        distinct = list(dict.fromkeys(labels))
    except TypeError:
        raise InputError("each node should have one module, named by a word or a number") from None
    if missing := [label for label in distinct if label is None or label != label]:
        raise InputError(f"node {raw.names[labels.index(missing[0])]!r} has no module")
    module_names = [distinct[i] for i in natural_order(distinct)]
    numbers = {label: i for i, label in enumerate(module_names)}
    module = np.fromiter((numbers[label] for label in labels), dtype=np.uint32, count=nodes)
    return Network(indptr, indices, module, raw.names, module_names, dropped, tuple(notes))


def _detect_communities(network: Network, seed: int) -> list[int]:
    """Communities, largest first. Nodes without edges share the last one."""
    import networkx

    if network.edges > _MOST_DETECTABLE_EDGES:
        raise InputError(
            f"communities are detected for up to {_MOST_DETECTABLE_EDGES:,} edges, not {network.edges:,}; "
            "give the modules"
        )
    graph = networkx.Graph(sorted(zip(*(end.tolist() for end in network.pairs()))))
    communities = sorted(
        networkx.community.louvain_communities(graph, seed=seed), key=lambda c: (-len(c), min(c))
    )
    labels = np.full(network.nodes, len(communities))
    for label, members in enumerate(communities):
        labels[list(members)] = label
    return labels.tolist()
