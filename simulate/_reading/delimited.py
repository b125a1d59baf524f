"""Delimited text as people save it: its separator, comments and titles are set aside, and a `Table` is left."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import NamedTuple

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ...model import InputError
from ...model.internal import require_memory
from .raw import Doubt
from .table import TEXT, Table, are_numbers, is_number

_SAMPLE, _MOST_TITLES, _SHOWN = 200, 30, 5  # lines
_BYTES_PER_LETTER = 50  # where Python makes an object of each cell
_NARROW = 8  # cells of a row that are kept, where rows are too uneven to be padded
_MARKS = ("#", "%", "//")
_MARKED = re.compile(r"^[ \t]*(#|%|//)(.*)", re.MULTILINE)
_UNMARKED = re.compile(r"^(?![ \t]*(#|%|//)).*[^\s,;|\"].*", re.MULTILINE)
_BRACKETED = re.compile(r"^[ \t]*[(\[{]([^()\[\]{}\n]*)[)\]}][ \t,]*$", re.MULTILINE)


class Row(NamedTuple):
    line: int
    cells: list[str]  # up to the last that is filled


class Delimited(NamedTuple):
    """Text whose comments have been blanked, so that each line keeps its number."""

    text: str
    separator: str
    comments: list[str]  # those above the first row, without their marks
    start: list[str]  # its first lines, for messages

    def rows(self, text: str | None = None) -> Iterator[Row]:
        """Those that are not empty, however long each is."""
        lines = (line[0] for line in re.finditer(r".*\n?", self.text if text is None else text))
        reader, line = csv.reader(lines, delimiter=self.separator, skipinitialspace=True), 1
        try:
            for cells in reader:
                if reader.line_num > line and cells[-1].endswith("\n") and not next(lines, ""):
                    raise csv.Error
                cells = [cell.strip() for cell in cells]
                while cells and not cells[-1]:
                    cells.pop()
                if cells:
                    yield Row(line, cells)
                line = reader.line_num + 1
        except csv.Error:
            raise InputError(f"line {line}: a quotation mark is never closed") from None

    def table(self, is_header: Callable[[Sequence[str]], bool]) -> tuple[Table, list[str]]:
        """The rows below any titles, and a note on those. `is_header` knows a header by its words."""
        if not (sample := list(islice(self.rows(), _SAMPLE))):
            raise InputError("it has no rows of data")
        titles = sample[: _count_titles(sample, is_header)]
        top, *below = sample[len(titles) :]
        body = self.text.split("\n", top.line - 1)[-1]
        if _lacks_corner(top.cells, [row.cells for row in below]):
            body = f'""{self.separator}{body}'
        cells, is_even = self._even_cells(body), True
        if cells is None:
            cells, is_even = self._padded_cells(body)
        cells = cells.set_axis(range(1, cells.shape[1] + 1), axis=1).set_axis(cells.index + top.line - 1)
        filled = cells.columns[[cells[place].count() > 0 for place in cells]]
        notes = [f"skipped line {row.line} as a title: {' '.join(row.cells)[:60]!r}" for row in titles]
        return Table(cells[filled], self.start, comments=self.comments, is_even=is_even), notes

    def _even_cells(self, body: str) -> pd.DataFrame | None:
        """By Arrow, which is quick, but takes only rows that are equally long and plainly quoted."""
        is_quoted = '"' in body
        if is_quoted and self.separator != " " and f'{self.separator} "' in body:
            return None
        names = [str(place) for place in range(len(_cells(body[: body.index("\n")], self.separator)))]
        with suppress(pa.ArrowInvalid):
            table = pyarrow.csv.read_csv(
                pa.py_buffer(body.encode()),
                pyarrow.csv.ReadOptions(column_names=names, block_size=max(2**22, 2**10 * len(names))),
                pyarrow.csv.ParseOptions(delimiter=self.separator, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    check_utf8=False,
                    column_types=dict.fromkeys(names, pa.string()),
                    null_values=[""],
                    strings_can_be_null=True,
                ),
            )
            if is_quoted and (len(table) != body.count("\n") or body.count('"') % 2):
                return None
            if not body.isascii() or any(blank in body for blank in " \t" if blank != self.separator):
                trimmed = map(pc.utf8_trim_whitespace, table.columns)
                table = pa.table([pc.if_else(pc.equal(cells, ""), None, cells) for cells in trimmed], names)
            cells = table.to_pandas(types_mapper=pd.ArrowDtype).set_axis(pd.RangeIndex(1, len(table) + 1))
            return cells.dropna(how="all") if table[0].null_count else cells
        return None

    def _padded_cells(self, body: str) -> tuple[pd.DataFrame, bool]:
        require_memory(_BYTES_PER_LETTER * len(body), "a table with uneven rows")
        lines, rows = zip(*self.rows(body))
        lengths = list(map(len, rows))
        width = max(lengths) if max(lengths) * len(rows) <= _NARROW * sum(lengths) else _NARROW
        columns = {j: [row[j] or None if j < len(row) else None for row in rows] for j in range(width)}
        return pd.DataFrame(columns, index=list(lines), dtype=TEXT), len(set(lengths)) == 1


def delimited(text: str, skip: Collection[str] | None = None, nodes: Collection[str] = ()) -> Delimited:
    """Find the separator and the comments. A line that starts with one of the known `nodes` is no comment."""
    lines = [line[0] for line in islice(_UNMARKED.finditer(text), _SAMPLE)]
    glued = (line[0] for line in _MARKED.finditer(text) if line[2][:1].strip())
    if not (sample := lines + list(islice(glued, _SAMPLE if len(lines) < 2 else 0))):
        raise InputError("it has no rows of data")
    start = lines[:_SHOWN]
    text = text.removesuffix("\x1a") + "\n" * (not text.endswith("\n"))
    text, sample = _unwrapped(text, sample), _unwrapped("\n".join(sample), sample).split("\n")
    separator = _separator(sample)
    if separator == " " and any(blanks in text for blanks in ("\t", "  ", " \n", "\n ")):
        text = text.replace("\t", " ")
        while "  " in text:
            text = text.replace("  ", " ")
        text = text.replace(" \n", "\n").replace("\n ", "\n").removeprefix(" ")
    rows = [
        _cells(line.replace("\t", " ").strip() if separator == " " else line, separator) for line in sample
    ]
    text, comments = _uncommented(text, separator, rows, skip, nodes)
    return Delimited(text, separator, comments, start or sample[:_SHOWN])


def _cells(line: str, separator: str) -> list[str]:
    with suppress(csv.Error):  # it is reported with its line when the rows are read
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    return [line]


def _unwrapped(text: str, sample: list[str]) -> str:
    """Without what programs put around each row: brackets, a closing semicolon, or a remark after a #."""
    if all(map(_BRACKETED.fullmatch, sample)):
        return _BRACKETED.sub(lambda row: row[1].replace("'", '"'), text)
    if all(line.rstrip().endswith(";") for line in sample[1:] or sample):
        text = re.sub(r"(?m);[ \t]*$", "", text)
    if "#" in text[-len(text) // 2 :] or any("#" in line for line in sample):
        text = re.sub(r"(?m)^([^\s,;|\"#][^\n,;|\"#]*?|[-\d.,;| \t]+?)[ \t]+#[ \t]+[^\s\d{].*", r"\1", text)
    if re.search(r"[\s,;|]\{('.*)?\}\s*$", sample[-1]):  # NetworkX's dict of attributes is one cell
        text = re.sub(
            r"(?m)(?<=[ \t,;|])(\{(?:'.*)?\})[ \t]*$", lambda d: f'"{d[1].replace(chr(34), "")}"', text
        )
    return text


def _separator(sample: list[str]) -> str:
    """The mark that is on most lines, or else blanks."""
    bare = [re.sub(r'(?<![^\s,;|])"([^"]|"")*"', "x", line) for line in sample]

    def rank(mark: str) -> tuple[int, bool, int]:  # a comma before a space may be part of a name
        uses = sum(line.count(mark) - (line.count(", ") if mark == "," else 0) for line in bare)
        return sum(mark in line for line in bare), mark == "\t", uses

    mark = max("\t;,|", key=rank)
    by_mark, by_blanks = [line.split(mark) for line in bare], [line.split() for line in bare]
    marked, blanked = (sum(len(row) > 1 for row in rows) for rows in (by_mark, by_blanks))
    if not marked or (2 * marked <= len(bare) and marked < blanked):
        return " "
    if len({len(row) for row in by_blanks}) > 1 or not blanked or by_blanks[-1][1] == mark != "|":
        return mark
    # Blanks cut every line alike too. They are the separator only where the mark makes no table of nodes.
    if any(len(words := row[0].split()) > 1 and are_numbers(words) for row in by_mark):
        return " "
    firsts, seconds = ({row[j] for row in by_blanks} for j in (0, 1))
    has_no_pairs = marked < len(bare) or all(len(row) == 2 and is_number(row[1].strip()) for row in by_mark)
    return " " if has_no_pairs and firsts & seconds else mark


def _uncommented(
    text: str, separator: str, rows: list[list[str]], skip: Collection[str] | None, nodes: Collection[str]
) -> tuple[str, list[str]]:
    """The text with its comments blanked, and those at its top. A name may start with a mark too."""
    end = max(text.rfind(mark[0]) for mark in _MARKS)
    if end < 0:
        return text, []
    end, first_row = text.index("\n", end), _UNMARKED.search(text)
    top = first_row.start() if first_row else 0
    prose = max(text.rfind(f"{mark} ", 0, top) for mark in _MARKS)  # what stands above it is prose too
    names = set(chain.from_iterable(row[1:] for row in rows))
    widths, is_numbered = set(map(len, rows)), are_numbers([row[0] for row in rows[1:] or rows])
    comments = []

    def is_row(line: re.Match[str]) -> bool:
        mark, cells = line[1], _cells(line[0].strip(), separator)
        if nodes or mark in (skip or ()):
            return cells[0] in nodes
        if cells[0] in names or (cells[0] == mark and separator != " " and line[2].startswith(separator)):
            return cells[0] in names or line.start() >= top and line.start() > prose
        if not line[2][:1].strip() or len(cells) not in widths or line.start() < prose:
            return False
        numbers = [is_number(cell.removeprefix(mark)) for cell in cells]
        if is_numbered and (all(numbers) or (line.start() < top and not any(numbers))):
            return False  # a row that was commented out, or a header
        if skip is None and not any(name.startswith(mark) for name in names):
            place = text.count("\n", 0, line.start()) + 1
            readings = {"it is a comment": {"skip": [mark]}, "it is a row": {"skip": []}}
            raise Doubt({f"line {place} could be a comment, or a row of {cells[0]!r}": readings}, [line[0]])
        return True

    def blanked(line: re.Match[str]) -> str:
        if is_row(line):
            return line[0]
        if line.start() < top:
            comments.append(line[2])
        return ""

    return _MARKED.sub(blanked, text[:end]) + text[end:], comments


def _count_titles(sample: list[Row], is_header: Callable[[Sequence[str]], bool]) -> int:
    """Titles name no nodes, and stand above a known header or else have not the shape of the rows."""
    lower = [row.cells for row in sample[len(sample) // 2 :]]
    ((width, _),) = Counter(map(len, lower)).most_common(1)
    is_numbered = are_numbers([cell for cells in lower for cell in cells[:2] if cell])
    spacing = sample[-1].line - sample[-2:][0].line
    titles, may_be_rows = 0, False
    for at, (line, cells) in enumerate(sample[: min(_MOST_TITLES, len(sample) - 1)]):
        if is_header(cells):
            return at
        words = " ".join(cells).split()[:2] if len(cells) == 1 else cells[:2]
        later = {cell for row in sample[at + 1 :] for cell in row.cells if not is_number(cell)}
        if len(words) > 1 and (are_numbers(words) or not later.isdisjoint(words) and not is_numbered):
            break
        filled = len(cells) - cells.count("")
        is_apart = sample[at + 1].line - line > spacing or is_numbered
        has_corner = _lacks_corner(cells, [row.cells for row in sample[at + 1 :]])
        is_title = width > 1 and len(cells) != width and not has_corner and (filled == 1 or is_apart)
        may_be_rows |= not is_title
        titles += not may_be_rows
    return titles


def _lacks_corner(top: list[str], below: list[list[str]]) -> bool:
    """Whether a header has no cell above the row index or the rows' labels, as from R."""
    if len(top) < 2 or not below or any(len(row) != len(top) + 1 for row in below):
        return False
    labels = [row[0] for row in below]
    if len(set(labels)) < len(labels):
        return False
    is_counted = labels[:2] in (["0", "1"], ["1", "2"], ["0"], ["1"])
    if not any(map(is_number, top)) or top == list(map(str, range(len(top)))):
        return is_counted or set(labels) <= set(top)
    return set(labels) == set(top)
