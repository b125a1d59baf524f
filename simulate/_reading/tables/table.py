"""Delimited text as rows of fields, before anything is known of what they mean."""

import codecs
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....model import InputError
from ....model.internal import require_memory
from .codes import EMPTY, Coded, code_fields, code_values, unquote
from .separators import dialect_of, ends_in_semicolons, sample_lines
from .tokens import NOT_WHOLE, Dialect, Rows, find_rows, find_spans

_CHUNK = 2**16  # fields that are found at a time
_FIRST_ROWS = 100  # of the sample
_LATER_ROWS = 400  # of the sample, spread over the rest
_SAMPLED_COLUMNS = 1_000
_LONGEST_SHOWN = 80  # characters of a line in a message
_MOST_COMMENTS = 20  # above the data, that may declare something
_DECLARED_SEPARATOR = re.compile(rb'\s*"?sep=([ -~\t])"?[,;\t]*(?=\n)', re.IGNORECASE)  # as Excel reads it
_BLANK_FIELD = re.compile(rb'(?<![^\s,;|"])(?:\xc2\xa0)+(?![^\s,;|"])')  # of no-break spaces
_NETWORKX_COMMAND_LINE = re.compile(rb"\A#(?=.*\n# GMT )")


class Cells(NamedTuple):
    fields: Coded
    row: NDArray  # of each
    column: NDArray


