"""A pandas data frame as a table of edges, or as an adjacency matrix."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....model import InputError
from ..convert import from_matrix, orient
from ..raw import Column, RawGraph, Request
from .codes import EMPTY, Coded
from .ends import find_ends
from .headings import column_names, find_column

_SAMPLED_ROWS = 500


@dataclass(frozen=True)
class Frame:
    """What `find_ends` asks of a table. Nodes stay the objects that they are."""

    frame: Any
    file = "the data frame"

    def __len__(self) -> int:
        return len(self.frame)

    @property
    def headings(self) -> list[str]:
        return list(map(str, self.frame.columns))

    @property
    def width(self) -> int:
        return self.frame.shape[1]

    @property
    def columns(self) -> list[int]:
        return list(range(self.width))

    def sampled(self, column: int) -> list[str]:
        rows = np.linspace(0, len(self) - 1, min(_SAMPLED_ROWS, len(self))).astype(np.int64)
        return list(map(str, self.frame.iloc[rows, column].dropna()))

    def coded(self, columns: Sequence[int]) -> Coded:
        import pandas

        codes, names = pandas.factorize(self.frame.iloc[:, list(columns)].to_numpy(dtype=object).ravel())
        return Coded(names.tolist(), codes.reshape(len(self), len(columns)))

    def place_of(self, column: Column) -> Column:
        """A frame's labels may be numbers, and those come before the count from 1."""
        labels = list(self.frame.columns)
        return labels.index(column) + 1 if column in labels else column


def read(frame: Any, request: Request) -> RawGraph:
    return _matrix(frame, request) if _is_matrix(frame, request) else _edges(Frame(frame), request)


def _is_matrix(frame: Any, request: Request) -> bool:
    """Its rows have the labels of its columns. Two or three plain numbers may only happen to."""
    if len(frame) != frame.shape[1] or set(frame.index) != set(frame.columns):
        return False
    is_numbered = list(frame.columns) == list(range(len(frame)))
    if not is_numbered or len(frame) > 3:
        return True
    entries = frame.to_numpy()
    return len(frame) == 3 and entries.dtype != object and not entries.diagonal().any()


def _matrix(frame: Any, request: Request) -> RawGraph:
    try:
        entries = frame[list(frame.index)].to_numpy(dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            "the data frame is labelled like an adjacency matrix, but holds more than numbers"
        ) from None
    raw = from_matrix(entries)
    raw.names, raw.reading = frame.index.tolist(), "a data frame as an adjacency matrix"
    orient(raw, request.columns, Frame.file)
    return raw


def _edges(table: Frame, request: Request) -> RawGraph:
    if table.width < 2:
        raise InputError("a data frame of edges needs two columns of nodes")
    weight = None if request.weight is None else find_column(table, table.place_of(request.weight), "weight")
    named = request.columns and (table.place_of(request.columns[0]), table.place_of(request.columns[1]))
    columns, (names, codes) = find_ends(table, named, weight)
    if (lacking := np.flatnonzero((codes == EMPTY).any(axis=1))).size:
        raise InputError(
            f"row {table.frame.index[lacking[0]]!r} of the data frame lacks one of its two nodes"
        )
    if all(isinstance(name, int | np.integer) for name in names):
        names, codes = sorted(names), np.argsort(np.argsort(names))[codes]
    reading = f"a data frame as an edge list, columns {column_names(table, columns)}"
    raw = RawGraph(names, *codes.T, weighted_edges=len(table) * (table.width > 2), reading=reading)
    if weight is not None:
        values = table.frame.iloc[:, weight]
        is_plain = isinstance(values.dtype, np.dtype) and values.dtype.kind in "iuf"
        weights = values.to_numpy() if is_plain else values.to_numpy(dtype=object, na_value=None).tolist()
        raw.edge_attributes = {str(request.weight): weights}
        raw.reading += f", weights in {column_names(table, [weight])}"
    return raw
