"""Signs that a table is not the edge list that it would be read as."""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ....model import InputError
from ..raw import Request
from .codes import Numerals
from .ends import Ends, ends_by_heading
from .headings import plain_heading
from .numbers import counts_rows, is_dict, is_number, is_word
from .printed import refuse_split_brackets
from .table import Table

_AS_EDGES = "Otherwise, --format edge-list reads it as it stands"
_AS_LISTS = f"if each line is a node and its neighbours, use --format adjacency-list. {_AS_EDGES}"
_QUOTES = f"put the names in quotes, or separate them by tabs. {_AS_EDGES}"
_HEADER_FLAGS = "--header skips it, and --no-header reads it"
_SEVERAL = 4  # rows or names that are too many for a coincidence
_MANY_ROWS = 20
_MOST_STRAYS = 3  # words among numbers
_RARE = 0.1  # a share of the rows
_LIST_SEPARATOR = re.compile(r"[,;|\s\[\]]+")
# Headings that name a kind of node. One of each are the two sides of a bipartite network.
_PEOPLE = set("user person actor author customer member student director".split())
_THINGS = set("item movie film product paper book song artist group club event page board tag".split())


def refuse_header_of_nodes(table: Table, rows: Table) -> None:
    """Words such as "head" and "tail" may be the first edge. A shop called Target casts no doubt."""
    columns = ends_by_heading(rows.headings)
    if columns is None or len(rows) == len(table):
        return
    headings = [rows.headings[column] for column in columns]
    nodes = [heading for heading in headings if rows.mentions(heading)]
    if any(plain_heading(node) != "target" for node in nodes) or (
        nodes and not all(map(is_word, filter(None, rows.headings)))
    ):
        raise InputError(
            f"{table.file}: {' '.join(headings)!r} looks like a header, "
            f"but {nodes[0]!r} is also a node; {_HEADER_FLAGS}"
        )


def without_counts(rows: Table) -> Table:
    """Without a first line such as "34", "34 78" or "34 34 78", which counts the nodes and edges below it."""
    if rows.headings or len(rows) <= _SEVERAL or len(rows.columns) < 2:
        return rows
    first, below = list(filter(None, rows.sample[0])), rows.take(slice(1, None))
    edge_counts = {str(len(below)), str(2 * len(below))} & set(first)
    if len(first) > 3 or not all(map(str.isdecimal, first)) or not (edge_counts or len(first) == 1):
        return rows
    if not isinstance(nodes := below.coded(rows.columns[:2]).names, Numerals):
        return rows
    node_counts = {nodes[-1], str(int(nodes[-1]) + 1)} & set(first)
    if len(first) == 1:
        is_count = node_counts or edge_counts
    else:
        is_count = node_counts and set(first[:2]) <= node_counts | edge_counts
    if not is_count:
        return rows
    if len(first) == rows.rows.filled[1] and (len(first) > 2 or any(count in nodes for count in edge_counts)):
        raise InputError(
            f"{rows.place(0)}: {rows.shown(0)} could be an edge, or the counts of the nodes and edges below "
            f"it; {_HEADER_FLAGS}"
        )
    return rows.without_first("a count of the nodes or edges")


def refuse_other_layouts(rows: Table, is_weighted: bool) -> None:
    """Rows whose fields are not one edge's ends and its data."""
    if not len(rows):
        return
    if layout := _layout_in_blocks(rows):
        raise InputError(
            f"{rows.file} seems to be {layout}, where a node has a line and each neighbour one below it; "
            f"that is not read, so write an edge list. {_AS_EDGES}"
        )
    longest = int(rows.rows.filled.argmax())
    if not ends_by_heading(rows.headings) and not is_weighted and _lists_nodes(rows):
        raise InputError(f"{rows.place(longest)}: the fields after the second name nodes too; {_AS_LISTS}")
    if _has_split_name(rows, fields := rows.row(longest), is_weighted):
        held = "a space" if rows.dialect.separator == " " else repr(rows.dialect.separator)
        raise InputError(
            f"{rows.place(longest)}: {rows.shown(longest)} has {len(fields)} fields, "
            f"so a name seems to hold {held}; {_QUOTES}"
        )


