"""The network in a table: an edge in each row, a list of neighbours in each row, or a matrix."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...model import InputError
from .arrays import from_matrix, square_reading
from .delimited import Delimited, delimited
from .headers import comment_header, declared_ends, header_doubt, with_header
from .raw import Doubt, RawGraph, Request, require_count
from .table import (
    MISSING,
    TEXT,
    Table,
    are_numbers,
    as_numbers,
    counts_rows,
    is_number,
    is_whole,
    natural_order,
    plain,
    whole_spelling,
)

LAYOUTS = ("edge-list", "bipartite", "adjacency-list", "adjacency-matrix", "incidence-matrix")

_MOST_COMPARED, _MOST_OFFERED, _FEW = 40, 10, 50  # columns, readings, and rows that show a column's kind
_DATE = re.compile(r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d|\d\d?:\d\d)\b.*")
_DICT_ITEM = re.compile(r"'([^']*)': (?:np\.\w+\()?'?([^,'})]*)")
_KONECT = re.compile(r"\s*(sym|asym|bip)\b", re.IGNORECASE)


def from_text(text: str, request: Request) -> RawGraph:
    """The graph in delimited text."""
    lines = delimited(text, request.skip)
    has_colons = all(re.match(r"[^\s:]+:(\s|[,;|]|$)", line) for line in lines.start)
    if request.format == "adjacency-list" or (has_colons and not request.format and not request.columns):
        return _adjacency_list(lines, request)
    named = {plain(column) for column in request.columns or () if not str(column).isdecimal()}
    table, notes = lines.table(
        lambda row: (
            request.header is not False
            and bool(declared_ends(dict(enumerate(row))) or (named and named <= set(map(plain, row))))
        )
    )
    if banner := table.comments and _KONECT.match(table.comments[0]):
        layout = "bipartite" if banner[1].lower() == "bip" else "edge-list"
        request = request._replace(format=request.format or layout, header=bool(request.header))
    raw = from_table(with_header(table, request, named), request)
    if banner and banner[1].lower() != "bip":
        raw.directed = banner[1].lower() == "asym"
    for comment in table.comments:  # the counts of KONECT and of SNAP
        if count := re.fullmatch(
            r"\s*(\d+)\s+\d+\s+\d+\s*" if banner else r"(?i)\s*nodes:.* edges:\s*(\d+)\s*", comment
        ):
            require_count(int(count[1]), len(table), "edges")
    raw.notes[:0] = notes
    return raw


def from_table(table: Table, request: Request) -> RawGraph:
    """The graph in a table whose header is settled. One with several readings raises a `Doubt`."""
    if not len(table):
        raise InputError("it has no rows of data")
    if len(table.places) < 2:
        raise InputError(f"{table.line(0)}: expected the two nodes of an edge, but there is only one column")
    reverses = [str(column).lower() for column in request.columns or ()] in ([], ["target", "source"])
    if request.format in ("adjacency-matrix", "incidence-matrix") or (
        not request.format and reverses and _is_matrix(table)
    ):
        return _matrix(table, request)
    return _edge_list(comment_header(table), request)


def _edge_list(table: Table, request: Request) -> RawGraph:
    ends = _ends(table, request)
    if table.headings and table.is_text:  # files that were joined repeat their header
        table = _without(table, ends[:1], [table.headings.get(ends[0], "")], also=ends[1])
    table = _without(table, ends, request.skip or [])
    table.require_filled(ends, "the two nodes of an edge")
    names, a, b = _numbered(table.cells[ends[0]], table.cells[ends[1]])
    columns = " and ".join(repr(table.label(place)) for place in ends)
    raw = RawGraph(names, a, b, f"an edge list, columns {columns}", table=table, is_ordered=not table.is_text)
    if table.is_text:
        _refuse_odd_rows(raw, ends, request)
        header_doubt(raw, ends, request)
    for place in table.places:
        column, few = table.cells[place], table.sample(place, _FEW)
        if place in ends or table.is_index(place):
            continue
        if few and {cell.lower() for cell in few} <= {"directed", "undirected", "mutual"}:  # Gephi's Type
            raw.directed = (column.str.lower() == "directed").fillna(False).to_numpy(bool)
        elif few and all(cell.startswith("{") for cell in few):
            records = pd.DataFrame([dict(_DICT_ITEM.findall(str(cell))) for cell in column.tolist()])
            raw.edge_values |= {str(key): values for key, values in records.items()}
        else:
            raw.edge_values[str(table.label(place))] = column
    return _two_sided(raw) if request.format == "bipartite" else raw


def _without(table: Table, places: Sequence[int], words: Sequence[str], also: int | None = None) -> Table:
    """Without the rows that have one of these words in those columns, and their heading in `also`."""
    if not words:
        return table
    found = np.logical_or.reduce([table.cells[place].isin(words).to_numpy(bool) for place in places])
    if also and found.any():
        found &= table.cells[also].isin([table.headings.get(also, "")]).to_numpy(bool)
    return table.where(~found) if found.any() else table


def _ends(table: Table, request: Request) -> tuple[int, int]:
    """The columns of sources and targets: those that were asked for, or declared, or the only ones possible."""
    asked = [column for column in (request.weight, request.keep) if column is not None]
    values = set()
    for column in asked:
        with suppress(InputError):  # it may be a key of NetworkX's dicts
            is_unnamed = column == "weight" and not table.headings and len(table.places) == 3
            values.add(table.places[2] if is_unnamed else table.find(column, ""))
    if request.columns and (
        list(map(plain, request.columns)) != ["target", "source"] or table.headed_as({"source"})
    ):
        first, second = (table.find(column, "columns") for column in request.columns)
    else:
        first, second = declared_ends(table.headings) or _only_ends(table, values, request)
        first, second = (second, first) if request.columns else (first, second)
    if first == second or values & {first, second}:
        raise InputError("the two nodes of an edge, and its value, need a column each")
    return first, second


def _only_ends(table: Table, values: set[int], request: Request) -> tuple[int, int]:
    """The ends of an edge share their names. If another pair of columns does too, the user has to choose."""
    places = [place for place in table.places if place not in values and not table.is_index(place)]
    if len(places) < 2:
        raise InputError("expected two columns of nodes, beside any row index and values")
    able: list[int] = []
    for place in places[:_MOST_COMPARED]:
        able += [place] * _may_hold_nodes(table.sample(place, _FEW), is_further=len(able) >= 2)
    able = able if len(able) >= 2 else places[:2]
    names = {place: set(map(whole_spelling, table.sample(place))) for place in able}
    pairs = [pair for pair in combinations(able, 2) if names[pair[0]] & names[pair[1]]]
    first = able[0], able[1]
    if len(able) > 2 and counts_rows(table.cells[able[0]]) and not request.format:
        first, is_only = (able[1], able[2]), pairs == [(able[1], able[2])]
    else:
        is_only = (
            len(able) == 2
            or pairs == [first]
            or bool(request.format and not counts_rows(table.cells[able[0]]))
        )
    numbered = [place for place in first if are_numbers(names[place])]
    has_measures = any(not all(map(is_whole, names[place] - MISSING)) for place in numbered)
    has_kinds = bool(numbered and table.headings) and not re.fullmatch(
        r"[a-z]?\d", plain(table.headings[first[0]])
    )
    is_plain = (table.is_even or len(able) == 2) and len(places) <= _MOST_COMPARED and not has_measures
    if is_only and (request.format or (is_plain and not has_kinds)):
        return first
    raise _layout_doubt(
        table, list(dict.fromkeys([*pairs[:_MOST_OFFERED], first, (able[0], able[1])])), request
    )


def _may_hold_nodes(cells: list[str], is_further: bool) -> bool:
    """Dates, arrows and dicts are no nodes. After two columns that may be, nor are decimals or one number."""
    if all(_DATE.fullmatch(cell) or cell.startswith("{") or not plain(cell) for cell in cells):
        return False
    if is_further and are_numbers(cells):
        return len(set(cells)) > 1 and all(map(is_whole, set(cells) - MISSING))
    return True


def _layout_doubt(table: Table, pairs: list[tuple[int, int]], request: Request) -> Doubt:
    readings: dict[str, dict[str, Any]] = {}
    for pair in pairs:
        a, b = map(table.label, pair)
        readings[f"each row is an edge from column {a!r} to column {b!r}"] = {"columns": [a, b]}
    if table.is_text and not request.format:
        width = len(table.places)
        labels = {"columns": [table.label(place) for place in pairs[0]]} if width > 2 else {}
        readings["the same, but each column has nodes of its own"] = {"format": "bipartite", **labels}
        if width > 2:
            readings["each row is a node and its neighbours"] = {"format": "adjacency-list"}
        if width > 2 and all(are_numbers(table.sample(place, _FEW)[1:]) for place in table.places[1:]):
            if abs(width - len(table)) <= 1 or table.headings:
                readings["it is a matrix of nodes by nodes"] = {"format": "adjacency-matrix"}
            readings["it is a matrix of one kind of node by another"] = {"format": "incidence-matrix"}
        if table.headings and request.header is None:
            readings["the first row is no header"] = {"header": False}
    elif not request.format:
        readings["the same, but each column has nodes of its own"] = {"format": "bipartite"}
    cause = "it does not say which columns hold an edge's two nodes, or whether they are of one kind"
    if len(table.places) > 3:
        cause += (
            ". If a row has several ties beside other data, as in a survey, reshape it to a tie in each row"
        )
    if not table.is_even:
        cause += ". Its rows are uneven, so if a name holds the separator, put it in quotes"
    return table.doubt(cause, readings)


def _numbered(a: pd.Series, b: pd.Series) -> tuple[list[Any], NDArray, NDArray]:
    """The nodes' names, and the numbers of each edge's ends. Text is sorted, so the order of rows is idle."""
    if a.dtype != TEXT:
        return numbered_objects(np.column_stack([a.to_numpy(object), b.to_numpy(object)]).ravel())
    ends = pd.concat([a, b], ignore_index=True)
    names, codes = _as_numerals(pa.chunked_array(pa.array(ends))) or _as_names(ends)
    return names, codes[: len(a)], codes[len(a) :]


def numbered_objects(ends: NDArray) -> tuple[list[Any], NDArray, NDArray]:
    """The same for Python's objects, edge by edge. Whole numbers are sorted, and others come as they appear."""
    codes, names = pd.factorize(ends, sort=pd.api.types.infer_dtype(ends) == "integer", use_na_sentinel=False)
    return names.tolist(), codes[::2], codes[1::2]


