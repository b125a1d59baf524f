"""Networks from files."""

from collections.abc import Sequence
from typing import NamedTuple

from ...model import InputError
from ...model.internal import File, checks_types
from .._network.network import Network
from .._random import Rng
from .assemble import assemble
from .decide import read_graph
from .formats.faults import LineError
from .names import lookalikes
from .nodes.modules import join_modules
from .raw import Column, Request, column_pair
from .sources import node_table_beside, open_source
from .tables.opening import open_table
from .tables.table import Table


@checks_types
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
    detect: bool = True,
    rng: Rng = 0,
) -> Network:
    r"""Read a network from a file, which may be compressed, or in an archive or a workbook.

    It may be an edge list, an adjacency list or matrix, GML, GraphML, GEXF, Pajek, Matrix Market, MATLAB or
    NumPy. If two readings are plausible, the error names the argument that settles it.

    Parameters
    ----------
    edges : str or path
        The file. A path such as ``data.zip/edges.csv`` names a member or a sheet.
    modules : str or path, optional
        A file of the nodes' modules. Without it or `attribute`, communities are detected.
    attribute : str, optional
        The column of `modules` that holds them or, without that file, the node attribute that does.
    format : str, optional
        The format's name, such as "edge-list" or "adjacency-matrix". By default the content decides.
    columns : pair of str or int, optional
        An edge list's columns of sources and targets, by heading or counted from 1.
        ``("target", "source")`` reverses the edges of any format.
    directed : bool, default False
        Whether influence runs only from source to target.
    weight : str or int, optional
        The column or edge attribute that holds the weights. By default they are dropped.
    header : bool, optional
        Whether an edge list or a matrix starts with a header. By default its rows decide.
    encoding : str, optional
        Of both files. By default it is detected.
    detect : bool, default True
        Whether to detect communities if no modules are given, which is slow. Otherwise all nodes are in one.
    rng : int or Generator, default 0
        For the detection of communities.

    Returns
    -------
    Network
        Its nodes are named by strings. Its `notes` say what was read, dropped and assumed.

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
    request = Request(format, column_pair(columns), directed, weight, header, encoding, known_nodes, detect)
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
    except LineError as error:
        raise InputError(f"{raw.file}, {error}") from None
    except InputError as error:
        raise InputError(f"{raw.file}: {error}") from None


class _ListedNodes(NamedTuple):
    """The names in a table of modules, but for its first row, which may share a heading with the edges."""

    table: Table

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and bool(name) and self.table.mentions(name, first_row=1)
