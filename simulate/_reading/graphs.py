"""Graphs whose nodes and edges have attributes: from NetworkX and igraph, GML, JSON, GraphML and GEXF."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from ...model import InputError
from .names import named_by
from .raw import RawGraph, require_count
from .sources import Source

Record = Mapping[str, Any]
Edge = tuple[Any, Any, Record]

ONE_WAY = "one_way"  # the key under which an edge's record may declare its own direction
_GML_TOKEN = re.compile(
    r'"(?:[^"\\]|\\"(?![ \t]*[\n\]])|\\)*"|#.*|(?<![\w.+-])([-+]?\d+[eE][-+]?\d+|NaN|-?Inf|directed|multigraph)\b'
)


def from_records(nodes: Mapping[Any, Record], edges: Iterable[Edge], reading: str, directed: Any) -> RawGraph:
    """The graph with these nodes and edges, each with a record of attributes. Edges may bring further nodes."""
    edges, number = list(edges), {name: place for place, name in enumerate(nodes)}
    ends = np.array(
        [number.setdefault(end, len(number)) for edge in edges for end in edge[:2]], dtype=np.int64
    )
    edge_values = columns_of([record for _, _, record in edges])
    if one_way := edge_values.pop(ONE_WAY, None):
        directed = np.array([bool(directed if own is None else own) for own in one_way])
    node_values = columns_of([nodes.get(name, {}) for name in number])
    return RawGraph(list(number), ends[::2], ends[1::2], reading, directed, edge_values, node_values)


def columns_of(records: Sequence[Record]) -> dict[str, Any]:
    return {
        key: [record.get(key) for record in records] for key in dict.fromkeys(chain.from_iterable(records))
    }


def from_networkx(graph: Any) -> RawGraph:
    return from_records(graph.nodes, graph.edges(data=True), "a NetworkX graph", graph.is_directed())


def from_igraph(graph: Any) -> RawGraph:
    nodes, edges = ({key: items[key] for key in items.attributes()} for items in (graph.vs, graph.es))
    a, b = np.array(graph.get_edgelist(), dtype=np.int64).reshape(-1, 2).T
    names = list(nodes.get("name", range(graph.vcount())))
    return RawGraph(names, a, b, "an igraph graph", graph.is_directed(), edges, nodes)


def gml(source: Source) -> RawGraph:
    """NetworkX reads it as a directed multigraph, so that each edge comes back as it was written."""
    import networkx

    text = _GML_TOKEN.sub(_for_networkx, source.text())
    if not re.search(r"\bgraph\s*\[", text):
        text = re.sub(
            r'"[^"]*"|\b[A-Z]+\b(?<!NAN)(?<!INF)', lambda t: t[0] if '"' in t[0] else t[0].lower(), text
        )
        text = _GML_TOKEN.sub(_for_networkx, text)
    graph = networkx.parse_gml(
        re.sub(r"\bgraph\s*\[", "graph [ directed 1 multigraph 1 ", text, count=1), None
    )
    raw = from_records(graph.nodes, graph.edges(data=True), "GML", bool(graph.graph.get(ONE_WAY)))
    return named_by(raw, raw.node_values.get("label", []))


def _for_networkx(token: re.Match[str]) -> str:
    """It refuses the NaN that igraph writes, and takes 1e-20 for 1."""
    if token[1] is None:
        return (
            ""
            if token[0][0] == "#"
            else '"' + re.sub(r"\s*\n\s*", " ", token[0][1:-1]).replace('\\"', "&quot;") + '"'
        )
    keys = {"directed": ONE_WAY, "multigraph": "has_repeats"}
    return keys.get(token[1]) or token[1].upper().replace("E", ".E")


def node_link(source: Source) -> RawGraph:
    """JSON as NetworkX and D3 write it."""
    import networkx

    data = json.loads(source.text())
    if not isinstance(data, dict) or "nodes" not in data or not data.keys() & {"edges", "links"}:
        raise InputError('expected node-link JSON, with the keys "nodes" and "edges" or "links"')
    as_written = data | {"directed": True, "multigraph": True}
    graph = networkx.node_link_graph(as_written, edges="edges" if "edges" in data else "links")
    if len(graph) != len(data["nodes"]):
        raise InputError(f"it lists {len(data['nodes']):,} nodes, but its ids and edges name {len(graph):,}")
    return named_by(
        from_records(graph.nodes, graph.edges(data=True), "node-link JSON", data.get("directed")), []
    )


def _xml(source: Source, root: str) -> Element:
    """The graph's element. NetworkX and rustworkx refuse mixed directions, and NetworkX older GEXF."""
    try:
        document: str | bytes = source.text()
    except InputError:
        if not re.match(rb"<\?xml[^>]*encoding\s*=\s*.(?!utf)", source.content, re.IGNORECASE):
            raise
        document = source.content  # the parser honours the code page that it declares

    def refuse_entities(*_: Any) -> None:
        raise InputError("it defines entities, which are not expanded")

    builder, parser = TreeBuilder(), expat.ParserCreate()  # without namespaces, which differ by version
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler, parser.EntityDeclHandler = builder.data, refuse_entities
    parser.Parse(document.lstrip(), True)
    if (top := builder.close()).tag != root or top.find("graph") is None:
        raise InputError(f"it has no <graph> in a <{root}>")
    return top