def _as_numerals(ends: pa.ChunkedArray) -> tuple[list[str], NDArray] | None:
    """Most large files number their nodes from 0 or 1, and then no name has to be looked up."""
    with suppress(pa.ArrowInvalid):
        ends[:_FEW].cast(pa.uint32())  # a cast takes long to fail
        numbers = ends.cast(pa.uint32()).to_numpy()
        if len(numbers) and numbers.max() < 4 * len(numbers):
            counts = np.bincount(numbers)
            names = pa.array(np.flatnonzero(counts)).cast(pa.string())
            letters = pc.binary_length(names).to_numpy() @ counts[counts > 0]
            if letters == pc.sum(pc.binary_length(ends)).as_py():  # so none is padded, like 007
                return names.to_pylist(), (np.cumsum(counts > 0, dtype=np.int32) - 1)[numbers]
    return None


def _as_names(ends: pd.Series) -> tuple[list[str], NDArray]:
    codes, found = pd.factorize(ends)
    names = found.tolist()
    if all(is_whole(name) or name in MISSING for name in names):
        merged, found = pd.factorize(np.array(list(map(whole_spelling, names)), dtype=object))
        codes, names = merged[codes], found.tolist()
    order = natural_order(names)
    return [names[code] for code in order.tolist()], np.argsort(order).astype(np.int32)[codes]


