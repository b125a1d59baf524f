"""Random networks, written by other libraries, come back the same or are refused with a true cause."""

import bz2
import gzip
import io
import lzma
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import igraph
import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from modcascade.model import InputError
from modcascade.simulate._reading.decide import read_graph
from modcascade.simulate._reading.raw import Request
from scipy import sparse
from scipy.io import mmwrite, savemat

AWKWARD = [
    *["0", "1", "007", "1.0", "-3", "NA", "nan", "source", "graph", "box", "Zoë", "東京", "Mr. Hi", "O'Neil"],
    *[
        "#tag",
        "%",
        "*Edges",
        "a,b",
        "a;b",
        "[x]",
        "<b>",
        "R&D",
        "&amp;",
        "back\\slash",
        'say "hi"',
        '5"',
        "x 2",
    ],
]


# In delimited text, words above numbers are a header, so a file has either. A lone % starts a comment.
NUMBERS = ["0", "1", "2", "3", "4", "5", "6", "7", "007", "-3", "12345678901"]
WORDS = [name for name in AWKWARD if name not in ("0", "1", "007", "1.0", "-3", "%")] + ["to", "head", "a|b"]


@st.composite
def networks(draw, pools=(AWKWARD,), is_text=False):
    names = draw(
        st.lists(
            st.sampled_from(draw(st.sampled_from(pools))), min_size=2 + 2 * is_text, max_size=8, unique=True
        )
    )
    graph = draw(st.sampled_from([nx.Graph, nx.DiGraph]))()
    graph.add_nodes_from(names)
    node = st.sampled_from(names)
    graph.add_edges_from(draw(st.lists(st.tuples(node, node), min_size=1, max_size=12)))
    if is_text:  # which cannot tell an edge or two, or mostly loops, from anything else
        graph.remove_edges_from(list(nx.selfloop_edges(graph)))
        nx.add_path(graph, draw(st.permutations(names))[:4])
    if weights := draw(st.sampled_from([None, [1, 2, 7], [0.25, 1.0, 3e-12, 1e20]])):
        for *_, data in graph.edges(data=True):
            data["weight"] = draw(st.sampled_from(weights))
    return graph


class Writer(NamedTuple):
    suffix: str
    # Takes the graph, a path, and a function that picks one of its arguments. For delimited text, it returns
    # the `Request` that says what it wrote.
    write: Callable
    names: Callable = list  # what the graph's nodes are called when they come back
    other_names: str | None = None  # where those are found, if they are not the main names
    keeps_lone_nodes: bool = True
    declares_direction: bool = True
    # Each cause that may be given for a refusal, and whether it is true of a graph.
    causes: dict[str, Callable] = {}
    pools: tuple = (AWKWARD,)  # of names
    is_text: bool = False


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
        other_names="name",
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
        causes={"a matrix or edges": lambda graph: len(graph) <= 3 and nx.number_of_selfloops(graph)},
    ),
    "NumPy edges": Writer(
        ".npz", write_edge_array, numbered_from(0), keeps_lone_nodes=False, declares_direction=False
    ),
}


def unquoted_separator(graph, pick):
    """A writer that never quotes cannot write a name that holds its separator, or starts with a mark."""
    separator = pick(*" \t,;|")
    assume(not any(separator in name or name.startswith("#") for name in graph))
    # Nor can anyone tell which separates, if most lines also hold another that could.
    assume(all(2 * graph.degree[name] < len(graph.edges) for name in graph if set(name) & set(",;|")))
    return separator


def edge_list(graph, weight=3, columns=(1, 2), header=False):
    return Request("edge-list", columns, weight=weight if nx.is_weighted(graph) else None, header=header)


def write_edgelist(graph, path, pick):
    nx.write_edgelist(graph, path, delimiter=unquoted_separator(graph, pick), data=pick(True, ["weight"]))
    return edge_list(graph, weight="weight")


def write_adjlist(graph, path, pick):
    for *_, data in graph.edges(data=True):
        data.clear()
    nx.write_adjlist(graph, path, delimiter=unquoted_separator(graph, pick))
    return Request("adjacency-list")


def write_ncol(graph, path, pick):
    assume(not any(" " in name or name.startswith("#") or not name.isascii() for name in graph))
    as_igraph(graph, "name").write_ncol(str(path))
    return edge_list(graph)


