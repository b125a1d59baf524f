"""Seedings that give no seed draw one warning."""

from contextlib import contextmanager

import networkx as nx
import pytest
from modcascade import simulate, verify
from modcascade.model import ByDegree, Fractional, Poisson, TopDegree, Uniform
from support import POISSON, one_module

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
GRAPH = nx.karate_club_graph()
CLUB = simulate.as_network(GRAPH, attribute="club")
WHOLE = simulate.as_network(GRAPH, [0] * 34)
SHARP = Fractional(theta=0.4)
SPARSE = one_module(Poisson(mean=3), Fractional(theta=0.18), rho0=0.0001)


@contextmanager
def one_warning(pattern):
    with pytest.warns(UserWarning, match=pattern) as caught:
        yield
    assert len(caught) == 1


def test_arguments_that_cannot_change_the_answer_draw_no_warning():
    simulate.evolve(POISSON, 2, points=5, nodes=100)
    simulate.cascade(CLUB, SHARP, seeds=[0], rng=1)
    simulate.critical_seeds(CLUB, SHARP, seeds=[0, 1], rng=1)
    simulate.tipping(CLUB, SHARP, rng=1)
    simulate.rewire(WHOLE, 2)
    verify.intervention(WHOLE, SHARP, seeds=[0], samples=2)


@pytest.mark.parametrize(
    "call",
    [
        lambda: simulate.sweep(SPARSE, nodes=993, workers=2),
        lambda: simulate.sweep(SPARSE, {"theta": [0.1, 0.2], "rho0": [0, 0.0001, 0.1]}, nodes=993),
        lambda: simulate.evolve(SPARSE, 2, nodes=993, workers=2),
        lambda: simulate.cascade(CLUB, SHARP, [Uniform(rho0=0.5), TopDegree(rho0=0.0001, module=1)]),
        lambda: verify.intervention(CLUB, SHARP, Uniform(rho0=0.0001), samples=1, workers=2),
    ],
)
def test_a_share_that_rounds_to_no_seed(call):
    with one_warning("0.0001 .* no seed"):
        call()


@pytest.mark.parametrize(
    "simulation", [simulate.sweep, lambda model, **more: simulate.evolve(model, 1, **more)]
)
def test_seeds_are_counted_in_the_network_that_is_kept(simulation):
    half_a_node = SPARSE.vary(rho0=0.0005)
    assert simulation(half_a_node, nodes=1000, rng=1).rho.max() > 0
    assert simulation(SPARSE.vary(rho0=0), nodes=1000, rng=1).rho.max() == 0
    with one_warning(r"no seed .* 9\d\d .* smallest"):
        assert simulation(half_a_node, nodes=1000, rng=1, largest_component=True).rho.max() == 0


@pytest.mark.parametrize(
    "call",
    [
        lambda seeding: simulate.cascade(CLUB, SHARP, seeding),
        lambda seeding: simulate.sweep(SPARSE.vary(seeding=seeding), {"mean": [3, 4]}, nodes=100),
        lambda seeding: simulate.evolve(SPARSE.vary(seeding=seeding), 2, nodes=100),
    ],
)
def test_a_seeding_by_degree_that_gives_no_seed(call):
    with one_warning("rho0_k .* no seed"):
        call(ByDegree(rho0_k=[0, 0, 1e-9]))
    call(ByDegree(rho0_k=[0, 0, 1]))
    call(ByDegree(rho0_k=[0, 0]))
