"""Random networks, written by other libraries, come back the same or are asked about."""

import bz2
import gzip
import io
import json
import lzma
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import igraph
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from modcascade.model import InputError
from modcascade.simulate import read_network
from readings import answers
from scipy import sparse
from scipy.io import mmwrite, savemat

NAMES = ["0", "1", "2", "3", "007", "1.5", "-3", "12345678901", "NA", "nan", "source", "to", "graph", "box"]
NAMES += ["Zoë", "東京", "Mr. Hi", "O'Neil", "#tag", "%", "*Edges", "a,b", "a;b", "a|b", "[x]", "<b>", "R&D"]
NAMES += ["&amp;", "back\\slash", 'say "hi"', '5"', "x 2", "Total"]
SPECIAL = re.compile("[ ,;|%]")  # in a name without quotes, these can cut a row or make it a comment


@st.composite
def networks(draw):
    names = draw(st.lists(st.sampled_from(NAMES), min_size=2, max_size=8, unique=True))
    graph = draw(st.sampled_from([nx.Graph, nx.DiGraph]))()
    graph.add_nodes_from(names)
    node = st.sampled_from(names)
    graph.add_edges_from(draw(st.lists(st.tuples(node, node), min_size=1, max_size=12)))
    if weights := draw(st.sampled_from([None, [1, 2, 7], [0.25, 1.0, 3e-12, 1e20]])):
        for *_, data in graph.edges(data=True):
            data["weight"] = draw(st.sampled_from(weights))
    return graph


class Writer(NamedTuple):
    suffix: str
    write: Callable  # takes the graph, a path, and a function that picks one of its arguments
    names: Callable = list  # what the graph's nodes are called when they come back
    keeps_lone_nodes: bool = True
    keeps_weights: bool = True
    is_table: bool = False


def numbered_from(first):
    return lambda graph: [str(first + place) for place in range(len(graph))]


def as_igraph(graph, attribute):
    return igraph.Graph.from_networkx(graph, vertex_attr_hashable=attribute)


def matrix(graph, pick, layouts=("csr", "csc", "coo", "dense")):
    layout, entries = pick(*layouts), nx.to_scipy_sparse_array(graph, dtype=float)
    if not nx.is_weighted(graph):
        entries = entries.astype(pick(float, int, np.uint8))
    return entries.toarray() if layout == "dense" else entries.asformat(layout)


def write_matrix_market(graph, path, pick):
    entries = matrix(graph, pick)
    may_be_pattern = sparse.issparse(entries) and not nx.is_weighted(graph)
    field = pick(None, "pattern") if may_be_pattern else None
    mmwrite(path, entries, comment=pick("", "3 3 x\nmore"), field=field, symmetry=pick("AUTO", "general"))


def write_matlab(graph, path, pick):
    variables = pick(lambda a: {"A": a}, lambda a: {"Problem": {"A": a, "id": 7}})(matrix(graph, pick))
    version = pick("4", "5") if "A" in variables else "5"
    savemat(path, variables, format=version, do_compression=version == "5" and pick(False, True))


def write_edge_array(graph, path, pick):
    rows = nx.convert_node_labels_to_integers(graph).edges(data="weight")
    pick(np.savez, np.savez_compressed)(path, edges=[row[: 2 + nx.is_weighted(graph)] for row in rows])


