"""Graphs, matrices and modules that are given in Python."""

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from modcascade.model import Fractional, InputError
from modcascade.simulate import as_network, cascade, read_network
from readings import arcs
from scipy import sparse

TRIPLES = [(0, 1, 2.0), (1, 2, 3.0), (2, 0, 4.0), (2, 3, 5.0)]
GRAPH = nx.MultiDiGraph()
GRAPH.add_weighted_edges_from(TRIPLES)


def triples(graph, **options):
    return arcs(as_network(graph, directed=True, weight="weight", detect=False, **options))


@pytest.mark.parametrize(
    ("graph", "is_declared"),
    [
        (GRAPH, True),
        (igraph.Graph.from_networkx(GRAPH), True),
        (nx.to_scipy_sparse_array(GRAPH), True),
        (nx.to_numpy_array(GRAPH), True),
        (nx.to_numpy_array(GRAPH).tolist(), True),
        (GRAPH.edges(data=True), False),
        (TRIPLES, False),
        (np.array(TRIPLES), False),
    ],
    ids=lambda value: type(value).__name__,
)
def test_direction_and_weights_come_along(graph, is_declared):
    assert triples(graph) == TRIPLES
    if is_declared:
        with pytest.raises(InputError, match="undirected=True"):
            as_network(graph)
    assert as_network(graph, undirected=is_declared).edges == 4


ROWS = [("a", "b"), ("b", "a"), ("a", "b"), ("b", "c"), ("c", "c")]


def weighted(*weights):
    return [(*row, weight) for row, weight in zip(ROWS, weights)]


@pytest.mark.parametrize(
    ("graph", "options", "matrix", "dropped"),
    [
        (ROWS, {}, [[0, 1, 0], [1, 0, 1], [0, 1, 0]], {"repeated edges": 2}),
        (ROWS, {"directed": True}, [[0, 1, 0], [1, 0, 1], [0, 0, 0]], {"repeated edges": 1}),
        (
            weighted(1, 2, 4, 8, 16),
            {"weight": "WEIGHT"},
            [[0, 7, 0], [7, 0, 8], [0, 8, 0]],
            {"repeated edges": 2},
        ),
        (
            weighted("0.1", 0, 0.2, np.float64(1), 1),
            {"directed": True, "weight": 3},
            [[0, 0.3, 0], [0, 0, 1], [0, 0, 0]],
            {"repeated edges": 1, "edges of weight 0": 1},
        ),
    ],
)
def test_loops_go_and_repeated_edges_add_their_weights(graph, options, matrix, dropped):
    network = as_network(graph, [0, 0, 1], **options)
    assert network.to_scipy().toarray().tolist() == matrix
    assert {what: count for what, count in network.dropped.items() if count} == {"loops": 1, **dropped}


@pytest.mark.parametrize(
    ("weight", "fault"),
    [(-1.5, "-1.5"), (None, "no weight"), (np.nan, "no weight"), ("heavy", "'heavy'"), (10**400, "finite")],
    ids=range(5),
)
def test_a_bad_weight_names_its_edge(weight, fault):
    with pytest.raises(InputError, match=f"'b' to 'c' .*{fault}"):
        as_network(weighted(1, 1, 1, weight, 1), weight="weight")


def test_weights_beyond_exact_sums():
    assert "12 digits" in as_network(weighted(*[2**62] * 5), [0] * 3, weight="weight").notes[-1]
    with pytest.raises(InputError, match="float"):
        as_network(weighted(*[1e308] * 5), weight="weight")


@pytest.mark.parametrize("kind", [np.array, sparse.coo_array])
def test_a_matrix_is_undirected_if_its_values_are_symmetric(kind):
    as_matrix = {"format": "adjacency-matrix"}
    assert not as_network(kind([[1, 2], [2, 0]]), directed=True, **as_matrix).directed
    assert triples(kind([[0, 2], [3, 0]]), **as_matrix) == [(0, 1, 2), (1, 0, 3)]


def test_a_signed_matrix_asks():
    matrix = sparse.csr_array([[0, 1, -1], [1, 0, 0], [-1, 0, 0]])
    with pytest.raises(InputError, match="keep='weight'"):
        as_network(matrix)
    assert (as_network(matrix, keep="weight").edges, as_network(matrix, unweighted=True).edges) == (1, 2)


def test_nan_is_an_edge_only_where_a_sparse_matrix_stores_it():
    assert triples(np.array([[np.nan, 1], [np.nan, 0]]), format="adjacency-matrix") == [(0, 1, 1)]
    stored = sparse.csr_array([[np.nan, 0, 1], [np.nan, 0, 0], [0, 0, 0]])
    assert as_network(stored + stored.T).degree.tolist() == [2, 1, 1]
    with pytest.raises(InputError, match="1 to 0 has no weight"):
        triples(stored)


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
    assert triples(GRAPH.edges) == triples(GRAPH.edges(keys=True, data="weight")) == TRIPLES
    with pytest.raises(InputError, match="'weight'"):
        triples(GRAPH.edges([0, 1], keys=True))


def test_masked_cells_are_not_read():
    assert triples(np.ma.masked_equal(nx.to_numpy_array(GRAPH), 5)) == TRIPLES[:3]
    with pytest.raises(InputError, match="no weight"):
        triples(np.ma.masked_equal(TRIPLES, 5))
    with pytest.raises(InputError, match="missing"):
        as_network(np.ma.masked_equal([(0, 1), (1, -1), (1, 2)], -1))


def test_a_small_square_array_is_asked_about_if_it_could_be_edges():
    assert as_network(1 - np.eye(3, dtype=int)).edges == 3
    assert as_network(np.array([[1, 2], [3, 4]])).nodes == as_network([(0, 1), (2, 3)]).nodes == 4
    square = np.array([[0, 1, 2], [1, 0, 3], [2, 3, 0]])
    with pytest.raises(InputError, match="format='adjacency-matrix'"):
        as_network(square)
    assert as_network(square, format="adjacency-matrix").nodes == 3
    assert as_network(square, format="edge-list", unweighted=True).nodes == 4


def test_modules_that_look_misread():
    path = [(v, v + 1) for v in range(19)]
    assert "of their own" in as_network(path, range(20)).notes[-1]
    assert len(as_network(path, [v // 2 for v in range(20)]).notes) == 1
    with pytest.raises(InputError, match="node 19"):
        as_network(path, pd.Series([0] * 19 + [None], dtype="Int64"))


@pytest.mark.parametrize(
    ("graph", "cause"),
    [
        ([(1, None)], "missing"),
        ([(1, pd.NA)], "missing"),
        (np.array([[1, np.nan]]), "missing"),
        (nx.Graph([(1, np.nan)]), "missing"),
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
    for modules in (file, str(file)):
        network = as_network(nx.path_graph(3), modules)
        assert (network.names, network.module.tolist(), network.module_names) == (
            [0, 1, 2],
            [0, 0, 1],
            ["x", "y"],
        )
    with pytest.raises(InputError, match="teams.csv: node '3'"):
        as_network(nx.path_graph(4), file)
    with pytest.raises(InputError, match="other.csv"):
        as_network(nx.path_graph(len("other.csv")), "other.csv")
    with pytest.raises(InputError, match="modules = a dict should be"):
        read_network(file, {0: "x"})
