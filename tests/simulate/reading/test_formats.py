"""The formats that describe themselves."""

import io
import json
import pickle

import h5py
import numpy as np
import pandas as pd
import pytest
from modcascade.model import InputError
from modcascade.model.internal import limits
from readings import PAIRS, arcs, each, edges, modules, offered, spelt
from scipy import sparse
from scipy.io import savemat

TEAMS = [1, 1, 1, 2, 2, 2]
UPPER = sparse.csr_array((np.ones(7), tuple(np.array(PAIRS).T - 1)), shape=(6, 6))
MATRIX = UPPER + UPPER.T
BANNER = "%%MatrixMarket matrix coordinate pattern general\n"


def nodes(form):
    return each(form, enumerate(TEAMS, start=1))


def saved(save, *arguments, **options):
    save(stream := io.BytesIO(), *arguments, **options)
    return stream.getvalue()


def graphml(body, keys="", default="undirected"):
    return f'<graphml>{keys}\n<graph edgedefault="{default}">\n{body}</graph></graphml>'


def gexf(body, graph=""):
    return f'<gexf xmlns="http://www.gephi.org/gexf">\n<graph {graph}>\n{body}</graph></gexf>'


def places(network):
    """The edges without direction, between the places of the nodes."""
    return sorted(zip(*((end + 1).tolist() for end in network.skeleton().pairs())))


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
    "prefix.xml": graphml(each('<node id="{}"/>', "123456") + XML_EDGES)
    .replace("<", "<g:")
    .replace("<g:/", "</g:"),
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
    "d3.json": json.dumps(
        {
            "nodes": [{"team": team} for team in TEAMS],
            "links": [{"source": a - 1, "target": b - 1} for a, b in PAIRS],
        }
    ),
    "names.json": json.dumps(
        {
            "nodes": [{"name": f"n{v}"} for v in range(1, 7)],
            "links": [{"source": f"n{a}", "target": f"n{b}"} for a, b in PAIRS],
        }
    ),
    "bare.net": "% no labels\n*Vertices 6\n*Arcs\n*Edges\n" + each("{} {}"),
    "lists.net": "*Network x\n*Date 2010\n*Vertices 6\n2 b\n"
    "*Arcslist\n1 2 3\n2 3\n*Edgeslist\n4 3 5 6\n5 6\n6\n",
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
    "capitals": lambda name, text: (name.upper(), text if text[0] in "<{" else text.upper()),
    "UTF-16 and CR LF": lambda name, text: ("network", text.replace("\n", "\r\n").encode("utf-16")),
    "tabs and CR": lambda name, text: (name, text.replace(" ", "\t").replace("\n", "\r")),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("name", TEXTS)
def test_one_network_in_each_dialect(read, name, saving):
    file, content = SAVINGS[saving](name, TEXTS[name])
    attribute = "team" if "team" in TEXTS[name] else None
    network = read(content, file, attribute=attribute, undirected=True)
    assert network.nodes == 6 and places(network) == PAIRS
    assert attribute is None or modules(network) == TEAMS


def test_the_request_then_the_signature_then_the_suffix_decides(read):
    assert "GEXF" in read(TEXTS["old.gexf"], "a.xml").notes[0]
    assert "Pajek" in read(TEXTS["bare.net"], "a.gml").notes[0]
    assert read("8 8 7\n" + each("{} {}"), "a.mtx", undirected=True).nodes == 8
    assert read("8 8 7\n" + each("{} {}"), format="Matrix Market", undirected=True).nodes == 8
    for name in ("a.net", "a.mtx", "a.mat"):
        assert "edge list" in read(each("{} {}"), name).notes[0]
    assert "edge list" in read(each("{} {}"), "a.gml", format="EdgeList").notes[0]


