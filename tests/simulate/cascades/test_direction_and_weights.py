"""Cascades with direction and weights, against a literal loop in exact fractions and against CyNetDiff."""

import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from benchmarks import peers
from modcascade import simulate
from modcascade.model import Absolute, Fractional, Gaussian, InputError, KCore, SitePercolation, TopDegree
from plain import weighted_rounds
from scipy import stats
from support import network_of

THETAS = [Fraction(text) for text in "0 1/4 3/10 1/3 2/5 1/2 2/3 1".split()]
# Each draws a weight as it is meant, and says how it is handed over. Few values make many ties.
WEIGHTS = {
    "whole": (lambda rng: rng.randint(0, 3), int),
    "beyond 32 bits": (lambda rng: rng.randint(1, 2) * 10**10 + rng.randint(0, 1), float),
    "beyond floats": (lambda rng: 2**57 + rng.randint(0, 1), str),
    "tenths": (lambda rng: Fraction(rng.randint(0, 4), 10), float),
    "sevenths": (lambda rng: Fraction(rng.randint(1, 4), 7), float),
    "huge": (lambda rng: rng.randint(1, 3) * 10**300, float),
    "any float": (lambda rng: rng.random(), float),
}


def cases(kind, directed, count):
    """Random multigraphs with loops: the network, the arcs that it stands for, and a generator."""
    draw, given = WEIGHTS[kind or "whole"]
    for rng in map(random.Random, range(count)):
        nodes = rng.randint(2, 10)
        edges = [(rng.randrange(nodes), rng.randrange(nodes), draw(rng)) for _ in range(rng.randint(0, 30))]
        network = network_of(nodes, [(a, b, given(w)) for a, b, w in edges], directed, kind is not None)
        arcs = edges if directed else edges + [(b, a, w) for a, b, w in edges]
        yield network, arcs if kind else {(a, b, 1) for a, b, _ in arcs}, rng


def fractional(theta, strict=True):
    return lambda v, m, k: k > 0 and (m > theta[v] * k if strict else m >= theta[v] * k)


