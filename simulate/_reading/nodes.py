"""Files of modules, thresholds and seeds. The network's nodes are known, so they show which column is which."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...model import InputError
from ...model.internal import File, suggestion
from .._network.network import MOST_SUGGESTED, Network
from .delimited import Delimited, delimited
from .headers import commented_headings
from .pajek import partition
from .raw import RawGraph, reading
from .sources import Source, open_source
from .table import (
    MISSING,
    TEXT,
    Table,
    are_numbers,
    as_numbers,
    counts_rows,
    is_number,
    is_whole,
    plain,
    whole_spelling,
)

_NODE = ("node", "id", "nodeid", "vertex", "name", "label")  # headings, of which an earlier one counts first
_MODULE = {"module", "community", "group", "cluster", "class", "membership", "modularityclass", "partition"}
_THRESHOLD = {"threshold", "thresholds", "theta", "phi"}
_SEED = {"seed", "seeds", "isseed", "seeded"}
_NO_MODULE = "none"


class Naming:
    """One way in which a file may call the nodes, such as by their labels or by their ids."""

    def __init__(self, names: Sequence[Any]) -> None:
        self.names = pd.Index(names if isinstance(names[0], str) else list(map(str, names)), dtype=object)

    def numbers(self, cells: Any) -> NDArray:
        """The node in each cell, or -1. Spreadsheets write 7.0 for 7, and we write '@a to keep it text."""
        cells = pd.Series(cells, dtype=TEXT).to_numpy(object, na_value="")
        found = self.names.get_indexer(cells)
        if (lost := np.flatnonzero(found < 0)).size:
            codes, texts = pd.factorize(cells[lost])
            found[lost] = self.names.get_indexer([whole_spelling(t).removeprefix("'") for t in texts])[codes]
        return found

    def count(self, cells: Any) -> int:
        """How many different nodes the cells name."""
        return len(np.setdiff1d(self.numbers(cells), [-1]))

    def stranger(self, place: str, cell: str) -> InputError:
        hint = suggestion(cell, self.names[:MOST_SUGGESTED])
        return InputError(f"{place}: {cell!r} is not a node of this network; {hint}")


class Nodes(NamedTuple):
    """A table with its header settled, and the column that names the nodes."""

    table: Table
    place: int
    naming: Naming

    @property
    def others(self) -> list[int]:
        return [
            place for place in self.table.places if place != self.place and not self.table.is_index(place)
        ]

    def numbers(self) -> NDArray:
        """The node in each row, where all are nodes of the network."""
        self.table.require_filled([self.place], "a node")
        cells = self.table.cells[self.place]
        if (found := self.naming.numbers(cells)).min(initial=0) < 0:
            raise self.naming.stranger(self.table.line(found.argmin()), cells.iloc[found.argmin()])
        return found


def _namings(graph: RawGraph | Network) -> list[Naming]:
    others = graph.other_names if isinstance(graph, RawGraph) else graph._other_names
    return [Naming(names) for names in (graph.names, *others.values()) if len(names) == len(graph.names)]


def _lines(source: Source, namings: list[Naming]) -> Delimited:
    if source.part:
        raise InputError(f"it is not an archive, so it holds no {source.part!r}")
    text = re.sub(r",\n[ \t]+", ", ", source.text())  # a list that is printed over several lines
    return delimited(text, nodes=namings[0].names)


