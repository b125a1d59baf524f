"""A value for each node in turn, without names: Pajek's partitions, and igraph's membership vectors."""

from collections.abc import Sequence

import numpy as np

from ....model import InputError
from ..tables.headers import MOST_TITLES
from ..tables.numbers import is_number, is_word
from ..tables.table import Table


def values(table: Table, nodes: int) -> tuple[list[str], Table] | None:
    """The fields of a table of one column or one row, and that table without a heading. Else None."""
    above = table.sample[: min(MOST_TITLES, len(table) - 1)]
    lower = [field for row in table.sample[len(above) :] for field in row if field]
    titles = 0
    while titles < len(above) and any(map(is_word, above[titles])):
        is_spare = len(table) - titles == nodes + 1 or table.rows.filled[titles] > table.rows.filled[-1]
        if not (is_spare or all(map(is_number, lower))):
            break
        titles += 1
    rows = table.without_titles(titles)
    is_one_row = len(rows) == 1 and rows.rows.filled[0] == nodes > 2
    if not len(rows) or not (is_one_row or len(rows.columns) == 1):
        return None
    return rows.cells().fields.texts().tolist(), rows


def names_in_turn(
    file: str, count: int, names: Sequence[str], is_ordered: bool, first: int | None
) -> list[str]:
    """The nodes that `count` values stand for. Unless their file orders them, they count from `first`.

    That is 0 or 1. If it is not known, the names have to show which.
    """
    if count == len(names) + 1 and first is None:
        raise InputError(
            f"{file} lists {count:,} values for {len(names):,} nodes, so the first may be a header, "
            "as pandas writes 0; delete that, or add a column of nodes"
        )
    if is_ordered and count == len(names):
        return list(names)
    if not is_ordered and all(name.isdecimal() for name in names):
        numbers = np.array(names, dtype=object).astype(float)
        starts = [first] if first is not None else [0, 1]
        fitting = [start for start in starts if start <= numbers.min() and numbers.max() < start + count]
        if len(fitting) == 1:
            return list(map(str, range(fitting[0], fitting[0] + count)))
    cause = (
        f"the network has {len(names):,} nodes"
        if is_ordered or count < len(names)
        else (
            "the edges do not show which node is which, as they would if numbered "
            "from 0 or 1 up to that count"
        )
    )
    raise InputError(f"{file} lists {count:,} values without their nodes, but {cause}; add a column of nodes")