def write_edge_frame(graph, path, pick):
    frame = nx.to_pandas_edgelist(graph, *pick(("source", "target"), ("From", "To"), ("V1", "V2")))
    index, header = pick(False, True), pick(True, False)
    if path.suffix == ".xlsx":
        frame.to_excel(path, index=index, header=header)
    else:
        assume(not any(name.startswith("#") for name in graph))
        encoding, line_end = pick("utf-8", "utf-8-sig", "utf-16"), pick("\n", "\r\n")
        options = {"sep": pick(*",\t; |"), "quoting": pick(0, 1, 2), "lineterminator": line_end}
        frame.to_csv(path, index=index, header=header, encoding=encoding, **options)
    return edge_list(graph, weight=3 + index, columns=(1 + index, 2 + index), header=header)


def write_matrix_frame(graph, path, pick):
    nx.to_pandas_adjacency(graph).to_csv(path, sep=pick(*",\t; |"), quoting=pick(1, 2))
    return Request("adjacency-matrix", weight="weight", header=True)


def write_matrix_text(graph, path, pick):
    if pick("NumPy", "igraph") == "igraph" and not nx.is_weighted(graph):
        as_igraph(graph, "name").write_adjacency(str(path))
    else:
        np.savetxt(path, nx.to_numpy_array(graph), pick("%.18e", "%g"), pick(*" \t,;"), header=pick("", "A"))
    return Request("adjacency-matrix", weight="weight" if nx.is_weighted(graph) else None, header=False)


def write_edge_text(graph, path, pick):
    rows = nx.convert_node_labels_to_integers(graph).edges(data="weight")
    np.savetxt(path, [row[: 2 + nx.is_weighted(graph)] for row in rows], pick("%.18e", "%g"), pick(*" \t,;"))
    return edge_list(graph)


TEXT = {"pools": (NUMBERS, WORDS), "is_text": True}
EDGES = TEXT | {"keeps_lone_nodes": False, "declares_direction": False}
WRITERS |= {
    "NetworkX edge list": Writer(".txt", write_edgelist, **EDGES),
    "NetworkX adjacency list": Writer(".txt", write_adjlist, declares_direction=False, **TEXT),
    "igraph NCOL": Writer(".ncol", write_ncol, **EDGES),
    "pandas edges": Writer(".csv", write_edge_frame, **EDGES),
    "pandas workbook": Writer(".xlsx", write_edge_frame, **EDGES),
    "pandas matrix": Writer(".csv", write_matrix_frame, **TEXT),
    "matrix as text": Writer(".txt", write_matrix_text, numbered_from(1), **TEXT),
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


def influences(edges, directed):
    """Each (source, target, weight), with an undirected edge in both directions."""
    edges = list(edges)
    return Counter(edges + [(b, a, weight) for a, b, weight in edges if not directed and a != b])


def assert_same(raw, graph, writer, weight):
    name = dict(zip(graph, writer.names(graph)))
    found = raw.other_names[writer.other_names] if writer.other_names else raw.names
    assert sorted(found) == sorted(
        name[node] for node in graph if writer.keeps_lone_nodes or graph.degree[node]
    )
    weights = raw.edge_attributes.get(str(weight), [1] * len(raw.a))
    directed = raw.directed if writer.declares_direction else graph.is_directed()
    assert influences(
        ((found[a], found[b], float(w)) for a, b, w in zip(raw.a, raw.b, weights)), directed
    ) == (
        influences(
            ((name[a], name[b], w) for a, b, w in graph.edges(data="weight", default=1)), graph.is_directed()
        )
    )


@pytest.mark.parametrize("title", WRITERS)
def test_round_trip(tmp_path, title):
    writer, outcomes = WRITERS[title], Counter()

    @settings(max_examples=40)
    @given(networks(writer.pools, writer.is_text), st.data())
    def round_trip(graph, data):
        def pick(*options):
            return data.draw(st.sampled_from(options))

        plain = tmp_path / f"network{writer.suffix}"
        with warnings.catch_warnings(action="ignore"):
            written = writer.write(graph, plain, pick) or Request(weight="weight")
        packing = pick(*PACKINGS)
        path = tmp_path / (plain.name + packing)
        path.write_bytes(PACKINGS[packing](plain.name, plain.read_bytes()))
        try:
            raw = read_graph(path, Request(weight=written.weight))
        except InputError as error:
            if written.format and re.search("--(format|columns|header|no-header)", str(error)):
                raw = read_graph(path, written)  # the doubt is true if saying what was written settles it
                assert_same(raw, graph, writer, written.weight)
            else:
                causes = writer.causes.items()
                assert any(re.search(cause, str(error)) and holds(graph) for cause, holds in causes), error
            outcomes["refused"] += 1
        else:
            assert_same(raw, graph, writer, written.weight)
            outcomes["same"] += 1

    round_trip()
    assert outcomes["same"] > outcomes["refused"]
