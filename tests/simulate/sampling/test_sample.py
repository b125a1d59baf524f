import itertools
import random
from collections import Counter

import igraph
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from modcascade import explore, simulate
from modcascade.model import (
    Complete,
    Fractional,
    InputError,
    Poisson,
    PowerLaw,
    Regular,
    Ring,
    Table,
)
from modcascade.simulate._sampling.stubs import draw_stubs, is_graphical
from scipy import stats
from support import CASE_FILES, FOUR_MODULES, MIXTURE, POISSON, POWER_LAW, command, one_module


@settings(max_examples=400)
@given(st.lists(st.integers(0, 9), min_size=1, max_size=12).filter(lambda degrees: sum(degrees) % 2 == 0))
def test_graphicality_matches_networkx(degrees):
    assert is_graphical(np.sort(degrees)[::-1].astype(np.uint32)) == nx.is_graphical(degrees)


@pytest.mark.parametrize("model", [POISSON, POWER_LAW, MIXTURE.vary(max_degree=600)])
def test_drawn_degrees_follow_the_law(model):
    degrees = draw_stubs(
        model, model.mixing_matrix, np.array([200_000] * 2), "rewire", np.random.default_rng(0)
    ).degree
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
    networks = [simulate.sample(regular, 500, repeats="remove", rng=i) for i in range(200)]
    # Each node's links to the other module are nearly binomial, and loops are Poisson with mean (1 - mu)(k -
    # 1) / 2.
    outside = np.concatenate([network.to_scipy()[:500, 500:].sum(axis=1) for network in networks])
    assert outside.var() == pytest.approx(10 * 0.24 * 0.76, rel=0.02)
    assert np.mean([network.dropped["loops"] for network in networks]) == pytest.approx(
        2 * 0.76 * 4.5, abs=4 * (6.84 / 200) ** 0.5
    )


def test_a_sample_is_simple_and_every_stub_is_accounted_for():
    network = simulate.sample(
        POISSON.vary(degrees=Regular(degree=7), sizes=[2, 3]), 31, repeats="remove", rng=0
    )
    matrix, dropped = network.to_scipy().toarray(), network.dropped
    assert (matrix == matrix.T).all() and matrix.max() == 1 and not matrix.diagonal().any()
    assert (
        2 * (network.edges + dropped["loops"] + dropped["repeated edges"]) + dropped["unmatched stubs"]
        == 62 * 7
    )
    assert min(dropped.values()) > 0


RULE = Fractional(theta=0.3)


def assert_simple(network):
    matrix = network.to_scipy()
    matrix.sum_duplicates()
    assert matrix.nnz == 2 * network.edges and not matrix.diagonal().any() and not (matrix != matrix.T).nnz


@pytest.mark.parametrize("seed", range(30))
def test_every_node_of_a_regular_module_keeps_its_degree(seed):
    rng = np.random.default_rng(seed)
    d, nodes = int(rng.integers(2, 7)), int(rng.integers(2, 40))
    degrees = rng.integers(nodes, size=d).tolist()
    mixing = Complete(mu=rng.random() ** 2 / (d - 1)) if rng.random() < 0.7 else Ring(mu=0.5)
    network = simulate.sample(
        POISSON.vary(modules=d, degrees=[Regular(degree=k) for k in degrees], mixing=mixing), nodes, rng=rng
    )
    assert_simple(network)
    missing = np.repeat(degrees, nodes) - network.degree
    # A stub is left only in a group of linked modules whose sum of degrees is odd.
    groups = nx.connected_components(nx.from_numpy_array(network.links))
    odd = sum(nodes * sum(degrees[i] for i in group) % 2 for group in groups)
    assert missing.min() >= 0 and missing.sum() == network.dropped["unmatched stubs"] == odd


def test_a_module_of_varied_degrees_takes_up_a_regular_one_s_odd_stub():
    model = POISSON.vary(modules=3, degrees=[Regular(degree=5), Poisson(mean=4), Regular(degree=4)], mu=0.1)
    assert not any(simulate.sample(model, 51, rng=i).dropped["unmatched stubs"] for i in range(50))


