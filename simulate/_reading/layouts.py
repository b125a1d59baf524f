"""The layout of a table in text or a data frame: edges, lists of neighbours, or a matrix."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import coo_array

from ...model import InputError
from .arrays import MATRIX_OR_EDGES, from_matrix, is_matrix
from .delimited import SEPARATORS, Delimited, delimited
from .edge_lists import adjacency_list, edge_list
from .headers import declared_ends, named_headings, with_header
from .names import two_sided
from .raw import Doubt, RawGraph, Request, require_count, skip_or_not
from .table import FEW, MISSING, CellTable, are_numbers, as_numbers, counts_rows, plain

LAYOUTS = ("edge-list", "bipartite", "adjacency-list", "adjacency-matrix", "incidence-matrix")

_KONECT = re.compile(r"(?i)\s*(sym|asym|bip)\b")
_KONECT_COUNT, _SNAP_COUNT = r"\s*(\d+)\s+\d+\s+\d+\s*", r"(?i)\s*nodes:.* edges:\s*(\d+)\s*"


def from_text(text: str, request: Request) -> RawGraph:
    """Where the text leaves a doubt, any other separator on all of its first lines is a reading too."""
    lines = delimited(text, request.separator, request.skip)
    try:
        return _from_lines(lines, request)
    except Doubt as doubt:
        others = {
            f"its cells are separated by a {name}": {"separator": name}
            for name, mark in SEPARATORS.items()
            if mark != lines.separator and all(mark in line.strip() for line in lines.start)
        }
        doubt.questions = {cause: {**own, **others} for cause, own in doubt.questions.items()}
        raise


def _from_lines(lines: Delimited, request: Request) -> RawGraph:
    has_colons = lines.start[1:] and all(re.match(r"[^\s:,;|]+:([\s,;|]|$)", line) for line in lines.start)
    if request.format == "adjacency-list" or (has_colons and not request.format and not request.columns):
        return adjacency_list(lines, request)
    named = named_headings(request)

    def is_header(row: Any) -> bool:
        has_names = bool(named) and named <= set(map(plain, row))
        return request.header is not False and (has_names or bool(declared_ends(dict(enumerate(row)))))

    table, banner = lines.table(is_header), _KONECT.match("".join(lines.comments[:1]))
    for comment in lines.comments:
        if count := re.fullmatch(_KONECT_COUNT if banner else _SNAP_COUNT, comment):
            require_count(int(count[1]), len(table))
    if kind := banner and banner[1].lower():
        layout = request.format or ("bipartite" if kind == "bip" else "edge-list")
        request = request._replace(format=layout, columns=request.columns or (1, 2))
    raw = _from_table(with_header(table, request), request)
    if kind:
        raw.directed = None if kind == "bip" else kind == "asym"
        raw.edge_values = {"weight" if key == "3" else key: column for key, column in raw.edge_values.items()}
    raw.notes += [f"skipped the title {title[:60]!r}" for title in table.titles]
    return raw


def from_frame(frame: pd.DataFrame, request: Request) -> RawGraph:
    """An index that holds nodes counts among the columns. Any other that says something has the place 0."""
    columns = [(heading, frame.iloc[:, j]) for j, heading in enumerate(frame.columns)]
    levels = [(name or "", frame.index.get_level_values(j)) for j, name in enumerate(frame.index.names)]
    levels, first = [level for level in levels if level[0] not in frame.columns], 1
    is_numbering = len(levels) == 1 and not levels[0][0] and frame.index.dtype.kind in "iu"
    labels_rows = len(levels) == 1 and not {*map(str, frame.index[:FEW])}.isdisjoint(map(str, frame.columns))
    if is_numbering and not (labels_rows and len(frame) == len(columns)):
        levels = []
    if levels and not labels_rows and (len(columns) < 2 or _holds_nodes([*levels, *columns])):
        columns[:0] = [(name or f"level {j}", cells) for j, (name, cells) in enumerate(levels)]
    elif len(levels) == 1:
        columns, first = [*levels, *columns], 0
    else:
        columns += [level for level in levels if level[0]]
    cells = pd.DataFrame({place: values.array for place, (_, values) in enumerate(columns, first)})
    headings = {place: heading for place, (heading, _) in enumerate(columns, first)}
    start = frame.head().to_string(max_cols=12).splitlines()
    table = CellTable(cells.set_axis(frame.index.to_flat_index()), start, headings, is_text=False)
    return _from_table(table, request)


def _holds_nodes(columns: list[tuple[Any, Any]]) -> bool:
    """Whether the first column shares names with the second, and is no running number."""
    (_, first), (_, second), *_ = columns
    return first.isin(second).any() and not (first.dtype.kind in "iu" and (np.diff(first) == 1).all())


def _from_table(table: CellTable, request: Request) -> RawGraph:
    if not len(table) or len(table.places) < 2:
        raise InputError("it has only one column" if len(table) else "it has no rows of data")
    if request.format in ("adjacency-matrix", "incidence-matrix"):
        return _matrix(table, request)
    if request.format:
        return edge_list(table, request)
    if not request.columns or request.only_reverses:
        return _matrix(table, request) if _is_matrix(table) else edge_list(table, request)
    is_sure = False
    with suppress(Doubt):  # the columns settle it
        is_sure = _is_matrix(table)
    if is_sure:
        raise table.doubt("it looks like a matrix, which has no columns of nodes", MATRIX_OR_EDGES)
    return edge_list(table, request)


def _labels(table: CellTable) -> tuple[list[Any], list[Any], list[int]]:
    """A matrix's row labels and column labels, if it has any, and the places of its entries."""
    first, *others = table.places
    corner, *above = [str(table.headings.get(place, "")) for place in table.places]
    is_labelled = table.is_index(first) or not are_numbers(table.sample(first, FEW))
    is_labelled = is_labelled or len(others) == len(table) or (corner.isalpha() and are_numbers(above))
    places = others if is_labelled else table.places
    columns = [table.headings[place] for place in places] if table.headings else []
    return table.cells[first].tolist() if is_labelled else [], columns, places


