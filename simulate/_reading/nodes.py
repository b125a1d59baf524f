"""Files of modules, thresholds and seeds. The network's nodes show which column is which."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...model import InputError
from ...model.internal import File, suggestion
from .._network.network import MOST_SUGGESTED, Network
from .arrays import FROM_ZERO
from .delimited import Delimited, delimited
from .names import natural_order
from .pajek import partition
from .raw import RawGraph, reading
from .sources import Source, open_source
from .table import (
    FEW,
    MISSING,
    CellTable,
    are_numbers,
    as_numbers,
    counts_rows,
    is_number,
    is_whole,
    plain,
    whole_spelling,
)

_NODE = ("node", "id", "nodeid", "vertex")  # headings, of which an earlier one counts first
_NAME = {"name", "label"}
_MODULE = {"module", "community", "group", "cluster", "class", "membership", "modularityclass", "partition"}
_THRESHOLD = {"threshold", "thresholds", "theta", "phi"}
_SEED = {"seed", "seeds", "isseed", "seeded"}
_WIDEST = 300  # columns


class NodeTable(NamedTuple):
    """A table with its header settled, the column of its nodes, and the names that it has for them."""

    table: CellTable
    place: int
    names: pd.Index
    rivals: list[int]  # other columns that name as many nodes

    @property
    def others(self) -> list[int]:
        return [
            place for place in self.table.places if place != self.place and not self.table.is_index(place)
        ]

    def numbers(self, may_be_new: bool = False) -> NDArray:
        """The node in each row, or -1 for a name that the network lacks."""
        table, cells = self.table, self.table.cells[self.place]
        if self.rivals:
            both = " or ".join(repr(table.label(place)) for place in (self.place, self.rivals[0]))
            raise InputError(f"the nodes could be in column {both}; give the right one the heading 'node'")
        table.require_filled([self.place], "a node")
        if (found := _numbers(self.names, cells)).min(initial=0) < 0 and not may_be_new:
            raise _unknown_node(table.line(found.argmin()), cells.iloc[found.argmin()], self.names)
        return found


def _numbers(names: pd.Index, cells: Any) -> NDArray:
    """The node in each cell, or -1. Spreadsheets write 7.0 for 7, and we write '@a to keep it text."""
    cells = np.asarray(cells, dtype=object)
    found = names.get_indexer(pd.Index(cells, dtype=object))
    respelt = [whole_spelling(str(cell)).removeprefix("'").removesuffix(":") for cell in cells[found < 0]]
    found[found < 0] = names.get_indexer(pd.Index(respelt, dtype=object))
    return found


def _count(names: pd.Index, cells: Any) -> int:
    """How many different nodes the cells name."""
    return int(np.count_nonzero(np.bincount(_numbers(names, cells) + 1)[1:]))


def _unknown_node(place: str, cell: str, names: pd.Index) -> InputError:
    hint = f"; {suggestion(cell, names[:MOST_SUGGESTED])}" * (not is_number(cell))
    return InputError(f"{place}: {cell!r} is not a node of this network{hint}")


def _namings(names: Sequence[Any], others: Collection[Sequence[str]]) -> list[pd.Index]:
    """Each way in which a file may call the nodes, such as by their labels or by their ids."""
    complete = [each for each in (names, *others) if len(each) == len(names)]
    return [pd.Index(list(map(str, each)), dtype=object) for each in complete]


def _headed(lines: Delimited, namings: list[pd.Index], headings: Collection[str]) -> CellTable:
    """The table, whose first row is a header unless it has a node, only numbers, or a value that recurs."""
    known = {*_NODE, *_NAME, *headings}
    table = lines.table(lambda row: not known.isdisjoint(map(plain, row)) and not _count(namings[0], row))
    top, below = table.top, table.headed
    has_node = any(_count(names, list(top.values())) for names in namings)
    recurs = any(cell in below.sample(place) for place, cell in top.items() if plain(cell) not in known)
    is_corner = top.get(1) in ("", "node") and top[1] not in namings[0]
    if is_corner or not (has_node or recurs or all(map(is_number, top.values()))):
        return below
    commented = table.commented_headings()  # Netzschleuder calls the nodes "index"
    return replace(
        table, headings={place: re.sub("^index$", "node", word) for place, word in commented.items()}
    )


