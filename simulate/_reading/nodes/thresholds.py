"""A table of nodes and their own thresholds."""

from typing import Any

from ....model import InputError
from ....model.internal import File
from ..._network.network import Network
from ..sources import open_source
from ..tables.headings import column_names, heading_among
from ..tables.numbers import is_number, value_of
from ..tables.opening import data_in, open_table
from ..tables.table import Table
from .join import known_nodes, namings_in, node_column, node_rows, value_by_name, whole_column

_HEADINGS = ["threshold", "theta", "thresholds", "phi"]


def read_thresholds(
    path: File, network: Network, encoding: str | None = None
) -> tuple[dict[Any, float], list[str]]:
    """Each node's fractional threshold, and notes."""
    namings = namings_in(network)
    table = data_in(open_table(open_source(path, "nodes"), encoding), namings[0])
    rows = node_rows(table, namings, _HEADINGS)
    if len(rows.columns) < 2:
        raise InputError(f"{rows.file} should have a column of nodes, and one of their thresholds")
    headed = heading_among(rows.headings, _HEADINGS)
    column, naming = node_column(rows, namings, besides=headed)
    chosen = _threshold_column(rows, column) if headed is None else headed
    nodes, values = (whole_column(rows, c, "a node and its threshold") for c in (column, chosen))
    for text in values.names:
        if not _is_share(text):
            raise InputError(
                f"{rows.first_place(values, text)}: the threshold {text!r} should be a number from 0 to 1"
            )
    theta = [
        value_of(values.names[code]) for code in value_by_name(rows, nodes, values, "threshold").tolist()
    ]
    reading = (
        f"nodes in column {column_names(rows, [column])} and thresholds in {column_names(rows, [chosen])}"
    )
    thresholds = dict(zip(known_nodes(rows, nodes, naming, network), theta))
    return thresholds, [f"read {rows.file} with {reading}", *rows.notes]


def _is_share(text: str) -> bool:
    return is_number(text) and 0 <= value_of(text) <= 1


def _threshold_column(rows: Table, nodes: int) -> int:
    """The only one with numbers from 0 to 1. One of nothing but 0 and 1 is likely something else."""
    others = [column for column in rows.columns if column != nodes]
    shares = [column for column in others if all(map(_is_share, rows.sampled(column)))]
    fractions = [column for column in shares if any(value_of(text) % 1 for text in rows.sampled(column))]
    found = fractions or shares or others[-1:]
    if len(found) > 1 and rows.headings:
        raise InputError(
            f"{rows.file}: the thresholds could be in any of the columns {column_names(rows, found)}; "
            "give the right one the heading 'threshold'"
        )
    return found[0]
