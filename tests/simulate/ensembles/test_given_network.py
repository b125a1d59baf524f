"""Sweeps and repeated draws on a given network, against single cascades and against all seed sets."""

import itertools

import networkx as nx
import numpy as np
import pytest
from modcascade import explore, simulate, verify
from modcascade.model import ByDegree, Fractional, Gaussian, InputError, TopDegree, Uniform
from scipy.stats import binomtest
from support import POISSON

CLUB = simulate.as_network(nx.karate_club_graph(), attribute="club", unweighted=True)
RULE, SOME = Fractional(theta=0.3), Uniform(rho0=0.2)


def random_network(seed, directed=False, weighted=False):
    rng, graph = np.random.default_rng(seed), nx.gnm_random_graph(60, 200, seed, directed)
    nx.set_edge_attributes(graph, {edge: int(rng.integers(1, 5)) for edge in graph.edges}, "w")
    modules = {v: "abc"[v % 3] for v in graph}
    return simulate.as_network(graph, modules, directed=directed, weight="w" if weighted else None)


def is_plausible(share, draws, chance):
    return binomtest(round(float(share) * draws), draws, chance).pvalue > 1e-4


@pytest.fixture(scope="module")
def every_triple():
    """Who ends active from each set of three seeds in the club's first module."""
    triples = itertools.combinations(CLUB.members[0].tolist(), 3)
    active = np.array([simulate.cascade(CLUB, RULE, seeds=seeds).active for seeds in triples])
    chance = (active[:, CLUB.module == 1].mean(axis=1) > 0.5).mean()
    assert 0.05 < chance < 0.95
    return active, chance


@pytest.mark.parametrize(("directed", "weighted"), list(itertools.product([False, True], repeat=2)))
def test_a_sweep_from_named_seeds_is_the_single_cascades(directed, weighted):
    network, thetas, seeds = random_network(1, directed, weighted), [0.6, 0.1, 0.3, 0.4], range(1, 40, 3)
    found = simulate.sweep(network, {"theta": thetas}, seeds=seeds, samples=2)
    rho = np.array([simulate.cascade(network, Fractional(theta=x), seeds=seeds).rho for x in thetas])
    assert found.rho.values == pytest.approx(rho)
    assert found.module.values.tolist() == list(network.module_names)
    assert found.global_share.values.tolist() == (rho[:, [0, 2]].mean(axis=1) > 0.5).tolist()


def test_thresholds_by_node_are_swept_over_the_seeded_module():
    network, theta = random_network(2), np.random.default_rng(2).uniform(0.2, 0.8, 60)
    found = simulate.sweep(network, {"rho0": [1, 0], "module": [2, 0]}, response=theta, samples=1)
    rho = [simulate.cascade(network, theta, seeds=network.members[i]).rho for i in (2, 0)]
    assert found.rho.values == pytest.approx(np.array([rho, np.zeros((2, 3))]))


def test_a_sweep_has_the_chance_over_all_seed_sets(every_triple):
    over = {"theta": [0.9, 0.3], "seeds": [17, 3], "seeding": ["top-degree", "uniform"]}
    found, again = (simulate.sweep(CLUB, over, samples=300, rng=0, workers=n) for n in (1, 2))
    assert found.identical(again)
    at = found.sel(theta=0.3, seeds=3)
    assert is_plausible(at.global_share.sel(seeding="uniform"), 300, every_triple[1])
    hubs = simulate.cascade(CLUB, RULE, TopDegree(seeds=3)).active.mean()
    assert at.total.sel(seeding="top-degree") == pytest.approx(hubs)


