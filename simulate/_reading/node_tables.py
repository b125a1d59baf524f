"""Tables that say something of each node: its module, its threshold, or that it is a seed."""

from collections.abc import Collection
from typing import Any

from ...model import InputError
from ...model.internal import File
from .._network.network import Network
from .names import plain_spelling
from .raw import RawGraph
from .tables.columns import (
    Columns,
    first_use,
    is_number,
    plain_heading,
    read_columns,
    require_complete,
    skip_headings,
)

# Likely headings, the likeliest first.
_NODE = "id node nodeid vertex name nodename label".split()


_MODULE = "module community modularityclass group cluster block class department label".split()


_THRESHOLD = ["threshold", "theta"]


def _by_node(table: Columns, known: Collection[str], what: str) -> dict[str, str]:
    skip_headings(table, 1, known)
    require_complete(table, f"a node and its {what}")
    values: dict[str, str] = {}
    for i, (node, value) in enumerate(zip(*table.codes.T.tolist())):
        node, value = table.names[node], table.names[value]
        if values.setdefault(node, value) != value:
            raise InputError(
                f"{table.place(i)}: node {node!r} has the {what} {value!r} here, but {values[node]!r} earlier"
            )
    return values


def read_module_table(path: File, attribute: str | None, encoding: str | None) -> Columns:
    """The column of nodes and that of their modules, which `attribute` may name."""
    column = _MODULE if attribute is None else [plain_heading(attribute)]
    table = read_columns(path, (_NODE, column), None, encoding)
    if attribute is not None and not table.has_header:
        raise InputError(
            f"{table.file} has no header with a node column (such as Id) and the column {attribute!r}"
        )
    return table


def module_labels(table: Columns, raw: RawGraph, file: str) -> list[str]:
    """Each node's module. Nodes that appear only in the table join the graph."""
    known = set(raw.names)
    modules = _by_node(table, known, "module")
    labels: list[Any] = list(map(modules.get, raw.names))
    if missing := [name for name, label in zip(raw.names, labels) if label is None]:
        place = f"{file}, line {raw.line_of_node(missing[0])}: " if raw.line_of_edge else ""
        twins = [name for name in modules if plain_spelling(name) == plain_spelling(missing[0])]
        hint = f", which has {twins[0]!r}; spell it alike in both files" if twins else ""
        more = f" (nor have {len(missing) - 1:,} others)" if missing[1:] else ""
        raise InputError(f"{place}node {missing[0]!r} has no module{more} in {table.file}{hint}")
    raw.notes += table.notes
    if table.wide_rows and not table.has_header:
        raw.notes.append(f"{table.file} has more than two columns; the second was taken as the module")
    if len(modules) > len(known):
        isolated = [name for name in modules if name not in known]
        raw.names += isolated
        labels += map(modules.get, isolated)
        raw.notes.append(
            f"{len(isolated):,} nodes have no edge and stay, such as {isolated[0]!r} "
            f"({first_use(table, isolated[0])})"
        )
    return labels


def read_nodes(path: File, network: Network, encoding: str | None = None) -> tuple[list[str], list[str]]:
    """The node names in the first column of a file, in order, and notes."""
    rows = read_columns(path, ((*_NODE, "seed", "seeds"),), None, encoding)
    skip_headings(rows, 1, set(map(str, network.names)))
    require_complete(rows, "a node")
    _require_known(rows, network)
    return [rows.names[code] for code in rows.codes[:, 0]], rows.notes


def read_thresholds(
    path: File, network: Network, encoding: str | None = None
) -> tuple[dict[str, float], list[str]]:
    """Each node's fractional threshold from a table, and notes."""
    rows = read_columns(path, (_NODE, _THRESHOLD), None, encoding)
    values = _by_node(rows, set(map(str, network.names)), "threshold")
    _require_known(rows, network)
    for value in set(values.values()):
        if not is_number(value) or not 0 <= float(value.replace(",", ".")) <= 1:
            raise InputError(
                f"{first_use(rows, value)}: the threshold {value!r} should be a number from 0 to 1"
            )
    return {node: float(value.replace(",", ".")) for node, value in values.items()}, rows.notes


def _require_known(rows: Columns, network: Network) -> None:
    for i, code in enumerate(rows.codes[:, 0].tolist()):
        try:
            network.find_nodes([rows.names[code]])
        except InputError as error:
            raise InputError(f"{rows.place(i)}: {error}") from None