WRITERS = {
    "NetworkX GML": Writer(".gml", lambda graph, path, pick: nx.write_gml(graph, path)),
    "NetworkX GraphML": Writer(
        ".graphml",
        lambda graph, path, pick: nx.write_graphml_xml(
            graph,
            path,
            encoding=pick("utf-8", "utf-16", "iso-8859-1"),
            prettyprint=pick(True, False),
            named_key_ids=pick(False, True),
        ),
    ),
    "NetworkX GEXF": Writer(
        ".gexf",
        lambda graph, path, pick: nx.write_gexf(
            graph, path, prettyprint=pick(True, False), version=pick("1.1draft", "1.2draft")
        ),
    ),
    "NetworkX Pajek": Writer(
        ".net", lambda graph, path, pick: nx.write_pajek(graph, path, encoding=pick("utf-8", "utf-16-le"))
    ),
    "igraph GML": Writer(".gml", lambda graph, path, pick: as_igraph(graph, "label").write_gml(str(path))),
    "igraph GraphML": Writer(
        ".graphml",
        lambda graph, path, pick: as_igraph(graph, "name").write_graphml(str(path)),
        lambda graph: [f"n{place}" for place in range(len(graph))],
    ),
    "igraph Pajek": Writer(".net", lambda graph, path, pick: as_igraph(graph, "name").write_pajek(str(path))),
    "SciPy Matrix Market": Writer(".mtx", write_matrix_market, numbered_from(1)),
    "SciPy MATLAB": Writer(".mat", write_matlab, numbered_from(1)),
    "SciPy npz": Writer(
        ".npz",
        lambda graph, path, pick: sparse.save_npz(
            path, matrix(graph, pick, ("csr", "csc", "coo", "bsr", "dia")), compressed=pick(True, False)
        ),
        numbered_from(0),
    ),
    "NumPy matrix": Writer(
        ".npy",
        lambda graph, path, pick: np.save(path, matrix(graph, pick, ["dense"])),
        numbered_from(0),
    ),
    "NumPy edges": Writer(".npz", write_edge_array, numbered_from(0), keeps_lone_nodes=False),
}


def write_edgelist(graph, path, pick):
    nx.write_edgelist(graph, path, delimiter=pick(*" \t,;|"), data=pick(True, ["weight"]))


def write_edge_frame(graph, path, pick):
    frame = nx.to_pandas_edgelist(graph, *pick(("source", "target"), ("From", "To"), ("V1", "V2")))
    index, header = pick(False, True), pick(True, False)
    if path.suffix == ".xlsx":
        frame.to_excel(path, index=index, header=header)
    elif path.suffix == ".parquet":
        frame.to_parquet(path, index=index)
    else:
        encoding, line_end = pick("utf-8", "utf-8-sig", "utf-16"), pick("\n", "\r\n")
        options = {"sep": pick(*",\t; |"), "quoting": pick(0, 1, 2), "lineterminator": line_end}
        frame.to_csv(path, index=index, header=header, encoding=encoding, **options)
    return 4 if index and not header and path.suffix != ".parquet" else None


def write_matrix_frame(graph, path, pick):
    nx.to_pandas_adjacency(graph).to_csv(path, sep=pick(*",\t; |"), quoting=pick(0, 1, 2))


def write_matrix_text(graph, path, pick):
    if pick("NumPy", "igraph") == "igraph" and not nx.is_weighted(graph):
        as_igraph(graph, "name").write_adjacency(str(path))
    else:
        np.savetxt(path, nx.to_numpy_array(graph), pick("%.18e", "%g"), pick(*" \t,;"), header=pick("", "A"))


def write_edge_text(graph, path, pick):
    rows = nx.convert_node_labels_to_integers(graph).edges(data="weight")
    np.savetxt(path, [row[: 2 + nx.is_weighted(graph)] for row in rows], pick("%.18e", "%g"), pick(*" \t,;"))


def write_json(graph, path, pick):
    path.write_text(json.dumps(nx.node_link_data(graph, edges=pick("edges", "links"))))


EDGES = {"keeps_lone_nodes": False, "is_table": True}
WRITERS |= {
    "NetworkX JSON": Writer(".json", write_json),
    "NetworkX edge list": Writer(".txt", write_edgelist, **EDGES),
    "NetworkX adjacency list": Writer(
        ".adjlist",
        lambda graph, path, pick: nx.write_adjlist(graph, path, delimiter=pick(*" \t,;|")),
        keeps_weights=False,
        is_table=True,
    ),
    "igraph NCOL": Writer(
        ".ncol", lambda graph, path, pick: as_igraph(graph, "name").write_ncol(str(path)), **EDGES
    ),
    "pandas edges": Writer(".csv", write_edge_frame, **EDGES),
    "pandas workbook": Writer(".xlsx", write_edge_frame, **EDGES),
    "pandas Parquet": Writer(".parquet", write_edge_frame, keeps_lone_nodes=False),
    "pandas matrix": Writer(".csv", write_matrix_frame, is_table=True),
    "matrix as text": Writer(".txt", write_matrix_text, numbered_from(1), is_table=True),
    "NumPy edges as text": Writer(".txt", write_edge_text, numbered_from(0), **EDGES),
}


