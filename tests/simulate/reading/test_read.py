"""One network in each form that people save, what the command says, and the public networks."""

import gzip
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
from modcascade.simulate import as_network, cascade, read_network
from readings import offered
from scipy.io import mmwrite
from support import DATA, command, public_data

EDGES = [("Zoë", "Ann"), ("Ann", "Bo"), ("Bo", "Zoë"), ("Bo", "Cy"), ("Cy", "Di"), ("Di", "Ann")]
MODULES = {"Ann": "red", "Bo": "red", "Zoë": "red", "Cy": "blue", "Di": "blue", "Lone": "blue"}


def table(rows, form="{} {}", end="\n", before=""):
    return before + "".join(form.format(*row) + end for row in rows)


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
    for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")
}


@pytest.mark.parametrize("form", FORMS)
def test_saved_in_any_form(read, form):
    saved = FORMS[form](EDGES, ("Source", "Target")), FORMS[form](MODULES.items(), ("Id", "Module"))
    network = read(saved[0], modules=saved[1])
    assert contents(network) == ({frozenset(edge) for edge in EDGES}, MODULES)
    assert network.names == sorted(MODULES)


def test_names_stay_as_written(read):
    network = read('"a, b",東京\n東京,"say ""hi"""\nNA,"#1"\n"東京",a very long name\n')
    assert set(network.names) == {"a, b", "東京", 'say "hi"', "NA", "#1", "a very long name"}
    assert "'BO' and 'Bo'" in read("ann,Bo\nBO,ann\n").notes[1]
    assert read("7 1\n007 1\n0x7 1\n").names == ["1", "007", "7", "0x7"]


@pytest.mark.parametrize("prefix", ["", "name-"])
def test_many_rows(read, prefix):
    pairs = np.random.default_rng(0).integers(90_000, size=(400_000, 2))
    network = read(table(pairs.tolist(), f"{prefix}{{}} {prefix}{{}}"))
    numbers = np.array([int(name.removeprefix(prefix)) for name in network.names])
    found = np.sort(numbers[np.column_stack(network.pairs())], axis=1)
    expected = np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1), axis=0)
    assert np.array_equal(found[np.lexsort(found.T[::-1])], expected)


def test_text_that_is_not_unicode_asks_for_its_encoding(read):
    content = "source,target\nŁódź,Kraków\n".encode("cp1250")
    with pytest.raises(InputError, match="line 2: .*--encoding"):
        read(content)
    modules = "id,module\nŁódź,a\nKraków,b\n".encode("utf-16")
    assert read(content, modules=modules, encoding="cp1250").names == ["Kraków", "Łódź"]
    with pytest.raises(InputError, match="'klingon'"):
        read(content, encoding="klingon")


