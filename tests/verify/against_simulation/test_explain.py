"""The ladder of null models, on networks whose structure is known."""

import networkx as nx
import numpy as np
import pytest
import xarray as xr
from causes import CAUSES, planted
from modcascade import simulate, verify
from modcascade.model import ByDegree, Fractional, Gaussian, InputError, TopDegree, Uniform
from support import DATA, network_of, public_data

KARATE = nx.karate_club_graph()
CLUB = simulate.as_network(KARATE, attribute="club", unweighted=True)


def final_size(graph, theta, seeds):
    active, size = set(seeds), -1
    while size < len(active):
        size = len(active)
        active |= {v for v in graph if len(active & set(graph[v])) > theta * graph.degree[v] + 1e-9}
    return size


@pytest.mark.parametrize("cause", CAUSES)
def test_a_planted_cause_is_named(cause):
    rng = np.random.default_rng([CAUSES.index(cause), 0])
    assert verify.explain(*planted(cause, rng), rng=rng).attrs["cause"] == cause


def test_the_ends_of_the_ladder_and_its_steps():
    rule, rng = Fractional(theta=0.4), np.random.default_rng(0)
    found = verify.explain(CLUB, rule, Uniform(rho0=0.2), samples=40, rng=1)
    own, members = found.sel(rung="network"), CLUB.members[0].tolist()
    for seeds in (2, 5, 9):
        sizes = np.array([final_size(KARATE, 0.4, rng.permutation(members)[:seeds]) for _ in range(400)]) / 34
        at, error = own.sel(rho0=seeds / 17), sizes.std() / 20
        assert at.total.item() == pytest.approx(sizes.mean(), abs=4 * np.sqrt(2) * error)
        assert at.total_error.item() == pytest.approx(error, rel=0.5)
    assert own.clustering.item() == pytest.approx(nx.average_clustering(KARATE) * 34 / 33, abs=0.01)
    assert own.assortativity.item() == pytest.approx(nx.degree_assortativity_coefficient(KARATE))
    gap = own.total - found.total.sel(rung="theory")
    assert found.step_total.sum("step").values == pytest.approx(gap.values)
    assert found.miss.sel(rung="theory").item() == pytest.approx(abs(gap).integrate("rho0").item())

    curves = verify.seed_curves(CLUB, rule, "Mr. Hi", samples=40, rng=1).sel(seeding="uniform")
    shared = found.critical_seeds.sel(rung=["theory", "degrees", "network"])
    assert shared.values.tolist() == curves.critical_seeds.values.tolist()


def test_the_noise_of_a_small_network_is_not_taken_for_loops():
    graphs = (nx.random_regular_graph(6, 120, seed=i) for i in range(5))
    networks = (simulate.as_network(graph, dict.fromkeys(graph, 0)) for graph in graphs)
    found = [verify.explain(each, Fractional(theta=0.4), Uniform(rho0=0.1), rng=1) for each in networks]
    steps = xr.concat([each.step_size for each in found], "network").mean("network")
    assert steps.sel(step="short-loops") < steps.sel(step="finite-size") / 4


def test_with_direction_a_nodes_two_degrees_may_be_the_cause():
    rng = np.random.default_rng(0)
    ends = np.repeat(np.arange(1500), rng.choice([2, 14], 1500))  # so in- and out-degree are equal
    arcs = [(a, b, 1) for a, b in zip(ends.tolist(), rng.permutation(ends).tolist())]
    network = network_of(1500, arcs, directed=True, modules=[0] * 1500)
    found = verify.explain(network, Fractional(theta=0.3), Uniform(rho0=0.1), rng=1)
    assert found.attrs["cause"] == "degree-correlations"
    assert found.miss.sel(rung="degrees") < found.miss.sel(rung="independent-degrees") / 10


def test_with_direction_those_who_get_the_links_between_modules_may_be_the_cause():
    rng, module = np.random.default_rng(0), np.arange(2000) % 2
    targets = np.repeat(np.arange(2000), 8)
    is_outside = (rng.random(2000) < 0.3)[targets] & (rng.random(len(targets)) < 0.8)
    sources = 2 * rng.integers(1000, size=len(targets)) + (module[targets] ^ is_outside)
    network = network_of(2000, [(a, b, 1) for a, b in zip(sources.tolist(), targets.tolist())], directed=True)
    found = verify.explain(network, Fractional(theta=0.3), Uniform(rho0=0.1), rng=1)
    assert found.attrs["cause"] == "module-links"


@pytest.mark.parametrize("response", [Gaussian(theta=0.4, sd=0.1), np.linspace(0.1, 0.6, 34)])
def test_any_number_of_workers_gives_one_result(response):
    one, two = (
        verify.explain(CLUB, response, TopDegree(seeds=2, module="all"), samples=4, rng=1, workers=workers)
        for workers in (1, 2)
    )
    xr.testing.assert_identical(one, two)
    assert one.total.sel(rho0=1).values == pytest.approx(1)


def test_what_has_no_ladder_is_refused():
    rule, seeding = Fractional(theta=0.4), Uniform(rho0=0.1)
    for network, start, word in [
        (simulate.as_network(KARATE, attribute="club", weight="weight"), seeding, "weight"),
        (CLUB, [seeding, Uniform(rho0=0.1, module=1)], "one seeding"),
        (CLUB, ByDegree(rho0_k=[0, 0, 0.5]), "one seeding"),
        (CLUB, Uniform(rho0=0.1, module=2), "module"),
    ]:
        with pytest.raises(InputError, match=word):
            verify.explain(network, rule, start)


@pytest.mark.parametrize("directed", [False, True])
def test_copies_keep_each_nodes_links_to_each_module(directed):
    graph = nx.gnm_random_graph(150, 900, seed=0, directed=directed)
    network = simulate.as_network(graph, {v: v % 3 for v in graph}, directed=directed)
    old, new = (
        each.to_scipy().toarray() for each in (network, simulate.randomise(network, module_links=True, rng=1))
    )
    member = np.eye(3)[network.module]
    assert (new @ member == old @ member).all() and (new.T @ member == old.T @ member).all()
    assert new.max() == 1 and not new.diagonal().any() and (new * old).sum() < 0.2 * old.sum()


@public_data
def test_the_cause_in_the_email_network():
    network = simulate.read_network(DATA / "email-Eu-core.txt", DATA / "email-Eu-core-department-labels.txt")
    seeding = Uniform(rho0=1, module=int(network.sizes.argmax()))
    assert verify.explain(network, Fractional(theta=0.3), seeding, rng=1).attrs["cause"] == "module-links"
