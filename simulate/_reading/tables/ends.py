"""Which two columns of a table hold the ends of its edges, and which way those run."""

import re
from collections.abc import Sequence
from itertools import combinations
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ....model import InputError
from ..raw import Column
from .codes import EMPTY, Coded
from .headings import Headed, column_names, find_column, heading_among, is_row_index, plain_heading
from .numbers import is_dict, is_word, value_of

# Likely headings, the likeliest first. A pair such as "from_id" and "to_id" counts too.
_FROM = ("source", "from", "src", "origin", "sender")
_TO = ("target", "to", "dst", "destination", "receiver", "tgt", "dest", "recipient")
_SOURCE = (*_FROM, "node1", "id1", "nodea")
_TARGET = (*_TO, "node2", "id2", "nodeb")
_NAME_STEMS = ("id", "nodeid", "node", "name")
_EITHER = ["head", "tail"]  # graph theory runs from tail to head, and knowledge graphs the other way
_NEVER_NODES = set(
    "index unnamed0 row rownames edge edgeid t time timestamp date datetime year weight".split()
)
_DATE = re.compile(r"\d{4}[-/]\d\d[-/]\d\d.*|\d\d?[./]\d\d?[./]\d{4}.*|\d\d?:\d\d(:\d\d)?")
_EDGE_TYPES = {"directed": True, "undirected": False, "mutual": False}  # in Gephi's column Type
_MOST_COMPARED = 6  # columns
ALIKE = 0.25  # an overlap from which two columns plainly name the same nodes
_SLIGHT = 0.1  # one below which they may share names by chance
_MOST_LOOPS = 0.05  # of the rows, in columns that could be the ends in place of the first two
_RARER_THAN_CHANCE = 0.25
_FEW_ROWS = 4  # in fewer, a column may rise by chance
_MANY_ROWS = 50  # from which the overlaps of columns can be told apart finely
_UNIX_TIMES = (1e8, 1e13)  # from 1973 in seconds, and up to far ahead in milliseconds

Trend = Literal["counter", "clock", "sorted"]  # 1, 2, 3...; rising by other steps; or never falling


class Columns(Headed, Protocol):
    @property
    def columns(self) -> Any: ...  # a list of those that are not empty
    def __len__(self) -> int: ...
    def sampled(self, column: int) -> list[str]: ...
    def coded(self, columns: Sequence[int]) -> Coded: ...


class Ends(NamedTuple):
    columns: tuple[int, int]
    nodes: Coded

    @property
    def overlap(self) -> float:
        return _likeness(self.nodes).overlap


class _Likeness(NamedTuple):
    """How far two columns look like the ends of edges."""

    overlap: float  # the names in both, as a share of those in either
    loops: float  # the share of rows with the same name in both


def ends_by_heading(headings: Sequence[str]) -> tuple[int, int] | None:
    source, target = heading_among(headings, _SOURCE), heading_among(headings, _TARGET)
    if source is not None and target is not None:
        return source, target
    sources, targets = _stems(headings, _FROM), _stems(headings, _TO)
    # In a wide table, "from_date" and "to_date" may be the only such pair, and yet hold no nodes.
    stems = [*_NAME_STEMS, *(sources if len(headings) <= 3 else ())]
    if stem := next((stem for stem in stems if stem in sources and stem in targets), None):
        return sources[stem], targets[stem]
    either = [column for column, heading in enumerate(headings) if plain_heading(heading) in _EITHER]
    return (
        (either[0], either[1])
        if len(either) == 2 and len({plain_heading(headings[c]) for c in either}) == 2
        else None
    )


def _stems(headings: Sequence[str], words: Sequence[str]) -> dict[str, int]:
    """The columns whose headings start with one of these words, by what follows it."""
    starts = re.compile("|".join(sorted(words, key=len, reverse=True)))
    plain = enumerate(map(plain_heading, headings))
    return {heading[start.end() :]: column for column, heading in plain if (start := starts.match(heading))}


