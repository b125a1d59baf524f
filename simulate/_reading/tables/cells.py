"""Signs that a table's fields are the cells of a matrix, though it is not quite one."""

from collections import Counter

from ....model import InputError
from .ends import Columns
from .numbers import is_word

_MOST_EXAMINED = 50  # columns
_MOST = 0.6  # of those
_COMMON = 0.25  # a share of a column that no one node reaches
_WIDE = 8  # columns of numbers, which are no edge list unless it has far more rows


def refuse_cells(table: Columns) -> None:
    """A matrix with a column of text or a stray sign must not become an edge list of its cells."""
    columns = [table.sampled(column) for column in table.columns[:_MOST_EXAMINED]]
    if len(columns) < 4 or not any(columns):
        return
    [(commonest, _)] = Counter(field for fields in columns for field in fields).most_common(1)
    are_full_of_it = [fields.count(commonest) >= _COMMON * len(fields) > 0 for fields in columns]
    first_entries = are_full_of_it[: 3 if len(columns) >= _WIDE else 2]  # after up to two of labels
    is_sparse = len(table) > 2 and any(first_entries) and sum(are_full_of_it) >= max(3, _MOST * len(columns))
    are_numbers = sum(not any(map(is_word, fields[1:])) for fields in columns) >= _MOST * len(columns)
    is_wide = are_numbers and len(table.columns) >= max(_WIDE, len(table) / 2)
    top = set(filter(is_word, table.headings or [field for fields in columns for field in fields[:1]]))
    has_labels = are_numbers and any(
        len(top.intersection(fields[1:])) > max(2, len(top) / 2) for fields in columns
    )
    if is_sparse or is_wide or has_labels:
        raise InputError(
            f"{table.file} has {len(table):,} rows of up to {len(table.columns):,} fields that look "
            "like the cells "
            "of a matrix, or like edges that stand in columns. "
            "A matrix may hold only its labels and numbers, "
            "and --format adjacency-matrix says what is amiss. If each row is an edge, use --columns A B"
        )
