"""Modules as a table, with a column of nodes and a column of their modules."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ....model import InputError
from ..tables.codes import Coded
from ..tables.headings import column_names, find_column, heading_among, is_row_index
from ..tables.numbers import is_missing, is_number, is_word, value_of
from ..tables.table import Table
from .join import Naming, node_column, value_by_name, whole_column
from .listing import Listing

HEADINGS = "module community modularityclass group cluster block class department label".split()
_NAMES = ["name", "firstname", "lastname"]  # which may repeat by chance
_TRAITS = ["age", "sex", "gender", "degree", "year", "size"]  # seldom the modules, where others could be
_FEW_ROWS = 4  # in a table with fewer, each node may well have its own module
_NEARLY_ALL = 0.9  # of the rows; a column with as many different values names the nodes again


def read(rows: Table, namings: Sequence[Naming], attribute: str | None) -> Listing:
    named = None if attribute is None else find_column(rows, attribute, "--attribute")
    column, naming = node_column(rows, namings, besides=named)
    chosen, notes = (named, []) if named is not None else _module_column(rows, column)
    nodes, modules = (whole_column(rows, c, "a node and its module") for c in (column, chosen))
    if not rows.headings and not rows.is_even and named is None:
        modules, more = _with_further_fields(rows, modules, chosen)
        notes += more
    modules, more = _first_of_lists(rows, modules)
    notes += more
    if missing := next(filter(is_missing, modules.names), None):
        notes.append(
            f"{rows.first_place(modules, missing)}: {missing!r} was read as a module, "
            "but may mark a missing one"
        )
    return Listing(
        nodes.names,
        Coded(modules.names, value_by_name(rows, nodes, modules, "module")),
        naming,
        f"nodes in column {column_names(rows, [column])} and modules in {column_names(rows, [chosen])}",
        [*rows.notes, *notes],
        lambda name: rows.first_place(nodes, name) or rows.first_place(modules, name),
    )


def _module_column(rows: Table, nodes: int) -> tuple[int, list[str]]:
    """The column that is headed so, or else the first or the only one that parts the nodes into groups."""
    others = [column for column in rows.columns if column != nodes and not is_row_index(rows, column)]
    if len(others) < 2:
        return others[0] if others else nodes + 1, []
    grouping = [column for column in others if _forms_groups(rows, column)]

    def headed(columns: list[int], likely: Sequence[str]) -> int | None:
        return heading_among([word if c in columns else "" for c, word in enumerate(rows.headings)], likely)

    # A label is as often a node's name as its class.
    for found in (headed(others, HEADINGS[:-1]), headed(grouping, HEADINGS)):
        if found is not None:
            return found, []
    first, grouping = others[0], [column for column in grouping if headed([column], _NAMES) is None]
    is_only_complete = all(len(rows.sampled(column)) < len(rows.sample) for column in others[1:])
    if grouping == [first] or (is_only_complete and not rows.headings):
        return first, []
    is_constant = len(set(rows.sampled(first))) == 1
    if len(grouping) == 1 and not is_constant:
        return grouping[0], []
    will_do = first in grouping or (not grouping and (is_constant or len(rows) < _FEW_ROWS))
    if will_do and headed([first], _TRAITS + _NAMES) is None:
        choice = f"column {first + 1} was taken as the module; --attribute takes another"
        return first, [f"{rows.file} has more than two columns, and {choice}"]
    raise InputError(
        f"{rows.file}: the modules could be in any of the columns {column_names(rows, others)}; "
        "say which with --attribute"
    )


def _forms_groups(rows: Table, column: int) -> bool:
    """Whether its values repeat, but are not all the same, nor measurements."""
    fields = rows.sampled(column)
    if any(is_number(field) and value_of(field) % 1 for field in fields):
        return False
    count = len(rows.coded([column]).names)
    return 1 < count < _NEARLY_ALL * np.count_nonzero(rows.rows.width > column)


def _with_further_fields(rows: Table, modules: Coded, column: int) -> tuple[Coded, list[str]]:
    """Some rows go on: with further modules, as LFR writes an overlap, or with the rest of a name."""
    longer = np.flatnonzero(rows.rows.width > column + 1)
    if len(longer) in (0, len(rows)):
        return modules, []
    further = rows.take(longer).coded(range(column + 1, rows.width))
    are_words = rows.dialect.separator == " " and any(map(is_word, [*further.names, *modules.names]))
    if are_words and not set(further.names) <= set(modules.names):
        labels = modules.texts()
        labels[longer] += [" " + " ".join(filter(None, rest)) for rest in further.texts()]
        return Coded.of(labels.tolist()), []
    return modules, [_overlap(rows, longer)]


def _first_of_lists(rows: Table, modules: Coded) -> tuple[Coded, list[str]]:
    """A field such as "1 2" or "1;2" is an overlap, if those are modules by themselves too."""
    lists = [re.split("[ ;|]+", name) for name in modules.names]
    single = {parts[0] for parts in lists if len(parts) == 1}
    is_list = np.array(
        [len(parts) > 1 and all(map(str.isdecimal, parts)) and parts[0] in single for parts in lists]
    )
    if not is_list.any():
        return modules, []
    firsts = [parts[0] if several else name for name, parts, several in zip(modules.names, lists, is_list)]
    return modules.renamed(firsts), [_overlap(rows, np.flatnonzero(is_list[modules.codes]))]


def _overlap(rows: Table, several: NDArray) -> str:
    rule = "such a node is put in the first of its modules"
    return f"{rows.place(several[0])}: {len(several):,} rows list more than one module, and {rule}"
