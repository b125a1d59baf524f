"""The names of nodes and modules: their order, their two sides, and spellings that look alike."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .raw import RawGraph
from .tables.codes import Coded, Numerals
from .tables.numbers import is_number

_MOST_DIGITS = 18  # of a whole number that surely fits in 64 bits
_NOT_A_NUMBER = 2**62  # sorts after all of those
_WHOLE_AS_FLOAT = re.compile(r"-?[0-9]+\.0+|-?[0-9](\.[0-9]+)?[eE]\+[01][0-9]")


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


def reordered(coded: Coded, order: Sequence[int]) -> Coded:
    number = np.append(np.argsort(order), -1).astype(np.int32)
    return Coded([coded.names[code] for code in order], number[coded.codes])


def as_nodes(coded: Coded) -> Coded:
    """In a canonical order, so that a seed gives one result however a file is sorted.

    If all are whole numbers, 7.0 and 7e+00 become 7: NumPy, R and pandas write some of them so. Where all end
    in ".0", nothing can be confused, and they stay as written.
    """
    if isinstance(coded.names, Numerals):
        return coded
    if all(map(is_number, coded.names)) and not all(name.endswith(".0") for name in coded.names):
        whole = list(map(whole_spelling, coded.names))
        if whole != coded.names and all(name.lstrip("-").isdecimal() for name in whole):
            coded = coded.renamed(whole)
    return reordered(coded, natural_order(coded.names))


def whole_spelling(name: str) -> str:
    """7 for a whole number that is written as a float. Any other name stays."""
    if _WHOLE_AS_FLOAT.fullmatch(name) and (value := Decimal(name)) == int(value):
        return str(int(value))
    return name


def two_sided(raw: RawGraph, left: NDArray, right: NDArray) -> RawGraph:
    """The graph in which edges lead from these nodes, in rising order, to those, whatever their names."""
    names = [raw.names[v] for v in (*left.tolist(), *right.tolist())]
    sides = ["left"] * len(left) + ["right"] * len(right)
    naming = ""
    if len(set(names)) < len(names):
        names = [side[0].upper() + name for side, name in zip(sides, names)]
        naming = f", named {names[0]}, {names[len(left)]} and so on"
    return replace(
        raw,
        names=names,
        a=np.searchsorted(left, raw.a),
        b=np.searchsorted(right, raw.b) + len(left),
        attributes={"side": sides},
        reading=f"{raw.reading}, with {len(left):,} left and {len(right):,} right nodes{naming}",
    )


def plain_spelling(name: str) -> str:
    """A name without the differences that a spreadsheet or a typist brings in."""
    name = unicodedata.normalize("NFKC", name)
    return re.sub(r"[.,]0*$", "", name).lstrip("0") if is_number(name) else name.casefold()


def lookalikes(names: Sequence[str], place_of: Callable[[str], str | None]) -> Iterator[str]:
    """A note, if two names differ only in their spelling."""
    if isinstance(names, Numerals) or _are_spelt_apart(names):
        return
    seen: dict[str, str] = {}
    if pairs := [
        (first, name) for name in names if (first := seen.setdefault(plain_spelling(name), name)) != name
    ]:
        first, second = (
            f"{name!r} ({place})" if (place := place_of(name)) else repr(name)
            for name in sorted(pairs[0], key=len)
        )
        more = f", like {len(pairs) - 1:,} more pairs" if pairs[1:] else ""
        yield f"{first} and {second} look alike but were kept apart{more}"


def _are_spelt_apart(names: Sequence[str]) -> bool:
    """A quick proof for most large files: plain text, no padded number, and no two alike but for case."""
    joined = "\n".join(["", *names, ""])
    is_plain = joined.isascii() and not re.search(r"\n0[^\n]|[.,]0*\n", joined)
    return is_plain and len(set(joined.lower().split("\n"))) == len(names) + 1
