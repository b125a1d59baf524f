"""Edge lists: delimited text, with the two nodes of one edge in each row."""

import numpy as np

from .assemble import Raw
from .columns import Columns, require_complete

_SOURCE = "source from src node1 fromnodeid sourceid id1 nodea sender tail".split()


_TARGET = "target to dst node2 tonodeid targetid id2 nodeb receiver head destination".split()


def _edge_list(rows: Columns) -> Raw:
    require_complete(rows, "the two nodes of an edge")
    used = np.zeros(len(rows.names), dtype=bool)
    used[rows.codes] = True
    number = (np.cumsum(used) - 1).astype(np.uint32)
    names = [name for name, kept in zip(rows.names, used.tolist()) if kept]
    return Raw(
        names, number[rows.codes[:, 0]], number[rows.codes[:, 1]], weights=rows.wider, notes=rows.notes
    )
