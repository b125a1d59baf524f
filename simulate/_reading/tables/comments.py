"""Lines that start with # or %: comments as a rule, but rows where names such as hashtags start so."""

import re
from collections.abc import Container, Iterator

from ....model import InputError
from .table import Table

_MOST_DOUBTFUL = 20  # comments that are examined for being rows
_MARKED_NAME = re.compile(r"[#%]\w")


def settle_comments(table: Table, known_nodes: Container[str]) -> Table:
    """With those lines as rows if the names show that they are, and a note on any that only may be."""
    _refuse_bare_marks(table)
    if _has_marked_names(table, known_nodes):
        rule = "names start with # or %, so only such a mark before a space starts a comment"
        return table.in_dialect(has_marked_names=True).noting(f"{table.file}: {rule}")
    return table.noting(*_comments_like_rows(table))


def _refuse_bare_marks(table: Table) -> None:
    """A node that is called "%" starts a row that nothing tells from a comment."""
    for mark in {field for row in table.sample[1:] for field in row[:2]} & {"#", "%"}:
        for start, line in zip(table.comments.start.tolist(), table.comments.line.tolist()):
            if table.split(table.line_at(start))[:1] == [mark] and table.line_at(start).strip() != mark:
                raise InputError(
                    f"{table.file}, line {line} could be a comment, or a row of the node {mark!r}; put that name in quotes"
                )


def _doubtful_comments(table: Table) -> Iterator[tuple[int, list[str]]]:
    """The line and the fields of each comment that could be a row whose first name starts with the mark."""
    for start, line in zip(table.comments.start.tolist(), table.comments.line.tolist()):
        if _MARKED_NAME.match(comment := table.line_at(start).strip()):
            yield line, table.split(comment)


def _has_marked_names(table: Table, known_nodes: Container[str]) -> bool:
    doubtful = [fields for _, (_, fields) in zip(range(_MOST_DOUBTFUL), _doubtful_comments(table))]
    if not doubtful or any(fields[0] in known_nodes for fields in doubtful):
        return bool(doubtful)
    second_fields = [fields[1] for fields in doubtful + table.sample if len(fields) > 1]
    has_no_other_rows = len(table) == 0 or (len(table) == 1 and table.rows.line[0] < table.comments.line[0])
    return (
        (has_no_other_rows and len(doubtful) > len(table) and all(len(fields) > 1 for fields in doubtful))
        or any(map(_MARKED_NAME.match, second_fields))
        or any(table.mentions(fields[0]) for fields in doubtful)
    )


def _comments_like_rows(table: Table) -> list[str]:
    widths = range(int(table.rows.width.min(initial=table.width)), table.width + 1)
    lines = [line for line, fields in _doubtful_comments(table) if len(fields) in widths]
    if not lines:
        return []
    more = f" and {len(lines) - 1:,} more" if lines[1:] else ""
    rule = "lines that start with # or % are comments; put such a name in quotes"
    return [f"{table.file}, line {lines[0]}{more}: {rule}"]
