"""Other libraries' graphs, matrices and rows of edges, as a `RawGraph`."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model import InputError
from ...model.internal import limits
from .raw import Column, RawGraph
from .records import Records

_BYTES_PER_NODE = 150  # its name and its module are Python objects
_KINDS = "a graph should be from NetworkX or igraph, a square matrix, or edges in rows of two nodes"


def raw_graph(graph: Any, nodes: int | None = None) -> RawGraph:
    """igraph and NetworkX are known by their methods, so that neither has to be imported.

    The number of `nodes`, if known, helps to tell a small matrix from rows of edges.
    """
    from scipy import sparse

    if sparse.issparse(graph):
        return from_matrix(graph)
    if hasattr(graph, "get_edgelist"):
        return _from_igraph(graph)
    if hasattr(graph, "adjacency"):
        return _from_networkx(graph)
    if "MultiEdge" in type(graph).__name__:
        return _from_rows(_without_keys(graph))
    if isinstance(graph, np.ma.MaskedArray) and graph.ndim == 2 and np.ma.is_masked(graph):
        return _from_masked(graph)
    if isinstance(graph, np.ndarray) and graph.dtype != object:
        return _from_array(np.asarray(graph), nodes)
    if isinstance(graph, str | bytes | dict) or not isinstance(graph, Iterable):
        raise InputError(_KINDS)
    rows = np.asarray(graph, dtype=object).tolist() if hasattr(graph, "__array__") else list(graph)
    if not all(isinstance(row, Sequence | np.ndarray) and not isinstance(row, str | bytes) for row in rows):
        raise InputError(_KINDS)
    is_square = all(len(row) == len(rows) for row in rows)
    if rows and is_square and all(isinstance(entry, numbers.Real) for row in rows for entry in row):
        return _from_square(np.array(rows), rows, nodes)
    return _from_rows(rows)


def orient(raw: RawGraph, columns: tuple[Column, Column] | None, what: str) -> None:
    """Apply `columns` to a graph that has none to choose from, so that they can only reverse its edges."""
    ends = [str(column).lower() for column in columns or (1, 2)]
    if ends in (["2", "1"], ["target", "source"]):
        raw.a, raw.b = raw.b, raw.a
        raw.reading += ", from target to source"
    elif ends not in (["1", "2"], ["source", "target"]):
        raise InputError(
            f"{what} has no columns {' and '.join(map(repr, columns or ()))}: `columns` can only be "
            "source target (1 2), or target source (2 1) to reverse its edges"
        )


def require_nodes(count: int) -> None:
    """Refuse a declared number of nodes before room is made for them."""
    limits.whole("the number of nodes", count, 1, limits.NODES)
    limits.require_memory(_BYTES_PER_NODE * count, f"a network of {count:,} nodes")


def from_matrix(matrix: Any) -> RawGraph:
    """Entry (i, j) is an edge from node i to node j. A symmetric matrix gives each edge once, undirected."""
    from scipy import sparse

    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"an adjacency matrix is square, and this has the shape {matrix.shape}")
    require_nodes(matrix.shape[0])
    rows, columns, values, notes = _entries(matrix)
    # NaN differs from itself, and SciPy has no type for the shortest floats.
    comparable = np.where(np.isnan(values), np.float64("inf"), values) if values.dtype.kind == "f" else values
    summed = sparse.csr_array((comparable, (rows, columns)), shape=matrix.shape)
    directed = bool((summed != summed.T).nnz)  # pyright: ignore
    kept = directed | (rows <= columns)
    return RawGraph(
        list(range(matrix.shape[0])),
        rows[kept],
        columns[kept],
        edge_attributes={"weight": values[kept]},
        directed=directed,
        weighted_edges=int((values[kept] != 1).sum()),
        reading="an adjacency matrix",
        notes=notes,
    )


def from_two_modes(matrix: Any) -> RawGraph:
    """Entry (i, j) is an edge between row i and column j. The columns are numbered after the rows."""
    height, width = matrix.shape
    require_nodes(height + width)
    rows, columns, values, notes = _entries(matrix)
    notes.append(
        f"the matrix is {height:,} by {width:,}, so its rows and columns are different nodes; "
        "the columns are numbered after the rows"
    )
    return RawGraph(
        list(range(height + width)),
        rows,
        columns.astype(np.int64) + height,
        {"mode": [1] * height + [2] * width},
        {"weight": values},
        weighted_edges=int((values != 1).sum()),
        reading="a two-mode matrix",
        notes=notes,
    )


def _entries(matrix: Any) -> tuple[NDArray, NDArray, NDArray, list[str]]:
    """The row, column and real value of each entry that is an edge, and notes."""
    from scipy import sparse

    if matrix.dtype.kind not in "biufc":
        raise InputError(f"an adjacency matrix holds numbers, and this holds {matrix.dtype.name}")
    if sparse.issparse(matrix):
        stored = sparse.coo_array(matrix)
        rows, columns, values = stored.row, stored.col, stored.data
    else:
        rows, columns = np.nonzero(matrix)
        values = np.asarray(matrix)[rows, columns]
    notes = []
    if values.dtype.kind == "c":
        values = np.abs(values)
        notes.append("the entries are complex, so their moduli stand for the weights")
    values = values if values.dtype.kind == "f" else values.astype(np.int64, copy=False)
    missing = np.isnan(values)
    # A table leaves a cell empty for no edge, but a sparse matrix stores only what it means to be one.
    if sparse.issparse(matrix) and (weightless := missing & (rows != columns)).any():
        notes.append(f"{weightless.sum():,} stored entries are NaN, and were read as edges without a weight")
        missing &= ~weightless
    if missing.any():
        notes.append(f"{missing.sum():,} entries of the matrix are missing (NaN), and were read as no edge")
    kept = (values != 0) & ~missing
    return rows[kept], columns[kept], values[kept], notes


def _from_igraph(graph: Any) -> RawGraph:
    attributes = {name: graph.vs[name] for name in graph.vs.attributes()}
    pairs = np.array(graph.get_edgelist(), dtype=np.int64).reshape(-1, 2)
    return RawGraph(
        _present(list(attributes.get("name", range(graph.vcount())))),
        pairs[:, 0],
        pairs[:, 1],
        attributes,
        {name: graph.es[name] for name in graph.es.attributes()},
        directed=graph.is_directed(),
        weighted_edges=graph.ecount() * graph.is_weighted(),
        reading="an igraph graph",
    )


def _from_networkx(graph: Any) -> RawGraph:
    number = {name: i for i, name in enumerate(graph)}
    pairs = np.array([(number[v], number[w]) for v, w in graph.edges()], dtype=np.int64).reshape(-1, 2)
    edges = Records([data for *_, data in graph.edges(data=True)])
    return RawGraph(
        _present(list(number)),
        pairs[:, 0],
        pairs[:, 1],
        Records([data for _, data in graph.nodes(data=True)]),
        edges,
        directed=graph.is_directed(),
        weighted_edges=edges.weighted(),
        reading="a NetworkX graph",
    )


def _without_keys(view: Any) -> list[tuple]:
    """The edges in a view of a NetworkX multigraph, whose keys would pass for weights."""
    view = view.data() if callable(view.keys) else view  # `G.edges` itself is a mapping
    return [row[:2] + row[3:] if view.keys else row for row in view]


def _from_masked(array: np.ma.MaskedArray) -> RawGraph:
    """A masked cell is no edge of a matrix, and no node or weight in rows of edges."""
    lacks_node = np.ma.getmaskarray(array)[:, :2].any(axis=1)
    if len(array) == array.shape[1] and (len(array) > 3 or lacks_node.any()):
        raw = from_matrix(array.filled(0))
        raw.notes.append(f"{np.ma.count_masked(array):,} entries are masked, and were read as no edge")
        return raw
    if lacks_node.any():
        raise InputError(f"row {lacks_node.argmax()} of the array has a masked node; drop that row")
    raw = _from_rows(array.data.tolist()) if array.dtype == object else from_edge_array(array.data)
    raw.edge_attributes = {"weight": array[:, 2].tolist()}
    return raw


def _from_array(array: NDArray, nodes: int | None) -> RawGraph:
    if array.size and array.ndim == 2 and len(array) == array.shape[1] and array.dtype.kind in "biuf":
        return _from_square(array, array, nodes)
    return from_edge_array(array)


def _from_square(array: NDArray, rows: Any, nodes: int | None) -> RawGraph:
    """Two or three `rows` of as many numbers are edges, unless they cannot be."""
    size, ends = len(array), array[:, :2]
    if size not in (2, 3) or array.dtype == bool or (ends != np.round(ends)).any() and not array.trace():
        return from_matrix(array)
    raw = from_edge_array(rows) if isinstance(rows, np.ndarray) else _from_rows(rows)
    if nodes == size != len(raw.names):
        return from_matrix(array)
    if not array.diagonal().any() or (array == array.T).all() or np.isin(array, (0, 1)).all():
        raw.notes.append(
            f"the {size} by {size} array was read as {size} edges; "
            "if it is an adjacency matrix, pass scipy.sparse.csr_array(matrix)"
        )
    return raw


def from_edge_array(edges: NDArray) -> RawGraph:
    """Each row is two nodes, and perhaps a weight. Nodes come in sorted order."""
    edges = edges.reshape(0, 2) if edges.size == 0 else edges
    if edges.ndim != 2 or edges.shape[1] not in (2, 3):
        raise InputError(f"{_KINDS}, and this array has the shape {edges.shape}")
    names, codes = np.unique(edges[:, :2].ravel(), return_inverse=True)
    has_weights = edges.shape[1] == 3
    return RawGraph(
        _present(names.tolist()),
        codes[::2],
        codes[1::2],
        edge_attributes={"weight": edges[:, 2]} if has_weights else {},
        weighted_edges=len(edges) * has_weights,
        reading="rows of edges",
    )


def _from_rows(rows: Sequence[Sequence[Any]]) -> RawGraph:
    """Whole numbers come in sorted order, and other nodes as they first appear."""
    if odd := [row for row in rows if len(row) not in (2, 3)]:
        raise InputError(f"{_KINDS}, and one row has {len(odd[0])} items")
    ends = [end for row in rows for end in row[:2]]
    try:
        names = _present(list(dict.fromkeys(ends)))
    except TypeError as error:
        raise InputError(f"a node should be named by a word, a number or a tuple: {error}") from None
    if all(isinstance(name, int | np.integer) for name in names):
        names.sort()
    number = {name: i for i, name in enumerate(names)}
    codes = np.fromiter(map(number.__getitem__, ends), dtype=np.int64, count=len(ends))
    wide = sum(len(row) == 3 for row in rows)
    return RawGraph(
        names,
        codes[::2],
        codes[1::2],
        edge_attributes=Records(list(map(_edge_record, rows))) if wide else {},
        weighted_edges=wide,
        reading="rows of edges",
    )


def _edge_record(row: Sequence[Any]) -> Mapping[str, Any]:
    if len(row) == 2:
        return {}
    return row[2] if isinstance(row[2], Mapping) else {"weight": row[2]}


def _present(names: list[Any]) -> list[Any]:
    """The names, if none is a missing value."""
    for name in names:
        if name is None or type(name).__name__ == "NAType" or name != name:
            raise InputError(f"{name!r} stands where a node should be; name that node, or drop its edges")
    return names