def _nodes(
    lines: Delimited, namings: list[Naming], headings: Collection[str], besides: str | None = None
) -> Nodes:
    """The column that names most of the network's nodes. Of several that name as many, a heading decides."""
    known = {*_NODE, *headings}
    table, _ = lines.table(lambda row: not known.isdisjoint(map(plain, row)) and not namings[0].count(row))
    top, below = table.top, table.headed()
    is_corner = top.get(1) == "" and len(top) > 1
    recurs = any(cell in set(below.sample(place)) for place, cell in top.items())
    is_data = any(naming.count(list(top.values())) for naming in namings) or recurs
    if is_corner or not (is_data or all(map(is_number, top.values()))):
        table = below
    elif table.comments:
        table = replace(table, headings=commented_headings(table, table.comments[-1]))
    taken = table.headed_as({*headings} - _SEED) if besides is None else [table.find(besides, "attribute")]
    places = [place for place in table.places if place not in taken] or table.places
    counts = {(naming, place): naming.count(table.cells[place]) for naming in namings for place in places}
    named = next(filter(None, (table.headed_as({word}) for word in _NODE)), [])
    if named and table.is_index(1) and counts[namings[0], named[0]]:
        counts = {key: count for key, count in counts.items() if key[1] != 1}
    best = [key for key, count in counts.items() if count == max(counts.values())]
    best = [key for key in best if key[0] is best[0][0]]
    best = (
        [key for key in best if key[1] in named]
        or [key for key in best if not table.is_index(key[1])]
        or best
    )
    (naming, place), *rivals = best
    if rivals := [other for _, other in rivals if not table.cells[other].equals(table.cells[place])]:
        if counts[naming, place] > 1:
            both = " or ".join(repr(table.label(column)) for column in (place, rivals[0]))
            raise InputError(f"the nodes could be in column {both}; give the right one the heading 'node'")
    return Nodes(table, place, naming)


def join_modules(source: Source, raw: RawGraph, attribute: str | None) -> Any:
    """Each node's module. Nodes that appear only in this file join the graph."""
    with reading(source.name):
        text, namings = source.text(), _namings(raw)
        if re.search(r"(?im)^[ \t]*\*[ \t]*vertices\s+\d", text[: 2**16]):
            return _in_turn(partition(text), raw, is_from_one=True)
        lines = _lines(source, namings)
        nodes = _nodes(lines, namings, _MODULE, attribute if len(next(lines.rows()).cells) > 1 else None)
        if attribute is None and (found := _by_lines(lines, nodes, raw)) is not None:
            return found
        if len(nodes.table.places) == 1 or (len(nodes.table) == 1 and len(raw.names) > 1):
            values = nodes.table.cells.to_numpy(object).ravel().tolist()
            return _in_turn(_spelt(values), raw, is_from_one=False)
        return _by_rows(nodes, _module_column(nodes, attribute), raw, source.name)


def _module_column(nodes: Nodes, attribute: str | None) -> int:
    table = nodes.table
    if attribute is not None:
        return table.find(attribute, "attribute")
    found = [place for place in table.headed_as(_MODULE) if place != nodes.place] or nodes.others
    if len(found) > 1 and not table.is_even:  # as from LFR, whose rows list all of a node's modules
        further = {cell for place in found[1:] for cell in table.sample(place)}
        found = found[:1] if further <= set(table.sample(found[0])) else found
    if len(groups := [place for place in found if _parts_into_groups(table.sample(place))]) == 1:
        return groups[0]
    if len(found) != 1:
        readings = {
            f"column {table.label(place)!r}": {"attribute": str(table.label(place))} for place in found[:20]
        }
        raise table.doubt("it does not say which column holds the modules", readings)
    return found[0]


def _parts_into_groups(cells: list[str]) -> bool:
    """Names are all different, and measurements have decimals."""
    return len(set(cells)) < len(cells) and (all(map(is_whole, cells)) or not are_numbers(cells))


def _spelt(modules: list[str]) -> list[str]:
    return list(map(whole_spelling, modules)) if all(map(is_whole, modules)) else modules


def _by_rows(nodes: Nodes, place: int, raw: RawGraph, file: str) -> Any:
    table, naming = nodes.table, nodes.naming
    table.require_filled([nodes.place, place], "a node and its module")
    cells, numbers = table.cells[nodes.place], naming.numbers(table.cells[nodes.place])
    if len(lacking := np.setdiff1d(np.arange(len(raw.names)), numbers)):
        raise InputError(
            f"node {naming.names[lacking[0]]!r} has no module here, nor have {len(lacking) - 1:,} more"
        )
    codes, isolated = pd.factorize(cells[numbers < 0])
    numbers[numbers < 0] = len(raw.names) + codes
    codes, found = pd.factorize(table.cells[place])
    names = _spelt(found.tolist())
    lists = {
        name: parts[0]
        for name in names
        if len(parts := re.split(r"[\s,;]+", name)) > 1 and {*parts} <= {*names}
    }
    modules = np.array([lists.get(name, name) for name in names], dtype=object)[codes]
    if not naming.names.equals(_namings(raw)[0].names):
        raw.names, raw.other_names = (
            naming.names.tolist(),
            {**raw.other_names, "first": list(map(str, raw.names))},
        )
    raw.names = [*raw.names, *_spelt(isolated.tolist())]
    raw.notes.append(
        f"read {file} with nodes in column {table.label(nodes.place)!r} and modules in {table.label(place)!r}"
    )
    raw.notes += [
        f"{len(isolated):,} nodes have a module but no edge, such as {name!r}" for name in isolated[:1]
    ]
    raw.notes += [f"{name!r} was read as a module" for name in MISSING.intersection(names)]
    if lists or not table.is_even:
        raw.notes.append("a node with several modules is in the first of them")
    return _one_each(table, numbers, modules, raw.names, "module")


