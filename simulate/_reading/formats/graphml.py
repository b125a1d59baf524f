"""GraphML.

NetworkX ignores an attribute's default and the nodes in yEd's closed groups, refuses graph-tool's types and
graphs with both kinds of edge, and expands entities. So the tree is read here.
"""

from typing import Any, NamedTuple

from ..raw import RawGraph
from .elements import Elements
from .faults import LineError
from .xml_tree import Element, first_graph, typed

_DIRECTED = {"directed": True, "true": True, "1": True, "undirected": False, "false": False, "0": False}


class Key(NamedTuple):
    """An attribute, as it is declared."""

    name: str
    kind: str


class Keys(NamedTuple):
    """The attributes of nodes, or those of edges."""

    by_id: dict[str | None, Key]
    defaults: dict[str, Any]


def parse(text: bytes) -> RawGraph:
    """Nodes are named by their ids."""
    root, graph, notes = first_graph(text, "graphml")
    node_keys, edge_keys, found = _keys(root, "node"), _keys(root, "edge"), Elements(notes=notes)
    groups = []

    def add(graph: Element) -> None:
        default = _DIRECTED.get(graph.word("edgedefault"))
        for part in graph.children:
            if part.tag == "node":
                found.add_node(part.get("id"), _record(part, node_keys), part.line)
            elif part.tag == "edge":
                source, target = part.get("source"), part.get("target")
                directed = _DIRECTED.get(part.word("directed"), default)
                found.add_edge(source, target, _record(part, edge_keys), directed, part.line)
            elif part.tag == "hyperedge":
                raise LineError(part.line, "a hyperedge cannot be read; replace it with edges between pairs")
            elif part.tag == "locator":
                raise LineError(part.line, "the graph is kept in another file; give that one")
            for inner in part.find("graph"):
                groups.append(part)
                add(inner)

    add(graph)
    if groups:
        notes.append(
            f"{len(groups):,} nodes are groups, such as {groups[0].get('id')!r}; "
            "they and their members were all read as nodes"
        )
    return found.graph(_DIRECTED.get(graph.word("edgedefault")))


def _keys(root: Element, owner: str) -> Keys:
    keys = Keys({}, {})
    for element in root.find("key"):
        key = Key(element.get("attr.name") or element.get("id") or "", element.word("attr.type"))
        if element.word("for") in (owner, "all", ""):
            keys.by_id[element.get("id")] = key
            for default in element.find("default"):
                keys.defaults[key.name] = typed(default.text, key.kind)
        else:  # some writers use a key for what they did not declare it for
            keys.by_id.setdefault(element.get("id"), key)
    return keys


def _record(part: Element, keys: Keys) -> dict[str, Any]:
    record = dict(keys.defaults)
    for data in part.find("data"):
        if data.children:
            record = _drawing(data) | record
        else:
            key = keys.by_id.get(data.get("key")) or Key(data.get("key") or "", "string")
            record[key.name] = typed(data.text, key.kind)
    return record


def _drawing(data: Element) -> dict[str, Any]:
    """The label and the shape in yEd's graphics."""
    record = {}
    for element in data.descendants():
        if element.tag in ("nodelabel", "edgelabel") and element.text.strip():
            record.setdefault("label", element.text.strip())
        elif element.tag in ("shape", "genericnode"):
            record["shape_type"] = element.get("type") or element.get("configuration")
    return record
