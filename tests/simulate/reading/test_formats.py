"""The formats that describe themselves, as far as the `RawGraph`."""

import io
import pickle
import re

import h5py
import networkx as nx
import numpy as np
import pytest
from modcascade.model import InputError
from modcascade.model.internal import limits
from modcascade.simulate import read_network
from modcascade.simulate._reading.decide import read_graph
from modcascade.simulate._reading.formats import pajek
from modcascade.simulate._reading.raw import Request
from scipy import sparse
from scipy.io import savemat
from support import DATA, public_data

PAIRS = [(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)]
TEAMS = [1, 1, 1, 2, 2, 2]
UPPER = sparse.csr_array((np.ones(7), tuple(np.array(PAIRS).T - 1)), shape=(6, 6))
MATRIX = UPPER + UPPER.T
BANNER = "%%MatrixMarket matrix coordinate pattern general\n"


def each(form, rows=PAIRS):
    return "".join(form.format(*row) + "\n" for row in rows)


def nodes(form):
    return each(form, enumerate(TEAMS, start=1))


def saved(save, *arguments, **options):
    save(stream := io.BytesIO(), *arguments, **options)
    return stream.getvalue()


def graphml(body, keys="", default="undirected"):
    return f'<graphml>{keys}\n<graph edgedefault="{default}">\n{body}</graph></graphml>'


def gexf(body, graph=""):
    return f'<gexf xmlns="http://www.gephi.org/gexf">\n<graph {graph}>\n{body}</graph></gexf>'


@pytest.fixture
def read(tmp_path):
    def read(name, content, **request):
        file = tmp_path / name.partition("/")[0]
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_graph(tmp_path / name, Request(**request))

    return read


def edges(raw):
    return [(raw.names[a], raw.names[b]) for a, b in zip(raw.a, raw.b)]


def places(raw):
    """The edges without direction, between the places of the nodes."""
    return sorted({(min(a, b) + 1, max(a, b) + 1) for a, b in zip(raw.a.tolist(), raw.b.tolist())})


