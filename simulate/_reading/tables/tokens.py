"""Kernels that find the rows and fields of delimited text, which ends with a line end.

Table libraries either make a string of each field, or lose the line numbers that errors have to name and the
uneven rows that tell one format from another.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....model.internal import require_memory
from ..._compile import kernel, u64

_NEWLINE, _SPACE, _TAB, _QUOTE, _APOSTROPHE, _HASH, _PERCENT, _SLASH, _OPEN, _CLOSE = b"\n \t\"'#%/{}"
_UNCLOSED = -1  # in place of a position or a width
_BYTES_PER_LINE = 21  # in `Rows`


class Dialect(NamedTuple):
    separator: str  # a space stands for any run of spaces and tabs
    is_loose: bool = False  # a line without the separator is split at its blanks
    has_marked_names: bool = False  # "#tag" starts a row, and only "# text" starts a comment


class Rows(NamedTuple):
    """The lines that are not blank. Each array has a value for each."""

    start: NDArray  # in bytes
    line: NDArray
    width: NDArray  # up to its last field that is not empty: 0 for a comment, -1 if a quotation is not closed
    filled: NDArray  # its fields that are not empty
    separator: NDArray

    def take(self, index: slice | NDArray) -> "Rows":
        return Rows(*(values[index] for values in self))


def find_rows(text: bytes, dialect: Dialect) -> Rows:
    most = text.count(b"\n")
    require_memory(most * _BYTES_PER_LINE, f"reading {most:,} lines")
    rows = Rows(*(np.empty(most, dtype) for dtype in (np.int64, np.int32, np.int32, np.int32, np.uint8)))
    data = np.frombuffer(text, dtype=np.uint8)
    return rows.take(slice(_scan(data, ord(dialect.separator), *dialect[1:], *rows)))


@kernel
def _is_blank(byte: int, separator: int) -> bool:
    return byte == _SPACE or (byte == _TAB and separator != _TAB)


@kernel
def _field(text: NDArray, at: int, separator: int) -> tuple[int, int, int]:
    """Where the field that starts at `at` begins and stops, and where the byte that ends it is."""
    while _is_blank(text[u64(at)], separator):
        at += 1
    begin, first, also = at, text[u64(at)], _TAB if separator == _SPACE else separator
    if first == _OPEN and (text[u64(at + 1)] == _APOSTROPHE or text[u64(at + 1)] == _CLOSE):
        while text[u64(at)] != _NEWLINE:  # NetworkX ends an edge with a dict
            at += 1
    inside, byte = False, text[u64(at)]
    while byte != _NEWLINE and (inside or (byte != separator and byte != also)):
        inside ^= first == _QUOTE and byte == _QUOTE
        at += 1
        byte = text[u64(at)]
    stop = at
    while stop > begin and _is_blank(text[u64(stop - 1)], separator):
        stop -= 1
    is_empty_quotation = first == _QUOTE and stop == begin + 2
    return begin, _UNCLOSED if inside else begin if is_empty_quotation else stop, at


@kernel
def _starts_comment(text: NDArray, at: int, has_marked_names: bool) -> bool:
    mark = text[u64(at)]
    if mark == _HASH or mark == _PERCENT:  # noqa: SIM109
        after = text[u64(at + 1)]
        return not has_marked_names or after <= _SPACE or after == mark
    return mark == _SLASH and text[u64(at + 1)] == _SLASH


@kernel
def _measure(text: NDArray, at: int, separator: int) -> tuple[int, int, int]:
    """A row's width, its filled fields, and its end."""
    column = width = filled = 0
    while True:
        begin, stop, at = _field(text, at, separator)
        if column > 1 and separator == _SPACE and _starts_comment(text, begin, True):
            break
        if stop == _UNCLOSED:
            return _UNCLOSED, 1, at
        column += 1
        if stop > begin:
            width, filled = column, filled + 1
        if text[u64(at)] == _NEWLINE:
            break
        at += 1
    while text[u64(at)] != _NEWLINE:
        at += 1
    return width, filled, at


@kernel
def _scan(
    text: NDArray,
    separator: int,
    is_loose: bool,
    has_marked_names: bool,
    starts: NDArray,
    lines: NDArray,
    widths: NDArray,
    filled: NDArray,
    separators: NDArray,
) -> int:
    """Fill in the arrays of `Rows`, and return how many there are."""
    at, line, row = 0, 1, u64(0)
    while at < len(text):
        starts[row], lines[row], separators[row] = at, line, separator
        while _is_blank(text[u64(at)], separator):
            at += 1
        is_comment = _starts_comment(text, at, has_marked_names)
        width, count, end = _measure(text, at, separator)
        if is_loose and width == 1 and not is_comment and text[u64(end - 1)] != separator:
            width, count, end = _measure(text, at, _SPACE)
            separators[row] = _SPACE
        widths[row], filled[row] = 0 if is_comment else width, count
        at, line, row = end + 1, line + 1, row + u64(count > 0)
    return np.int64(row)  # pyright: ignore


@kernel
def find_spans(
    text: NDArray, starts: NDArray, widths: NDArray, separators: NDArray, slot: NDArray, offsets: NDArray
) -> NDArray:
    """Where fields begin and stop. Column c of row r goes to `offsets[r] + slot[c]`, if it has a slot."""
    spans = np.zeros((offsets[-1], 2), dtype=np.int64)
    for row in range(len(starts)):
        at = starts[row]
        for column in range(min(widths[row], len(slot))):
            begin, stop, end = _field(text, at, separators[row])
            if slot[column] >= 0:
                place = u64(offsets[row] + slot[column])
                spans[place, 0], spans[place, 1] = begin, stop
            at = end + 1
    return spans