def test_columns_can_only_reverse(read):
    text = "*Vertices 2\n*Arcs\n1 2\n"
    assert arcs(read(text, directed=True, columns=("Target", "source"))) == [("2", "1")]
    assert arcs(read(text, directed=True, columns=(1, 2))) == [("1", "2")]
    with pytest.raises(InputError, match="reverse"):
        read(text, columns=(2, 3))


# An arc from 1 to 2 of weight 2, and an edge between 2 and 3 of weight 1.
MIXED = {
    "a.gml": "graph [ node [ id 1 ] node [ id 2 ] node [ id 3 ] "
    "edge [ source 1 target 2 weight 2 directed 1 ] "
    "edge [ source 3 target 2 weight 10e-1 ] ]",
    "a.graphml": graphml(
        '<edge source="1" target="2"><data key="w">2</data></edge>'
        '<edge source="3" target="2" directed="false"/>',
        '<key id="w" for="edge" attr.name="weight" attr.type="double"><default>1</default></key>',
        "directed",
    ),
    "a.gexf": gexf(
        '<edges><edge source="1" target="2" weight="2" type="directed"/><edge source="3" target="2"/></edges>'
    ),
    "a.net": "*Vertices 3\n*Arcs\n1 2 2 c Red\n*Edges\n3 2 w 5\n",
    "matrix.net": "*Vertices 3\n*Matrix\n0 2 0\n% c\n0 0 1\n0 1 0\n",
    "a.mtx": BANNER.replace("pattern", "real") + "%\n3 3 3\n1 2 2\n\n2 3 1\n3 2 1\n",
}


@pytest.mark.parametrize("name", MIXED)
def test_a_declared_direction_is_kept_or_dropped_only_when_asked(read, name):
    with pytest.raises(InputError) as question:
        read(MIXED[name], name)
    assert list(offered(question.value)) == [{"directed": True}, {"undirected": True}]
    network = read(MIXED[name], name, directed=True, weight="weight")
    assert arcs(network) == [("1", "2", 2), ("2", "3", 1), ("3", "2", 1)]
    assert edges(read(MIXED[name], name, undirected=True)) == edges(read(MIXED[name], name, directed=False))


def test_gexf_is_undirected_unless_it_says_otherwise(read):
    assert not read(gexf(f"<edges>{XML_EDGES}</edges>"), directed=True).directed


def test_relations_and_signs_in_pajek(read):
    text = '*Vertices 4\n*Edges :1 "likes"\n1 2 1\n3 4 -1\n*Edges :2 "fears"\n2 3 1\n'
    with pytest.raises(InputError) as question:
        read(text)
    assert {"relation": "fears"} in offered(question.value) and {"keep": "weight"} in offered(question.value)
    assert edges(read(text, relation="Fears")) == spelt(["23"])
    assert edges(read(text, relation="likes", keep="weight")) == spelt(["12"])
    assert read(text, relation="all", unweighted=True).edges == 3


@pytest.mark.parametrize(
    ("text", "names", "others"),
    [
        ('graph [ node [ id 7 label "A&amp;B&copy=1" ] ]', ["A&B&copy=1"], ["7"]),
        ("graph [ node [ id 7 label Nan ] ]", ["Nan"], ["7"]),
        ('graph [ node [ id 7 name "p" ] ]', ["7"], ["p"]),
        (
            graphml('<node id="n1"><data key="v">p</data></node>', '<key id="v" attr.name="name"/>'),
            ["n1"],
            ["p"],
        ),
        (
            graphml('<node id="n1"><data key="d"><y:NodeLabel>p<y:Model/></y:NodeLabel></data></node>'),
            ["n1"],
            ["p"],
        ),
        (gexf('<nodes><node id="7" label="p"/></nodes>'), ["p"], ["7"]),
        ('*Vertices 2\n2 Bo Li 0.1 0.2\n1 "A "B" C"\n*Edges', ['A "B" C', "Bo Li"], ["1", "2"]),
        ('*Vertices 2\n0 "a"\n1 "a"\n*Edges\n0 1', ["0", "1"], ["0", "1"]),
    ],
)
def test_names_and_the_others_that_a_table_of_modules_may_use(read, text, names, others):
    assert read(text).names == names
    assert read(text, modules="node,module\n" + each("{},m", zip(others))).names == others


