"""What stands above a table's data: titles, and a header that names its columns."""

import re
from collections import Counter
from collections.abc import Callable, Container, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from ....model import InputError
from ....model.internal import suggestion
from ..raw import Column
from .numbers import is_number, is_word
from .table import Table

MOST_TITLES = 10  # rows above the data
_MOST_LISTED = 20  # headings in a message
_NUMBERED_PAIR = re.compile(r"(?P<stem>\w+)1 (?P=stem)2|(?P<word>\w{2,})a (?P=word)b")

Recognises = Callable[[Sequence[str]], bool]  # whether these fields are the headings that a reader looks for


class Headed(Protocol):
    """What a table of text and a data frame have in common."""

    @property
    def file(self) -> str: ...
    @property
    def headings(self) -> Sequence[str]: ...
    @property
    def width(self) -> int: ...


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
        hint = suggestion(column, named) if named else f"it has no header, so give a number from 1 to {table.width}"
    raise InputError(f"{table.file} has no column {column!r} for {option}; {hint}")


def column_names(table: Headed, columns: Sequence[int]) -> str:
    """As in "1 'from' and 2 'to'"."""
    headings = dict(enumerate(table.headings))
    names = [f"{c + 1} {headings[c]!r}" if headings.get(c) else f"{c + 1}" for c in columns[:_MOST_LISTED]]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def counts_rows(fields: Sequence[str]) -> bool:
    """Whether these are 0, 1, 2... or 1, 2, 3..."""
    return any(list(fields) == list(map(str, range(first, first + len(fields)))) for first in (0, 1))


def with_header(
    table: Table, recognises: Recognises, header: bool | None = None, known_nodes: Container[str] = ()
) -> Table:
    """The table without its titles and header, each of which is noted, and with its `headings`."""
    if header is False or not len(table):
        return table
    named = _recognised_row(table, recognises)
    above = _rows_above_data(table, known_nodes) if named is None else named + 1
    has_header = named is not None or (above > 0 and _fits_data(table, above - 1))
    if header and not has_header:
        above, has_header = min(above + 1, len(table)), True
    if not has_header:
        data = table.skipping(*["a title"] * above)
        return replace(data, headings=_headings_in_comment(data))
    data = table.skipping(*["a title"] * (above - 1), "the header")
    headings, is_quoted = table.row(above - 1), '"' in table.line_at(table.rows.start[above - 1])
    if len(headings) == data.width - 1 and _has_row_names(data, is_quoted):
        headings = ["", *headings]
    return _without_repeats(replace(data, headings=headings), table.line_at(table.rows.start[above - 1]))


def _recurs(table: Table, row: int, is_name: Callable[[str], bool] = is_word) -> bool:
    """Whether a name in this row is found below it, which marks the row as data."""
    return any(table.mentions(field, row + 1) for field in table.row(row)[:MOST_TITLES] if is_name(field))


def _recognised_row(table: Table, recognises: Recognises) -> int | None:
    """A row of the expected headings, with no data above it."""
    top = table.sample[:MOST_TITLES]
    row = next((row for row, fields in enumerate(top) if recognises(fields)), None)
    if row is None or any(not any(map(is_word, top[above])) or _recurs(table, above) for above in range(row)):
        return None
    is_title = table.rows.filled[row] > _usual_count(table) + 1 and row + 1 < len(table) and table.dialect.separator == " "
    return _recognised_below(table, row, recognises) if is_title else row


def _recognised_below(table: Table, row: int, recognises: Recognises) -> int | None:
    """Past a title such as "Links from Ann to Bo", whose words only happen to be headings."""
    found = _recognised_row(table.take(slice(row + 1, None)), recognises)
    return None if found is None else row + 1 + found