def _refuse_odd_rows(raw: RawGraph, ends: tuple[int, int], request: Request) -> None:
    """No row is dropped as a footer or for a missing node, and none is taken for an edge that may be such."""
    table, names = raw.table, raw.names
    if not names or names[-1].isdecimal() or request.skip is not None:  # words are sorted last
        return
    words = [name for name in names if not is_number(name)] if is_number(names[0]) else names
    odd = words if len(words) < len(names) and MISSING.issuperset(words) else []
    last = raw.a[-1]
    if len(table) > 3 and np.count_nonzero(raw.a == last) + np.count_nonzero(raw.b == last) == 1:
        gaps, row = np.diff(table.cells.index[-3:]), {names[last], names[raw.b[-1]]}
        is_sum = is_number(names[raw.b[-1]]) and len(words) == len(names) - 1
        odd += [names[last]] * bool(
            words and not is_number(names[last]) and (gaps[1] > gaps[0] or is_sum or row >= set(words))
        )
    if odd := list(dict.fromkeys(odd)):
        node = names.index(odd[0])
        place = table.line(((raw.a == node) | (raw.b == node)).argmax())
        readings = {"leave out the rows with it": {"skip": odd}, "it is a node": {"skip": []}}
        raise table.doubt(f"{place}: {odd[0]!r} is not like the other nodes", readings)
    if not request.format:
        texts = pd.Series(words, dtype=TEXT)
        for name in texts[texts.str.contains(r"[,;]|^\{")].tolist()[:_FEW]:
            if name.startswith("{") or set(names).issuperset(_listed(name)):
                readings = {"it is a list of neighbours": {"format": "adjacency-list"}}
                raise table.doubt(
                    f"{name!r} could be a list", readings | {"it is a name": {"format": "edge-list"}}
                )


