"""Delimited text as people save it. Its separator, comments and titles are set aside, and a table is left."""

# Arrow makes its functions as it is imported.
# pyright: reportAttributeAccessIssue=false

import csv
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ...model import InputError
from ...model.internal import require_memory
from .raw import Doubt, skip_or_not
from .table import TEXT, CellTable, are_numbers, is_number

SEPARATORS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|", "space": " "}

_SAMPLE, _MOST_TITLES, _SHOWN = 200, 30, 5  # lines
_BYTES_PER_LETTER = 50  # where Python makes an object of each cell
_NARROW = 8  # cells of a row that are kept, where rows are too uneven to be padded
_MARKED = re.compile(r"(?m)^[ \t]*(#|%|//)(.*)")
_UNMARKED = re.compile(r'(?m)^(?![ \t]*(#|%|//))(?=.*[^\s,;|"]).*')
_QUOTED = re.compile(r'(?<![^\s,;|])"([^"]|"")*"')
_BRACKETED = re.compile(r"(?m)^[ \t]*[(\[{]([^()\[\]{}\n]*)[)\]}][ \t,]*$")
_RULE = re.compile(r"(?m)^[-=+|,;: \t]*(---|===|```\w*)[-=+|,;: \t]*$")
_REMARK = re.compile(r'(?m)^([^\s,;|"#][^\n,;|"#]*?|[-\d.,;| \t]+?)[ \t]+#[ \t]+[^\s\d{].*')
_DICT = re.compile(r"(?m)(?<=[ \t,;|])\{('.*)?\}[ \t]*$")


class TextRow(NamedTuple):
    line: int
    cells: list[str]  # up to the last that is filled
    width: int  # with the empty ones after that


class Delimited(NamedTuple):
    """Text whose comments have been blanked, so that each line keeps its number."""

    text: str
    separator: str
    comments: list[str]  # those above the first row, without their marks
    start: list[str]  # its first lines, for messages

    def rows(self) -> Iterator[TextRow]:
        """The rows that are not empty, however long each is."""
        lines = (line[0] for line in re.finditer(r".*\n?", self.text))
        reader, line = csv.reader(lines, delimiter=self.separator, skipinitialspace=True), 1
        with suppress(csv.Error):
            for cells in reader:
                if cells and cells[-1].endswith("\n") and not next(lines, ""):
                    break
                cells = cells[0].split() if _is_numbers_alone(cells) else [cell.strip() for cell in cells]
                width = len(cells)
                while cells and not cells[-1]:
                    cells.pop()
                if cells:
                    yield TextRow(line, cells, width)
                line = reader.line_num + 1
            else:
                return
        raise InputError(f"line {line}: a quotation mark is never closed")

    def table(self, is_header: Callable[[Sequence[str]], bool]) -> CellTable:
        """The rows below any titles. `is_header` knows a header by its words."""
        if not (sample := list(islice(self.rows(), _SAMPLE))):
            raise InputError("it has no rows of data")
        titles = _count_titles(sample, is_header, self.separator)
        top, *below = sample[titles:]
        corner = f'""{self.separator}' if _lacks_corner(top.cells, below) else ""
        body = self._replace(text=corner + self.text.split("\n", top.line - 1)[-1])
        cells: Any = body._even_cells()
        cells, is_even = body._padded_cells() if cells is None else (cells, True)
        cells.index, cells.columns = cells.index + top.line - 1, range(1, cells.shape[1] + 1)
        filled = [place for place in cells if not cells[place].hasnans or cells[place].count()]
        skipped = [" ".join(row.cells) for row in sample[:titles]]
        return CellTable(cells[filled], self.start, {}, self.comments, skipped, is_even)

    def _even_cells(self) -> pd.DataFrame | None:
        """Read the cells with Arrow, which is quick, or return None if rows are uneven or oddly quoted."""
        text, is_quoted = self.text, '"' in self.text
        if is_quoted and (f'{self.separator} "' in text or text.count('"') % 2):
            return None
        names = list(map(str, range(len(_cells(text[: text.index("\n")], self.separator)))))
        try:
            table = pyarrow.csv.read_csv(
                pa.py_buffer(text.encode()),
                pyarrow.csv.ReadOptions(column_names=names, block_size=max(2**22, 2**10 * len(names))),
                pyarrow.csv.ParseOptions(
                    delimiter=self.separator, newlines_in_values=is_quoted, ignore_empty_lines=False
                ),
                pyarrow.csv.ConvertOptions(
                    check_utf8=False,
                    column_types=dict.fromkeys(names, pa.string()),
                    null_values=[""],
                    strings_can_be_null=True,
                ),
            )
        except pa.ArrowInvalid:
            return None
        lines = pd.RangeIndex(1, len(table) + 1)
        if is_quoted and len(table) != text.count("\n"):  # some cells run over several lines
            breaks = sum(pc.count_substring(cells, "\n").fill_null(0).to_numpy() for cells in table.columns)
            lines += np.cumsum(breaks) - breaks
        if not text.isascii() or any(blank in text for blank in " \t" if blank != self.separator):
            trimmed = map(pc.utf8_trim_whitespace, table.columns)
            table = pa.table([pc.if_else(pc.equal(cells, ""), None, cells) for cells in trimmed], names)
        cells = table.to_pandas(types_mapper=pd.ArrowDtype).set_axis(lines)
        return cells.dropna(how="all") if table[0].null_count else cells

    def _padded_cells(self) -> tuple[pd.DataFrame, bool]:
        """Read the cells with Python's own reader. Returns them, and whether the rows are equally long."""
        require_memory(_BYTES_PER_LETTER * len(self.text), "a table with uneven rows")
        lines, rows, widths = zip(*self.rows())
        lengths = list(map(len, rows))
        width = max(lengths) if max(lengths) * len(rows) <= _NARROW * sum(lengths) else _NARROW
        columns = {j: [row[j] or None if j < len(row) else None for row in rows] for j in range(width)}
        return pd.DataFrame(columns, index=list(lines), dtype=TEXT), len(set(widths)) == 1