def node_table(lines: Delimited, namings: list[pd.Index], headings: Collection[str]) -> NodeTable:
    """Find the column that names most of the nodes, among those without these `headings` of values."""
    table = _headed(lines, namings, headings)
    named = next(filter(None, (table.headed_as({word}) for word in _NODE)), [])
    places = [place for place in table.places if place not in table.headed_as({*headings} - _SEED)]
    if named and _count(namings[0], table.sample(named[0])):
        places = [place for place in places if not table.is_index(place)]
    choices = [(names, place) for names in namings for place in places or table.places]
    counts = [_count(names, table.sample(place)) for names, place in choices]
    choices = [choice for choice, count in zip(choices, counts) if 2 * count >= max(counts)]
    if len(choices) > 1:  # the sample has not settled it
        counts = [_count(names, table.cells[place]) for names, place in choices]
        choices = [choice for choice, count in zip(choices, counts) if count == max(counts)]
    naming = choices[0][0]
    best = [place for names, place in choices if names is naming]
    best = [place for place in best if place in named] or [p for p in best if not table.is_index(p)] or best
    rivals = [place for place in best if not table.cells[place].equals(table.cells[best[0]])]
    return NodeTable(table, best[0], naming, rivals if max(counts) > 1 else [])


def _one_each(table: CellTable, numbers: NDArray, values: NDArray, names: Any, what: str) -> NDArray:
    """The value of each node, which may be listed again, but not with another."""
    found = np.full(len(names), np.nan, dtype=values.dtype)
    found[numbers[::-1]] = values[::-1]
    if len(lacking := np.flatnonzero(np.bincount(numbers, minlength=len(names)) == 0)):
        others = f", nor have {len(lacking) - 1:,} others" * (len(lacking) > 1)
        raise InputError(f"node {names[lacking[0]]!r} has no {what}{others}")
    if len(clashes := np.flatnonzero(found[numbers] != values)):
        raise InputError(f"{table.line(clashes[0])}: node {names[numbers[clashes[0]]]!r} has a second {what}")
    return found


def join_modules(source: Source, raw: RawGraph, attribute: str | None) -> Any:
    """Each node's module. Nodes that appear only in this file join the graph."""
    with reading(source.name):
        text, namings = source.text(), _namings(raw.names, raw.other_names.values())
        if re.search(r"(?im)^[ \t]*\*[ \t]*vertices\s+\d", text[: 2**16]):
            return _in_turn(partition(text), raw, is_from_one=True)
        lines = delimited(re.sub(r",\n[ \t]+", ", ", text), nodes=namings[0])  # a list may go on below
        if (long := _long_rows(lines, namings)) and attribute is None:
            modules = _from_lists(_lists(*long), long[1], raw, may_overlap=True)
            if modules is None:
                raise InputError("its lines seem to list the nodes of each module, but not all are nodes")
            return modules
        nodes = node_table(lines, namings, _MODULE if attribute is None else {plain(attribute)})
        if lines.separator == " " and not _count(nodes.names, nodes.table.cells[nodes.place]):
            nodes = node_table(lines._replace(separator="\t"), namings, _MODULE)  # as "Mr. Hi" on each line
        if len(nodes.table.places) == 1 or len(nodes.table) < min(2, len(raw.names)):
            return _in_turn(nodes.table.cells.to_numpy(object).ravel().tolist(), raw, is_from_one=False)
        if attribute is None and (modules := _as_lists(lines, nodes, raw)) is not None:
            return modules
        place = _module_column(nodes) if attribute is None else nodes.table.find(attribute, "attribute")
        columns = [nodes.table.label(column) for column in (nodes.place, place)]
        raw.notes.append(
            f"read {source.name} with nodes in column {columns[0]!r} and modules in {columns[1]!r}"
        )
        if nodes.names is not namings[0]:
            raw.names, raw.other_names = nodes.names.tolist(), {**raw.other_names, "own": raw.names}
        return _by_rows(nodes, place, raw)


