"""Tables with an edge in each row, and lists with a node and its neighbours in each."""

import re
from collections.abc import Collection
from contextlib import suppress
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from ...model import InputError
from .delimited import SEPARATORS, Delimited
from .headers import declared_ends
from .names import case_notes, numbered, two_sided
from .raw import Column, Doubt, RawGraph, Request, skip_or_not
from .table import (
    FEW,
    MISSING,
    TEXT,
    CellTable,
    are_numbers,
    as_numbers,
    as_series,
    counts_rows,
    is_number,
    is_whole,
    plain,
    whole_spelling,
)

_MOST_COMPARED, _MOST_OFFERED = 40, 10  # columns, and pairs of them
_DATE = re.compile(r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d|\d\d?:\d\d)\b.*")
_DICT_ITEM = re.compile(r"'([^']*)': (?:np\.\w+\()?'?([^,'})]*)")
_ONE_WAY, _BOTH_WAYS, _BACKWARDS = ["directed", "->"], ["undirected", "mutual", "--", "<->"], "<-"
_AS_LISTS = {"each row is a node and its neighbours": {"format": "adjacency-list"}}


def edge_list(table: CellTable, request: Request) -> RawGraph:
    source, target = ends = _ends(table, request)
    rows, table = len(table), table.without(ends, request.skip or ())
    may_be_lists = table.is_text and not request.format and (len(table.places) == 2 or not table.is_even)
    if may_be_lists and (is_lone := table.cells[target].isna()).any():
        raise table.doubt(f"{table.line(is_lone.argmax())} has one node. Complete it or delete it", _AS_LISTS)
    table.require_filled(ends, "the two nodes of an edge")
    reading = f"an edge list, columns {table.label(source)!r} and {table.label(target)!r}"
    names, a, b = numbered(table.cells[source], table.cells[target])
    raw = RawGraph(names, a, b, reading, table=table, is_ordered=not table.is_text)
    if len(table) < rows:
        raw.notes.append(f"skipped {rows - len(table):,} rows, as asked")
    if table.is_text and names and not names[-1].isdecimal():  # words are sorted last
        _ask_about_odd_names(raw, request)
    for place in table.places:
        if place not in ends and table.headings.get(place) != "":
            _add_column(raw, table, place)
    return two_sided(raw, np.unique(a), np.unique(b)) if request.format == "bipartite" else raw


def _add_column(raw: RawGraph, table: CellTable, place: int) -> None:
    """A further column holds directions, as Gephi's Type does, or NetworkX's dicts, or else values."""
    cells, few = table.cells[place], {cell.lower() for cell in table.sample(place, FEW)}
    if plain(table.headings.get(place)) == "directed":
        raw.directed = as_numbers(cells) > 0
    elif few and few <= {*_ONE_WAY, *_BOTH_WAYS, _BACKWARDS}:
        if (is_backwards := cells.isin([_BACKWARDS])).any():
            raise InputError(f"{table.line(is_backwards.argmax())}: write each arrow as ->, after its source")
        raw.directed = cells.astype(str).str.lower().isin(_ONE_WAY).to_numpy(bool)
    elif few and all(cell.startswith("{") for cell in few):
        records = pd.DataFrame([dict(_DICT_ITEM.findall(str(cell))) for cell in cells.tolist()])
        raw.edge_values |= {str(key): values for key, values in records.items()}
    else:
        raw.edge_values[str(table.label(place))] = cells


def _ends(table: CellTable, request: Request) -> tuple[int, int]:
    """The columns of sources and targets: as asked for, or as declared, or the only ones possible."""
    values = set()
    for column in [column for column in (request.weight, request.keep) if column is not None]:
        with suppress(InputError):  # it may be a key of NetworkX's dicts
            is_unnamed = column == "weight" and not table.headings and len(table.places) == 3
            values.add(table.places[2] if is_unnamed else table.find(column, ""))
    if request.columns and (table.headed_as({"source"}) or not request.only_reverses):
        first, second = (table.find(column, "columns") for column in request.columns)
    else:
        first, second = _declared_ends(table) or _only_ends(table, values, request)
        first, second = (second, first) if request.only_reverses else (first, second)
    if values - {table.places[-1]} and not table.is_even:
        table.require_filled(table.places[-1:], "rows of one length, to tell which cell is the value")
    if first == second or values & {first, second}:
        raise InputError("the two nodes of an edge, and its value, need a column each")
    return first, second


def _declared_ends(table: CellTable) -> tuple[int, int] | None:
    """The end columns that the headings declare. After two that share names, "from" and "to" may be times."""
    ends, (first, second, *_) = declared_ends(table.headings), table.places
    if ends and min(ends) > second and plain(table.headings[ends[0]]) == "from":
        return ends if set(table.sample(first)).isdisjoint(table.sample(second)) else None
    return ends


