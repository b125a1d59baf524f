"""A table of text as a grid of numbers, with or without labels above it and on its left."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....model import InputError
from .headers import MOST_TITLES, recurs
from .numbers import is_missing, is_word, value_of
from .table import Table

_NO_ENTRY = ("", "-", ".")  # as people leave a cell without an edge
_TOTALS = ("total", "sum", "all", "grand total")
_LEAST_FILLED = 1 / 8  # of a square's cells, counting each row up to its last entry


class Grid(NamedTuple):
    rows: Table  # of the entries
    columns: range  # of the entries
    top: list[str] | None  # the columns' labels
    left: list[str] | None  # the rows' labels

    @property
    def has_distinct_labels(self) -> bool:
        sides = ((self.top, len(self.columns)), (self.left, len(self.rows)))
        return all(labels is None or len(set(labels) - {""}) == count for labels, count in sides)

    def without_totals(self) -> "Grid":
        """Without a last row and column of sums, as a spreadsheet or a crosstab adds them."""
        if not (self.top and self.left and self.top[-1].lower() == self.left[-1].lower() in _TOTALS):
            return self
        entries = self.entries()
        if entries is None or not np.allclose(np.nansum(entries[:-1, :-1], axis=0), entries[-1, :-1]):
            return self
        note = (
            f"{self.rows.place(len(self.rows) - 1)}: skipped the row and the column {self.left[-1]!r} as sums"
        )
        return Grid(self.rows.take(slice(-1)).noting(note), self.columns[:-1], self.top[:-1], self.left[:-1])

    def entries(self) -> NDArray | None:
        """NaN where one is missing. None if some are not numbers."""
        if not all(map(is_entry, self.rows.sample[0][self.columns.start : self.columns.stop])):
            return None
        texts, codes = self.rows.coded(self.columns)
        if not all(map(is_entry, texts)):
            return None
        return np.array([0 if text in _NO_ENTRY else value_of(text) for text in [*texts, ""]], dtype=float)[
            codes
        ]

    def checked_entries(self, is_weighted: bool) -> tuple[NDArray, list[str]]:
        """The entries, with none missing, and notes."""
        rows, entries = self.rows, self.entries()
        if entries is None:
            cells = rows.coded(self.columns).texts()
            row, text = next(
                (row, text) for row, texts in enumerate(cells) for text in texts if not is_entry(text)
            )
            raise InputError(f"{rows.place(row)}: the entry {text!r} is not a number")
        if rows.dialect.separator == " " and not rows.is_even:  # blanks cannot show which cells are empty
            row = int(rows.rows.width.argmin())
            raise InputError(
                f"{rows.place(row)}: this row has {rows.rows.width[row]} fields, and others {rows.width}"
            )
        missing = np.isnan(entries)
        entries[missing] = 0
        if len(rows) == len(self.columns):
            np.fill_diagonal(missing, False)
        if not missing.any():
            return entries, list(rows.notes)
        place = rows.place(int(missing.any(axis=1).argmax()))
        if is_weighted:
            raise InputError(f"{place}: a weight is missing; write 0 for no edge")
        return entries, [
            *rows.notes,
            f"{place}: {missing.sum():,} entries are missing, and were taken for no edge",
        ]


def is_entry(text: str) -> bool:
    return text in _NO_ENTRY or is_missing(text) or not np.isnan(value_of(text))


def numbered(count: int, first: int) -> list[str]:
    return list(map(str, range(first, first + count)))


def grid_of(rows: Table, has_top: bool, has_left: bool) -> Grid:
    indent = _indent(rows)
    body, columns = rows.take(slice(int(has_top), None)), range(indent + has_left, rows.width)
    top = rows.row(0)[-len(columns) :] if has_top else None
    return Grid(body, columns, top, body.coded([indent]).texts().ravel().tolist() if has_left else None)


def has_corner(rows: Table) -> bool:
    """Whether labels show on both sides: by a corner that is empty, or by a first row that lacks one."""
    labels = rows.row(0)[_indent(rows) :]
    lacks_one = rows.rows.width[0] == rows.width - 1 and rows.take(slice(1, None)).is_even
    return bool(lacks_one) or (labels[:1] == [""] and len(set(labels)) == len(labels))


def labelled_grid(table: Table) -> Grid | None:
    """The table below any titles, if it has distinct labels on both sides, however many."""
    rows = table.without_titles(count_titles(table))
    if len(rows) < 2 or rows.width < 3 or not (has_corner(rows) or is_word(rows.row(0)[_indent(rows)])):
        return None
    if len(set(rows.sampled(_indent(rows)))) < len(rows.sampled(_indent(rows))):
        return None
    return grid if (grid := grid_of(rows, True, True)).has_distinct_labels else None


def square_grids(table: Table, header: bool | None) -> Iterator[Grid]:
    """Each way to take titles and distinct labels off the table that leaves a square."""
    if len(table) > table.width + MOST_TITLES or table.rows.width.mean() < _LEAST_FILLED * table.width:
        return
    for titles in range(count_titles(table) + 1):
        rows = table.without_titles(titles)
        has_both = (
            bool(header) or has_corner(rows) or not all(map(is_entry, rows.row(0)[_indent(rows) :][:1]))
        )
        spare_rows = len(rows) - (rows.width - _indent(rows))
        sides = {0: (has_both, has_both), 1: (True, False), -1: (False, True)}.get(spare_rows)
        if (
            sides
            and header in (None, sides[0])
            and len(rows) > sides[0]
            and (grid := grid_of(rows, *sides)).has_distinct_labels
        ):
            yield grid


def count_titles(table: Table) -> int:
    """The first rows that cannot be a matrix's: its size alone, or words that are too few or too many."""
    titles, width = 0, table.rows.width[len(table) // 2 :].max()
    while titles < min(MOST_TITLES, len(table) - 2):
        fields = list(filter(None, table.sample[titles]))
        is_size = width > 2 and fields == [str(len(table) - titles - 1)]
        is_text = 2 * sum(map(is_word, fields)) > len(fields) and not recurs(table, titles)
        if not is_size and not (is_text and len(fields) not in (width, width - 1)):
            break
        titles += 1
    return titles


def _indent(rows: Table) -> int:
    """The empty columns on the left."""
    return min(rows.columns, default=0)
