import gzip
import json
import unicodedata
from contextlib import suppress

import igraph
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from modcascade import simulate
from modcascade.model import Fractional, InputError, Uniform
from modcascade.model.internal import limits
from modcascade.simulate._reading import decide
from modcascade.simulate._reading.convert import raw_graph
from scipy.io import mmwrite
from support import DATA, public_data

pytestmark = pytest.mark.filterwarnings("ignore:.*read as Windows-1252")
EDGES = [("Zoë", "Ann"), ("Ann", "Bo"), ("Bo", "Zoë"), ("Bo", "Cy"), ("Cy", "Di"), ("Di", "Ann")]
MODULES = {"Ann": "red", "Bo": "red", "Zoë": "red", "Cy": "blue", "Di": "blue", "Lone": "blue"}


def table(rows, form="{} {}", end="\n", before=""):
    return before + "".join(form.format(*row) + end for row in rows)


def read(folder, edges, modules=None, name="edges.txt", **options):
    for file, content in ((name, edges), ("modules.txt", modules or "")):
        (folder / file).write_bytes(content if isinstance(content, bytes) else content.encode())
    return simulate.read_network(folder / name, modules and folder / "modules.txt", **options)


def contents(network):
    graph = network.to_networkx()
    return {frozenset(edge) for edge in graph.edges}, dict(graph.nodes(data="module"))


FORMS = {
    "tabs": lambda rows, _: table(rows, "{}\t{}"),
    "aligned": lambda rows, _: table(rows, "  {:8} {:8}"),
    "commas and spaces": lambda rows, _: table(rows, "{}, {}"),
    "semicolons": lambda rows, _: table(rows, "{};{};1,5"),
    "decimal comma": lambda rows, _: table(rows, "{} {} 1,5"),
    "quotes": lambda rows, _: table(rows, '"{}","{}"'),
    "quotes and spaces": lambda rows, _: table(rows, '"{}" "{}"'),
    "header": lambda rows, names: table([names, *rows], "{},{}"),
    "upper-case header": lambda rows, names: table([[name.upper() for name in names], *rows], "{},{}"),
    "other column order": lambda rows, names: table(
        [(*names, "Type"), *((*row, "x") for row in rows)], "{2},{1},{0}"
    ),
    "unknown header": lambda rows, _: table([("who", "whom"), *rows]),
    "title": lambda rows, _: table(rows, before="My little network\n\n"),
    "title and header": lambda rows, names: table([names, *rows], "{},{}", before="Friends, 2024\n,\n"),
    "comments": lambda rows, _: table(rows, end="\n# more\n\n", before="% sym\n"),
    "sep line": lambda rows, _: table(rows, "{};{}", before="sep=;\n"),
    "empty cells": lambda rows, _: table(rows, ",{},{},,", end="\n,,,,\n"),
    "two tabs": lambda rows, _: table(rows, "{}\t\t{}"),
    "accents apart": lambda rows, _: unicodedata.normalize("NFD", table(rows)),
    "NetworkX": lambda rows, _: table(rows, "{} {} {{'weight': 1, 'kind': 2}}"),
    "CR": lambda rows, _: table(rows, end="\r"),
    "CR CR LF": lambda rows, _: table(rows, end="\r\r\n"),
    "no last line end": lambda rows, _: table(rows).strip(),
    "gzip": lambda rows, _: gzip.compress(table(rows).encode()),
} | {
    name: lambda rows, _, name=name: table(rows, end="\r\n").encode(name)
    for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")
}


@pytest.mark.parametrize("form", FORMS)
def test_saved_in_any_form(tmp_path, form):
    network = read(
        tmp_path, FORMS[form](EDGES, ("Source", "Target")), FORMS[form](MODULES.items(), ("Id", "Module"))
    )
    assert contents(network) == ({frozenset(edge) for edge in EDGES}, MODULES)


