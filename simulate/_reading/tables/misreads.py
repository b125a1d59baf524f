"""Signs that a table is not the edge list that it would be read as."""

import re
from collections.abc import Iterator

import numpy as np

from ....model import InputError
from ..raw import Request
from .ends import Ends, ends_by_heading
from .headers import counts_rows, plain_heading
from .numbers import is_number, is_word
from .table import Table

_AS_EDGES = "--format edge-list reads the first two columns"
_SEVERAL = 5  # rows, or names, that are too many for a coincidence
_MANY_ROWS = 20
_MOST_STRAYS = 3  # words among numbers
_LIST_SEPARATOR = re.compile(r"[,;|\s\[\]]+")
# Headings that name a kind of thing. Two different kinds are the sides of a bipartite network.
_PEOPLE = set("user person actor author customer member student director".split())
_THINGS = set("item movie film product paper book song artist group club event page board tag".split())


def refuse_header_of_nodes(table: Table, rows: Table) -> None:
    """Words such as "head" and "tail" may be the first edge. "Source" and "Target" are not, even if one recurs."""
    columns = ends_by_heading(rows.headings)
    if columns is None or len(rows) == len(table):
        return
    headings = [rows.headings[column] for column in columns]
    nodes = [heading for heading in headings if rows.mentions(heading)]
    if len(nodes) == 2 or (nodes and plain_heading(nodes[0]) in ("head", "tail")):
        raise InputError(
            f"{table.file}: {' '.join(headings)!r} looks like a header, but {nodes[0]!r} is also a node; "
            "say which it is with --header or --no-header"
        )


def without_counts(rows: Table) -> Table:
    """Without a first line such as "34 78" or "34 34 78", which counts the nodes and the edges below it."""
    first = [field for field in rows.sample[0] if field] if len(rows) > _SEVERAL and not rows.headings else []
    if not 0 < len(first) <= 3 or not all(field.isdecimal() for field in first) or len(set(first[:-1])) > 1:
        return rows
    if len(first) > 1 and int(first[-1]) != len(rows) - 1:
        return rows
    below = rows.take(slice(1, None))
    ends = below.coded(below.columns[:2])
    if not ends.are_counted or not ends.names:
        return rows
    counts_nodes = int(first[0]) - int(ends.names[-1]) in (0, 1)
    if not (counts_nodes or (len(first) == 1 and int(first[0]) == len(below))):
        return rows
    if len(first) == rows.rows.filled[1] and first[1] in ends.names:
        raise InputError(
            f"{rows.place(0)}: {rows.shown(0)} could be an edge, or the counts of the nodes and edges below it; "
            "--header skips it, and --no-header reads it"
        )
    return rows.skipping("a count of the nodes or edges")


def refuse_other_layouts(rows: Table) -> None:
    """Rows whose fields are not one edge's ends and its data."""
    for fields, row in ((rows.row(row), row) for row in _unusual_rows(rows)):
        if rows.dialect.separator == " " and _has_split_name(rows, fields):
            raise InputError(
                f"{rows.place(row)}: {rows.shown(row)} has {len(fields)} fields, so a name seems to hold a space; "
                f"separate the names by tabs or commas, or put them in quotes. Otherwise, {_AS_EDGES}"
            )
        if len(fields) == 2 and fields[1].startswith(("{'", "{}")):
            raise InputError(
                f"{rows.place(row)}: {rows.shown(row)} has one node and its data, as in NetworkX's multiline "
                "adjacency list, which is not read; write it with write_edgelist"
            )
    if not rows.headings and _lists_nodes(rows):
        raise InputError(
            f"{rows.file}: fields after the second name nodes too, as in line {rows.rows.line[rows.rows.filled.argmax()]}; "
            f"if each line is a node and its neighbours, use --format adjacency-list. Otherwise, {_AS_EDGES}"
        )


def _unusual_rows(rows: Table) -> list[int]:
    """The first row of each length, for the few greatest lengths."""
    if not len(rows) or rows.width <= 2:
        return [int(rows.rows.filled.argmax())] if len(rows) and b"{" in rows.text[-_MANY_ROWS:] else []
    lengths = np.flatnonzero(np.bincount(rows.rows.filled))
    return [int((rows.rows.filled == length).argmax()) for length in [*lengths[::-1][:_SEVERAL], lengths[0]]]


