"""What a field holds: a number in any of its spellings, a word, or the mark of a missing value."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_MISSING = {"na", "n/a", "#n/a", "<na>", "nan", "null", "none", "\\n"}  # R, Excel, pandas, SQL
_TRUTHS = {"true": 1, "false": 0}
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


def is_missing(text: str) -> bool:
    """Whether this is how some program writes that it has no value."""
    return text.lower() in _MISSING


def is_word(text: str) -> bool:
    return bool(text) and not is_number(text) and not is_missing(text)


def is_dict(text: str) -> bool:
    """Whether this is an edge's data as NetworkX writes it."""
    return text.startswith(("{'", "{}"))


def value_of(text: str) -> float:
    """With a decimal point or comma. True is 1 and false is 0. Anything else is NaN."""
    return float(text.replace(",", ".")) if is_number(text) else _TRUTHS.get(text.lower(), np.nan)


def values_of(texts: Sequence[str]) -> NDArray:
    """As `value_of`, but in integers if all are written as such: a float would round the largest."""
    for dtype in (np.int64, np.float64):
        try:
            return np.array(texts, dtype=dtype)
        except (ValueError, OverflowError):
            continue
    return np.array(list(map(value_of, texts)))


def doubtful_thousands(texts: Sequence[str]) -> str | None:
    """One like 1,250, unless another shows that commas are decimal. If they are, one like 1.250."""
    with_comma = [text for text in texts if "," in text and is_number(text)]
    if all(map(_THOUSANDS.fullmatch, with_comma)):
        return next(iter(with_comma), None)
    return next(filter(_THOUSANDS.fullmatch, (text for text in texts if "." in text)), None)


def counts_rows(fields: Sequence[str]) -> bool:
    """Whether these are 0, 1, 2... or 1, 2, 3..."""
    return any(list(fields) == list(map(str, range(first, first + len(fields)))) for first in (0, 1))