@pytest.mark.parametrize(
    ("kind", "directed"), [(None, True), *((k, d) for k in WEIGHTS for d in (True, False))]
)
def test_every_node_follows_the_literal_rule(kind, directed):
    for network, arcs, rng in cases(kind, directed, 60):
        nodes = range(network.nodes)
        seeds, own = rng.sample(nodes, rng.randint(0, len(nodes) // 2 + 1)), rng.choices(THETAS, k=len(nodes))
        rules = [(np.array(own, dtype=float), fractional(own))]
        for theta, strict in zip(rng.sample(THETAS, 4), (True, False, True, False)):
            rules.append(
                (Fractional(theta=float(theta), strict=strict), fractional([theta] * len(nodes), strict))
            )
        for response, rule in rules:
            expected = weighted_rounds(nodes, arcs, rule, seeds)
            assert simulate.cascade(network, response, seeds=seeds).time.tolist() == expected
            in_real_time = simulate.cascade(network, response, seeds=seeds, rate=1, rng=1)
            assert in_real_time.active.tolist() == np.isfinite(expected).tolist()


@pytest.mark.parametrize("kind", [None, "whole"])
def test_critical_seeds_and_tipping(kind):
    for network, arcs, rng in cases(kind, True, 40):
        nodes, thetas = range(network.nodes), rng.choices(THETAS, k=2)
        response, rule = [Fractional(theta=float(t)) for t in thetas], fractional(thetas * len(nodes))
        order = nodes[::2]
        reached = [
            np.isfinite(weighted_rounds(nodes, arcs, rule, order[:n]))[1::2] for n in range(len(order) + 1)
        ]
        expected = next((n for n, active in enumerate(reached) if active.mean() > 0.5), None)
        assert simulate.critical_seeds(network, response, seeds=order) == expected
        assert simulate.tipping(network, response).rho.values[0, 1] == reached[-1].mean()


def test_any_response_counts_in_neighbours():
    rules = [
        (Absolute(count=2), lambda _, m, k: m >= 2),
        (KCore(core=2), lambda _, m, k: k - m < 2),
        (lambda m, k: float(m * m > k), lambda _, m, k: m * m > k),
    ]
    for network, arcs, rng in cases(None, True, 30):
        response, rule = rng.choice(rules)
        expected = weighted_rounds(range(network.nodes), arcs, rule, [0])
        assert simulate.cascade(network, response, seeds=[0]).time.tolist() == expected


def test_cynetdiff_agrees_node_for_node():
    for network, _, rng in cases("whole", True, 60):
        graph, hundredths = network.to_scipy(), rng.randint(1, 99)
        if network.edges:
            theirs = peers.CyNetDiff(graph, hundredths * graph.sum(axis=0) // 100 + 1, graph.data)
            ours = simulate.cascade(network, Fractional(theta=hundredths / 100), seeds=[0, 1])
            assert theirs.active([0, 1]) == set(np.flatnonzero(ours.active))


@pytest.mark.parametrize(
    ("theta", "strict", "seeds", "expected"),
    [
        (0, True, [1], True),
        (0, True, [], False),
        (1, False, [2], False),
        (1, False, [1, 2], True),
        (1, True, [1, 2], False),
    ],
)
def test_the_faintest_weight_counts_at_0_and_1(theta, strict, seeds, expected):
    network = network_of(3, [(1, 0, 1e-300), (2, 0, 1e300)], directed=True, weighted=True)
    assert (
        simulate.cascade(network, Fractional(theta=theta, strict=strict), seeds=seeds).active[0] == expected
    )


def test_gaussian_thresholds_are_set_against_the_active_share():
    leaves, response = range(2, 4002), Gaussian(theta=0.2, sd=0.2)
    edges = [(hub, v, weight) for v in leaves for hub, weight in ((0, 3), (1, 7))]
    network = network_of(4002, edges, directed=True, weighted=True)
    for seeds, share in (([], 0), ([0], 0.3), ([1], 0.7)):
        active = simulate.cascade(network, response, seeds=seeds, rng=0).active
        assert active[:2].sum() == len(seeds)
        assert stats.binomtest(active[2:].sum(), len(leaves), stats.norm.cdf(share, 0.2, 0.2)).pvalue > 1e-3


def test_equal_weights_change_nothing():
    edges, response = (
        [(a, b, 0.7) for a, b in nx.gnm_random_graph(200, 500, seed=0).edges],
        Gaussian(theta=0.4, sd=0.3),
    )
    plain, weighted = (
        simulate.cascade(network_of(200, edges, weighted=flag), response, TopDegree(rho0=0.1), rng=0)
        for flag in (False, True)
    )
    assert plain.time.tolist() == weighted.time.tolist()


@pytest.mark.parametrize(
    "response", [Absolute(count=1), KCore(core=1), SitePercolation(occupied=1), lambda m, k: m > 0]
)
def test_a_response_that_counts_neighbours_refuses_weights(response):
    with pytest.raises(InputError, match="counts neighbours, so it has no use for this network's weights"):
        simulate.cascade(network_of(2, [(0, 1, 2)], weighted=True), response, seeds=[0])


def test_top_degree_seeds_have_the_most_outgoing_edges():
    network = network_of(4, [(0, 1, 1), (0, 2, 1), (2, 1, 9), (3, 1, 9)], True, True, modules=[0] * 4)
    assert simulate.cascade(network, Fractional(theta=1), TopDegree(rho0=0.25)).seeds.tolist() == [1, 0, 0, 0]


def test_a_series_gives_thresholds_by_its_index_and_seeds_by_its_values():
    network = network_of(3, [(0, 1, 1), (1, 2, 1)], directed=True)
    found = simulate.cascade(network, pd.Series({2: 1.0, 1: 0.0, 0: 0.0}), seeds=pd.Series({7: 0}))
    assert found.active.tolist() == [True, True, False]
