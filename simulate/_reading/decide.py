"""The file formats. This is the one place to add one.

Write a module beside `gml.py` whose `parse` turns the file's text, as UTF-8, into a `RawGraph`, and list its
suffixes in `PARSERS`. Gzip, encodings, the file's name in errors, modules and clean-up are then done for it.
"""

from collections.abc import Callable
from pathlib import Path

from ...model import InputError
from ...model.internal import File, no_effect, require_memory
from .formats import edge_list, gml, graphml, matrix_market
from .raw import RawGraph, Request
from .tables.columns import read_text

# A file with any other suffix is an edge list.
PARSERS: dict[str, Callable[[bytes], RawGraph]] = {
    ".gml": gml.parse,
    ".graphml": graphml.parse,
    ".xml": graphml.parse,
    ".mtx": matrix_market.parse,
    ".mm": matrix_market.parse,
}
_MEMORY_PER_BYTE = 30  # of text, since a library's parser makes Python objects of it


def read_graph(path: File, request: Request) -> RawGraph:
    """The graph in a file, by its suffix. `known_nodes` help to tell an edge list's header from an edge."""
    name = Path(path).name
    suffix = Path(name.lower().removesuffix(".gz")).suffix
    if suffix not in PARSERS:
        return edge_list.read(path, request.header, request.encoding, request.known_nodes)
    no_effect("header", because=f"{name} is not an edge list, so it has no header")
    text, notes = read_text(path, request.encoding)
    require_memory(_MEMORY_PER_BYTE * len(text), f"reading {path}")
    try:
        raw = PARSERS[suffix](text)
    except Exception as error:  # parsers raise many types, and each means the same here
        raise InputError(f"{name} cannot be read as {suffix[1:]}: {error}") from None
    raw.names, raw.notes = [str(node) for node in raw.names], notes + raw.notes
    return raw