def _only_ends(table: CellTable, values: Collection[int], request: Request) -> tuple[int, int]:
    """The first two columns that can hold nodes, unless others share their names as the ends of edges do."""
    places = [place for place in table.places if place not in values and not table.is_index(place)]
    if len(places) < 2:
        raise InputError("expected two columns of nodes, beside any row index and values")
    first, second, *further = _able_columns(table, places[:_MOST_COMPARED])
    names = {place: set(map(whole_spelling, table.sample(place))) for place in (first, second, *further)}
    sharing = [(a, b) for a, b in combinations(names, 2) if names[a] & names[b]]
    is_counted = len(places) > 2 and counts_rows(table.cells[places[0]])
    may_be_index = is_counted and (further or (first, second) not in sharing)
    ends = (second, further[0]) if may_be_index and further else (first, second)
    has_rivals = (further or may_be_index) and (sharing != [ends] or not table.is_even)
    if request.format == "bipartite" and not may_be_index:  # two kinds of node need not share names
        return ends
    if (
        not has_rivals
        and len(places) <= _MOST_COMPARED
        and (request.format or _are_plainly_nodes(table, ends))
    ):
        return ends
    pairs = [*sharing[:_MOST_OFFERED], ends, (first, second)]
    if is_counted or (len(table) == 1 and len(places) > 2):
        pairs.append((places[1], places[2]))
    raise _doubt(table, pairs, request)


def _able_columns(table: CellTable, places: list[int]) -> list[int]:
    """The columns that can hold nodes: not dates, signs or dicts, nor after two, decimals or a constant."""
    able = []
    for place in places:
        cells = table.sample(place, FEW)
        if all(_DATE.fullmatch(cell) or cell.startswith("{") or not plain(cell) for cell in cells):
            continue
        is_constant = (
            table.is_even and len(set(cells)) == 1 and (len(cells) > 2 or cells == ["1"] * len(cells))
        )
        if len(able) < 2 or not are_numbers(cells) or not (is_constant or _has_decimals(cells)):
            able.append(place)
    return able if len(able) >= 2 else places[:2]


def _has_decimals(numbers: list[str]) -> bool:
    return not all(map(is_whole, set(numbers) - MISSING))


def _are_plainly_nodes(table: CellTable, ends: tuple[int, int]) -> bool:
    """Decimals may be values. Under headings such as plant and pollinator, a number may be two nodes."""
    numbers = list(filter(are_numbers, map(table.sample, ends)))
    has_own_headings = not re.fullmatch(r"[a-z]?\d", plain(table.headings.get(ends[0], 0)))  # unlike V1 or 0
    return not numbers or not (has_own_headings or any(map(_has_decimals, numbers)))


def _doubt(table: CellTable, pairs: list[tuple[int, int]], request: Request) -> Doubt:
    """The question about a table whose ends could be any of these pairs of columns."""
    choices = [[table.label(place) for place in pair] for pair in pairs]
    readings: dict[str, Any] = {f"edges from column {a!r} to {b!r}": {"columns": [a, b]} for a, b in choices}
    if not request.format:
        readings |= _other_layouts(table, choices[0])
    if table.is_text and table.headings and request.header is None:
        readings["the first row is no header"] = {"header": False}
    cause = "it does not say which columns hold an edge's two nodes, or whether those are of one kind"
    if len(table.places) > 3:
        cause += (
            ". Any two may be named. If a row has several ties, as in a survey, reshape it to a tie a row"
        )
    if not table.is_even:
        cause += ". Its rows are uneven, so if a name holds the separator, put it in quotes"
    return table.doubt(cause, readings)


def _other_layouts(table: CellTable, columns: list[Column]) -> dict[str, Any]:
    second, *further = (table.sample(place, FEW) for place in table.places[1:_MOST_COMPARED])
    bipartite = {"format": "bipartite", "columns": columns} if further else {"format": "bipartite"}
    readings: dict[str, Any] = {"edges between two kinds of node, each numbered by itself": bipartite}
    if table.is_text and (further or any("," in cell for cell in second)):
        readings |= _AS_LISTS
    if further and all(are_numbers([*cells, "0"]) for cells in (second, *further)):
        if table.headings or abs(len(table.places) - len(table)) <= 1:
            readings["a matrix of nodes by nodes"] = {"format": "adjacency-matrix"}
        readings["a matrix of one kind of node by another"] = {"format": "incidence-matrix"}
    return readings


