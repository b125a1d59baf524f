"""Number the distinct fields of a text without making a string for each field."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._compile import kernel, u64
from .tokens import NOT_WHOLE, whole_number

EMPTY = -1  # the code of an empty field
_NEWLINE = ord("\n")
_FNV_PRIME = 0x100000001B3  # hashes a long field
_GOLDEN_RATIO = 0x9E3779B97F4A7C15  # times 2**64: spreads keys over the table
_SPARSEST = 4  # whole numbers are looked up by value if the largest is at most this many times their count


class Numerals(Sequence[str]):
    """Names that are whole numbers, in rising order. A million of them are joined as numbers, not as text."""

    def __init__(self, values: NDArray) -> None:
        self.values = values

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: Any) -> Any:
        return Numerals(self.values[index]) if isinstance(index, slice) else str(self.values[index])

    def __iter__(self) -> Iterator[str]:
        return map(repr, self.values.tolist())

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self.places([name])[0] != EMPTY

    def places(self, names: Sequence[str]) -> NDArray:
        """Where each name is among these, or `EMPTY`."""
        values = (
            names.values if isinstance(names, Numerals) else np.array(list(map(_value, names)), dtype=int)
        )
        places = np.searchsorted(self.values, values)
        return np.where(np.append(self.values, NOT_WHOLE - 1)[places] == values, places, EMPTY)


def _value(name: str) -> int:
    return int(name) if re.fullmatch("0|[1-9][0-9]{0,17}", name) else NOT_WHOLE


class Coded(NamedTuple):
    """`names[code]` is a field's text."""

    names: list[str] | Numerals
    codes: NDArray

    @classmethod
    def of(cls, texts: list[str]) -> "Coded":
        return cls(texts, np.arange(len(texts))).renamed(texts)

    def texts(self) -> NDArray:
        """Each field's text, in the shape of `codes`."""
        return np.array([*self.names, ""], dtype=object)[self.codes]

    def renamed(self, names: list[str]) -> "Coded":
        """With these spellings in place of its own. Those that are now the same, or empty, are merged."""
        numbers = {"": EMPTY}
        merged = [numbers.setdefault(name, len(numbers) - 1) for name in names]
        return Coded(list(numbers)[1:], np.array([*merged, EMPTY], dtype=np.int32)[self.codes])


def code_fields(text: bytes, count: int, chunks: Callable[[], Iterator[NDArray]]) -> Coded:
    """`chunks` gives the spans of all `count` fields, a few at a time so that they stay in the cache."""
    data, codes = np.frombuffer(text, dtype=np.uint8), np.empty(count, dtype=np.int32)
    return _by_value(data, chunks(), codes) or _by_hash(data, chunks(), codes)


def _by_value(data: NDArray, chunks: Iterator[NDArray], codes: NDArray) -> Coded | None:
    """The quick way, if all are small whole numbers, as in most large files."""
    done = 0
    for spans in chunks:
        if not _parse_whole(data, spans, codes[done:]):
            return None
        done += len(spans)
    return code_values(codes)


def code_values(values: NDArray) -> Coded | None:
    """Whole numbers, which are overwritten by their codes. None if they are too sparse to be looked up."""
    if (largest := int(values.max(initial=0))) > _SPARSEST * values.size:
        return None
    return Coded(Numerals(_rank(values.reshape(-1), largest)), values)


def _by_hash(data: NDArray, chunks: Iterator[NDArray], codes: NDArray) -> Coded:
    distinct, table = np.empty((0, 2), dtype=np.int64), np.empty((0, 2), dtype=np.int64)
    names = done = 0
    for spans in chunks:
        if names + len(spans) > len(distinct):
            size = 2 ** (names + len(spans)).bit_length()
            distinct, table = np.resize(distinct, (size, 2)), np.zeros((2 * size, 2), dtype=np.int64)
            _number(data, distinct[:names], table, distinct, 0, np.empty(names, dtype=np.int32))
        names = _number(data, spans, table, distinct, names, codes[done:])
        done += len(spans)
    joined = _join(data, distinct[:names]).tobytes()
    coded = Coded(joined.decode().split("\n")[:-1], codes)
    if b'"' in joined or not joined.isascii():  # "a", a, and a with a no-break space are one name
        return coded.renamed(list(map(unquote, coded.names)))
    return coded


def unquote(field: str) -> str:
    """Never empty unless the field is, since its row has counted it."""
    is_quoted = len(field) > 1 and field[0] == field[-1] == '"'
    return (field[1:-1].replace('""', '"') if is_quoted else field).strip() or field


@kernel
def _parse_whole(text: NDArray, spans: NDArray, values: NDArray) -> bool:
    """Whether each field is a whole number in its usual spelling. If so, `values` holds them."""
    for i in range(len(spans)):
        values[i], stop = whole_number(text, spans[i, 0])
        if values[i] == NOT_WHOLE or stop != spans[i, 1]:
            return False
    return True


@kernel
def _rank(values: NDArray, largest: int) -> NDArray:
    """The distinct values, in order. Each of `values` becomes its place among them."""
    is_used = np.zeros(largest + 1, dtype=np.bool_)
    for value in values:
        is_used[u64(value)] = True
    distinct = np.flatnonzero(is_used)
    first = distinct[0] if len(distinct) else 0
    if len(distinct) == largest + 1 - first:  # no gaps, so nothing to look up
        values -= np.int32(first)
        return distinct
    place = np.empty(largest + 1, dtype=np.int32)
    place[distinct] = np.arange(len(distinct))
    for i in range(len(values)):
        values[i] = place[u64(values[i])]
    return distinct


@kernel
def _number(
    text: NDArray, spans: NDArray, table: NDArray, distinct: NDArray, names: int, codes: NDArray
) -> int:
    """Look each field up in an open hash table of (key, number), adding new ones. Returns their count."""
    keys = np.zeros(len(spans), dtype=np.int64)  # made first, so that the look-ups' cache misses overlap
    for i in range(len(spans)):
        # Up to seven bytes are their own key. Longer fields get a negative hash, and are compared in full.
        key, short = 0, spans[i, 1] - spans[i, 0] < 8
        for at in range(spans[i, 0], spans[i, 1]):
            key = key * (256 if short else _FNV_PRIME) + np.int64(text[u64(at)])
        keys[i] = key if short else -(key & (2**62 - 1)) - 1
    for i in range(len(spans)):
        key, begin, length = keys[i], spans[i, 0], spans[i, 1] - spans[i, 0]
        slot = np.int64((u64(key) * u64(_GOLDEN_RATIO)) >> u64(33)) & (len(table) - 1)
        while table[slot, 0] != 0:
            same = table[slot, 0] == key
            if same and key < 0:
                other = distinct[table[slot, 1], 0]
                same = distinct[table[slot, 1], 1] - other == length
                for offset in range(length if same else 0):
                    same &= text[begin + offset] == text[other + offset]
            if same:
                break
            slot = (slot + 1) & (len(table) - 1)
        if table[slot, 0] == 0 and length:
            table[slot, 0], table[slot, 1] = key, names
            distinct[names, 0], distinct[names, 1], names = begin, begin + length, names + 1
        codes[i] = table[slot, 1] if length else EMPTY
    return names


@kernel
def _join(text: NDArray, spans: NDArray) -> NDArray:
    joined, at = np.full((spans[:, 1] - spans[:, 0] + 1).sum(), _NEWLINE, dtype=np.uint8), 0
    for i in range(len(spans)):
        for source in range(spans[i, 0], spans[i, 1]):
            joined[at], at = text[source], at + 1
        at += 1
    return joined
