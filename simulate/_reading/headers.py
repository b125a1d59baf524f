"""Whether a table of edges starts with a header, and which columns its headings declare to be the ends."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...model import InputError
from .raw import RawGraph, Request
from .table import MISSING, Table, are_numbers, is_number, is_whole, plain

_WORDS = {
    "source": "target",
    "from": "to",
    "src": "dst",
    "origin": "dest",
    "sender": "receiver",
    "ego": "alter",
}
_SYNONYMS = {"destination": "dest", "recipient": "receiver", "tgt": "target", "trg": "target"}
_LETTERS = {"u": "v", "i": "j"}
_PADDING = re.compile(r"^(node|vertex|id)|(node|vertex|id|name|label)+$")  # as in FromNodeId
_FEW = 50  # rows that show a column's kind
_HEADER_OR_NOT = {"it is no edge": {"header": True}, "it is an edge": {"header": False}}


def declared_ends(headings: Mapping[int, Any]) -> tuple[int, int] | None:
    """The columns headed like source and target, or else the first two if they are headed like id1 and id2."""
    whole = {place: plain(heading) for place, heading in headings.items() if heading != ""}
    for words in (whole, {place: _PADDING.sub("", word) for place, word in whole.items()}):
        sources, targets = (
            [place for place, word in words.items() if _SYNONYMS.get(word, word) in side]
            for side in (_WORDS, _WORDS.values())
        )
        if len(sources) == len(targets) == 1:
            return sources[0], targets[0]
    if len(pair := [place for place, word in whole.items() if word in (*_LETTERS, *_LETTERS.values())]) == 2:
        first, second = sorted(pair, key=whole.__getitem__)
        return (first, second) if _LETTERS.get(whole[first]) == whole[second] else None
    (first, one), (second, two), *rest = [*whole.items(), (0, ""), (0, "")]
    if re.fullmatch(r"[^\W\d]+[1a]", one) and two == one[:-1] + chr(ord(one[-1]) + 1):
        return None if any(word[:-1] == one[:-1] for _, word in rest) else (first, second)
    return None


def with_header(table: Table, request: Request, named: set[str]) -> Table:
    """With its first row as the header, if the user or that row itself shows it to be one."""
    is_header = request.header if request.header is not None else _shows_header(table, named)
    if not is_header:
        return table
    width = max((place for place, heading in table.top.items() if heading), default=0)
    table = table.headed()
    if not table.is_even and request.header is None and width < table.places[-1]:
        row = table.cells[table.places[-1]].notna().argmax()
        raise InputError(f"{table.line(row)} is longer than the header; put names with separators in quotes")
    lengths = table.cells.notna().sum(axis=1).nunique() if not table.is_even else 1
    return replace(table, is_even=lengths == 1)


def _shows_header(table: Table, named: set[str]) -> bool:
    top, below = table.top, table.headed()
    if top.get(1) == "" or (named and named <= set(map(plain, top.values()))):
        return True
    declared = declared_ends(top)
    if declared and plain(top[declared[0]]).startswith(tuple(_WORDS)):
        return True
    samples = {place: below.sample(place, _FEW) for place in table.places}
    shapes = {
        _shape(cell) for place in table.places[:3] for cell in below.sample(place) if not is_number(cell)
    }
    words = {place for place, cell in top.items() if cell and not is_number(cell) and cell not in MISSING}
    if any(_shape(top[place]) in shapes for place in declared or words & set(table.places[:2])):
        # Labels above a matrix come again on its left.
        return len(words) > 2 and all(are_numbers([*samples[place], "0"]) for place in table.places[1:])
    return bool(declared) or any(are_numbers(samples[place]) for place in words)


def _shape(name: str) -> str:
    """What user7 and user12 have in common."""
    return re.sub(r"\d+", "0", name)


def comment_header(table: Table) -> Table:
    """With its last comment as the header, if that declares the ends, as in SNAP's files."""
    for comment in table.comments[-1:] if not table.headings else ():
        headings = commented_headings(table, comment)
        if declared_ends(headings):
            return replace(table, headings=headings)
    return table


def commented_headings(table: Table, comment: str) -> dict[int, str]:
    """The headings in a comment that has one for each column, or for each beside a row index."""
    words = re.split(r"\s*[\t,;|]\s*" if re.search("[\t,;|]", comment.strip()) else r"\s+", comment.strip())
    words = [""] * (len(words) == len(table.places) - 1 and comment[:1] in "\t,;|") + words
    return dict(zip(table.places, words)) if len(words) == len(table.places) else {}


def header_doubt(raw: RawGraph, ends: tuple[int, int], request: Request) -> None:
    """Ask about a header whose words are nodes, and about a first edge that may be none."""
    table, names = raw.table, raw.names
    if request.header is not None or len(table) < 2:
        return
    if table.headings:
        words = [table.headings[place] for place in ends if not is_number(table.headings[place])]
        is_commented = (
            bool(table.comments) and commented_headings(table, table.comments[-1]) == table.headings
        )
        if not names[-1].isdecimal() and not is_commented and not set(names).isdisjoint(words):
            raise table.doubt("the first row looks like a header, but names a node", _HEADER_OR_NOT)
        return
    top, pair = [cell for cell in table.top.values() if cell], [raw.a[0], raw.b[0]]
    if (
        all(map(is_whole, top))
        and len(top) <= 3
        and (counts := [int(float(cell.replace(",", "."))) for cell in top])
    ):
        if {len(table) - 1, 2 * (len(table) - 1)} & set(counts) and min(counts) >= len(names) - 2 > 1:
            raise table.doubt("the first row could count the nodes and the edges", _HEADER_OR_NOT)
    if (
        not names[-1].isdecimal()
        and not np.isin(raw.a[1:], pair).any()
        and not np.isin(raw.b[1:], pair).any()
    ):
        shapes = {_shape(cell) for place in ends for cell in table.headed().sample(place)}
        if shapes.isdisjoint(_shape(table.top[place]) for place in ends):
            raise table.doubt(
                "the first row could be a header, since its names never come again", _HEADER_OR_NOT
            )
