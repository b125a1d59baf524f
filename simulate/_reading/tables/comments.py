"""Lines that start with # or %: comments as a rule, but rows where names such as hashtags start so."""

import re
from collections.abc import Container
from itertools import islice
from typing import NamedTuple

from ....model import InputError
from .numbers import is_word
from .table import Table

_MOST_EXAMINED = 20  # of the doubtful comments, since each takes a search of the whole text
_MARKS = ("#", "%")
_MARKED_NAME = re.compile(r"[#%]\w")


class _Comment(NamedTuple):
    line: int
    fields: list[str]


def settle_comments(table: Table, known_nodes: Container[str]) -> Table:
    """With those lines as rows if the names show that they are, and a note on any that only may be."""
    lines = zip(table.comments.line.tolist(), table.comments.start.tolist())
    comments = [_Comment(line, table.split(table.line_at(start))) for line, start in lines]
    marked = [comment for comment in comments if _MARKED_NAME.match(comment.fields[0])]
    if marked and _are_names(marked[:_MOST_EXAMINED], table, known_nodes):
        rule = "names start with # or %, so only such a mark before a space starts a comment"
        return settle_comments(table.in_dialect(has_marked_names=True).noting(f"{table.file}: {rule}"), ())
    like_rows = (comment for comment in comments if _has_length_of_row(comment, table))
    for comment in islice(like_rows, _MOST_EXAMINED):
        if _may_be_row(comment, table):
            raise InputError(
                f"{table.file}, line {comment.line} could be a comment, "
                f"or a row of the node {comment.fields[0]!r}; "
                "put such a name in quotes, or delete the comment"
            )
    if not (doubtful := [comment.line for comment in marked if _has_length_of_row(comment, table)]):
        return table
    more = f" and {len(doubtful) - 1:,} more" if doubtful[1:] else ""
    rule = "lines that start with # or % are comments; put such a name in quotes"
    return table.noting(f"{table.file}, line {doubtful[0]}{more}: {rule}")


def _are_names(marked: list[_Comment], table: Table, known_nodes: Container[str]) -> bool:
    """Whether such names are found elsewhere too, or else there would be no data."""
    rows = [comment.fields for comment in marked]
    has_only_header = len(table) == 1 and table.rows.line[0] < marked[0].line and len(marked) > 1
    return (
        ((not len(table) or has_only_header) and all(len(fields) > 1 for fields in rows))
        or any(_MARKED_NAME.match(fields[1]) for fields in rows + table.sample if len(fields) > 1)
        or any(fields[0] in known_nodes or table.mentions(fields[0]) for fields in rows)
    )


def _has_length_of_row(comment: _Comment, table: Table) -> bool:
    return len(comment.fields) == table.width or (len(comment.fields) > 1 and not table.is_even)


def _may_be_row(comment: _Comment, table: Table) -> bool:
    """Whether it would join a name with a mark to a node. An edge that was struck out joins two nodes."""
    first, second, *_ = [*comment.fields, ""]
    if first in _MARKS:
        is_a_node = any(first in row[:2] for row in table.sample)
        is_separated = bool(second) and table.dialect.separator != " "  # where a comment would have a space
        return is_a_node or (
            is_separated and (table.mentions(second) or bool((table.rows.line[:1] < comment.line).any()))
        )
    is_struck_out = not _MARKED_NAME.match(first) or table.mentions(first[1:])
    return not is_struck_out and is_word(second) and table.mentions(second)
