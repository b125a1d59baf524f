"""What stands above a table's data: titles, and a header that names its columns."""

import re
from collections import Counter
from collections.abc import Callable, Container, Sequence
from dataclasses import replace

import numpy as np

from .headings import plain_heading
from .numbers import counts_rows, is_dict, is_number, is_word, value_of
from .table import Table

MOST_TITLES = 10  # rows above the data
_ROWS_PER_KIND = 10  # at least, in a column of kinds
_NUMBERED_PAIR = re.compile(r"(?P<stem>\w+)1 (?P=stem)2|(?P<word>\w{2,})a (?P=word)b")

Recognises = Callable[[Sequence[str]], bool]  # whether these fields are the headings that a reader looks for


def with_header(
    table: Table, recognises: Recognises, header: bool | None = None, known_nodes: Container[str] = ()
) -> Table:
    """The table without its titles and header, each of which is noted, and with its `headings`."""
    if header is False or not len(table):
        return table
    if (recognised := _recognised_row(table, recognises)) is not None:
        return _below_header(table, recognised)
    above = 0
    while above < min(MOST_TITLES, len(table) - 1) and _differs_from_data(table, above, known_nodes):
        above += 1
    if above and _fits_data(table, above - 1):
        return _below_header(table, above - 1)
    if header:
        return _below_header(table, above)
    data = table.without_titles(above)
    return replace(data, headings=_headings_in_comment(data))


