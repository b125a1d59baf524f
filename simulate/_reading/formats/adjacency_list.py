"""Adjacency lists: each row is a node, and then the nodes that it leads to."""

import re

import numpy as np

from ..names import as_nodes
from ..raw import RawGraph, Request
from ..tables.codes import Numerals
from ..tables.headers import MOST_TITLES
from ..tables.headings import NODE_HEADINGS, plain_heading
from ..tables.numbers import is_number, is_word
from ..tables.printed import heads_before_colons, refuse_split_brackets, with_lists_apart
from ..tables.table import Table


def fits(table: Table) -> bool:
    """Whether each node has one row of its own, and the rows cannot be edges."""
    if _has_colons(table):
        return True
    if table.width < 2 or (table.width == 2 and table.is_even):
        return False
    rows = _without_titles(_with_lone_names(table))
    heads = rows.sampled(rows.columns[0])
    if len(set(heads)) < len(heads) or not _is_closed(rows):
        return False
    if rows.rows.filled.min() < rows.rows.filled.max():
        return True
    raw = _arcs(rows)  # as many neighbours for each: only symmetry tells it from edges with weights
    arcs = set(zip(raw.a.tolist(), raw.b.tolist()))
    is_symmetric = all(v != w and (w, v) in arcs for v, w in arcs)
    return is_symmetric and len(arcs) == len(raw.a) > len(rows)


def read(table: Table, request: Request) -> RawGraph:
    rows = with_lists_apart(table) if _has_colons(table) or _has_lists(table) else _with_lone_names(table)
    if request.header is None:
        return _arcs(_without_titles(rows))
    return _arcs(rows.without_first("the header") if request.header else rows)


def _with_lone_names(table: Table) -> Table:
    """A row without the separator is one name, whatever its spaces, if each node then has a row."""
    if (table.rows.separator == ord(table.dialect.separator)).all():
        return table
    strict = table.in_dialect(is_loose=False)
    return strict if strict.width > 1 and _is_closed(_without_titles(strict)) else table


def _has_colons(table: Table) -> bool:
    """As in "1: 2, 3". Names such as "Alien: Covenant" start many rows of an edge list."""
    heads = heads_before_colons(table)
    return len(set(heads)) == len(heads) > 0 and not any(" " in head.strip() for head in heads)


def _has_lists(table: Table) -> bool:
    """Whether a second column holds the neighbours, and not a name that has a space."""
    names_hold_spaces = any(" " in head for head in table.sampled(0))
    between = "[,;|]" if names_hold_spaces else r"[,;|\s]"
    return table.width == 2 and any(re.search(between, field) for field in table.sampled(1))


def _is_closed(rows: Table) -> bool:
    """Whether each node that is named has one row."""
    heads = rows.coded(rows.columns[:1])
    if len(heads.names) < len(rows) or not set(heads.names) >= set(rows.sampled(rows.columns[-1])):
        return False
    return len(rows.cells().fields.names) == len(rows)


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
    is_headed = bool(titles) and plain_heading(table.sample[titles - 1][0]) in NODE_HEADINGS
    return below if titles and (are_numbers or is_headed or _is_closed(below)) else table


def _arcs(rows: Table) -> RawGraph:
    cells = rows.cells()
    names, nodes = as_nodes(cells.fields)
    refuse_split_brackets(() if isinstance(names, Numerals) else names, rows.file)
    is_head = np.diff(cells.row, prepend=-1) > 0
    head = nodes[is_head][np.cumsum(is_head) - 1]
    return RawGraph(
        names,
        head[~is_head],
        nodes[~is_head],
        reading="an adjacency list",
        notes=list(rows.notes),
        line_of_edge=rows.rows.line[cells.row[~is_head]].item,
        is_ordered=False,
    )