def _one_each(table: Table, numbers: NDArray, values: NDArray, names: Sequence[Any], what: str) -> NDArray:
    """The value of each node, which may be listed again, but not with another."""
    found = np.full(len(names), np.nan, dtype=values.dtype)
    found[numbers[::-1]] = values[::-1]
    for row in np.flatnonzero(found[numbers] != values)[:1]:
        node = numbers[row]
        raise InputError(
            f"{table.line(row)}: node {names[node]!r} has the {what} {values[row]} here, and {found[node]} above"
        )
    return found


def _by_lines(lines: Delimited, nodes: Nodes, raw: RawGraph) -> list[str] | None:
    """The modules, if each has a line or a headed column of its nodes, and else None."""
    table, naming, size = nodes.table, nodes.naming, len(raw.names)
    if naming.count(table.cells[nodes.place]) == size or len(table.places) < 2:
        return None
    if table.headings and len(table) > len(table.places):
        groups = {name: table.cells[place].dropna().tolist() for place, name in table.headings.items()}
    else:
        rows = [row.cells for row in lines.rows() if row.line >= table.cells.index[0]]
        rows = [[part for cell in row for part in _parts(cell, naming)] for row in rows]
        heads = [row[0] for row in rows]
        is_numbered = counts_rows(heads) and set(heads) <= {cell for row in rows for cell in row[1:]}
        is_named = (naming.numbers(heads) < 0) | is_numbered
        groups = {
            row[0] if named else str(j): row[int(named) :]
            for j, (row, named) in enumerate(zip(rows, is_named), 1)
        }
    numbers = naming.numbers([cell for cells in groups.values() for cell in cells])
    covered, first = np.unique(numbers, return_index=True)
    if covered[0] < 0 or (table.is_even and len(covered) < len(numbers)):
        return None
    modules = np.full(size, _NO_MODULE, dtype=object)
    modules[covered] = np.repeat(np.array(list(groups), dtype=object), list(map(len, groups.values())))[first]
    raw.notes.append(
        f"read {len(groups):,} modules as lists of their nodes; {len(numbers) - len(covered):,} nodes stay in the "
        f"first of several, and {size - len(covered):,} in none form the module {_NO_MODULE!r}"
    )
    return modules.tolist()


def _parts(cell: str, naming: Naming) -> list[str]:
    """The names in a cell such as "Community 1: [4", where a list starts after its title."""
    if cell in naming.names:
        return [cell]
    title, *members = re.split(r":\s*|(?<=\])\s+", cell, maxsplit=1)
    return [
        part
        for part in [title if members else title.strip("[]{}() '"), *(m.strip("[]{}() '") for m in members)]
        if part
    ]


def _in_turn(values: list[str], raw: RawGraph, is_from_one: bool) -> list[str]:
    """A value for each node in the order of its file. An edge list has none, so its nodes must be numbered."""
    if raw.is_ordered and len(values) == len(raw.names):
        return values
    for first in (1,) if is_from_one else (0, 1):
        numbered = [str(number) for number in range(first, first + len(values))]
        if not raw.is_ordered and (
            raw.names == numbered or (is_from_one and set(raw.names) <= set(numbered))
        ):
            number = np.array([int(name) - first for name in raw.names])
            raw.names, raw.a, raw.b = numbered, number[raw.a], number[raw.b]
            return values
    raise InputError(
        f"it lists {len(values):,} values for {len(raw.names):,} nodes, and does not show which node is which; "
        "add a column of nodes"
    )