def _identity(element: Element, key: str = "id") -> str:
    if not element.get(key):
        raise InputError(f"a <{element.tag}> has no {key}")
    return element.attrib[key]


def _typed(text: str | None, kind: str | None) -> Any:
    with suppress(ValueError, TypeError):
        if kind in ("int", "integer", "long"):
            return int(text)  # pyright: ignore[reportArgumentType]
        if kind in ("float", "double"):
            return float.fromhex(text) if "0x" in text else float(text)  # pyright: ignore
    return text.strip().lower() in ("true", "1") if kind == "boolean" and text else text


def graphml(source: Source) -> RawGraph:
    top = _xml(source, "graphml")
    graphs = {graph.get("id", str(place)): graph for place, graph in enumerate(top.findall("graph"), start=1)}
    graph = graphs[source.choose(graphs, "graphs")]
    if graph.find(".//hyperedge") is not None:
        raise InputError("it has hyperedges, which are not read")
    keys = {
        key.get("id"): (key.get("attr.name", key.get("id")), key.get("attr.type")) for key in top.iter("key")
    }

    def records(tag: str) -> Iterator[tuple[Element, dict[Any, Any]]]:
        own = [key for key in top.iter("key") if key.get("for", "all") in (tag, "all")]
        defaults = {key.get("id"): key.findtext("default") for key in own if key.findtext("default")}
        for element in graph.iter(tag):
            texts = defaults | {data.get("key"): data.text for data in element.findall("data")}
            record = {keys[key][0]: _typed(text, keys[key][1]) for key, text in texts.items() if key in keys}
            yield element, record

    nodes = {}
    for node, record in records("node"):
        label = next(node.iter("y:NodeLabel"), None)  # from yEd
        nodes[_identity(node)] = record if label is None else {"label": label.text} | record
    edges = [
        (
            _identity(edge, "source"),
            _identity(edge, "target"),
            record | {ONE_WAY: _typed(edge.get("directed"), "boolean")},
        )
        for edge, record in records("edge")
    ]
    require_count(int(graph.get("parse.edges", 0)), len(edges), "edges")
    return named_by(from_records(nodes, edges, "GraphML", graph.get("edgedefault") == "directed"), [])


def gexf(source: Source) -> RawGraph:
    """A dynamic graph has every node and edge that it ever has."""
    graph = _xml(source, "gexf").findall("graph")[0]

    def records(tag: str) -> list[tuple[Element, dict[Any, Any]]]:
        own = graph.findall(f"attributes[@class='{tag}']/attribute")
        keys = {key.get("id"): (key.get("title", key.get("id")), key.get("type")) for key in own}
        defaults = {key.get("id"): key.findtext("default") for key in own if key.findtext("default")}
        found = []
        for element in graph.iter(tag):
            values = element.findall("attvalues/attvalue")
            texts = defaults | {value.get("for", value.get("id")): value.get("value") for value in values}
            record = {keys[key][0]: _typed(text, keys[key][1]) for key, text in texts.items() if key in keys}
            stated = {key: element.get(key) for key in ("label", "weight", "kind") if key in element.attrib}
            found.append((element, record | stated))
        for declared in graph.findall(f"{tag}s[@count]"):
            require_count(int(declared.attrib["count"]), len(found), f"{tag}s")
        return found

    nodes = {_identity(node): record for node, record in records("node")}
    edges = []
    for edge, record in records("edge"):
        one_way = edge.get("type", graph.get("defaultedgetype", "")).lower() == "directed"
        edges.append((_identity(edge, "source"), _identity(edge, "target"), record | {ONE_WAY: one_way}))
    raw = with_default_weight(from_records(nodes, edges, "GEXF", False))
    return named_by(raw, raw.node_values.get("label", []))


def with_default_weight(raw: RawGraph) -> RawGraph:
    """In GEXF and Pajek, an edge that states no weight has the weight 1."""
    if "weight" in raw.edge_values:
        raw.edge_values["weight"] = [1 if weight is None else weight for weight in raw.edge_values["weight"]]
    return raw
