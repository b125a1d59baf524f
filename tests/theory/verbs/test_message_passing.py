"""Message passing, against enumeration on trees, simulation on a lift, and recursions in one variable."""

import itertools
from fractions import Fraction
from typing import Annotated

import networkx as nx
import numpy as np
import pytest
import xarray
from matplotlib.figure import Figure
from modcascade import explore, simulate, theory
from modcascade.model import (
    Absolute,
    ByDegree,
    ConvergenceError,
    Fractional,
    Gaussian,
    InputError,
    KCore,
    Parameter,
    Seeding,
    SitePercolation,
    Thresholds,
    TopDegree,
    Uniform,
)
from modcascade.theory._numerics import Passing
from scipy import optimize, stats


class PerLink(Seeding):
    rate: Annotated[float, Parameter("r", "chance per link", at_least=0, at_most=1)]

    def chance(self, k, pk, xp):
        return xp.minimum(self.rate * k, 1)


def everywhere(rho0):
    return ByDegree(rho0_k=[rho0], beyond=rho0)


def network_of(graph, module=lambda node: 0):
    return simulate.as_network(graph, {node: module(node) for node in graph}, directed=graph.is_directed())


def chances(graph, *arguments, module=lambda node: 0, **options):
    """In the order of the nodes, which are whole numbers."""
    found = theory.message_passing(network_of(graph, module), *arguments, **options)
    return found.chance.sel(node=list(map(str, sorted(graph)))).values


def random_tree(nodes, directed, rng):
    """With direction, an edge runs one way, the other, or both."""
    graph = nx.empty_graph(nodes, nx.DiGraph if directed else nx.Graph)
    for child in range(1, nodes):
        parent = int(rng.integers(child))
        ways = [(child, parent), (parent, child)]
        graph.add_edges_from([ways, ways, ways[:1], ways[1:]][rng.integers(4)])
    return graph


def enumerated(A, F, seed_chance):
    """Run the cascade for each set of seeds and each number of neighbours that each other node can need."""
    cases = []
    for i, (k, s) in enumerate(zip(A.sum(axis=0), seed_chance)):
        needs = np.diff([0, *(F(i, m, k) for m in range(k + 1)), 1])
        cases.append([case for case in [(-1, s), *enumerate((1 - s) * needs)] if case[1]])
    needed, chance = np.array(list(itertools.product(*cases))).transpose(2, 0, 1)
    active = needed < 0
    for _ in A:
        active = active @ A >= needed
    return chance.prod(axis=1) @ active


def normal(m, k):
    return stats.norm.cdf(m / k, 0.45, 0.25) if k else 0


def top(degree, count):
    """Each node's share of the rankings by degree in which it is among the first."""
    return np.array([np.clip((count - sum(degree > k)) / sum(degree == k), 0, 1) for k in degree])