def lower_rows(table: Table) -> list[list[str]]:
    """Some rows that are surely data."""
    return table.sample[min(MOST_TITLES, len(table.sample) // 2) :]


def recurs(table: Table, row: int, is_name: Callable[[str], bool] = is_word) -> bool:
    """Whether a name in this row is found below it, which marks the row as data."""
    return any(table.mentions(field, row + 1) for field in table.row(row)[:MOST_TITLES] if is_name(field))


def _below_header(table: Table, row: int) -> Table:
    data = table.without_titles(row).without_first("the header")
    headings = [""] * _lacks_index_heading(table, row) + table.row(row)
    return _without_repeats(replace(data, headings=headings), table.text_of(row))


def _recognised_row(table: Table, recognises: Recognises) -> int | None:
    """A row of the expected headings, with no data above it."""
    usual = Counter(sum(map(bool, row)) for row in reversed(lower_rows(table))).most_common(1)[0][0]
    for row, fields in enumerate(table.sample[:MOST_TITLES]):
        # A title such as "Links from A to B" only happens to hold headings.
        is_sentence = table.dialect.separator == " " and table.rows.filled[row] > usual + 1
        if recognises(fields) and not is_sentence and not any(map(is_dict, fields)):
            are_titles = all(any(map(is_word, table.sample[r])) and not recurs(table, r) for r in range(row))
            return row if are_titles else None
    return None


def _differs_from_data(table: Table, row: int, known_nodes: Container[str]) -> bool:
    fields, lower = table.sample[row], min(lower_rows(table), table.sample[row + 1 :], key=len)
    filled = list(filter(None, fields))
    if _heads_row_index(fields, lower):
        return True
    if any(field in known_nodes for field in [*filled[:1], *filter(is_word, filled[1:2])]):
        return False
    if not any(map(is_word, filled)):
        return _numbers_columns(table, row)
    has_own_length = len(filled) not in {sum(map(bool, below)) for below in lower}
    if has_own_length or table.rows.separator[row] != table.rows.separator[-1]:
        return len(filled) == 1 or not _recurs_in_data(table, row)
    heads_numbers = any(is_word(field) and _are_numbers(below) for field, *below in zip(fields, *lower))
    heads_nodes = not any(map(is_number, filled)) and any(
        field in known_nodes for below in lower[:MOST_TITLES] for field in below[:2]
    )
    is_unlike = (
        heads_numbers or heads_nodes or _heads_kinds(fields, lower) or _is_pair_of_symbols(filled, lower)
    )
    return is_unlike and (not recurs(table, row, bool) or _recurs_only_aside(table, row))


def _recurs_only_aside(table: Table, row: int) -> bool:
    """Whether its words come again only in further columns than their own, as "friend" may among kinds."""
    if not 2 < len(table.columns) <= MOST_TITLES:
        return False
    fields, below, ends = table.sample[row], table.take(slice(row + 1, None)), table.columns[:2]
    if any(fields[column] in below.sampled(column) for column in table.columns):
        return False
    nodes = below.coded(ends).names
    return not any(fields[column] in nodes for column in ends)


def _recurs_in_data(table: Table, row: int) -> bool:
    """As `recurs`, but past any further titles, which may share their words."""
    top = table.rows.take(slice(row + 1, MOST_TITLES + 1))
    is_usual = (top.filled == table.rows.filled[-1]) & (top.separator == table.rows.separator[-1])
    data = row + 1 + int(is_usual.argmax())
    fields = table.row(row)[:MOST_TITLES]
    words = list(filter(is_word, fields))
    is_sentence = len(words) > 1 and is_number(fields[0])  # "6 nodes and 7 edges"
    return any(table.mentions(field, data) for field in [*words, *fields[: not is_sentence]] if field)


def _heads_kinds(fields: list[str], lower: list[list[str]]) -> bool:
    """Whether all are words, above more than two columns of which one has only a few values."""
    has_few_values = any(len(set(column)) * _ROWS_PER_KIND <= len(column) for column in zip(*lower))
    return len(fields) > 2 and all(map(is_word, fields)) and has_few_values


def _are_numbers(fields: Sequence[str]) -> bool:
    return any(map(is_number, fields)) and not any(map(is_word, fields))


def _heads_row_index(fields: list[str], lower: list[list[str]]) -> bool:
    """pandas and R leave the heading of their row index empty."""
    index, *rest = fields
    has_index = not index and all(rest) and all(below[0] for below in lower)
    return has_index and (all(map(is_word, rest)) or (rest[:1] == ["0"] and counts_rows(rest)))


def _numbers_columns(table: Table, row: int) -> bool:
    """pandas heads columns without names 0, 1 and so on. That is no edge unless small numbers are nodes."""
    fields = table.row(row)
    if len(fields) < 2 or fields[0] != "0" or not counts_rows(fields):
        return False
    if table.text_of(row).startswith(" ") and _lacks_index_heading(table, row):
        return True
    ends = [field for below in table.sample[row + 1 :] for field in below[:2]]
    return (
        len(ends) > 2
        and not any(0 <= value_of(field) < MOST_TITLES for field in ends)
        and not table.mentions("0", row + 1)
    )


def _is_pair_of_symbols(fields: list[str], lower: list[list[str]]) -> bool:
    """Such as "u, v", "V1, V2" or "gene_a, gene_b", above names that are not made so."""
    first_two = list(map(plain_heading, fields[:2]))
    names = [plain_heading(field) for row in lower for field in row[:2]]
    if first_two in (["u", "v"], ["i", "j"], ["x", "y"], ["a", "b"]):
        return all(len(name) > 1 for name in names)
    pair = _NUMBERED_PAIR.fullmatch(" ".join(first_two))
    return pair is not None and not any(name.startswith(pair["stem"] or pair["word"]) for name in names)


def _fits_data(table: Table, row: int) -> bool:
    """Whether a row above the data has a field for each column, as a header has and a title has not."""
    below, width = table.take(slice(row + 1, None)), table.rows.width[row]
    if table.rows.separator[row] != table.rows.separator[-1]:
        return False
    has_empty_columns = width > below.width and table.dialect.separator != " "
    is_full = table.rows.filled[row] >= len(below.columns) - 1
    return _lacks_index_heading(table, row) or (is_full and (width == below.width or has_empty_columns))


def _lacks_index_heading(table: Table, row: int) -> bool:
    """R's write.table gives its row names no heading. pandas gives an empty one, which blanks cannot show."""
    data, header = table.take(slice(row + 1, None)), table.text_of(row)
    if table.rows.width[row] != data.width - 1:
        return False
    first, second, last = (
        data.take(slice(MOST_TITLES**2)).sampled(column) for column in (0, 1, data.width - 1)
    )
    if '"' in header or (header.startswith(" ") and not data.text_of(0).startswith(" ")):
        return len(set(first)) == len(first)
    # Otherwise it may be the last column that lacks a heading.
    is_path = len(first) > 1 and first[1:] == second[:-1]
    ends_in_weights = data.width == 3 and any(value_of(field) % 1 > 0 for field in last) and second != first
    return first[:1] == ["1"] and counts_rows(first) and not is_path and not ends_in_weights


def _headings_in_comment(data: Table) -> list[str]:
    """SNAP, Netzschleuder and NumPy write the header as the last comment above the data."""
    for comment in data.comments_above()[-1:]:
        for fields in (data.split(comment), comment.replace(",", " ").split()):
            if len(fields) == data.width > 1 and all(map(is_word, fields[1:])):
                return fields
    return []


def _without_repeats(data: Table, header: str) -> Table:
    """Files that were joined end to end repeat their header."""
    if not len(data) or not all(map(is_word, filter(None, data.headings))):
        return data
    repeats = re.compile(re.escape(header.encode()) + b"\n").finditer(data.text, data.rows.start[0])
    starts = [match.start() for match in repeats]
    if not starts or not (is_repeat := np.isin(data.rows.start, starts)).any():
        return data
    first = data.place(int(is_repeat.argmax()))
    return data.take(~is_repeat).noting(f"{first}: skipped {is_repeat.sum():,} repeats of the header")