def test_xml_declares_its_encoding(read):
    text = '<?xml version="1.0" encoding="windows-1251"?>' + graphml('<node id="Юля"/>')
    for encoding in ("cp1251", "utf-8", "utf-16", "utf-32-le"):
        assert read(text.encode(encoding)).names == ["Юля"]


def test_two_modes_stay_apart(read):
    for content in (
        "*Vertices 5 2\n*Matrix\n1 1 0\n0 1 1\n",
        BANNER + "2 3 4\n1 1\n1 2\n2 2\n2 3\n",
        saved(sparse.save_npz, sparse.csr_array([[1, 1, 0], [0, 1, 1]])),
    ):
        network = read(content, attribute="mode")
        assert (places(network), modules(network)) == ([(1, 3), (1, 4), (2, 4), (2, 5)], [1, 1, 2, 2, 2])


TWO_NETWORKS = "*Network likes\n*Vertices 2\n*Arcs\n1 2\n*Network fears\n*Vertices 2\n*Arcs\n2 1\n"
REFUSALS = [
    ("a.gml", "graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ] ]", "undefined target"),
    ("a.gml", "graph [\nnode [ id 1 ]\nnode [ id 1 ] ]", "duplicated"),
    ("a.gml", "graph [\nnode [ id 1 ]\nnode [ id 2", "EOF"),
    ("a.gml", "graph [ node [ id 1 ] ]\ngraph [ ]", "more than one graph"),
    ("a.gml", "\n<!DOCTYPE html>\n<html>", "as GML"),
    ("a.graphml", graphml("<hyperedge/>"), "hyperedges"),
    ("a.graphml", graphml("<node>"), "mismatched tag: line 3"),
    ("a.graphml", graphml('<node id="1"/></graph><graph>'), "a.graphml/1"),
    ("a.graphml", '<!DOCTYPE graphml [<!ENTITY a "b">]>' + graphml('<node id="&a;"/>'), "entities"),
    ("a.gexf", '<!DOCTYPE gexf SYSTEM "a.dtd">' + gexf('<nodes><node id="&a;"/></nodes>'), "no id"),
    ("a.gexf", gexf(f'<edges count="9">{XML_EDGES}</edges>'), "9 edges and holds 7"),
    ("a.json", '{"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": 0, "target": 1}]}', "2 nodes"),
    ("a.json", "[[1, 2], [2, 3]]", "node-link"),
    ("a.net", "*Vertices 2\n*Edges\n1 2\n0 1\n", "line 4: .*'0 1'"),
    ("a.net", "*Vertices 2\n*Edges\n1\n", "line 3"),
    ("a.net", "*Vertices 2\n*Matrix\n0 1\n1\n", "line 2: .* 3 entries"),
    ("a.net", "*Vertices 99999999999\n*Edges\n", "number of nodes"),
    ("a.net", "*Edges\n1 2\n", "line 1: no .Vertices"),
    ("a.clu", "*Vertices 2\n1\n2\n", "as the modules"),
    ("a.paj", TWO_NETWORKS, "likes, fears"),
    ("a.mtx", BANNER + "3 3 3\n1 2\n2 3\n", "3 entries and holds 2"),
    ("a.mtx", BANNER + "3 3 2\n1 2\n\n0 3\n", "index"),
    ("a.mtx", BANNER.replace("pattern", "real") + "2 2 1\n1 2 0,5\n", "'0,5'"),
    ("a.gml/x", TEXTS["nan.gml"], "not an archive"),
    ("a.mat", saved(savemat, {"A": MATRIX, "B": UPPER}), "A, B"),
    ("a.mat/C", saved(savemat, {"A": MATRIX}), "a.mat/A"),
    ("a.mat", saved(savemat, {"x": np.ones((5, 7)), "y": 1}), r"\(5, 7\)"),
    ("a.mat", saved(savemat, {"A": MATRIX})[:-20], "cut short"),
    ("a.mat", saved(savemat, {"A": np.eye(4)}).replace(b"\x09\0\0\0\x80", b"\x77\0\0\0\x80"), "damaged"),
    ("a.npy", saved(np.save, np.full((5, 3), 0.5)), "decimals"),
    ("a.npy", saved(np.save, np.array([{}])), "pickle"),
    ("a.npz", saved(np.savez, data=[1], indices=[9], indptr=[0, 1, 1], shape=[2, 2]), "indices"),
    ("a.parquet", saved(pd.DataFrame(PAIRS).to_parquet)[:-9], "as Parquet"),
    ("a.graph", "4 3\n2 3 4\n1\n1\n1\n", "not read"),
    ("a.sif", "a pp b\n", "--format"),
    ("a.xml", '<?xml version="1.0"?><graph label="x"/>', "xml files"),
    ("a.gpickle", pickle.dumps([(1, 2)]), "gpickle files"),
]


