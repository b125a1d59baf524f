"""Modules with one to a line, as SNAP lists its communities. The line may start with the module's name."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..tables.codes import EMPTY, Coded
from ..tables.headers import MOST_TITLES
from ..tables.table import Table
from .join import UNKNOWN, Naming
from .listing import Listing

_LEFTOVERS = "none"
_NEARLY_ALL = 0.9  # of the fields. The others name nodes without edges
_FEW_NODES = 3  # that a small network may have without edges


def read(table: Table, namings: Sequence[Naming]) -> Listing | None:
    """None unless the fields are nodes, and no one column holds most of them."""
    if table.width < 3:
        return None
    return next(filter(None, (_in_naming(table, naming) for naming in namings)), None)


def _in_naming(table: Table, naming: Naming) -> Listing | None:
    titles = 0
    while titles < min(MOST_TITLES, len(table) - 1) and not naming.count(table.sample[titles]):
        titles += 1
    rows = table.without_titles(titles)
    has_names = not naming.count(rows.sampled(rows.columns[0]))
    if not _lists_members(rows, naming, has_names):
        return None
    names, codes = rows.cells()
    codes, filled = codes[codes != EMPTY], rows.rows.filled
    row, heads = np.repeat(np.arange(len(rows)), filled), np.cumsum(filled) - filled
    labels = (
        [names[code].rstrip(":") for code in codes[heads]]
        if has_names
        else [str(i + 1) for i in range(len(rows))]
    )
    if has_names:
        codes, row = np.delete(codes, heads), np.delete(row, heads)
    members, first, times = np.unique(codes, return_index=True, return_counts=True)
    listed = [names[code] for code in members]
    if not _is_cover(rows, naming, listed, times):
        return None
    notes = list(rows.notes)
    if overlapping := np.count_nonzero(times > 1):
        rule = "each is put in the first that lists it"
        notes.append(f"{rows.file}: {overlapping:,} nodes are in more than one module, and {rule}")
    return Listing(
        listed,
        Coded(labels, row[first]).renamed(labels),
        naming,
        "one module to a line" + (", after its name" if has_names else ", numbered from 1"),
        notes,
        lambda name: rows.place(int(row[first[listed.index(name)]])) if name in listed else None,
        _LEFTOVERS,
    )


def _lists_members(rows: Table, naming: Naming, has_names: bool) -> bool:
    """Whether nearly all fields are nodes, and none comes twice in a row."""
    lists = [list(filter(None, row))[has_names:] for row in rows.sample]
    known = naming.find([field for fields in lists for field in fields]) != UNKNOWN
    are_nodes = known.mean() >= _NEARLY_ALL or (~known).sum() <= min(_FEW_NODES, known.sum() / 2)
    return bool(are_nodes) and all(len(set(fields)) == len(fields) for fields in lists)


def _is_cover(rows: Table, naming: Naming, listed: list[str], times: NDArray) -> bool:
    """Whether the rows are sets of nodes, and not a table whose modules happen to be numbered like nodes."""
    held = naming.count(listed)
    if any(naming.count(rows.coded([column]).names) >= _NEARLY_ALL * held for column in rows.columns[:2]):
        return False
    return (
        bool((times == 1).all())
        or 2 * len(rows) <= held
        or not rows.is_even
        and np.median(rows.rows.filled) > 2
    )