XML_EDGES = each('<edge source="{}" target="{}"/>')
TEXTS = {
    "nan.gml": "graph [\n"
    + nodes("node [ id {} team {} age NaN size -Inf ]")
    + each("edge [ source {} target {} weight 1e-20 ]")
    + "]",
    "gephi.gml": 'Creator "Gephi"\n# graph [\ngraph\n[\n'
    + nodes('node [ id "{0}" label "say \\"{0}\\"" team {1} graphics [ x 1.5 fill "#ff0000" ] ]')
    + each('edge [ id 1 source "{}" target "{}" value 1.0 directed 0 ]', PAIRS * 2)
    + "]",
    "default.graphml": graphml(
        '<node id="1"/><node id="2"/><node id="3"/>'
        + each('<node id="{}"><data key="t">2</data></node>', "456")
        + XML_EDGES,
        '<key id="t" for="node" attr.name="team" attr.type="int"><default>1</default></key>',
    ),
    "vector.graphml": graphml(
        nodes('<node id="{}"><data key="t">0x{}p+0</data><data key="p">0.5, 1.5</data></node>') + XML_EDGES,
        '<key id="t" for="node" attr.name="team" attr.type="float"/>'
        '<key id="p" for="node" attr.name="pos" attr.type="vector_float"/>',
    ),
    "old.gexf": gexf(
        '<attributes class="node"><attribute id="0" title="team" type="integer"><default>1</default>'
        "</attribute></attributes>"
        '<nodes><node id="1"><viz:size value="2"/></node><node id="2"/><node id="3"/>'
        + each('<node id="{}"><attvalues><attvalue id="0" value="2"/></attvalues></node>', "456")
        + f"</nodes><edges>{XML_EDGES}</edges>"
    ),
    "bare.net": "% no labels\n*Vertices 6\n*Arcs\n*Edges\n" + each("{} {}"),
    "lists.net": "*Network x\n*Vertices 6\n2 b\n*Arcslist\n1 2 3\n2 3\n*Edgeslist\n4 3 5 6\n5 6\n6\n",
    "matrix.net": "*Vertices 6\n*Matrix\n" + each("{} {} {} {}\n{} {}", MATRIX.toarray()),
    "project.paj": "*Partition team\n*Vertices 6\n"
    + nodes("{1}")
    + "*Network n\n*Vertices 6\n"
    + nodes('{0} "v {0}" 0.1 0.2 box ic Red')
    + "*Edges\n"
    + each("{} {} c Blue"),
    "size-in-comment.mtx": BANNER + "% 6 6 7\n" + each("{} {}"),
    "one-percent.mtx": "%MatrixMarket matrix coordinate real symmetric \n6 6 7\n\n" + each("{1} {0}"),
    "halves.mtx": BANNER.replace("pattern", "integer") + "6 6 7\n" + each("{} {} 0.5\n% more"),
    "array.mtx": "%%MatrixMarket matrix array real general\n6 6\n"
    + each("{}", UPPER.toarray().reshape(-1, 1)),
}
SAVINGS = {
    "as it is": lambda name, text: (name, text),
    "another suffix": lambda name, text: ("network.txt", text),
    "capitals": lambda name, text: (name.upper(), text if "<" in text else text.upper()),
    "UTF-16 and CR LF": lambda name, text: ("network", text.replace("\n", "\r\n").encode("utf-16")),
    "tabs and CR": lambda name, text: (name, text.replace(" ", "\t").replace("\n", "\r")),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("name", TEXTS)
def test_one_network_in_each_dialect(read, name, saving):
    raw = read(*SAVINGS[saving](name, TEXTS[name]))
    assert len(raw.names) == 6 and places(raw) == PAIRS
    if "team" in TEXTS[name]:
        assert raw.attributes.get("team", raw.attributes.get("TEAM")) == TEAMS


def test_the_request_then_the_content_then_the_suffix_decides(read):
    assert read("a.xml", TEXTS["old.gexf"]).reading == "a.xml as GEXF"
    assert read("a.gml", TEXTS["bare.net"]).file == "a.gml"
    assert places(read("a.mtx", "6 6 7\n" + each("{} {}"))) == PAIRS
    assert places(read("a.txt", "6 6 7\n" + each("{} {}"), format="Matrix Market")) == PAIRS
    for name in ("a.net", "a.mtx", "a.mat", "a.graph"):
        assert "edge list" in read(name, each("{} {}")).reading
    assert "edge list" in read("a.gml", each("{} {}"), format="EdgeList").reading
    with pytest.raises(InputError, match="'gephi' is not known; choose from edge-list, .* pajek"):
        read("a.txt", "1 2\n", format="gephi")


def test_columns_can_only_reverse(read):
    assert edges(read("a.net", TEXTS["bare.net"], columns=("Target", "source")))[0] == ("2", "1")
    assert edges(read("a.net", TEXTS["bare.net"], columns=(1, 2)))[0] == ("1", "2")
    with pytest.raises(InputError, match="a.net has no columns 2 and 3"):
        read("a.net", TEXTS["bare.net"], columns=(2, 3))


@pytest.mark.parametrize(
    ("name", "text", "directed", "weights", "lines"),
    [
        (
            "a.gml",
            "graph [ node [ id 1 ] node [ id 2 ]\nedge [ source 1 target 2 weight 2 directed 1 ]\n\n"
            "edge [\nsource 2 target 1 ] ]",
            [True, False],
            [2, None],
            [2, 4],
        ),
        (
            "a.graphml",
            graphml(
                '<edge source="1" target="2"><data key="w">2</data></edge>\n'
                '<edge source="2" target="1" directed="false"/>',
                '<key id="w" for="edge" attr.name="weight" attr.type="double"><default>3</default></key>',
                "directed",
            ),
            [True, False],
            [2, 3],
            [3, 4],
        ),
        (
            "a.gexf",
            gexf(
                '<edges><edge source="1" target="2" weight="2.5"/>\n'
                '<edge source="2" target="1" type="mutual"/></edges>',
                'defaultedgetype="directed"',
            ),
            [True, False],
            [2.5, 1],
            [3, 4],
        ),
        ("a.net", "*Vertices 2\n*Arcs\n1 2 -2 c Red\n*Edges\n2 1 w 5\n", [True, False], [-2, 1], [3, 5]),
        ("a.net", "*Vertices 2\n*Matrix\n0 2\n% c\n3 0\n", True, [2, 3], [3, 5]),
        ("a.mtx", BANNER.replace("pattern", "real") + "%\n2 2 2\n1 2 2\n\n2 1 -3\n", True, [2, -3], [4, 6]),
    ],
)
def test_direction_weights_and_lines(read, name, text, directed, weights, lines):
    raw = read(name, text)
    assert edges(raw) == [("1", "2"), ("2", "1")]
    assert np.asarray(raw.directed).tolist() == directed
    assert list(raw.edge_attributes["weight"]) == weights
    assert [raw.line_of_edge(edge) for edge in (0, 1)] == lines


@pytest.mark.parametrize(
    ("name", "text", "names", "others"),
    [
        ("a.gml", 'graph [ node [ id 7 label "A&amp;B&copy=1" ] ]', ["A&B&copy=1"], {"id": ["7"]}),
        ("a.gml", "graph [ node [ id 7 label Nan ] ]", ["Nan"], {"id": ["7"]}),
        ("a.gml", 'graph [ node [ id 7 name "p" ] ]', ["7"], {"name": ["p"]}),
        (
            "a.graphml",
            graphml('<node id="n1"><data key="v">p</data></node>', '<key id="v" attr.name="name"/>'),
            ["n1"],
            {"name": ["p"]},
        ),
        (
            "a.graphml",
            graphml(
                '<node id="n1"><data key="d"><y:ShapeNode><y:NodeLabel>p<y:LabelModel/></y:NodeLabel>'
                "</y:ShapeNode></data></node>"
            ),
            ["n1"],
            {"label": ["p"]},
        ),
        ("a.gexf", gexf('<nodes><node id="7" label="p"/></nodes>'), ["p"], {"id": ["7"]}),
        (
            "a.net",
            '*Vertices 2\n2 Bo Li 0.1 0.2\n1 "A "B" C"\n*Edges',
            ['A "B" C', "Bo Li"],
            {"id": ["1", "2"]},
        ),
        ("a.net", '*Vertices 2\n0 "a"\n1 "a"\n*Edges\n0 1', ["0", "1"], {}),
    ],
)
def test_names(read, name, text, names, others):
    raw = read(name, text)
    assert (raw.names, raw.other_names) == (names, others)


@pytest.mark.parametrize("directed", [0, 1])
def test_edges_come_in_the_order_of_networkx(read, directed):
    pairs = np.random.default_rng(0).integers(1, 7, size=(40, 2))
    text = f"graph [ multigraph 1 directed {directed}\n{nodes('node [ id {} ]')}"
    text += each("edge [ source {} target {} ]", pairs) + "]"
    expected = nx.parse_gml(text, label="id").edges()
    assert [set(map(int, edge)) for edge in edges(read("a.gml", text))] == list(map(set, expected))


def test_xml_declares_its_encoding(read):
    text = '<?xml version="1.0" encoding="windows-1251"?>' + graphml('<node id="Юля"/>')
    for encoding in ("cp1251", "utf-8", "utf-16", "utf-32-le"):
        raw = read("a.graphml", text.encode(encoding))
        assert (raw.names, raw.notes) == (["Юля"], [])


def test_two_modes_stay_apart(read):
    for raw in (
        read("a.net", "*Vertices 5 2\n*Matrix\n1 1 0\n0 1 1\n"),
        read("a.mtx", BANNER + "2 3 4\n1 1\n1 2\n2 2\n2 3\n"),
        read("a.npz", saved(sparse.save_npz, sparse.csr_array([[1, 1, 0], [0, 1, 1]]))),
    ):
        assert places(raw) == [(1, 3), (1, 4), (2, 4), (2, 5)]
        assert raw.attributes["mode"] == [1, 1, 2, 2, 2] and "two-mode" in raw.reading


@pytest.mark.parametrize(
    ("name", "text", "note"),
    [
        ("a.net", '*Vertices 2\n1 "a"\n2 "a"\n*Edges\n', "not all there and distinct"),
        ("a.net", '*Vertices 2\n*Arcs :1 "likes"\n1 2\n*Arcs\n2: 2 1\n', "2 relations were merged: likes, 2"),
        ("a.net", "My net\n*Vertices 2\n*Edges\n", "skipped 1 lines of text, from line 1"),
        ("a.paj", "*Vertices 2\n*Edges\n*Partition p\n*Vertices 1\n1\n", "skipped 1 parts .* 'p'"),
        ("a.graphml", graphml('<node id="1"/></graph><graph>'), "only the first of its 2 graphs"),
        ("a.graphml", graphml('<node id="g"><graph><node id="1"/></graph></node>'), "1 nodes are groups"),
        ("a.graphml", graphml('<node id="1"/><edge source="1" target="2"/>'), "only in edges, such as '2'"),
        ("a.gexf", gexf('<nodes><node id="1"/>\n<node id="1"/></nodes>'), "earlier id, first on line 4"),
        ("a.gexf", gexf('<nodes><node id="1" start="2001"/></nodes>'), "changes with time"),
        ("a.gexf", gexf('<nodes><node id="1"><nodes><node id="2"/></nodes></node></nodes>'), "1 nodes lie"),
        ("a.mtx", BANNER + "2 2 1\n1 2 5\n", "values after each pair were not read"),
    ],
)
def test_what_is_skipped_or_assumed_is_noted(read, name, text, note):
    assert any(re.search(note, remark) for remark in read(name, text).notes)


TWO_NETWORKS = "*Network likes\n*Vertices 2\n*Arcs\n1 2\n*Network fears\n*Vertices 2\n*Arcs\n2 1\n"
REFUSALS = [
    (
        "a.gml",
        "graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ] ]",
        "a.gml, line 3: .* no node has that id",
    ),
    ("a.gml", "graph [\nnode [ id 1 ]\nnode [ id 1 ] ]", "line 3: a node has the id of an earlier one"),
    ("a.gml", "graph [\nnode [ id 1 ]\nnode [ id 2", "line 3: .* cut short"),
    ("a.gml", "graph [ node [ id 1 ] ]\ngraph [ ]", "line 2: a second graph"),
    ("a.gml", "1 2\n", "a.gml cannot be read as GML: it holds no `graph"),
    ("a.graphml", graphml("<hyperedge/>"), "line 3: a hyperedge"),
    ("a.graphml", graphml("<node>"), "line 3: the XML is faulty: mismatched tag"),
    ("a.graphml", '<!DOCTYPE graphml [<!ENTITY a "b">]>' + graphml('<node id="&a;"/>'), "not expanded"),
    ("a.gexf", '<!DOCTYPE gexf SYSTEM "a.dtd">' + gexf('<nodes><node id="&a;"/></nodes>'), "not expanded"),
    ("a.net", "*Vertices 2\n*Edges\n1 2\n0 1\n", "line 4: there is no vertex '0'"),
    ("a.net", "*Vertices 2\n*Edges\n1\n", "line 3: expected the two vertices"),
    ("a.net", "*Vertices 2\n*Matrix\n0 1\n1\n", "line 2: the matrix has 3 entries, not 2 by 2"),
    ("a.net", "*Vertices 99999999999\n*Edges\n", "number of nodes"),
    ("a.net", "*Edges\n1 2\n", "line 1: no `.Vertices`"),
    ("a.clu", "*Vertices 2\n1\n2\n", "give it as the modules"),
    ("a.paj", TWO_NETWORKS, r"networks 1 \(likes\), 2 \(fears\)"),
    ("a.mtx", BANNER + "3 3 3\n1 2\n2 3\n", "line 2: the header promises 3 entries, and 2 follow"),
    ("a.mtx", BANNER + "3 3 2\n1 2\n\n0 3\n", "line 5: row index out of bounds"),
    ("a.mtx", BANNER.replace("pattern", "real") + "2 2 1\n1 2 0,5\n", "line 3: '0,5' is not a number"),
    ("a.gml/x", TEXTS["nan.gml"], "a.gml is not an archive"),
    ("a.mat", saved(savemat, {"A": MATRIX, "B": UPPER}), "A, B could each be the network"),
    ("a.mat/C", saved(savemat, {"A": MATRIX}), "no array 'C', only A"),
    ("a.mat", saved(savemat, {"x": np.ones((5, 7)), "y": 1}), r"no square matrix .* x \(5, 7\)"),
    ("a.mat", saved(savemat, {"A": MATRIX})[:-20], "cut short"),
    ("a.mat", saved(savemat, {"A": np.eye(4)}).replace(b"\x09\0\0\0\x80", b"\x77\0\0\0\x80"), "is damaged"),
    ("a.npy", saved(np.save, np.array([{}])), "only Python objects"),
    ("a.npz", saved(np.savez, data=[1], indices=[9], indptr=[0, 1, 1], shape=[2, 2]), "indices must be < 2"),
    ("a.json", '{"nodes": [], "links": []}', "is JSON"),
    ("a.txt", "[[1, 2], [2, 3]]", "is JSON"),
    ("a.txt", "// x\ndigraph G {\na -> b\n}", "is Graphviz DOT"),
    ("a.dat", "DL n=3\nformat = edgelist1\ndata:\n1 2\n", "is UCINET DL"),
    ("a.col", "c a graph\np edge 2 1\ne 1 2\n", "is DIMACS"),
    ("a.txt", "4 3\n2 3 4\n1\n1\n1\n", "is a METIS graph"),
    ("a.gw", "LEDA.GRAPH\nvoid\nvoid\n", "is LEDA"),
    ("a.g6", "DQc\n", "is graph6"),
    ("a.sif", "a pp b\n", "is Cytoscape SIF"),
    ("a.gml", "\n<!DOCTYPE html>\n<html>", "is an HTML page"),
    ("a.mat", "version https://git-lfs.github.com/spec/v1\n", "is a Git LFS pointer"),
    ("a.xml", '<?xml version="1.0"?><graph label="x"/>', "is XML other than"),
    ("a.gpickle", pickle.dumps([(1, 2)]), "is a Python pickle"),
    ("a.csv.zst", b"\x28\xb5\x2f\xfd\0", "zstd -d"),
    ("a.gt", "⛾ gt\1\0", "graph-tool"),
]


@pytest.mark.parametrize(("name", "content", "cause"), REFUSALS, ids=[cause for *_, cause in REFUSALS])
def test_refusals_name_the_file_and_the_cause(read, name, content, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read(name, content)
    assert str(refusal.value).startswith(name.partition("/")[0])


@pytest.mark.parametrize(
    "first", ["PAR1 PAR2", "BZh91 x", "graph theory", "dl n", "[a] [b]", "<a> <b>", "3 3"]
)
def test_an_edge_list_may_start_like_another_format(read, first):
    assert "edge list" in read("a.txt", f"{first}\n1 2\n2 3\n1 3\n", header=False).reading


def test_the_path_picks_a_network(read):
    assert edges(read("a.paj/2", TWO_NETWORKS)) == edges(read("a.paj/fears", TWO_NETWORKS)) == [("2", "1")]
    assert read("a.mat/B", saved(savemat, {"A": MATRIX, "B": UPPER})).directed


def test_partitions():
    assert pajek.partition(b"% classes\n*Vertices 3\n 1\n 1\n 2\n\n") == ["1", "1", "2"]
    assert pajek.partition(TEXTS["project.paj"].encode()) == list(map(str, TEAMS))
    assert pajek.partition(b"1 a\n2 b\n") is None
    for text, cause in [
        ("*Vertices 3\n1\n2\n", "2 values follow for 3 vertices"),
        (TEXTS["bare.net"], "without a partition"),
        (TEXTS["project.paj"] + "*Partition age\n*Vertices 1\n1\n", "partitions 'team', 'age'"),
    ]:
        with pytest.raises(InputError, match=cause):
            pajek.partition(text.encode())


def version_7_3():
    """As MATLAB lays it out: a header, and then HDF5 with the axes in reverse."""
    stream, matrix = io.BytesIO(), UPPER.tocsc()
    with h5py.File(stream, "w", userblock_size=512) as file:
        file.create_group("A").attrs["MATLAB_sparse"] = np.uint64(6)
        file["A/data"], file["A/ir"], file["A/jc"] = (
            matrix.data,
            np.uint64(matrix.indices),
            np.uint64(matrix.indptr),
        )
        file["team"] = np.array([TEAMS], dtype=float)
    return b"MATLAB 7.3 MAT-file".ljust(512) + stream.getvalue()[512:]


CSR = {"adj_data": UPPER.data, "adj_indices": UPPER.indices, "adj_indptr": UPPER.indptr, "adj_shape": (6, 6)}
ARRAYS = {
    "dense": ("team", saved(savemat, {"W": UPPER.toarray(), "team": np.array(TEAMS, dtype=float), "n": 6})),
    "SuiteSparse": (
        "Problem.aux.team",
        saved(savemat, {"Problem": {"A": UPPER, "Zeros": MATRIX, "name": "x", "aux": {"team": TEAMS}}}),
    ),
    "Facebook100": ("dorm", saved(savemat, {"A": UPPER, "local_info": np.outer(TEAMS, np.eye(7)[4])})),
    "groups": (
        "group",
        saved(savemat, {"network": UPPER, "group": sparse.csc_array(np.eye(6)[[0, 0, 0, 1, 1, 1]])}),
    ),
    "version 7.3": ("team", version_7_3()),
    "benchmark": ("labels", saved(np.savez, **CSR, labels=TEAMS, metadata=np.array({}))),
    "edge index": ("y", saved(np.savez, edge_index=np.array(PAIRS).T - 1, y=TEAMS, x=np.ones((6, 9)))),
}


@pytest.mark.parametrize("layout", ARRAYS)
def test_arrays_beside_the_network_are_attributes(read, layout):
    attribute, content = ARRAYS[layout]
    raw = read("a.bin", content)
    assert sorted(zip(raw.a + 1, raw.b + 1)) == PAIRS and raw.attributes[attribute] == TEAMS


def test_matlab_names_its_nodes(read):
    raw = read("a.mat", saved(savemat, {"A": MATRIX, "names": np.array(list("abcdef"), dtype=object)}))
    assert (raw.names, raw.other_names) == (list("abcdef"), {"number": list("123456")})


@pytest.mark.parametrize(
    "save", [lambda file, A: savemat(file, {"A": A}, do_compression=True), np.savez_compressed]
)
def test_the_size_limit_holds_for_compressed_arrays(read, monkeypatch, save):
    content = saved(save, A=np.zeros((400, 400)))
    monkeypatch.setattr(limits, "FILE_BYTES", 2**20)
    with pytest.raises(InputError, match="the limit is 1 MiB"):
        read("a.bin", content)


@public_data
@pytest.mark.parametrize(
    ("name", "node_count", "edge_count"),
    [
        ("dolphins.net", 62, 159),  # Lusseau and others
        ("polBooks.paj", 105, 441),  # Krebs
        ("StudentGov.net", 11, 32),  # Hlebec
        ("zachary.gexf", 34, 78),  # Zachary
        ("yeast.gexf.zip", 2361, 6646),  # Bu and others
    ],
)
def test_public_networks(name, node_count, edge_count):
    raw = read_graph(DATA / "as-distributed" / name, Request())
    assert (len(raw.names), sum(a != b for a, b in places(raw))) == (node_count, edge_count)
    if name == "polBooks.paj":
        assert len(set(raw.attributes["position"])) == 3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("array real general\n2 2\n0\n1\n-2\n0\n", "line 5: the edge from '1' to '2' has the negative"),
        ("array real symmetric\n3 3\n0\n1\n1\n0\n-2\n0\n", "line 7: the edge from '2' to '3'"),
        ("array real skew-symmetric\n3 3\n0\n0\n2\n", "line 5: the edge from '2' to '3'"),
        ("coordinate real general\n3 3 2\n2 1 1.5\n3 2\n", "line 4: the entry '3 2' has no weight"),
        ("coordinate real general\n3 3 2\n2 1\n3 2 1.5\n", "line 3: the entry '2 1' has no weight"),
        (
            "coordinate real general\n3 3 2\n2 1 1\n3 2 nan\n",
            "line 4: the edge from '3' to '2' has no weight",
        ),
    ],
)
def test_a_bad_weight_in_matrix_market_names_its_line(tmp_path, text, cause):
    (file := tmp_path / "a.mtx").write_text(f"%%MatrixMarket matrix {text}")
    with pytest.raises(InputError, match=cause):
        read_network(file, weight="weight")


@pytest.mark.parametrize("links", ["*Arcs\n1 2 2\n2 3\n", "*Arcs\n1 2 2\n*Edgeslist\n2 3\n"])
def test_pajeks_default_weight_is_noted(read, links):
    raw = read("a.net", f"*Vertices 3\n{links}")
    assert raw.edge_attributes["weight"] == [2, 1]
    assert raw.notes == ["a.net: 1 edges state no weight, which means 1 here"]


@pytest.mark.parametrize("options", [{"weight": True}, {"weight": False}, {"columns": (2, True)}])
def test_a_boolean_is_no_column(tmp_path, options):
    (file := tmp_path / "e.txt").write_text("1 2 3\n")
    with pytest.raises(InputError, match="(weight|columns) = .* should"):
        read_network(file, **options)
