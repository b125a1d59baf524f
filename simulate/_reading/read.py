"""Networks from files."""

import html
import io
import re
import unicodedata
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...model import InputError
from ...model.internal import File, no_effect, records_arguments, require_memory
from .._network.network import Network
from .._random import Rng
from .convert import Raw, assemble, natural_order, raw_graph
from .fields import Columns, is_number, read_columns, read_text

# Likely headings, the likeliest first.
_SOURCE = "source from src node1 fromnodeid sourceid id1 nodea sender tail".split()
_TARGET = "target to dst node2 tonodeid targetid id2 nodeb receiver head destination".split()
_NODE = "id node nodeid vertex name nodename label".split()
_MODULE = "module community modularityclass group cluster block class department label".split()
_THRESHOLD = ["threshold", "theta"]


@records_arguments
def read_network(
    edges: File,
    modules: File | None = None,
    *,
    attribute: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    rng: Rng = 0,
) -> Network:
    """Read an edge list, or a .gml, .graphml or .mtx file, gzipped or not.

    Modules come from a table of nodes (`modules`, where `attribute` may name the column), from a node
    `attribute`, or else are detected. Whatever had to be assumed is in the result's `notes`; `header` and
    `encoding` overrule those two assumptions.
    """
    suffix = Path(Path(edges).name.lower().removesuffix(".gz")).suffix
    table = None
    if modules is not None:
        column = _MODULE if attribute is None else [re.sub(r"[\W_]", "", attribute).lower()]
        table = read_columns(modules, (_NODE, column), None, encoding)
        if attribute is not None and not table.has_header:
            raise InputError(
                f"{table.file} has no header with a node column (such as Id) and the column {attribute!r}"
            )
    if suffix in (".gml", ".graphml", ".xml", ".mtx", ".mm"):
        no_effect("header", because=f"{Path(edges).name} is not an edge list, so it has no header")
        raw, rows = _structured(edges, suffix, encoding), None
    else:
        rows = read_columns(edges, (_SOURCE, _TARGET), header, encoding)
        if header is None:
            # The table's own first row may be the same heading.
            known = table and {table.names[code] for code in table.codes[1:, 0].tolist() if code >= 0}
            _skip_headings(rows, 2, known)
        raw = _edge_list(rows)
    labels = None if table is None else _labels(table, raw, rows)
    _note_lookalikes(raw.names, raw.notes, [found for found in (rows, table) if found])
    if table and labels:
        _note_lookalikes(list(dict.fromkeys(labels)), raw.notes, [table])
    if rows:  # a canonical order, so that a seed gives one result however the file is sorted
        order = natural_order(raw.names)
        number = np.argsort(order).astype(np.uint32)
        raw.names, raw.a, raw.b = [raw.names[v] for v in order], number[raw.a], number[raw.b]
        labels = labels and [labels[v] for v in order]
    try:
        return assemble(raw, labels, None if table else attribute, rng)
    except InputError as error:
        raise InputError(f"{Path(edges).name}: {error}") from None


def _structured(path: File, suffix: str, encoding: str | None) -> Raw:
    import networkx
    from scipy.io import mminfo, mmread
    from scipy.sparse import coo_array

    text, notes = read_text(path, encoding)
    require_memory(30 * len(text), f"reading {path}")
    try:
        if suffix == ".gml":
            # Many files repeat edges without declaring a multigraph, which NetworkX would refuse.
            source = re.sub(r"(?m)^\s*multigraph\s+\d+\s*$", "", text.decode())
            graph = networkx.parse_gml(
                re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", source, count=1), label="id"
            )
            labels = {
                node: html.unescape(str(label))
                for node, label in graph.nodes(data="label")
                if label is not None
            }
            raw = raw_graph(graph)
            if len(set(labels.values())) == len(graph):
                raw.names = list(labels.values())
            elif labels:
                notes.append(
                    "the nodes' labels are not all there and distinct, so nodes are named by their id"
                )
        elif suffix in (".mtx", ".mm"):
            text = re.sub(rb"\n\s*\n", b"\n", text.lstrip()) + b"\n"
            rows, _, entries, *_ = mminfo(io.BytesIO(text))
            if entries > len(text):
                raise ValueError(f"its header promises {entries:,} entries")
            raw = raw_graph(coo_array(mmread(io.BytesIO(text), spmatrix=False)))
            raw.names = list(range(1, rows + 1))
        else:
            raw = raw_graph(
                networkx.parse_graphml(re.sub(r"^\s*<\?xml.*?\?>", "", text.decode()), force_multigraph=True)
            )
    except Exception as error:  # these parsers raise many types, and each means the same here
        raise InputError(f"{Path(path).name} cannot be read as {suffix[1:]}: {error}") from None
    raw.names, raw.notes = [str(name) for name in raw.names], notes
    return raw


def _skip_headings(rows: Columns, named: int, known: Collection[str] | None) -> None:
    """Drop first rows that have the shape of data, if their first `named` fields show them to be headings."""
    if rows.has_header or len(rows.codes) < 2:
        return
    sample = [rows.row(i)[:named] for i in range(min(len(rows.codes), 200))]
    if known is not None and len(known) > named:

        def is_node(name: str, row: int) -> bool:
            return name in known or is_number(name) or _recurs(rows, name, row, named)
    else:
        numeric = all(is_number(name) for row in sample[min(3, len(sample) - 1) :] for name in row if name)

        def is_node(name: str, row: int) -> bool:
            return not numeric or is_number(name) or _recurs(rows, name, row, named)

    count = 0
    while count < min(3, len(sample) - 1) and not any(is_node(name, count) for name in sample[count] if name):
        count += 1
    rows.skip(count, "as a header or title, since it names no node")
    if (
        not count
        and known is None
        and not any(is_number(name) or _recurs(rows, name, 0, named) for name in sample[0] if name)
    ):
        rows.notes.append(
            f"{rows.at(0)}: {' '.join(rows.row(0))!r} could be a header but was read as data; "
            "`header` decides"
        )


