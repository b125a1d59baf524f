"""Networks from files."""

from collections.abc import Sequence
from typing import NamedTuple

from ...model import InputError
from ...model.internal import File, records_arguments
from .._network.network import Network
from .._random import Rng
from .assemble import assemble
from .decide import read_graph
from .names import lookalikes
from .nodes.modules import join_modules
from .raw import Column, Request, column_pair
from .sources import node_table_beside, open_source
from .tables.table import Table, open_table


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
    table = None if modules is None else open_table(open_source(modules, "nodes"), encoding)
    known_nodes = () if table is None else _ListedNodes(table)
    request = Request(format, column_pair(columns), directed, weight, header, encoding, known_nodes)
    raw = read_graph(edges, request)
    if (
        table is None
        and attribute is not None
        and not raw.attributes
        and (beside := node_table_beside(edges))
    ):
        table = open_table(beside, encoding)
    labels = None if table is None else join_modules(table, raw, attribute)
    raw.notes += lookalikes(raw.names, raw.place_of_node)
    try:
        return assemble(raw, labels, attribute if table is None else None, request, rng)
    except InputError as error:
        raise InputError(f"{raw.file}{', ' if str(error).startswith('line ') else ': '}{error}") from None


class _ListedNodes(NamedTuple):
    """The names in a table of modules, but for its first row, which may share a heading with the edges."""

    table: Table

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and bool(name) and self.table.mentions(name, first_row=1)
