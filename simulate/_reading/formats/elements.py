"""What GML, GraphML, GEXF and Pajek have in common: nodes with ids, edges between ids, and attributes."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..raw import RawGraph
from ..records import Records
from .faults import LineError

_WHOLE = re.compile(r"[-+]?[0-9]{1,100}")
_REAL = re.compile(r"[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?|nan|inf|infinity)", re.IGNORECASE)
_NAMING = ("label", "name", "id", "_nx_name")  # attributes that may tell the nodes apart


def number(text: str) -> int | float | str:
    """The number that a text spells, or else the text."""
    if _WHOLE.fullmatch(text):
        return int(text)
    return float(text) if _REAL.fullmatch(text) else text


def as_names(values: Sequence[Any]) -> list[str] | None:
    """The values as text, if they are all there and distinct."""
    names = [str(value) for value in values if value is not None]
    return names if len(set(names)) == len(values) else None


def name_by_labels(raw: RawGraph, labels: Sequence[Any]) -> None:
    """Put the labels in place of the ids, if they can tell the nodes apart."""
    if names := as_names(labels):
        others = {key: other for key, other in raw.other_names.items() if other != names}
        raw.names, raw.other_names = names, others | ({"id": raw.names} if raw.names != names else {})
    elif any(label is not None for label in labels):
        raw.notes.append("the nodes' labels are not all there and distinct, so nodes are named by their id")


def _networkx_order(pairs: NDArray, nodes: int) -> NDArray:
    """Edges by first node, with repeats together.

    Seeded rewiring depends on the order of edges, and so gives one result for a file and its NetworkX graph.
    """
    _, first, same = np.unique(pairs[:, 0] * nodes + pairs[:, 1], return_index=True, return_inverse=True)
    return np.lexsort((first[same], pairs[:, 0]))


@dataclass
class Elements:
    """Nodes and edges, in the order of the file."""

    nodes: dict[str, dict[str, Any]] = field(default_factory=dict)  # the attributes, by id
    ends: list[str] = field(default_factory=list)  # two ids for each edge
    edges: list[dict[str, Any]] = field(default_factory=list)  # the attributes
    directions: list[bool | None] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    repeats: list[int] = field(default_factory=list)  # the lines that declare a node again

    def add_node(self, node: str | None, attributes: dict[str, Any], line: int) -> None:
        if node is None:
            raise LineError(line, "a node has no id")
        if node in self.nodes:
            self.repeats.append(line)
        self.nodes.setdefault(node, {}).update(attributes)

    def add_edge(
        self, source: str | None, target: str | None, attributes: dict, directed: bool | None, line: int
    ) -> None:
        if source is None or target is None:
            raise LineError(line, f"an edge has no {'source' if source is None else 'target'}")
        self.ends += source, target
        self.edges.append(attributes)
        self.directions.append(directed)
        self.lines.append(line)

    def undeclared(self) -> Mapping[str, int]:
        """Each id that only edges have, with the line of the first of them."""
        found = {}
        for place, end in enumerate(self.ends):
            if end not in self.nodes:
                found.setdefault(end, self.lines[place // 2])
        return found

    def graph(self, directed: bool | None, default_weight: int | None = None) -> RawGraph:
        """Nodes are named by their ids. `directed` holds for the edges that do not say."""
        nodes, notes = self.nodes, list(self.notes)
        if self.repeats:
            count, line = len(self.repeats), self.repeats[0]
            notes.append(f"{count:,} nodes repeat an earlier id, first on line {line}, and were merged")
        if undeclared := self.undeclared():
            name, line = next(iter(undeclared.items()))
            notes.append(f"{len(undeclared):,} nodes appear only in edges, such as {name!r} on line {line}")
            nodes = nodes | {name: {} for name in undeclared}
        place = {name: i for i, name in enumerate(nodes)}
        codes = np.fromiter(map(place.__getitem__, self.ends), dtype=np.int64, count=len(self.ends))
        pairs, direction = codes.reshape(-1, 2), self._direction(directed)
        order = _networkx_order(pairs if directed else np.sort(pairs), len(nodes))
        records = [self.edges[edge] for edge in order.tolist()]
        attributes, edges = Records(list(nodes.values())), Records(records)
        weighted = edges.weighted()
        if default_weight is not None and "weight" in edges and weighted < len(self.edges):
            edges = Records([{"weight": default_weight} | edge for edge in records])
            notes.append(
                f"{len(self.edges) - weighted:,} edges state no weight, which means {default_weight} here"
            )
        namings = {key: as_names(attributes[key]) for key in attributes if key.lower() in _NAMING}
        return RawGraph(
            list(nodes),
            pairs[order, 0],
            pairs[order, 1],
            attributes,
            edges,
            directed=direction[order] if isinstance(direction, np.ndarray) else direction,
            weighted_edges=weighted,
            notes=notes,
            line_of_edge=np.array(self.lines)[order].item,
            other_names={key: names for key, names in namings.items() if names and names != list(nodes)},
        )

    def _direction(self, default: bool | None) -> Any:
        """One value if the edges agree, and else a mask."""
        each = [default if direction is None else direction for direction in self.directions]
        kinds = set(each) or {default}
        if kinds == {None, False}:  # a file that marks its undirected edges means the others to be directed
            return np.array([direction is None for direction in each])
        return kinds.pop() if len(kinds) == 1 else np.array(each, dtype=bool)
