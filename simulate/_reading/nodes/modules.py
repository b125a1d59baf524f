"""A file of modules, in any of its layouts, joined to a graph."""

import numpy as np

from ....model import InputError
from ..formats import pajek
from ..names import lookalikes, natural_order, plain_spelling, reordered
from ..raw import RawGraph
from ..tables.codes import EMPTY, Coded
from ..tables.headings import is_heading, plain_heading
from ..tables.opening import data_in
from ..tables.printed import heads_before_colons, refuse_split_brackets, with_lists_apart
from ..tables.table import Table
from . import communities, in_order, module_table
from .join import UNKNOWN, Naming, namings_of, node_rows
from .listing import Listing


def join_modules(table: Table, raw: RawGraph, attribute: str | None) -> Coded:
    """Each node's module. Nodes that appear only in the table join the graph."""
    listing = _listing(table, raw, attribute)
    by = f", joined on each node's {listing.naming.kind}" if listing.naming.kind else ""
    if listing.naming.kind:
        raw.other_names = {"name in its file": raw.names, **raw.other_names}
    raw.names = listing.naming.names
    raw.notes += [f"read {table.file} with {listing.reading}{by}", *listing.notes]
    node = listing.naming.find(listing.names)
    unknown = [listing.names[i] for i in np.flatnonzero(node == UNKNOWN).tolist()]
    refuse_split_brackets([*unknown, *listing.modules.names], table.file)
    module = np.full(len(raw.names), EMPTY)
    module[node[node != UNKNOWN]] = listing.modules.codes[node != UNKNOWN]
    labels = listing.modules.names
    if (lacking := np.flatnonzero(module == EMPTY)).size:
        if listing.leftovers is None:
            raise _no_module(raw, listing, lacking.tolist(), table.file)
        module[lacking], labels = len(labels), [*labels, listing.leftovers]
        raw.notes.append(
            f"{len(lacking):,} nodes are on no line of {table.file}, "
            f"and form the module {listing.leftovers!r}"
        )
    if unknown:
        place = listing.place_of(unknown[0]) or table.file
        raw.notes.append(f"{len(unknown):,} nodes have no edge and stay, such as {unknown[0]!r} ({place})")
        raw.names = [*raw.names, *unknown]
        module = np.append(module, listing.modules.codes[node == UNKNOWN])
        if not raw.is_ordered:
            order = natural_order(raw.names)
            raw.names, (raw.a, raw.b) = reordered(Coded(raw.names, np.stack([raw.a, raw.b])), order)
            module = module[order]
    raw.notes += lookalikes(labels, listing.place_of)
    return Coded(labels, module)


def _listing(table: Table, raw: RawGraph, attribute: str | None) -> Listing:
    namings = namings_of(raw.names, raw.other_names)
    table = data_in(table, namings[0])
    if not len(table):
        raise InputError(f"{table.file} holds no rows of data, so no node has a module")
    if (classes := _partition(table)) is not None:
        pass
        return _in_turn(table, raw, classes, "Pajek's partition", first=1)
    if heads_before_colons(table) and namings[0].count(table.sampled(0)) < len(table.sample):
        table = with_lists_apart(table)
    if vector := in_order.values(table, len(raw.names)):
        labels, rows = vector
        if len(rows) > 1 or len(set(labels)) < len(labels):
            pass
            return _in_turn(rows, raw, labels, "a module for each node in turn", first=None)
    if attribute is None and (listing := communities.read(table, namings)):
        return listing
    named = (
        [plain_heading(attribute)]
        if attribute is not None and is_heading(attribute)
        else module_table.HEADINGS
    )
    return module_table.read(node_rows(table, namings, named), namings, attribute)


def _partition(table: Table) -> list[str] | None:
    try:
        return pajek.partition(table.text) if b"*" in table.text else None
    except InputError as error:
        raise InputError(f"{table.file}: {error}") from None


def _in_turn(rows: Table, raw: RawGraph, labels: list[str], reading: str, first: int | None) -> Listing:
    names = in_order.names_in_turn(rows.file, len(labels), raw.names, raw.is_ordered, first)
    modules = Coded.of(labels)
    return Listing(names, modules, Naming(raw.names), reading, list(rows.notes), lambda name: None)


def _no_module(raw: RawGraph, listing: Listing, lacking: list[int], file: str) -> InputError:
    name = raw.names[lacking[0]]
    twins = [listed for listed in listing.names if plain_spelling(listed) == plain_spelling(name)]
    hint = (
        f", which has {twins[0]!r}; spell it alike in both files"
        if twins
        else f", read with {listing.reading}"
    )
    more = f" (nor have {len(lacking) - 1:,} others)" if lacking[1:] else ""
    return InputError(
        f"{raw.place_of_node(name) or raw.file}: node {name!r} has no module{more} in {file}{hint}"
    )