def test_a_sweep_needs_no_fitted_model():
    path = simulate.as_network(nx.path_graph(3000), np.arange(3000) // 2)
    found = simulate.sweep(path, {"theta": [0.4, 0.6], "rho0": [1], "global_above": [0.9]}, samples=1)
    assert found.total.values.ravel().tolist() == [1, 2 / 3000]


@pytest.mark.parametrize(
    ("over", "options"),
    [
        ({"mu": [0.1]}, {"response": RULE, "seeding": SOME}),
        ({"wiring": ["directed"]}, {"response": RULE, "seeding": SOME}),
        ({"theta": [0.1]}, {}),
        ({"rho0": [0.1]}, {}),
        ({"theta": [0.1], "seeding": ["uniform"]}, {}),
        ({"theta": [0.1]}, {"response": np.full(34, 0.3), "seeding": SOME}),
        ({"seeding": [SOME]}, {"response": RULE, "seeds": [0]}),
        ({"theta": [0.1]}, {"seeding": SOME, "nodes": 10}),
        ({"theta": [0.1]}, {"seeding": SOME, "largest_component": True}),
    ],
)
def test_what_is_missing_or_would_be_ignored_is_refused(over, options):
    with pytest.raises(InputError):
        simulate.sweep(CLUB, over, **options)


@pytest.mark.parametrize("options", [{}, {"nodes": 10, "response": RULE}, {"nodes": 10, "seeds": [0]}])
def test_a_model_takes_nodes_and_no_other_rules(options):
    with pytest.raises(InputError):
        simulate.sweep(POISSON, **options)


@pytest.mark.parametrize(
    ("response", "seeding", "is_drawn"),
    [
        (RULE, Uniform(rho0=1), False),
        (RULE, TopDegree(seeds=3), False),
        (RULE, TopDegree(seeds=5), True),  # the fifth and the sixth have the same degree
        (RULE, ByDegree(rho0_k=[0, 1, 1]), False),
        (RULE, ByDegree(rho0_k=[0, 1, 0.5]), True),
        (Gaussian(theta=0.4, sd=0.1), Uniform(rho0=1), True),
    ],
)
def test_draws_are_repeated_only_if_they_can_differ(response, seeding, is_drawn):
    assert (verify.intervention(CLUB, response, seeding, samples=1, rng=0).draws > 1) == is_drawn


def test_tipping_gives_the_chance_under_drawn_thresholds():
    # The one node of module 1 has the active share 1, which passes its threshold with chance 1/2.
    pair = simulate.as_network([(0, 1)], [0, 1])
    found = simulate.tipping(pair, Gaussian(theta=1, sd=0.2), samples=200, rng=0)
    assert is_plausible(found.chance[0, 1], 200, 0.5) and found.rho[0, 1] == found.chance[0, 1]


def test_a_chain_of_rewirings_meets_each_coupling():
    network = simulate.sample(POISSON.vary(mean=6, mu=0.2), 300, rng=0)
    found = verify.intervention(network, RULE, SOME, samples=2, rng=0).sel(coupling=slice(0.2, 4))
    assert found.achieved.values == pytest.approx(found.coupling.values, abs=0.02)


def test_a_report_rests_on_one_set_of_draws(every_triple, tmp_path):
    table = {
        "edges": CLUB,
        "theta": 0.3,
        "seed_module": "Mr. Hi",
        "rho0": 3 / 17,
        "over": {"theta": [0.1, 1]},
    }
    results = explore.run({"network": table, "simulation": {"samples": 2}}, tmp_path).results
    (active, chance), draws = every_triple, results["network-draws"]
    share, count = draws.is_global.mean(), draws.sizes["draw"]
    assert is_plausible(share, count, chance)
    for found, exact in zip(results["network-nodes"].chance.values, active.mean(axis=0)):
        assert is_plausible(found, count, exact)
    now = results["network-intervention"].sel(coupling=1)
    assert now.global_share == share and now.total == pytest.approx(draws.active.mean() / 34)
    assert results["network-sweep"].total.sel(theta=1) == pytest.approx(3 / 34)


def test_a_study_sweeps_the_seeded_module_by_name(tmp_path):
    table = {"edges": CLUB, "over": {"theta": [0.4], "seed_module": ["Officer", "Mr. Hi"]}}
    found = explore.run({"network": table, "figures": {"formats": "png"}}, tmp_path).results["network-sweep"]
    for name, seeds in zip(CLUB.module_names, CLUB.members):
        rho = simulate.cascade(CLUB, Fractional(theta=0.4), seeds=seeds).rho
        assert found.rho.sel({"seeding.module": name}).values.ravel() == pytest.approx(rho)


def test_a_sweep_table_without_a_model_is_on_the_network(tmp_path):
    study = {"network": {"edges": CLUB, "seed_module": "Officer"}, "sweep": {"over": {"theta": [0.3, 0.5]}}}
    report = explore.run(study, tmp_path)
    rho = [simulate.cascade(CLUB, Fractional(theta=x), seeds=CLUB.members[1]).rho for x in (0.3, 0.5)]
    assert report.results["network-sweep"].rho.values == pytest.approx(np.array(rho))
    assert (tmp_path / "figures/network-cuts.png").exists()
    assert explore.redraw(tmp_path).findings == report.findings