def delimited(
    text: str, separator: str | None = None, skip: list[str] | None = None, nodes: Collection[str] = ()
) -> Delimited:
    """Find the separator and the comments. A line that starts with one of the known `nodes` is no comment."""
    separator = SEPARATORS.get(separator or "", separator)
    if separator is not None and not re.fullmatch(r"[\t !#-~]", separator):
        raise InputError(f"separator = {separator!r} should be one character, or a word such as 'tab'")
    text = text if text.endswith("\n") else text + "\n"
    start = _first_lines(text)
    text, sample = (_unwrapped(part, start) for part in (text, "\n".join([*start, ""])))
    if attributes := _DICT.search(start[-1]):
        separator = separator or start[-1][attributes.start() - 1]
    separator = separator or _separator(list(filter(None, sample.split("\n"))) or [""], nodes)
    if separator == " ":
        text, sample = _single_spaced(text), _single_spaced(sample)
    rows = [_cells(line, separator) for line in sample.split("\n") if line] or [[""]]
    text, comments = _uncommented(text, separator, rows, skip, nodes)
    return Delimited(text, separator, comments, start[:_SHOWN])


def _first_lines(text: str) -> list[str]:
    """The first lines without a comment mark. If those are no table, marked ones such as #tea are added."""
    lines = [line[0] for line in islice(_UNMARKED.finditer(text), _SAMPLE)]
    if len(lines) < 2 or not re.search(r"\S[ \t,;|]+\S", "\n".join(lines)):
        lines += islice((line[0] for line in _MARKED.finditer(text) if line[2][:1].strip()), _SAMPLE)
    if not lines:
        raise InputError("it has no rows of data")
    return lines


def _cells(line: str, separator: str) -> list[str]:
    with suppress(csv.Error):  # it is reported with its line when the rows are read
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    return [line]


def _is_numbers_alone(cells: list[str]) -> bool:
    """Whether a row was typed with spaces in place of the separator."""
    return len(cells) == 1 and len(words := cells[0].split()) > 1 and are_numbers(words)


def _unwrapped(text: str, sample: list[str]) -> str:
    """Remove what programs put around rows: brackets, a closing semicolon, rules, or remarks after a #."""
    if all(map(_BRACKETED.fullmatch, sample)):
        return _BRACKETED.sub(lambda row: row[1].replace("'", '"'), text)
    if all(line.rstrip().endswith(";") for line in (sample[1:] if len(sample) > 2 else sample)):
        text = re.sub(r"(?m);[ \t]*$", "", text)
    if any(map(_RULE.match, sample)):
        text = _RULE.sub("", text)
    if any(map(_REMARK.match, sample)):
        text = _REMARK.sub(r"\1", text)
    if _DICT.search(sample[-1]):  # NetworkX's attributes of an edge are one cell
        text = _DICT.sub(lambda cell: '"{}"'.format(cell[0].replace('"', "")), text)
    return text


def _single_spaced(text: str) -> str:
    if '"' not in text:
        text = text.replace("\t", " ")
        while "  " in text:
            text = text.replace("  ", " ")
    elif "\t" in text or "  " in text:  # slower, but it spares the blanks within quotes
        text = re.sub(r'("[^"\n]*")|[ \t]+', lambda blanks: blanks[1] or " ", text)
    return text.replace(" \n", "\n").replace("\n ", "\n").removeprefix(" ")