@pytest.mark.parametrize(("name", "content", "cause"), REFUSALS, ids=[cause for *_, cause in REFUSALS])
def test_refusals_name_the_file_and_the_cause(read, name, content, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read(content, name)
    assert str(refusal.value).startswith(name.partition("/")[0])


@pytest.mark.parametrize("first", ["PAR1 PAR2", "BZh91 x", "graph theory", "[a] [b]", "<a> <b>", "3 3"])
def test_an_edge_list_may_start_like_another_format(read, first):
    assert "edge list" in read(f"{first}\n1 2\n2 3\n1 3\n", header=False, skip=[]).notes[0]


def test_the_path_picks_a_network(read):
    for name in ("a.paj/2", "a.paj/fears"):
        assert arcs(read(TWO_NETWORKS, name, directed=True)) == [("2", "1")]
    assert read(saved(savemat, {"A": MATRIX, "B": UPPER}), "a.mat/B", directed=True).directed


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
        saved(savemat, {"network": UPPER, "group": sparse.csc_array(np.eye(3)[[0, 0, 0, 1, 1, 1]])}),
    ),
    "version 7.3": ("team", version_7_3()),
    "benchmark": ("labels", saved(np.savez, **CSR, labels=TEAMS, metadata=np.array({}))),
    "edge index": ("y", saved(np.savez, edge_index=np.array(PAIRS).T - 1, y=TEAMS, x=np.ones((6, 9)))),
}


@pytest.mark.parametrize("layout", ARRAYS)
def test_arrays_beside_the_network_are_attributes(read, layout):
    attribute, content = ARRAYS[layout]
    network = read(content, "a.bin", attribute=attribute, undirected=True)
    assert (places(network), modules(network)) == (PAIRS, TEAMS)


def test_matlab_names_its_nodes(read):
    content = saved(savemat, {"A": MATRIX, "names": np.array(list("abcdef"), dtype=object)})
    assert read(content).names == list("abcdef")
    content = saved(savemat, {"A": MATRIX, "names": np.array(["a", "", *"cdef"], dtype=object)})
    assert read(content).names == list("123456")


def test_only_a_table_has_rows_to_skip(read):
    with pytest.raises(InputError, match="skip"):
        read(TEXTS["nan.gml"], skip=["1"])


@pytest.mark.parametrize(
    "save", [lambda file, A: savemat(file, {"A": A}, do_compression=True), np.savez_compressed]
)
def test_the_size_limit_holds_for_compressed_arrays(read, monkeypatch, save):
    content = saved(save, A=np.zeros((400, 400)))
    monkeypatch.setattr(limits, "FILE_BYTES", 2**20)
    with pytest.raises(InputError, match="1 MiB"):
        read(content, "a.bin")
