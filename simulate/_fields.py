"""Delimited text as people save it, split into columns of numbered names."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..model import InputError
from ..model._limits import FILE_BYTES, require_memory
from ..model._text import read_utf8
from ._random import kernel, u64

_SEPARATORS = "\t;,| "
_NEWLINE, _SPACE, _TAB, _QUOTE = b'\n \t"'
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|\.\d+)([eE][-+]?\d+)?")


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


@dataclass
class Columns:
    """`names[codes[row, column]]` is a field's text, and -1 marks an empty field."""

    file: str
    names: list[str]
    codes: NDArray
    lines: NDArray
    notes: list[str]
    has_header: bool
    wider: int  # rows with more fields than were read

    def row(self, index: int) -> list[str]:
        return [self.names[code] if code >= 0 else "" for code in self.codes[index]]

    def at(self, index: int) -> str:
        return f"{self.file}, line {self.lines[index]}"

    def skip(self, count: int, reason: str) -> None:
        self.notes += [f"{self.at(i)}: skipped {' '.join(self.row(i)).strip()!r} {reason}" for i in range(count)]
        self.codes, self.lines = self.codes[count:], self.lines[count:]


def read_columns(
    path: str | PathLike[str], headings: Sequence[Sequence[str]], header: bool | None = None, encoding: str | None = None
) -> Columns:
    """One column for each list of likely headings: found by name if there is a header, or else the first ones."""
    text, notes = read_utf8(path, FILE_BYTES, encoding)
    file, width = Path(path).name, len(headings)
    head = list(_first_lines(text))
    if head and (declared := re.fullmatch(r"sep=(.)[,;\t]*", head[0][2], re.IGNORECASE)):
        separator, head = declared[1], head[1:]
    else:
        separator = _separator([line for _, _, line in head], width)
    rows = [(number, end, fields) for number, end, line in head if any(fields := _split(line, separator))]
    wanted, skipped, found = list(range(width)), 0, False
    if header is not False:
        skipped, wanted, found = _preamble([fields for _, _, fields in rows], headings, header)
        for number, _, fields in rows[:skipped]:
            role = "the header" if found and number == rows[skipped - 1][0] else "a title"
            notes.append(f"{file}, line {number}: skipped {' '.join(fields).strip()[:80]!r} as {role}")
    if not found and rows[skipped:]:  # a table that starts some empty columns in
        indent = min(next(i for i, field in enumerate(fields) if field) for _, _, fields in rows[skipped:])
        wanted = [column + indent for column in wanted]
    start, line = (rows[skipped][1], rows[skipped][0]) if rows[skipped:] else (len(text), 1)
    most = text.count(b"\n") + 1
    require_memory(most * (4 + 4 * width) + len(text), f"reading {file}")
    data = np.frombuffer(text, dtype=np.uint8)
    codes, lines, spans, wider, unclosed, hashed = _tokenize(data, start, line, ord(separator), np.array(wanted), most)
    if unclosed:
        raise InputError(f"{file}, line {unclosed}: a quotation mark is not closed on its line")
    if hashed:
        notes.append(f"{file}, line {hashed}: lines that start with # or % are comments; put such a name in quotes")
    # Different spellings of one name, such as "a" and a, get one number.
    numbers: dict[str, int] = {"": -1}
    merged = [numbers.setdefault(_unquote(text[a:b].decode()), len(numbers) - 1) for a, b in spans.tolist()]
    return Columns(file, list(numbers)[1:], np.array([*merged, -1], dtype=np.int32)[codes], lines, notes, found, wider)


def _first_lines(text: bytes, count: int = 200) -> Iterator[tuple[int, int, str]]:
    """The number, offset and text of the first lines that are neither blank nor comments."""
    number, seen = 1, 0
    for _, match in zip(range(count), re.finditer(rb"(?m)^[ \t]*+(?![#%]|//)[^\n]+", text)):
        number, seen = number + text.count(b"\n", seen, match.start()), match.start()
        yield number, seen, match[0][:100_000].decode(errors="ignore")


