"""Columns by their headings or their places, as the user names them and as messages do."""

import re
from collections.abc import Sequence
from typing import Any, Protocol

from ....model import InputError
from ....model.internal import suggestion
from ..raw import Column

NODE_HEADINGS = ("id", "node", "nodeid", "vertex", "name", "nodename", "label")  # the likeliest first
_MOST_LISTED = 20  # headings in a message


class Headed(Protocol):
    """What a table of text and a data frame have in common."""

    @property
    def file(self) -> str: ...
    @property
    def headings(self) -> Sequence[str]: ...
    @property
    def width(self) -> Any: ...  # an int, which pyright cannot see in a cached property


def plain_heading(field: str) -> str:
    """Without case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", field).lower()


def heading_among(headings: Sequence[str], likely: Sequence[str]) -> int | None:
    """The column with the likeliest of these plain headings."""
    plain = list(map(plain_heading, headings))
    return next((plain.index(word) for word in likely if word in plain), None)


def is_heading(column: Column) -> bool:
    """Whether the user names a column by its heading, and not by its place."""
    return isinstance(column, str) and not column.strip().isdecimal()


def column_headed(headings: Sequence[str], name: str) -> int | None:
    """Spelt exactly so if there is one, and else spelt so but for case and punctuation."""
    if name in headings:
        return list(headings).index(name)
    return heading_among(headings, [plain_heading(name)]) if plain_heading(name) else None


def find_column(table: Headed, column: Column, option: str) -> int:
    """The column that the user names with `option`."""
    if not is_heading(column) and 1 <= int(column) <= table.width:
        return int(column) - 1
    if (found := column_headed(table.headings, str(column))) is not None:
        return found
    hint = f"they count from 1 to {table.width}"
    if is_heading(column):
        named = [heading for heading in table.headings if heading]
        hint = (
            suggestion(column, named)
            if named
            else f"it has no header, so give a number from 1 to {table.width}"
        )
    raise InputError(f"{table.file} has no column {column!r} for {option}; {hint}")


def is_row_index(table: Headed, column: int) -> bool:
    """pandas and R put it first, under an empty heading."""
    return column == 0 and list(table.headings[:1]) == [""]


def column_names(table: Headed, columns: Sequence[int]) -> str:
    """As in "1 'from' and 2 'to'"."""
    headings = dict(enumerate(table.headings))
    names = [f"{c + 1} {headings[c]!r}" if headings.get(c) else f"{c + 1}" for c in columns[:_MOST_LISTED]]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