# Node i is in module i % 2. Each entry has what is passed, and the same as a plain formula.
OWN = [Fraction(1, 3), Fraction(1, 2), 0, Fraction(2, 3), 1, Fraction(1, 5)]
FIRST = np.arange(6) % 2 == 0
RESPONSES = [
    (Fractional(theta=0.5), lambda i, m, k: 2 * m > k),
    (Gaussian(theta=0.45, sd=0.25), lambda i, m, k: normal(m, k)),
    (dict(enumerate(map(float, OWN))), lambda i, m, k: m > OWN[i] * k),
    (Thresholds(values=[0, 0.5], chances=[0.3, 0.7]), lambda i, m, k: 0.3 * (m > 0) + 0.7 * (2 * m > k)),
    ([Absolute(count=2), SitePercolation(occupied=0.6)], lambda i, m, k: 0.6 * (m > 0) if i % 2 else m >= 2),
    (KCore(core=1), lambda i, m, k: m == k),
    (lambda m, k: (m + 0.2) / (k + 1), lambda i, m, k: (m + 0.2) / (k + 1)),
]
SEEDINGS = [
    ({"seeds": [1, 4]}, lambda k: np.isin(range(6), [1, 4])),
    ({"seeding": Uniform(rho0=0.3)}, lambda k: FIRST / 3),
    ({"seeding": Uniform(seeds=1, module="all")}, lambda k: np.full(6, 1 / 6)),
    ({"seeding": TopDegree(seeds=2, module="all")}, lambda k: top(k, 2)),
    (
        {"seeding": ByDegree(rho0_k=[0.9, 0.1], beyond=0.4)},
        lambda k: FIRST * np.take([0.9, 0.1, 0.4], k, mode="clip"),
    ),
    (
        {"seeding": [TopDegree(rho0=1 / 3), PerLink(rate=0.15, module=1)]},
        lambda k: np.where(FIRST, top(np.where(FIRST, k, -1), 1), 0.15 * k),
    ),
]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("case", range(len(RESPONSES)))
def test_it_is_exact_on_trees(case, directed):
    (response, F), rng = RESPONSES[case], np.random.default_rng([case, directed])
    for seeds, seed_chance in SEEDINGS:
        tree = random_tree(6, directed, rng)
        A = nx.to_numpy_array(tree, dtype=int)
        expected = enumerated(A, lambda *at: float(F(*at)), seed_chance(A.sum(axis=1)).astype(float))
        found = chances(tree, response, **seeds, module=lambda node: node % 2)
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("directed", [False, True])
def test_with_nothing_left_to_chance_it_is_the_cascade_on_any_network(directed):
    rng = np.random.default_rng(1)
    graph = nx.powerlaw_cluster_graph(600, 3, 0.7, seed=1)
    graph.add_edges_from((0, node) for node in range(1, 400))
    if directed:
        graph = nx.DiGraph(edge for edge in graph.to_directed().edges if rng.random() < 0.8)
    network = network_of(graph)
    for count in (3, 20, 60):
        theta, seeds = rng.uniform(0, 0.9, network.nodes), rng.choice(list(graph), count).tolist()
        found = theory.message_passing(network, theta, seeds=set(seeds))
        assert (
            found.chance.values.tolist() == simulate.cascade(network, theta, seeds=set(seeds)).active.tolist()
        )


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.filterwarnings("ignore:.*no seed")
def test_it_equals_simulation_on_a_random_lift(directed):
    rng, copies, runs = np.random.default_rng(2), 4000, 20
    graph = nx.krackhardt_kite_graph()
    A = nx.to_numpy_array(graph, dtype=int)
    if directed:
        A *= rng.random(A.shape) < 0.8
        graph = nx.from_numpy_array(A, create_using=nx.DiGraph, edge_attr=None)
    edges = []
    for i, j in zip(*np.triu(A + A.T).nonzero()):  # an edge and its reverse join the same copies
        ends = np.column_stack([i * copies + np.arange(copies), j * copies + rng.permutation(copies)])
        edges += [ends] * A[i, j] + [ends[:, ::-1]] * (A[j, i] * directed)
    lift = simulate.as_network(np.concatenate(edges), detect=False, directed=directed)
    original = np.array(lift.names) // copies
    response, seeding = Gaussian(theta=0.4, sd=0.2), everywhere(0.08)

    active = [simulate.cascade(lift, response, seeding, rng=rng).active for _ in range(runs)]
    shares = np.array([np.bincount(original, run) / copies for run in active])
    error = abs(shares.mean(axis=0) - chances(graph, response, seeding))
    assert (error < 5 * shares.std(axis=0, ddof=1) / runs**0.5).all()
    small = network_of(graph)  # its loops matter, so the test can tell the two apart
    plain = np.mean([simulate.cascade(small, response, seeding, rng=rng).active for _ in range(1000)])
    assert shares.mean() - plain > 10 * error.max()


