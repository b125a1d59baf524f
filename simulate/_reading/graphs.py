"""Graphs whose nodes and edges have attributes: from NetworkX and igraph, GML, JSON, GraphML and GEXF."""

import json
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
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

ONE_WAY = "declared_direction"  # the key under which an edge's record may state its own

_GEXF_VALUES = {"weight": "weight", "label": "label", "kind": "relation"}
_GML_STRING = r'"(?:[^"\\]|\\"(?![ \t]*[\n\]])|\\)*"'
_GML_WORDS = {word.upper(): word for word in ("graph", "node", "edge", "id", "label", "source", "target")}
_GML_WORDS |= {"directed": ONE_WAY, "DIRECTED": ONE_WAY, "multigraph": "repeats", "NaN": "NAN", "Inf": "INF"}
_GML_TOKEN = re.compile(rf"{_GML_STRING}|#.*|(?<![\w.])(\d+[eE][-+]?\d+|{'|'.join(_GML_WORDS)})\b")


def from_records(
    nodes: Mapping[Any, Record], edges: Collection[Edge], reading: str, directed: Any
) -> RawGraph:
    """The graph whose nodes and edges have these records of attributes. Edges may bring further nodes."""
    number = {name: place for place, name in enumerate(nodes)}
    ends = np.array([number.setdefault(end, len(number)) for edge in edges for end in edge[:2]], dtype=int)
    edge_values = columns_of([record for _, _, record in edges])
    if one_way := edge_values.pop(ONE_WAY, None):
        directed = np.array([bool(directed if own is None else own) for own in one_way])
    node_values = columns_of([nodes.get(name, {}) for name in number])
    return RawGraph(list(number), ends[::2], ends[1::2], reading, directed, edge_values, node_values)


def columns_of(records: Sequence[Record]) -> dict[str, Any]:
    keys = dict.fromkeys(chain.from_iterable(records))
    return {key: [record.get(key) for record in records] for key in keys}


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
    text = re.sub(r"\bgraph\s*\[", "graph [ directed 1 multigraph 1 ", text, count=1)
    graph = networkx.parse_gml(text, label="id")
    raw = from_records(graph.nodes, graph.edges(data=True), "GML", bool(graph.graph.get(ONE_WAY)))
    return named_by(raw, raw.node_values.get("label", []))


def _for_networkx(token: re.Match[str]) -> str:
    """NetworkX refuses igraph's NaN and Gephi's quotes within quotes, and takes 1e-20 for 1."""
    if token[1]:
        return _GML_WORDS.get(token[1]) or token[1].lower().replace("e", ".e")
    inside = re.sub(r"\s*\n\s*", " ", token[0][1:-1]).replace('\\"', "&quot;")
    return f'"{inside}"' if token[0][0] == '"' else ""


def node_link(source: Source) -> RawGraph:
    """JSON as NetworkX and D3 write it."""
    import networkx

    data = json.loads(source.text())
    if not isinstance(data, dict) or "nodes" not in data or not data.keys() & {"edges", "links"}:
        raise InputError('expected node-link JSON, with the keys "nodes" and "edges" or "links"')
    as_written = data | {"directed": True, "multigraph": True}
    edges = "edges" if "edges" in data else "links"
    has_ids = any("id" in node for node in data["nodes"])
    is_by_name = not has_ids and any(isinstance(edge["source"], str) for edge in data[edges])
    graph = networkx.node_link_graph(as_written, edges=edges, name="name" if is_by_name else "id")
    if len(graph) != len(data["nodes"]):
        raise InputError(f"it lists {len(data['nodes']):,} nodes, but its ids and edges name {len(graph):,}")
    return named_by(from_records(graph.nodes, graph.edges(data=True), "node-link JSON", data.get("directed")))


def _xml(source: Source, root: str) -> Element:
    """The graph's element. NetworkX refuses mixed directions, and older GEXF."""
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
    top = builder.close()
    for element in top.iter() if (prefix := top.tag.removesuffix(root)) else ():
        element.tag = element.tag.removeprefix(prefix)
    if top.tag != root or top.find("graph") is None:
        raise InputError(f"it has no <graph> in a <{root}>")
    return top


