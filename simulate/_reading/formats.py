"""The format of a file or the kind of an object picks its reader. `FORMATS` is the one place to add a format."""

import io
import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ...model import InputError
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
    "graphml": Format("GraphML", graphs.graphml, r"(?s:\s*<.*?)?<graphml[\s>]", (".graphml", ".graphmlz")),
    "gexf": Format("GEXF", graphs.gexf, r"(?s:\s*<.*?)?<gexf[\s>]", (".gexf",)),
    "json": Format("node-link JSON", graphs.node_link, r'\s*\{\s*"[^"]*"\s*:', (".json",)),
    "pajek": Format(
        "Pajek", pajek, r"(\s+|%.*)*+(.*[\r\n]+)?\* ?(vertices[ \t]+\d|network\b)", (".net", ".paj", ".clu")
    ),
    "matrix-market": Format("Matrix Market", arrays.matrix_market, r"\s*%+ ?MatrixMarket", (".mtx", ".mm")),
    "matlab": Format("MATLAB", arrays.matlab, r"MATLAB \d\.\d MAT-file", (".mat",)),
    "npz": Format("NumPy", arrays.numpy_file, r"PK\x03\x04|\ufffdNUMPY", (".npz", ".npy")),
}
_SYNONYMS = {
    "edge-list": "edges",
    "adjacency-list": "adjlist",
    "adjacency-matrix": "matrix",
    "incidence-matrix": "incidence",
}
_TABLES = {"csv", "tsv", "txt", "xlsx", "xls", "ods", "parquet"}  # formats whose layout is still to be found
# These would pass for tables, or give a puzzling error.
_NOT_READ = set(".dl .dot .g6 .gdf .graph .gv .gw .html .lgl .metis .s6 .sif .tgf .tlp .vna .xml".split())
_NOT_READ |= set(".7z .dta .feather .gpickle .gt .lz4 .pickle .pkl .rar .rda .rdata .rds .sav .zst".split())
_START = 2**16  # bytes
_BYTES_PER_LETTER = 30  # where a parser makes Python's objects of a text
_KINDS = "a graph should be from NetworkX or igraph, a data frame, a square matrix, or rows of two nodes"


def from_file(source: Source, request: Request) -> RawGraph:
    """The graph in a file, in the format that the request names, or else its signature, or else its suffix."""
    name = _canonical(request.format) if request.format else _recognised(source)
    request = request._replace(format=name)
    if name in layouts.LAYOUTS and source.content.startswith((b"\x93NUMPY", b"PK\x03\x04")):
        name, source = "npz", source._replace(layout=name)
    if source.part and name not in ("pajek", "matlab", "npz", "graphml"):
        raise InputError(f"it is not an archive, so it holds no {source.part!r}")
    if name in FORMATS:
        require_memory(
            _BYTES_PER_LETTER * len(source.content) * (name not in ("matlab", "npz")), "reading it"
        )
        with library(FORMATS[name].title):
            raw = FORMATS[name].read(source)
        if not raw.reading.endswith(FORMATS[name].title):
            raw.reading = f"{FORMATS[name].title}, {raw.reading}"
    elif source.content.startswith(b"PAR1\x15"):
        raw = layouts.from_frame(_parquet(source), request)
    else:
        raw = layouts.from_text(source.text(), request)
    raw.names = raw.names if raw.table and raw.table.is_text else list(map(str, raw.names))
    raw.reading = f"{source.name} as {raw.reading}"
    return _checked(raw, request)


def _canonical(spelling: str) -> str | None:
    meanings: dict[str, str | None] = dict.fromkeys(_TABLES) | {
        word: name for name, word in _SYNONYMS.items()
    }
    meanings |= {plain(word): name for name, known in FORMATS.items() for word in (name, *known.suffixes)}
    meanings |= {plain(name): name for name in layouts.LAYOUTS}
    if plain(spelling) not in meanings:
        raise InputError(
            f"format = {spelling!r} is not known; choose from {', '.join([*layouts.LAYOUTS, *FORMATS])}"
        )
    return meanings[plain(spelling)]


def _recognised(source: Source) -> str | None:
    """The name of a format or a layout, or None for a table. Many a .net, .mtx or .mat file is a plain table."""
    start = source.content[:_START]
    start = start.decode(json.detect_encoding(start), errors="replace").replace("\r", "\n")
    for name, known in FORMATS.items():
        if re.match(known.signature, start, re.IGNORECASE):
            return name
    is_table = re.match(r"([#%].*\n|\s)*+[-\w.\"]+[ \t,;]+[-\w.\"]+[^\n\0]*\n", start) and "\0" not in start
    if source.suffix == ".mtx" and re.match(r"(%.*\n|\s)*+(\d+) +\2 +\d+ *\n", start):
        return "matrix-market"
    if re.match(r"# \S+\n([^#\s]+( \S+)?\n)+# \S+\n", start):
        raise InputError(
            "it seems to be LGL, which is not read; if it is an edge list, add --format edge-list"
        )
    if source.suffix in _NOT_READ:
        raise InputError(
            f"{source.suffix} files are not read; unpack it, or export the network as GraphML or as an edge list. "
            "If it is a table after all, name its layout with --format"
        )
    for name, known in FORMATS.items():
        if source.suffix in known.suffixes and not (is_table and source.suffix in (".net", ".mtx", ".mat")):
            return name
    return "adjacency-list" if source.suffix == ".adjlist" else None


