"""Which column of a table holds the network's nodes, and which row is each node's."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....model import InputError
from ....model.internal import suggestion
from ..._network.network import MOST_SUGGESTED, Network
from ..names import whole_spelling
from ..tables.codes import EMPTY, Coded, Numerals
from ..tables.headers import with_header
from ..tables.headings import NODE_HEADINGS, column_names, heading_among, is_row_index
from ..tables.numbers import is_number
from ..tables.table import Table

UNKNOWN = EMPTY
_MOST_COMPARED = 50  # columns


class Naming:
    """One name for each node of a network. A file may give several, such as an id and a label."""

    def __init__(self, names: Sequence[str], kind: str = "") -> None:
        self.names, self.kind = names, kind  # no kind for the names that the network goes by

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return dict(zip(self.names, range(len(self.names))))

    @cached_property
    def _whole_numbers(self) -> dict[str, int]:
        return {whole_spelling(name): v for v, name in enumerate(self.names) if "." in name}

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self.find([name])[0] != UNKNOWN

    def find(self, names: Sequence[str]) -> NDArray:
        """Each name's node, or `UNKNOWN`. 7.0 also finds 7, and 7 finds 7.0."""
        if isinstance(self.names, Numerals):
            return self.names.places(
                names if isinstance(names, Numerals) else list(map(whole_spelling, names))
            )
        found = np.fromiter(map(self._numbers.get, names, repeat(UNKNOWN)), np.int64, len(names))
        for i in np.flatnonzero(found == UNKNOWN).tolist():
            if is_number(whole := whole_spelling(names[i])):
                found[i] = self._numbers.get(whole, self._whole_numbers.get(whole, UNKNOWN))
        return found

    def count(self, names: Sequence[str]) -> int:
        """How many of its nodes are among these."""
        return int(np.count_nonzero(np.unique(self.find(names)) != UNKNOWN))


def namings_of(names: Sequence[object], others: Mapping[str, Sequence[object]]) -> list[Naming]:
    return [
        Naming(values if isinstance(values, Numerals) else list(map(str, values)), kind)
        for kind, values in {"": names, **others}.items()
    ]


class AnyOf(NamedTuple):
    """The names in any of several namings."""

    namings: Sequence[Naming]

    def __contains__(self, name: object) -> bool:
        return any(name in naming for naming in self.namings)


class NodeColumn(NamedTuple):
    column: int
    naming: Naming


def node_rows(table: Table, namings: Sequence[Naming], headings: Sequence[str]) -> Table:
    """Without titles and the header, which has one of these plain headings or one for nodes."""
    known = AnyOf(namings)

    def recognises(fields: Sequence[str]) -> bool:
        found = [heading_among(fields, likely) for likely in (NODE_HEADINGS, headings)]
        is_enough = None not in found or (
            found != [None, None] and sum(map(bool, fields)) == 1 == len(table.columns)
        )
        return is_enough and not all(fields[column] in known for column in found if column is not None)

    rows = with_header(table, recognises, None, known)
    return rows.without_first("a count of the nodes") if _starts_with_count(rows, known) else rows


def _starts_with_count(rows: Table, known: AnyOf) -> bool:
    """Whether the first row is numbers, of which the first counts both the nodes and the rows below."""
    nodes = len(known.namings[0].names)
    if rows.headings or len(rows) <= 2 or len(rows) != nodes + 1 or len(rows.columns) < 2:
        return False
    first = list(filter(None, rows.sample[0]))
    is_node = first[0] in known and not rows.mentions(first[0], first_row=1)
    return first[0] == str(nodes) and all(map(is_number, first)) and not is_node


def node_column(rows: Table, namings: Sequence[Naming], besides: int | None = None) -> NodeColumn:
    """The column that holds the most nodes. Headings only settle a tie."""
    columns = [column for column in rows.columns[:_MOST_COMPARED] if column != besides] or [0]
    choices = [NodeColumn(column, naming) for naming in namings for column in columns]
    sampled = [naming.count(rows.sampled(column)) for column, naming in choices]
    if not max(sampled):
        return NodeColumn(_likeliest(rows, columns), namings[0])
    choices = [choice for choice, count in zip(choices, sampled) if 2 * count > max(sampled)]
    # A row index counts the nodes by chance, so it would hide a mistake in the column that names them.
    choices = [choice for choice in choices if not is_row_index(rows, choice.column)] or choices
    if len(choices) == 1:
        return choices[0]
    held = [naming.count(rows.coded([column]).names) for column, naming in choices]
    best = [choice for choice, count in zip(choices, held) if count == max(held)]
    best = [choice for choice in best if choice.naming is best[0].naming]
    tied = [choice.column for choice in best]
    differ = len({tuple(rows.sampled(column)) for column in tied}) > 1
    if differ and len(columns) > 2 and len(rows) > 2 and _by_heading(rows, tied) is None:
        raise InputError(
            f"{rows.file}: columns {column_names(rows, tied)} each hold the network's nodes; "
            "give the right one the heading 'node'"
        )
    return NodeColumn(_likeliest(rows, tied), best[0].naming)


def _by_heading(rows: Table, columns: Sequence[int]) -> int | None:
    """Netzschleuder's edges refer to its column "index". Anyone else's is a row index."""
    is_netzschleuder = any(comment.startswith("index,") for comment in rows.comments_above())
    headings = [heading if column in columns else "" for column, heading in enumerate(rows.headings)]
    return heading_among(headings, ("index",) * is_netzschleuder + NODE_HEADINGS)


def _likeliest(rows: Table, columns: Sequence[int]) -> int:
    if (headed := _by_heading(rows, columns)) is not None:
        return headed
    return next((column for column in columns if not is_row_index(rows, column)), columns[0])


def whole_column(rows: Table, column: int, expected: str) -> Coded:
    """With a code for each row, and no field empty."""
    names, codes = rows.coded([column])
    if (short := np.flatnonzero(codes == EMPTY)).size:
        raise InputError(f"{rows.place(short[0])}: expected {expected}, but found {rows.shown(short[0])}")
    return Coded(names, codes.ravel())


def value_by_name(rows: Table, nodes: Coded, values: Coded, what: str) -> NDArray:
    """The code of the value for each of `nodes.names`, none of which may have two."""
    first_row = np.empty(len(nodes.names), dtype=np.int64)
    first_row[nodes.codes[::-1]] = np.arange(len(rows))[::-1]
    value = values.codes[first_row]
    if (clashes := np.flatnonzero(value[nodes.codes] != values.codes)).size:
        row, node = clashes[0], nodes.codes[clashes[0]]
        here, earlier = values.names[values.codes[row]], values.names[value[node]]
        raise InputError(
            f"{rows.place(row)}: node {nodes.names[node]!r} has the {what} {here!r} here, "
            f"but {earlier!r} earlier"
        )
    return value


def namings_in(network: Network) -> list[Naming]:
    """Its names, and any others from its file that cannot be mistaken for those."""
    main, *others = namings_of(network.names, network._other_names)
    return [main, *(other for other in others if not main.count(other.names))]


def known_nodes(rows: Table, nodes: Coded, naming: Naming, network: Network) -> list[Any]:
    """The network's own name for each of `nodes.names`."""
    found = naming.find(nodes.names)
    if (unknown := np.flatnonzero(found[nodes.codes] == UNKNOWN)).size:
        name = nodes.names[nodes.codes[unknown[0]]]
        hint = suggestion(name, naming.names[:MOST_SUGGESTED])
        raise InputError(f"{rows.place(unknown[0])}: {name!r} is not a node of this network; {hint}")
    return [network.names[v] for v in found.tolist()]
