"""Delimited text as people save it, split into columns of numbered names."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....model import InputError
from ....model.internal import FILE_BYTES, File, note, read_utf8
from .tokens import tokenize

_SEPARATORS = "\t;,| "
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|\.\d+)([eE][-+]?\d+)?")
# A decimal comma, or NetworkX's dict.
_COMMA_IN_THIRD_FIELD = re.compile(r"\s*[^\s,]+\s+[^\s,]+\s+(\d+,\d|\{)")

_FIRST_LINES = 200  # from which the layout of a file is judged, so that a large one costs no more
_LONGEST_LINE = 100_000  # bytes of each that are looked at: the csv module refuses much longer fields
_MOST_TITLES = 10  # rows above the table
_MOST_HEADINGS = 3  # rows that have the shape of data and may still be headings


class Line(NamedTuple):
    number: int
    offset: int  # in bytes
    text: str


class Row(NamedTuple):
    line: Line
    fields: list[str]


class Preamble(NamedTuple):
    """What comes before the data."""

    rows: int
    columns: list[int]  # those to read
    has_header: bool


def plain_heading(field: str) -> str:
    """Without case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", field).lower()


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
    wide_rows: int  # rows with more fields than were read

    def row(self, index: int) -> list[str]:
        return [self.names[code] if code >= 0 else "" for code in self.codes[index]]

    def place(self, index: int) -> str:
        return f"{self.file}, line {self.lines[index]}"

    def skip(self, count: int, reason: str) -> None:
        self.notes += [
            f"{self.place(i)}: skipped {' '.join(self.row(i)).strip()!r} {reason}" for i in range(count)
        ]
        self.codes, self.lines = self.codes[count:], self.lines[count:]


def read_text(path: File, encoding: str | None) -> tuple[bytes, list[str]]:
    """A file as UTF-8, and notes. An assumed encoding may garble names, so it also draws a warning."""
    text, notes = read_utf8(path, FILE_BYTES, encoding)
    for assumption in notes:
        note(assumption)
    return text, notes


def read_columns(
    path: File,
    headings: Sequence[Sequence[str]],
    header: bool | None = None,
    encoding: str | None = None,
) -> Columns:
    """One column for each list of likely headings: by name if there is a header, or else the first ones."""
    text, notes = read_text(path, encoding)
    file, width = Path(path).name, len(headings)
    head = list(_first_lines(text))
    if head and (declared := re.fullmatch(r"sep=(.)[,;\t]*", head[0].text, re.IGNORECASE)):
        separator, head = declared[1], head[1:]
    else:
        separator = _separator([line.text for line in head], width)
    rows = [Row(line, fields) for line in head if any(fields := _split(line.text, separator))]
    wanted, skipped, has_header = list(range(width)), 0, False
    if header is not False:
        skipped, wanted, has_header = _preamble([row.fields for row in rows], headings, header)
        for line, fields in rows[:skipped]:
            role = "the header" if has_header and line == rows[skipped - 1].line else "a title"
            notes.append(f"{file}, line {line.number}: skipped {' '.join(fields).strip()[:80]!r} as {role}")
    if not has_header:  # pass over columns that a spreadsheet left empty
        filled = {i for row in rows[skipped:] for i, field in enumerate(row.fields) if field}
        used = sorted(filled)[:width]
        if len(used) == width and used != wanted:
            wanted = used
            notes.append(f"{file}: some columns are empty, so read columns {[i + 1 for i in used]}")
    start = rows[skipped].line if rows[skipped:] else Line(1, len(text), "")
    tokens = tokenize(text, start.offset, start.number, separator, wanted)
    if tokens.unclosed_line:
        raise InputError(f"{file}, line {tokens.unclosed_line}: a quotation mark is not closed on its line")
    if tokens.doubtful_comment_line:
        notes.append(
            f"{file}, line {tokens.doubtful_comment_line}: lines that start with # or % are comments; "
            "put such a name in quotes"
        )
    return Columns(file, tokens.names, tokens.codes, tokens.lines, notes, has_header, tokens.wide_rows)


