"""A list of nodes, such as the seeds or a ranking: in a column, or along one line or several."""

import re
from typing import Any

import numpy as np

from ....model import InputError
from ....model.internal import File
from ..._network.network import Network
from ..sources import open_source
from ..tables.codes import EMPTY, Coded
from ..tables.comments import settle_comments
from ..tables.headings import column_names, heading_among
from ..tables.numbers import counts_rows, value_of
from ..tables.table import Table, open_table, table_of
from ..tables.tokens import Dialect
from .join import NODE_HEADINGS, Naming, known_nodes, namings_in, node_column, node_rows, whole_column

_HEADINGS = ["seed", "seeds", "isseed", "seeded"]
_BRACKETED = re.compile(rb"(\s*)\[(.*)\]\s*", re.DOTALL)  # a list as Python or JSON prints it
_FEW_ROWS = 3  # in fewer, a column of 0 and 1 may be the nodes themselves


def read_nodes(path: File, network: Network, encoding: str | None = None) -> tuple[list[Any], list[str]]:
    """The nodes that a file lists, in order, and notes."""
    namings = namings_in(network)
    table = settle_comments(open_table(open_source(path, "nodes"), encoding), namings[0])
    table = _likeliest_split(table, namings)
    rows = node_rows(table, namings, _HEADINGS)
    if not len(rows):
        raise InputError(f"{rows.file} lists no node")
    naming = max(namings, key=lambda naming: naming.count(_fields(rows)))
    if _runs_along_lines(rows, naming):
        names, codes = rows.cells()
        nodes, reading = Coded(names, codes[codes != EMPTY]), "along its lines"
        rows = rows.take(np.repeat(np.arange(len(rows)), rows.rows.filled))  # each node's own row
    else:
        rows = _marked_rows(rows)
        column, naming = node_column(rows, namings)
        _refuse_ranks(rows, column, naming)
        nodes, reading = whole_column(rows, column, "a node"), f"from column {column_names(rows, [column])}"
    found = known_nodes(rows, nodes, naming, network)
    summary = f"read {len(found):,} nodes in {rows.file}, {reading}"
    return [found[code] for code in nodes.codes.tolist()], [summary, *rows.notes]


def _fields(rows: Table) -> list[str]:
    return [field for row in rows.sample for field in row if field]


def _likeliest_split(table: Table, namings: list[Naming]) -> Table:
    """A line is one name if it can be, whatever spaces, commas and brackets it holds."""
    lines = [table.text_of(row).strip() for row in range(min(len(table), len(table.sample)))]
    uncut = {line for line, fields in zip(lines, table.sample) if line not in fields and '"' not in line}
    if any(naming.count(list(uncut)) for naming in namings):
        return table.in_dialect(separator="\t", is_loose=False)
    if (listed := _BRACKETED.fullmatch(table.text)) and not any(
        naming.count(lines[:1]) for naming in namings
    ):
        items = listed[1] + listed[2].replace(b"'", b'"') + b"\n"
        return table_of(table.file, items, Dialect("," if b"," in items else " ")).noting(*table.notes)
    return table


def _runs_along_lines(rows: Table, naming: Naming) -> bool:
    """Whether every field is meant as a node. In rows of a node and its score, it is not."""
    fields = _fields(rows)
    has_scores = any(value_of(field) % 1 > 0 and field not in naming for field in fields)
    if len(rows.columns) < 2 or len(rows.headings) > 1 or has_scores:
        return False
    if len(rows) == 1:
        return True
    nodes = naming.count(fields)
    if rows.is_even:
        return nodes == len(fields) and len(rows.columns) > 2
    return nodes > len(rows.sample)


def _marked_rows(rows: Table) -> Table:
    """Where a column "seed" is 0 or 1, or false or true, the rows that it marks."""
    column = heading_among(rows.headings, _HEADINGS)
    if column is None or len(rows.columns) < 2 or len(rows) < _FEW_ROWS:
        return rows
    names, codes = rows.coded([column])
    marks = np.array([*map(value_of, names), 0])
    if not np.isin(marks, (0, 1)).all():
        return rows
    marked, name = rows.take(marks[codes.ravel()] == 1), column_names(rows, [column])
    if not len(marked):
        raise InputError(f"{rows.file}: column {name} marks no node")
    return marked.noting(
        f"{rows.file}: took the {len(marked):,} of {len(rows):,} rows that column {name} marks"
    )


def _refuse_ranks(rows: Table, column: int, naming: Naming) -> None:
    """In "1 34", "2 17", the first column may be the rank, and the second the node."""
    chosen = rows.sampled(column)
    is_headed = heading_among(rows.headings[column : column + 1], NODE_HEADINGS) is not None
    if len(rows) < 2 or is_headed or not counts_rows(chosen[: len(chosen) // 5 + _FEW_ROWS]):
        return
    for other in rows.columns:
        if rows.sampled(other) != chosen and naming.count(rows.sampled(other)) == len(chosen):
            raise InputError(
                f"{rows.file}: the nodes could be in column {column + 1} or {other + 1}; "
                "give the right one the heading 'node'"
            )
