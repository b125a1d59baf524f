"""Edge lists: delimited text, with the two nodes of one edge in each row."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ....model import InputError
from ..doubts.ends import doubts_on_names, refuse_other_meanings
from ..doubts.first_row import doubts_on_first_edge, refuse_header_of_nodes, without_counts
from ..doubts.rows import refuse_other_layouts
from ..names import as_nodes, two_sided
from ..raw import Column, RawGraph, Request
from ..tables.codes import EMPTY, Coded, Numerals
from ..tables.ends import Ends, edge_types, ends_by_heading, find_ends
from ..tables.headers import with_header
from ..tables.headings import column_headed, column_names, find_column, is_heading, is_row_index
from ..tables.numbers import doubtful_thousands, is_dict, is_missing, is_word, values_of
from ..tables.table import Table


def read(table: Table, request: Request) -> RawGraph:
    return edges_in(data_rows(table, request), request)


def data_rows(table: Table, request: Request) -> Table:
    """Without titles, a header, or a first line that counts the nodes and edges."""
    named = [
        str(name) for name in request.columns or [request.weight] if name is not None and is_heading(name)
    ]

    def recognises(fields: Sequence[str]) -> bool:
        has_named = bool(named) and all(column_headed(fields, name) is not None for name in named)
        return has_named or ends_by_heading(fields) is not None

    rows = with_header(table, recognises, request.header, request.known_nodes)
    if request.header is not None:
        return rows
    refuse_header_of_nodes(table, rows)
    return without_counts(rows)


def edges_in(rows: Table, request: Request) -> RawGraph:
    is_guessed = request.format is None and request.columns is None
    if is_guessed:
        refuse_other_layouts(rows, request.weight is not None)
    weight = None if request.weight is None else _weight_column(rows, request.weight)
    ends = find_ends(rows, request.columns, weight)
    if ends.nodes.codes.min(initial=0) == EMPTY:
        short = np.flatnonzero((ends.nodes.codes == EMPTY).any(axis=1))
        raise InputError(
            f"{rows.place(short[0])}: expected the two nodes of an edge, but found {rows.shown(short[0])}"
        )
    if is_guessed:
        refuse_other_meanings(rows, ends)
    rows = rows.noting(*doubts_on_first_edge(rows, ends, request), *doubts_on_names(rows, ends))
    nodes = ends.nodes
    if not isinstance(nodes.names, Numerals):
        rows, nodes = _without_missing(rows, nodes)
        nodes = as_nodes(nodes)
    raw = RawGraph(
        nodes.names,
        *nodes.codes.T,
        directed=edge_types(rows),
        weighted_edges=_rows_with_more(rows, ends),
        reading=f"an edge list, columns {column_names(rows, ends.columns)}",
        notes=list(rows.notes),
        line_of_edge=rows.rows.line.item,
        is_ordered=False,
    )
    if request.weight is not None and weight is not None:
        if weight in ends.columns:
            raise InputError(f"{rows.file}: column {weight + 1} cannot hold both nodes and weights")
        raw.edge_attributes = {str(request.weight): _weights(rows, weight, request.weight)}
        raw.reading += f", weights in {column_names(rows, [weight])}"
    return two_sided(raw, np.unique(raw.a), np.unique(raw.b)) if request.format == "bipartite" else raw


def _without_missing(rows: Table, nodes: Coded) -> tuple[Table, Coded]:
    """Among numbers, NA is no node. Among words it may be one, such as Namibia."""
    missing = [code for code, name in enumerate(nodes.names) if len(name) < 5 and is_missing(name)]
    if not missing:
        return rows, nodes
    lacks = np.asarray(np.isin(nodes.codes, missing).any(axis=1))
    place, name = rows.place(int(lacks.argmax())), nodes.names[missing[0]]
    if lacks.all() or any(map(is_word, nodes.names)):
        return rows.noting(f"{place}: {name!r} was read as a node, but it may mark a missing value"), nodes
    note = f"{place}: {name!r} marks a missing node, so {lacks.sum():,} such rows were skipped"
    names = ["" if is_missing(name) else name for name in nodes.names]
    return rows.take(~lacks).noting(note), Coded(nodes.names, nodes.codes[~lacks]).renamed(names)


def _rows_with_more(rows: Table, ends: Ends) -> int:
    """Those with a field beside their ends, other than a row index."""
    has_index = any(is_row_index(rows, column) for column in rows.columns[:1])
    return int(np.count_nonzero(rows.rows.filled > 2 + (has_index and 0 not in ends.columns)))


def _weight_column(rows: Table, weight: Column) -> int:
    """Without a header, a name means NetworkX's dict, and "weight" also the last of three columns."""
    is_unnamed = is_heading(weight) and not rows.headings and len(rows.columns) == 3
    if is_unnamed and (str(weight).lower() == "weight" or _holds_dicts(rows, rows.columns[2])):
        return rows.columns[2]
    return find_column(rows, weight, "--weight")


def _holds_dicts(rows: Table, column: int) -> bool:
    return all(map(is_dict, rows.sampled(column) or [""]))


def _weights(rows: Table, column: int, weight: Column) -> NDArray:
    """NaN where one is missing."""
    is_short = (column < rows.rows.width) & (rows.rows.width < len(rows.headings))
    if rows.dialect.separator == " " and is_short.any():  # blanks cannot show which field is missing
        row = int(is_short.argmax())
        raise InputError(
            f"{rows.place(row)}: {rows.shown(row)} has fewer fields than the header, "
            "so its weight may be missing"
        )
    texts, codes = rows.coded([column])
    codes = codes.ravel()
    if _holds_dicts(rows, column):
        texts = [_entry(text, str(weight) if is_heading(weight) else "weight") for text in texts]
    values = values_of(texts)

    def refusal(text: str, cause: str) -> InputError:
        return InputError(f"{rows.first_place(Coded(texts, codes), text)}: the weight {text!r} {cause}")

    if words := [texts[code] for code in np.flatnonzero(values != values) if is_word(texts[code])]:
        raise refusal(words[0], "is not a number")
    if values.dtype.kind == "f" and (doubtful := doubtful_thousands(texts)):
        raise refusal(doubtful, "could have decimals, or a mark for thousands; write all without such marks")
    return values[codes] if codes.min(initial=0) > EMPTY else np.append(values, np.nan)[codes]


def _entry(data: str, key: str) -> str:
    """A value's text in a dict as Python prints it, where NumPy's numbers look like np.float64(0.5)."""
    found = re.search(rf"[{{ ]{re.escape(repr(key))}: (?:np\.\w+\()?'?([^,'}})]*)", data)
    return found[1] if found else ""
