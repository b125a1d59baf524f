"""Networks from other libraries' graphs."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model import InputError
from ...model.internal import limits, no_effect, records_arguments, suggestion
from .._network.csr import from_pairs
from .._network.network import Network
from .._random import Rng, seed_of

_DETECTABLE = 2_000_000  # edges; NetworkX's Louvain takes minutes beyond


@dataclass
class Raw:
    """A graph as it came: edges (a[i], b[i]) between numbered names, perhaps with loops and repeats."""

    names: list[Any]
    a: NDArray
    b: NDArray
    attributes: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    directed: bool = False
    weights: int = 0
    notes: list[str] = field(default_factory=list)


@records_arguments
def as_network(
    graph: Any,
    modules: Mapping[Any, Hashable] | Sequence[Hashable] | None = None,
    *,
    attribute: str | None = None,
    rng: Rng = 0,
) -> Network:
    """A network from a NetworkX or igraph graph, a SciPy sparse matrix, or an array or list of edges.

    `modules` gives each node's module, by name or in the graph's order, and `attribute` names a node
    attribute that does. With neither, communities are detected. Direction, weights, loops and repeats are
    dropped.

    Examples
    --------
    >>> import networkx
    >>> as_network(networkx.karate_club_graph(), attribute="club").module_names
    ['Mr. Hi', 'Officer']
    """
    raw = raw_graph(graph)
    if hasattr(modules, "items"):
        given, known = dict(modules.items()), set(raw.names)  # pyright: ignore
        if isolated := [name for name in given if name not in known]:
            raw.names += isolated
            raw.notes.append(
                f"{len(isolated):,} nodes have a module but no edge, such as {isolated[0]!r}; they stay"
            )
        modules = [given.get(name) for name in raw.names]
    return assemble(raw, modules, attribute, rng)  # pyright: ignore


def raw_graph(graph: Any) -> Raw:
    from scipy import sparse

    if sparse.issparse(graph):
        if graph.ndim != 2 or graph.shape[0] != graph.shape[1]:
            raise InputError(f"an adjacency matrix is square, and this has the shape {graph.shape}")
        limits.whole("the number of nodes", graph.shape[0], 1, limits.NODES)
        limits.require_memory(150 * graph.shape[0], f"a network of {graph.shape[0]:,} nodes")
        matrix = sparse.coo_array(graph)
        pattern = sparse.csr_array(matrix != 0)
        directed = (pattern != pattern.T).nnz > 0  # pyright: ignore
        kept = (matrix.data != 0) & (directed | (matrix.row <= matrix.col))
        weights = int((matrix.data[kept] != 1).sum())
        return Raw(list(range(graph.shape[0])), matrix.row[kept], matrix.col[kept], {}, directed, weights)
    if hasattr(graph, "get_edgelist"):  # igraph
        attributes = {name: graph.vs[name] for name in graph.vs.attributes()}
        pairs = np.array(graph.get_edgelist(), dtype=np.int64).reshape(-1, 2)
        names = list(attributes.get("name", range(graph.vcount())))
        return Raw(
            names,
            pairs[:, 0],
            pairs[:, 1],
            attributes,
            graph.is_directed(),
            graph.ecount() * graph.is_weighted(),
        )
    if hasattr(graph, "adjacency"):  # NetworkX
        numbers = {name: i for i, name in enumerate(graph)}
        pairs = np.array([(numbers[v], numbers[w]) for v, w in graph.edges()], dtype=np.int64).reshape(-1, 2)
        keys = {key for _, data in graph.nodes(data=True) for key in data}
        attributes = {key: [value for _, value in graph.nodes(data=key)] for key in keys}
        weights = sum("weight" in data or "value" in data for *_, data in graph.edges(data=True))
        return Raw(list(numbers), pairs[:, 0], pairs[:, 1], attributes, graph.is_directed(), weights)
    edges = np.asarray(graph, dtype=None if isinstance(graph, np.ndarray) else object)
    edges = edges.reshape(0, 2) if edges.size == 0 else edges
    if edges.ndim != 2 or edges.shape[1] not in (2, 3):
        raise InputError(
            "a graph should be from NetworkX or igraph, a sparse matrix, or edges in rows of two nodes"
        )
    numbers = {}
    if edges.dtype == object:
        codes = np.array(
            [numbers.setdefault(name, len(numbers)) for name in edges[:, :2].ravel()], dtype=np.int64
        )
        distinct = list(numbers)
        names = sorted(distinct) if all(isinstance(name, int | np.integer) for name in distinct) else distinct
        codes = np.argsort([numbers[name] for name in names])[codes]
    else:
        unique, codes = np.unique(edges[:, :2].ravel(), return_inverse=True)
        names = unique.tolist()
    return Raw(names, codes[::2], codes[1::2], weights=len(edges) * (edges.shape[1] == 3))


def assemble(raw: Raw, labels: Sequence[Hashable] | None, attribute: str | None, rng: Rng) -> Network:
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
    dropped |= {"directions": len(raw.a) * raw.directed, "weights": raw.weights}
    words = {"repeated edges": "repeated or reversed edges", "weights": "weights or further columns"}
    if lost := [f"{count:,} {words.get(what, what)}" for what, count in dropped.items() if count]:
        notes.append(f"read as undirected and simple: dropped {', '.join(lost)}")
    if labels is None:
        whole = Network(indptr, indices, np.zeros(nodes, dtype=np.uint32), range(nodes), [0])
        labels = _detect(whole, seed := seed_of(rng))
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


def natural_order(names: Sequence[Any]) -> list[int]:
    """The order that sorts whole numbers by value, then other names alphabetically."""
    texts = list(map(str, names))
    value = np.array(
        [int(text) if text.isdecimal() and len(text) < 19 else 2**62 for text in texts], dtype=np.int64
    )
    if np.diff(np.sort(value)).all():
        return np.argsort(value).tolist()
    alphabetical = np.array(sorted(range(len(texts)), key=texts.__getitem__))
    return alphabetical[np.argsort(value[alphabetical], kind="stable")].tolist()


def _detect(network: Network, seed: int) -> list[int]:
    """Communities, largest first. Nodes without edges share the last one."""
    import networkx

    if network.edges > _DETECTABLE:
        raise InputError(
            f"communities are detected for up to {_DETECTABLE:,} edges, not {network.edges:,}; "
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
