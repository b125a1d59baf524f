"""Which two columns of a table hold the ends of its edges."""

import re
from collections.abc import Sequence
from itertools import combinations
from typing import Literal, NamedTuple, Protocol

import numpy as np

from ....model import InputError
from ..raw import Column
from .codes import EMPTY, Coded
from .headers import Headed, column_names, find_column, heading_among, plain_heading
from .numbers import is_number, is_word, value_of

# Likely headings, the likeliest first.
_SOURCE = "source from src node1 fromnodeid sourceid id1 nodea sender fromid fromnode sourcenode origin".split()
_TARGET = "target to dst node2 tonodeid targetid id2 nodeb receiver toid tonode targetnode destination".split()
_TARGET += ["tgt", "dest", "recipient"]
_EITHER = ["head", "tail"]  # graph theory runs from tail to head, and knowledge graphs the other way
_NEVER_NODES = set("index unnamed0 row rownames edge edgeid t time timestamp date datetime year weight".split())
_DATE = re.compile(r"\d{4}[-/]\d\d[-/]\d\d.*|\d\d?[./]\d\d?[./]\d{4}.*|\d\d?:\d\d(:\d\d)?")
_MOST_COMPARED = 6  # columns
_ALIKE = 0.25  # an overlap from which two columns plainly name the same nodes
_SLIGHT = 0.1  # one below which they may share names by chance
_MOST_LOOPS = 0.05  # of the rows, in columns that could be the ends in place of the first two
_FEW_ROWS = 4  # in fewer, a column may rise by chance
_UNIX_TIMES = (1e8, 1e13)  # from 1973 in seconds, and up to far ahead in milliseconds


class Columns(Headed, Protocol):
    @property
    def columns(self) -> list[int]: ...
    def __len__(self) -> int: ...
    def sampled(self, column: int) -> list[str]: ...
    def coded(self, columns: Sequence[int]) -> Coded: ...


class Ends(NamedTuple):
    columns: tuple[int, int]
    nodes: Coded


class _Likeness(NamedTuple):
    """How far two columns look like the ends of edges."""

    overlap: float  # the names in both, as a share of those in either
    loops: float  # the share of rows with the same name in both


def ends_by_heading(headings: Sequence[str]) -> tuple[int, int] | None:
    source, target = heading_among(headings, _SOURCE), heading_among(headings, _TARGET)
    if source is not None and target is not None:
        return source, target
    either = [column for column, heading in enumerate(headings) if plain_heading(heading) in _EITHER]
    return (either[0], either[1]) if len(either) == 2 else None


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
    if len(candidates) < 2:
        candidates = others[:2] if len(others) > 1 else [0, 1]
    usual = _ends(table, (candidates[0], candidates[1]))
    likeness = _likeness(usual.nodes)
    if rival := _rival(table, candidates, usual, likeness):
        return rival
    if not likeness.overlap and (decimal := [c for c in usual.columns if _kind(table, c) == "decimal"]):
        raise InputError(
            f"{table.file}: column {decimal[0] + 1} holds decimals, which are seldom the names of nodes; "
            "name the two columns of nodes with --columns A B"
        )
    return usual


def _ends(table: Columns, columns: tuple[int, int]) -> Ends:
    return Ends(columns, table.coded(columns))


def _could_hold_nodes(table: Columns, column: int) -> bool:
    """Not a row index, a time, or a sign such as "->" between the ends."""
    fields = table.sampled(column)
    if column < len(table.headings):
        is_index = column == table.columns[0] and not table.headings[column]
        if is_index or plain_heading(table.headings[column]) in _NEVER_NODES:
            return False
    is_sign = len(set(fields)) == 1 and column > table.columns[0] and fields[0] in "| -> -- <-> => : ; ,".split()
    return not is_sign and not all(map(_DATE.fullmatch, fields))


def _kind(table: Columns, column: int) -> Literal["word", "decimal", "whole", "data"]:
    fields = table.sampled(column)
    if all(field.startswith("{") and field.endswith("}") and field[1] in "'}" for field in fields):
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


def _rival(table: Columns, candidates: list[int], usual: Ends, likeness: _Likeness) -> Ends | None:
    """Other columns, if they plainly hold the edges. If they only may, the user has to say."""
    kinds = {column: _kind(table, column) for column in candidates}
    pairs = [(a, b) for a, b in combinations(candidates, 2) if kinds[a] == kinds[b] in ("word", "whole")]
    if not (pairs := [pair for pair in pairs if pair != usual.columns and len(table) > 1]):
        return None
    trend, after_first = _trend(table, usual), (candidates[1], candidates[2])
    may_be_times = trend == "sorted" and likeness.loops > 0
    if likeness.overlap >= _ALIKE and trend != "counter" and not may_be_times:
        return None
    for pair in sorted(pairs, key=lambda pair: pair != after_first):
        rival = _ends(table, pair)
        overlap, loops = _likeness(rival.nodes)
        if pair == after_first:
            is_plain = overlap >= _SLIGHT if trend in ("counter", "clock") else overlap >= _ALIKE and not loops
            if is_plain and trend and likeness.overlap < _SLIGHT / 2 and loops <= _MOST_LOOPS:
                return rival
            is_constant = len(table) > 2 and len(set(table.sampled(pair[1]))) == 1
            if trend in ("counter", "clock") and not is_constant:
                raise _two_readings(table, usual, pair, f"column {candidates[0] + 1} only rises, like a row number or a time")
            if kinds[candidates[0]] != "word" == kinds[pair[0]] and not likeness.overlap:
                raise _two_readings(table, usual, pair, f"only column {candidates[0] + 1} holds numbers")
        fits_better = overlap > 2 * likeness.overlap or (may_be_times and not loops and overlap >= likeness.overlap / 2)
        if fits_better and overlap >= _SLIGHT and loops <= _MOST_LOOPS:
            raise _two_readings(table, usual, pair, "the latter share their names as the ends of edges do")
    return None


def _trend(table: Columns, usual: Ends) -> Literal["counter", "clock", "sorted"] | None:
    """How the first column rises, if it never falls. The first ends of a path count up too, and are nodes."""
    fields = table.sampled(usual.columns[0])
    if not all(map(is_number, fields)) or (np.diff(list(map(value_of, fields))) < 0).any():
        return None
    first, second = usual.nodes.codes.T
    if (first[1:] == second[:-1]).all():
        return None
    is_strict = (first[1:] != first[:-1]).all()
    if is_strict and value_of(fields[0]) <= 1 and value_of(fields[-1]) - value_of(fields[0]) == len(table) - 1:
        return "counter"
    is_time = _UNIX_TIMES[0] < value_of(fields[0]) < value_of(fields[-1]) < min(_UNIX_TIMES[1], 2 * value_of(fields[0]))
    return "clock" if is_time or (is_strict and len(table) >= _FEW_ROWS) else "sorted"


def _two_readings(table: Columns, usual: Ends, rival: tuple[int, int], because: str) -> InputError:
    flags = " or ".join(f"--columns {first + 1} {second + 1}" for first, second in (usual.columns, rival))
    are_words = "word" in (_kind(table, column) for column in usual.columns)
    spaces = ". If names hold spaces, separate them by tabs or commas" * (are_words and len(table.columns) > 3)
    return InputError(
        f"{table.file}: the edges could be in columns {column_names(table, usual.columns)}, or in "
        f"{column_names(table, rival)}, since {because}; say which with {flags}{spaces}"
    )
