"""Kernels that find the rows and fields of delimited text, which ends with a line end.

Table libraries either make a string of each field, or lose the line numbers that errors have to name and the
uneven rows that tell one format from another.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....model.internal import require_memory
from ..._compile import inlined, kernel, u64

_NEWLINE, _SPACE, _TAB, _QUOTE, _APOSTROPHE, _HASH, _PERCENT, _SLASH, _OPEN, _CLOSE = b"\n \t\"'#%/{}"
_ZERO = ord("0")
_MOST_DIGITS = 9  # of a whole number that surely fits in 32 bits
NOT_WHOLE = -1
_UNCLOSED = -1  # in place of a position or a width
_BYTES_PER_LINE = 29  # in `Rows`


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
    # Its first two fields, if both are small whole numbers, or else -1. So most large files need one pass.
    leading: NDArray

    def take(self, index: slice | NDArray) -> "Rows":
        return Rows(*(values[index] for values in self))


def find_rows(text: bytes, dialect: Dialect) -> Rows:
    data = np.frombuffer(text, dtype=np.uint8)
    most = _count_lines(data)
    require_memory(most * _BYTES_PER_LINE, f"reading {most:,} lines")
    dtypes = (np.int64, np.int32, np.int32, np.int32, np.uint8, (np.int32, 2))
    rows = Rows(*(np.empty(most, dtype) for dtype in dtypes))
    return rows.take(slice(_scan(data, ord(dialect.separator), *dialect[1:], *rows)))


@kernel
def _count_lines(text: NDArray) -> int:
    count = 0
    for at in range(len(text)):  # several times as quick as bytes.count
        count += text[at] == _NEWLINE
    return count


@inlined
def whole_number(text: NDArray, at: int) -> tuple[int, int]:
    """The value of the digits from `at` on, if few and without padding, and where they stop."""
    begin, value, digit = at, 0, np.int64(text[u64(at)]) - _ZERO
    while u64(digit) < u64(10):
        value, at = 10 * value + digit, at + 1
        digit = np.int64(text[u64(at)]) - _ZERO
    is_plain = at == begin + 1 or (begin < at <= begin + _MOST_DIGITS and text[u64(begin)] != _ZERO)
    return int(value) if is_plain else NOT_WHOLE, at


@inlined
def _is_blank(byte: int, separator: int) -> bool:
    return byte == _SPACE or (byte == _TAB and separator != _TAB)


@inlined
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
    content = begin + 1
    while first == _QUOTE and content < stop and _is_blank(text[u64(content)], _SPACE):
        content += 1
    is_empty_quotation = first == _QUOTE and stop == content + 1
    return begin, _UNCLOSED if inside else begin if is_empty_quotation else stop, at


@inlined
def _starts_comment(text: NDArray, at: int, has_marked_names: bool) -> bool:
    mark = text[u64(at)]
    if mark == _HASH or mark == _PERCENT:  # noqa: SIM109
        after = text[u64(at + 1)]
        return not has_marked_names or bool(after <= _SPACE or after == mark)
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
    leading: NDArray,
) -> int:
    """Fill in the arrays of `Rows`, and return how many there are."""
    at, line, row = 0, 1, u64(0)
    while at < len(text):
        starts[row], lines[row], separators[row] = at, line, separator
        first, stop = whole_number(text, at)
        second, stop = whole_number(text, stop + 1) if text[u64(stop)] == separator else (NOT_WHOLE, stop)
        are_whole = min(first, second) >= 0 and (text[u64(stop)] == _NEWLINE or text[u64(stop)] == separator)
        leading[row, 0], leading[row, 1] = first if are_whole else NOT_WHOLE, second
        if are_whole and text[u64(stop)] == _NEWLINE:
            widths[row] = filled[row] = 2
            at, line, row = stop + 1, line + 1, row + u64(1)
            continue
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
