"""A list of nodes, such as the seeds or a ranking: in a column, or along one line or several."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ....model import InputError
from ....model.internal import File
from ..._network.network import Network
from ..raw import Source
from ..sources import open_source
from ..tables.codes import EMPTY, Coded
from ..tables.comments import settle_comments
from ..tables.headings import column_names, heading_among
from ..tables.numbers import counts_rows, value_of
from ..tables.table import Table, open_table, table_of
from ..tables.tokens import Dialect
from .join import Naming, known_nodes, namings_in, node_column, node_rows, whole_column

_HEADINGS = ["seed", "seeds", "isseed", "seeded"]
_BRACKETED = re.compile(rb"\s*\[(.*)\]\s*", re.DOTALL)  # a list as Python or JSON prints it


def read_nodes(path: File, network: Network, encoding: str | None = None) -> tuple[list[Any], list[str]]:
    """The nodes that a file lists, in order, and notes."""
    namings = namings_in(network)
    table = _opened(open_source(path, "nodes"), encoding, namings)
    rows = node_rows(table, namings, _HEADINGS)
    if not len(rows):
        raise InputError(f"{rows.file} lists no node")
    naming = max(namings, key=lambda naming: naming.count([field for row in rows.sample for field in row]))
    if _runs_along_lines(rows, naming):
        names, codes = rows.cells()
        nodes, reading = Coded(names, codes[codes != EMPTY]), "along its lines"
        rows = rows.take(np.repeat(np.arange(len(rows)), rows.rows.filled))
    else:
        rows = _marked_rows(rows)
        column, naming = node_column(rows, namings)
        _refuse_ranks(rows, column, naming)
        nodes, reading = whole_column(rows, column, "a node"), f"from column {column_names(rows, [column])}"
    found = known_nodes(rows, nodes, naming, network)
    summary = f"read {len(found):,} nodes in {rows.file}, {reading}"
    return [found[code] for code in nodes.codes.tolist()], [summary, *rows.notes]


def _opened(source: Source, encoding: str | None, namings: Sequence[Naming]) -> Table:
    """A line is one name if it can be, whatever spaces and commas it holds."""
    table = settle_comments(open_table(source, encoding), namings[0])
    if (listed := _BRACKETED.fullmatch(table.text)) and not any(
        namings[0].count(row) == len(row) for row in table.sample
    ):
        items = listed[1].replace(b"'", b'"') + b"\n"
        return table_of(table.file, items, Dialect("," if b"," in items else " ")).noting(*table.notes)
    lines = [table.line_at(start).strip() for start in table.rows.start[-len(table.sample) // 2 :]]
    if any(
        naming.count(lines) > naming.count(table.sampled(0)[-len(lines) :])
        or (naming.count(lines) == len(lines))
        for naming in namings
    ):
        return table.in_dialect(separator="\t", is_loose=False)
    return table


def _runs_along_lines(rows: Table, naming: Naming) -> bool:
    """Whether every field is meant as a node. Rows of a node and its score are not."""
    if len(rows.columns) < 2 or (len(rows) > 1 and rows.headings):
        return False
    fields = [field for row in rows.sample for field in row if field]
    if len(rows) == 1:
        return naming.count(fields) > 1 and (len(rows.headings) < 2)
    are_distinct_nodes = naming.count(fields) == len(fields)
    return (are_distinct_nodes and len(rows.columns) > 2) or (
        not rows.is_even and 2 * naming.count(fields) > len(fields) + len(rows) // 2
    )


def _marked_rows(rows: Table) -> Table:
    """Where a column "seed" is 0 or 1, or false or true, the rows that it marks."""
    column = heading_among(rows.headings, _HEADINGS)
    if column is None or len(rows.columns) < 2 or len(rows) < 3:
        return rows
    names, codes = rows.coded([column])
    marks = np.array([*map(value_of, names), 0])
    if not np.isin(marks, (0, 1)).all():
        return rows
    marked = rows.take(marks[codes.ravel()] == 1)
    if not len(marked):
        raise InputError(f"{rows.file}: column {column_names(rows, [column])} marks no node")
    return marked.noting(
        f"{rows.file}: took the {len(marked):,} of {len(rows):,} rows that its column {rows.headings[column]!r} marks"
    )


def _refuse_ranks(rows: Table, column: int, naming: Naming) -> None:
    """In "1 34", "2 17", the first column may be the rank, and the second the node."""
    if (
        len(rows) < 2
        or not counts_rows(rows.sampled(column)[: len(rows.sample) // 2 + 2])
        or heading_among(rows.headings[column : column + 1], ["id", "node", "name"]) == 0
    ):
        return
    for other in rows.columns:
        fields = rows.sampled(other)
        if other != column and fields != rows.sampled(column) and naming.count(fields) == len(rows.sample):
            raise InputError(
                f"{rows.file}: the nodes could be in column {column + 1} or {other + 1}; give the right one the heading 'node'"
            )