def _split(line: str, separator: str) -> list[str]:
    line = line.replace("\t", " ").strip() if separator == " " else line
    return [field.strip() for field in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


def _separator(lines: list[str], width: int) -> str:
    """The first that splits most lines. Names may hold spaces, so a space comes last."""
    for separator in _SEPARATORS[:-1]:
        rows = [fields for line in lines if any(fields := _split(line, separator))]
        split = [sum(map(bool, fields)) >= width and len(fields) > 1 for fields in rows]
        if split and (2 * sum(split) > len(split) or split[-1] and len(split) < 5):
            if separator == "," and all(re.fullmatch(r"\S+\s+\S+\s+\d+,\d+", line.strip()) for line in lines[-3:]):
                continue  # weights with a decimal comma
            return separator
    return " " if width > 1 else "\t"


def _preamble(rows: list[list[str]], headings: Sequence[Sequence[str]], header: bool | None) -> tuple[int, list[int], bool]:
    """How many rows come before the data, which columns to read, and whether a header named them."""
    width, first = len(headings), list(range(len(headings)))
    for index, fields in enumerate(rows[:10]):
        words = [re.sub(r"[\W_]", "", field).lower() for field in fields]
        columns: list[int] = []
        for likely in headings:
            columns += [words.index(word) for word in likely if word in words and words.index(word) not in columns][:1]
        usual = Counter(map(len, rows[index:])).most_common(1)[0][0]
        if len(columns) == width and len(fields) <= usual + 1:
            return index + 1, columns, True
    if not rows:
        return 0, first, False
    filled = [sum(map(bool, fields)) for fields in rows]
    usual = Counter(reversed(filled)).most_common(1)[0][0]
    # A title has words where the table has its columns. A row of numbers is never one.
    titles = 0
    while titles < min(10, len(rows) - 1) and filled[titles] != usual and not all(map(is_number, filter(None, rows[titles]))):
        if filled[titles] >= width and any(rows[titles][0] in fields for fields in rows[titles + 1 :]):
            break
        titles += 1
    return titles + bool(header), first, bool(header)


def _unquote(field: str) -> str:
    return (field[1:-1].replace('""', '"') if len(field) > 1 and field[0] == field[-1] == '"' else field).strip()


@kernel
def _tokenize(
    text: NDArray, at: int, line: int, separator: int, wanted: NDArray, most: int
) -> tuple[NDArray, NDArray, NDArray, int, int, int]:
    """Number the distinct fields of the wanted columns in one pass, without making a string for each.

    Returns the codes and line of each row, each distinct field's span, the count of rows with more fields, the
    line of an unclosed quotation if any, and the first comment line that looks like data.
    """
    codes, lines = np.full((most, len(wanted)), -1, dtype=np.int32), np.empty(most, dtype=np.int32)
    spans, table = np.empty((512, 2), dtype=np.int64), np.full(1024, -1, dtype=np.int32)
    rows = names = wider = hashed = 0
    while at < len(text):
        end = at
        while end < len(text) and text[end] != _NEWLINE:
            end += 1
        at = _skip_blanks(text, at, end, separator)
        comment = at < end and (text[at] == 35 or text[at] == 37 or text[at] == 47 and text[min(at + 1, end - 1)] == 47)
        if comment and not hashed and at + 1 < end and text[at + 1] > 47:
            hashed = line
        column = filled = read = 0
        while at < end and not comment:
            begin, stop, at = _field(text, at, end, separator)
            if stop < 0:
                return codes[:0], lines[:0], spans[:0], 0, line, 0
            filled += stop > begin
            for i in range(len(wanted)):
                if wanted[i] == column and stop > begin:
                    slot = _slot(text, begin, stop, table, spans)
                    if table[slot] < 0:
                        table[slot], spans[names, 0], spans[names, 1] = names, begin, stop
                        names += 1
                    codes[rows, i], read = table[slot], read + 1
                    if names == len(spans):
                        spans, table = _grow(text, spans)
            column += 1
        if filled:
            lines[rows], rows, wider = line, rows + 1, wider + (filled > read)
        at, line = end + 1, line + 1
    return codes[:rows], lines[:rows], spans[:names], wider, 0, hashed


@kernel
def _is_blank(byte: int, separator: int) -> bool:
    return byte == _SPACE or (byte == _TAB and separator != _TAB)


@kernel
def _skip_blanks(text: NDArray, at: int, end: int, separator: int) -> int:
    while at < end and _is_blank(text[at], separator):
        at += 1
    return at


@kernel
def _field(text: NDArray, begin: int, end: int, separator: int) -> tuple[int, int, int]:
    """Where this field begins and stops (-1 if its quotation is unclosed), and where the next begins."""
    at, quoted, inside = begin, text[begin] == _QUOTE, False
    while at < end and (inside or not (text[at] == separator or (separator == _SPACE and text[at] == _TAB))):
        inside ^= quoted and text[at] == _QUOTE
        at += 1
    stop = at
    while stop > begin and _is_blank(text[stop - 1], separator):
        stop -= 1
    return begin, -1 if inside else stop, _skip_blanks(text, at + 1, end, separator)


@kernel
def _slot(text: NDArray, begin: int, stop: int, table: NDArray, spans: NDArray) -> int:
    """The place of this field in an open hash table: its own, or the empty one that it would take."""
    digest = u64(0xCBF29CE484222325)
    for at in range(begin, stop):
        digest = (digest ^ u64(text[at])) * u64(0x100000001B3)
    slot = np.int64((digest ^ (digest >> u64(29))) & u64(len(table) - 1))
    while table[slot] >= 0:
        other, same = spans[table[slot], 0], 0
        if spans[table[slot], 1] - other == stop - begin:
            while same < stop - begin and text[begin + same] == text[other + same]:
                same += 1
            if same == stop - begin:
                break
        slot = (slot + 1) & (len(table) - 1)
    return slot  # pyright: ignore


@kernel
def _grow(text: NDArray, spans: NDArray) -> tuple[NDArray, NDArray]:
    table = np.full(4 * len(spans), -1, dtype=np.int32)
    for name in range(len(spans)):
        table[_slot(text, spans[name, 0], spans[name, 1], table, spans)] = name
    return np.concatenate((spans, spans)), table
