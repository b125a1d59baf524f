"""A pandas data frame as a table of edges, or as an adjacency matrix."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....model import InputError
from ..convert import orient
from ..doubts.cells import refuse_cells
from ..raw import Column, RawGraph, Request
from . import frame_matrix
from .codes import EMPTY, Coded
from .ends import ALIKE, Ends, edge_types, ends_by_heading, find_ends
from .frame_matrix import holds_numbers
from .headings import column_headed, column_names, find_column, is_heading, plain_heading

_SAMPLED_ROWS = 500
_ROW_KEY = re.compile(r"(edge|row)?(id|index|key)?|level\d+")  # the plain heading of an index without nodes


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

    def place(self, row: int) -> str:
        return f"row {self.frame.index[[row]].tolist()[0]!r} of {self.file}"

    def place_of(self, column: Column) -> Column:
        """A frame's labels may be numbers, and those come before the count from 1."""
        labels = list(self.frame.columns)
        return labels.index(column) + 1 if column in labels else column


def is_frame(table: Any) -> bool:
    return hasattr(table, "iloc") and hasattr(table, "columns")


def as_frame(graph: Any) -> Any | None:
    """The data frame that a graph is, or amounts to: a record array, or a series with nodes in its index."""
    if is_frame(graph):
        return graph
    if getattr(getattr(graph, "dtype", None), "names", None) and graph.ndim == 1:
        import pandas

        return pandas.DataFrame(graph)
    if not hasattr(graph, "iloc") or not _levels(graph) or isinstance(next(iter(graph), None), tuple | list):
        return None
    return graph.to_frame("weight" if graph.name is None else graph.name)


def read(frame: Any, request: Request) -> RawGraph:
    if (matrix := frame_matrix.as_matrix(frame)) is not None:
        raw = frame_matrix.read(matrix)
        orient(raw, request.columns, Frame.file)
        return raw
    if request.columns is None:
        frame_matrix.refuse_two_modes(frame)
    return _edges(Frame(_with_index(frame) if _needs_index(frame, request) else frame), request)


def _levels(frame: Any) -> list[int]:
    """Those of the index that are more than row numbers or copies of columns."""
    names, columns = frame.index.names, list(getattr(frame, "columns", ()))
    return [level for level, name in enumerate(names) if (name not in columns if name else len(names) > 1)]


def _with_index(frame: Any) -> Any:
    """With those levels as its first columns."""
    whole = frame.set_axis(frame.columns.to_flat_index(), axis=1)
    for column, level in enumerate(_levels(frame)):
        values = frame.index.get_level_values(level)
        whole.insert(column, values.name or f"level {level}", values, allow_duplicates=True)
    return whole


def _needs_index(frame: Any, request: Request) -> bool:
    """Whether the index holds nodes, or a column that the user names."""
    if not (depth := len(_levels(frame))):
        return False
    whole = Frame(_with_index(frame))
    asked = [column for column in (*(request.columns or ()), request.weight) if is_heading(column or 1)]
    places = [column_headed(whole.headings, str(column)) for column in asked]
    if any(place is not None and place < depth for place in places):
        return True
    if all(map(is_heading, request.columns or [1])) or ends_by_heading(whole.headings[depth:]):
        return False
    values = [column for column in whole.columns[depth:] if column not in places]
    if len(values) < 2 or ends_by_heading(whole.headings):
        return True
    return _index_fits_better(whole, depth, (values[0], values[1]))


def _index_fits_better(whole: Frame, depth: int, values: tuple[int, int]) -> bool:
    """The ends of edges share their names. Here the first `depth` columns come from the index."""

    def overlap(columns: tuple[int, int]) -> float:
        return Ends(columns, whole.coded(columns)).overlap

    index = whole.frame.index
    levels = [level for level in range(depth) if _may_be_nodes(whole.headings[level])]
    pairs = [*combinations(levels, 2), *product(levels, values)]
    in_index, in_values = max(map(overlap, pairs), default=0), overlap(values)
    is_grouped = len(levels) > 1 and index.is_unique and holds_numbers(whole.frame.iloc[:, depth:])
    if in_index > in_values or not is_grouped:
        return in_index > in_values
    if in_values < ALIKE or (in_index >= ALIKE and not holds_numbers(whole.frame.iloc[:, levels])):
        return True
    ends, others = ([whole.headings[column] for column in pair] for pair in (levels[-2:], values))
    raise InputError(
        f"the data frame's edges could be in its index or in its columns; say which with columns={ends} "
        f"or columns={others}"
    )


def _may_be_nodes(heading: str) -> bool:
    return not _ROW_KEY.fullmatch(plain_heading(heading))


def _edges(table: Frame, request: Request) -> RawGraph:
    if table.width < 2:
        raise InputError("a data frame of edges needs two columns of nodes")
    if request.columns is None and not ends_by_heading(table.headings):
        refuse_cells(table)
    weight = None if request.weight is None else find_column(table, table.place_of(request.weight), "weight")
    named = request.columns and (table.place_of(request.columns[0]), table.place_of(request.columns[1]))
    columns, (names, codes) = find_ends(table, named, weight)
    if weight is not None and weight in columns:
        raise InputError(
            f"{table.file}: column {column_names(table, [weight])} cannot hold both nodes and weights; "
            "name another for the weight"
        )
    if (lacking := np.flatnonzero((codes == EMPTY).any(axis=1))).size:
        raise InputError(f"{table.place(lacking[0])} lacks one of its two nodes")
    if all(isinstance(name, int | np.integer) for name in names):
        names, codes = sorted(names), np.argsort(np.argsort(names))[codes]
    raw = RawGraph(
        names,
        *codes.T,
        directed=edge_types(table),
        weighted_edges=len(table) * (table.width > 2),
        reading=f"a data frame as an edge list, columns {column_names(table, columns)}",
        row_of_edge=table.place,
    )
    if weight is not None:
        raw.edge_attributes = {str(request.weight): _weights(table.frame.iloc[:, weight])}
        raw.reading += f", weights in {column_names(table, [weight])}"
    return raw


def _weights(column: Any) -> NDArray | list[Any]:
    numbers = column.to_numpy()
    return numbers if numbers.dtype.kind in "iuf" else column.to_numpy(dtype=object, na_value=None).tolist()
