"""Nodes that are given in Python are those that were meant, or they are refused."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from modcascade import simulate
from modcascade.model import Fractional, InputError

GRAPH = nx.path_graph(20)
PATH, RULE = simulate.as_network(GRAPH, modules=[0] * 20), Fractional(theta=0.6)
STATES = {v: "I" if v in (3, 12) else "S" for v in GRAPH}
MARKS = pd.Series(STATES) == "I"


def seeded(seeds, network=PATH):
    return [network.names[v] for v in np.flatnonzero(simulate.cascade(network, RULE, seeds=seeds).seeds)]


def test_a_text_is_one_name():
    assert seeded("12") == [12]
    assert seeded("ab", simulate.as_network([("a", "b"), ("b", "ab")], modules=[0] * 3)) == ["ab"]


def test_the_ways_to_list_nodes():
    listed = [3, 12], ("3", "12"), {3, 12}, iter([12, 3]), np.array([3.0, 12.0]), range(3, 13, 9)
    of_others = GRAPH.subgraph([3, 12]).nodes, {3: "I", 12: "I"}.keys(), MARKS.index[MARKS]
    columns = pd.Series([3, 12]), pd.Series([3, 12], index=["x", "y"]), pd.Series(range(20))[MARKS]
    masks = (
        MARKS,
        MARKS[::-1],
        MARKS.to_dict(),
        MARKS.to_numpy(),
        MARKS.tolist(),
        {3: True, 12: True, 0: False},
    )
    for seeds in (*listed, *of_others, *columns, *masks):
        assert seeded(seeds) == [3, 12]


UNCLEAR = {
    "states": STATES,
    "a series of states": pd.Series(STATES),
    "some states": {3: 1, 4: 0},
    "a series of some states": pd.Series({0: 1, 1: 0, 2: 1}),
    "scores by node": pd.Series({5: 2, 12: 1, 9: 1}),
    "numbered states": np.arange(20) % 3,
    "no marks": np.zeros(20),
    "a number": 12,
    "an array of no dimensions": np.array(12),
    "true": True,
    "bytes": b"\x03\x0c",
    "a text of several": "3,12",
    "a frame": pd.DataFrame([[3, 12]]),
    "nested": [[3, 12]],
    "the result of nonzero": MARKS.to_numpy().nonzero(),
    "a name and a mark": [3, True],
    "a mask with a gap": MARKS.astype("boolean").shift(),
}


@pytest.mark.parametrize("nodes", UNCLEAR.values(), ids=UNCLEAR)
def test_what_has_no_plain_meaning(nodes):
    for call in (simulate.cascade, simulate.critical_seeds, simulate.Network.fit):
        with pytest.raises(InputError):
            call(PATH, RULE, seeds=nodes)
    with pytest.raises(InputError):
        simulate.find_seeds(PATH, RULE, candidates=nodes)


def test_a_ranking_has_an_order_and_counts_each_node_once():
    assert simulate.critical_seeds(PATH, RULE, seeds=[1, 1, 1, 3, 5, 7, 9, 11, 13]) == 6
    with pytest.raises(InputError):
        simulate.critical_seeds(PATH, RULE, seeds={1, 3, 5, 7, 9, 11, 13})