def _layout_in_blocks(rows: Table) -> str | None:
    last_fields = [next(filter(None, reversed(row)), "") for row in rows.sample]
    if any(map(str.isdecimal, last_fields)) and any(map(is_dict, last_fields)):
        return "NetworkX's multiline adjacency list"
    comments = rows.comments.take(slice(_MANY_ROWS))
    if rows.width > 2 or not len(comments.line) or comments.line[0] > rows.rows.line[0]:
        return None
    hubs = [re.fullmatch(r"# (\S+)", rows.line_at(start)) for start in comments.start]
    are_nodes = any(hub and (is_number(hub[1]) or rows.mentions(hub[1])) for hub in hubs)
    has_weights = (
        len(hubs) > 1 and any(map(is_word, rows.sampled(0))) and all(map(is_number, rows.sampled(1)))
    )
    return "in the LGL format" if all(hubs) and (are_nodes or has_weights) else None


def _has_split_name(rows: Table, longest: list[str], is_weighted: bool) -> bool:
    """Whether a row is longer than others, by more than a weight that they lack or a cell that is empty."""
    if len(longest) > 3 and is_dict(longest[-1]):
        return True
    shortest = rows.text_of(int(rows.rows.width.argmin()))
    usual = len(rows.headings) or max(2, len(rows.split(shortest)))
    names_are_words = any(is_word(field) for column in rows.columns[:2] for field in rows.sampled(column))
    thirds = rows.sampled(2)
    may_end_names = len(rows) > max(_SEVERAL, 2 * len(thirds)) and all(
        map(str.isdecimal, thirds)
    )  # "Room 101"
    are_weights = all(is_dict(field) or not is_word(field) for field in thirds) and (
        is_weighted or rows.dialect.separator != " " or not may_end_names
    )
    has_optional_weight = len(longest) == 3 and are_weights
    return len(longest) > usual and names_are_words and not has_optional_weight


def _lists_nodes(rows: Table) -> bool:
    """Whether the further fields are nodes too, in rows that are not such that they could be weights."""
    if len(rows.columns) < 3 or len(rows) < 3:
        return False
    lengths = np.count_nonzero(np.bincount(rows.rows.filled)[2:])
    lists = [fields for row in rows.sample if len(fields := list(filter(None, row))) > 1]
    heads_differ = len({fields[0] for fields in lists}) == len(lists)
    further = [field for fields in lists for field in fields[2:]]
    is_simple = all(len(set(row)) == len(row) for row in lists)
    if lengths == 1 and not (heads_differ and is_simple and len(rows) >= _SEVERAL):
        return False
    are_words = all(is_word(field) for row in lists for field in row)
    if lengths == 1 and not are_words:
        # Each node would have a row, and as many neighbours, none of them twice. A weighted ring has no more.
        is_ring = all(row[1] == below[0] for row, below in pairwise(lists)) and len(set(further)) < len(lists)
        is_closed = {field for row in lists for field in row} <= set(rows.coded(rows.columns[:1]).names)
        return is_closed and not is_ring
    if rows.headings and not are_words:
        return False
    if lengths == 2 and not heads_differ and all(map(is_number, further)):
        return False
    if lengths > 2 and heads_differ and all(field.isdecimal() for row in lists for field in row):
        return True
    nodes = set(rows.coded(rows.columns[:2]).names)
    return 2 * sum(field in nodes for field in further) >= len(further) > 0


