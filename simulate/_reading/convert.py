"""Networks from other libraries' graphs."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from ...model import InputError
from ...model.internal import limits, records_arguments
from .._network.network import Network
from .._random import Rng
from .assemble import assemble
from .raw import RawGraph, Request

_BYTES_PER_NODE = 150  # its name and its module are Python objects


@records_arguments
def as_network(
    graph: Any,
    modules: Mapping[Any, Hashable] | Sequence[Hashable] | None = None,
    *,
    attribute: str | None = None,
    rng: Rng = 0,
) -> Network:
    """A network from another library's graph. Direction, weights, loops and repeated edges are dropped.

    Parameters
    ----------
    graph : networkx.Graph, igraph.Graph, sparse matrix, or array or list of edges
        A matrix is an adjacency matrix. An edge is a row of two nodes, and perhaps a weight.
    modules : mapping or sequence, optional
        Each node's module, by name or in the graph's order. Without it or `attribute`, communities are
        detected.
    attribute : str, optional
        The node attribute that holds the modules.
    rng : int or Generator, default 0
        For the detection of communities.

    Returns
    -------
    Network
        Its `notes` say what was dropped or assumed.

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
    return assemble(raw, modules, attribute, Request(), rng)  # pyright: ignore


def raw_graph(graph: Any) -> RawGraph:
    """igraph and NetworkX are known by their methods, so that neither has to be imported."""
    from scipy import sparse

    if sparse.issparse(graph):
        return _from_sparse(graph)
    if hasattr(graph, "get_edgelist"):
        return _from_igraph(graph)
    if hasattr(graph, "adjacency"):
        return _from_networkx(graph)
    return _from_edges(graph)


def _from_sparse(graph: Any) -> RawGraph:
    from scipy import sparse

    if graph.ndim != 2 or graph.shape[0] != graph.shape[1]:
        raise InputError(f"an adjacency matrix is square, and this has the shape {graph.shape}")
    limits.whole("the number of nodes", graph.shape[0], 1, limits.NODES)
    limits.require_memory(_BYTES_PER_NODE * graph.shape[0], f"a network of {graph.shape[0]:,} nodes")
    matrix = sparse.coo_array(graph)
    pattern = sparse.csr_array(matrix != 0)
    directed = (pattern != pattern.T).nnz > 0  # pyright: ignore
    kept = (matrix.data != 0) & (directed | (matrix.row <= matrix.col))
    weights = int((matrix.data[kept] != 1).sum())
    return RawGraph(
        list(range(graph.shape[0])),
        matrix.row[kept],
        matrix.col[kept],
        directed=directed,
        weighted_edges=weights,
    )


def _from_igraph(graph: Any) -> RawGraph:
    attributes = {name: graph.vs[name] for name in graph.vs.attributes()}
    pairs = np.array(graph.get_edgelist(), dtype=np.int64).reshape(-1, 2)
    names = list(attributes.get("name", range(graph.vcount())))
    return RawGraph(
        names,
        pairs[:, 0],
        pairs[:, 1],
        attributes,
        directed=graph.is_directed(),
        weighted_edges=graph.ecount() * graph.is_weighted(),
    )


def _from_networkx(graph: Any) -> RawGraph:
    numbers = {name: i for i, name in enumerate(graph)}
    pairs = np.array([(numbers[v], numbers[w]) for v, w in graph.edges()], dtype=np.int64).reshape(-1, 2)
    keys = {key for _, data in graph.nodes(data=True) for key in data}
    attributes = {key: [value for _, value in graph.nodes(data=key)] for key in keys}
    weights = sum("weight" in data or "value" in data for *_, data in graph.edges(data=True))
    return RawGraph(
        list(numbers),
        pairs[:, 0],
        pairs[:, 1],
        attributes,
        directed=graph.is_directed(),
        weighted_edges=weights,
    )


def _from_edges(graph: Any) -> RawGraph:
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
    return RawGraph(names, codes[::2], codes[1::2], weighted_edges=len(edges) * (edges.shape[1] == 3))