def test_the_command_takes_the_flags_that_it_offers(write, capsys):
    text = '*Vertices 4\n*Arcs :1 "likes"\n1 2 1\n3 4 1\n2 3 0\n*Arcs :2 "dislikes"\n1 4 1\n'
    arguments = ["network", write("a.net", text), "--theta", 0.4, "--seed-module", 0]
    message = command(capsys, *arguments, status=2)
    assert all(f" {flag} " in message for flag in ("--relation likes", "--undirected", "--keep weight"))
    arguments += ["--relation", "likes", "--undirected"]
    assert command(capsys, *arguments, "--keep", "weight")["edges"] == 2
    assert command(capsys, *arguments, "--unweighted")["edges"] == 3
    arguments[1:] = [write("a.txt", "1:2\n2:3\n3:NA\n"), *arguments[2:6], "--separator", ":", "--skip"]
    assert (command(capsys, *arguments)["edges"], command(capsys, *arguments, "NA")["edges"]) == (3, 2)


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
    graph = nx.ring_of_cliques(4, 8)
    graph.add_nodes_from([32, 33])
    assert as_network(graph).module.tolist() == [v // 8 for v in range(34)]
    planted = nx.planted_partition_graph(10, 100, 0.1, 0.01, seed=0)
    first, again = (as_network(planted, rng=5).members for _ in range(2))
    reference = nx.community.modularity(planted, nx.community.louvain_communities(planted, seed=0))
    assert nx.community.modularity(planted, [set(nodes.tolist()) for nodes in first]) > reference - 0.01
    assert all(map(np.array_equal, first, again))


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
def test_any_file_gives_a_network_or_our_error(read, text, nodes, name):
    with suppress(InputError):
        network = read(text, name, nodes)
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
    network = simulate.read_network(DATA / "polblogs.gml", attribute="value", undirected=True)
    assert (network.nodes, network.edges, network.links[0, 1]) == (1490, 16714, 1575)
    assert counts(network, "0", 0.4) == (758, 785)


@public_data
@pytest.mark.parametrize(("columns", "active"), [(None, 776), (("target", "source"), 778)])
def test_political_blogs_with_direction(columns, active):
    """Adamic and Glance (2005). The counts are from a literal loop."""
    network = read_network(DATA / "polblogs.gml", attribute="value", directed=True, columns=columns)
    assert network.edges == 19_021
    assert cascade(network, Fractional(theta=0.4), Uniform(rho0=1)).active.sum() == active


@public_data
@pytest.mark.parametrize(
    ("file", "steps", "counts"),
    [
        ("village1_adjmat.csv", [], (182, 868)),  # Banerjee, Chandrasekhar, Duflo and Jackson
        (
            "detailed_list_of_contacts_Hospital.dat_.gz",
            [{"columns": ["2", "3"]}],
            (75, 1139),
        ),  # SocioPatterns
        ("out.moreno_crime_crime", [], (1380, 1476)),  # KONECT
        ("karate.adjlist", [], (34, 78)),  # Zachary
        ("zachary.gexf", [], (34, 78)),
        ("cora.cites", [], (2708, 5278)),  # LINQS
        ("citeseer.edges", [{"columns": ["2", "4"]}], (3327, 4552)),
        ("football_edges.csv", [], (115, 613)),  # Girvan and Newman
        ("dolphins.net", [], (62, 159)),  # Lusseau and others
        ("polBooks.paj", [], (105, 441)),  # Krebs
        ("StudentGov.net", [{"undirected": True}], (11, 32)),  # Hlebec
        ("yeast.gexf.zip", [], (2361, 6646)),  # Bu and others
        ("krackhardt_advice.csv", [{"keep": "advice_tie"}], (21, 145)),  # Krackhardt
        ("example_edge_spells.csv", [{"columns": ["send_col", "receive_col"]}], (14, 25)),  # Smith
        ("multiplex6.edges", [{"columns": ["1", "3"]}], (180, 839)),  # De Domenico
        (
            "soc-sign-bitcoinalpha.csv",
            [{"columns": ["1", "2"]}, {"keep": "3"}],
            (3783, 12972),
        ),  # Kumar and others
        ("SAMPSON.NET", [{"relation": "SAMPLK3"}, {"undirected": True}], (18, 41)),  # Sampson
    ],
)
def test_public_files_are_read_or_asked_about(file, steps, counts):
    path, options = DATA / "as-distributed" / file, {}
    for step in steps:
        with pytest.raises(InputError) as question:
            read_network(path, **options)
        assert step in offered(question.value)
        options |= step
    network = read_network(path, **options)
    assert (network.nodes, network.edges) == counts


@public_data
@pytest.mark.parametrize(
    ("file", "nodes", "options", "count"),
    [
        ("football_edges.csv", "football_nodes.csv", {}, 12),
        ("StudentGov.net", "StudentGov.clu", {"undirected": True}, 3),
        ("polBooks.paj", None, {"attribute": "position"}, 3),
        ("krackhardt_advice.csv", "krackhardt_attributes.csv", {"keep": 3, "attribute": "dept"}, 5),
    ],
)
def test_public_modules(file, nodes, options, count):
    folder = DATA / "as-distributed"
    assert read_network(folder / file, nodes and folder / nodes, **options).modules == count
