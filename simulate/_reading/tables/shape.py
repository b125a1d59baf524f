"""What a table of text stands for, judged by its shape: edges, lists of neighbours, or a matrix."""

from collections.abc import Callable

from ....model import InputError
from ..convert import orient
from ..formats import adjacency_list, adjacency_matrix, edge_list, incidence_matrix, konect
from ..raw import RawGraph, Request, Source
from .ends import ends_by_heading
from .headers import MOST_TITLES
from .headings import plain_heading
from .opening import data_in, open_table
from .table import Table

_READERS: dict[str, Callable[[Table, Request], RawGraph]] = {
    "edge-list": edge_list.read,
    "bipartite": edge_list.read,
    "adjacency-list": adjacency_list.read,
    "adjacency-matrix": adjacency_matrix.read,
    "incidence-matrix": incidence_matrix.read,
}
FORMATS = tuple(_READERS)
_EDGE_LISTS = ("edge-list", "bipartite")


def read(source: Source, request: Request) -> RawGraph:
    """In the format that the request names, or else in the one that the table's shape shows."""
    table = data_in(open_table(source, request.encoding), request.known_nodes)
    if not len(table):
        raise InputError(f"{table.file} holds no rows of data, so the network has no nodes")
    # "target source" reverses whatever the file holds, and says nothing of where its columns are.
    ends = [plain_heading(str(column)) for column in request.columns or ()]
    is_only_direction = sorted(ends) == ["source", "target"]
    asked = request._replace(columns=None) if is_only_direction else request
    name = request.format or _format_of(table, source.suffix, asked)
    if konect.has_banner(table) and name in _EDGE_LISTS:
        raw = konect.read(table, asked)
    else:
        raw = _READERS[name](table, asked)
    if is_only_direction or name not in _EDGE_LISTS:
        orient(raw, request.columns, table.file)
    if comments := len(table.comments.line):
        raw.reading += f", past {comments:,} comment line{'s' * (comments > 1)}"
    return raw


def _format_of(table: Table, suffix: str, request: Request) -> str:
    if suffix == ".adjlist":
        return "adjacency-list"
    if request.columns or konect.has_banner(table):
        return "edge-list"
    # Among a matrix's many labels there may well be a "from" and a "to".
    if any(map(ends_by_heading, table.sample[:MOST_TITLES])):
        is_matrix = table.width > adjacency_matrix.WIDEST_EDGES and adjacency_matrix.fits(table, request)
        return "adjacency-matrix" if is_matrix else "edge-list"
    if request.weight is None and adjacency_list.fits(table):
        return "adjacency-list"
    if adjacency_matrix.fits(table, request):
        return "adjacency-matrix"
    incidence_matrix.refuse_if_fits(table)
    return "edge-list"
