import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from modcascade import simulate, theory
from modcascade.model import (
    Absolute,
    ByDegree,
    Fractional,
    Gaussian,
    InputError,
    KCore,
    Poisson,
    PowerLaw,
    Regular,
    Ring,
    SitePercolation,
    Table,
    TopDegree,
    Uniform,
)
from modcascade.simulate._sampling.sample import draw_stubs, is_graphical
from scipy import stats
from support import FOUR_MODULES, MIXTURE, POISSON, POWER_LAW, one_module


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


def test_largest_component():
    whole, part = (
        simulate.sample(POISSON.vary(mean=1.5), 500, largest_component=flag, rng=0).to_networkx()
        for flag in (False, True)
    )
    assert nx.utils.graphs_equal(part, whole.subgraph(max(nx.connected_components(whole), key=len)))


def test_fitting_a_sample_recovers_its_model():
    model = POISSON.vary(degrees=[Poisson(mean=20), Poisson(mean=8)], sizes=[1, 3])
    fitted = simulate.sample(model, 50_000, rng=0).fit(model.response, model.seeding)
    assert fitted.shares == pytest.approx(model.shares)
    assert fitted.mixing_matrix == pytest.approx(model.mixing_matrix, abs=2e-3)
    for ours, true in zip(fitted.degrees, model.degrees):
        assert ours.probability(np.arange(60)) == pytest.approx(true.probability(np.arange(60)), abs=0.006)
    assert 0.24 * theory.mu_c(fitted) == pytest.approx(theory.mu_c(model), abs=3e-3)


@pytest.mark.parametrize(
    "seeding",
    [Uniform(rho0=0.1), TopDegree(rho0=0.05), ByDegree(rho0_k=[0.3, 0, 0.2, 0.5, 0, 0.1])],
    ids=repr,
)
@pytest.mark.parametrize(
    "response",
    [
        Fractional(theta=0.6),
        Fractional(theta=0.25, strict=False),
        Absolute(count=4),
        Gaussian(theta=0.8, sd=0.3),
        KCore(core=2),
        SitePercolation(occupied=0.6),
        lambda m, k: (m / (k + 1)) ** 2,
    ],
)
def test_simulation_agrees_with_theory(response, seeding):
    model = POISSON.vary(
        degrees=[Poisson(mean=5), Table(pk=[0.1, 0.1, 0.2, 0.2, 0.1, 0.3])],
        sizes=[2, 3],
        response=response,
        seeding=seeding,
    )
    found = simulate.sweep(model, nodes=40_000, samples=12, rng=0)
    # The paper's rule leaves about N^(-1/2) of the stubs unmatched, which is below five standard errors here.
    assert (abs(found.rho.values - theory.solve(model).rho) <= 5 * found.rho_error.values + 1 / 32_000).all()


@pytest.mark.parametrize("seeding", ["uniform", "top-degree"])
def test_half_a_million_nodes_follow_the_ode(seeding):
    model = FOUR_MODULES.vary(seeding=seeding)
    predicted = theory.evolve(model, 2500, 0.01, 26)
    found = simulate.evolve(model, 2500, 0.01, 26, nodes=125_000, samples=20, rng=0)
    halves = found.sample_half.values
    assert (abs(halves.mean(axis=0) - predicted.half.values) < 4 * stats.sem(halves)).all()
    assert (abs(found.rho - predicted.rho) < 5 * found.rho_error + 1e-5).all()


def test_synchronous_rounds_follow_the_recursion():
    model = POISSON.vary(rho0=0.4, mu=0.3)
    found = simulate.evolve(model, 12, nodes=50_000, rng=0)
    assert (abs(found.rho - theory.evolve(model, 12).rho) < 5 * found.rho_error + 1e-4).all()


def test_axes_may_come_in_any_order():
    over = {
        "rho0": [0.45, 0.05, 0.4],
        "theta": [0.4, 0.9],
        "mu": [0.3, 0.05],
        "seeding": ["uniform", "top-degree"],
    }
    assert simulate.sweep(POISSON, over, nodes=4000, rng=0).rho.values == pytest.approx(
        theory.sweep(POISSON, over).rho.values, abs=0.01
    )


def test_one_seed_gives_one_result():
    one, two, other = (
        simulate.sweep(POWER_LAW, {"mu": [0.2, 0.3]}, nodes=500, rng=rng, workers=workers)
        for rng, workers in ((5, 1), (5, 2), (6, 2))
    )
    assert one.identical(two) and not one.equals(other)


def test_corners():
    assert simulate.sweep(
        POISSON.vary(degrees=Regular(degree=0)), nodes=10, rng=0
    ).rho.values == pytest.approx([0.1, 0])
    assert simulate.sweep(
        POISSON.vary(mean=3, rho0=1, mu=0), nodes=5, samples=1, rng=0
    ).rho.values.tolist() == [1, 0]
    assert simulate.sweep(
        POISSON.vary(mean=1000, rho0=1, mu=1), nodes=2000, samples=1, rng=0
    ).rho.values.tolist() == [1, 1]
    assert (
        simulate.sweep(
            one_module(PowerLaw(mean=20, gamma=2.01), Fractional(theta=1), 0.5), nodes=1000, rng=0
        ).rho.item()
        == 0.5
    )


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (POISSON, {"nodes": 10}, "too few for a simple graph"),
        (POISSON, {"nodes": 10**12}, "should be a whole number from 1 to"),
        (POISSON.vary(mean=1000), {"nodes": 10**7}, "10,000,000,000 edges"),
        (POISSON, {"nodes": 100, "samples": 0}, "samples = 0"),
        (POISSON, {"nodes": 100, "rng": -1}, "rng = -1"),
        (POISSON, {"nodes": 100, "samples": 10**6, "over": {"mu": np.zeros(10**6)}}, "GB of memory"),
    ],
)
def test_refusals(model, options, message):
    with pytest.raises(InputError, match=message):
        simulate.sweep(model, **options)


def test_rewiring_keeps_degrees():
    network = simulate.as_network(
        graph := nx.relaxed_caveman_graph(6, 30, 0.3, seed=1), [v // 60 for v in graph]
    )
    between = ~np.eye(3, dtype=bool)
    for coupling, copy in [
        (1, simulate.randomise(network, rng=0)),
        *((c, simulate.rewire(network, c, rng=0)) for c in (0.4, 2)),
    ]:
        assert (copy.degree == network.degree).all()
        assert copy.links[between] == pytest.approx(
            coupling * network.links[between], abs=2 * (coupling != 1)
        )
    assert nx.transitivity(simulate.randomise(network, rng=0).to_networkx()) < 0.7 * nx.transitivity(graph)