def read_thresholds(path: File, network: Network, encoding: str | None = None) -> tuple[NDArray, list[str]]:
    """Each node's fractional threshold, and notes."""
    source, namings = open_source(path, "nodes", encoding), _namings(network)[:]
    with reading(source.name):
        table, place, _ = nodes = _nodes(_lines(source, namings), namings, _THRESHOLD)
        found = table.headed_as(_THRESHOLD) or nodes.others
        shares = {place: as_numbers(table.cells[place]) for place in found}
        if len(found) > 1:
            found = [place for place, x in shares.items() if ((x >= 0) & (x <= 1)).all() and (x % 1).any()]
        if len(found) != 1:
            raise InputError(
                "expected a column of nodes and one of thresholds; give that the heading 'threshold'"
            )
        theta = shares[found[0]].astype(float)
        for row in np.flatnonzero(~((theta >= 0) & (theta <= 1)))[:1]:
            cell = table.cells[found[0]].iloc[row]
            raise InputError(f"{table.line(row)}: the threshold {cell!r} should be a number from 0 to 1")
        theta = _one_each(table, nodes.numbers(), theta, network.names, "threshold")
    columns = f"nodes in column {table.label(place)!r} and thresholds in {table.label(found[0])!r}"
    return theta, [f"read {source.name} with {columns}"]


def read_nodes(
    path: File, network: Network, encoding: str | None = None, is_ranking: bool = False
) -> tuple[list[Any], list[str]]:
    """The nodes that a file lists, in order, and notes."""
    source = open_source(path, "nodes", encoding)
    others = {key: names for key, names in network._other_names.items() if key != "place from 0"}
    namings = _namings(replace(network, _other_names=others))  # counting from 0 would move every seed
    with reading(source.name):
        text = source.text().strip()
        if (
            re.fullmatch(r"\[[^\[\]]*\]", text) and text not in namings[0].names
        ):  # as Python and JSON print a list
            source = source._replace(content=text.replace("\n", " ").encode("utf-8-sig"))
        lines = _lines(source, namings)
        if any(
            " " in line or "," in line for line in set(map(str.strip, lines.start)) & set(namings[0].names)
        ):
            lines = lines._replace(
                text=source.text(), separator="\t"
            )  # each line is a name, whatever it holds
        numbers = _listed_nodes(_nodes(lines, namings, _SEED), is_ranking)
    return [network.names[v] for v in numbers.tolist()], [f"read {len(numbers):,} nodes in {source.name}"]


def _listed_nodes(nodes: Nodes, is_ranking: bool) -> NDArray:
    table, place, naming = nodes
    if not len(table):
        raise InputError("it lists no node")
    if (
        len(table.places) == 1
        and (heading := table.headings.get(place))
        and not are_numbers(naming.names[-1:])
    ):
        if plain(heading) not in {*_NODE, *_SEED}:
            raise InputError(f"{naming.stranger('its first row', heading)} If it is a header, write 'node'")
    cells = table.cells.stack().dropna()
    has_scores = (np.nan_to_num(as_numbers(cells, only_signs=True)) % 1).any()
    if len(table.places) > 1 and not table.headings and not has_scores:
        numbers = naming.numbers(cells)
        if len(table) == 1 or (numbers.min() >= 0 and (len(table.places) > 2 or not table.is_even)):
            return Nodes(replace(table, cells=cells.droplevel(1).to_frame(1)), 1, naming).numbers()
    numbers, lists_all = nodes.numbers(), len(table) >= len(naming.names) and not is_ranking
    if len(numbers) > 2 and len(table) >= len(naming.names) and set(table.cells[place]) <= {"0", "1"}:
        raise InputError("it is a column of 0 and 1; list the nodes themselves, or add a column of them")
    headed = [other for other in table.headed_as(_SEED) if other != place]
    if not nodes.others or not (headed or lists_all):
        return numbers
    marks = [
        as_numbers(table.cells[other].fillna("0").replace({"x": "1", "X": "1"}))
        for other in headed or nodes.others
    ]
    marks = [values == 1 for values in marks if np.isin(values, (0, 1)).all()]
    if len(marks) != 1 or not marks[0].any():
        raise InputError(
            "expected one column of 0 and 1 that marks some seeds; head it 'seed', or list only those"
        )
    return numbers[marks[0]]
