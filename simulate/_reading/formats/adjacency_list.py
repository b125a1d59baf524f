"""Adjacency lists: each row is a node, and then the nodes that it leads to."""

import re
from dataclasses import replace

import numpy as np

from ..names import as_nodes
from ..raw import RawGraph, Request
from ..tables.codes import EMPTY
from ..tables.headers import MOST_TITLES
from ..tables.numbers import is_number, is_word
from ..tables.table import Table, table_of
from ..tables.tokens import Dialect

_HEAD_AND_COLON = re.compile(r"\s*[^\s:,;|{']+\s*:([\s,;|]|$)")  # as in "1: 2, 3"
_LIST_IN_A_FIELD = re.compile(r"[^,;|\s]+([,;|\s]+[^,;|\s]+)+")


def fits(table: Table) -> bool:
    """Whether each node has one row of its own, and the rows cannot be edges."""
    if _has_colons(table):
        return True
    if (
        table.width < 2
        or (table.rows.filled[-MOST_TITLES:] == 2).all()
        and table.width == 2
        and table.is_even
    ):
        return False
    rows = _without_titles(table)
    heads = rows.sampled(rows.columns[0])
    if len(set(heads)) < len(heads) or not _is_closed(rows):
        return False
    if rows.rows.filled.min() < rows.rows.filled.max():
        return True
    raw = _arcs(rows)  # as many neighbours for each: only symmetry tells it from edges with weights
    arcs = set(zip(raw.a.tolist(), raw.b.tolist()))
    return (
        rows.rows.filled[0] > 2
        and len(arcs) == len(raw.a)
        and all(v != w and (w, v) in arcs for v, w in arcs)
    )


def read(table: Table, request: Request) -> RawGraph:
    return _arcs(_without_titles(_in_plain_form(table)))


def _has_colons(table: Table) -> bool:
    starts = table.rows.start[len(table) // 2 :][:MOST_TITLES]
    return all(_HEAD_AND_COLON.match(table.line_at(start)) for start in starts)


def _in_plain_form(table: Table) -> Table:
    """From "1: [2, 3]", or from two columns of which the second holds a list."""
    has_lists = table.width == 2 and any(map(_LIST_IN_A_FIELD.fullmatch, table.sampled(1)))
    if not _has_colons(table) and not (has_lists and not any(" " in head for head in table.sampled(0))):
        return table
    text = re.sub(rb':(?=[\s,;|])|[][,;|"]', b" ", table.text)
    plain = table_of(table.file, text, Dialect(" ", has_marked_names=table.dialect.has_marked_names))
    return replace(plain, notes=table.notes)


def _is_closed(rows: Table) -> bool:
    """Whether each node that is named has one row."""
    heads = rows.coded(rows.columns[:1])
    if len(heads.names) < len(rows) or not set(heads.names) >= set(rows.sampled(rows.columns[-1])):
        return False
    return len(rows.cells().names) == len(rows)


def _without_titles(table: Table) -> Table:
    """A title is words above numbers, or several words that have no row of their own."""
    lower = [field for row in table.sample[min(MOST_TITLES, len(table) // 2) :] for field in row if field]
    are_numbers, titles = all(map(is_number, lower)), 0
    while titles < min(MOST_TITLES, len(table) - 1):
        words = list(filter(is_word, table.sample[titles]))
        if len(words) < (1 if are_numbers else 2) or any(
            table.mentions(word, titles + 1) for word in words[:MOST_TITLES]
        ):
            break
        titles += 1
    below = table.without_titles(titles)
    return below if titles and (are_numbers or _is_closed(below)) else table


def _arcs(rows: Table) -> RawGraph:
    names, codes = as_nodes(rows.cells())
    nodes, filled = codes[codes != EMPTY], rows.rows.filled
    row = np.repeat(np.arange(len(rows)), filled - 1)
    heads = np.cumsum(filled) - filled
    return RawGraph(
        names,
        nodes[heads][row],
        np.delete(nodes, heads),
        reading="an adjacency list",
        notes=list(rows.notes),
        line_of_edge=rows.rows.line[row].item,
        is_ordered=False,
    )