def _recurs(rows: Columns, name: str, row: int, named: int) -> bool:
    return bool((rows.codes[row + 1 :, :named] == rows.names.index(name)).any())


def _require_complete(rows: Columns, what: str) -> None:
    if (short := np.flatnonzero((rows.codes < 0).any(axis=1))).size:
        raise InputError(
            f"{rows.at(short[0])}: expected {what}, but found {' '.join(rows.row(short[0])).strip()!r}"
        )


def _edge_list(rows: Columns) -> Raw:
    _require_complete(rows, "the two nodes of an edge")
    used = np.zeros(len(rows.names), dtype=bool)
    used[rows.codes] = True
    number = (np.cumsum(used) - 1).astype(np.uint32)
    names = [name for name, kept in zip(rows.names, used.tolist()) if kept]
    return Raw(
        names, number[rows.codes[:, 0]], number[rows.codes[:, 1]], weights=rows.wider, notes=rows.notes
    )


def _by_node(table: Columns, known: Collection[str], what: str) -> dict[str, str]:
    _skip_headings(table, 1, known)
    _require_complete(table, f"a node and its {what}")
    values: dict[str, str] = {}
    for i, (node, value) in enumerate(zip(*table.codes.T.tolist())):
        node, value = table.names[node], table.names[value]
        if values.setdefault(node, value) != value:
            raise InputError(
                f"{table.at(i)}: node {node!r} has the {what} {value!r} here, but {values[node]!r} earlier"
            )
    return values


def _labels(table: Columns, raw: Raw, rows: Columns | None) -> list[str]:
    """Each node's module. Nodes that appear only in the table join the graph."""
    known = set(raw.names)
    modules = _by_node(table, known, "module")
    labels: list[Any] = list(map(modules.get, raw.names))
    if missing := [name for name, label in zip(raw.names, labels) if label is None]:
        place = f"{_first_use(rows, missing[0])}: " if rows else ""
        twins = [name for name in modules if _plain(name) == _plain(missing[0])]
        hint = f", which has {twins[0]!r}; spell it alike in both files" if twins else ""
        more = f" (nor have {len(missing) - 1:,} others)" if missing[1:] else ""
        raise InputError(f"{place}node {missing[0]!r} has no module{more} in {table.file}{hint}")
    raw.notes += table.notes
    if table.wider and not table.has_header:
        raw.notes.append(f"{table.file} has more than two columns; the second was taken as the module")
    if len(modules) > len(known):
        isolated = [name for name in modules if name not in known]
        raw.names += isolated
        labels += map(modules.get, isolated)
        raw.notes.append(
            f"{len(isolated):,} nodes have no edge and stay, such as {isolated[0]!r} "
            f"({_first_use(table, isolated[0])})"
        )
    return labels


def _first_use(rows: Columns, name: str) -> str:
    return rows.at(int((rows.codes == rows.names.index(name)).any(axis=1).argmax()))


def _plain(name: str) -> str:
    """A name without the differences that a spreadsheet or a typist brings in."""
    if name.isdecimal():
        return name.lstrip("0")
    return (
        re.sub(r"[.,]0*$", "", name).lstrip("0")
        if is_number(name)
        else unicodedata.normalize("NFKC", name).casefold()
    )


def _note_lookalikes(names: Sequence[str], notes: list[str], sources: Sequence[Columns]) -> None:
    if (joined := "\n" + "\n".join(names)).replace("\n", "").isdecimal() and not re.search(r"\n0\d", joined):
        return  # plain whole numbers, as in most large files
    seen: dict[str, str] = {}
    if pairs := [(first, name) for name in names if (first := seen.setdefault(_plain(name), name)) != name]:
        first, second = (
            f"{name!r}" + next((f" ({_first_use(rows, name)})" for rows in sources if name in rows.names), "")
            for name in pairs[0]
        )
        more = f", like {len(pairs) - 1:,} more pairs" if pairs[1:] else ""
        notes.append(f"{first} and {second} look alike but were kept apart{more}")


def read_nodes(path: File, network: Network, encoding: str | None = None) -> tuple[list[str], list[str]]:
    """The node names in the first column of a file, in order, and notes."""
    rows = read_columns(path, ((*_NODE, "seed", "seeds"),), None, encoding)
    _skip_headings(rows, 1, set(map(str, network.names)))
    _require_complete(rows, "a node")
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
                f"{_first_use(rows, value)}: the threshold {value!r} should be a number from 0 to 1"
            )
    return {node: float(value.replace(",", ".")) for node, value in values.items()}, rows.notes


def _require_known(rows: Columns, network: Network) -> None:
    for i, code in enumerate(rows.codes[:, 0].tolist()):
        try:
            network.find_nodes([rows.names[code]])
        except InputError as error:
            raise InputError(f"{rows.at(i)}: {error}") from None
