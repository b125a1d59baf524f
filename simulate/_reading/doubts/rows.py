"""Rows whose fields are not one edge's ends and its data."""

import re
from itertools import pairwise

import numpy as np

from ....model import InputError
from ..tables.ends import ends_by_heading
from ..tables.numbers import is_dict, is_number, is_word
from ..tables.table import Table
from .advice import AS_EDGES, AS_LISTS, QUOTES, SEVERAL
from .cells import refuse_cells

_MOST_COMMENTS = 20  # that are examined


def refuse_other_layouts(rows: Table, is_weighted: bool) -> None:
    if not len(rows):
        return
    for layout, fits in (
        ("NetworkX's multiline adjacency list", _is_multiline),
        ("in the LGL format", _is_lgl),
    ):
        if fits(rows):
            raise InputError(
                f"{rows.file} seems to be {layout}, where a node has a line and each neighbour one below it; "
                f"that is not read, so write an edge list. {AS_EDGES}"
            )
    longest, is_headed = int(rows.rows.filled.argmax()), ends_by_heading(rows.headings) is not None
    if not is_headed and not is_weighted and _lists_nodes(rows):
        raise InputError(f"{rows.place(longest)}: the fields after the second name nodes too; {AS_LISTS}")
    if _has_split_name(rows, fields := rows.row(longest), is_weighted):
        held = "a space" if rows.dialect.separator == " " else repr(rows.dialect.separator)
        raise InputError(
            f"{rows.place(longest)}: {rows.shown(longest)} has {len(fields)} fields, "
            f"so a name seems to hold {held}; {QUOTES}"
        )
    if not is_headed:
        refuse_cells(rows)


def _is_multiline(rows: Table) -> bool:
    """Some rows end in a count of neighbours, and the others in an edge's data."""
    last_fields = [next(filter(None, reversed(row)), "") for row in rows.sample]
    return any(map(str.isdecimal, last_fields)) and any(map(is_dict, last_fields))


def _is_lgl(rows: Table) -> bool:
    """Each comment names a node, and each row a neighbour of it, perhaps with a weight."""
    comments = rows.comments.take(slice(_MOST_COMMENTS))
    if rows.width > 2 or not len(comments.line) or comments.line[0] > rows.rows.line[0]:
        return False
    matches = [re.fullmatch(r"# (\S+)", rows.line_at(start)) for start in comments.start]
    hubs = [match[1] for match in matches if match]
    are_nodes = any(is_number(hub) or rows.mentions(hub) for hub in hubs)
    has_weights = any(map(is_word, rows.sampled(0))) and all(map(is_number, rows.sampled(1)))
    return len(hubs) == len(matches) and (are_nodes or (has_weights and len(hubs) > 1))


def _has_split_name(rows: Table, longest: list[str], is_weighted: bool) -> bool:
    """Whether a row is longer than others, by more than a weight that they lack or a cell that is empty."""
    if len(longest) > 3 and is_dict(longest[-1]):
        return True
    shortest = rows.split(rows.text_of(int(rows.rows.width.argmin())))
    is_longer = len(longest) > (len(rows.headings) or max(2, len(shortest)))
    names_are_words = any(is_word(field) for column in rows.columns[:2] for field in rows.sampled(column))
    return is_longer and names_are_words and not (len(longest) == 3 and _are_weights(rows, is_weighted))


def _are_weights(rows: Table, is_weighted: bool) -> bool:
    """Whether the third fields are. A rare whole number may rather end a name, as in "Room 101"."""
    thirds = rows.sampled(2)
    is_rare = len(rows) > max(SEVERAL, 2 * len(thirds))
    may_end_names = rows.dialect.separator == " " and is_rare and all(map(str.isdecimal, thirds))
    return all(is_dict(field) or not is_word(field) for field in thirds) and (
        is_weighted or not may_end_names
    )


def _lists_nodes(rows: Table) -> bool:
    """Whether the further fields are nodes too, in rows that are not such that they could be weights."""
    if len(rows.columns) < 3 or len(rows) < 3:
        return False
    lists = [fields for row in rows.sample if len(fields := list(filter(None, row))) > 1]
    further = [field for fields in lists for field in fields[2:]]
    lengths = int(np.count_nonzero(np.bincount(rows.rows.filled)[2:]))
    heads_differ = len({fields[0] for fields in lists}) == len(lists)
    are_words = all(is_word(field) for fields in lists for field in fields)
    if lengths == 1:
        is_simple = heads_differ and len(rows) >= SEVERAL and all(len(set(row)) == len(row) for row in lists)
        return is_simple and (_are_mostly_nodes(further, rows) if are_words else _is_regular(lists, rows))
    has_optional_weights = lengths == 2 and not heads_differ and all(map(is_number, further))
    if has_optional_weights or (rows.headings and not are_words):
        return False
    are_numbers = all(field.isdecimal() for fields in lists for field in fields)
    return (lengths > 2 and heads_differ and are_numbers) or _are_mostly_nodes(further, rows)


def _are_mostly_nodes(fields: list[str], rows: Table) -> bool:
    nodes = set(rows.coded(rows.columns[:2]).names)
    return 2 * sum(field in nodes for field in fields) >= len(fields) > 0


def _is_regular(lists: list[list[str]], rows: Table) -> bool:
    """Whether each number has a row of its own. So it may in a ring with weights, but those repeat."""
    is_ring = all(row[1] == below[0] for row, below in pairwise(lists))
    if is_ring and len({row[-1] for row in lists}) < len(lists):
        return False
    return {field for row in lists for field in row} <= set(rows.coded(rows.columns[:1]).names)
