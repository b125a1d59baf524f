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
from .raw import Doubt, RawGraph, Request, skip_or_not
from .table import (
    FEW,
    MISSING,
    TEXT,
    Table,
    are_numbers,
    as_numbers,
    counts_rows,
    is_number,
    is_whole,
    plain,
    whole_spelling,
)

_MOST_COMPARED, _MOST_OFFERED = 40, 10  # columns, and pairs of them
_DATE = re.compile(r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d|\d\d?:\d\d)\b.*")
_DICT_ITEM = re.compile(r"'([^']*)': (?:np\.\w+\()?'?([^,'})]*)")
_DIRECTIONS = dict.fromkeys(["undirected", "mutual", "--", "<->", "<-"], False) | {
    "directed": True,
    "->": True,
}
_AS_LISTS = {"each row is a node and its neighbours": {"format": "adjacency-list"}}


def edge_list(table: Table, request: Request) -> RawGraph:
    ends = _ends(table, request)
    rows, table = len(table), table.without(ends, request.skip or ())
    may_be_lists = table.is_text and not request.format and not (table.is_even and table.places[2:])
    if may_be_lists and (is_lone := table.cells[ends[1]].isna()).any():
        raise table.doubt(f"{table.line(is_lone.argmax())} has one node. Complete it or delete it", _AS_LISTS)
    table.require_filled(ends, "the two nodes of an edge")
    columns = " and ".join(repr(table.label(place)) for place in ends)
    raw = RawGraph(*numbered(*(table.cells[place] for place in ends)), f"an edge list, columns {columns}")
    raw.table, raw.is_ordered = table, not table.is_text
    raw.notes += [f"skipped {rows - len(table):,} rows, as asked"] * (len(table) < rows)
    if table.is_text and raw.names and not raw.names[-1].isdecimal():  # words are sorted last
        _ask_about_odd_names(raw, request)
    for place in [place for place in table.places if place not in ends and table.headings.get(place) != ""]:
        column, few = table.cells[place], table.sample(place, FEW)
        if plain(table.headings.get(place)) == "directed":
            raw.directed = as_numbers(column) > 0
        elif few and {cell.lower() for cell in few} <= _DIRECTIONS.keys():
            raw.directed = _directions(table, place)
        elif few and all(cell.startswith("{") for cell in few):
            records = pd.DataFrame([dict(_DICT_ITEM.findall(str(cell))) for cell in column.tolist()])
            raw.edge_values |= {str(key): values for key, values in records.items()}
        else:
            raw.edge_values[str(table.label(place))] = column
    return two_sided(raw) if request.format == "bipartite" else raw


def _directions(table: Table, place: int) -> NDArray:
    """Whether each edge runs one way, by Gephi's column Type or by an arrow."""
    cells = table.cells[place].astype(str).str.lower()
    if (is_reversed := cells.eq("<-")).any():
        raise InputError(f"{table.line(is_reversed.argmax())}: write each arrow as ->, after its source")
    return cells.isin([word for word, is_one_way in _DIRECTIONS.items() if is_one_way]).to_numpy(bool)


def _ends(table: Table, request: Request) -> tuple[int, int]:
    """The columns of sources and targets: as asked for, or as declared, or the only ones possible."""
    values = set()
    for column in {request.weight, request.keep} - {None}:
        with suppress(InputError):  # it may be a key of NetworkX's dicts
            is_unnamed = column == "weight" and not table.headings and len(table.places) == 3
            values.add(table.places[2] if is_unnamed else table.find(column, ""))
    if request.columns and not (request.only_reverses and not table.headed_as({"source"})):
        first, second = (table.find(column, "columns") for column in request.columns)
    else:
        first, second = _declared_ends(table) or _only_ends(table, values, request)
        first, second = (second, first) if request.columns else (first, second)
    if values - {table.places[-1]} and not table.is_even:  # or a short row might give another cell
        table.require_filled(table.places[-1:], "rows of one length, to tell which cell is the value")
    if first == second or values & {first, second}:
        raise InputError("the two nodes of an edge, and its value, need a column each")
    return first, second


def _declared_ends(table: Table) -> tuple[int, int] | None:
    """After two columns that share names, "from" and "to" may well be times."""
    ends, (first, second, *_) = declared_ends(table.headings), table.places
    if ends and min(ends) > second and plain(table.headings[ends[0]]) == "from":
        return ends if set(table.sample(first)).isdisjoint(table.sample(second)) else None
    return ends


def _only_ends(table: Table, values: Collection[int], request: Request) -> tuple[int, int]:
    """The first two columns that can hold nodes, if no other pair of them shares names as ends do."""
    places = [place for place in table.places if place not in values and not table.is_index(place)]
    if len(places) < 2:
        raise InputError("expected two columns of nodes, beside any row index and values")
    able: list[int] = []
    for place in places[:_MOST_COMPARED]:
        able += [place] * _can_hold_nodes(table.sample(place, FEW), len(able) >= 2, table.is_even)
    first, second, *further = able if len(able) >= 2 else places[:2]
    names = {place: set(map(whole_spelling, table.sample(place))) for place in (first, second, *further)}
    sharing = [(a, b) for a, b in combinations(names, 2) if names[a] & names[b]]
    counts = places[2:] and counts_rows(table.cells[places[0]])
    has_index = counts and (further or (first, second) not in sharing)
    ends = (second, further[0]) if has_index and further else (first, second)
    if request.format and not has_index:
        return ends
    numbers = [names[place] - MISSING for place in ends if are_numbers(names[place])]
    are_measures = not all(is_whole(name) for column in numbers for name in column)
    # Under headings such as plant and pollinator, the same number may stand for two nodes.
    may_be_two_kinds = numbers and not re.fullmatch(r"[a-z]?\d", plain(table.headings.get(first, 0)))
    is_only = not (further or has_index) or (
        sharing == [ends] and table.is_even and len(places) <= _MOST_COMPARED
    )
    if is_only and not are_measures and not may_be_two_kinds:
        return ends
    pairs = [*sharing[:_MOST_OFFERED], ends, (first, second)]
    may_have_index = counts or (places[2:] and len(table) == 1)
    raise _doubt(table, [*pairs, (places[1], places[2])] if may_have_index else pairs, request)


