"""Number the distinct fields of delimited text without making a string for each field.

Table libraries either build those strings or lose the line numbers that errors have to name.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....model.internal import require_memory
from ..._compile import kernel, u64

_NEWLINE, _SPACE, _TAB, _QUOTE, _HASH, _PERCENT, _SLASH = b'\n \t"#%/'
_CHUNK = 2**15  # rows scanned at a time, so that their spans stay in the cache
_WIDE_ROWS, _UNCLOSED_LINE, _DOUBTFUL_COMMENT_LINE = range(3)  # the places in `findings`; see `Tokens`
_FNV_PRIME = 0x100000001B3  # hashes a long field
_GOLDEN_RATIO = 0x9E3779B97F4A7C15  # times 2**64: spreads keys over the table


class Tokens(NamedTuple):
    names: list[str]
    codes: NDArray  # (row, column); -1 for an empty field
    lines: NDArray
    wide_rows: int  # the count of rows with more fields than were wanted
    unclosed_line: int  # the line of an unclosed quotation, or 0
    doubtful_comment_line: int  # the first comment line that looks like data, or 0


def tokenize(text: bytes, at: int, line: int, separator: str, wanted: Sequence[int]) -> Tokens:
    """The `wanted` columns of the text from the byte `at` on, where line number `line` starts."""
    most, width = text.count(b"\n") + 1, len(wanted)
    require_memory(most * (4 + 4 * width) + len(text), f"reading {most:,} lines")
    data, columns = np.frombuffer(text, dtype=np.uint8), np.array(wanted)
    codes, lines = np.empty((most, width), dtype=np.int32), np.empty(most, dtype=np.int32)
    distinct, table, names, rows = np.empty((0, 2), dtype=np.int64), np.empty((0, 2), dtype=np.int64), 0, 0
    findings = np.zeros(3, dtype=np.int64)
    while at < len(text) and not findings[_UNCLOSED_LINE]:
        spans = np.zeros((_CHUNK, width, 2), dtype=np.int64)
        at, line, count = _scan(data, at, line, ord(separator), columns, spans, lines[rows:], findings)
        if names + count * width > len(distinct):
            size = 2 ** (names + count * width).bit_length()
            distinct, table = np.resize(distinct, (size, 2)), np.zeros((2 * size, 2), dtype=np.int64)
            _number(data, distinct[:names], table, distinct, 0, np.empty(names, dtype=np.int32))
        names = _number(data, spans[:count].reshape(-1, 2), table, distinct, names, codes[rows:].reshape(-1))
        rows += count
    joined, codes = _join(data, distinct[:names]).tobytes(), codes[:rows]
    spellings = joined.decode().split("\n")[:-1]
    if b'"' in joined or not joined.isascii():  # "a", a, and a with a no-break space are one name
        numbers: dict[str, int] = {"": -1}
        merged = [numbers.setdefault(_unquote(name), len(numbers) - 1) for name in spellings]
        spellings, codes = list(numbers)[1:], np.array([*merged, -1], dtype=np.int32)[codes]
    filled = (
        codes.max(axis=1, initial=-1) >= 0 if (codes < 0).any() and not findings[_WIDE_ROWS] else slice(None)
    )
    return Tokens(spellings, codes[filled], lines[:rows][filled], *findings.tolist())


def _unquote(field: str) -> str:
    return (
        field[1:-1].replace('""', '"') if len(field) > 1 and field[0] == field[-1] == '"' else field
    ).strip()


@kernel
def _is_blank(byte: int, separator: int) -> bool:
    return byte == _SPACE or (byte == _TAB and separator != _TAB)


@kernel
def _scan(
    text: NDArray,
    at: int,
    line: int,
    separator: int,
    wanted: NDArray,
    spans: NDArray,
    lines: NDArray,
    findings: NDArray,
) -> tuple[int, int, int]:
    """Find the wanted fields of as many rows as `spans` holds. Returns where to go on, and the rows found."""
    rows, also = 0, _TAB if separator == _SPACE else separator
    while at < len(text) and rows < len(spans):
        end = at
        while end < len(text) and text[u64(end)] != _NEWLINE:
            end += 1
        column = filled = read = 0
        while at < end:
            if _is_blank(text[u64(at)], separator):
                at += 1
                continue
            begin, first, second = at, text[u64(at)], text[u64(at + 1)] if at + 1 < end else 0
            if column == 0 and (first == _HASH or first == _PERCENT or first == second == _SLASH):  # noqa: SIM109
                findings[_DOUBTFUL_COMMENT_LINE] = findings[_DOUBTFUL_COMMENT_LINE] or (
                    line if second > _SLASH else 0
                )
                break
            inside = False
            while at < end and (inside or (text[u64(at)] != separator and text[u64(at)] != also)):
                inside ^= first == _QUOTE and text[u64(at)] == _QUOTE
                at += 1
            if inside:
                findings[_UNCLOSED_LINE] = line
                return at, line, rows
            stop = at
            while stop > begin and _is_blank(text[u64(stop - 1)], separator):
                stop -= 1
            for i in range(len(wanted)):
                if wanted[i] == column and stop > begin:
                    spans[rows, i, 0], spans[rows, i, 1], read = begin, stop, read + 1
            at, column, filled = at + 1, column + 1, filled + (stop > begin)
        if filled:
            lines[rows], rows = line, rows + 1
            findings[_WIDE_ROWS] += filled > read
        at, line = end + 1, line + 1
    return at, line, rows


@kernel
def _number(
    text: NDArray, spans: NDArray, table: NDArray, distinct: NDArray, names: int, codes: NDArray
) -> int:
    """Look each field up in an open hash table of (key, number), adding new ones. Returns their count."""
    keys = np.zeros(len(spans), dtype=np.int64)  # made first, so that the look-ups' cache misses overlap
    for i in range(len(spans)):
        # Up to seven bytes are their own key. Longer fields get a negative hash, and are compared in full.
        key, short = 0, spans[i, 1] - spans[i, 0] < 8
        for at in range(spans[i, 0], spans[i, 1]):
            key = key * (256 if short else _FNV_PRIME) + np.int64(text[u64(at)])
        keys[i] = key if short else -(key & (2**62 - 1)) - 1
    for i in range(len(spans)):
        key, begin, length = keys[i], spans[i, 0], spans[i, 1] - spans[i, 0]
        slot = np.int64((u64(key) * u64(_GOLDEN_RATIO)) >> u64(33)) & (len(table) - 1)
        while table[slot, 0] != 0:
            same = table[slot, 0] == key
            if same and key < 0:
                other = distinct[table[slot, 1], 0]
                same = distinct[table[slot, 1], 1] - other == length
                for offset in range(length if same else 0):
                    same &= text[begin + offset] == text[other + offset]
            if same:
                break
            slot = (slot + 1) & (len(table) - 1)
        if table[slot, 0] == 0 and length:
            table[slot, 0], table[slot, 1] = key, names
            distinct[names, 0], distinct[names, 1], names = begin, begin + length, names + 1
        codes[i] = table[slot, 1] if length else -1
    return names


@kernel
def _join(text: NDArray, spans: NDArray) -> NDArray:
    joined, at = np.full((spans[:, 1] - spans[:, 0] + 1).sum(), _NEWLINE, dtype=np.uint8), 0
    for i in range(len(spans)):
        for source in range(spans[i, 0], spans[i, 1]):
            joined[at], at = text[source], at + 1
        at += 1
    return joined
