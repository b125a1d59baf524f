"""A pandas data frame whose row and column labels are nodes, as an adjacency matrix."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....model import InputError
from ..convert import from_matrix
from ..formats.adjacency_matrix import WIDEST_EDGES
from ..names import natural_order, whole_spelling
from ..raw import RawGraph
from .ends import ends_by_heading
from .numbers import counts_rows, is_number, is_word

_WIDEST_ROWS = 3  # columns: two nodes and a weight
_SAME_NUMBERS = 0.5  # of all labels: if fewer are on both sides, numbers may be shared by chance
_ROW_LABELS = "Unnamed: 0"  # what `read_csv` calls a column without a heading
_TOTALS = "All"  # the label of the margins of `crosstab` and `pivot_table`


def as_matrix(frame: Any) -> Any | None:
    """The frame with nodes as the labels of both its rows and its columns, if it is an adjacency matrix."""
    if frame.index.nlevels > 1 or frame.columns.nlevels > 1 or not frame.size:
        return None
    may_start_with_labels = frame.shape[1] > 2 and not is_number(str(frame.columns[0]))
    if may_start_with_labels and _has_same_nodes(labelled := _by_first_column(frame)):
        return labelled
    if _has_same_nodes(frame):
        return frame
    is_wide_square = len(frame) == frame.shape[1] > WIDEST_EDGES
    if is_wide_square and _is_hollow(frame) and counts_rows(_texts(frame.index)) and not _has_ends(frame):
        return frame.set_axis(frame.columns)
    return None


def read(frame: Any) -> RawGraph:
    """A node that labels only a row, or only a column, has no edges the other way."""
    rows, columns, entries = _texts(frame.index), _texts(frame.columns), _entries(frame)
    if len(set(rows)) < len(rows) or len(set(columns)) < len(columns):
        raise InputError("the data frame is a matrix with a label twice; give each row and column its own")
    if rows[-1] == columns[-1] == _TOTALS and entries[-1, -1]:
        raise InputError(f"the data frame's row and column {_TOTALS!r} are totals; make it without margins")
    nodes = _nodes(frame)
    number = {text: node for node, text in enumerate(nodes)}
    square = np.zeros((len(nodes), len(nodes)), dtype=entries.dtype)
    square[np.ix_([number[row] for row in rows], [number[column] for column in columns])] = entries
    raw = from_matrix(square)
    raw.names, raw.reading = list(nodes.values()), "a data frame as an adjacency matrix"
    if one_sided := sorted(set(rows) ^ set(columns)):
        raw.notes.append(
            f"rows and columns were taken for the same nodes, though {len(one_sided):,} label only a row or "
            f"only a column, such as {nodes[one_sided[0]]!r}"
        )
    return raw


def refuse_two_modes(frame: Any) -> None:
    """Numbers between labelled rows and columns are a matrix, even if the labels are not the same nodes."""
    if frame.shape[1] > 2 and frame.columns[0] == _ROW_LABELS:
        frame = _by_first_column(frame)
    if frame.index.nlevels > 1 or frame.shape[1] < 2 or _has_ends(frame) or not holds_numbers(frame):
        return
    is_wide, is_binary = frame.shape[1] > _WIDEST_ROWS, len(frame) > 2 and frame.isin((0, 1)).all(axis=None)
    if _is_crossed(frame) or ((is_wide or is_binary) and _are_words(frame.index)):
        raise InputError(
            f"the data frame is a matrix whose rows, such as {_texts(frame.index[:1])[0]!r}, and columns, "
            f"such as {_texts(frame.columns[:1])[0]!r}, are not plainly the same nodes; pass its cells as "
            "edges, with frame.stack().loc[lambda cell: cell > 0], or name two `columns` that hold nodes"
        )


def holds_numbers(frame: Any) -> bool:
    return all(dtype.kind in "biuf" for dtype in frame.dtypes)


def _has_same_nodes(frame: Any) -> bool:
    """Whether its rows and columns plainly stand for the same nodes. Labels are compared as text."""
    is_narrow = frame.shape[1] <= _WIDEST_ROWS and not _is_crossed(frame)
    if is_narrow and len(frame) != frame.shape[1]:
        return False
    columns = _texts(frame.columns)
    is_numbered = frame.index.name is None and set(columns) == set(map(str, range(len(columns))))
    if len(frame) != len(columns) and (_has_ends(frame) or not holds_numbers(frame)):
        return False
    rows = set(_texts(frame.index))
    if rows == set(columns):  # two or three plain numbers may only happen to agree
        is_square = len(frame) == len(columns)
        return is_square and (not (is_narrow and is_numbered) or (len(frame) == 3 and _is_hollow(frame)))
    if is_narrow or is_numbered or not holds_numbers(frame):
        return False
    shared = rows.intersection(columns)
    return any(map(is_word, shared)) or len(shared) >= _SAME_NUMBERS * len(rows.union(columns))


def _by_first_column(frame: Any) -> Any:
    """As if it had been read with `index_col=0`."""
    return frame.iloc[:, 1:].set_axis(frame.iloc[:, 0])


def _nodes(frame: Any) -> dict[str, Any]:
    """Each by its text, and spelt as in the index: `read_csv` leaves numbers in the headings as text."""
    nodes = dict(zip(_texts(frame.index), frame.index.tolist()))
    are_whole = frame.index.dtype.kind in "iu"
    others = {
        text: int(text) if are_whole and text.isdecimal() else label
        for text, label in zip(_texts(frame.columns), frame.columns.tolist())
        if text not in nodes
    }
    if not others:
        return nodes
    items = [*nodes.items(), *others.items()]
    return dict(items[place] for place in natural_order([text for text, _ in items]))


def _entries(frame: Any) -> NDArray:
    """Short floats stay short, since they stand for the decimals that they print as."""
    if (entries := frame.to_numpy()).dtype.kind == "f":
        return entries
    try:
        return frame.astype(float).to_numpy()
    except (TypeError, ValueError):
        raise InputError(
            "the data frame is labelled like an adjacency matrix, but holds more than numbers"
        ) from None


def _texts(labels: Any) -> list[str]:
    return [whole_spelling(str(label)) for label in labels.tolist()]


def _are_words(labels: Any) -> bool:
    return all(isinstance(label, str) for label in labels)


def _is_crossed(frame: Any) -> bool:
    """`crosstab`, `pivot` and `unstack` give a name to both sets of labels."""
    return frame.index.name is not None and frame.columns.name is not None


def _has_ends(frame: Any) -> bool:
    return ends_by_heading(_texts(frame.columns)) is not None


def _is_hollow(frame: Any) -> bool:
    return holds_numbers(frame) and not np.nan_to_num(_entries(frame).diagonal()).any()
