"""Seeds and thresholds that are given with a value for each node."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from modcascade import verify
from modcascade.explore._analyses.network import OwnNetwork
from modcascade.model import Fractional, InputError
from modcascade.simulate import as_network, cascade
from modcascade.simulate.internal import node_thresholds

PATH = as_network(nx.path_graph(4), [0, 0, 1, 1])
RULE = Fractional(theta=0.9)
MASK = np.array([False, False, False, True])
BACKWARDS = pd.Series(MASK)[::-1]
THRESHOLDS = pd.DataFrame({"id": [3, 2, 1, 0], "theta": [0.4, 0.3, 1.0, 0.0]})


def loaded(**keys):
    return OwnNetwork(edges=PATH, **keys).loaded(None, rng=0)


@pytest.mark.parametrize("mask", [MASK, MASK.tolist(), BACKWARDS, BACKWARDS.astype("boolean")])
def test_a_mask_marks_the_seeds(mask):
    assert cascade(PATH, RULE, seeds=mask).seeds.tolist() == MASK.tolist()
    assert loaded(theta=0.9, seeds=mask).seeds == [3]


def test_an_intervention_takes_a_mask():
    network = as_network(nx.karate_club_graph(), attribute="club")
    mask = pd.Series(np.arange(34) < 9)[::-1]
    by_mask, by_name = (
        verify.intervention(network, Fractional(theta=0.4), seeds=seeds, samples=1, rng=0)
        for seeds in (mask, range(8, -1, -1))
    )
    assert by_mask.identical(by_name)


@pytest.mark.parametrize("mask", [MASK[1:], BACKWARDS[1:], BACKWARDS.set_axis([0, 0, 1, 2]), [True, 1, 2, 3]])
def test_a_mask_needs_each_node(mask):
    with pytest.raises(InputError, match="True or False once for each of the 4 nodes"):
        cascade(PATH, RULE, seeds=mask)


@pytest.mark.parametrize(
    "table",
    [THRESHOLDS, THRESHOLDS[["theta", "id"]], THRESHOLDS.set_index("id"), pd.concat([THRESHOLDS] * 2)],
)
def test_thresholds_in_a_frame(table):
    assert node_thresholds(PATH, table).tolist() == [0.0, 1.0, 0.3, 0.4]
    assert loaded(thresholds=table, seeds=[0]).thresholds.tolist() == [0.0, 1.0, 0.3, 0.4]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (pd.Series([0.1, 0.2, 0.3, 0.4, 0.5], [0, 1, 2, 3, 1]), "node 1 has two thresholds, 0.2 and 0.5"),
        (THRESHOLDS.assign(age=7), "keep only those of the nodes"),
    ],
)
def test_thresholds_that_are_refused(table, cause):
    with pytest.raises(InputError, match=cause):
        node_thresholds(PATH, table)
