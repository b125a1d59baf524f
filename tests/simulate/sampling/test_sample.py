import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from modcascade import simulate
from modcascade.model import (
    Regular,
    Ring,
)
from modcascade.simulate._sampling.sample import draw_stubs, is_graphical
from scipy import stats
from support import FOUR_MODULES, MIXTURE, POISSON, POWER_LAW


@settings(max_examples=400)
@given(st.lists(st.integers(0, 9), min_size=1, max_size=12).filter(lambda degrees: sum(degrees) % 2 == 0))
def test_graphicality_matches_networkx(degrees):
    assert is_graphical(np.sort(degrees)[::-1].astype(np.uint32)) == nx.is_graphical(degrees)


@pytest.mark.parametrize("model", [POISSON, POWER_LAW, MIXTURE.vary(max_degree=600)])
def test_drawn_degrees_follow_the_law(model):
    degrees = draw_stubs(model, model.mixing_matrix, np.array([200_000] * 2), np.random.default_rng(0)).degree
    cuts = [
        cut
        for cut in (-1, 10, 15, 20, 25, 30, 100, 254, 255, 256, 400, 2000)
        if model.degrees[0].above(cut)[0] > 2e-5
    ]
    expected = -np.diff([model.degrees[0].above(cut)[0] for cut in cuts] + [0]) * len(degrees)
    assert stats.chisquare(np.histogram(degrees, [*np.add(cuts, 0.5), np.inf])[0], expected).pvalue > 1e-3


@pytest.mark.parametrize(
    "model", [FOUR_MODULES, POISSON.vary(modules=5, mixing=Ring(mu=0.1), sizes=[1, 2, 3, 2, 2])]
)
def test_sampled_mixing_is_the_model_s(model):
    network = simulate.sample(model, 20_000, rng=0)
    assert network.sizes == pytest.approx(model.shares * network.nodes, abs=1)
    assert network.links / network.links.sum(axis=1, keepdims=True) == pytest.approx(
        model.mixing_matrix, rel=0.01
    )


def test_stubs_are_matched_uniformly():
    regular = POISSON.vary(degrees=Regular(degree=10))
    networks = [simulate.sample(regular, 500, rng=i) for i in range(200)]
    # Each node's links to the other module are nearly binomial, and loops are Poisson with mean (1 - mu)(k -
    # 1) / 2.
    outside = np.concatenate([network.to_scipy()[:500, 500:].sum(axis=1) for network in networks])
    assert outside.var() == pytest.approx(10 * 0.24 * 0.76, rel=0.02)
    assert np.mean([network.dropped["loops"] for network in networks]) == pytest.approx(
        2 * 0.76 * 4.5, abs=4 * (6.84 / 200) ** 0.5
    )


def test_a_sample_is_simple_and_every_stub_is_accounted_for():
    network = simulate.sample(POISSON.vary(degrees=Regular(degree=7), sizes=[2, 3]), 31, rng=0)
    matrix, dropped = network.to_scipy().toarray(), network.dropped
    assert (matrix == matrix.T).all() and matrix.max() == 1 and not matrix.diagonal().any()
    assert (
        2 * (network.edges + dropped["loops"] + dropped["repeated edges"]) + dropped["unmatched stubs"]
        == 62 * 7
    )
    assert min(dropped.values()) > 0
