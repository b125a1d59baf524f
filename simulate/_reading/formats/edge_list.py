"""Edge lists: delimited text, with the two nodes of one edge in each row."""

from collections.abc import Collection

import numpy as np

from ....model.internal import File
from ..raw import RawGraph
from ..tables.columns import read_columns, require_complete, skip_headings

# Likely headings, the likeliest first.
_SOURCE = "source from src node1 fromnodeid sourceid id1 nodea sender tail".split()


_TARGET = "target to dst node2 tonodeid targetid id2 nodeb receiver head destination".split()


def read(
    path: File, header: bool | None, encoding: str | None, known_nodes: Collection[str] | None
) -> RawGraph:
    rows = read_columns(path, (_SOURCE, _TARGET), header, encoding)
    if header is None:
        skip_headings(rows, 2, known_nodes)
    require_complete(rows, "the two nodes of an edge")
    used = np.zeros(len(rows.names), dtype=bool)  # a skipped heading is no node
    used[rows.codes] = True
    number = (np.cumsum(used) - 1).astype(np.uint32)
    names = [name for name, kept in zip(rows.names, used.tolist()) if kept]
    sources, targets = number[rows.codes[:, 0]], number[rows.codes[:, 1]]
    return RawGraph(
        names, sources, targets, weighted_edges=rows.wide_rows, notes=rows.notes, line_of_edge=rows.lines.item
    )