def _has_split_name(rows: Table, fields: list[str]) -> bool:
    if len(fields) > 3 and fields[-1].startswith(("{'", "{}")):
        return True
    usual = len(rows.headings) or max(2, int(rows.rows.filled.min()))
    names_are_words = any(is_word(field) for column in rows.columns[:2] for field in rows.sampled(column))
    has_optional_weight = usual == 2 and len(fields) == 3 and (not is_word(fields[2]) or fields[2][0] == "{")
    return len(fields) > usual and names_are_words and not has_optional_weight and not _lists_nodes(rows)


def _lists_nodes(rows: Table) -> bool:
    """Whether the further fields are nodes too, and the rows are such that they cannot be weights or times."""
    if len(rows.columns) < 3 or len(rows) < 3:
        return False
    lengths = np.count_nonzero(np.bincount(rows.rows.filled)[2:])
    heads = rows.sampled(rows.columns[0])
    if lengths == 1 and (len(set(heads)) < len(heads) or len(rows) < _SEVERAL - 1):
        return False
    further = [field for column in rows.columns[2:] for field in rows.sampled(column)]
    if lengths == 1:  # each node would have as many neighbours, none of them twice
        lists = [list(filter(None, row)) for row in rows.sample]
        is_simple = all(len(set(fields)) == len(fields) for fields in lists)
        return is_simple and {field for fields in lists for field in fields} <= set(rows.coded(rows.columns[:1]).names)
    nodes = set(rows.coded(rows.columns[:2]).names)
    could_be_weights = lengths == 2 and len(set(heads)) < len(heads) and all(map(is_number, further))
    is_sparse_list = lengths > 2 and len(set(heads)) == len(heads) and all(map(str.isdecimal, [*heads, *further]))
    return is_sparse_list or (not could_be_weights and 2 * sum(field in nodes for field in further) >= len(further))


def refuse_other_meanings(rows: Table, ends: Ends) -> None:
    """Two columns that are there, but do not hold one set of nodes."""
    heads, tails = (rows.sampled(column) for column in ends.columns)
    nodes = set() if ends.nodes.are_counted else set(ends.nodes.names)
    lists = [tail for tail in tails if len(parts := set(_LIST_SEPARATOR.split(tail)) - {""}) > 1 and parts <= nodes]
    if len(set(heads)) == len(heads) and (len(lists) > 1 or (lists and all(map(is_number, heads)))):
        raise InputError(
            f"{rows.file}: {lists[0]!r} looks like a list of nodes; if each line is a node and its neighbours, "
            f"use --format adjacency-list. Otherwise, {_AS_EDGES}"
        )
    headings = dict(enumerate(rows.headings))
    kinds = {re.sub("(id|s)$", "", plain_heading(headings.get(column, ""))) for column in ends.columns}
    if kinds & _PEOPLE and kinds & _THINGS and np.intersect1d(*ends.nodes.codes.T).size:
        raise InputError(
            f"{rows.file}: the columns {' and '.join(repr(headings[column]) for column in ends.columns)} seem to hold "
            "two kinds of node, and some have the same name; --format bipartite keeps them apart, and "
            "--format edge-list takes them for the same"
        )


def doubts(rows: Table, ends: Ends, request: Request) -> Iterator[str]:
    """Notes on what is more likely right than wrong."""
    names, codes = ends.nodes
    if request.header is None and not rows.headings and len(rows) > 1:
        first = [names[code] for code in codes[0]]
        is_like_header = all(map(is_word, first)) or (counts_rows(first) and rows.dialect.separator != " ")
        is_known = any(name in (request.known_nodes or ()) for name in first if is_word(name))
        if is_like_header and not is_known and not np.isin(codes[1:], codes[0]).any():
            yield f"{rows.place(0)}: {rows.shown(0)} could be a header but was read as data; --header skips it"
    if not ends.nodes.are_counted and sum(map(is_word, names[: 2 * _MOST_STRAYS + 1])) <= _MOST_STRAYS:
        words = [code for code, name in enumerate(names) if not name.isdecimal() and is_word(name)]
        if 0 < len(words) <= _MOST_STRAYS and len(names) - len(words) >= _SEVERAL:
            row = int((codes == words[0]).any(axis=1).argmax())
            yield f"{rows.place(row)}: {names[words[0]]!r} was read as a node, though nearly all others are numbers"
    heads, tails = (rows.sampled(column) for column in ends.columns)
    if len(rows) >= _MANY_ROWS and len(set(heads)) == len(heads) and 1 < len(set(tails)) <= len(tails) // _SEVERAL:
        if len(np.unique(codes[:, 0])) == len(rows):
            yield (
                f"{rows.file}: column {ends.columns[0] + 1} names each node once, and column {ends.columns[1] + 1} "
                "only a few, as in a table of modules; it was read as edges"
            )
