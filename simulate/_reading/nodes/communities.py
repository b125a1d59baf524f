"""Modules as lists of their members: one to a line, as SNAP has them, or one to a headed column."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..tables.codes import Coded
from ..tables.grid import numbered
from ..tables.headers import MOST_TITLES
from ..tables.numbers import counts_rows, is_word
from ..tables.table import Table
from .join import UNKNOWN, Naming
from .listing import Listing

_LEFTOVERS = "none"
_NEARLY_ALL = 0.9  # of the fields. The others name nodes without edges
_FEW_NODES = 3  # that a small network may have without edges


def read(table: Table, namings: Sequence[Naming]) -> Listing | None:
    """None unless the fields are nodes, and no one column holds most of them."""
    if table.width < 2 or (table.width == 2 and len(table) >= len(namings[0].names)):
        return None
    return next(filter(None, (_in_naming(table, naming) for naming in namings)), None)


def _in_naming(table: Table, naming: Naming) -> Listing | None:
    titles = 0
    while titles < min(MOST_TITLES, len(table) - 1) and _is_title(table.sample[titles], naming):
        titles += 1
    rows = table.without_titles(titles)
    has_names = _starts_with_names(rows, naming)
    heading_fits = titles > 0 and table.rows.filled[titles - 1] == len(rows.columns)
    is_by_column = heading_fits and rows.dialect.separator != " " and not has_names
    if not _lists_members(rows, naming, has_names) or (rows.width < 3 and not is_by_column):
        return None
    (names, codes), row, column = rows.cells()
    if rows.width < 3 and not naming.count(names) == len(codes) == len(naming.names):
        return None  # two columns are a table of nodes and modules, unless they hold each node once
    if is_by_column:
        labels, module, layout = table.row(titles - 1), column, "one module to a column"
    elif has_names:
        labels, module = rows.coded(rows.columns[:1]).texts().ravel().tolist(), row
        layout = "one module to a line, after its name"
    else:
        labels, module, layout = numbered(len(rows), 1), row, "one module to a line, numbered from 1"
    labels = [label or f"unnamed {place + 1}" for place, label in enumerate(labels)]
    is_member = column >= rows.columns[0] + has_names
    codes, row, module = codes[is_member], row[is_member], module[is_member]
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
        Coded(labels, module[first]).renamed(labels),
        naming,
        layout,
        notes,
        lambda name: rows.place(int(row[first[listed.index(name)]])) if name in listed else None,
        _LEFTOVERS,
    )


def _is_title(fields: list[str], naming: Naming) -> bool:
    """A row without nodes, or a sentence in which a number or two happen to be nodes."""
    words = [field for field in fields if is_word(field) and field not in naming]
    return not naming.count(fields) or len(words) > max(1, naming.count(fields))


def _starts_with_names(rows: Table, naming: Naming) -> bool:
    """Whether the first fields are no nodes, or only number the rows, as they do if each comes again."""
    heads = rows.sampled(rows.columns[0])
    members = {field for row in rows.sample for field in row[rows.columns[0] + 1 :]}
    come_again = all(head in members or head not in naming for head in heads)
    return not naming.count(heads) or (counts_rows(heads) and come_again)


def _lists_members(rows: Table, naming: Naming, has_names: bool) -> bool:
    """Whether nearly all fields are nodes, and none comes twice in a row."""
    lists = [list(filter(None, row))[has_names:] for row in rows.sample]
    known = naming.find([field for fields in lists for field in fields]) != UNKNOWN
    are_nodes = known.sum() >= _NEARLY_ALL * len(known) or (~known).sum() <= min(_FEW_NODES, known.sum() / 2)
    return bool(are_nodes and known.any()) and all(len(set(fields)) == len(fields) for fields in lists)


def _is_cover(rows: Table, naming: Naming, listed: list[str], times: NDArray) -> bool:
    """Whether the rows are sets of nodes, and not a table whose modules happen to be numbered like nodes."""
    held = naming.count(listed)
    if any(naming.count(rows.coded([column]).names) >= _NEARLY_ALL * held for column in rows.columns[:2]):
        return False
    are_long = 2 * len(rows) <= held or (not rows.is_even and np.median(rows.rows.filled) > 2)
    return bool(are_long or (times == 1).all())
