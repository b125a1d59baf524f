"""Matrix Market adjacency matrices, through SciPy."""

import io
import re

from ..convert import raw_graph
from ..raw import RawGraph


def parse(text: bytes) -> RawGraph:
    """Nodes are named by their rows, which count from 1."""
    from scipy.io import mminfo, mmread
    from scipy.sparse import coo_array

    text = re.sub(rb"\n\s*\n", b"\n", text.lstrip()) + b"\n"
    rows, _, entries, *_ = mminfo(io.BytesIO(text))
    if entries > len(text):  # SciPy would allocate room for them all
        raise ValueError(f"its header promises {entries:,} entries")
    raw = raw_graph(coo_array(mmread(io.BytesIO(text), spmatrix=False)))
    raw.names = list(range(1, rows + 1))
    return raw