def _module_column(nodes: NodeTable) -> int:
    """The column that is headed as modules, or else the only one of neither names nor measurements."""
    table = nodes.table
    found = [place for place in table.headed_as(_MODULE) if place != nodes.place] or nodes.others
    if not found:
        raise InputError("expected a column of nodes and one of modules, beside the row index")
    cells = {place: table.sample(place) for place in found}
    if not table.is_even and all(set(further) <= set(cells[found[0]]) for further in cells.values()):
        return found[0]  # as from LFR, whose rows list all of a node's modules
    able = [place for place in found if _parts_into_groups(cells[place])]
    if len(found) == 1 or len(able) == 1:
        return (able or found)[0]
    readings = {f"column {label!r}": {"attribute": str(label)} for label in map(table.label, found[:FEW])}
    raise table.doubt("it does not say which column holds the modules", readings)


def _parts_into_groups(cells: list[str]) -> bool:
    """Whether a column could hold modules. Names are all different, and measurements have decimals."""
    is_measured = are_numbers(cells) and not all(map(is_whole, cells))
    return len(set(cells)) < len(cells) and not is_measured and not cells[0].startswith("{")


def _by_rows(nodes: NodeTable, place: int, raw: RawGraph) -> NDArray:
    table, numbers = nodes.table, nodes.numbers(may_be_new=True)
    table.require_filled([place], "a node and its module")
    codes, found = pd.factorize(table.cells[place])
    parts = {name: re.split(r"[\s,;]+", name) for name in found.tolist()}
    firsts = [each[0] if parts.keys() >= set(each) else name for name, each in parts.items()]
    if firsts != list(parts) or not table.is_even:
        raw.notes.append("a node that has several modules is in the first of them")
    new, isolated = pd.factorize(table.cells[nodes.place][numbers < 0])
    numbers[numbers < 0] = len(raw.names) + new
    raw.names = [*raw.names, *map(whole_spelling, isolated)] if len(new) else raw.names
    modules = _one_each(table, numbers, np.array(firsts, dtype=object)[codes], raw.names, "module")
    if len(new):
        raw.notes.append(f"{len(isolated):,} nodes have a module but no edge, such as {isolated[0]!r}")
    return modules[_sort_nodes(raw)] if len(new) and not raw.is_ordered else modules


def _sort_nodes(raw: RawGraph) -> NDArray:
    """Put an edge list's nodes in their natural order again, and return that order."""
    number = np.argsort(order := natural_order(raw.names))
    raw.names, raw.a, raw.b = [raw.names[v] for v in order.tolist()], number[raw.a], number[raw.b]
    return order


def _as_lists(lines: Delimited, nodes: NodeTable, raw: RawGraph) -> NDArray | None:
    """The modules, if each has a line or a headed column of its nodes."""
    table, names = nodes.table, nodes.names
    if (len(table) >= len(names) and table.is_even) or _count(names, table.cells[nodes.place]) == len(names):
        return None
    if table.headings and len(table) > len(table.places):
        groups = {heading: table.cells[place].dropna().tolist() for place, heading in table.headings.items()}
    else:
        groups = _lists([row.cells for row in lines.rows() if row.line >= table.cells.index[0]], names)
    return _from_lists(groups, names, raw, may_overlap=not table.is_even)


def _lists(rows: list[list[str]], names: pd.Index) -> dict[str, list[str]]:
    """The members in each row, by the name or the number that may start it."""
    rows = [parts for row in rows if (parts := [part for cell in row for part in _parts(cell, names)])]
    heads = [row[0] for row in rows]
    is_numbered = counts_rows(heads) and set(heads) <= {cell for row in rows for cell in row[1:]}
    is_named = (_numbers(names, heads) < 0) | is_numbered
    titled = [row if named else [str(j), *row] for j, (row, named) in enumerate(zip(rows, is_named), 1)]
    return {title: members for title, *members in titled}


