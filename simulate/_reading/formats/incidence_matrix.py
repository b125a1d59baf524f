"""Incidence matrices, whose rows and columns are two kinds of node, such as plants and their pollinators."""

import numpy as np

from ....model import InputError
from ..names import two_sided
from ..raw import RawGraph, Request
from ..tables.grid import count_titles, grid_of, has_corner, is_entry, numbered
from ..tables.headers import lower_rows
from ..tables.numbers import is_word, value_of
from ..tables.table import Table

_SPARSE = 0.25  # a share of zeros or loops that the columns of an edge list do not reach


def read(table: Table, request: Request) -> RawGraph:
    rows = table.without_titles(count_titles(table))
    has_top = request.header
    if has_top is None:
        has_top = has_corner(rows) or any(map(is_word, rows.row(0)[1:]))
    if len(rows) <= has_top or rows.width < 2:
        raise InputError(f"{table.file} has too few rows or columns for an incidence matrix")
    has_left = any(is_word(row[0]) for row in rows.sample[has_top:]) or (has_top and has_corner(rows))
    grid = grid_of(rows, has_top, has_left).without_totals()
    entries, notes = grid.checked_entries(request.weight is not None)
    left, top = grid.left or numbered(len(entries), 1), grid.top or numbered(len(grid.columns), 1)
    if len(set(left)) < len(left) or len(set(top)) < len(grid.columns):
        raise InputError(f"{table.file}: each row and each column needs a label of its own")
    row, column = entries.nonzero()
    raw = RawGraph(
        left + top,
        row,
        column + len(left),
        edge_attributes={"weight": entries[row, column]},
        weighted_edges=int((entries[row, column] != 1).sum()),
        reading="an incidence matrix",
        notes=notes,
        line_of_edge=grid.rows.rows.line[row].item,
    )
    return two_sided(raw, np.arange(len(left)), np.arange(len(left), len(raw.names)))


def refuse_if_fits(table: Table) -> None:
    """A table of 0 and 1, or with many zeros in every column, is a matrix, though not a square one."""
    columns = table.columns
    if len(table) == len(columns):
        return
    if len(columns) < 3 or not all(
        is_entry(row[column]) for row in lower_rows(table) for column in columns[1:]
    ):
        return
    rows = [[row[column] for column in columns] for row in table.sample]
    rows = [row for row in rows if all(map(is_entry, row[1:]))]
    values = np.array([list(map(value_of, row)) for row in rows])
    has_labels = len({row[0] for row in rows}) == len(rows) > 1 and len(columns) > 3
    has_loops = (values[:, 0] == values[:, 1]).mean() >= _SPARSE
    has_zeros = min((values[:, 1] == 0).mean(), (values[:, 2:] == 0).mean()) >= _SPARSE
    is_binary = np.isin(values[:, int(has_labels) :], (0, 1)).all()
    if (has_zeros and (has_labels or has_loops)) or (is_binary and (has_labels or len(rows) > 2)):
        raise InputError(
            f"{table.file} looks like a matrix, but with {len(table):,} rows of up to {len(columns):,} "
            "fields it is not square; --format incidence-matrix reads rows and columns as two kinds of "
            "node, and --format edge-list reads the first two columns as edges"
        )
