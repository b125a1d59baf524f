"""A table of cells, from delimited text or a data frame. Edges, modules, thresholds and seeds all come so."""

import re
from collections.abc import Collection, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from ...model import InputError
from ...model.internal import suggestion
from .raw import Column, Doubt, Readings

FEW = 50  # rows that show a column's kind
MISSING = {
    case(word)
    for word in ("NA", "N/A", "#N/A", "NaN", "null", "<NA>", "-")
    for case in (str, str.lower, str.upper)
}
TEXT = pd.ArrowDtype(pa.string())

_SAMPLE = 5_000  # rows
_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_WHOLE_AS_FLOAT = re.compile(r"-?\d+[.,]0+|-?\d(\.\d+)?[eE]\+[01]\d", re.ASCII)
_MARKS = {"true": 1, "yes": 1, "false": 0, "no": 0}
_THOUSANDS = {
    ",": re.compile(r"[-+]?([1-9]\d{0,2}(,\d{3})+|\d*)(\.\d*)?([eE][-+]?\d+)?"),
    ".": re.compile(r"[-+]?([1-9]\d{0,2}(\.\d{3})+|\d*)(,\d*)?([eE][-+]?\d+)?"),
}


@dataclass(frozen=True)
class CellTable:
    """A table whose `cells` have their places from 1 as column labels, and their lines as the index."""

    cells: Any  # a DataFrame
    start: Sequence[str]  # its first rows as they were written, for messages
    headings: dict[int, Any] = field(default_factory=dict)  # by place; that of a row index is ""
    comments: Sequence[str] = ()  # those above the first row
    titles: Sequence[str] = ()  # lines that were skipped above it
    is_even: bool = True  # whether all rows were equally long
    is_text: bool = True  # or else it is a data frame, whose cells are Python's own objects

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def places(self) -> list[int]:
        return self.cells.columns.tolist()

    @cached_property
    def top(self) -> dict[int, Any]:
        """The first row, with "" in its empty cells."""
        return {place: "" if pd.isna(cell) else cell for place, cell in zip(self.places, self.cells.iloc[0])}

    @cached_property
    def headed(self) -> Self:
        """The table with its first row as the header. Repeats of that row, from joined files, go too."""
        top, cells, first = self.top, self.cells.iloc[1:], self.places[0]
        if len(top) > 1 and not is_number(top[first]) and (is_alike := cells[first] == top[first]).any():
            alike = cells[is_alike.fillna(False)].fillna("")
            cells = cells.drop(alike.index[(alike == list(top.values())).all(axis=1)])
        return replace(self, cells=cells, headings=top)

    def commented_headings(self) -> dict[int, str]:
        """The headings in the last comment, if it has one for each column, or each beside a row index."""
        comment = "".join(self.comments[-1:])
        words = re.split(
            r"\s*[\t,;|]\s*" if re.search("[\t,;|]", comment.strip()) else r"\s+", comment.strip()
        )
        words = [""] * (comment[:1] == "\t" and len(words) < len(self.places)) + words
        return dict(zip(self.places, words)) if len(words) == len(self.places) > 1 else {}

    def holds(self, place: int, words: Collection[str]) -> bool:
        return bool(self.cells[place].isin(words).any())

    def without(self, places: Sequence[int], words: Collection[str]) -> Self:
        """The table without the rows that have one of these words in one of those columns."""
        if not words:
            return self
        return replace(self, cells=self.cells[~self.cells[list(places)].isin(words).any(axis=1)])

    def sample(self, place: int, rows: int = _SAMPLE) -> list[str]:
        """A column's filled cells as text, from rows that are spread evenly over the table."""
        filled = column.dropna() if (column := self.cells[place]).hasnans else column
        return list(map(str, filled.iloc[:: len(filled) // rows + 1].to_numpy(object)))

    def line(self, row: Any) -> str:
        return f"{'line' if self.is_text else 'row'} {self.cells.index[row]}"

    def label(self, place: int) -> Column:
        """A column as the user may name it."""
        heading = self.headings.get(place)
        is_plain = isinstance(heading, str) and heading[:1].isalpha()
        if is_plain and list(self.headings.values()).count(heading) == 1:
            return heading  # pyright: ignore[reportReturnType]
        return place if self.is_text or not isinstance(heading, int) else heading

    def find(self, column: Column, option: str) -> int:
        """The column that the user names. A number that is a data frame's label means that column."""
        is_place = str(column).isdecimal() and int(column) in self.places
        exact = [place for place, heading in self.headings.items() if heading == column]
        if is_place and (self.is_text or not exact):
            return int(column)
        if len(found := exact or self.headed_as([plain(column)])) == 1:
            return found[0]
        named = [str(heading) for heading in self.headings.values() if heading != ""]
        hint = f"give its number, from 1 to {self.places[-1]}"
        hint = suggestion(column, named) if named and not found and not str(column).isdecimal() else hint
        raise InputError(f"it has no single column {column!r} for {option}; {hint}")

    def headed_as(self, words: Collection[str]) -> list[int]:
        return [
            place for place, heading in self.headings.items() if heading != "" and plain(heading) in words
        ]

    def is_index(self, place: int) -> bool:
        """pandas and R put a row index first, under an empty heading."""
        return place == 0 or (place == 1 and self.headings.get(1) in ("", "#", "Unnamed: 0"))

    def doubt(self, cause: str, readings: Readings) -> Doubt:
        return Doubt({cause: readings}, self.start)

    def require_filled(self, places: Sequence[int], what: str) -> None:
        for place in places:
            if self.cells[place].hasnans:
                row = self.cells[place].isna().argmax()
                raise InputError(f"{self.line(row)}: expected {what}, but column {place} is empty")


def plain(heading: Hashable) -> str:
    """A heading without case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", str(heading)).casefold()


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


def are_numbers(texts: Collection[str]) -> bool:
    """Whether some are numbers, and all others stand for a missing value."""
    given = set(texts) - MISSING
    return bool(given) and all(map(is_number, given))


def whole_spelling(text: str) -> str:
    """7 for 7.0 and 7e+00, as NumPy, R and pandas may write a node's number. Any other text stays."""
    if _WHOLE_AS_FLOAT.fullmatch(text) and (value := Decimal(text.replace(",", "."))) == int(value):
        return str(int(value))
    return text


def is_whole(text: str) -> bool:
    return whole_spelling(text).removeprefix("-").isdecimal()


def counts_rows(column: Any) -> bool:
    """Whether a column runs 0, 1, 2, ... or 1, 2, 3, ..."""
    if as_numbers(column[:3]).tolist() not in ([0, 1, 2], [1, 2, 3], [0, 1], [1, 2]):
        return False
    return bool((np.diff(as_numbers(column)) == 1).all())


def as_series(values: Any) -> Any:
    try:
        return pd.Series(values)
    except OverflowError:  # a whole number that no float can hold
        return pd.Series(values, dtype=object)


def as_numbers(values: Any, only_signs: bool = False) -> NDArray:
    """The numbers in a column, or NaN. Yes is 1, and commas may mark decimals or thousands."""
    column = as_series(values)
    if column.dtype.kind in "biuf":
        kind = getattr(column.dtype, "numpy_dtype", column.dtype)
        if column.hasnans:
            return column.to_numpy(np.result_type(kind, np.float32), na_value=np.nan)
        return column.to_numpy(kind)
    if column.dtype == TEXT and (only_signs or not _may_have_thousands(_first_texts(column))):
        with suppress(pa.ArrowInvalid):
            pa.array(column[:_SAMPLE]).cast(pa.float64())  # a cast takes long to fail
            return pa.array(column).cast(pa.float64()).to_numpy(zero_copy_only=False)
    codes, texts = pd.factorize(column if column.dtype == TEXT else column.map(str, na_action="ignore"))
    texts = _with_decimal_points(np.asarray(texts, object).tolist(), only_signs)
    return np.array([*map(_number, texts), np.nan])[codes]


def _first_texts(column: Any) -> list[str]:
    return column[:_SAMPLE].dropna().to_numpy(object).tolist()


def _may_have_thousands(texts: list[str]) -> bool:
    """No program writes decimals as both 1.200 and 950."""
    return any(map(str.isdecimal, texts)) and any(re.fullmatch(r"[1-9]\d?\d?\.\d\d0", text) for text in texts)


def _with_decimal_points(texts: list[str], only_signs: bool) -> list[str]:
    numerals = list(filter(is_number, texts))
    if not any("," in text for text in numerals) and not _may_have_thousands(numerals):
        return texts
    marks = [mark for mark, pattern in _THOUSANDS.items() if all(map(pattern.fullmatch, numerals))]
    if len(marks) > 1 and not only_signs:
        raise InputError(
            f"{next(text for text in numerals if not text.isdecimal())!r} could have a thousands mark or a "
            "decimal mark; save the numbers without thousands marks, and with a decimal point"
        )
    return [text.replace(marks[0], "").replace(",", ".") for text in texts] if marks else texts


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return _MARKS.get(text.lower(), np.nan)