def _listed(cell: str) -> list[str]:
    return [word for part in re.split("[,;]", cell) if (word := part.strip(" []{}()'"))]


def _two_sided(raw: RawGraph) -> RawGraph:
    """The graph in which sources and targets are different nodes, whatever their names."""
    left, right = np.unique(raw.a), np.unique(raw.b)
    sides = ["left"] * len(left) + ["right"] * len(right)
    names = [raw.names[v] for v in (*left.tolist(), *right.tolist())]
    if len(set(names)) < len(names):
        names = [f"{side[0].upper()}{name}" for side, name in zip(sides, names)]
    a, b = np.searchsorted(left, raw.a), np.searchsorted(right, raw.b) + len(left)
    reading = f"{raw.reading}, with {len(left):,} left and {len(right):,} right nodes"
    return replace(raw, names=names, a=a, b=b, node_values={"side": sides}, reading=reading)


def _adjacency_list(lines: Delimited, request: Request) -> RawGraph:
    rows = [row.cells for row in lines.rows() if row.cells[0] not in (request.skip or ())]
    below = {cell for row in rows[1:] for cell in row}
    is_apart = rows[1:] and below.isdisjoint(rows[0]) and not any(is_number(c.rstrip(":")) for c in rows[0])
    if request.header is None and is_apart and (len(rows[0]) > 1 or are_numbers(below)):
        readings = {"it is a header": {"header": True}, "it lists nodes": {"header": False}}
        raise Doubt({"the first row could be a header": readings}, lines.start)
    rows = rows[bool(request.header) :]
    if all(":" in row[0] for row in rows):
        rows = [[*map(str.strip, row[0].split(":", 1)), *row[1:]] for row in rows]
    heads = {row[0] for row in rows}
    lists = [
        [end for cell in row[1:] for end in ([cell] if cell in heads else _listed(cell))] for row in rows
    ]
    owners = pd.Series([row[0] for row in rows], dtype=TEXT)
    names, a, b = _numbered(owners, pd.Series([end for ends in lists for end in ends], dtype=TEXT))
    a = np.repeat(a, list(map(len, lists)))
    kept = np.array([name not in (request.skip or ()) for name in names], dtype=bool)
    a, b = (np.cumsum(kept)[end[kept[b]]] - 1 for end in (a, b))
    return RawGraph(
        [name for name, is_kept in zip(names, kept) if is_kept], a, b, "an adjacency list", is_ordered=False
    )


def _labels(table: Table) -> tuple[list[Any] | None, list[Any] | None, list[int]]:
    """As a matrix: the labels of its rows and of its columns, where it has them, and the places of its cells."""
    first, *others = table.places
    heads = [table.headings[place] for place in others] if table.headings else []
    is_wider = len(table.places) == len(table) + 1
    has_rows = table.is_index(first) or is_wider or not are_numbers(table.sample(first, _FEW))
    if (
        not has_rows
        and heads
        and plain(table.headings[first]).isalpha()
        and are_numbers(list(map(str, heads)))
    ):
        has_rows = True
    places = others if has_rows else table.places
    columns = [table.headings[place] for place in places] if table.headings else None
    return table.cells[first].tolist() if has_rows else None, columns, places


def _entries(table: Table, places: list[int]) -> NDArray:
    return np.column_stack([as_numbers(table.cells[place]) for place in places])


def _is_matrix(table: Table) -> bool:
    """Whether its rows and columns have the same labels, or it is a square that could not be edges."""
    if len(table) > 100 * len(table.places) or declared_ends(table.headings):
        return False
    rows, columns, places = _labels(table)
    if not all(
        are_numbers([*table.sample(place, _FEW), "0"]) or table.cells[place].dtype.kind == "b"
        for place in places
    ):
        return False
    if rows and columns and len(places) > 1:
        left, above = set(map(str, rows)), set(map(str, columns))
        is_default = list(map(str, columns)) == list(map(str, range(len(columns)))) and len(columns) <= 3
        is_same = left == above or {f"X{label}" for label in left} == above  # as R names its columns
        if (
            not is_default
            and len(left) == len(rows)
            and (is_same or (left & above and not are_numbers(left)))
        ):
            return True
        if not is_same and not counts_rows(rows):
            return False
    if len(places) != len(table):
        return False
    if (verdict := square_reading(_entries(table, places))) == "either":
        readings = {
            "it is a matrix": {"format": "adjacency-matrix"},
            "each row is an edge": {"format": "edge-list"},
        }
        raise table.doubt("a square of numbers could be a matrix or edges", readings)
    return verdict == "matrix"


