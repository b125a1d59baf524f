"""A user's degree law, response and seeding, against the built-in ones, SciPy and the theory."""

import networkx as nx
import numpy as np
import pytest
from modcascade import simulate, theory
from modcascade.model import (
    ByDegree,
    Fractional,
    Gaussian,
    InputWarning,
    Poisson,
    Uniform,
)
from own_parts import (
    OwnAboveAverage,
    OwnContacts,
    OwnGaussian,
    OwnNegativeBinomial,
    OwnPoisson,
    OwnUniform,
)
from scipy import stats
from support import POISSON, POWER_LAW, one_module

SHARP = Fractional(theta=0.4)
OWN = POISSON.vary(
    degrees=OwnPoisson(mean=3), response=OwnGaussian(mu=0.6, theta=0.2), seeding=OwnUniform(rho0=0.75)
)
TWIN = POISSON.vary(mean=6, response=Gaussian(theta=0.6, sd=0.2), seeding=ByDegree(rho0_k=[0.25] * 99))


def test_drawn_degrees_are_scipy_s_negative_binomial():
    model = one_module(OwnNegativeBinomial(r=3, theta=0.4), SHARP)
    degree = simulate.sample(model, 200_000, rng=0).degree
    expected = np.diff([0, *stats.nbinom.cdf(np.arange(20), 3, 0.4), 1]) * len(degree)
    assert stats.chisquare(np.bincount(np.minimum(degree, 20)), expected).pvalue > 1e-3


def test_clones_give_the_cascades_of_the_built_in_parts():
    network = simulate.sample(TWIN, 500, rng=0)
    own, twin = (simulate.cascade(network, m.response, m.seeding, rate=1, rng=1) for m in (OWN, TWIN))
    assert own.seeds.any() and np.array_equal(own.time, twin.time)
    own, twin = (simulate.tipping(network, m.response, rng=1) for m in (OWN, TWIN))
    assert own.identical(twin)
    own, twin = (
        simulate.critical_seeds(network, OwnContacts(rho0=0.5), m.seeding, rng=1) for m in (OWN, TWIN)
    )
    assert own == twin and own > 0
    own, twin = (simulate.evolve(m.vary(degrees=TWIN.degrees), 5, nodes=500, rng=1) for m in (OWN, TWIN))
    assert own.equals(twin)


def test_a_seeding_sees_the_degrees_of_its_own_module():
    graph = nx.karate_club_graph()
    network = simulate.as_network(graph, attribute="club")
    members = [v for v, club in graph.nodes(data="club") if club == "Officer"]
    mean = np.mean([graph.degree[v] for v in members])
    seeds = simulate.cascade(network, SHARP, OwnAboveAverage(module=1)).seeds
    assert np.flatnonzero(seeds).tolist() == [v for v in members if graph.degree[v] > mean]


@pytest.mark.parametrize(
    ("model", "over"),
    [
        (OWN, {"rho0": [0.6, 0.95, 0.8], "mean": [2, 4]}),
        (OWN, {"mu": [0.1, 0.9]}),  # of the mixing and of the response
        (OWN.vary(degrees=OwnNegativeBinomial(r=3, theta=0.4)), {"theta": [0.3, 0.6], "r": [2, 4]}),
        (OWN.vary(response=OwnContacts(rho0=0.5), seeding=Uniform(rho0=0.5)), {"rho0": [0.3, 0.95]}),
        (OWN, {"seeding": [Uniform(rho0=0), OwnUniform(rho0=0)], "rho0": [0.1, 0.8]}),
        (OWN, {"degrees": [Poisson(mean=5), OwnNegativeBinomial(r=3, theta=0.4)], "theta": [0.3, 0.6]}),
    ],
)
def test_sweeps_agree_with_the_theory_point_by_point(model, over):
    found = simulate.sweep(model, over, nodes=20_000, samples=8, rng=0)
    for index in np.ndindex(found.total.shape):
        expected = theory.solve(model.vary({name: over[name][i] for name, i in zip(over, index)})).rho
        assert (abs(found.rho.values[index] - expected) <= 5 * found.rho_error.values[index] + 1e-3).all()


def test_a_seeding_on_an_endless_law_and_in_an_empty_module():
    assert simulate.sweep(POWER_LAW.vary(seeding=OwnUniform(rho0=0)), nodes=1000, rng=0).rho[0] == 1
    network = simulate.as_network([(1, 2), (2, 3), (4, 5)], [0, 0, 0, 1, 1]).largest_component()
    with pytest.warns(InputWarning, match="OwnUniform gave no seed in module 1"):
        assert not simulate.cascade(network, SHARP, OwnUniform(rho0=0, module=1)).active.any()


@pytest.mark.filterwarnings("error::UserWarning")
def test_warnings_do_not_take_a_user_s_rho0_for_a_seeded_share():
    simulate.sweep(OWN.vary(rho0=1e-6), nodes=100, rng=0)
    with pytest.warns(InputWarning, match="OwnUniform gives no seed in module 0 in many samples: 0.1 are"):
        simulate.sweep(OWN.vary(rho0=0.999), nodes=100, rng=0)