def _separator(sample: list[str], nodes: Collection[str]) -> str:
    """The mark that is on most lines, or else a space."""
    lines = [_QUOTED.sub("x", line) for line in sample]

    def rank(mark: str) -> tuple[int, bool, int]:  # a comma before a space may be part of a name
        uses = sum(line.replace(", ", "").count(mark) for line in lines)
        return sum(mark in line for line in lines), mark == "\t", uses

    mark = max("\t;,|", key=rank)
    by_mark, by_blanks = [line.split(mark) for line in lines], [line.split() for line in lines]
    marked, blanked = (sum(len(row) > 1 for row in rows) for rows in (by_mark, by_blanks))
    is_even = len(set(map(len, by_blanks))) == 1
    if not marked or (2 * marked <= len(lines) and marked < blanked and (is_even or mark != "\t")):
        return " "
    if not blanked or not is_even:
        return mark
    # Blanks cut every line alike too. They separate if they part nodes where the mark does not.
    firsts, seconds = ({row[j] for row in by_blanks} for j in (0, 1))
    parts_nodes = any(first in seconds or first in nodes for first in firsts)
    parts_nodes |= marked < len(lines) and any(set(by_blanks[0]) & set(row) for row in by_blanks[1:])
    has_no_pairs = marked < len(lines) or all(len(row) == 2 and is_number(row[1]) for row in by_mark)
    return " " if (parts_nodes and has_no_pairs) or _is_numbers_alone(by_mark[-1][:1]) else mark


def _uncommented(
    text: str, separator: str, rows: list[list[str]], skip: list[str] | None, nodes: Collection[str]
) -> tuple[str, list[str]]:
    """The text with its comments blanked, and those at its top. A name may start with a mark too."""
    if (last := max(map(text.rfind, "#%/"))) < 0:
        return text, []
    top = first_row.start() if (first_row := _UNMARKED.search(text)) else len(text)
    names, widths = {cell for row in rows for cell in row[1:]}, set(map(len, rows))
    is_numbered, *others = map(are_numbers, zip(*rows[1:] or rows))
    has_numbers, comments = is_numbered or (len(others) > 1 and any(others)), []

    def is_row(line: re.Match[str]) -> bool:
        mark, cells = line[1], _cells(line[0].strip(), separator)
        if len(nodes) or mark in (skip or ()):
            return cells[0] in nodes
        if cells[0] in names:
            return True
        has_name = not names.isdisjoint(cells[1:2])
        is_above_prose = text.find(f"\n{mark} ", line.end(), top) >= 0  # as NetworkX's command line is
        is_prose = is_above_prose or (line[2][:1] in ("", " ") and not has_name)
        fits = len(cells) in widths or len(widths) > 1 or (has_name and line[2][:1] != " ")
        if is_prose or not fits:
            return False
        numbers = list(map(is_number, _cells(line[2].strip(" "), separator)))
        is_header = line.start() < top and not any(numbers) and has_numbers
        if skip != [] and (is_header or (all(numbers) and is_numbered)):
            return False  # a header, or a row that was commented out
        if skip != [] and not any(name.startswith(mark) for name in names):
            place = text.count("\n", 0, line.start()) + 1
            cause = f"line {place} could be a comment, or a row of the node {cells[0]!r}"
            raise Doubt({cause: skip_or_not([mark], skip)}, [line[0]])
        return True

    def blanked(line: re.Match[str]) -> str:
        if is_row(line):
            return line[0]
        if line.start() < top:
            comments.append(line[2])
        return ""

    end = text.index("\n", last)
    return _MARKED.sub(blanked, text[:end]) + text[end:], comments


def _count_titles(sample: list[TextRow], is_header: Callable[[Sequence[str]], bool], separator: str) -> int:
    """The number of title rows. They name no nodes, and precede a known header or lack the rows' shape."""
    lower = [row.cells for row in sample[len(sample) // 2 :]]
    ((width, _),) = Counter(map(len, lower)).most_common(1)
    is_numbered = are_numbers([cell for cells in lower for cell in cells[:2] if cell])
    spacing, titles = sample[-1].line - sample[-2:][0].line, 0
    for at, (line, cells, _) in enumerate(sample[:-1][:_MOST_TITLES]):
        below = sample[at + 1 :]
        if is_header(cells) and (separator != " " or len(cells) <= max(map(len, lower))):
            return at
        words = " ".join(cells[:2]).split() if len(cells) == 1 else cells[:2]
        later = {cell for row in below for cell in row.cells if cell and not is_number(cell)}
        if len(words) > 1 and (are_numbers(words[:2]) or not later.isdisjoint(words[:2])):
            break
        is_apart = len(cells) - cells.count("") == 1 or below[0].line - line > spacing or is_numbered
        if titles == at and is_apart and 1 < width != len(cells) and not _lacks_corner(cells, below):
            titles += 1
    return titles


def _lacks_corner(top: list[str], below: list[TextRow]) -> bool:
    """Whether a header has no cell above the row index or the rows' labels, as from R."""
    labels = [row.cells[0] for row in below]
    if {len(row.cells) for row in below} != {len(top) + 1} or len(top) < 2 or len(set(labels)) < len(labels):
        return False
    is_heading = not any(map(is_number, top)) or top == list(map(str, range(len(top))))
    is_index = labels[:2] in (["0", "1"], ["1", "2"], ["0"], ["1"])
    return (is_heading and is_index) or (len(below) > 1 and set(labels) <= set(top))