def _first_lines(text: bytes) -> Iterator[Line]:
    """The first lines that are neither blank nor comments."""
    number, seen = 1, 0
    for _, match in zip(range(_FIRST_LINES), re.finditer(rb"(?m)^[ \t]*+(?![#%]|//)[^\n]+", text)):
        number, seen = number + text.count(b"\n", seen, match.start()), match.start()
        yield Line(number, seen, match[0][:_LONGEST_LINE].decode(errors="ignore"))


def _split(line: str, separator: str) -> list[str]:
    line = line.replace("\t", " ").strip() if separator == " " else line
    return [field.strip() for field in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


def _separator(lines: list[str], width: int) -> str:
    """The first that splits most lines. Names may hold spaces, so a space comes last."""
    for separator in _SEPARATORS[:-1]:
        rows = [fields for line in lines if any(fields := _split(line, separator))]
        split = [sum(map(bool, fields)) >= width and len(fields) > 1 for fields in rows]
        if split and (2 * sum(split) > len(split) or split[-1] and len(split) < 5):
            if separator == "," and all(_COMMA_IN_THIRD_FIELD.match(line) for line in lines[-3:]):
                continue
            return separator
    return " " if width > 1 else "\t"


def _preamble(rows: list[list[str]], headings: Sequence[Sequence[str]], header: bool | None) -> Preamble:
    """Up to a header with the likely headings, or else up to the first row that is shaped like the rest."""
    width, first = len(headings), list(range(len(headings)))
    for index, fields in enumerate(rows[:_MOST_TITLES]):
        words = [plain_heading(field) for field in fields]
        columns: list[int] = []
        for likely in headings:
            columns += [
                words.index(word) for word in likely if word in words and words.index(word) not in columns
            ][:1]
        usual = Counter(map(len, rows[index:])).most_common(1)[0][0]
        if len(columns) == width and len(fields) <= usual + 1:
            return Preamble(index + 1, columns, True)
    if not rows:
        return Preamble(0, first, False)
    filled = [sum(map(bool, fields)) for fields in rows]
    usual = Counter(reversed(filled)).most_common(1)[0][0]
    # A title has words where the table has its columns. A row of numbers is never one.
    titles = 0
    while (
        titles < min(_MOST_TITLES, len(rows) - 1)
        and filled[titles] != usual
        and not all(map(is_number, filter(None, rows[titles])))
    ):
        if filled[titles] >= width and any(rows[titles][0] in fields for fields in rows[titles + 1 :]):
            break
        titles += 1
    return Preamble(titles + bool(header), first, bool(header))


def skip_headings(rows: Columns, named: int, known: Collection[str] | None) -> None:
    """Drop first rows that have the shape of data, if their first `named` fields show them to be headings."""
    if rows.has_header or len(rows.codes) < 2:
        return
    sample = [rows.row(i)[:named] for i in range(min(len(rows.codes), _FIRST_LINES))]
    if known is not None and len(known) > named:

        def is_node(name: str, row: int) -> bool:
            return name in known or is_number(name) or _recurs(rows, name, row, named)
    else:
        numeric = all(
            is_number(name) for row in sample[min(_MOST_HEADINGS, len(sample) - 1) :] for name in row if name
        )

        def is_node(name: str, row: int) -> bool:
            return not numeric or is_number(name) or _recurs(rows, name, row, named)

    count = 0
    while count < min(_MOST_HEADINGS, len(sample) - 1) and not any(
        is_node(name, count) for name in sample[count] if name
    ):
        count += 1
    rows.skip(count, "as a header or title, since it names no node")
    if (
        not count
        and known is None
        and not any(is_number(name) or _recurs(rows, name, 0, named) for name in sample[0] if name)
    ):
        rows.notes.append(
            f"{rows.place(0)}: {' '.join(rows.row(0))!r} could be a header but was read as data; "
            "`header` decides"
        )


def _recurs(rows: Columns, name: str, row: int, named: int) -> bool:
    return bool((rows.codes[row + 1 :, :named] == rows.names.index(name)).any())


def require_complete(rows: Columns, what: str) -> None:
    if (short := np.flatnonzero((rows.codes < 0).any(axis=1))).size:
        raise InputError(
            f"{rows.place(short[0])}: expected {what}, but found {' '.join(rows.row(short[0])).strip()!r}"
        )


def first_use(rows: Columns, name: str) -> str:
    return rows.place(int((rows.codes == rows.names.index(name)).any(axis=1).argmax()))
