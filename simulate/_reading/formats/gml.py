"""GML, through NetworkX."""

import html
import re

from ..convert import raw_graph
from ..raw import RawGraph


def parse(text: bytes) -> RawGraph:
    """Nodes are named by their labels if those are distinct, and else by their ids."""
    import networkx

    # Many files repeat edges without declaring a multigraph, which NetworkX would refuse.
    source = re.sub(r"(?m)^\s*multigraph\s+\d+\s*$", "", text.decode())
    source = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", source, count=1)
    graph = networkx.parse_gml(source, label="id")
    labels = [html.unescape(str(label)) for _, label in graph.nodes(data="label") if label is not None]
    raw = raw_graph(graph)
    if len(set(labels)) == len(graph):
        raw.names = labels
    elif labels:
        raw.notes.append("the nodes' labels are not all there and distinct, so nodes are named by their id")
    return raw