@pytest.mark.parametrize("leaves", [127, 128, 129, 160, 1001])
def test_a_hub_has_the_chances_of_a_plain_convolution(leaves):
    """Leaves are seeds with one of five chances, and otherwise follow the hub with the chance 0.7."""
    rho0 = [1e-9, 0.1, 0.4, 0.999, 0]
    kind = np.arange(leaves) % 5
    seeding = [ByDegree(rho0_k=[0, s], module=i) for i, s in enumerate(rho0)]
    F = stats.norm.cdf(np.arange(leaves + 1) / leaves, 0.31, 0.02)

    def hub(counts):
        law = np.ones(1)
        for n, s in zip(counts, rho0):
            law = np.convolve(law, stats.binom.pmf(np.arange(n + 1), n, s))
        return law @ F[: len(law)]

    counts = np.bincount(kind)
    leaf = [s + (1 - s) * 0.7 * hub(counts - less) for s, less in zip(rho0, np.eye(5, dtype=int))]
    response = [SitePercolation(occupied=0.7)] * 5 + [Gaussian(theta=0.31, sd=0.02)]
    star = nx.star_graph([leaves, *range(leaves)])
    found = chances(star, response, seeding, module=lambda node: 5 if node == leaves else node % 5)
    np.testing.assert_allclose(found, [*np.take(leaf, kind), hub(counts)], rtol=1e-10)


@pytest.mark.parametrize("distance", [1e-3, 1e-8])
def test_it_passes_the_bottleneck_above_a_jump_and_stops_below_it(distance):
    """In a clique of five that need two, u = s + (1 - s)(3u² - 2u³), whose fold is at s = 1/9 and u = 1/4."""
    clique, below = nx.complete_graph(5), (1 - distance) / 9
    u = optimize.brentq(lambda u: below + (1 - below) * (3 * u**2 - 2 * u**3) - u, 0, 1 / 4, xtol=1e-15)
    expected = below + (1 - below) * stats.binom.sf(1, 4, u)
    assert chances(clique, Absolute(count=2), everywhere(below)) == pytest.approx(expected, abs=1e-8)
    assert chances(clique, Absolute(count=2), everywhere((1 + distance) / 9)) == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize("occupied", [0.49, 0.51])
def test_a_vanishing_seed_grows_if_it_can(occupied):
    """At degree 3, u = p(2u - u²) has a positive solution above p = 1/2."""
    u = max(2 - 1 / occupied, 0)
    found = chances(nx.petersen_graph(), SitePercolation(occupied=occupied), everywhere(1e-25))
    assert found == pytest.approx(occupied * (1 - (1 - u) ** 3), abs=1e-10)


def test_a_cascade_runs_along_a_chain_beside_a_hub():
    wheel = nx.wheel_graph(5000)
    assert chances(wheel, dict.fromkeys(wheel, 0.3) | {0: 0.99}, seeds=[1]).min() == 1


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(("rho0", "occupied"), [(1e-25, 1), (1e-6, 1 - 1e-6), (0, 1)])
def test_a_ring_on_which_each_step_adds_little_is_solved(rho0, occupied, directed):
    """There u = s + (1 - s) p u, which takes some 1 / s steps of plain iteration."""
    u = rho0 and rho0 / (1 - occupied + rho0 * occupied)
    ring = nx.cycle_graph(7, nx.DiGraph if directed else nx.Graph)
    expected = u if directed else rho0 + (1 - rho0) * occupied * (1 - (1 - u) ** 2)
    found = chances(ring, SitePercolation(occupied=occupied), everywhere(rho0))
    assert found == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("response", [Fractional(theta=0.35), Gaussian(theta=0.35, sd=0.05)])