def _can_hold_nodes(cells: list[str], is_further: bool, is_even: bool) -> bool:
    """Dates, arrows and dicts are no nodes. After two columns that can be, nor are decimals or a constant."""
    if all(_DATE.fullmatch(cell) or cell.startswith("{") or not plain(cell) for cell in cells):
        return False
    if is_further and are_numbers(cells):
        is_constant = is_even and len(set(cells)) == 1 and (len(cells) > 2 or cells[0] == "1")
        return not is_constant and all(map(is_whole, set(cells) - MISSING))
    return True


def _doubt(table: Table, pairs: list[tuple[int, int]], request: Request) -> Doubt:
    """The question about a table whose ends could be any of these pairs of columns."""
    choices = [[table.label(place) for place in pair] for pair in pairs]
    readings: dict[str, Any] = {
        f"an edge from column {a!r} to {b!r}": {"columns": [a, b]} for a, b in choices
    }
    if not request.format:
        ends = {"columns": choices[0]} if table.places[2:] else {}
        readings["edges between two kinds of node, each numbered by itself"] = {"format": "bipartite", **ends}
    samples = [table.sample(place, FEW) for place in table.places[1:_MOST_COMPARED]]
    if not request.format and table.is_text and (samples[1:] or any("," in cell for cell in samples[0])):
        readings |= _AS_LISTS
    if not request.format and samples[1:] and all(are_numbers([*cells, "0"]) for cells in samples):
        if abs(len(table.places) - len(table)) <= 1 or table.is_index(table.places[0]) or not table.is_text:
            readings["a matrix of nodes by nodes"] = {"format": "adjacency-matrix"}
        readings["a matrix of one kind of node by another"] = {"format": "incidence-matrix"}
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


def _ask_about_odd_names(raw: RawGraph, request: Request) -> None:
    """No row is dropped unasked, and none is taken for an edge that may be a footer, a gap or a list."""
    table, names = raw.table, pd.Series(pa.array(raw.names), dtype=TEXT)
    is_word = ~names.str.fullmatch(r"-?[0-9]+(\.0+)?").to_numpy(bool)
    words, last = names[is_word], [raw.a[-1], raw.b[-1]]
    odd = []
    for node in np.flatnonzero(names.isin(MISSING)).tolist():
        # Among words, NA may be Namibia. A gap in a table is seldom a source, but for a row of gaps.
        is_among_words = len(words) == len(names) or not words.isin(MISSING).all()
        is_name = raw.names[node].isalpha() and (targets := raw.b[raw.a == node]).size and node not in targets
        odd += [raw.names[node]] * (not (is_among_words and is_name))
    raw.notes += case_notes(names, "nodes")
    if len(table) > 3 and is_word[last[0]] and last[0] not in raw.a[:-1] and last[0] not in raw.b[:-1]:
        is_apart = np.diff(table.cells.index[-3:], 2)[0] > 0
        kinds = [is_word[end[:-1]] != is_word[end[-1]] for end in (raw.a, raw.b)]
        odd += [raw.names[last[0]]] * bool(not odd and (is_apart or kinds[0].all() or kinds[1].all()))
    if odd and request.skip != []:
        node = raw.names.index(odd[0])
        line = table.line(((raw.a == node) | (raw.b == node)).argmax())
        raise table.doubt(f"{line}: {odd[0]!r} is not like the other nodes", skip_or_not(odd, request.skip))
    for name in words[words.str.contains(r"[,;]|^\{")][: 0 if request.format else FEW]:
        if name.startswith("{") or pd.Index(_listed(name)).isin(raw.names).all():
            raise table.doubt(
                f"{name!r} could be a list", _AS_LISTS | {"it is a name": {"format": "edge-list"}}
            )


def _listed(cell: str) -> list[str]:
    return [name for part in re.split("[,;]", cell) if (name := part.strip(" []{}()'"))]


def adjacency_list(lines: Delimited, request: Request) -> RawGraph:
    """Each row is a node and those that it leads to, perhaps after a colon or in one cell."""
    rows = [row.cells for row in lines.rows() if row.cells[0] not in (request.skip or ())]
    top, below = rows[0], {cell.rstrip(":") for row in rows[1:] for cell in row}
    is_apart = below and below.isdisjoint(top) and not any(is_number(cell.rstrip(":")) for cell in top)
    if request.header is None and is_apart and (top[1:] or are_numbers(below)):
        readings = {"it is a header": {"header": True}, "it lists nodes": {"header": False}}
        raise Doubt({"the first row could be a header": readings}, lines.start)
    rows = rows[bool(request.header) :]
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