@dataclass(frozen=True, eq=False)
class Table:
    """The rows of data in a text. Columns count from 0 here, and from 1 for the user."""

    file: str
    text: bytes
    dialect: Dialect
    rows: Rows
    comments: Rows
    headings: Sequence[str] = ()
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.rows.line)

    @cached_property
    def width(self) -> int:
        return int(self.rows.width.max(initial=0))

    @cached_property
    def is_even(self) -> bool:
        """Whether all rows are as wide."""
        return bool((self.rows.width == self.width).all())

    @cached_property
    def sample(self) -> list[list[str]]:
        """The first rows, and some from all over. Each has as many fields, of which some may be empty."""
        later = np.linspace(0, len(self) - 1, min(_LATER_ROWS, len(self))).astype(np.int64)
        chosen = self.take(np.union1d(np.arange(min(_FIRST_ROWS, len(self))), later))
        return chosen.coded(range(min(self.width, _SAMPLED_COLUMNS))).texts().tolist()

    @cached_property
    def columns(self) -> list[int]:
        """Those that are not empty, as a spreadsheet may leave some."""
        return [column for column, fields in enumerate(zip(*self.sample)) if any(fields)]

    def sampled(self, column: int) -> list[str]:
        """Some of a column's fields that are not empty."""
        return [row[column] for row in self.sample if column < len(row) and row[column]]

    def row(self, index: int) -> list[str]:
        return self.take(np.array([index])).coded(range(self.rows.width[index])).texts()[0].tolist()

    def coded(self, columns: Sequence[int]) -> Coded:
        """These distinct columns, whole, with a row of codes for each row."""
        if columns and set(columns) <= {0, 1} and self._has_leading_numbers:
            by_column = np.stack([self.rows.leading[:, column] for column in columns])
            if coded := code_values(by_column):
                return Coded(coded.names, coded.codes.T)
        slot = np.full(max(columns, default=0) + 1, -1)
        slot[list(columns)] = np.arange(len(columns))
        coded = self._coded(slot, np.broadcast_to(len(columns), len(self)))
        return coded._replace(codes=coded.codes.reshape(len(self), len(columns)))

    def cells(self) -> "Cells":
        """All fields that are not empty, row after row."""
        fields = self._coded(np.arange(self.width), self.rows.width)
        row = np.repeat(np.arange(len(self), dtype=np.int32), self.rows.width)
        first_of_row = np.cumsum(self.rows.width, dtype=np.int64) - self.rows.width
        filled = np.flatnonzero(fields.codes != EMPTY)
        return Cells(
            fields._replace(codes=fields.codes[filled]), row[filled], filled - first_of_row[row[filled]]
        )

    @cached_property
    def _has_leading_numbers(self) -> bool:
        return bool(len(self) and self.rows.leading.min() != NOT_WHOLE)

    def _coded(self, slot: NDArray, counts: NDArray) -> Coded:
        total, data = int(counts.sum(dtype=np.int64)), np.frombuffer(self.text, dtype=np.uint8)
        require_memory(4 * total, f"reading {total:,} fields of {self.file}")
        step = max(1, _CHUNK * len(self) // max(total, 1))

        def chunks() -> Iterator[NDArray]:
            for first in range(0, len(self) if total else 0, step):
                rows = self.rows.take(slice(first, first + step))
                offsets = np.append(0, np.cumsum(counts[first : first + step], dtype=np.int64))
                yield find_spans(data, rows.start, rows.width, rows.separator, slot, offsets)

        return code_fields(self.text, total, chunks)

    def mentions(self, name: str, first_row: int = 0) -> bool:
        """Whether any field is this name, from that row on."""
        if first_row >= len(self):
            return False
        edge = b'[\n\t "' + re.escape(self.dialect.separator.encode()) + b"]"
        spelt = re.escape(name.replace('"', '""').encode() if '"' in name else name.encode())
        # The name comes first in the pattern, which makes the search as quick as one for plain text.
        pattern = re.compile(b"%b(?<!%b%b)(?=%b)" % (spelt, b"[^" + edge[1:], spelt, edge))
        at = int(self.rows.start[first_row])
        while match := pattern.search(self.text, at):
            row = int(np.searchsorted(self.rows.start, match.start(), side="right")) - 1
            if name in self.row(row):
                return True
            at = self.text.index(b"\n", match.start())
        return False

    def take(self, index: slice | NDArray) -> "Table":
        return replace(self, rows=self.rows.take(index))

    def in_dialect(self, **changes: Any) -> "Table":
        """The whole text, split anew."""
        return table_of(self.file, self.text, self.dialect._replace(**changes)).noting(*self.notes)

    def noting(self, *notes: str) -> "Table":
        return replace(self, notes=(*self.notes, *notes))

    def without_first(self, role: str) -> "Table":
        """Without its first row, which is noted as having this role."""
        return self.take(slice(1, None)).noting(f"{self.place(0)}: skipped {self.shown(0)} as {role}")

    def without_titles(self, count: int) -> "Table":
        return self.without_first("a title").without_titles(count - 1) if count else self

    def text_of(self, row: int) -> str:
        return self.line_at(self.rows.start[row])

    def line_at(self, start: int) -> str:
        return self.text[start : self.text.index(b"\n", start)].decode()

    def place(self, row: int) -> str:
        return f"{self.file}, line {self.rows.line[row]}"

    def first_place(self, column: Coded, name: str) -> str | None:
        """That of the first row with this field, if the column has it."""
        if name not in column.names:
            return None
        return self.place(int((column.codes == column.names.index(name)).argmax()))

    def shown(self, row: int) -> str:
        """A row as a message quotes it."""
        return repr(" ".join(filter(None, self.row(row)))[:_LONGEST_SHOWN])

    def comments_above(self) -> list[str]:
        """The last few comments above the first row, without their marks."""
        above = self.comments.start[self.comments.line < self.rows.line[0]] if len(self) else []
        return [self.line_at(start).lstrip("#%/ \t") for start in above[-_MOST_COMMENTS:]]

    def split(self, line: str) -> list[str]:
        """The fields of some other line."""
        return [
            unquote(field.strip()).strip('"')
            for field in line.split(self.dialect.separator.strip(" ") or None)
        ]


def table_from(file: str, text: bytes) -> Table:
    """In the dialect that the text declares or shows."""
    text = _NETWORKX_COMMAND_LINE.sub(b"# ", text if text.endswith(b"\n") else text + b"\n")
    if not text.isascii():  # files that were joined end to end keep their byte-order marks
        text = text.replace(codecs.BOM_UTF8, b"")
        text = _BLANK_FIELD.sub(b" ", text) if "\N{NO-BREAK SPACE}".encode() in text else text
    if declared := _DECLARED_SEPARATOR.match(text):
        text = b"\n" * declared[0].count(b"\n") + text[declared.end() :]  # the lines keep their numbers
    if ends_in_semicolons(lines := sample_lines(text)):
        text = re.sub(rb";[ \t]*\n", b"\n", text)
        lines = sample_lines(text)
    dialect = Dialect(declared[1].decode()) if declared else dialect_of(lines)
    return table_of(file, text, dialect)


def table_of(file: str, text: bytes, dialect: Dialect) -> Table:
    rows = find_rows(text, dialect)
    others = np.flatnonzero(rows.width <= 0)
    if (rows.width[others] < 0).any():
        text, rows = _with_quotations_joined(file, text, dialect)
        others = np.flatnonzero(rows.width <= 0)
    are_on_top = not others.size or others[-1] == len(others) - 1  # as is usual, and then nothing is copied
    data = slice(len(others), None) if are_on_top else rows.width > 0
    return Table(file, text, dialect, rows.take(data), rows.take(others))


def _with_quotations_joined(file: str, text: bytes, dialect: Dialect) -> tuple[bytes, Rows]:
    """A quoted field may run over several lines. Its line ends move to the row's end, so lines keep count."""
    separator = re.escape(dialect.separator.encode())
    field = rb'(?: *"(?:[^"]|"")*+" *|[^"\n%b][^\n%b]*+|)' % (separator, separator)
    row = re.compile(rb"(?m)^(?![#%%])%b(?:%b%b)*+$" % (field, separator, field))
    if dialect.separator != " ":
        text = row.sub(lambda found: found[0].replace(b"\n", b" ") + b"\n" * found[0].count(b"\n"), text)
    rows = find_rows(text, dialect)
    if (unclosed := rows.line[rows.width < 0]).size:
        raise InputError(f"{file}, line {unclosed[0]}: a quotation mark is not closed")
    return text, rows