def test_slow_loops_end_where_plain_iteration_does(response):
    """Triangles that need one neighbour hang on a ring of nodes that need two."""
    graph, s = nx.cycle_graph(4), 0.004
    for i in range(4):
        nx.add_path(graph, [i, 10 + i, 20 + i, 30 + i, 10 + i][: 5 - i % 2])
    response = [Absolute(count=2), response, Absolute(count=1)]
    module = {node: [0, 2, 1, 1][node // 10] for node in graph}
    F = {i: response[module[i]].cdf(k) for i, k in graph.degree}

    def mean(i, without=None):
        law = [1]
        for other in set(graph[i]) - {without}:
            law = np.convolve(law, [1 - u[other, i], u[other, i]])
        return s + (1 - s) * np.dot(law, F[i][: len(law)])

    u, last = dict.fromkeys(graph.to_directed().edges, 0), -1
    while sum(u.values()) > last + 1e-13:
        last = sum(u.values())
        for edge in u:
            u[edge] = mean(*edge)
    found = chances(graph, response, ByDegree(rho0_k=[s], beyond=s, module="all"), module=module.get)
    assert found == pytest.approx([mean(i) for i in sorted(graph)], abs=1e-9)


def test_a_run_that_has_not_settled_gives_no_answer(monkeypatch):
    monkeypatch.setattr("modcascade.theory._passing.messages.PASSING", Passing(rounds=2))
    with pytest.raises(ConvergenceError):
        chances(nx.complete_graph(5), Absolute(count=2), everywhere(1 / 9))


PATH = simulate.as_network([("a", "b"), ("b", "=c")], modules={"a": "x", "b": "x", "=c": "y"})
HALF = Fractional(theta=0.5)


@pytest.mark.parametrize(
    ("arguments", "options", "word"),
    [
        ((nx.path_graph(3), HALF), {"seeds": [0]}, "as_network"),
        ((PATH, HALF), {}, "seeding"),
        ((PATH, HALF, Uniform(seeds=1)), {"seeds": ["a"]}, "seeding"),
        ((PATH, HALF, [0]), {}, "seeds"),
        ((PATH, HALF), {"seeds": ["z"]}, "'z'"),
        ((PATH, HALF, Uniform(seeds=3)), {}, "seeds"),
        ((PATH, HALF, TopDegree(seeds=1, module=2)), {}, "module"),
        ((PATH, [HALF] * 3), {"seeds": ["a"]}, "modules"),
        ((PATH, {"a": 0.1, "b": 2, "=c": 0.1}), {"seeds": ["a"]}, "'b'"),
        ((PATH, lambda m, k: 1 - m / (k + 1)), {"seeds": ["a"]}, "F"),
    ],
)
def test_bad_input_is_refused(arguments, options, word):
    with pytest.raises(InputError, match=word):
        theory.message_passing(*arguments, **options)


def test_weights_are_refused():
    weighted = simulate.as_network([("a", "b", 1), ("b", "c", 3)], detect=False, weight="weight")
    with pytest.raises(InputError, match="weight"):
        theory.message_passing(weighted, HALF, seeds=["a"])


@pytest.mark.parametrize(("occupied", "is_global"), [(0.7, False), (0.8, True)])
def test_the_result_is_summed_stored_and_drawn(tmp_path, occupied, is_global):
    found = theory.message_passing(PATH, SitePercolation(occupied=occupied), seeds=["a"])
    chance = [1, occupied, occupied**2]
    assert found.rho.sel(module=["x", "y"]).values == pytest.approx([np.mean(chance[:2]), chance[2]])
    assert (found.total.item(), found.is_global.item()) == (pytest.approx(np.mean(chance)), is_global)

    explore.save(found, tmp_path / "found.nc")
    xarray.testing.assert_equal(loaded := explore.load(tmp_path / "found.nc"), found)
    (points,) = explore.plot(loaded, Figure().add_subplot()).lines
    np.testing.assert_allclose(points.get_xydata(), np.column_stack([[1, 2, 1], chance]))
    explore.save(found, tmp_path / "found.csv")
    assert (tmp_path / "found.csv").read_text().splitlines()[3].startswith("'=c,")
