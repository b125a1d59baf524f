"""Which format a file has. `FORMATS` is the one place to add one.

Write a module beside `formats/gml.py` whose `parse` turns the file's text, as UTF-8, into a `RawGraph`, and
list it. Archives, encodings, the file's name in errors, modules and clean-up are then done for it.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from ...model import InputError
from ...model.internal import File, opening, require_memory
from .convert import orient
from .foreign import refuse_foreign_text
from .formats import gexf, gml, graphml, matlab, matrix_market, npz, pajek
from .formats.faults import LineError
from .raw import RawGraph, Request, Source
from .sources import Opened, open_path, text_of
from .tables import shape
from .tables.headings import plain_heading


class Format(NamedTuple):
    """A format that describes itself. Anything else is delimited text, which `tables/shape.py` judges."""

    title: str
    parse: Callable[..., RawGraph]
    signature: str  # a pattern for the start of the file, in any letter case
    suffixes: tuple[str, ...]  # which also serve as its names
    # Whether a file that starts so, and has the signature or such a suffix, is in this format after all.
    fits: Callable[[str], bool] = lambda start: True
    is_binary: bool = False  # then `parse` takes the bytes as they are
    has_parts: bool = False  # then `parse` also takes whatever follows the file in the path


def _xml(root: str) -> str:
    return rf"(\s+|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*(\[.*?\]\s*)?>)*+<(\w+:)?{root}[\s>]"


FORMATS = {
    "gml": Format(
        "GML",
        gml.parse,
        r'(\s+|#[^\n]*|[a-z]\w*\s+("[^"]*"|[-+.\d]+))*+graph\s*\[\s*(#|\]|\w+[\s\[])',
        (".gml",),
    ),
    "graphml": Format("GraphML", graphml.parse, _xml("graphml"), (".graphml", ".graphmlz", ".xml")),
    "gexf": Format("GEXF", gexf.parse, _xml("gexf"), (".gexf",)),
    "pajek": Format(
        "Pajek",
        pajek.parse,
        r"(\s+|%[^\n]*)*+\*(network\b|(arcs|edges)\s*\n)|(.*\n)?[ \t]*\* ?vertices[ \t]+\d",
        (".net", ".paj", ".clu"),
        pajek.fits,
        has_parts=True,
    ),
    "matrix-market": Format(
        "Matrix Market", matrix_market.parse, r"\s*%+ ?MatrixMarket", (".mtx", ".mm"), matrix_market.fits
    ),
    "matlab": Format(
        "MATLAB",
        matlab.parse,
        r"MATLAB \d\.\d MAT-file",
        (".mat",),
        matlab.fits,
        is_binary=True,
        has_parts=True,
    ),
    "npz": Format(
        "NumPy", npz.parse, r"PK\x03\x04|\x93NUMPY", (".npz", ".npy"), is_binary=True, has_parts=True
    ),
}
# Other names for delimited text. None leaves the layout to the file.
_SYNONYMS = {
    "edge-list": "edges csv tsv txt ncol snap lfr sociopatterns netzschleuder",
    "adjacency-list": "adjlist",
    "adjacency-matrix": "matrix adjacency adjmat",
    "incidence-matrix": "incidence biadjacency",
    None: "auto konect excel xlsx xls ods",
}
_MAGIC_BYTES = 128
_MEMORY_PER_BYTE = 30  # of text, since a parser makes Python objects of it


def read_graph(path: File, request: Request) -> RawGraph:
    """The graph in a file, in the format that the request names, or else the content, or else the suffix."""
    name = None if request.format is None else _canonical(request.format)
    opened = open_path(path, "edges")
    source = opened.source
    name = name or _recognise(source)
    if name in FORMATS:
        raw = _parse(FORMATS[name], opened, request)
    else:
        raw = shape.read(opened.whole(), request._replace(format=name))
    raw.reading, raw.file = f"{source.name} as {raw.reading}", source.name
    raw.notes += opened.notes()
    return raw


def _canonical(spelling: str) -> str | None:
    names = [*shape.FORMATS, *FORMATS]
    meanings = {word: name for name, words in _SYNONYMS.items() for word in words.split()}
    meanings |= {plain_heading(suffix): name for name, known in FORMATS.items() for suffix in known.suffixes}
    meanings |= {plain_heading(known.title): name for name, known in FORMATS.items()}
    meanings |= {plain_heading(name): name for name in names}
    if plain_heading(str(spelling)) not in meanings:
        raise InputError(f"format = {spelling!r} is not known; choose from {', '.join(names)}")
    return meanings[plain_heading(spelling)]


def _recognise(source: Source) -> str | None:
    """The name of a format that describes itself, or None for delimited text."""
    text, binary = opening(source.content), source.content[:_MAGIC_BYTES].decode("latin-1")
    starts = {name: binary if known.is_binary else text for name, known in FORMATS.items()}
    for name, known in FORMATS.items():
        if re.match(known.signature, starts[name], re.IGNORECASE | re.DOTALL) and known.fits(starts[name]):
            return name
    refuse_foreign_text(source, text)
    for name, known in FORMATS.items():
        if source.suffix in known.suffixes and known.fits(starts[name]):
            return name
    return None


def _parse(known: Format, opened: Opened, request: Request) -> RawGraph:
    source = opened.source if known.has_parts else opened.whole()
    file, content, notes = source.name, source.content, []
    pass
    if known.is_binary:
        pass
    else:
        content, notes = text_of(source, request.encoding)
        require_memory(_MEMORY_PER_BYTE * len(content), f"reading {file}")
    try:
        raw = known.parse(content, "/".join(opened.rest)) if opened.rest else known.parse(content)
    except LineError as error:
        raise InputError(f"{file}, {error} (read as {known.title})") from None
    except Exception as error:  # libraries raise many types, and each means the same here
        raise InputError(f"{file} cannot be read as {known.title}: {error}") from None
    raw.names, raw.reading = list(map(str, raw.names)), raw.reading or known.title
    raw.notes = notes + [f"{file}: {remark}" for remark in raw.notes]
    orient(raw, request.columns, file)
    return raw