def _from_lists(groups: dict[str, list[str]], names: pd.Index, raw: RawGraph, may_overlap: bool) -> Any:
    """Each node's module, or None if these are no lists of nodes."""
    numbers = _numbers(names, [cell for members in groups.values() for cell in members])
    listed, first = np.unique(numbers, return_index=True)
    if not len(listed) or listed[0] < 0 or (len(listed) < len(numbers) and not may_overlap):
        return None
    modules = np.full(len(names), "none", dtype=object)
    modules[listed] = np.repeat(np.array(list(groups), dtype=object), list(map(len, groups.values())))[first]
    raw.notes.append(
        f"read {len(groups):,} modules as lists; {len(numbers) - len(listed):,} nodes that were listed again "
        f"are in their first, and {len(names) - len(listed):,} that were not listed form the module 'none'"
    )
    return modules


def _long_rows(lines: Delimited, namings: list[pd.Index]) -> tuple[list[list[str]], pd.Index] | None:
    """The rows and their naming, if they start with lists of nodes that are too long to be made a table."""
    longest = max((row.cells for row in islice(lines.rows(), FEW)), key=len, default=[])
    for names in namings if len(longest) > _WIDEST else ():
        if 2 * _count(names, longest) > len(longest):
            return [row.cells for row in lines.rows()], names
    return None


def _parts(cell: str, names: pd.Index) -> list[str]:
    """The names in a cell such as "Community 1: [4" or "[0] 4", where a list starts after its title."""
    if cell in names:
        return [cell]
    title, *members = re.split(r":\s*|(?<=\])\s+", cell, maxsplit=1)
    found = [name for part in members or [title] if (name := part.strip("[]{}() '"))]
    return [title, *found] if members else found


def _in_turn(values: list[str], raw: RawGraph, is_from_one: bool) -> Any:
    """A value for each node in its file's order. An edge list has none, so its nodes must be numbered."""
    from_zero, from_one = (list(map(str, range(first, first + len(values)))) for first in (0, 1))
    if is_from_one and not raw.is_ordered and set(raw.names) < set(from_one):
        raw.names = [*raw.names, *set(from_one).difference(raw.names)]
        _sort_nodes(raw)
    is_one_each = len(values) == len(raw.names) and (len(values) < 3 or set(values) != set(raw.names))
    if not is_one_each or not (raw.is_ordered or raw.names in (from_zero, from_one)):
        raise InputError(
            f"it lists {len(values):,} values for {len(raw.names):,} nodes, and does not show which node is "
            "which; give a column of nodes and one of modules"
        )
    return values


def namings_in(network: Network) -> list[pd.Index]:
    """The ways to name a network's nodes, except counting from 0, which a list of some nodes cannot show."""
    return _namings(network.names, [names for key, names in network._other_names.items() if key != FROM_ZERO])


def read_thresholds(path: File, network: Network, encoding: str | None = None) -> tuple[NDArray, list[str]]:
    """Each node's fractional threshold, and notes."""
    source = open_source(path, "nodes", encoding)
    namings = _namings(network.names, network._other_names.values())
    with reading(source.name):
        table, *_ = nodes = node_table(delimited(source.text(), nodes=namings[0]), namings, _THRESHOLD)
        places = table.headed_as(_THRESHOLD) or nodes.others
        columns = {place: as_numbers(table.cells[place]) for place in places}
        if len(columns) > 1:
            columns = {place: x for place, x in columns.items() if _are_fractions(x)}
        if len(columns) != 1:
            raise InputError("expected a column of nodes and one of thresholds; head the latter 'threshold'")
        ((place, theta),) = columns.items()
        if len(bad := np.flatnonzero(~((theta >= 0) & (theta <= 1)))):
            cell = table.cells[place].iloc[bad[0]]
            raise InputError(f"{table.line(bad[0])}: the threshold {cell!r} should be a number from 0 to 1")
        theta = _one_each(table, nodes.numbers(), theta.astype(float), nodes.names, "threshold")
    return theta, [f"read the thresholds in column {table.label(place)!r} of {source.name}"]


def _are_fractions(values: NDArray) -> bool:
    return bool(((values >= 0) & (values <= 1)).all() and (values % 1).any())