def refuse_other_meanings(rows: Table, ends: Ends) -> None:
    """Two columns that are there, but do not hold one set of nodes."""
    heads, tails = (rows.sampled(column) for column in ends.columns)
    nodes = set() if isinstance(ends.nodes.names, Numerals) else set(ends.nodes.names)
    refuse_split_brackets(nodes, rows.file)
    lists = [
        tail for tail in tails if len(parts := set(_LIST_SEPARATOR.split(tail)) - {""}) > 1 and parts <= nodes
    ]
    if len(set(heads)) == len(heads) and (len(lists) > 1 or (lists and all(map(is_number, heads)))):
        raise InputError(f"{rows.file}: {lists[0]!r} looks like a list of nodes; {_AS_LISTS}")
    after = set(rows.sampled(ends.columns[1] + 1))
    has_more_words = any(is_word(field) and not is_dict(field) for field in after) and (
        len(after) > 1 or len(rows.columns) > 3
    )
    if (
        rows.dialect.separator == " "
        and not rows.headings
        and has_more_words
        and any(map(is_word, heads))
        and not ends.overlap
    ):
        raise InputError(
            f"{rows.place(0)}: in {rows.shown(0)} and below, "
            "no name is in both of the first two columns, and more "
            f"words follow, so a name seems to hold a space; {_QUOTES}"
        )
    headings = [dict(enumerate(rows.headings)).get(column, "") for column in ends.columns]
    kinds = {re.sub("(id|s)$", "", plain_heading(heading)) for heading in headings}
    if kinds & _PEOPLE and kinds & _THINGS and ends.overlap:
        raise InputError(
            f"{rows.file}: the columns {headings[0]!r} and {headings[1]!r} seem to hold two kinds of "
            "node, and "
            f"some have the same name; --format bipartite keeps them apart. {_AS_EDGES}"
        )


def doubts_on_first_row(rows: Table, ends: Ends, request: Request) -> Iterator[str]:
    """Words that never come again are a header or an edge by itself, which is likely only if many are."""
    names, codes = ends.nodes
    if request.header is not None or rows.headings or len(rows) < 2:
        return
    first = [names[code] for code in codes[0]]
    if first == ["0", "1"] and counts_rows(rows.row(0)) and rows.dialect.separator != " ":
        if not (codes[1:] == codes[0, 0]).any():
            yield (
                f"{rows.place(0)}: {rows.shown(0)} could be a header of pandas' but was read as data; "
                "--header skips it"
            )
        return
    if not all(map(is_word, first)) or any(name in request.known_nodes for name in first):
        return
    is_apart = (np.bincount(codes.ravel())[codes] == 1).all(axis=1)
    if is_apart[0] and len(rows) > _SEVERAL and is_apart[1:].mean() < _RARE:
        raise InputError(
            f"{rows.place(0)}: {rows.shown(0)} could be a header, or an edge whose nodes have no other; "
            f"{_HEADER_FLAGS}"
        )
    if is_apart[0]:
        yield f"{rows.place(0)}: {rows.shown(0)} could be a header but was read as data; --header skips it"


def doubts_on_names(rows: Table, ends: Ends) -> Iterator[str]:
    """Notes on what is more likely right than wrong."""
    names, codes = ends.nodes
    if not isinstance(ends.nodes.names, Numerals) and sum(map(is_word, names[:_MANY_ROWS])) <= _MOST_STRAYS:
        words = [code for code, name in enumerate(names) if not name.isdecimal() and is_word(name)]
        if 0 < len(words) <= _MOST_STRAYS and len(names) - len(words) > _SEVERAL:
            place = rows.place(int((codes == words[0]).any(axis=1).argmax()))
            yield f"{place}: {names[words[0]]!r} was read as a node, though nearly all others are numbers"
    heads, tails = (rows.sampled(column) for column in ends.columns)
    has_few_tails = len(tails) >= _MANY_ROWS and 1 < len(set(tails)) <= len(tails) / _SEVERAL
    if has_few_tails and len(set(heads)) == len(heads) and len(np.unique(codes[:, 0])) == len(rows):
        yield (
            f"{rows.file}: column {ends.columns[0] + 1} names each node once, "
            f"and column {ends.columns[1] + 1} "
            "only a few, as in a table of modules; it was read as edges"
        )
