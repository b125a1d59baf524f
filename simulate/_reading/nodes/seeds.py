"""A list of nodes, such as the seeds or a ranking: in a column, or along one line or several."""

from difflib import get_close_matches
from typing import Any

import numpy as np

from ....model import InputError
from ....model.internal import File
from ..._network.network import MOST_SUGGESTED, Network
from ..sources import open_source
from ..tables.headings import NODE_HEADINGS, column_names, heading_among
from ..tables.numbers import counts_rows, value_of
from ..tables.opening import data_in, open_table
from ..tables.table import Table
from .join import Naming, known_nodes, namings_in, node_column, node_rows, whole_column

_HEADINGS = ["seed", "seeds", "isseed", "seeded"]
_MARKS = dict.fromkeys(["1", "1.0", "true", "yes", "y", "x"], True)
_MARKS |= dict.fromkeys(["0", "0.0", "false", "no", "n", ""], False)
_NEARLY = 0.8  # as difflib rates two spellings
_FEW_ROWS = 3  # in fewer, a column of 0 and 1 may be the nodes themselves


def read_nodes(
    path: File, network: Network, encoding: str | None = None, is_ranking: bool = False
) -> tuple[list[Any], list[str]]:
    """The nodes that a file lists, in order, and notes."""
    namings = namings_in(network)
    table = data_in(open_table(open_source(path, "nodes"), encoding), namings[0])
    table = _with_whole_names(table, namings)
    rows = node_rows(table, namings, _HEADINGS)
    if not len(rows):
        raise InputError(f"{rows.file} lists no node")
    naming = max(namings, key=lambda naming: naming.count(_fields(rows)))
    _refuse_misspelt_header(table, rows, naming)
    if _runs_along_lines(rows, naming):
        nodes, row, _ = rows.cells()
        rows, reading = rows.take(row), "along its lines"
    else:
        column, naming = node_column(rows, namings)
        _refuse_second_column(rows, column, naming, is_ranking)
        rows = _marked_rows(rows, lists_all=not is_ranking and len(rows) >= network.nodes)
        nodes, reading = whole_column(rows, column, "a node"), f"from column {column_names(rows, [column])}"
    if len(nodes.codes) >= network.nodes > 2 and set(nodes.names) <= {"0", "1"}:
        raise InputError(
            f"{rows.file} is a column of 0 and 1; list the nodes themselves, or add a column of them"
        )
    found = known_nodes(rows, nodes, naming, network)
    summary = f"read {len(found):,} nodes in {rows.file}, {reading}"
    return [found[code] for code in nodes.codes.tolist()], [summary, *rows.notes]


def _fields(rows: Table) -> list[str]:
    return [field for row in rows.sample for field in row if field]


def _with_whole_names(table: Table, namings: list[Naming]) -> Table:
    """A line is one name if it can be, whatever spaces and commas it holds."""
    lines = [table.text_of(row).strip() for row in range(min(len(table), len(table.sample)))]
    uncut = {line for line, fields in zip(lines, table.sample) if line not in fields and '"' not in line}
    if any(naming.count(list(uncut)) for naming in namings):
        return table.in_dialect(separator="\t", is_loose=False)
    return table


def _refuse_misspelt_header(table: Table, rows: Table, naming: Naming) -> None:
    """A first line that is no node is a header, unless it nearly is one. "user" may head "user1"."""
    if len(rows.headings) != 1 or heading_among(rows.headings, [*NODE_HEADINGS, *_HEADINGS]) is not None:
        return
    heading, spellings = rows.headings[0], {name.casefold(): name for name in naming.names[:MOST_SUGGESTED]}
    for spelling in get_close_matches(heading.casefold(), spellings, n=1, cutoff=_NEARLY):
        if spelling == heading.casefold() or not spelling.startswith(heading.casefold().rstrip("s")):
            raise InputError(
                f"{table.place(len(table) - len(rows) - 1)}: {heading!r} is not a node of this network; "
                f"did you mean {spellings[spelling]!r}? If it is a header, write 'node'"
            )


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


def _marked_rows(rows: Table, lists_all: bool) -> Table:
    """Those that a column of yes and no marks. It is headed "seed", unless every node has a row."""
    headed = heading_among(rows.headings, _HEADINGS)
    if rows.width < 2 or len(rows) < _FEW_ROWS:
        return rows
    columns = [headed] if headed is not None else range(rows.width) if lists_all else []
    marking = {}
    for column in columns:
        names, codes = rows.coded([column])
        if (names or headed is not None) and all(name.lower() in _MARKS for name in names):
            marking[column] = np.array([_MARKS[name.lower()] for name in [*names, ""]])[codes.ravel()]
    if not marking and lists_all and len(rows.columns) > 1:
        raise InputError(
            f"{rows.file} has a row for every node, and no column of 0 and 1 that marks the seeds; "
            "list only the seeds"
        )
    if not marking:
        return rows
    name = column_names(rows, list(marking))
    if len(marking) > 1:
        raise InputError(f"{rows.file}: columns {name} could each mark the seeds; head the right one 'seed'")
    if not len(marked := rows.take(*marking.values())):
        raise InputError(f"{rows.file}: column {name} marks no node")
    return marked.noting(
        f"{rows.file}: took the {len(marked):,} of {len(rows):,} rows that column {name} marks"
    )


def _refuse_second_column(rows: Table, column: int, naming: Naming, is_ranking: bool) -> None:
    """In "1 34" and "2 17", the first may be a rank. In "5 9" and "12 33", all four may be seeds."""
    chosen = rows.sampled(column)
    if len(rows) < 2 or heading_among(rows.headings[column : column + 1], NODE_HEADINGS) is not None:
        return
    may_be_ranks = counts_rows(chosen[: len(chosen) // 5 + _FEW_ROWS])
    for other in rows.columns:
        fields = rows.sampled(other)
        may_be_seeds = (
            not is_ranking and not rows.headings and naming.count(chosen + fields) == 2 * len(chosen)
        )
        if may_be_seeds or (may_be_ranks and fields != chosen and naming.count(fields) == len(chosen)):
            raise InputError(
                f"{rows.file}: the nodes could be in column {column + 1} or {other + 1}, or in both; "
                "list one to a line, or give the right column the heading 'node'"
            )
