"""The two ways in: a network from a file, and one from a Python object."""

import os
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ...model import InputError
from ...model.internal import File, checks_types, suggestion
from .._network.network import Network
from .._random import Rng
from .assemble import assemble, with_modules
from .formats import from_file, from_object
from .nodes import join_modules
from .raw import Column, RawGraph, Request, reading
from .sources import open_source, stored_file
from .table import plain


@checks_types
def read_network(
    edges: File,
    modules: File | None = None,
    *,
    attribute: str | None = None,
    format: str | None = None,
    columns: Sequence[Column] | None = None,
    directed: bool | None = None,
    undirected: bool = False,
    weight: Column | None = None,
    unweighted: bool = False,
    keep: Column | None = None,
    relation: str | None = None,
    header: bool | None = None,
    separator: str | None = None,
    skip: Sequence[str] | None = None,
    encoding: str | None = None,
    detect: bool = True,
    rng: Rng = 0,
) -> Network:
    r"""Read a network from a file, which may be compressed, or in an archive or a workbook.

    It may be an edge list, an adjacency list or matrix, GML, GraphML, GEXF, node-link JSON, Pajek, Matrix
    Market, MATLAB, NumPy or Parquet. If it has several readings, the error gives the arguments for each.

    Parameters
    ----------
    edges : str or path
        The file. A path such as ``data.zip/edges.csv`` names a member or a sheet.
    modules : str or path, optional
        A file of the nodes' modules. Without it or `attribute`, communities are detected.
    attribute : str, optional
        The column of `modules` that holds them or, without that file, the node attribute that does.
    format : str, optional
        The format or the table's layout, such as "gml", "edge-list" or "adjacency-matrix".
    columns : pair of str or int, optional
        An edge list's columns of sources and targets, by heading or counted from 1.
        ``("target", "source")`` reverses the edges of any format.
    directed, undirected : bool, optional
        Whether influence runs only from source to target, or both ways. A file that declares a direction
        needs one of them. ``directed=False`` is the same as ``undirected=True``.
    weight : str or int, optional
        The column or edge attribute that holds the weights.
    unweighted : bool, default False
        Whether every row is an edge, even where a column of values has zeros or negatives.
    keep : str or int, optional
        A column or edge attribute. Only the edges where it is positive are kept, and all nodes.
    relation : str, optional
        The one of several relations that is kept, or "all".
    header : bool, optional
        Whether a table's first row is a header.
    separator : str, optional
        That of a table's cells: one character, or "tab", "semicolon", "comma", "bar" or "space".
    skip : list of str, optional
        Words such as "NA" or "Total", whose rows are left out, and marks such as "#" that start a comment.
        With an empty list, every row that could be an edge is one.
    encoding : str, optional
        That of both files, if they are not Unicode.
    detect : bool, default True
        Whether to detect communities if no modules are given. Otherwise all nodes are in one.
    rng : int or Generator, default 0
        For the detection of communities.

    Returns
    -------
    Network
        Its nodes are named by strings. Its `notes` say what was read and dropped.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("edges.csv").write_text("source,target\nann,bo\nbo,cy\n")
    >>> _ = Path("modules.csv").write_text("id,module\nann,red\nbo,red\ncy,blue\n")
    >>> read_network("edges.csv", "modules.csv")
    <Network: 3 nodes, 2 edges, 2 modules>
    """
    request = _request(
        Request(format, columns, directed, weight, unweighted, keep, relation, header, skip, separator),
        undirected,
    )
    source = open_source(edges, "edges", encoding)
    with reading(source.name):
        raw = from_file(source, request)
    if modules is None and attribute is not None and not raw.node_values and "/" in source.name:
        archive = stored_file(Path(edges))  # it may hold its own table of nodes
        modules = archive if open_source(archive, "nodes").name != source.name else None
    labels = (
        None if modules is None else join_modules(open_source(modules, "nodes", encoding), raw, attribute)
    )
    with reading(source.name):
        labels = _attribute(raw, attribute) if labels is None else labels
        return with_modules(assemble(raw, request), labels, detect, rng)


