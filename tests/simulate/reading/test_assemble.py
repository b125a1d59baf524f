"""What becomes of the direction and the weights that a reader found, and what the user is told."""

import numpy as np
import pandas as pd
import pytest
from modcascade import simulate
from modcascade.model import Fractional, InputError, InputWarning, Uniform
from modcascade.model.internal import given
from modcascade.simulate._reading.assemble import assemble
from modcascade.simulate._reading.raw import RawGraph, Request
from support import DATA, public_data


def assembled(weights=(1, 2, 4, 8, 16), declared=None, name="weight", **request):
    """The edges are ab, ba, ab, bc and cc, from line 2 on."""
    ends = np.array([0, 1, 0, 1, 2]), np.array([1, 0, 1, 2, 2])
    raw = RawGraph(list("abc"), *ends, edge_attributes={name: weights}, directed=declared, weighted_edges=5)
    raw.reading, raw.line_of_edge = "e.csv as an edge list", lambda edge: edge + 2
    return assemble(raw, [0, 0, 1], None, Request(**request), 0)


@pytest.mark.parametrize(
    ("options", "matrix", "line"),
    [
        (
            {"declared": True},
            [[0, 1, 0], [1, 0, 1], [0, 1, 0]],
            "2 edges, undirected and unweighted; dropped 1 loops, 2 repeated or reversed edges, "
            "5 directions, 5 weights or further columns",
        ),
        (
            {"directed": True},
            [[0, 1, 0], [1, 0, 1], [0, 0, 0]],
            "3 edges, directed and unweighted; dropped 1 loops, 1 repeated edges, "
            "5 weights or further columns",
        ),
        (
            {"weight": "WEIGHT"},
            [[0, 7, 0], [7, 0, 8], [0, 8, 0]],
            "2 edges, undirected and weighted by 'weight'; dropped 1 loops, 2 repeated or reversed edges "
            "(their weights were added)",
        ),
        (
            {"directed": True, "weight": 3, "weights": ["0.1", 0, 0.2, np.float64(1), 1]},
            [[0, 0.3, 0], [0, 0, 1], [0, 0, 0]],
            "2 edges, directed and weighted by 'weight'; dropped 1 loops, 1 repeated edges "
            "(their weights were added), 1 edges of weight 0",
        ),
        (
            {"directed": True, "weight": "value", "declared": np.array([False, True, True, False, True])},
            [[0, 5, 0], [3, 0, 8], [0, 8, 0]],
            "4 edges, directed and weighted by 'weight'; dropped 1 loops, 2 repeated edges "
            "(their weights were added)",
        ),
    ],
)
def test_the_network_and_its_line(options, matrix, line):
    network = assembled(**options)
    assert network.to_scipy().toarray().tolist() == matrix
    assert network.notes[0] == f"read e.csv as an edge list: 3 nodes and {line}"


def test_an_undirected_source_stays_so():
    with given({"directed": "--directed"}), pytest.warns(InputWarning, match="--directed has no effect"):
        assert not assembled(declared=False, directed=True).directed


@pytest.mark.parametrize(
    ("weight", "fault"),
    [
        (-1.5, "the negative weight -1.5"),
        (None, "no weight"),
        ("", "no weight"),
        (np.nan, "no weight"),
        ("heavy", "the weight 'heavy', which is not a number"),
        ("inf", "an infinite weight"),
        (10**400, "an infinite weight"),
    ],
    ids=range(7),
)
def test_a_bad_weight_names_its_line_and_nodes(weight, fault):
    with pytest.raises(InputError, match=f"^line 5: the edge from 'b' to 'c' has {fault};"):
        assembled([1, 1, 1, weight, 1], weight="weight")


def test_an_unknown_weight_lists_those_there_are():
    with pytest.raises(InputError, match="no attribute 'value' .* choose from 'calls'"):
        assembled(name="calls", weight="value")


def test_weights_beyond_exact_sums():
    assert "not exactly" in assembled(np.full(5, 2**62), weight="weight").notes[-1]
    with pytest.raises(InputError, match="more than a float can hold"):
        assembled(np.full(5, 1e308), weight="weight")


def test_modules_that_look_misread():
    path = [(v, v + 1) for v in range(19)]
    assert "most have one of their own" in simulate.as_network(path, range(20)).notes[-1]
    assert len(simulate.as_network(path, [v // 2 for v in range(20)]).notes) == 1
    with pytest.raises(InputError, match="node 19 has no module"):
        simulate.as_network(path, pd.Series([0] * 19 + [None], dtype="Int64"))


@public_data
@pytest.mark.parametrize(("columns", "active"), [(None, 776), (("target", "source"), 778)])
def test_political_blogs_with_direction(columns, active):
    """Adamic and Glance (2005). The counts are from a literal loop."""
    network = simulate.read_network(DATA / "polblogs.gml", attribute="value", directed=True, columns=columns)
    assert network.edges == 19_021
    assert simulate.cascade(network, Fractional(theta=0.4), Uniform(rho0=1)).active.sum() == active