@pytest.mark.parametrize("law", [Poisson(mean=5), Regular(degree=5), Regular(degree=4)])
@pytest.mark.parametrize(("modules", "links"), [(2, 0.3), (5, 0.75), (3, 2.5)])
def test_two_modules_get_their_number_of_links_on_average(law, modules, links):
    model = POISSON.vary(modules=modules, degrees=law, mu=links / (100 * law.mean_degree))
    networks = [simulate.sample(model, 100, rng=i) for i in range(300)]
    ends = np.array([network.links.sum(axis=1) for network in networks])
    excess = [network.links[0, 1] for network in networks] - model.mixing.mu * ends[:, :2].min(axis=1)
    assert abs(excess.mean()) < 4 * stats.sem(excess) + 1e-9
    assert abs(ends.mean() / 100 - law.mean_degree) < 4 * stats.sem(ends.ravel() / 100) + 1e-9
    assert not any(network.dropped["unmatched stubs"] for network in networks)


def test_small_graphs_are_all_equally_likely():
    """There are 70 graphs of degree 2 on six nodes: 60 hexagons, and 10 pairs of triangles."""
    model, rng = one_module(Regular(degree=2), RULE), np.random.default_rng(0)
    drawn = Counter(simulate.sample(model, 6, rng=rng).to_scipy().toarray().tobytes() for _ in range(2100))
    assert len(drawn) == 70 and stats.chisquare(list(drawn.values())).pvalue > 1e-3


@pytest.mark.parametrize(
    ("law", "nodes"), [(PowerLaw(mean=5, gamma=2.2, max_degree=150), 400), (Poisson(mean=12), 40)]
)
def test_the_rewired_ensemble_is_that_of_many_edge_swaps(law, nodes):
    def measures(graph):
        degree, ends = np.array(graph.degree()), np.array(graph.get_edgelist())
        between_hubs = (degree[ends].prod(axis=1) > degree.sum() / 2).sum()
        return np.array([graph.assortativity_degree(), graph.transitivity_undirected(), between_hubs])

    random.seed(0)  # igraph draws from it
    differences = []
    for i in range(80):
        network = simulate.sample(one_module(law, RULE), nodes, rng=i)
        assert_simple(network)
        graph = igraph.Graph(nodes, np.transpose(network.pairs()).tolist())
        ours = measures(graph)
        graph.rewire(30 * network.edges)
        differences.append(ours - measures(graph))
    assert (abs(np.mean(differences, axis=0)) <= 4 * stats.sem(differences)).all()


def test_hubs_keep_their_degrees_and_their_share_of_links_outside():
    hubs = Table(pk=[0] * 6 + [0.99] + [0] * 393 + [0.01])
    networks = [simulate.sample(POISSON.vary(degrees=hubs, mu=0.2), 1000, rng=i) for i in range(10)]
    assert set(itertools.chain(*(network.degree for network in networks))) == {6, 400}
    for network in networks:
        outside = network.to_scipy()[:1000, 1000:].sum(axis=1) / network.degree[:1000]
        whole = network.links[0, 1] / network.links[0].sum()
        assert outside[network.degree[:1000] == 400].mean() == pytest.approx(whole, abs=0.025)


def test_results_carry_what_the_networks_had(capsys):
    few = command(capsys, "simulate", CASE_FILES / "few-links.toml", "--nodes", 100, "--samples", 30)
    links = 100 * np.array(few["mean_degree"]) @ (1 - np.diagonal(few["mixing_matrix"])) / 2
    assert links == pytest.approx(140, abs=5) and np.mean(few["rho"]) == pytest.approx(0.99, abs=0.01)
    dense = "simulate", CASE_FILES / "dense-regular.toml", "--nodes", 100
    rewired, removed = command(capsys, *dense), command(capsys, *dense, "--repeats", "remove")
    assert rewired["mean_degree"] == [50] and rewired["rho"] == pytest.approx([0.01])
    # Each of the 99 others is linked with chance 1 - exp(-50^2 / 5000).
    assert removed["mean_degree"] == pytest.approx([39.2], abs=0.3) and removed["repeats"] == "remove"
    for found in simulate.sweep(POISSON, nodes=200, rng=0), simulate.evolve(POISSON, 2, nodes=200, rng=0):
        assert found.attrs["repeats"] == "rewire"
        assert found.mixing_matrix.values == pytest.approx(POISSON.mixing_matrix, abs=0.01)


@pytest.mark.parametrize(("name", "nodes"), [("gamma-near-2", 12_500), ("hubs-do-not-fit", 100)])
def test_a_law_that_the_size_cannot_hold_is_refused(name, nodes):
    with pytest.raises(InputError, match="max_degree"):
        simulate.sample(explore.load_model(CASE_FILES / f"{name}.toml"), nodes)