def find_ends(table: Columns, named: tuple[Column, Column] | None, weight: int | None) -> Ends:
    """Those that the user names, or else their headings, or else the first two unless others fit better."""
    if named is not None:
        first, second = (find_column(table, column, "--columns") for column in named)
        if first == second:
            raise InputError(f"{table.file}: --columns names column {first + 1} twice")
        return _ends(table, (first, second))
    if headed := ends_by_heading(table.headings):
        return _ends(table, headed)
    others = [column for column in table.columns if column != weight]
    candidates = [column for column in others if _could_hold_nodes(table, column)][:_MOST_COMPARED]
    if len(candidates) < 2 and len(others) > 1 and is_row_index(table, others[0]):
        raise InputError(
            f"{table.file} has a row index and only one column that could hold nodes; "
            "name the two columns of nodes with --columns A B"
        )
    if len(candidates) < 2:
        candidates = others[:2] if len(others) > 1 else [0, 1]
    usual = _ends(table, (candidates[0], candidates[1]))
    if rival := _rival(table, candidates, usual):
        return rival
    decimal = [column for column in usual.columns if _kind(table, column) == "decimal"]
    if decimal and not usual.overlap:
        raise InputError(
            f"{table.file}: column {decimal[0] + 1} holds decimals, which are seldom the names of nodes; "
            "name the two columns of nodes with --columns A B"
        )
    return usual


def edge_types(table: Columns) -> NDArray | None:
    """Whether each edge is directed, if a column says so."""
    column = heading_among(table.headings, ["type"])
    if column is None or not all(field.lower() in _EDGE_TYPES for field in table.sampled(column) or [""]):
        return None
    names, codes = table.coded([column])
    return np.array([_EDGE_TYPES.get(name.lower(), True) for name in [*names, ""]])[codes.ravel()]


def _ends(table: Columns, columns: tuple[int, int]) -> Ends:
    return Ends(columns, table.coded(columns))


def _could_hold_nodes(table: Columns, column: int) -> bool:
    """Not a row index, a time, or a sign such as "->" between the ends."""
    fields = table.sampled(column)
    if column < len(table.headings):
        is_index = column == table.columns[0] and not table.headings[column]
        if is_index or plain_heading(table.headings[column]) in _NEVER_NODES:
            return False
    is_sign = (
        len(set(fields)) == 1 and column > table.columns[0] and fields[0] in "| -> -- <-> => : ; ,".split()
    )
    return not is_sign and not all(map(_DATE.fullmatch, fields))


def _kind(table: Columns, column: int) -> Literal["word", "decimal", "whole", "data"]:
    fields = table.sampled(column)
    if all(map(is_dict, fields)):
        return "data"
    if any(map(is_word, fields)):
        return "word"
    return "decimal" if any(value_of(field) % 1 > 0 for field in fields) else "whole"


def _likeness(nodes: Coded) -> _Likeness:
    used = np.zeros((2, len(nodes.names) + 1), dtype=bool)
    for end in (0, 1):
        used[end, nodes.codes[:, end]] = True
    used[:, EMPTY] = False
    loops = np.count_nonzero(nodes.codes[:, 0] == nodes.codes[:, 1])
    return _Likeness(used.all(axis=0).sum() / max(len(nodes.names), 1), loops / max(len(nodes.codes), 1))


