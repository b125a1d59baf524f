"""The format of a file, or the kind of an object, picks its reader."""

import io
import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ...model import InputError, Model
from ...model.internal import limits, require_memory, require_room
from . import arrays, graphs, layouts
from .names import numbered
from .pajek import pajek
from .raw import RawGraph, Request, library
from .sources import Source
from .table import plain


class Format(NamedTuple):
    """A format that describes itself. Anything else is a table."""

    title: str
    read: Callable[[Source], RawGraph]
    signature: str  # a pattern for the start of the file, in any letter case
    suffixes: tuple[str, ...]


FORMATS = {
    "gml": Format("GML", graphs.gml, r'(\s+|#.*|\w+\s+("[^"]*"|[\d.]+))*+graph\s*\[', (".gml",)),
    "graphml": Format(
        "GraphML", graphs.graphml, r"(?s:\s*<.*?)?<(\w+:)?graphml[\s>]", (".graphml", ".graphmlz")
    ),
    "gexf": Format("GEXF", graphs.gexf, r"(?s:\s*<.*?)?<gexf[\s>]", (".gexf",)),
    "json": Format("node-link JSON", graphs.node_link, r'\s*\{\s*"[^"]*"\s*:', (".json",)),
    "pajek": Format(
        "Pajek", pajek, r"(\s+|%.*)*+(.*[\r\n]+)?\* ?(vertices[ \t]+\d|network\b)", (".net", ".paj", ".clu")
    ),
    "matrix-market": Format("Matrix Market", arrays.matrix_market, r"\s*%+ ?MatrixMarket", (".mtx", ".mm")),
    "matlab": Format("MATLAB", arrays.matlab, r"MATLAB \d\.\d MAT-file", (".mat",)),
    "npz": Format("NumPy", arrays.numpy_file, r"PK\x03\x04|\ufffdNUMPY", (".npz", ".npy")),
}
_SPELLINGS: dict[str, str | None] = {
    **dict.fromkeys(["csv", "tsv", "txt", "xlsx", "xls", "ods", "parquet"]),  # tables of any layout
    **{"adjlist": "adjacency-list", "matrix": "adjacency-matrix", "incidence": "incidence-matrix"},
    **{plain(word): name for name, known in FORMATS.items() for word in known.suffixes},
    **{plain(name): name for name in (*layouts.LAYOUTS, *FORMATS)},
}
# These would pass for tables, or give a puzzling error.
_NOT_READ = set(
    ".col .dl .dot .g6 .gdf .graph .gv .gw .html .lgl .metis .s6 .sif .tgf .tlp .vna .xml".split()
)
_NOT_READ |= set(
    ".mpx .7z .dta .feather .gpickle .gt .lz4 .pickle .pkl .rar .rda .rdata .rds .sav .zst".split()
)
_LGL = r"# \S+\n([^#\s]+( \S+)?\n)+# \S+\n"  # a node in each comment, and its neighbours below
_START = 2**16  # bytes
_BYTES_PER_LETTER = 30  # where a parser makes Python's objects of a text
_KINDS = "a graph should be from NetworkX or igraph, a data frame, a square matrix, or rows of two nodes"


def from_file(source: Source, request: Request) -> RawGraph:
    """The graph in a file, in the format that the request names, or else its signature or its suffix."""
    name = _canonical(request.format) if request.format else _recognised(source)
    request = request._replace(format=name)
    if name in layouts.LAYOUTS and source.content.startswith((b"\x93NUMPY", b"PK\x03\x04")):
        name, source = "npz", source._replace(layout=name)
    if source.part and name not in ("pajek", "matlab", "npz", "graphml"):
        raise InputError(f"it is not an archive, so it holds no {source.part!r}")
    if name in FORMATS:
        if request.skip:
            raise InputError(f"`skip` leaves out rows of a table, and this is {FORMATS[name].title}")
        if name not in ("matlab", "npz"):
            require_memory(_BYTES_PER_LETTER * len(source.content), "reading it")
        with library(FORMATS[name].title):
            raw = FORMATS[name].read(source)
    elif source.content.startswith(b"PAR1\x15"):
        raw = layouts.from_frame(_parquet(source), request)
    else:
        raw = layouts.from_text(source.text(), request)
    if raw.is_ordered:
        raw.names = _checked(list(map(str, _checked(raw.names))))
    raw.is_ordered &= raw.table is None  # Parquet's rows are edges too, and put the nodes in no order
    raw.reading = f"{source.name} as {raw.reading}"
    return _oriented(raw, request)


def _canonical(spelling: str) -> str | None:
    if plain(spelling) not in _SPELLINGS:
        choices = ", ".join([*layouts.LAYOUTS, *FORMATS])
        raise InputError(f"format = {spelling!r} is not known; choose from {choices}")
    return _SPELLINGS[plain(spelling)]