def _entries(table: CellTable, places: list[int]) -> NDArray:
    """The numbers in these columns as a matrix, with NaN for an empty cell."""
    columns = [table.cells[place] for place in places]
    return as_numbers(pd.concat(columns, ignore_index=True)).reshape(len(places), -1).T


def _is_matrix(table: CellTable) -> bool:
    """Whether the table's rows and columns have the same labels, or it is a square that cannot be edges."""
    if len(table) > FEW * len(table.places):
        return False
    rows, columns, places = _labels(table)
    if not all(are_numbers({*table.sample(place, FEW), "0"} - {"True", "False"}) for place in places[:FEW]):
        return False
    is_default = list(map(str, columns)) in (["0", "1"], ["0", "1", "2"]) and counts_rows(rows)
    if len(places) > 1 and _as_rows(columns, rows) and not is_default:  # pandas labels edges so too
        return True
    is_square = table.is_even and len(places) == len(table) > 1 + bool(rows and not columns)
    if not is_square or declared_ends(table.headings) or (rows and columns and not counts_rows(rows)):
        return False
    return is_matrix(_entries(table, places), table.start)


def _as_rows(columns: list[Any], rows: list[Any]) -> list[Any]:
    """The columns' labels as the rows spell them, if both are alike. R writes a.b for a b, and X1 for 1."""
    for key in (str, lambda label: re.sub(r"^x(?=\d)", "", plain(label))):
        spelling = {key(label): label for label in rows}
        if len(spelling) == len(rows) == len(columns) and spelling.keys() == set(map(key, columns)):
            return [spelling[key(label)] for label in columns]
    return []


def _matrix(table: CellTable, request: Request) -> RawGraph:
    table = table.without(table.places[:1], request.skip or ())
    kept = [place for place in table.places if table.headings.get(place) not in (request.skip or ())]
    rows, columns, places = _labels(table := replace(table, cells=table.cells[kept]))
    height, width = (entries := _entries(table, places)).shape
    for column in np.flatnonzero(np.isnan(entries).any(axis=0)):
        cells = table.cells[places[column]]
        if (is_bad := np.isnan(entries[:, column]) & cells.notna() & ~cells.isin(MISSING)).any():
            row = is_bad.argmax()
            raise InputError(f"{table.line(row)}: the entry {cells.iloc[row]!r} is not a number")
    sums = np.nansum(entries[:-1], axis=0)
    if len(rows) > 2 and request.skip != [] and sums[-1] and np.allclose(entries[-1], sums, atol=0):
        raise table.doubt(f"the row {rows[-1]!r} could hold totals", skip_or_not(rows[-1:], request.skip))
    places_from_one = [list(map(str, range(1, count + 1))) for count in (height, width)]
    if request.format == "incidence-matrix":
        rows, columns = rows or places_from_one[0], columns or places_from_one[1]
    elif same := _as_rows(columns, rows):
        columns = same
    elif set(map(str, rows)).isdisjoint(map(str, columns)):
        if height != width:
            raise InputError(f"an adjacency matrix is square, and this is {height:,} by {width:,}")
        rows = columns = columns if columns and counts_rows(rows) else rows or columns or places_from_one[0]
    if len(set(rows)) < height or len(set(columns)) < width or pd.Series([*rows, *columns]).hasnans:
        raise InputError("each row and each column of a matrix needs a label of its own")
    by_text = {str(label): label for label in columns} | {str(label): label for label in rows}
    texts = pd.Index(list(map(str, [*rows, *columns]))).unique()
    names, targets = [by_text[text] for text in texts], texts.get_indexer(list(map(str, columns)))
    a, b = np.nonzero(np.nan_to_num(entries))
    if request.format == "incidence-matrix":
        raw = RawGraph(names, a, targets[b], "an incidence matrix", edge_values={"weight": entries[a, b]})
        return two_sided(raw, np.arange(height), np.sort(targets))
    raw = from_matrix(coo_array((entries[a, b], (a, targets[b])), shape=(len(names), len(names))), first=1)
    return replace(raw, names=names, other_names=raw.other_names if names == places_from_one[0] else {})
