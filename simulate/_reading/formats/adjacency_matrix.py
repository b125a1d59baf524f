"""Matrices as delimited text, with or without labels. Entry (i, j) is an edge from row i to column j."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....model import InputError
from ..convert import from_matrix
from ..names import two_sided
from ..raw import RawGraph, Request
from ..tables.headers import MOST_TITLES, recurs
from ..tables.headings import is_heading, plain_heading
from ..tables.numbers import counts_rows, is_missing, is_number, is_word, value_of
from ..tables.table import Table

_NO_ENTRY = ("", "-", ".")  # as people leave a cell without an edge
_WIDEST_EDGES = 4  # a square table with more columns is seldom that many edges
_SPARSE = 0.25  # a share of zeros that names of nodes do not reach
_LEAST_FILLED = 1 / 8  # of a matrix's cells, counting each row up to its last entry
_REMEDY = "--format adjacency-matrix or --format edge-list says which"


class _Layout(NamedTuple):
    """One way to see a table as a matrix."""

    rows: Table  # of the entries
    columns: range  # of the entries
    top: list[str] | None  # the columns' labels
    left: list[str] | None  # the rows' labels


def fits(table: Table, request: Request) -> bool:
    """Whether the table is a matrix. If it only may be one, the user has to say."""
    for layout in _square_layouts(table, request.header):
        entries = _entries(layout)
        if entries is None or (
            request.weight is not None and not is_heading(request.weight) and len(entries) <= _WIDEST_EDGES
        ):
            continue
        if _is_matrix(layout, entries):
            return True
    return False


def read(table: Table, request: Request) -> RawGraph:
    layouts = list(_square_layouts(table, request.header))
    if not layouts:
        raise InputError(
            f"{table.file} has {len(table):,} rows of up to {table.width:,} fields, and an adjacency matrix is "
            "square; --format incidence-matrix reads rows and columns as two kinds of node"
        )
    layout = next((layout for layout in layouts if _entries(layout) is not None), layouts[0])
    entries, notes = _checked_entries(layout, request)
    names = layout.left or layout.top
    if layout.top and layout.left and set(layout.top) == set(layout.left):
        place = {label: column for column, label in enumerate(layout.top)}
        entries = entries[:, [place[label] for label in layout.left]]
    elif layout.top and layout.left and counts_rows(layout.left) and not _labels_agree(layout):
        names = layout.top
    raw = from_matrix(entries)
    raw.names, raw.notes, lines = (
        names or _numbered(len(entries), 1),
        notes + raw.notes,
        layout.rows.rows.line[raw.a],
    )
    raw.other_names = {} if names else {"row, counted from 0": _numbered(len(entries), 0)}
    raw.reading = f"an adjacency matrix{' with labels' if names else ', nodes numbered from 1'}"
    raw.line_of_edge = lines.item
    return raw


def read_incidence(table: Table, request: Request) -> RawGraph:
    """Rows and columns are two kinds of node, such as plants and their pollinators."""
    rows = table.without_titles(_titles(table))
    first, later = rows.row(0), rows.take(slice(1, None))
    is_short = len(first) == rows.width - 1 and later.is_even
    has_top = (
        request.header
        if request.header is not None
        else is_short or not first[0] or any(map(is_word, first[1:]))
    )
    has_left = any(map(is_word, later.sampled(0))) or (has_top and (is_short or not first[0]))
    layout = _layout(rows, has_top, has_left)
    entries, notes = _checked_entries(layout, request)
    left, top = layout.left or _numbered(len(entries), 1), layout.top or _numbered(len(layout.columns), 1)
    if len(set(left)) < len(left) or len(set(top)) < len(layout.columns):
        raise InputError(f"{table.file}: each row and each column needs a label of its own")
    a, b = entries.nonzero()
    raw = RawGraph(left + top, a, b + len(left), edge_attributes={"weight": entries[a, b]}, notes=notes)
    raw.weighted_edges, raw.reading = int((entries[a, b] != 1).sum()), "an incidence matrix"
    raw.line_of_edge = layout.rows.rows.line[a].item
    return two_sided(raw, np.arange(len(left)), np.arange(len(left), len(raw.names)))


def _numbered(count: int, first: int) -> list[str]:
    return list(map(str, range(first, first + count)))


def _titles(table: Table) -> int:
    """The first rows that are words, and too short to be a matrix's."""
    is_title = [
        sum(map(bool, row)) < table.rows.filled[-1] - 1 and any(map(is_word, row))
        for row in table.sample[:MOST_TITLES]
    ]
    return [*is_title, False].index(False)