def _rival(table: Columns, candidates: list[int], usual: Ends) -> Ends | None:
    """Other columns, if they plainly hold the edges. If they only may, the user has to say."""
    kinds = {column: _kind(table, column) for column in candidates}
    pairs = [(a, b) for a, b in combinations(candidates, 2) if kinds[a] == kinds[b] in ("word", "whole")]
    pairs = [pair for pair in pairs if pair != usual.columns]
    if not pairs or not len(table) or _is_path_or_star(usual.nodes):
        return None
    trend, likeness = _trend(table, usual), _likeness(usual.nodes)
    may_be_times = trend == "sorted" and likeness.loops > 0
    is_alike = likeness.overlap >= (ALIKE if len(table) < _MANY_ROWS else 2 * ALIKE)
    if is_alike and trend != "counter" and not may_be_times:
        return None
    first, next_two = candidates[0], (candidates[1], candidates[2])
    if next_two in pairs:
        rival = _ends(table, next_two)
        are_words = kinds[next_two[0]] == "word"
        is_meant = bool(table.headings) and not are_words  # a column with a heading may well hold nodes
        if likeness.overlap < _SLIGHT / 2 and not is_meant and _plainly_follow(trend, rival.nodes, are_words):
            return rival
        has_one_weight = len(table) > 2 and len(set(table.sampled(next_two[1]))) == 1
        if trend in ("counter", "clock") and not has_one_weight:
            raise _two_readings(
                table, usual, next_two, f"column {first + 1} only rises, like a row number or a time"
            )
        if kinds[first] != "word" == kinds[next_two[0]] and not likeness.overlap:
            raise _two_readings(table, usual, next_two, f"column {first + 1} alone holds numbers")
    for pair in pairs:
        # Small weights share values with small nodes, above all in a few rows.
        could_be_weight = kinds[pair[1]] == kinds[first] == "whole" and pair[1] not in usual.columns
        if could_be_weight and (len(table) < 2 * _FEW_ROWS or (first in pair and likeness.overlap)):
            continue
        overlap, loops = _likeness(table.coded(pair))
        to_beat = likeness.overlap / 2 if may_be_times and not loops else 2 * likeness.overlap
        if overlap > to_beat and overlap >= _SLIGHT and loops <= _MOST_LOOPS:
            raise _two_readings(table, usual, pair, "the latter share their names as the ends of edges do")
    return None


def _is_path_or_star(nodes: Coded) -> bool:
    """In these the first ends count up or stay the same, and are nodes all the same."""
    first, second = nodes.codes.T
    is_star = len(nodes.names) == len(first) + 1 and (first == first[0]).all()
    return bool(is_star or (first[1:] == second[:-1]).all())


def _trend(table: Columns, usual: Ends) -> Trend | None:
    """How the first of the usual columns rises, if it never falls."""
    values = np.array(list(map(value_of, table.sampled(usual.columns[0]))))
    if not len(values) or not np.isfinite(values).all() or (np.diff(values) < 0).any():
        return None
    least, most = values[0], values[-1]
    always_rises = np.diff(usual.nodes.codes[:, 0]).all()
    if always_rises and least <= 1 and most - least == len(table) - 1:
        return "counter"
    are_unix_times = _UNIX_TIMES[0] < least < most < min(_UNIX_TIMES[1], 2 * least)
    return "clock" if are_unix_times or (always_rises and len(table) >= _FEW_ROWS) else "sorted"


def _plainly_follow(trend: Trend | None, nodes: Coded, are_words: bool) -> bool:
    """Whether two columns are edges beyond doubt, after one that rises so and shares no names with them."""
    overlap, loops = _likeness(nodes)
    # A node and a weight of the same range meet in one row of so many. The two ends of an edge avoid it.
    avoid_loops = loops <= _RARER_THAN_CHANCE / len(nodes.names) or (are_words and loops <= _MOST_LOOPS)
    if trend == "sorted":  # it may be the first end of edges that are sorted, so this takes more
        return overlap >= ALIKE and avoid_loops and len(nodes.codes) >= 2 * _FEW_ROWS
    return trend is not None and overlap >= _SLIGHT and avoid_loops


def _two_readings(table: Columns, usual: Ends, rival: tuple[int, int], because: str) -> InputError:
    flags = " or ".join(f"--columns {first + 1} {second + 1}" for first, second in (usual.columns, rival))
    may_be_split = len(table.columns) > 3 and any(_kind(table, column) == "word" for column in usual.columns)
    spaces = ". If names hold spaces, separate them by tabs or commas" if may_be_split else ""
    return InputError(
        f"{table.file}: the edges could be in columns {column_names(table, usual.columns)}, or in "
        f"{column_names(table, rival)}, since {because}; say which with {flags}{spaces}"
    )