def _recognised(source: Source) -> str | None:
    """The name of a format or a layout, or None for a table."""
    content, suffix = source.content[:_START], source.suffix
    start = re.sub("\r\n?", "\n", content.decode(json.detect_encoding(content), errors="replace"))
    for name, known in FORMATS.items():
        if re.match(known.signature, start, re.IGNORECASE):
            return name
    if suffix in _NOT_READ or re.match(_LGL, start):
        raise InputError(
            f"{suffix if suffix in _NOT_READ else 'LGL'} files are not read; give GraphML or an edge list, "
            "plain or zipped. If it is a table after all, name its layout, as in --format edge-list"
        )
    is_sized = suffix == ".mtx" and re.match(r"(%.*\n|\s)*+(\d+) +\2 +\d+ *\n", start)
    if suffix in (".net", ".mtx", ".mat") and "\0" not in start and not re.search(r"(?m)^\*", start):
        return "matrix-market" if is_sized else None  # many such files are plain tables
    by_suffix = {own: name for name, known in FORMATS.items() for own in known.suffixes}
    return (by_suffix | {".adjlist": "adjacency-list"}).get(suffix)


def _parquet(source: Source) -> pd.DataFrame:
    from pyarrow import parquet

    with library("Parquet"):
        file = parquet.ParquetFile(io.BytesIO(source.content))
        require_room(8 * file.metadata.num_rows * file.metadata.num_columns, "it", limits.FILE_BYTES)
        return file.read().to_pandas()


def from_object(graph: Any, request: Request) -> RawGraph:
    """The graph in a Python object. NetworkX and igraph are known by their methods, and not imported."""
    request = request._replace(format=(layout := request.format and _canonical(request.format)))
    if request.skip and not isinstance(graph, pd.DataFrame | pd.Series):
        raise InputError("`skip` leaves out rows of a data frame, and this is none")
    is_records = isinstance(graph, np.ndarray) and graph.dtype.names
    has_two_kinds = layout in ("bipartite", "incidence-matrix")
    if has_two_kinds and not isinstance(graph, pd.DataFrame | pd.Series | np.ndarray | list):
        raise InputError(f"format = {layout!r} is for a data frame, an array or a list")
    if isinstance(graph, pd.DataFrame | pd.Series) or is_records or has_two_kinds:
        raw = layouts.from_frame(pd.DataFrame(graph), request)
    elif sparse.issparse(graph):
        raw = arrays.from_matrix(graph)
    elif hasattr(graph, "get_edgelist"):
        raw = graphs.from_igraph(graph)
    elif hasattr(graph, "adjacency"):
        raw = graphs.from_networkx(graph)
    elif np.ma.is_masked(graph):
        raw = arrays.from_array(np.ma.asarray(graph, float).filled(np.nan), layout)
    elif isinstance(graph, np.ndarray) and graph.dtype != object:
        raw = arrays.from_array(np.asarray(graph), layout)
    else:
        raw = _from_rows(graph, layout)
    _checked(raw.names)
    return _oriented(raw, request)


def _from_rows(graph: Any, layout: str | None) -> RawGraph:
    """Rows of two nodes and perhaps a weight or a dict; or a matrix as a list of lists."""
    if "MultiEdge" in type(graph).__name__:  # NetworkX's keys would pass for weights
        view = graph.data() if callable(graph.keys) else graph
        graph = [row[:2] + row[3:] if view.keys else row for row in view]
    rows: list[Any] = (
        list(graph) if isinstance(graph, Iterable) and not isinstance(graph, str | dict | Model) else [None]
    )
    if not all(isinstance(row, Sequence | np.ndarray) and not isinstance(row, str | bytes) for row in rows):
        raise InputError(_KINDS)
    lengths = set(map(len, rows))
    may_be_matrix = lengths == {len(rows)} and (len(rows) > 3 or not isinstance(rows[0], tuple))
    if may_be_matrix and all(isinstance(entry, Real | np.bool_) for row in rows for entry in row):
        raw = arrays.from_array(np.array(rows), layout)
        if raw.directed is not None:
            return raw
    if odd := lengths - {2, 3}:
        raise InputError(f"{_KINDS}, and one row has {min(odd)} items")
    try:
        ends = (pd.Series(np.fromiter((row[j] for row in rows), dtype=object), dtype=object) for j in (0, 1))
        raw = RawGraph(*numbered(*ends), "rows of edges")
    except TypeError as error:
        raise InputError(f"a node should be named by a word, a number or a tuple: {error}") from None
    thirds = [row[2] if len(row) == 3 else {} for row in rows]
    raw.edge_values = graphs.columns_of([x if isinstance(x, Mapping) else {"weight": x} for x in thirds])
    return raw


def _checked(names: list[Any]) -> list[Any]:
    if pd.Series(names, dtype=object).hasnans:
        raise InputError("a missing value stands where a node should be; name that node, or drop its edges")
    if len(set(names)) < len(names):
        raise InputError("two nodes have the same name")
    return names


def _oriented(raw: RawGraph, request: Request) -> RawGraph:
    """Where there are no columns to choose from, `columns` can only reverse the edges."""
    if not raw.names:
        raise InputError("the network has no nodes")
    ends = [plain(column) for column in request.columns or (1, 2)]
    if raw.table is not None or ends in (["1", "2"], ["source", "target"]):
        return raw
    if ends not in (["2", "1"], ["target", "source"]):
        raise InputError("it has no columns, so `columns` can only reverse its edges, as `target source`")
    return replace(raw, a=raw.b, b=raw.a, reading=f"{raw.reading}, from target to source")