def zipped(name, content):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("README.txt", "A network")
        archive.writestr(f"data/{name}", content)
    return stream.getvalue()


PACKINGS = {
    "": lambda name, content: content,
    ".gz": lambda name, content: gzip.compress(content),
    ".bz2": lambda name, content: bz2.compress(content, 1),
    ".xz": lambda name, content: lzma.compress(content, preset=0),
    ".zip": zipped,
}


def influences(graph):
    """Each (source, target, weight) but for loops, with an undirected edge in both directions."""
    return {(a, b, float(w)) for a, b, w in graph.to_directed().edges(data="weight", default=1) if a != b}


def is_same(network, graph, writer):
    graph = nx.relabel_nodes(graph, dict(zip(graph, writer.names(graph))))
    nodes = {node for node in graph if writer.keeps_lone_nodes or graph.degree[node]}
    return (set(network.names), influences(network.to_networkx())) == (nodes, influences(graph))


def outcome(folder, writer, graph, pick):
    """What becomes of the graph's file, read with its direction and weights and nothing else said."""
    graph = (
        graph if writer.keeps_weights else nx.create_empty_copy(graph).__class__(nx.to_dict_of_lists(graph))
    )
    plain, packing = folder / f"network{writer.suffix}", pick(*PACKINGS)
    try:
        with warnings.catch_warnings(action="ignore"):
            weight = writer.write(graph, plain, pick) or "weight"
    except igraph.InternalError:  # it will not write a name that its format cannot hold
        return "not written"
    path = folder / (plain.name + packing)
    path.write_bytes(PACKINGS[packing](plain.name, plain.read_bytes()))
    options = {"directed": graph.is_directed(), "weight": weight if nx.is_weighted(graph) else None}
    content = plain.read_bytes()
    text = content.decode(json.detect_encoding(content), "replace") if writer.is_table else ""
    try:
        network = read_network(path, detect=False, **options)
    except InputError:
        told = [{"columns": (2, 3), "header": False, "skip": []}] * (weight == 4)  # past a bare row index
        if any(
            is_same(found, graph, writer) for more in [{}, *told] for found in answers(path, **options | more)
        ):
            return "asked"
        return (
            "refused"
            if text and (any(map(SPECIAL.search, graph)) or len(graph) == 2)
            else "no way to read it"
        )
    if is_same(network, graph, writer):
        return "same"
    return "another network's file too" if spells_out(text, network, writer) else "misread"


def spells_out(text, network, writer):
    """Whether the text, cut at one separator, lists just this network, as unquoted names can make it."""
    text = re.sub(r"\d\.\d{18}e\+00", lambda number: f"{float(number[0]):g}", text)
    for separator, comment, end in product(
        " \t,;|", ("#[ /-]", "#[ /-]|%( |$)", "%( |$)|From|source|V1"), ("", ";")
    ):
        lines = [line.strip().removesuffix(end) for line in text.split("\n") if not re.match(comment, line)]
        rows = [
            [re.sub('^"(.*)"$', r"\1", cell.strip()) for cell in line.split(separator) if cell]
            for line in lines
        ]
        rows = rows if writer.suffix == ".adjlist" else [row[:2] for row in rows]
        pairs = {frozenset((row[0], other)) for row in rows for other in row[1:] if other != row[0]}
        names = {cell for row in rows for cell in row}
        if (names, pairs) == (set(network.names), set(map(frozenset, network.to_networkx().edges))):
            return True
    return False


@pytest.mark.parametrize("title", WRITERS)
def test_round_trip(tmp_path, title):
    outcomes = Counter()

    @settings(max_examples=60)
    @given(networks(), st.data())
    def round_trip(graph, data):
        found = outcome(tmp_path, WRITERS[title], graph, lambda *options: data.draw(st.sampled_from(options)))
        assert found not in ("misread", "no way to read it")
        outcomes[found] += 1

    round_trip()
    assert outcomes["same"] > outcomes["refused"] + outcomes["another network's file too"]
