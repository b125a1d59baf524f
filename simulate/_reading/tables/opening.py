"""From a file to its rows of data, whatever they stand for."""

from collections.abc import Container

from ....model import InputError
from ..raw import Source
from ..sources import text_of
from .comments import settle_comments
from .footers import without_footers
from .printed import without_brackets
from .table import Table, table_from

_ARRAYS = {b"\x93NUMPY": "NumPy", b"PK\x03\x04": "NumPy", b"MATLAB ": "MATLAB"}  # other zips are unpacked


def open_table(source: Source, encoding: str | None) -> Table:
    for start, program in _ARRAYS.items():
        if source.content.startswith(start) and b"\0" in source.content:
            raise InputError(f"{source.name} holds {program} arrays, where a table is needed; save it as CSV")
    text, notes = text_of(source, encoding)
    return table_from(source.name, text).noting(*notes)


def data_in(table: Table, known_nodes: Container[str]) -> Table:
    """Without comments, brackets and footers. The nodes, if known, tell what only looks like those."""
    last = table.text_of(len(table) - 1).strip() if len(table) else ""
    name, comma, _ = last.partition(",")
    if table.dialect.separator == " " and comma and " " in name and name in known_nodes:
        table = table.in_dialect(separator=",")  # "Bus Stop 7,1" has no decimal comma
    are_names = last in known_nodes
    return without_footers(settle_comments(table if are_names else without_brackets(table), known_nodes))