def test_names_stay_as_written(tmp_path):
    network = read(tmp_path, '"a, b",東京\n東京,"say ""hi"""\nNA,"#1"\n"東京",a very long name\n')
    assert set(network.names) == {"a, b", "東京", 'say "hi"', "NA", "#1", "a very long name"}


def test_many_rows_and_long_names(tmp_path):
    pairs = np.random.default_rng(0).integers(60_000, size=(80_000, 2))
    network = read(
        tmp_path,
        table(pairs, "{} {}").replace("1", "name-1"),
        table((str(v).replace("1", "name-1"), 0) for v in range(60_000)),
    )
    assert (network.nodes, network.edges) == (
        60_000,
        len({frozenset(pair) for pair in pairs.tolist() if pair[0] != pair[1]}),
    )


@pytest.mark.parametrize(
    ("edges", "modules", "note"),
    [
        ("1 2\n2 1\n2 2\n1 3 0.5\n", None, "dropped 1 loops, 1 repeated or reversed edges, 1 weights"),
        ("7 1\n007 1\n", None, "'7' (edges.txt, line 1) and '007' (edges.txt, line 2) look alike"),
        ("ego alter\nann bo\nbo cy\n", None, "line 1: 'ego alter' could be a header"),
        ("ego alter\n1 2\n2 3\n", None, "line 1: skipped 'ego alter'"),
        ("1 2\n", None, "detected by NetworkX's Louvain method with seed 0"),
        ("1 2\n", "1 a\n2 a\n3 b\n", "such as '3' (modules.txt, line 3)"),
        ("1 2\né 2\n".encode("cp1252"), None, "line 2: not UTF-8"),
        ("1 2\n#tag 2\n", None, "line 2: lines that start with #"),
    ],
)
def test_nothing_is_assumed_silently(tmp_path, edges, modules, note):
    assert note in "\n".join(read(tmp_path, edges, modules).notes)


@pytest.mark.parametrize(
    ("edges", "modules", "message"),
    [
        ("1 2\n2 3\n", "1 a\n2 a\n", "edges.txt, line 2: node '3' has no module"),
        ("1 2\n2 007\n", "1 a\n2 a\n7 b\n", "line 2: node '007' has no module in modules.txt, which has '7'"),
        ("1 2\n", "1 a\n2 a\n1 b\n", "modules.txt, line 3: node '1' has the module 'b' here"),
        ("1 2\n\n3\n4 5\n", None, "line 3: expected the two nodes"),
        ('1,2\n"3,4\n5,6\n', None, "line 2: a quotation mark"),
        ("# nothing\n", None, "no nodes"),
        (b"PK\x03\x04", None, "spreadsheet"),
        (gzip.compress(b"1 2\n" * 99, mtime=0)[:20], None, "cannot be read"),
    ],
)
def test_refusals_name_the_line(tmp_path, edges, modules, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, edges, modules)


def test_options_overrule_assumptions(tmp_path):
    assert read(tmp_path, "from to\nto be\n", header=False).edges == 2
    assert read(tmp_path, "0 1\n1 2\n", header=True).edges == 1
    assert "Юля" in read(tmp_path, "Юля b\n".encode("cp1251"), encoding="cp1251").names
    assert read(tmp_path, "1 2\n", "Id,Group,Party\n1,a,x\n2,a,y\n", attribute="party").module_names == [
        "x",
        "y",
    ]


def test_the_size_limit_counts_unpacked_bytes(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 2**20)
    with pytest.raises(InputError, match="the limit is 1 MiB"):
        read(tmp_path, gzip.compress(b"1 2\n" * 2**20))