def _lower_rows(table: Table) -> list[list[str]]:
    """Rows that are surely data."""
    return table.sample[min(MOST_TITLES, len(table.sample) // 2) :]


def _usual_count(table: Table) -> int:
    return Counter(sum(map(bool, row)) for row in reversed(_lower_rows(table))).most_common(1)[0][0]


def _rows_above_data(table: Table, known_nodes: Container[str]) -> int:
    row = 0
    while row < min(MOST_TITLES, len(table) - 1) and _differs_from_data(table, row, known_nodes):
        row += 1
    return row


def _differs_from_data(table: Table, row: int, known_nodes: Container[str]) -> bool:
    fields, lower = table.sample[row], _lower_rows(table)
    lower = lower if row < len(table.sample) - len(lower) else table.sample[row + 1 :]
    filled = [field for field in fields if field]
    if any(is_word(field) and field in known_nodes for field in filled):
        return False
    if _heads_row_index(fields, lower):
        return True
    if counts_rows(filled) and len(filled) > 1:  # as pandas heads columns that have no names
        return filled[0] == "0" and all(is_word(below[0]) for below in lower) and not table.mentions("0", row + 1)
    if not any(map(is_word, filled)):
        return False
    has_own_shape = len(filled) not in {sum(map(bool, below)) for below in lower}
    if has_own_shape or table.rows.separator[row] != table.rows.separator[-1]:
        return len(filled) == 1 or not _recurs(table, row)
    heads_numbers = any(is_word(field) and _are_numbers(below) for field, *below in zip(fields, *lower))
    names_no_node = not any(map(is_number, filled)) and any(field in known_nodes for field in lower[-1])
    return (heads_numbers or names_no_node or _is_numbered_pair(filled, lower)) and not _recurs(table, row, bool)


def _are_numbers(fields: Sequence[str]) -> bool:
    return any(map(is_number, fields)) and not any(map(is_word, fields))


def _heads_row_index(fields: list[str], lower: list[list[str]]) -> bool:
    """pandas and R leave the heading of their row index empty."""
    rest = [field for field in fields[1:] if field]
    has_index = not fields[0] and all(below[0] for below in lower) and len(rest) == len(fields) - 1
    return has_index and (all(map(is_word, rest)) or (counts_rows(rest) and rest[0] == "0"))


def _is_numbered_pair(fields: list[str], lower: list[list[str]]) -> bool:
    """Such as "V1, V2" or "gene_a, gene_b", above names that are not made so."""
    pair = _NUMBERED_PAIR.fullmatch(" ".join(map(plain_heading, fields[:2])))
    stem = pair and (pair["stem"] or pair["word"])
    return bool(stem) and not any(plain_heading(field).startswith(stem) for row in lower for field in row[:2])


def _fits_data(table: Table, row: int) -> bool:
    """Whether a row above the data has a field for each column, but perhaps for a row index."""
    below = table.take(slice(row + 1, None))
    if table.rows.separator[row] != table.rows.separator[-1]:
        return False
    if table.rows.width[row] == below.width - 1:
        return _has_row_names(below, '"' in table.line_at(table.rows.start[row]))
    return table.rows.width[row] >= below.width and table.rows.filled[row] >= len(below.columns) - 1 and (
        table.rows.width[row] == below.width or table.dialect.separator != " "
    )


def _has_row_names(data: Table, is_quoted: bool) -> bool:
    """R's write.table puts a row's name or number first, and gives that column no heading."""
    first, second = (data.take(slice(MOST_TITLES**2)).sampled(column) for column in (0, 1))
    is_path = first[1:] == second[:-1] and len(first) > 1
    return len(set(first)) == len(first) if is_quoted else counts_rows(first) and first[:1] == ["1"] and not is_path


def _headings_in_comment(data: Table) -> list[str]:
    """SNAP, Netzschleuder and NumPy write the header as the last comment above the data."""
    fields = data.split(comments[-1]) if (comments := data.comments_above()) else []
    if len(fields) != data.width and comments:
        fields = comments[-1].replace(",", " ").split()
    return fields if len(fields) == data.width and all(map(is_word, fields)) else []


def _without_repeats(data: Table, header_line: str) -> Table:
    """Files that were joined end to end repeat their header."""
    if not len(data) or not all(map(is_word, filter(None, data.headings))):
        return data
    repeats = re.compile(re.escape(header_line.encode()) + b"\n").finditer(data.text, data.rows.start[0])
    is_repeat = np.isin(data.rows.start, starts) if (starts := [match.start() for match in repeats]) else None
    if is_repeat is None or not is_repeat.any():
        return data
    first = data.place(int(is_repeat.argmax()))
    return data.take(~is_repeat).noting(f"{first}: skipped {is_repeat.sum():,} repeats of the header")
