"""A first row that may be an edge, or else a header or a count."""

from collections.abc import Iterator

import numpy as np

from ....model import InputError
from ..raw import Request
from ..tables.codes import Numerals
from ..tables.ends import Ends, ends_by_heading
from ..tables.headings import plain_heading
from ..tables.numbers import counts_rows, is_word
from ..tables.table import Table
from .advice import HEADER, SEVERAL

_RARE = 0.1  # a share of the rows


def refuse_header_of_nodes(table: Table, rows: Table) -> None:
    """Words such as "head" and "tail" may be the first edge. A shop called Target casts no doubt."""
    columns = ends_by_heading(rows.headings)
    if columns is None or len(rows) == len(table):
        return
    headings = [rows.headings[column] for column in columns]
    nodes = [heading for heading in headings if rows.mentions(heading)]
    is_usual = list(map(plain_heading, nodes)) == ["target"] and all(
        map(is_word, filter(None, rows.headings))
    )
    if nodes and not is_usual:
        raise InputError(
            f"{table.file}: {' '.join(headings)!r} looks like a header, "
            f"but {nodes[0]!r} is also a node; {HEADER}"
        )


def without_counts(rows: Table) -> Table:
    """Without a first line such as "34", "34 78" or "34 34 78", which counts the nodes and edges below it."""
    if rows.headings or len(rows) <= SEVERAL or len(rows.columns) < 2:
        return rows
    fields, below = list(filter(None, rows.sample[0])), rows.take(slice(1, None))
    if len(fields) > 3 or not all(field.isascii() and field.isdecimal() for field in fields):
        return rows
    first = list(map(int, fields))
    edge_counts = {len(below), 2 * len(below)}.intersection(first)
    if not (edge_counts or len(first) == 1):
        return rows
    if not isinstance(nodes := below.coded(rows.columns[:2]).names, Numerals):
        return rows
    next_node = int(nodes[-1]) + 1
    node_counts = {next_node - 1, next_node}.intersection(first)
    if not set(first[:2]) <= node_counts | edge_counts or (len(first) > 1 and not node_counts):
        return rows
    could_be_edge = len(first) > 2 or max(first) <= next_node
    if len(first) == rows.rows.filled[1] and could_be_edge:
        raise InputError(
            f"{rows.place(0)}: {rows.shown(0)} could be an edge, or the counts of the nodes and edges below "
            f"it; {HEADER}"
        )
    return rows.without_first("a count of the nodes or edges")


def doubts_on_first_edge(rows: Table, ends: Ends, request: Request) -> Iterator[str]:
    """Words that never come again are a header or an edge by itself, which is likely only if many are."""
    names, codes = ends.nodes
    if request.header is not None or rows.headings or len(rows) < 2:
        return
    first, row = [names[code] for code in codes[0]], f"{rows.place(0)}: {rows.shown(0)}"
    is_like_pandas = first == ["0", "1"] and counts_rows(rows.row(0)) and rows.dialect.separator != " "
    is_doubtful = is_like_pandas and not (codes[1:] == codes[0, 0]).any()
    if all(map(is_word, first)) and not any(name in request.known_nodes for name in first):
        is_apart = (np.bincount(codes.ravel())[codes] == 1).all(axis=1)
        is_doubtful = is_apart[0]
        if is_doubtful and len(rows) > SEVERAL and is_apart[1:].mean() < _RARE:
            raise InputError(f"{row} could be a header, or an edge whose nodes have no other; {HEADER}")
    if is_doubtful:
        yield f"{row} could be a header but was read as data; --header skips it"