def _parquet(source: Source) -> pd.DataFrame:
    from pyarrow import parquet

    with library("Parquet"):
        file = parquet.ParquetFile(io.BytesIO(source.content))
        require_room(8 * file.metadata.num_rows * file.metadata.num_columns, "it", limits.FILE_BYTES)
        return file.read().to_pandas()


def from_object(graph: Any, request: Request) -> RawGraph:
    """The graph in a Python object. NetworkX and igraph are known by their methods, so neither is imported."""
    request = request._replace(format=request.format and _canonical(request.format))
    if isinstance(graph, pd.DataFrame | pd.Series) or getattr(getattr(graph, "dtype", None), "names", None):
        raw = layouts.from_frame(pd.DataFrame(graph), request)
    elif sparse.issparse(graph):
        raw = arrays.from_matrix(graph)
    elif hasattr(graph, "get_edgelist"):
        raw = graphs.from_igraph(graph)
    elif hasattr(graph, "adjacency"):
        raw = graphs.from_networkx(graph)
    elif isinstance(graph, np.ma.MaskedArray) and np.ma.is_masked(graph):
        raw = arrays.from_array(graph.astype(float).filled(np.nan), request.format)
    elif isinstance(graph, np.ndarray) and graph.dtype != object:
        raw = arrays.from_array(np.asarray(graph), request.format)
    else:
        raw = _from_rows(graph, request.format)
    return _checked(raw, request)


def _from_rows(graph: Any, layout: str | None) -> RawGraph:
    """Rows of two nodes and perhaps a weight or a dict; or a matrix as a list of lists."""
    if "MultiEdge" in type(graph).__name__:  # NetworkX's keys would pass for weights
        view = graph.data() if callable(graph.keys) else graph
        graph = [row[:2] + row[3:] if view.keys else row for row in view]
    if isinstance(graph, str | bytes | dict) or not isinstance(graph, Iterable):
        raise InputError(_KINDS)
    rows = list(graph)
    if not all(isinstance(row, Sequence | np.ndarray) and not isinstance(row, str | bytes) for row in rows):
        raise InputError(_KINDS)
    is_square = rows and all(
        len(row) == len(rows) and (len(row) > 3 or not isinstance(row, tuple)) for row in rows
    )
    if is_square and all(isinstance(entry, Real | np.bool_) for row in rows for entry in row):
        if (raw := arrays.from_array(np.array(rows), layout)).directed is not None:
            return raw
    if odd := [row for row in rows if len(row) not in (2, 3)]:
        raise InputError(f"{_KINDS}, and one row has {len(odd[0])} items")
    try:
        ends = (pd.Series(np.fromiter((row[j] for row in rows), dtype=object), dtype=object) for j in (0, 1))
        raw = RawGraph(*numbered(*ends), "rows of edges")
    except TypeError as error:
        raise InputError(f"a node should be named by a word, a number or a tuple: {error}") from None
    thirds = [row[2] if len(row) == 3 else {} for row in rows]
    raw.edge_values = graphs.columns_of([x if isinstance(x, Mapping) else {"weight": x} for x in thirds])
    return raw


def _checked(raw: RawGraph, request: Request) -> RawGraph:
    """Refuse names that are missing or alike. Where there are no columns, `columns` can only reverse the edges."""
    if not raw.names:
        raise InputError("the network has no nodes")
    if not (raw.table and raw.table.is_text):
        if pd.Series(raw.names, dtype=object).hasnans:
            raise InputError(
                "a missing value stands where a node should be; name that node, or drop its edges"
            )
        if len(set(raw.names)) < len(raw.names):
            raise InputError("two nodes have the same name")
    ends = [plain(column) for column in request.columns or (1, 2)]
    if not raw.table and ends in (["2", "1"], ["target", "source"]):
        raw.a, raw.b, raw.reading = raw.b, raw.a, f"{raw.reading}, from target to source"
    elif not raw.table and ends not in (["1", "2"], ["source", "target"]):
        raise InputError(
            "it has no columns to choose from, so `columns` can only be `target source`, to reverse its edges"
        )
    return raw
