"""Networks from Python objects."""

import os
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from ...model import InputError
from ...model.internal import File, checks_types, suggestion
from .._network.network import Network
from .._random import Rng
from .assemble import assemble
from .convert import orient, raw_graph
from .nodes.modules import join_modules
from .raw import Column, RawGraph, Request, column_pair
from .sources import open_source
from .tables import frames
from .tables.codes import Coded
from .tables.opening import open_table


@checks_types
def as_network(
    graph: Any,
    modules: Mapping[Any, Hashable] | Sequence[Hashable] | File | None = None,
    *,
    attribute: str | None = None,
    columns: tuple[Column, Column] | None = None,
    directed: bool = False,
    weight: Column | None = None,
    encoding: str | None = None,
    detect: bool = True,
    rng: Rng = 0,
) -> Network:
    """A network from another library's graph.

    Loops and repeated edges are dropped, as are direction and weights unless they are asked for.

    Parameters
    ----------
    graph : networkx.Graph, igraph.Graph, pandas.DataFrame, matrix, or array or list of edges
        A matrix, sparse or dense, is an adjacency matrix, whose entry (i, j) is an edge from i to j. An edge
        is a row of two nodes, and perhaps a weight or a dict of attributes. A dense array of 2 by 2 or 3 by 3
        is taken for edges unless it cannot be. A data frame is a matrix if its rows and columns are labelled
        by the same nodes. Otherwise it has an edge in each row, as has a record array or a series, and its
        index may hold nodes.
    modules : mapping, pandas.Series, pandas.DataFrame, sequence or path, optional
        Each node's module, by name or, for a sequence, in the graph's order; or a file of them. Without it or
        `attribute`, communities are detected.
    attribute : str, optional
        The node attribute that holds the modules, or the column if `modules` is a data frame or a file.
    columns : pair of str or int, optional
        A data frame's columns of sources and targets, by heading or counted from 1. The count includes an
        index that holds nodes. A number that is one of the frame's labels means that column, and not the
        count. For any other graph, ``(2, 1)`` reverses the edges.
    directed : bool, default False
        Whether influence runs only from source to target.
    weight : str or int, optional
        The edge attribute or column that holds the weights, named as in `columns`. That of a matrix or of
        rows is ``"weight"``.
    encoding : str, optional
        Of a file of modules. By default it is detected.
    detect : bool, default True
        Whether to detect communities if no modules are given, which is slow. Otherwise all nodes are in one.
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
    request = Request(columns=column_pair(columns), directed=directed, weight=weight, detect=detect)
    if (frame := frames.as_frame(graph)) is not None:
        raw = frames.read(frame, request)
    else:
        is_in_order = modules is not None and not hasattr(modules, "items") and not _is_file(modules)
        raw = raw_graph(graph, len(modules) if is_in_order else None)  # pyright: ignore
        orient(raw, request.columns, raw.reading)
    labels: Any = modules
    if _is_file(labels):
        return assemble(raw, _from_file(labels, attribute, encoding, raw), None, request, rng)
    pass
    if frames.is_frame(labels):
        labels, attribute = _module_column(labels, attribute, raw), None
    if hasattr(labels, "items"):
        labels = _in_order(labels, raw)
    return assemble(raw, labels, attribute, request, rng)


def _is_file(modules: Any) -> bool:
    """Text is a path, unless it is a plain word such as "aabb", with a letter for each node's module."""
    if isinstance(modules, str):
        return not modules.isalnum() or os.path.isfile(modules)
    return isinstance(modules, os.PathLike)


def _from_file(path: File, attribute: str | None, encoding: str | None, raw: RawGraph) -> Coded:
    """A file's names are text, so the nodes are joined as text, and then get their own names back."""
    own, texts = raw.names, list(map(str, raw.names))
    if len(set(texts)) < len(set(own)):
        raise InputError(
            "two nodes are spelt alike, so a file cannot tell them apart; give a dict of modules"
        )
    raw.names, raw.file = texts, "the graph"
    labels = join_modules(open_table(open_source(path, "nodes"), encoding), raw, attribute)
    raw.names = [*own, *raw.names[len(own) :]]
    return labels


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