def read_nodes(
    path: File, network: Network, encoding: str | None = None, is_ranking: bool = False
) -> tuple[list[Any], list[str]]:
    """The nodes that a file lists, in order, and notes."""
    source, namings = open_source(path, "nodes", encoding), namings_in(network)
    with reading(source.name):
        text = source.text()
        is_printed = re.fullmatch(r"\s*\[[^\[\]]*\]\s*", text)  # as Python and JSON print a list
        lines = delimited(" ".join(text.split("\n")) if is_printed else text, nodes=namings[0])
        cut = [line for line in map(str.strip, lines.start) if lines.separator in line or is_printed]
        if any(line in namings[0] for line in cut):
            lines = lines._replace(text=text + "\n", separator="\t")  # each line is a name, whatever it holds
        if _long_rows(lines, namings):
            lines = lines._replace(text=lines.text.replace(lines.separator, "\n"))
        numbers = _listed_nodes(node_table(lines, namings, _SEED), is_ranking)
    note = f"read {len(numbers):,} node{'s' * (len(numbers) != 1)} in {source.name}"
    return [network.names[v] for v in numbers.tolist()], [note]


def named_nodes(network: Network, cells: Sequence[Any]) -> list[Any]:
    """The network's own names for the nodes in these cells. A cell that names none is left as it is."""
    numbers = _numbers(namings_in(network)[0], list(map(str, cells)))
    return [cell if v < 0 else network.names[v] for cell, v in zip(cells, numbers.tolist())]


def _listed_nodes(nodes: NodeTable, is_ranking: bool) -> NDArray:
    """The numbers of the nodes that a table lists, either along its lines or in a column."""
    table, place, names, _ = nodes
    heading, cells = table.headings.get(place, "node"), table.cells.stack().dropna().droplevel(1)
    may_be_misspelt = len(table.places) == 1 and not is_whole(names[-1])
    if may_be_misspelt and plain(heading) not in {*_NODE, *_NAME, *_SEED}:
        cause = str(_unknown_node("its first row", heading, names))
        raise InputError(f"{cause}{'.' * (cause[-1] != '?')} If it is a header, write 'node'")
    if not len(table):
        raise InputError("it lists no node")
    has_columns = table.is_index(1) or len(set(table.headings.values()) - {""}) > 1
    is_block = (len(table.places) > 2 or not table.is_even) and _numbers(names, cells).min() >= 0
    if not has_columns and (is_block or len(table) == 1):
        return NodeTable(replace(table, cells=cells.to_frame(1)), 1, names, []).numbers()
    if len(table) >= len(names) > 2 and set(table.cells[place].dropna()) <= {"0", "1"}:
        raise InputError("it is a column of 0 and 1; list the nodes themselves, or add a column of them")
    if is_ranking:
        ranks = [as_numbers(table.cells[other]) for other in table.headed_as({"rank"})]
        return nodes.numbers()[np.argsort(ranks[0], kind="stable")] if ranks else nodes.numbers()
    return nodes.numbers()[_marked_rows(nodes)] if nodes.others else nodes.numbers()


def _marked_rows(nodes: NodeTable) -> NDArray | slice:
    """A column of 0 and 1 marks the seeds if it is headed so, or if every node has a row."""
    table = nodes.table
    headed = [place for place in table.headed_as(_SEED) if place != nodes.place]
    columns = [_zeros_and_ones(table.cells[place]) for place in headed or nodes.others]
    marks = [values == 1 for values in columns if values is not None]
    needs_marks = headed or len(table) >= len(nodes.names)
    if needs_marks and len(marks) == 1 and marks[0].any():
        return marks[0]
    if not needs_marks and all(marked.all() for marked in marks):
        return slice(None)
    raise InputError("list only the seeds, or mark some seeds by 1 in a column that is headed 'seed'")


def _zeros_and_ones(cells: Any) -> NDArray | None:
    cells = cells.str.lower().replace("x", "1")
    values = as_numbers(cells.mask(cells.isna() | cells.isin(MISSING), "0"), only_signs=True)
    return values if np.isin(values, (0, 1)).all() else None