def _square_layouts(table: Table, header: bool | None) -> Iterator[_Layout]:
    """Each way to take titles and labels off the table that leaves a square."""
    if len(table) > table.width + MOST_TITLES or table.rows.width.mean() < _LEAST_FILLED * table.width:
        return
    for titles in range(min(MOST_TITLES, len(table))):
        rows = table.without_titles(titles)
        first, indent = rows.row(0), rows.columns[0] if rows.columns else 0
        width = rows.width - indent
        # In a square table, labels show by a corner that is no number, or by a first row that lacks one.
        lacks_corner = rows.rows.width[0] == rows.width - 1 and rows.take(slice(1, None)).is_even
        is_labelled = bool(header) or lacks_corner or (len(first) > indent and not _is_entry(first[indent]))
        sides = {0: (is_labelled, is_labelled), 1: (True, False), -1: (False, True)}.get(len(rows) - width)
        if (
            sides == (False, False)
            and len(first) > indent
            and not first[indent]
            and len(set(first)) == len(first) - indent
        ):
            sides = True, True
        if sides and header in (None, sides[0]) and len(rows) > sides[0] + bool(titles):
            layout = _layout(rows, *sides, indent)
            if all(
                labels is None or len(set(labels) - {""}) == len(layout.rows)
                for labels in (layout.top, layout.left)
            ):
                yield layout
        if not any(map(is_word, first)) or recurs(table, titles):
            return


def _layout(rows: Table, has_top: bool, has_left: bool, indent: int = 0) -> _Layout:
    body, columns = rows.take(slice(int(has_top), None)), range(indent + has_left, rows.width)
    top = rows.row(0)[-len(columns) :] if has_top else None
    return _Layout(body, columns, top, body.coded([indent]).texts().ravel().tolist() if has_left else None)


def _is_entry(text: str) -> bool:
    return text in _NO_ENTRY or is_missing(text) or not np.isnan(value_of(text))


def _entries(layout: _Layout) -> NDArray | None:
    """NaN where one is missing. None if some are not numbers."""
    if not all(_is_entry(text) for text in layout.rows.sample[0][layout.columns.start :]):
        return None
    texts, codes = layout.rows.coded(layout.columns)
    if not all(map(_is_entry, texts)):
        return None
    return np.array([0 if text in _NO_ENTRY else value_of(text) for text in [*texts, ""]], dtype=float)[codes]


def _checked_entries(layout: _Layout, request: Request) -> tuple[NDArray, list[str]]:
    """The entries, with none missing, and notes."""
    rows, notes = layout.rows, list(layout.rows.notes)
    if (entries := _entries(layout)) is None:
        cells = rows.coded(layout.columns)
        row, column = np.argwhere(~np.array([*map(_is_entry, cells.names), True])[cells.codes])[0]
        raise InputError(
            f"{rows.place(row)}: the entry {cells.names[cells.codes[row, column]]!r} is not a number"
        )
    if rows.dialect.separator == " " and not rows.is_even:  # blanks cannot show which cells are empty
        row = int(rows.rows.width.argmin())
        raise InputError(
            f"{rows.place(row)}: this row has {rows.rows.width[row]} fields, and others have {rows.width}"
        )
    missing = np.isnan(entries)
    entries[missing] = 0
    if entries.shape[0] == entries.shape[1]:
        np.fill_diagonal(missing, False)
    if missing.any():
        place = rows.place(int(missing.any(axis=1).argmax()))
        if request.weight is not None:
            raise InputError(f"{place}: a weight is missing; write 0 for no edge")
        notes.append(f"{place}: {missing.sum():,} entries are missing, and were taken for no edge")
    return entries, notes


