"""Fields that are the cells of a matrix, though a column of text or a stray sign keeps it from being one."""

from collections import Counter

from ....model import InputError
from ..tables.ends import Columns
from ..tables.numbers import is_word

_MOST_EXAMINED = 50  # columns
_MOST = 0.6  # of those
_COMMON = 0.25  # a share of a column that no one node reaches
_WIDE = 8  # columns of numbers, which are no edge list unless it has far more rows


def refuse_cells(table: Columns) -> None:
    columns = [table.sampled(column) for column in table.columns[:_MOST_EXAMINED]]
    if len(columns) < 4 or not any(columns):
        return
    are_numbers = sum(not any(map(is_word, fields[1:])) for fields in columns) >= _MOST * len(columns)
    is_wide = len(table.columns) >= max(_WIDE, len(table) / 2)
    if (len(table) > 2 and _is_sparse(columns)) or (are_numbers and (is_wide or _has_labels(table, columns))):
        raise InputError(
            f"{table.file} has {len(table):,} rows of up to {len(table.columns):,} fields that look like the "
            "cells of a matrix, or like edges that stand in columns. A matrix may hold only its labels and "
            "numbers, and --format adjacency-matrix says what is amiss. If each row is an edge, use "
            "--columns A B"
        )


def _is_sparse(columns: list[list[str]]) -> bool:
    """Whether one value, such as 0 or "no", is common in most columns, from the first after any labels."""
    [(commonest, _)] = Counter(field for fields in columns for field in fields).most_common(1)
    have_it = [fields.count(commonest) >= max(2, _COMMON * len(fields)) for fields in columns]
    most_labels = 2 if len(columns) >= _WIDE else 1
    return any(have_it[: most_labels + 1]) and sum(have_it) >= max(4, _MOST * len(columns))


def _has_labels(table: Columns, columns: list[list[str]]) -> bool:
    """Whether most words of the top row come again in one column."""
    top = set(filter(is_word, table.headings or [field for fields in columns for field in fields[:1]]))
    return any(len(top.intersection(fields[1:])) > max(2, len(top) / 2) for fields in columns)
