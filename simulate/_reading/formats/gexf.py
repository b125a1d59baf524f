"""GEXF, in any version.

NetworkX refuses the older namespaces, as in Gephi's own collection, and graphs with both kinds of edge, and
it ignores an attribute's default. So the tree is read here.
"""

from collections import defaultdict
from typing import Any, NamedTuple

from ..raw import RawGraph
from .elements import Elements, name_by_labels, number
from .xml_tree import Element, first_graph, typed

_DIRECTED = {"directed": True, "dir": True, "undirected": False, "sim": False, "mutual": False, "dou": False}
_TIMES = {
    "start",
    "end",
    "startopen",
    "endopen",
    "timestamp",
    "timestamps",
    "intervals",
    "datefrom",
    "dateto",
}


class Attribute(NamedTuple):
    title: str
    kind: str
    default: Any = None


def parse(text: bytes) -> RawGraph:
    """Nodes are named by their labels if those are distinct, and else by their ids."""
    _, graph, notes = first_graph(text, "gexf")
    of_nodes, of_edges, found = _declared(graph, "node"), _declared(graph, "edge"), Elements(notes=notes)
    labels, nested, timed = {}, 0, False
    for part in graph.descendants():
        timed |= part.tag in ("spell", "slice") or not _TIMES.isdisjoint(part.attributes)
        if part.tag == "node":
            found.add_node(part.get("id"), _record(part, of_nodes), part.line)
            labels[part.get("id")] = part.get("label") or None
            nested += len(part.find("nodes", "node")) + bool(part.get("pid") or part.find("parents"))
        elif part.tag == "edge":
            source, target, directed = (
                part.get("source"),
                part.get("target"),
                _DIRECTED.get(part.word("type")),
            )
            found.add_edge(source, target, _record(part, of_edges), directed, part.line)
    if nested:
        notes.append(f"{nested:,} nodes lie within others; they and their parents were all read as nodes")
    if timed:
        notes.append("the graph changes with time; every node and edge that it ever has was read")
    raw = found.graph(_DIRECTED.get(graph.word("defaultedgetype")), default_weight=1)
    name_by_labels(raw, [labels.get(name) for name in raw.names])
    return raw


def _declared(graph: Element, owner: str) -> dict[str | None, Attribute]:
    declared = {}
    for group in graph.find("attributes"):
        for element in group.find("attribute") if group.word("class") in (owner, "") else ():
            key, kind = element.get("id"), element.word("type")
            default = next((typed(value.text.strip(), kind) for value in element.find("default")), None)
            # Gephi declares a weight that changes with time under the title "Weight".
            title = "weight" if (owner, key) == ("edge", "weight") else element.get("title") or key or ""
            declared[key] = Attribute(title, kind, default)
    return declared


def _record(part: Element, declared: dict[str | None, Attribute]) -> dict[str, Any]:
    """An attribute that changes with time is a list of its values, which is no module and no weight."""
    record = {title: default for title, _, default in declared.values() if default is not None}
    record |= {key: part.attributes[key] for key in ("label", "kind") if key in part.attributes}
    if weight := part.word("weight") or part.word("cardinal"):
        record["weight"] = number(weight)
    values = defaultdict(list)
    for element in part.find("attvalues", "attvalue"):
        key = element.get("for") or element.get("id")
        attribute = declared.get(key) or Attribute(key or "", "double" if key == "weight" else "string")
        values[attribute.title].append(typed(element.get("value") or "", attribute.kind))
    return record | {title: each if len(set(each)) > 1 else each[0] for title, each in values.items()}
