"""Whether a table of edges starts with a header, and which columns its headings declare to be the ends."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ...model import InputError
from .raw import Doubt, Request
from .table import FEW, MISSING, CellTable, are_numbers, is_number, plain

_SOURCES = ("source", "from", "src", "origin", "sender", "ego")
_TARGETS = ("target", "to", "dst", "dest", "destination", "receiver", "recipient", "alter")
_PADDING = re.compile(r"^(node|id)|(node|vertex|id|name|label)+$")  # as in FromNodeId
_HEADER_OR_NOT = {"it is no edge": {"header": True}, "it is an edge": {"header": False}}


def declared_ends(headings: Mapping[int, Any]) -> tuple[int, int] | None:
    """The columns headed like source and target, u and v, i and j, or node1 and node2."""
    whole = {place: plain(heading) for place, heading in headings.items() if heading != ""}
    bare = {place: _PADDING.sub("", word) for place, word in whole.items()}
    sides = [
        (whole, _SOURCES, _TARGETS),
        (bare, _SOURCES, _TARGETS),
        (whole, ["u"], ["v"]),
        (whole, ["i"], ["j"]),
    ]
    for at, first in enumerate(whole.values()):
        # After another column or in a wide table, friend1 and friend2 may be anything.
        if re.fullmatch("(node|vertex)[1a]" if at or len(whole) > 3 else r"[^\W\d]+[1a]", first):
            second, third = (first[:-1] + chr(ord(first[-1]) + step) for step in (1, 2))
            if third not in whole.values():
                sides.append((whole, [first], [second]))
    for words, *wanted in sides:
        sources, targets = ([place for place, word in words.items() if word in side] for side in wanted)
        if len(sources) == len(targets) == 1:
            return sources[0], targets[0]
    return None


def named_headings(request: Request) -> set[str]:
    """The headings by which the user has named the two end columns."""
    return {plain(column) for column in request.columns or () if not str(column).isdecimal()}


def with_header(table: CellTable, request: Request) -> CellTable:
    """The table with its header, if the user or the first row shows one. The last comment may be one too."""
    top, header, named = table.top, request.header, named_headings(request)
    commented = table.commented_headings()
    asked = {*named, plain(request.weight), plain(request.keep)}
    is_commented = declared_ends(commented) or not asked.isdisjoint(map(plain, commented.values()))
    if header and commented and (is_commented or not table.comments[-1].startswith(" ")):
        with suppress(Doubt):  # the user may mean that comment
            header, is_commented = _is_header(table, named), True
    if not (header if header is not None else _is_header(table, named)):
        return replace(table, headings=commented) if is_commented else table
    table = table.headed
    if header is None and not table.is_even and top[last := table.places[-1]] == "":
        line = table.line(table.cells[last].notna().argmax())
        raise InputError(f"{line} is longer than the header; put names that hold the separator in quotes")
    return table


def _is_header(table: CellTable, named: Collection[str]) -> bool:
    """Whether the first row is a header: it has usual headings or words above numbers, and no node's name."""
    top, below = table.top, table.headed
    if top.get(1) == "" or (named and set(named) <= set(map(plain, top.values()))):
        return True
    if len(top) == len(below) > 3 and list(top.values()) == list(map(str, range(len(top)))):
        return True  # pandas' own labels above a matrix
    if len(table) == 1:
        return bool(declared_ends(top))
    words = [place for place, cell in top.items() if cell and not is_number(cell) and cell not in MISSING]
    if len(words) > 2 and all(are_numbers([*below.sample(place, FEW), "0"]) for place in table.places[1:]):
        return True  # the labels of a matrix come again on its left
    declared = declared_ends(top)
    ends = declared or [place for place, cell in top.items() if cell not in ("->", "--")][:2]
    if declared and plain(top[declared[0]]).startswith(_SOURCES):
        worded = [place for place in declared if not are_numbers(below.cells[place][:FEW].dropna().tolist())]
        if any(below.holds(place, [top[end] for end in declared]) for place in worded):
            raise table.doubt("the first row looks like a header, but names a node", _HEADER_OR_NOT)
        return True
    shapes = {_shape(cell) for end in ends for cell in below.sample(end)}
    alike = {end for end in ends if _shape(top[end]) in shapes}
    is_above_numbers = any(are_numbers(below.sample(place, FEW)) for place in words)
    if (declared or is_above_numbers) and (not alike or [top[end] for end in ends] == ["0", "1"]):
        return True
    if not alike and not any(below.holds(place, [top[end] for end in ends]) for place in ends):
        raise table.doubt("the first row could be a header, since its names never come again", _HEADER_OR_NOT)
    if not words and 2 <= len(top) <= 3 and _may_count(list(filter(None, top.values())), below):
        raise table.doubt("the first row could count the nodes and the edges", _HEADER_OR_NOT)
    return False


def _shape(name: str) -> str:
    """What user7 and user12 have in common."""
    return "0" if is_number(name) else re.sub(r"\d+", "0", name)


def _may_count(top: list[str], below: CellTable) -> bool:
    """Whether one number counts the rows or their ends, and the others are no less than the nodes."""
    if {str(len(below)), str(2 * len(below))}.isdisjoint(top) or not all(map(str.isdecimal, top)):
        return False
    return min(map(int, top)) >= max(3, len(set(below.sample(below.places[0]))))