@checks_types
def as_network(
    graph: Any,
    modules: Mapping[Any, Hashable] | Sequence[Hashable] | File | None = None,
    *,
    attribute: str | None = None,
    format: str | None = None,
    columns: Sequence[Column] | None = None,
    directed: bool | None = None,
    undirected: bool = False,
    weight: Column | None = None,
    unweighted: bool = False,
    keep: Column | None = None,
    relation: str | None = None,
    skip: Sequence[str] | None = None,
    encoding: str | None = None,
    detect: bool = True,
    rng: Rng = 0,
) -> Network:
    """A network from another library's graph. Loops and repeated edges are dropped.

    Parameters
    ----------
    graph : networkx.Graph, igraph.Graph, pandas.DataFrame, matrix, or array or list of edges
        A matrix, sparse or dense, is an adjacency matrix, whose entry (i, j) is an edge from i to j. An edge
        is a row of two nodes, and perhaps a weight or a dict of attributes. A data frame, a series or a
        record array is read as a table in a file is, and its index may hold nodes.
    modules : mapping, pandas.Series, pandas.DataFrame, sequence or path, optional
        Each node's module, by name or, for a sequence, in the graph's order; or a file of them. Without it or
        `attribute`, communities are detected.
    attribute : str, optional
        The node attribute that holds the modules, or the column if `modules` is a data frame or a file.
    format, columns, skip : optional
        As in `read_network`, for a data frame. A number that is one of the frame's labels means that column.
        For any other graph, ``columns=(2, 1)`` reverses the edges.
    directed, undirected, weight, unweighted, keep, relation : optional
        As in `read_network`. The values of a matrix, or the third in each row, are called ``"weight"``.
    encoding : str, optional
        That of a file of modules, if it is not Unicode.
    detect : bool, default True
        Whether to detect communities if no modules are given. Otherwise all nodes are in one.
    rng : int or Generator, default 0
        For the detection of communities.

    Returns
    -------
    Network
        Its `notes` say what was read and dropped.

    Examples
    --------
    >>> import networkx
    >>> as_network(networkx.karate_club_graph(), attribute="club").module_names
    ['Mr. Hi', 'Officer']
    """
    request = _request(
        Request(format, columns, directed, weight, unweighted, keep, relation, None, skip), undirected
    )
    with reading("the graph", is_file=False):
        raw = from_object(graph, request)
    labels: Any = modules
    if isinstance(labels, str | os.PathLike):
        labels = _from_file(labels, attribute, encoding, raw)
    elif isinstance(labels, pd.DataFrame):
        labels = _in_order(_module_column(labels, attribute, raw), raw)
    elif labels is None:
        labels = _attribute(raw, attribute)
    elif attribute is not None:
        raise InputError("give either the modules or an attribute that holds them, not both")
    elif hasattr(labels, "items"):
        labels = _in_order(labels, raw)
    with reading("the graph", is_file=False):
        return with_modules(assemble(raw, request), labels, detect, rng)


def _request(request: Request, undirected: bool) -> Request:
    if request.columns is not None and len(request.columns) != 2:
        raise InputError(
            f"columns = {request.columns!r} should be two columns, each a heading or a number from 1"
        )
    if request.directed and undirected:
        raise InputError("give either directed or undirected, not both")
    if request.weight is not None and request.unweighted:
        raise InputError("give either a weight or unweighted, not both")
    skip = None if request.skip is None else list(request.skip)
    return request._replace(directed=False if undirected else request.directed, skip=skip)


def _attribute(raw: RawGraph, attribute: str | None) -> Sequence[Any] | None:
    if attribute is None:
        return None
    if attribute in raw.node_values:
        return raw.node_values[attribute]
    if len(alike := [key for key in raw.node_values if plain(key) == plain(attribute)]) == 1:
        return raw.node_values[alike[0]]
    hint = suggestion(attribute, map(str, raw.node_values)) if raw.node_values else "give a table of modules"
    raise InputError(f"the nodes have no attribute {attribute!r}; {hint}")


def _from_file(path: File, attribute: str | None, encoding: str | None, raw: RawGraph) -> Any:
    """A file's names are text, so the nodes are joined as text, and then get their own names back."""
    own, raw.names = raw.names, list(map(str, raw.names))
    if len(set(raw.names)) < len(own):
        raise InputError(
            "two nodes are spelt alike, so a file cannot tell them apart; give a dict of modules"
        )
    labels = join_modules(open_source(path, "nodes", encoding), raw, attribute)
    raw.names = [*own, *raw.names[len(own) :]]
    return labels


def _module_column(frame: pd.DataFrame, attribute: str | None, raw: RawGraph) -> Any:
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
        raw.notes.append(f"{len(isolated):,} nodes have a module but no edge, such as {isolated[0]!r}")
    return [given.get(name) for name in raw.names]