def _identity(element: Element, key: str = "id") -> str:
    if not element.get(key):
        raise InputError(f"a <{element.tag}> has no {key}")
    return element.attrib[key]


def _records(elements: Iterable[Element], keys: list[Element]) -> Iterator[tuple[Element, dict[Any, Any]]]:
    """Each node or edge with the attributes that these keys declare, as GraphML or GEXF spells them."""
    names = {key.get("id"): key.get("attr.name") or key.get("title") or key.get("id") for key in keys}
    kinds = {key.get("id"): key.get("attr.type") or key.get("type") for key in keys}
    defaults = {key.get("id"): key.findtext("default") for key in keys if key.findtext("default")}
    for element in elements:
        texts = defaults | {data.get("key"): data.text for data in element.findall("data")}
        for value in chain.from_iterable(element.findall("attvalues")):
            texts[value.get("for", value.get("id"))] = value.get("value")
        yield element, {names[key]: _typed(text, kinds[key]) for key, text in texts.items() if key in names}


def _typed(text: Any, kind: str | None) -> Any:
    with suppress(ValueError, TypeError):
        if kind in ("int", "integer", "long"):
            return int(text)
        if kind in ("float", "double"):
            return float.fromhex(text) if "0x" in text else float(text)  # graph-tool writes the former
    return text.strip().lower() in ("true", "1") if kind == "boolean" and text else text


def graphml(source: Source) -> RawGraph:
    top = _xml(source, "graphml")
    graphs = {graph.get("id", str(place)): graph for place, graph in enumerate(top.findall("graph"), start=1)}
    graph, keys = graphs[source.choose(graphs, "graphs")], top.findall("key")
    for_nodes, for_edges = (
        [k for k in keys if k.get("for", "all") in (tag, "all")] for tag in ("node", "edge")
    )
    if next(graph.iter("hyperedge"), None) is not None:
        raise InputError("it has hyperedges, which are not read")
    nodes, edges = {}, []
    for node, record in _records(graph.iter("node"), for_nodes):
        label = next(node.iter("y:NodeLabel"), None)  # from yEd
        nodes[_identity(node)] = record if label is None else {"label": label.text} | record
    for edge, record in _records(graph.iter("edge"), for_edges):
        record[ONE_WAY] = _typed(edge.get("directed"), "boolean")
        edges.append((_identity(edge, "source"), _identity(edge, "target"), record))
    require_count(int(graph.get("parse.edges", 0)), len(edges))
    return named_by(from_records(nodes, edges, "GraphML", graph.get("edgedefault") == "directed"))


def gexf(source: Source) -> RawGraph:
    """A dynamic graph has every node and edge that it ever has."""
    graph = _xml(source, "gexf").findall("graph")[0]
    nodes, edges = {}, []
    for node, record in _records(graph.iter("node"), graph.findall("attributes[@class='node']/attribute")):
        nodes[_identity(node)] = record | {"label": node.get("label")}
    for edge, record in _records(graph.iter("edge"), graph.findall("attributes[@class='edge']/attribute")):
        record[ONE_WAY] = edge.get("type", graph.get("defaultedgetype", "")).lower() == "directed"
        record |= {name: edge.get(key) for key, name in _GEXF_VALUES.items() if key in edge.attrib}
        edges.append((_identity(edge, "source"), _identity(edge, "target"), record))
    for declared in graph.findall("edges[@count]"):
        require_count(int(declared.attrib["count"]), len(edges))
    raw = with_default_weight(from_records(nodes, edges, "GEXF", False))
    return named_by(raw, raw.node_values.get("label", []))


def with_default_weight(raw: RawGraph) -> RawGraph:
    """Give the weight 1 to each edge that states none, as GEXF and Pajek do."""
    stated = raw.edge_values.get("weight", [None] * len(raw.a))
    if "weight" in raw.edge_values or "weight" not in map(str.lower, raw.edge_values):
        raw.edge_values["weight"] = [1 if weight is None else weight for weight in stated]
    return raw
