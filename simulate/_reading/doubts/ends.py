"""Two columns that are there, but may not hold one set of nodes."""

import re
from collections.abc import Iterator

import numpy as np

from ....model import InputError
from ..tables.codes import Numerals
from ..tables.ends import Ends
from ..tables.headings import plain_heading
from ..tables.numbers import is_dict, is_number, is_word
from ..tables.printed import refuse_split_brackets
from ..tables.table import Table
from .advice import AS_EDGES, AS_LISTS, QUOTES, SEVERAL

_MANY = 20  # rows or names
_MOST_STRAYS = 3  # words among numbers
_LIST_SEPARATOR = re.compile(r"[,;|\s\[\]]+")
# Headings that name a kind of node. One of each are the two sides of a bipartite network.
_PEOPLE = set("user person actor author customer member student director".split())
_THINGS = set("item movie film product paper book song artist group club event page board tag".split())


def refuse_other_meanings(rows: Table, ends: Ends) -> None:
    _refuse_two_kinds(rows, ends)
    if not isinstance(ends.nodes.names, Numerals):
        refuse_split_brackets(ends.nodes.names, rows.file)
        _refuse_lists(rows, ends)
        _refuse_halves_of_names(rows, ends)


def _refuse_two_kinds(rows: Table, ends: Ends) -> None:
    first, second = (dict(enumerate(rows.headings)).get(column, "") for column in ends.columns)
    kinds = {re.sub("(id|s)$", "", plain_heading(heading)) for heading in (first, second)}
    if kinds & _PEOPLE and kinds & _THINGS and ends.overlap:
        raise InputError(
            f"{rows.file}: the columns {first!r} and {second!r} seem to hold two kinds of node, and some "
            f"have the same name; --format bipartite keeps them apart. {AS_EDGES}"
        )


def _refuse_lists(rows: Table, ends: Ends) -> None:
    """A row for each node, whose second field is all its neighbours."""
    heads, tails = (rows.sampled(column) for column in ends.columns)
    if len(set(heads)) < len(heads):
        return
    nodes, parts = set(ends.nodes.names), {tail: set(_LIST_SEPARATOR.split(tail)) - {""} for tail in tails}
    lists = [tail for tail in parts if len(parts[tail]) > 1 and parts[tail] <= nodes]
    if len(lists) > 1 or (lists and all(map(is_number, heads))):
        raise InputError(f"{rows.file}: {lists[0]!r} looks like a list of nodes; {AS_LISTS}")


def _refuse_halves_of_names(rows: Table, ends: Ends) -> None:
    """First names and last names, where blanks separate."""
    if rows.dialect.separator != " " or rows.headings or not any(map(is_word, rows.sampled(ends.columns[0]))):
        return
    after = set(rows.sampled(ends.columns[1] + 1))
    is_one_label = len(after) == 1 and len(rows.columns) == 3
    if (
        any(is_word(field) and not is_dict(field) for field in after)
        and not is_one_label
        and not ends.overlap
    ):
        raise InputError(
            f"{rows.place(0)}: in {rows.shown(0)} and below, no name is in both of the first two columns, "
            f"and more words follow, so a name seems to hold a space; {QUOTES}"
        )


def doubts_on_names(rows: Table, ends: Ends) -> Iterator[str]:
    """Notes on what is more likely right than wrong."""
    names, codes = ends.nodes
    if not isinstance(names, Numerals) and sum(map(is_word, names[:_MANY])) <= _MOST_STRAYS:
        words = [code for code, name in enumerate(names) if not name.isdecimal() and is_word(name)]
        if 0 < len(words) <= _MOST_STRAYS and len(names) - len(words) > SEVERAL:
            place = rows.place(int((codes == words[0]).any(axis=1).argmax()))
            yield f"{place}: {names[words[0]]!r} was read as a node, though nearly all others are numbers"
    heads, tails = (rows.sampled(column) for column in ends.columns)
    has_few_tails = len(tails) >= _MANY and 1 < len(set(tails)) <= len(tails) / SEVERAL
    if has_few_tails and len(set(heads)) == len(heads) and len(np.unique(codes[:, 0])) == len(rows):
        first, second = (column + 1 for column in ends.columns)
        yield (
            f"{rows.file}: column {first} names each node once, and column {second} only a few, as in a "
            "table of modules; it was read as edges"
        )
