"""Networks from files."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...model import InputError
from ...model.internal import File, records_arguments
from .._network.network import Network
from .._random import Rng
from .assemble import assemble
from .decide import read_graph
from .names import natural_order, note_lookalikes
from .node_tables import module_labels, read_module_table
from .raw import Column, Request


@records_arguments
def read_network(
    edges: File,
    modules: File | None = None,
    *,
    attribute: str | None = None,
    format: str | None = None,
    columns: Sequence[Column] | None = None,
    directed: bool = False,
    weight: Column | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    rng: Rng = 0,
) -> Network:
    r"""Read an edge list, or a .gml, .graphml or .mtx file, gzipped or not.

    Direction, weights, loops and repeated edges are dropped.

    Parameters
    ----------
    edges : str or path
        The file. Its suffix gives the format; any unknown one means an edge list.
    modules : str or path, optional
        A table of nodes and their modules. Without it or `attribute`, communities are detected.
    attribute : str, optional
        The column of `modules` that holds them or, without that table, the node attribute that does.
    format : str, optional
        The format's name. By default the suffix and the content decide.
    columns : pair of str or int, optional
        The two columns that hold an edge's nodes, by heading or counted from 1.
    directed : bool, default False
        Whether influence runs only from an edge's first node to its second.
    weight : str or int, optional
        The column or edge attribute that holds the weights.
    header : bool, optional
        Whether an edge list starts with a header. By default its first rows decide.
    encoding : str, optional
        Of both files. By default it is detected.
    rng : int or Generator, default 0
        For the detection of communities.

    Returns
    -------
    Network
        Its nodes are named by strings. Its `notes` say whatever had to be assumed.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("edges.csv").write_text("source,target\nann,bo\nbo,cy\n")
    >>> _ = Path("modules.csv").write_text("id,module\nann,red\nbo,red\ncy,blue\n")
    >>> read_network("edges.csv", "modules.csv")
    <Network: 3 nodes, 2 edges, 2 modules>
    """
    table = None if modules is None else read_module_table(modules, attribute, encoding)
    # The table's own first row may be the same heading as the edge list's.
    known_nodes = None
    if table is not None and header is None:
        known_nodes = {table.names[code] for code in table.codes[1:, 0].tolist() if code >= 0}
    request = Request(format, columns and tuple(columns), directed, weight, header, encoding, known_nodes)
    raw = read_graph(edges, request)
    labels = None if table is None else module_labels(table, raw, Path(edges).name)
    note_lookalikes(raw.names, raw.notes, [table] if table else [])
    if table and labels:
        note_lookalikes(list(dict.fromkeys(labels)), raw.notes, [table])
    if raw.line_of_edge:  # a canonical order, so that a seed gives one result however the file is sorted
        order = natural_order(raw.names)
        number = np.argsort(order).astype(np.uint32)
        raw.names, raw.a, raw.b = [raw.names[v] for v in order], number[raw.a], number[raw.b]
        labels = labels and [labels[v] for v in order]
    try:
        return assemble(raw, labels, None if table else attribute, request, rng)
    except InputError as error:
        raise InputError(f"{Path(edges).name}: {error}") from None
