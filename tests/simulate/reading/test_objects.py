"""Graphs, matrices and modules that are given in Python."""

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from modcascade.model import Fractional, InputError
from modcascade.simulate import as_network, cascade, read_network
from modcascade.simulate._reading.convert import from_matrix, raw_graph
from scipy import sparse

TRIPLES = [(0, 1, 2.0), (1, 2, 3.0), (2, 0, 4.0), (2, 3, 5.0)]
GRAPH = nx.MultiDiGraph()
GRAPH.add_weighted_edges_from(TRIPLES)


def triples(raw):
    weights = raw.edge_attributes["weight"]
    return [(raw.names[a], raw.names[b], weight) for a, b, weight in zip(raw.a, raw.b, weights)]


@pytest.mark.parametrize(
    ("graph", "directed"),
    [
        (GRAPH, True),
        (igraph.Graph.from_networkx(GRAPH), True),
        (nx.to_scipy_sparse_array(GRAPH), True),
        (nx.to_numpy_array(GRAPH), True),
        (nx.to_numpy_array(GRAPH).tolist(), True),
        (GRAPH.edges(data=True), None),
        (TRIPLES, None),
        (np.array(TRIPLES), None),
    ],
    ids=lambda value: type(value).__name__,
)
def test_direction_and_weights_come_along(graph, directed):
    raw = raw_graph(graph)
    assert (triples(raw), raw.directed, raw.weighted_edges) == (TRIPLES, directed, 4)


def test_a_missing_attribute_is_none():
    rows = [(0, 1, {"weight": 2}), (1, 2)]
    assert (
        raw_graph(rows).edge_attributes == raw_graph(nx.Graph(rows)).edge_attributes == {"weight": [2, None]}
    )


@pytest.mark.parametrize("kind", [np.array, sparse.coo_array])
def test_a_matrix_is_undirected_if_its_values_are_symmetric(kind):
    symmetric, lopsided = from_matrix(kind([[1, 2], [2, 0]])), from_matrix(kind([[0, 2], [3, 0]]))
    assert (triples(symmetric), symmetric.directed) == ([(0, 0, 1), (0, 1, 2)], False)
    assert (triples(lopsided), lopsided.directed) == ([(0, 1, 2), (1, 0, 3)], True)


def test_nan_is_an_edge_only_where_a_sparse_matrix_stores_it():
    matrix = np.array([[np.nan, 1], [np.nan, 0]])
    raw = from_matrix(matrix)
    assert triples(raw) == [(0, 1, 1)] and raw.notes[0].startswith("2 entries")
    stored = sparse.csr_array([[np.nan, 0, 1], [np.nan, 0, 0], [0, 0, 0]])
    network = as_network(stored, [0] * 3)
    assert network.degree.tolist() == [2, 1, 1] and network.notes[1].startswith("1 stored entries are NaN")
    assert not from_matrix(stored + stored.T).directed
    with pytest.raises(InputError, match="the edge from 1 to 0 has no weight"):
        as_network(stored, weight="weight")


def test_short_floats_tie_in_every_container():
    weights = np.array([0.1, 0.2, 0.7], dtype=np.float32)
    rows = [(v, 3, weight) for v, weight in enumerate(weights)]
    matrix = sparse.csr_array((weights, ([0, 1, 2], [3, 3, 3])), shape=(4, 4))
    graph = nx.DiGraph([(a, b, {"weight": weight}) for a, b, weight in rows])
    frame = pd.DataFrame({"source": range(3), "target": 3, "weight": pd.array(weights, "Float32")})
    dense = matrix.toarray()
    for given in (rows, matrix, dense, dense.astype(np.float16), pd.DataFrame(dense), graph, frame):
        network = as_network(given, [0] * 4, directed=True, weight="weight")
        assert network.weights.tolist() == [0.1, 0.2, 0.7]
        assert cascade(network, Fractional(theta=0.3), seeds=[0, 1]).active.sum() == 2


def test_a_multigraphs_keys_are_not_weights():
    assert (
        triples(raw_graph(GRAPH.edges))
        == triples(raw_graph(GRAPH.edges(keys=True, data="weight")))
        == TRIPLES
    )
    with pytest.raises(InputError, match="no attribute 'weight'"):
        as_network(GRAPH.edges([0, 1], keys=True), weight="weight")


def test_masked_cells_are_not_read():
    assert triples(raw_graph(np.ma.masked_equal(nx.to_numpy_array(GRAPH), 5))) == TRIPLES[:3]
    with pytest.raises(InputError, match="from 2.0 to 3.0 has no weight"):
        as_network(np.ma.masked_equal(TRIPLES, 5), weight="weight")
    with pytest.raises(InputError, match="row 1 of the array has a masked node"):
        as_network(np.ma.masked_equal([(0, 1), (1, -1), (1, 2)], -1))


def test_a_small_square_array_is_edges_unless_it_cannot_be():
    triangle = 1 - np.eye(3, dtype=int)
    raw = raw_graph(triangle)
    assert raw.names == [0, 1] and "read as 3 edges" in raw.notes[0]
    assert raw_graph(np.array([[1, 2], [3, 4]])).notes == []
    assert len(raw_graph(triangle > 0).names) == len(raw_graph(triangle / 2).names) == 3
    assert as_network(triangle, ["a", "a", "b"]).edges == 3


@pytest.mark.parametrize(
    ("graph", "cause"),
    [
        ([(1, None)], "None stands where a node should be"),
        ([(1, pd.NA)], "<NA> stands where"),
        (np.array([[1, np.nan]]), "nan stands where"),
        (nx.Graph([(1, np.nan)]), "nan stands where"),
        ({"ab": ["cd"]}, "a graph should be"),
        (["ab", "cd"], "a graph should be"),
        (np.ones((2, 5)), r"shape \(2, 5\)"),
    ],
)
def test_refusals(graph, cause):
    with pytest.raises(InputError, match=cause):
        as_network(graph)


def test_modules_from_pandas_join_by_name():
    frame = pd.DataFrame({"team": ["y", "x", "x"], "who": [2, 1, 0]})
    for modules, attribute in [
        (frame, None),
        (frame.set_index("who"), None),
        (frame.set_index("who")["team"], None),
        (frame.assign(age=7), "team"),
    ]:
        network = as_network(nx.path_graph(3), modules, attribute=attribute)
        assert [network.module_names[module] for module in network.module] == ["x", "x", "y"]
    with pytest.raises(InputError, match="node 0 has two modules"):
        as_network(nx.path_graph(2), pd.Series(["x", "y", "x"], index=[0, 0, 1]))
    with pytest.raises(InputError, match="with `attribute`"):
        as_network(nx.path_graph(3), frame.assign(age=7))


def test_a_graph_with_a_file_of_modules(tmp_path):
    (file := tmp_path / "teams.csv").write_text("id,team\n2,y\n1,x\n0,x\n")
    for modules in (file, str(file), "xxy"):
        network = as_network(nx.path_graph(3), modules)
        assert (network.names, network.module.tolist(), network.module_names) == (
            [0, 1, 2],
            [0, 0, 1],
            ["x", "y"],
        )
    with pytest.raises(InputError, match="node '3' has no module in teams.csv"):
        as_network(nx.path_graph(4), file)
    with pytest.raises(InputError, match="other.csv"):
        as_network(nx.path_graph(len("other.csv")), "other.csv")
    with pytest.raises(InputError, match="modules = a dict should be"):
        read_network(file, {0: "x"})