def test_graph_formats_and_libraries(tmp_path):
    graph = nx.karate_club_graph()
    clubs, matrix = [club for _, club in graph.nodes(data="club")], nx.to_scipy_sparse_array(graph)
    (
        nx.write_gml(graph, tmp_path / "k.gml"),
        nx.write_graphml(graph, tmp_path / "k.GraphML"),
        mmwrite(tmp_path / "k.mtx", matrix),
    )
    (tmp_path / "k.csv").write_text(table(enumerate(clubs, 1), "{},{}"))
    for network in (
        simulate.read_network(tmp_path / "k.gml", attribute="club"),
        simulate.read_network(tmp_path / "k.GraphML", attribute="club"),
        simulate.read_network(tmp_path / "k.mtx", tmp_path / "k.csv"),
        simulate.as_network(igraph.Graph.from_networkx(graph), attribute="club"),
        simulate.as_network(matrix, clubs),
        simulate.as_network(np.array(graph.edges), clubs),
        simulate.as_network(list(graph.edges), dict(enumerate(clubs))),
    ):
        assert (network.to_scipy() != (matrix != 0)).nnz == 0
        assert [network.module_names[i] for i in network.module] == clubs
    with pytest.raises(InputError, match="did you mean 'club'"):
        simulate.read_network(tmp_path / "k.gml", attribute="clubs")


def test_detected_communities():
    assert simulate.as_network(nx.ring_of_cliques(4, 8)).module.tolist() == [v // 8 for v in range(32)]


SCRAPS = [
    *'12a ,;\t\n\r"#é\0|.-²\xa0:[(0%',
    "\n",
    "\n",
    "source",
    "target",
    "sep=",
    "graph [",
    "node [ id 1 ]",
    "]",
    "<graphml>",
    "%%MatrixMarket matrix coordinate real general\n",
]
texts = st.one_of(st.binary(max_size=40), st.lists(st.sampled_from(SCRAPS), max_size=30).map("".join))


@settings(max_examples=1500)
@given(
    texts, st.none() | texts.filter(len), st.sampled_from(["e.txt", "e.txt", "e.gml", "e.graphml", "e.mtx"])
)
def test_any_file_gives_a_network_or_our_error(tmp_path, edges, modules, name):
    with suppress(InputError):
        network = read(tmp_path, edges, modules, name)
        assert network.degree.sum() == 2 * network.edges and len(set(network.names)) == network.nodes


def counts(network, module, theta):
    found = simulate.cascade(
        network, Fractional(theta=theta), Uniform(rho0=1, module=network.find_module(module))
    )
    return found.seeds.sum(), found.active.sum()


@public_data
def test_email_eu_core():
    """SNAP; Yin, Benson, Leskovec and Gleich (2017); Leskovec, Kleinberg and Faloutsos (2007)."""
    network = simulate.read_network(DATA / "email-Eu-core.txt", DATA / "email-Eu-core-department-labels.txt")
    assert (network.nodes, network.edges, network.modules) == (1005, 16064, 42)
    assert [counts(network, "4", theta) for theta in (0.4, 0.25)] == [(109, 128), (109, 988)]


@public_data
def test_political_blogs():
    """Adamic and Glance (2005)."""
    network = simulate.read_network(DATA / "polblogs.gml", attribute="value")
    assert (network.nodes, network.edges, network.links[0, 1]) == (1490, 16714, 1575)
    assert counts(network, "0", 0.4) == (758, 785)


def test_a_new_format_needs_only_its_parser_and_a_line_in_the_table(tmp_path, monkeypatch):
    pairs = decide.Format("pairs", lambda text: raw_graph(json.loads(text)), r"\[\[", (".json",))
    monkeypatch.setitem(decide.FORMATS, "pairs", pairs)
    network = read(tmp_path, gzip.compress(b"[[1, 2], [2, 3]]"), "1 a\n2 a\n3 b\n", name="e.json.gz")
    assert contents(network) == ({frozenset("12"), frozenset("23")}, {"1": "a", "2": "a", "3": "b"})
    with pytest.raises(InputError, match="e.json cannot be read as pairs"):
        read(tmp_path, "[[1, ", name="e.json")
