"""The names of nodes: their numbers, their order, and the two sides of a bipartite network."""

# Arrow makes its functions as it is imported.
# pyright: reportAttributeAccessIssue=false

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .raw import RawGraph
from .table import FEW, MISSING, TEXT, is_whole, whole_spelling


def numbered(a: pd.Series, b: pd.Series) -> tuple[list[Any], NDArray, NDArray]:
    """The nodes' names, and the numbers of each edge's ends.

    Text is sorted, so that a seed gives one result however a file's rows are ordered. Of Python's objects,
    whole numbers are sorted, and others come as they appear.
    """
    if a.dtype == b.dtype == TEXT:
        return _from_numerals(a, b) or _from_words(a, b)
    ends = np.column_stack([end.to_numpy(None if a.dtype == b.dtype else object) for end in (a, b)]).ravel()
    codes, found = pd.factorize(ends, sort=pd.api.types.infer_dtype(ends) == "integer", use_na_sentinel=False)
    return found.tolist(), codes[::2], codes[1::2]


def _from_numerals(a: pd.Series, b: pd.Series) -> tuple[list[str], NDArray, NDArray] | None:
    """Most large files number their nodes from 0 or 1, and then no name has to be looked up."""
    with ThreadPoolExecutor() as threads:
        first, second = threads.map(_plain_numbers, (a, b))
    if first is None or second is None or (largest := max(first.max(), second.max())) > 8 * len(a):
        return None
    is_used = np.zeros(int(largest) + 1, dtype=bool)
    is_used[first] = is_used[second] = True
    names = pa.array(np.flatnonzero(is_used)).cast(pa.string()).to_pylist()
    number = is_used.cumsum(dtype=np.int32) - 1
    return (names, first, second) if is_used.all() else (names, number[first], number[second])


def _plain_numbers(column: pd.Series) -> NDArray | None:
    """The numbers in a column, or None unless each is written in its digits alone, unlike 007 or -3."""
    cells = pa.array(column)
    try:
        cells[:FEW].cast(pa.int32())  # a cast takes long to fail
        numbers = cells.cast(pa.int32()).to_numpy()
    except pa.ArrowInvalid:
        return None
    powers = range(1, len(str(numbers.max(initial=0))))
    digits = len(numbers) + sum(np.count_nonzero(numbers >= 10**power) for power in powers)
    return numbers if len(numbers) and digits == pc.sum(pc.binary_length(cells)).as_py() else None


def _from_words(a: pd.Series, b: pd.Series) -> tuple[list[str], NDArray, NDArray]:
    ends = pa.chunked_array(pa.array(pd.concat([a, b], ignore_index=True)))
    chunks = ends.dictionary_encode().chunks or [pa.array([], pa.string()).dictionary_encode()]
    names, codes = chunks[-1].dictionary, np.concatenate([chunk.indices.to_numpy() for chunk in chunks])
    if all(is_whole(name.as_py()) or name.as_py() in MISSING for name in names):
        coded = pa.array(map(whole_spelling, names.to_pylist()), pa.string()).dictionary_encode()
        names, codes = coded.dictionary, coded.indices.to_numpy()[codes]
    order = natural_order(names)
    codes = np.argsort(order).astype(np.int32)[codes]
    return names.take(order).to_pylist(), codes[: len(a)], codes[len(a) :]


def natural_order(names: Any) -> NDArray:
    """The order that sorts whole numbers by value, then other names alphabetically."""
    texts = names if isinstance(names, pa.Array) else pa.array(map(str, names), pa.string())
    numerals = pc.if_else(pc.match_substring_regex(texts, "^[0-9]{1,18}$"), texts, None)
    keys = pa.table({"value": numerals.cast(pa.int64()), "text": texts})
    return pc.sort_indices(keys, [("value", "ascending"), ("text", "ascending")]).to_numpy().astype(np.int64)


def case_notes(names: pd.Series, what: str) -> list[str]:
    """A note, if two names differ only in letter case. Genes and page titles really do."""
    lower = names.str.lower()
    alike = [names[lower == name].tolist() for name in lower[lower.duplicated()][:1]]
    return [
        f"{what} such as {first!r} and {second!r} differ only in case, and stay apart"
        for first, second, *_ in alike
    ]


def two_sided(raw: RawGraph, left: NDArray, right: NDArray) -> RawGraph:
    """The graph whose edges lead from these nodes, in rising order, to those, whatever their names."""
    a, b = np.searchsorted(left, raw.a), np.searchsorted(right, raw.b)
    sides = ["left"] * len(left) + ["right"] * len(right)
    names = [raw.names[v] for v in (*left.tolist(), *right.tolist())]
    if len(set(map(str, names))) < len(names):
        names = [f"{side[0].upper()}{name}" for side, name in zip(sides, names)]
    reading = f"{raw.reading}, with {len(left):,} left and {len(right):,} right nodes"
    return replace(raw, names=names, a=a, b=b + len(left), node_values={"side": sides}, reading=reading)


def named_by(raw: RawGraph, labels: Sequence[Any] = ()) -> RawGraph:
    """Labels name the nodes if all are there and distinct. Tables of nodes may use any other such names."""

    def can_name(names: Sequence[Any]) -> bool:
        return len({str(name) for name in names if name not in (None, "")}) == len(raw.names)

    others = {key: raw.node_values[key] for key in ("name", "label") if key in raw.node_values}
    if can_name(labels):
        raw.names, others = list(labels), others | {"id": raw.names}
    raw.other_names |= {key: list(map(str, names)) for key, names in others.items() if can_name(names)}
    return raw
