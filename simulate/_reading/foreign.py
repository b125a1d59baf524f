"""Formats that are known but not read. They are refused by name, lest they pass for an edge list."""

import re
from typing import NamedTuple

from ...model import InputError
from .raw import Source

_UNPACK = "unpack it first"
_EXPORT = "export the network as GraphML or as an edge list"
_AS_CSV = "save the table as CSV"


class Foreign(NamedTuple):
    title: str
    signature: str = "(?!)"  # a pattern for its start
    remedy: str = _EXPORT
    suffixes: tuple[str, ...] = ()  # where the content does not tell


_BINARY = [
    Foreign("compressed by zstd", r"\x28\xb5\x2f\xfd", "unpack it with `zstd -d`"),
    Foreign("compressed by LZ4", r"\x04\x22\x4d\x18", _UNPACK),
    Foreign("compressed by Unix compress", r"\x1f\x9d", "unpack it with `gzip -d`"),
    Foreign("a RAR archive", r"Rar!\x1a\x07", _UNPACK),
    Foreign("a 7z archive", r"7z\xbc\xaf\x27\x1c", _UNPACK),
    Foreign("an RData or RDS file", r"RD[ABX][23]\n[ABX]\n|X\n\0\0\0[\2\3]", f"from R, {_EXPORT}"),
    Foreign("a Parquet file", r"PAR1\x15", _AS_CSV),
    Foreign("an Arrow or Feather file", r"ARROW1\0|FEA1\0", _AS_CSV),
    Foreign("a Stata file", r"<stata_dta>", _AS_CSV),
    Foreign("an SPSS file", r"\$FL[23]@\(#\)", _AS_CSV),
    Foreign("an SQLite database", r"SQLite format 3\0", _AS_CSV),
    Foreign("an HDF5 file", r"\x89HDF\r\n"),
    Foreign(
        "a Python pickle",
        r"\x80[\2-\5]|ccopy_?reg\n|\(dp\d\n",
        "loading one can run any code; if you trust it, load it in Python and use `as_network`",
    ),
    Foreign("a graph-tool .gt file", r"\xe2\x9b\xbe gt", "save it from graph-tool as GraphML"),
    Foreign("a PDF document", r"%PDF-\d"),
    Foreign("a picture", r"\x89PNG|\xff\xd8\xff"),
]
_DOWNLOAD = "download the raw file itself"
_TEXT = [
    Foreign("an HTML page", r"(<\?xml[^>]*>\s*|<!--.*?-->\s*)*+<(!doctype\s+html|html[\s>])", _DOWNLOAD),
    Foreign("a Git LFS pointer", r"version https://git-lfs", "fetch the file itself with `git lfs pull`"),
    Foreign("a git-annex pointer", r"\S*annex/objects/\S+\s*$", "fetch the file itself with `git annex get`"),
    Foreign("XML other than GraphML and GEXF", r"<\?xml\s|<!--|<!doctype\s|<[\w:]+\s[^<>]*xmlns"),
    Foreign("JSON", r'\{\s*"[^"\n]*"\s*:|\[\s*(\{\s*"|\[\s*("[^"\n]*"|[-\d.]+)\s*,)'),
    Foreign("Rich Text", r"\{\\rtf", "save it as plain text"),
    Foreign(
        "Graphviz DOT",
        r'((//|#)[^\n]*+\s*|/\*.*?\*/\s*)*+(strict\s+)?(di)?graph\b\s*("[^"]*"|[\w.]+)?\s*\{(?![\'}])',
    ),
    Foreign("UCINET DL", r"dl[\s,]+((n|nr|nc|nm|format)\s*=|n[\s,]+\d+\s+(format|data|labels))"),
    Foreign("DIMACS", r"(c\b[^\n]*+\s*)*+p[ \t]+(edges?|col|sp|max|min|asn|mat|tw|td|ds)[ \t]+\d+[ \t]+\d"),
    Foreign("LEDA", r"(#[^\n]*+\s*)*+LEDA\.GRAPH"),
    Foreign("graph6 or sparse6", r">>(graph|sparse|digraph)6<<", suffixes=(".g6", ".s6", ".d6")),
    Foreign("GUESS GDF", r"nodedef>"),
    Foreign("Tulip TLP", r'\(tlp\s+"'),
    Foreign("Netdraw VNA", r"\*(node|tie) (data|properties)"),
    Foreign("Network Workbench NWB", r"(#[^\n]*+\s*)*+\*nodes\b[^\n]*\nid\*int"),
    Foreign("Octave's own text", r"# Created by Octave", "save it with `save -v7`"),
    Foreign("Harwell-Boeing", r"([^\n]*\n){2}[rcpi][suhzr][ae] {11}( +\d+){3,4} *\n *\("),
    Foreign("LGL", suffixes=(".lgl",)),
    Foreign("Trivial Graph Format", suffixes=(".tgf",)),
    Foreign(
        "Cytoscape SIF",
        remedy="if each line has one edge, use --format edge-list --columns 1 3",
        suffixes=(".sif",),
    ),
]
_METIS = Foreign("a METIS graph")
_METIS_HEADER = re.compile(r"\s*(\d{1,10})\s+(\d{1,10})(?:\s+([01]{1,3})(?:\s+\d+)?)?\s*")


def refuse_foreign_binary(source: Source) -> None:
    for foreign in _BINARY:
        if re.match(foreign.signature.encode(), source.content):
            raise _refusal(source, foreign)


def refuse_foreign_text(source: Source, start: str) -> None:
    """`start` is the opening of the source, decoded."""
    for foreign in _TEXT:
        if source.suffix in foreign.suffixes or re.match(foreign.signature, start.lstrip(), re.I | re.S):
            raise _refusal(source, foreign)
    if _is_metis(source, start):
        raise _refusal(source, _METIS)


def _is_metis(source: Source, start: str) -> bool:
    """It has no signature, but its first line counts the other lines and the edges that they list twice."""
    first, *rows = [line for line in start.split("\n") if not line.startswith("%")] or [""]
    is_ragged = len({len(row.split()) for row in rows[:-1]} - {0}) > 1
    header = _METIS_HEADER.fullmatch(first)
    if not header or not (is_ragged or source.suffix in (".graph", ".metis")):
        return False
    nodes, edges, weights = int(header[1]), int(header[2]), (header[3] or "").zfill(3)
    rows = [line for line in source.content.splitlines() if not line.startswith(b"%")][1:]
    if len(rows) < nodes or any(map(bytes.strip, rows[nodes:])):
        return False
    beyond_edges = sum(len(row.split()) for row in rows) - 2 * edges * (1 + int(weights[2]))
    return beyond_edges == 0 if weights[:2] == "00" else beyond_edges >= nodes > 0


def _refusal(source: Source, foreign: Foreign) -> InputError:
    return InputError(f"{source.name} is {foreign.title}, which is not read; {foreign.remedy}")
