"""A table of cells, from delimited text or a data frame. Edges, modules, thresholds and seeds all come so."""

import re
from collections.abc import Collection, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...model import InputError
from ...model.internal import suggestion
from .raw import Column, Doubt, Readings

MISSING = {"NA", "N/A", "#N/A", "NaN", "nan", "NULL", "null", "None", "<NA>"}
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
class Table:
    """The `cells` have their places from 1 as column labels, and their lines as the index."""

    cells: pd.DataFrame
    start: Sequence[str]  # its first rows as they were written, for messages
    headings: dict[int, Any] = field(default_factory=dict)  # by place; that of a row index is ""
    comments: Sequence[str] = ()  # those above the first row
    is_even: bool = True  # whether all rows were equally long
    is_text: bool = True  # or else it is a data frame, whose cells are Python's own objects

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def places(self) -> list[int]:
        return self.cells.columns.tolist()

    @property
    def top(self) -> dict[int, Any]:
        """The first row, with "" in its empty cells."""
        return {place: "" if pd.isna(cell) else cell for place, cell in zip(self.places, self.cells.iloc[0])}

    def headed(self) -> Self:
        """With its first row as the header."""
        return replace(self, cells=self.cells.iloc[1:], headings=self.top)

    def where(self, kept: Any) -> Self:
        return replace(self, cells=self.cells[np.asarray(kept)])

    def sample(self, place: int, rows: int = _SAMPLE) -> list[str]:
        """A column's filled cells as text, from rows that are spread evenly over the table."""
        return list(map(str, self.cells[place].iloc[:: len(self) // rows + 1].dropna().tolist()))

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
        return place == 1 and self.headings.get(1) in ("", "#", "Unnamed: 0")

    def doubt(self, cause: str, readings: Readings) -> Doubt:
        return Doubt({cause: readings}, self.start)

    def require_filled(self, places: Sequence[int], what: str) -> None:
        for place in places:
            if self.cells[place].hasnans:
                row = self.cells[place].isna().argmax()
                raise InputError(f"{self.line(row)}: expected {what}, but column {place} is empty")


def plain(heading: Hashable) -> str:
    """Without case, spaces and punctuation."""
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


def as_numbers(values: Any, only_signs: bool = False) -> NDArray:
    """The numbers in a column, and NaN where it has none. Yes is 1, and commas may mark decimals or thousands."""
    try:
        column = pd.Series(values)
    except OverflowError:
        column = pd.Series(values, dtype=object)
    if column.dtype.kind in "biuf":
        kind = getattr(column.dtype, "numpy_dtype", column.dtype)
        return (
            column.to_numpy(np.result_type(kind, np.float32), na_value=np.nan)
            if column.hasnans
            else column.to_numpy(kind)
        )
    if column.dtype == TEXT:
        with suppress(pa.ArrowInvalid):
            pa.array(column[:_SAMPLE]).cast(pa.float64())  # a cast takes long to fail
            return pa.array(column).cast(pa.float64()).to_numpy(zero_copy_only=False)
    codes, texts = pd.factorize(column if column.dtype == TEXT else column.map(str, na_action="ignore"))
    texts = _with_decimal_points(texts.tolist(), only_signs)
    return np.array([*map(_number, texts), np.nan])[codes]


def _with_decimal_points(texts: list[str], only_signs: bool) -> list[str]:
    numerals = list(filter(is_number, texts))
    if not (with_commas := [text for text in numerals if "," in text]):
        return texts
    marks = [mark for mark, pattern in _THOUSANDS.items() if all(map(pattern.fullmatch, numerals))]
    if len(marks) > 1 and not only_signs:
        raise InputError(
            f"the comma in {with_commas[0]!r} could be a thousands mark or a decimal mark; save the numbers "
            "without thousands marks, and with a decimal point"
        )
    return [text.replace(marks[0], "").replace(",", ".") for text in texts] if marks else texts


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return _MARKS.get(text.lower(), np.nan)


def natural_order(names: Sequence[Any]) -> NDArray:
    """The order that sorts whole numbers by value, then other names alphabetically."""
    texts = pa.array(map(str, names), pa.string())
    numerals = pc.if_else(pc.match_substring_regex(texts, "^[0-9]{1,18}$"), texts, None)
    keys = pa.table({"value": numerals.cast(pa.int64()), "text": texts})
    return pc.sort_indices(keys, [("value", "ascending"), ("text", "ascending")]).to_numpy().astype(np.int64)
