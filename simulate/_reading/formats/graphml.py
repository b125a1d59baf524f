"""GraphML, through NetworkX."""

import re

from ..convert import raw_graph
from ..raw import RawGraph


def parse(text: bytes) -> RawGraph:
    import networkx

    # The text is decoded already, whatever encoding its declaration names.
    source = re.sub(r"^\s*<\?xml.*?\?>", "", text.decode())
    return raw_graph(networkx.parse_graphml(source, force_multigraph=True))
