"""Arguments without effect, shares that round to no seed, and assumed encodings."""

from contextlib import contextmanager

import networkx as nx
import pytest
from modcascade import simulate, verify
from modcascade.model import ByDegree, Fractional, Gaussian, Poisson, SitePercolation, TopDegree, Uniform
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
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("points", lambda: simulate.evolve(POISSON, 2, points=201, nodes=100)),
        ("rng", lambda: simulate.as_network(GRAPH, attribute="club", rng=0)),
        ("rng", lambda: simulate.cascade(CLUB, SHARP, seeds=[0], rng=1)),
        ("rng", lambda: simulate.cascade(CLUB, dict.fromkeys(GRAPH, 0.3), Uniform(rho0=1), rng=1)),
        ("rng", lambda: simulate.critical_seeds(CLUB, SHARP, seeds=[0, 1], rng=1)),
        ("rng", lambda: simulate.tipping(CLUB, SHARP, rng=1)),
        ("coupling", lambda: simulate.rewire(WHOLE, 2)),
        ("samples", lambda: verify.intervention(WHOLE, SHARP, seeds=[0], samples=2)),
        (
            r"over\['seeding\[0\].rho0'\]",
            lambda: simulate.sweep(POISSON, {"seeding[0].rho0": [0.1], "rho0": [0.2]}, nodes=100),
        ),
        (r"over\['mu'\]", lambda: simulate.sweep(POISSON.vary(modules=1), {"mu": [0.1]}, nodes=100)),
    ],
)
def test_an_argument_without_effect(name, call):
    with one_warning(f"^{name} has no effect: ."):
        call()


def test_arguments_with_an_effect_draw_no_warning():
    simulate.as_network(GRAPH, rng=1)
    simulate.cascade(CLUB, SHARP, seeds=[0], rate=1, rng=1)
    simulate.cascade(CLUB, SHARP, TopDegree(rho0=0.5), rng=1)
    simulate.cascade(CLUB, SHARP, ByDegree(rho0_k=[0, 0, 0.5]), rng=1)
    simulate.critical_seeds(CLUB, SHARP, Uniform(rho0=1), rng=1)
    simulate.tipping(CLUB, [SHARP, Gaussian(theta=0.4, sd=0.1)], rng=1)
    simulate.tipping(CLUB, SitePercolation(occupied=0.5), rng=1)
    # Each of its cascades is certain, but the copies that they run on are not.
    verify.intervention(CLUB, SHARP, seeds=[0], samples=1, rng=1)


def test_arguments_for_reading(tmp_path):
    nx.write_gml(GRAPH, tmp_path / "club.gml")
    with one_warning("^header has no effect: club.gml is not an edge list"):
        simulate.read_network(tmp_path / "club.gml", attribute="club", header=False)
    (tmp_path / "edges.csv").write_text("1,2\n2,3\n", "utf-8-sig")
    simulate.read_network(tmp_path / "edges.csv", encoding="UTF8")
    with one_warning("^encoding has no effect on edges.csv: .* mark of UTF-8"):
        simulate.read_network(tmp_path / "edges.csv", encoding="latin-1")


def test_windows_1252(tmp_path):
    (tmp_path / "edges.csv").write_text("a,b\nb,é\né,a\n", "cp1252")
    with one_warning("edges.csv, line 2: .*Windows-1252"):
        simulate.read_network(tmp_path / "edges.csv")
    simulate.read_network(tmp_path / "edges.csv", encoding="cp1252")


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
    with one_warning("^rho0 = 0.0001 rounds to no seed in module"):
        call()


@pytest.mark.parametrize(
    "simulation", [simulate.sweep, lambda model, **more: simulate.evolve(model, 1, **more)]
)
def test_seeds_are_counted_in_the_network_that_is_kept(simulation):
    half_a_node = SPARSE.vary(rho0=0.0005)
    assert simulation(half_a_node, nodes=1000, rng=1).rho.max() > 0
    assert simulation(SPARSE.vary(rho0=0), nodes=1000, rng=1).rho.max() == 0
    with one_warning(r"rounds to no seed in module 0, of size 9\d\d in the smallest sample"):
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
    with one_warning("^rho0_k .* no seed in module"):
        call(ByDegree(rho0_k=[0, 0, 1e-9]))
    call(ByDegree(rho0_k=[0, 0, 1]))
    call(ByDegree(rho0_k=[0, 0]))
