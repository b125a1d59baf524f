"""Data frames as matrices, and as edges whose nodes may be in the index."""

import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from modcascade.model import InputError
from modcascade.simulate import as_network

ROWS = [("a", "b", 5), ("a", "c", 1), ("b", "c", 2), ("c", "d", 7), ("d", "b", 3), ("e", "a", 2)]
CALLS = pd.DataFrame(ROWS, columns=["caller", "callee", "minutes"])
NUMBERED = CALLS.assign(caller=CALLS.caller.map(ord), callee=CALLS.callee.map(ord))
KARATE = nx.karate_club_graph()
DAVIS = nx.davis_southern_women_graph()
ATTENDANCE = nx.to_pandas_adjacency(DAVIS).loc[DAVIS.graph["top"], DAVIS.graph["bottom"]]


def arcs(graph, weight=None, **options):
    network = as_network(graph, directed=True, weight=weight, **options)
    return sorted(network.to_networkx().edges(data="weight" if network.weighted else False))


def rows_of(frame):
    return list(frame.itertuples(index=False, name=None))


def through_csv(frame, index=True, **options):
    return pd.read_csv(io.StringIO(frame.to_csv(index=index)), **options)


@pytest.mark.parametrize("name", [int, "v{}".format])
@pytest.mark.parametrize("options", [{"index_col": 0}, {}, {"index": False}], ids=str)
def test_a_matrix_that_was_saved_and_read(name, options):
    graph = nx.relabel_nodes(KARATE, name)
    network = as_network(through_csv(nx.to_pandas_adjacency(graph), **options), weight="weight")
    assert network.names == list(graph)
    assert (network.to_scipy() != nx.to_scipy_sparse_array(graph)).nnz == 0


@pytest.mark.parametrize("calls", [CALLS, NUMBERED, CALLS[:3]])
def test_a_cross_table_is_aligned_over_all_its_labels(calls):
    pivoted = calls.pivot(index="caller", columns="callee", values="minutes")
    told = {"format": "adjacency-matrix"}  # or they may be two kinds of node
    assert arcs(pivoted, "weight", **told) == rows_of(calls)
    assert arcs(pivoted.reset_index(), "weight", **told) == rows_of(calls)
    crossed = pd.crosstab(calls.caller, calls.callee)
    assert arcs(crossed, **told) == [row[:2] for row in rows_of(calls)]


@pytest.mark.parametrize(
    "frame",
    [
        ATTENDANCE,
        ATTENDANCE.iloc[:, :3],
        through_csv(ATTENDANCE),
        pd.crosstab(NUMBERED.caller, CALLS.minutes),
    ],
)
def test_two_kinds_of_label_are_never_edges(frame):
    with pytest.raises(InputError, match="incidence-matrix"):
        as_network(frame)


def test_two_kinds_of_label():
    for network in (
        as_network(ATTENDANCE, format="incidence-matrix"),
        as_network(ATTENDANCE.stack().loc[lambda cell: cell > 0]),
    ):
        assert set(map(frozenset, network.to_networkx().edges)) == set(map(frozenset, DAVIS.edges))


@pytest.mark.parametrize("calls", [CALLS, NUMBERED])
@pytest.mark.parametrize(
    "indexed",
    [
        lambda calls: calls.groupby(["caller", "callee"]).agg(
            n=("minutes", "size"), minutes=("minutes", "sum")
        ),
        lambda calls: calls.groupby(["caller", "callee"]).minutes.sum(),
        lambda calls: calls.set_index(["caller", "callee"]),
        lambda calls: calls.set_index("caller"),
        lambda calls: calls.set_index("caller", drop=False),
        lambda calls: calls.set_index("minutes"),
        lambda calls: calls.set_axis(["from", "to", "minutes"], axis=1).set_index("to"),
        lambda calls: calls.to_records(index=False),
    ],
)
def test_nodes_in_the_index(calls, indexed):
    columns = ("caller", "callee") if calls is NUMBERED and "to" not in str(indexed(calls)) else None
    assert arcs(indexed(calls), "minutes", columns=columns) == rows_of(calls)


def test_nodes_in_the_index_without_weights():
    pairs = [row[:2] for row in ROWS]
    assert arcs(CALLS.set_index("caller")) == arcs(CALLS.set_index("caller").callee) == pairs
    assert arcs(CALLS.groupby(["caller", "callee"]).agg({"minutes": ["min"]})) == pairs
    assert arcs(CALLS.set_index("caller"), columns=(2, 1)) == sorted(pair[::-1] for pair in pairs)


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(range(97, 103), name="id"),
        pd.Index(list("uvwxyz"), name="call"),
        pd.Index([9, 4, 1, 2, 0, 7]),
        pd.date_range("2020", periods=6, name="when"),
        pd.MultiIndex.from_product([["may", "june"], range(3)]),
    ],
)
def test_an_index_without_nodes_is_passed_over(index):
    assert arcs(NUMBERED.set_axis(index), 3, columns=(1, 2)) == rows_of(NUMBERED)


def test_an_index_and_columns_that_both_fit():
    frame = NUMBERED.groupby(["caller", "callee"]).minutes.agg(["min", "max"])
    with pytest.raises(InputError, match=r"columns=\['caller', 'callee'\]"):
        as_network(frame)
    assert arcs(frame, "max", columns=["caller", "callee"]) == rows_of(NUMBERED)


def test_gephis_column_type():
    frame = pd.DataFrame({"Source": ["a", "b"], "Target": ["b", "c"], "Type": ["Directed", "Undirected"]})
    assert arcs(frame) == [("a", "b"), ("b", "c"), ("c", "b")]


@pytest.mark.parametrize(
    ("frame", "options", "cause"),
    [
        (NUMBERED, {"weight": "caller", "columns": (1, 2)}, "a column each"),
        (NUMBERED, {"weight": True}, "weight = True should be text"),
        (NUMBERED, {"columns": (np.True_, 2)}, "columns = .* should be"),
        (CALLS.replace(7, -7)[2:], {"weight": 3}, "row 3: .*'c' to 'd'"),
        (pd.crosstab(CALLS.caller, CALLS.callee, margins=True), {"format": "matrix"}, "'All' .* totals"),
    ],
)
def test_refusals(frame, options, cause):
    with pytest.raises(InputError, match=cause):
        as_network(frame, **options)


def test_labels_and_places_name_the_columns():
    frame = NUMBERED[["minutes", "callee", "caller"]].set_axis([0, 1, 2], axis=1).astype("Int64")
    assert arcs(frame, 0, columns=(2, 1)) == rows_of(NUMBERED)
    assert arcs(frame.set_axis(["Calls", "to", "from"], axis=1), "calls") == rows_of(NUMBERED)
    with pytest.raises(InputError, match="row 2: "):
        as_network(frame.mask(frame[0] == 2), columns=(2, 1))


def test_float_weights_leave_whole_nodes_whole():
    network = as_network(pd.DataFrame({"u": [0, 1], "v": [1, 2], "w": [0.5, 1.5]}))
    assert network.find_nodes([0.0, "1", 2]).tolist() == [0, 1, 2]
    with pytest.raises(InputError, match="'0.0' is not a node"):
        network.find_nodes(["0.0"])
