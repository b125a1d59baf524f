"""The names of nodes and modules: their order, and spellings that look alike."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from .tables.columns import Columns, first_use, is_number

_MOST_DIGITS = 18  # of a whole number that surely fits in 64 bits
_NOT_A_NUMBER = 2**62  # sorts after all of those


def natural_order(names: Sequence[Any]) -> list[int]:
    """The order that sorts whole numbers by value, then other names alphabetically."""
    texts = list(map(str, names))
    value = np.array(
        [int(text) if text.isdecimal() and len(text) <= _MOST_DIGITS else _NOT_A_NUMBER for text in texts],
        dtype=np.int64,
    )
    if np.diff(np.sort(value)).all():
        return np.argsort(value).tolist()
    alphabetical = np.array(sorted(range(len(texts)), key=texts.__getitem__))
    return alphabetical[np.argsort(value[alphabetical], kind="stable")].tolist()


def plain_spelling(name: str) -> str:
    """A name without the differences that a spreadsheet or a typist brings in."""
    if name.isdecimal():
        return name.lstrip("0")
    return (
        re.sub(r"[.,]0*$", "", name).lstrip("0")
        if is_number(name)
        else unicodedata.normalize("NFKC", name).casefold()
    )


def note_lookalikes(names: Sequence[str], notes: list[str], sources: Sequence[Columns]) -> None:
    if (joined := "\n" + "\n".join(names)).replace("\n", "").isdecimal() and not re.search(r"\n0\d", joined):
        return  # plain whole numbers, as in most large files
    seen: dict[str, str] = {}
    if pairs := [
        (first, name) for name in names if (first := seen.setdefault(plain_spelling(name), name)) != name
    ]:
        first, second = (
            f"{name!r}" + next((f" ({first_use(rows, name)})" for rows in sources if name in rows.names), "")
            for name in pairs[0]
        )
        more = f", like {len(pairs) - 1:,} more pairs" if pairs[1:] else ""
        notes.append(f"{first} and {second} look alike but were kept apart{more}")