def _labels_agree(layout: _Layout) -> bool:
    """R turns the heading "1" into "X1", and "a b" into "a.b"."""

    def plain(labels: list[str] | None) -> list[str]:
        return [re.sub(r"^[xv](?=\d)", "", plain_heading(label)) for label in labels or []]

    return set(layout.top or ()) == set(layout.left or ()) or plain(layout.top) == plain(layout.left)


def _is_matrix(layout: _Layout, entries: NDArray) -> bool:
    size, file, entries = len(entries), layout.rows.file, np.nan_to_num(entries)
    is_hollow, is_symmetric = not entries.diagonal().any(), bool((entries == entries.T).all())
    is_small = size <= _WIDEST_EDGES
    looks_like_one = (
        is_hollow
        or np.isin(entries, (0, 1)).all()
        or (entries == 0).mean() > 0.4
        or (is_symmetric and not is_small)
    )
    if layout.top and layout.left:
        if _labels_agree(layout):
            return looks_like_one or not is_small or not counts_rows(layout.left)
        if (
            looks_like_one
            and size > 2
            and not (counts_rows(layout.left) and is_hollow and not _could_be_edges(entries))
        ):
            raise InputError(
                f"{file} is a square table whose rows and columns have different labels; --format adjacency-matrix "
                "takes them for the same nodes in the same order, and --format incidence-matrix for two kinds of node"
            )
        return looks_like_one and size > 2
    if size < 3:
        return bool(layout.left) and is_hollow and size == 2 and all(map(is_word, layout.left or ()))
    could_be_edges = _could_be_edges(entries)
    if layout.left:
        return looks_like_one and not (is_small and not is_hollow and not np.isin(entries, (0, 1)).all())
    if (
        not layout.top
        and not is_small
        and counts_rows(layout.rows.row(0))
        and (entries[0] == entries[:, 0]).all()
    ):
        raise InputError(
            f"{file}: the first row and column count up, and could be labels; say so with --header or --no-header"
        )
    if (is_hollow and is_symmetric) or (
        not could_be_edges and (looks_like_one or (entries[:, :2] % 1).any())
    ):
        return True
    if looks_like_one or not is_small:
        raise InputError(
            f"{file} is a square table of numbers, which could be a matrix or {size} edges; {_REMEDY}"
        )
    return False


def _could_be_edges(entries: NDArray) -> bool:
    """Whether the first two columns are whole numbers without loops or repeated pairs."""
    ends = entries[:, :2]
    return (
        not (ends % 1).any()
        and (ends[:, 0] != ends[:, 1]).all()
        and len(np.unique(ends, axis=0)) == len(ends)
    )


def refuse_oblong(table: Table) -> None:
    """A table of numbers with many zeros in every column is a matrix, though not a square one."""
    lower = [
        [row[column] for column in table.columns] for row in table.sample[min(MOST_TITLES, len(table) // 2) :]
    ]
    every = [[row[column] for column in table.columns] for row in table.sample]
    if (
        len(table.columns) < 3
        or len(lower) < 2
        or not all(_is_entry(field) for row in lower for field in row[1:])
    ):
        return
    rows = [row for row in every if all(map(_is_entry, row[1:]))]
    is_zero = np.array([[is_number(field) and value_of(field) == 0 for field in row] for row in rows])
    heads = [row[0] for row in rows]
    has_labels = len(set(heads)) == len(heads) and len(table.columns) > 3
    loops = np.mean([row[0] == row[1] for row in rows])
    is_binary = all(value_of(field) in (0, 1) for row in lower for field in row[int(has_labels) :] if field)
    is_sparse = (
        is_zero[:, 1].mean() >= _SPARSE
        and is_zero[:, 2:].mean() >= _SPARSE
        and (has_labels or loops >= _SPARSE)
    )
    if is_sparse or (is_binary and (len(rows) > 2 or has_labels)):
        raise InputError(
            f"{table.file} looks like a matrix, but with {len(table):,} rows of up to {len(table.columns):,} fields it is not "
            "square; --format incidence-matrix reads rows and columns as two kinds of node, and --format "
            "edge-list reads the first two columns as edges"
        )