def _matrix(table: Table, request: Request) -> RawGraph:
    rows, columns, places = _labels(table)
    if rows and request.skip:
        places = [place for place in places if table.headings.get(place) not in request.skip]
        return _matrix(
            _without(
                replace(table, cells=table.cells[[table.places[0], *places]]), table.places[:1], request.skip
            ),
            request._replace(skip=[]),
        )
    entries = _entries(table, places)
    for row, column in np.argwhere(np.isnan(entries) & table.cells[places].notna().to_numpy(bool)):
        if (cell := table.cells[places[column]].iloc[row]) not in MISSING:
            raise InputError(f"{table.line(row)}: the entry {cell!r} of the matrix is not a number")
    sums = np.nansum(entries[:-1], axis=0)
    if rows and request.skip is None and len(rows) > 2 and sums.all() and np.allclose(entries[-1], sums):
        readings = {"leave them out": {"skip": [rows[-1]]}, "it is a node": {"skip": []}}
        raise table.doubt(f"the row {rows[-1]!r} could hold totals", readings)
    height, width = entries.shape
    if request.format == "incidence-matrix":
        rows, columns = rows or _from_one(height), columns or _from_one(width)
    elif not (rows and columns) or set(map(str, rows)).isdisjoint(map(str, columns)):
        if height != width:
            raise InputError(f"an adjacency matrix is square, and this is {height:,} by {width:,}")
        is_counted = rows and columns and counts_rows(rows) and str(columns[0]) != f"X{rows[0]}"
        rows = columns = columns if is_counted else rows or columns or _from_one(height)
    if len(set(rows)) < height or len(set(columns)) < width:
        raise InputError("two rows or two columns of the matrix have the same label")
    number = {str(label): (place, label) for place, label in enumerate(rows)}
    for label in columns:
        number.setdefault(str(label), (len(number), label))
    from scipy.sparse import coo_array

    a, b = np.nonzero(np.nan_to_num(entries))
    targets = np.array([number[str(label)][0] for label in columns])[b]
    names = [label for _, label in number.values()]
    if request.format == "incidence-matrix":
        return _two_sided(RawGraph(names, a, targets, "an incidence matrix", None, {"weight": entries[a, b]}))
    raw = from_matrix(coo_array((entries[a, b], (a, targets)), shape=(len(names), len(names))))
    raw.other_names = {"place from 0": [str(v) for v in range(height)]} if names == _from_one(height) else {}
    return replace(raw, names=names)


def _from_one(count: int) -> list[str]:
    return [str(number) for number in range(1, count + 1)]


def from_frame(frame: pd.DataFrame, request: Request) -> RawGraph:
    """The graph in a data frame. Its index counts as columns where it holds nodes."""
    headings, columns = list(frame.columns), [frame.iloc[:, j] for j in range(frame.shape[1])]
    index, start = frame.index, frame.head().to_string(max_cols=12).splitlines()
    levels = [(name or "", index.get_level_values(j).to_series()) for j, name in enumerate(index.names)]
    levels = [(name, values) for name, values in levels if name not in headings]
    is_default = headings == list(range(len(headings)))
    named = [values for name, values in levels if name or values.dtype.kind not in "iu" or len(levels) > 1]
    labels_rows = len(levels) == 1 and set(map(str, headings)) & set(map(str, index[:_FEW]))
    if labels_rows and not (is_default and len(headings) <= 3) or (is_default and list(index) == headings):
        front, back = [("", levels[0][1])], []
    elif len(columns) < 2 or (
        named and named[0].isin((*named, *columns)[1]).any() and not counts_rows(named[0])
    ):
        front, back = [(name or f"level {j}", values) for j, (name, values) in enumerate(levels)], []
    else:
        front, back = [], [level for level in levels if level[0]]
    every = [*front, *zip(headings, columns), *back]
    cells = pd.DataFrame({place: values.array for place, (_, values) in enumerate(every, start=1)})
    cells.index = index.to_flat_index()
    return from_table(
        Table(cells, start, dict(enumerate((h for h, _ in every), start=1)), is_text=False), request
    )
