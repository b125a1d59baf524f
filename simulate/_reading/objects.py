"""Networks from Python objects."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from ...model import InputError
from ...model.internal import records_arguments, suggestion
from .._network.network import Network
from .._random import Rng
from .assemble import assemble
from .convert import orient, raw_graph
from .raw import Column, RawGraph, Request, column_pair
from .tables import frames


@records_arguments
def as_network(
    graph: Any,
    modules: Mapping[Any, Hashable] | Sequence[Hashable] | None = None,
    *,
    attribute: str | None = None,
    columns: tuple[Column, Column] | None = None,
    directed: bool = False,
    weight: Column | None = None,
    rng: Rng = 0,
) -> Network:
    """A network from another library's graph.

    Loops and repeated edges are dropped, as are direction and weights unless they are asked for.

    Parameters
    ----------
    graph : networkx.Graph, igraph.Graph, pandas.DataFrame, matrix, or array or list of edges
        A matrix, sparse or dense, is an adjacency matrix, whose entry (i, j) is an edge from i to j. An edge
        is a row of two nodes, and perhaps a weight or a dict of attributes. A dense array of 2 by 2 or 3 by 3
        is taken for edges unless it cannot be.
    modules : mapping, pandas.Series, pandas.DataFrame or sequence, optional
        Each node's module, by name or, for a sequence, in the graph's order. Without it or `attribute`,
        communities are detected.
    attribute : str, optional
        The node attribute that holds the modules, or the column if `modules` is a data frame.
    columns : pair of str or int, optional
        A data frame's columns of sources and targets, by heading or counted from 1. For any other graph,
        ``(2, 1)`` reverses the edges.
    directed : bool, default False
        Whether influence runs only from source to target.
    weight : str or int, optional
        The edge attribute or column that holds the weights. That of a matrix or of rows is ``"weight"``.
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
    request = Request(columns=column_pair(columns), directed=directed, weight=weight)
    if _is_frame(graph):
        raw = frames.read(graph, request)
    else:
        is_in_order = modules is not None and not hasattr(modules, "items")
        raw = raw_graph(graph, len(modules) if is_in_order else None)  # pyright: ignore
        orient(raw, request.columns, raw.reading)
    labels: Any = modules
    if _is_frame(labels):
        labels, attribute = _module_column(labels, attribute, raw), None
    if hasattr(labels, "items"):
        labels = _in_order(labels, raw)
    return assemble(raw, labels, attribute, request, rng)


def _is_frame(table: Any) -> bool:
    return hasattr(table, "iloc") and hasattr(table, "columns")


def _module_column(frame: Any, attribute: str | None, raw: RawGraph) -> Any:
    """A series of modules. Its index is the column that holds most of the nodes, or else the frame's own."""
    headings, known = list(frame.columns), set(raw.names)
    if attribute is not None and attribute not in headings:
        raise InputError(f"modules has no column {attribute!r}; {suggestion(attribute, map(str, headings))}")
    if attribute is None and len(headings) not in (1, 2):
        raise InputError(f"modules has the columns {headings}; name that of the modules with `attribute`")
    choices = [frame.set_index(heading) for heading in headings if heading != attribute and headings[1:]]
    if attribute is not None or not choices:
        choices.append(frame)
    table = max(choices, key=lambda choice: len(known.intersection(choice.index)))
    return table.iloc[:, 0] if attribute is None else table[attribute]


def _in_order(modules: Any, raw: RawGraph) -> list[Hashable]:
    """Each node's module, from a mapping or a series. Nodes that appear only there join the graph."""
    given, known = {}, set(raw.names)
    for name, module in (modules.dropna() if hasattr(modules, "dropna") else modules).items():
        if name in given and given[name] != module:
            raise InputError(f"node {name!r} has two modules, {given[name]!r} and {module!r}")
        given[name] = module
    if isolated := [name for name in given if name not in known]:
        raw.names = [*raw.names, *isolated]
        raw.notes.append(
            f"{len(isolated):,} nodes have a module but no edge, such as {isolated[0]!r}; they stay"
        )
    return [given.get(name) for name in raw.names]
