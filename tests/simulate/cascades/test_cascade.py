from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from benchmarks import peers
from hypothesis import given, settings
from hypothesis import strategies as st
from modcascade import simulate
from modcascade.model import Absolute, Fractional, InputError, KCore, SitePercolation, TopDegree, Uniform
from modcascade.simulate._ensembles.plan import NestedSeedings, nested_counts
from modcascade.simulate._random import stream
from scipy import stats
from support import POISSON

graphs = st.builds(nx.gnp_random_graph, st.integers(2, 40), st.floats(0, 0.4), seed=st.integers(0, 10**6))
hundredths = st.integers(0, 100)
rules = st.one_of(
    hundredths.map(lambda t: (Fractional(theta=t / 100), lambda m, k: m > Fraction(t, 100) * k)),
    hundredths.map(
        lambda t: (Fractional(theta=t / 100, strict=False), lambda m, k: k > 0 and m >= Fraction(t, 100) * k)
    ),
    st.integers(0, 4).map(lambda c: (Absolute(count=c), lambda m, k: m >= c)),
    st.integers(0, 4).map(lambda c: (KCore(core=c), lambda m, k: k - m < c)),
    st.just((SitePercolation(occupied=1), lambda m, k: m > 0)),
    st.just((lambda m, k: float(m * m > k), lambda m, k: m * m > k)),
)


def halves(graph):
    return simulate.as_network(graph, [v % 2 for v in graph])


def literal_rounds(graph, activates, seeds):
    rounds, now = dict.fromkeys(seeds, 0), 0
    while new := [
        v for v in graph if v not in rounds and activates(sum(w in rounds for w in graph[v]), len(graph[v]))
    ]:
        now += 1
        rounds |= dict.fromkeys(new, now)
    return [rounds.get(v, np.inf) for v in graph]


@settings(max_examples=300)
@given(graphs, rules, st.sets(st.integers(0, 39), max_size=6))
def test_every_node_follows_the_literal_rule(graph, rule, seeds):
    network, seeds = halves(graph), sorted(seeds & set(graph))
    expected = literal_rounds(graph, rule[1], seeds)
    assert simulate.cascade(network, rule[0], seeds=seeds).time.tolist() == expected
    assert (
        simulate.cascade(network, rule[0], seeds=seeds, rate=2, rng=1).active.tolist()
        == np.isfinite(expected).tolist()
    )


@pytest.mark.filterwarnings("ignore:.*rounds to no seed")
@given(graphs, rules, st.sampled_from([Uniform, TopDegree]))
def test_one_pass_answers_every_rho0(graph, rule, kind):
    network, response = halves(graph), POISSON.vary(response=rule[0]).response
    seeded = POISSON.vary(response=response, seeding=[kind(rho0=0, module=i) for i in (0, 1)])
    rungs = [seeded.vary(rho0=rho0) for rho0 in (0, 0.1, 0.1, 0.35, 1)]
    for rung, counts in zip(
        rungs, nested_counts(network, [NestedSeedings.of(rungs)], stream(3))[1][0], strict=True
    ):
        seeds = np.flatnonzero(simulate.cascade(network, response, rung.seeding, rng=3).seeds)
        active = np.isfinite(literal_rounds(graph, rule[1], seeds.tolist()))
        assert counts.tolist() == [active[::2].sum(), active[1::2].sum()]


@given(graphs, rules)
def test_the_critical_seed_count(graph, rule):
    order, others = list(graph)[::2], len(graph) // 2
    reached = [
        np.isfinite(literal_rounds(graph, rule[1], order[:n]))[1::2].sum() for n in range(len(order) + 1)
    ]
    expected = next((n for n, count in enumerate(reached) if 2 * count > others), None)
    assert simulate.critical_seeds(halves(graph), rule[0], seeds=order) == expected


@given(graphs, st.integers(1, 100), st.sets(st.integers(0, 1), min_size=1))
def test_peers_agree_node_for_node(graph, hundredths, seeds):
    network, theta = halves(graph), hundredths / 100
    ours = simulate.cascade(network, Fractional(theta=theta, strict=False), seeds=seeds)
    assert peers.NDlib(graph, theta, seeds).run() == set(np.flatnonzero(ours.active))
    if network.edges:
        ours = simulate.cascade(network, Fractional(theta=theta), seeds=seeds)
        assert peers.CyNetDiff(network, hundredths * network.degree // 100 + 1).active(seeds) == set(
            np.flatnonzero(ours.active)
        )


def test_the_k_core_is_networkx_s():
    graph = nx.gnp_random_graph(500, 0.008, seed=1)
    assert set(np.flatnonzero(~simulate.cascade(halves(graph), KCore(core=3), seeds=[]).active)) == set(
        nx.k_core(graph, 3)
    )


def test_ties_in_degree_are_broken_at_random():
    network = simulate.as_network(nx.wheel_graph(9), [0] * 9)
    counts = sum(
        simulate.cascade(network, Fractional(theta=1), TopDegree(rho0=1 / 3), rng=i).seeds for i in range(800)
    )
    assert counts[0] == 800 and counts.sum() == 2400
    assert stats.chisquare(counts[1:]).pvalue > 1e-3


def test_thresholds_by_node_are_exact():
    network = simulate.as_network(nx.star_graph(100), [0] * 101)
    thresholds = dict.fromkeys(range(101), 1.0) | {0: 0.29}
    assert [simulate.cascade(network, thresholds, seeds=range(1, n + 1)).active[0] for n in (29, 30)] == [
        False,
        True,
    ]
    with pytest.raises(InputError, match="node 1 has no threshold"):
        simulate.cascade(network, {0: 0.2}, seeds=[0])


def test_waiting_times_are_exponential():
    network = simulate.as_network(nx.star_graph(5000), [0] * 5001)
    times = simulate.cascade(network, Absolute(count=1), seeds=[0], rate=0.5, rng=0).time[1:]
    assert stats.kstest(times, "expon", (0, 2)).pvalue > 1e-3
    assert abs(stats.spearmanr(times, np.arange(5000)).statistic) < 0.05
