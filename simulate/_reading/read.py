"""Networks from files."""

import html
import io
import re
from pathlib import Path

import numpy as np

from ...model import InputError
from ...model.internal import File, no_effect, records_arguments, require_memory
from .._network.network import Network
from .._random import Rng
from .assemble import Raw, assemble
from .columns import read_columns, read_text, skip_headings
from .convert import raw_graph
from .edge_list import _SOURCE, _TARGET, _edge_list
from .names import natural_order, note_lookalikes
from .node_tables import _MODULE, _NODE, _labels

# Likely headings, the likeliest first.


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
            skip_headings(rows, 2, known)
        raw = _edge_list(rows)
    labels = None if table is None else _labels(table, raw, rows)
    note_lookalikes(raw.names, raw.notes, [found for found in (rows, table) if found])
    if table and labels:
        note_lookalikes(list(dict.fromkeys(labels)), raw.notes, [table])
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