def _ask_about_odd_names(raw: RawGraph, request: Request) -> None:
    """No row is dropped unasked, and none is taken for an edge that may be a gap, a footer or a list."""
    table, names = raw.table, as_series(pd.array(pa.array(raw.names), dtype=TEXT))
    is_word = ~names.str.fullmatch(r"-?[0-9]+(\.0+)?").to_numpy(bool)
    raw.notes += case_notes(names, "nodes")
    if request.skip != [] and (odd := _gaps(raw, names, is_word) or _margins(raw, is_word)):
        line = table.line(((raw.a == odd[0]) | (raw.b == odd[0])).argmax())
        words = [raw.names[node] for node in odd]
        raise table.doubt(f"{line}: {words[0]!r} is not like the others", skip_or_not(words, request.skip))
    for name in () if request.format else names[names.str.contains(r"[,;]|^\{")][:FEW]:
        if name.startswith("{") or names.isin(parts := _listed(name)).sum() == len(set(parts)):
            readings = _AS_LISTS | {"it is a name": {"format": "edge-list"}}
            raise table.doubt(f"{name!r} could be a list", readings)


def _gaps(raw: RawGraph, names: Any, is_word: NDArray) -> list[int]:
    """The nodes with names like NA. Among words that may be Namibia, if it is a source and has no loop."""
    is_gap = names.isin(MISSING).to_numpy(bool)
    is_among_words = is_word.all() or (is_word & ~is_gap).any()

    def is_name(node: int) -> bool:
        targets = raw.b[raw.a == node]
        return bool(is_among_words and raw.names[node].isalpha() and len(targets) and node not in targets)

    return [node for node in np.flatnonzero(is_gap).tolist() if not is_name(node)]


def _margins(raw: RawGraph, is_word: NDArray) -> list[int]:
    """A new word that starts the last row or the first, where that row stands apart or is of another kind."""
    if len(raw.a) <= 3:
        return []
    before, gap = np.diff(raw.table.cells.index[-3:])
    for row, others, is_apart in ((-1, slice(-1), gap > before), (0, slice(1, None), False)):
        node = int(raw.a[row])
        if not is_word[node] or node in raw.a[others] or node in raw.b[others]:
            continue
        if is_apart or any((is_word[end[others]] != is_word[end[row]]).all() for end in (raw.a, raw.b)):
            return [node]
    return []


def _listed(cell: str) -> list[str]:
    return [name for part in re.split("[,;]", cell) if (name := part.strip(" []{}()'"))]


def adjacency_list(lines: Delimited, request: Request) -> RawGraph:
    """Read rows that hold a node and those that it leads to, perhaps after a colon or in one cell."""
    rows = [row.cells for row in lines.rows() if row.cells[0] not in (request.skip or ())]
    top, below = next(iter(rows), []), {cell.rstrip(":") for row in rows[1:] for cell in row}
    is_apart = below and below.isdisjoint(top) and not any(is_number(cell.rstrip(":")) for cell in top)
    if request.header is None and is_apart and (top[1:] or are_numbers(below)):
        readings = {"it is a header": {"header": True}, "it lists nodes": {"header": False}}
        raise Doubt({"the first row could be a header": readings}, lines.start)
    if not (rows := rows[1:] if request.header else rows):
        raise InputError("it has no rows of data")
    if all(":" in row[0] for row in rows) and not any(":" in cell for cell in rows[0][1:]):
        rows = [[*map(str.strip, row[0].split(":", 1)), *row[1:]] for row in rows]
    heads = {row[0] for row in rows}
    if any(re.fullmatch(r"[^:]+ \{('.*)?\}", line) for line in lines.start):
        raise InputError("it is a multiline adjacency list, which is not read; export an edge list")
    if not request.separator and (odd := next(filter(re.compile("[\t;,|]").search, heads), None)):
        marks = [name for name, mark in SEPARATORS.items() if mark in odd + lines.separator]
        readings = {f"its cells are separated by a {name}": {"separator": name} for name in marks}
        raise Doubt({f"{odd!r} could be one node or several": readings}, lines.start)
    lists = [
        [name for cell in row[1:] for name in ([cell] if cell in heads else _listed(cell))] for row in rows
    ]
    lists = [[name for name in names if name not in (request.skip or ())] for names in lists]
    gaps = sorted(MISSING.intersection(name for names in lists for name in names) - heads)
    if gaps and request.skip != []:
        raise Doubt({f"{gaps[0]!r} may stand for no node": skip_or_not(gaps, request.skip)}, lines.start)
    ends = [row[0] for row in rows], [name for names in lists for name in names]
    names, a, b = numbered(*(pd.Series(end, dtype=TEXT) for end in ends))
    return RawGraph(names, np.repeat(a, list(map(len, lists))), b, "an adjacency list", is_ordered=False)
