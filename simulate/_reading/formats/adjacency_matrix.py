"""Adjacency matrices as delimited text. Entry (i, j) is an edge from row i to column j."""

import re
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ....model import InputError
from ..convert import from_matrix
from ..raw import RawGraph, Request
from ..tables.grid import Grid, grid_of, labelled_grid, numbered, square_grids
from ..tables.headings import is_heading, plain_heading
from ..tables.numbers import counts_rows, is_word
from ..tables.table import Table

WIDEST_EDGES = 4  # a square table with more columns is seldom that many edges
_SPARSE = 0.4  # a share of zeros that names of nodes and their weights do not reach


class _Signs(NamedTuple):
    """What a square of numbers shows of itself."""

    is_small: bool
    is_hollow: bool  # its diagonal is zero
    is_symmetric: bool
    is_binary: bool
    is_sparse: bool
    has_whole_ends: bool  # in its first two columns
    has_simple_ends: bool  # those are whole, with no loop and no repeated pair

    @classmethod
    def of(cls, entries: NDArray) -> Self:
        entries = np.nan_to_num(entries)
        ends = entries[:, :2]
        are_whole = not (ends % 1).any()
        are_simple = (ends[:, 0] != ends[:, -1]).all() and len(np.unique(ends, axis=0)) == len(ends)
        return cls(
            is_small=len(entries) <= WIDEST_EDGES,
            is_hollow=not entries.diagonal().any(),
            is_symmetric=bool((entries == entries.T).all()),
            is_binary=bool(np.isin(entries, (0, 1)).all()),
            is_sparse=bool((entries == 0).mean() > _SPARSE),
            has_whole_ends=are_whole,
            has_simple_ends=are_whole and bool(are_simple),
        )

    @property
    def is_like_matrix(self) -> bool:
        return self.is_hollow or self.is_binary or self.is_sparse or (self.is_symmetric and not self.is_small)


def fits(table: Table, request: Request) -> bool:
    """Whether the table is a matrix. If it only may be one, the user has to say."""
    weight = request.weight
    for grid in square_grids(table, request.header):
        if (entries := grid.entries()) is None or not entries.any():
            continue
        signs = _Signs.of(entries)
        if weight is not None and is_heading(weight) and not grid.top and not grid.left and len(entries) > 3:
            return True  # as edges, it would have no column of that name
        if not (weight is not None and not is_heading(weight) and signs.is_small) and _is_matrix(grid, signs):
            return True
    crosstab = _crosstab(table, request)
    return (
        crosstab is not None
        and any(map(is_word, crosstab.left or ()))
        and crosstab.entries() is not None
        and bool(crosstab.rows.rows.filled.max() > 1)
    )


def read(table: Table, request: Request) -> RawGraph:
    squares = list(square_grids(table, request.header))
    if not squares and len(table) == table.width:  # so that the error names a word among its numbers
        squares = [grid_of(table, has_top=False, has_left=False)]
    agreeing = [grid for grid in squares if grid.top and grid.left and _labels_agree(grid.top, grid.left)]
    if not (grids := agreeing or list(filter(None, [_crosstab(table, request)])) or squares):
        raise InputError(
            f"{table.file} has {len(table):,} rows of up to {table.width:,} fields, and an adjacency matrix "
            "is square; --format incidence-matrix reads rows and columns as two kinds of node"
        )
    grid = next((grid for grid in grids[:-1] if grid.entries() is not None), grids[-1]).without_totals()
    entries, notes = grid.checked_entries(request.weight is not None)
    labels, entries = _aligned(grid, entries)
    raw = from_matrix(entries)
    raw.notes, raw.line_of_edge = notes + raw.notes, grid.rows.rows.line[raw.a].item
    if labels:
        raw.names, raw.reading = labels, "an adjacency matrix with labels"
    else:
        raw.names, raw.reading = numbered(len(entries), 1), "an adjacency matrix, nodes numbered from 1"
        raw.other_names = {"row, counted from 0": numbered(len(entries), 0)}
    return raw


def _crosstab(table: Table, request: Request) -> Grid | None:
    """A matrix that lacks the rows and columns of some nodes, since they would be empty."""
    grid = labelled_grid(table) if request.header is not False and len(table) <= 4 * table.width else None
    return grid if grid and _share_labels(grid.top or [], grid.left or []) else None


def _share_labels(top: list[str], left: list[str]) -> bool:
    return 2 * len(set(top) & set(left)) >= min(len(top), len(left))


def _aligned(grid: Grid, entries: NDArray) -> tuple[list[str] | None, NDArray]:
    """The nodes' names, and the entries with their rows and columns in that order."""
    top, left = grid.top, grid.left
    if not top or not left:
        return top or left, entries
    are_respelt = set(top) != set(left) and _labels_agree(top, left)
    if are_respelt or not _share_labels(top, left):
        return top if counts_rows(left) and not are_respelt else left, entries  # a row index names no nodes
    place = {label: v for v, label in enumerate(dict.fromkeys(left + top))}
    square = np.zeros((len(place), len(place)))
    square[: len(left), [place[label] for label in top]] = entries
    return list(place), square


def _labels_agree(top: list[str], left: list[str]) -> bool:
    """R turns the heading "1" into "X1", and "a b" into "a.b"."""

    def plain(labels: list[str]) -> list[str]:
        return [re.sub(r"^[xv](?=\d)", "", plain_heading(label)) for label in labels]

    return set(top) == set(left) or plain(top) == plain(left)


def _is_matrix(grid: Grid, signs: _Signs) -> bool:
    if grid.top and grid.left:
        return _is_labelled_matrix(grid.top, grid.left, signs, grid.rows.file)
    if len(grid.rows) < 3:  # two columns are edges, unless they follow names
        return signs.is_hollow and len(grid.rows) == 2 and all(map(is_word, grid.left or ["0"]))
    if grid.left:
        return signs.is_hollow or signs.is_binary or (signs.is_like_matrix and not signs.is_small)
    return _is_bare_matrix(grid, signs)


def _is_labelled_matrix(top: list[str], left: list[str], signs: _Signs, file: str) -> bool:
    """With pandas' row index and its headings 0, 1, 2, a few edges look the same."""
    if _labels_agree(top, left):
        return signs.is_like_matrix or not signs.is_small or not counts_rows(left)
    if _share_labels(top, left) and any(map(is_word, left)):
        return True
    if len(left) < 3 or not signs.is_like_matrix:
        return False
    if counts_rows(left) and signs.is_hollow and not signs.has_simple_ends:
        return True
    raise InputError(
        f"{file} is a square table whose rows and columns have different labels; --format adjacency-matrix "
        "takes them for the same nodes in the same order, and --format incidence-matrix for two kinds of node"
    )


def _is_bare_matrix(grid: Grid, signs: _Signs) -> bool:
    rows, first_row = grid.rows, grid.rows.row(0)
    if not grid.top and not signs.is_small and counts_rows(first_row) and first_row == rows.sampled(0):
        raise InputError(
            f"{rows.file}: the first row and column count up, and could be labels; "
            "say which with --header or --no-header"
        )
    if (signs.is_hollow and signs.is_symmetric) or not signs.has_whole_ends:
        return True
    if signs.is_like_matrix and not signs.has_simple_ends:
        return True
    if signs.is_like_matrix or not signs.is_small:
        raise InputError(
            f"{rows.file} is a square table of numbers, which could be a matrix or {len(rows)} edges; "
            "--format adjacency-matrix or --format edge-list says which"
        )
    return False
