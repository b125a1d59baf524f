"""The chance of taking off, against reference values, plain iteration and simulation."""

import itertools
import math

import mpmath
import numpy as np
import pytest
from modcascade import simulate, theory
from modcascade.model import (
    Absolute,
    ByDegree,
    Complete,
    Fractional,
    Gaussian,
    Model,
    Poisson,
    PowerLaw,
    Ring,
    SitePercolation,
    Table,
    TopDegree,
    Uniform,
)
from modcascade.model.internal import nodes_by_module
from scipy import stats

WATTS = Model(modules=1, degrees=Poisson(mean=3), response=Fractional(theta=0.18), seeding=Uniform(seeds=1))
UNLIKE = WATTS.vary(modules=2, mixing=Complete(mu=0.1), degrees=[Poisson(mean=8), Poisson(mean=3)])


@pytest.mark.parametrize("nodes", [None, 10**6])
@pytest.mark.parametrize(
    ("mean", "chance"),
    [(2, 0.7542222347550593), (3, 0.8734618578069625), (5, 0.6953073230471236), (5.5, 0.3761316321360433)],
)
def test_one_seed(mean, chance, nodes):
    assert theory.solve(WATTS.vary(mean=mean), nodes=nodes).global_share == pytest.approx(chance, abs=1e-12)


def plain_chance(model, nodes):
    """Iterates the chance that a link fails, from 0. None if every link fails."""
    parts, k, e = [model.module(i) for i in range(model.modules)], np.arange(60), model.mixing_matrix
    p = np.array([law.probability(k) for law, _, _ in parts])
    F0, F1 = (np.array([[own.response.cdf(n)[min(m, n)] for n in k] for own in parts]) for m in (0, 1))
    ends, x = k * p / (p @ k)[:, None], np.zeros(len(parts))
    for _ in range(20_000):
        before, x = x, e @ (ends * (1 - F1 + F1 * x[:, None] ** np.maximum(k - 1, 0))).sum(axis=1)
        if (x == before).all():
            break
    fails = 1.0
    for i, (size, (_, _, seeding)) in enumerate(zip(nodes_by_module(model, nodes), parts)):
        seeds = seeding.seeds if isinstance(seeding, Uniform) else 0
        rho0 = np.pad(seeding.rho0_k, (0, 60))[:60] if isinstance(seeding, ByDegree) else 0
        idle = (1 - rho0) * (1 - F0[i])
        fails *= (p[i] @ x[i] ** k) ** seeds * (p[i] @ (idle + (1 - idle) * x[i] ** k)) ** (size - seeds)
    return 1 - fails if x.min() < 1 - 1e-9 else None


@pytest.mark.parametrize("case", range(24))
def test_random_unlike_modules(case):
    rng = np.random.default_rng(case)
    d, nodes = int(rng.integers(2, 5)), 10**6
    laws = [Poisson(mean=rng.uniform(1.5, 7)) for _ in range(d)] + [
        Table(pk=rng.dirichlet(np.ones(8)).tolist())
    ]
    rules = [Fractional(theta=rng.uniform(0.1, 0.22)) for _ in range(d)]
    rules += [SitePercolation(occupied=0.6), Gaussian(theta=0.2, sd=0.05), Absolute(count=2)]
    model = Model(
        modules=d,
        degrees=[laws[i] for i in rng.integers(len(laws), size=d)],
        response=[rules[i] for i in rng.integers(len(rules), size=d)],
        mixing=Ring(mu=rng.uniform(0.01, 0.3)),
        sizes=rng.uniform(1, 3, d).tolist(),
        seeding=[Uniform(seeds=int(rng.integers(1, 3))), ByDegree(rho0_k=[0, 0, 2e-6, 4e-7], module=1)],
    )
    state = theory.solve(model, nodes=nodes)
    if (expected := plain_chance(model, nodes)) is not None:
        assert state.global_share == pytest.approx(expected, abs=1e-9)
    else:
        assert not state.is_global


@pytest.mark.parametrize("seeds", [1, 2, 4, 6])
def test_top_degrees_against_every_draw(seeds):
    """A few nodes have degree 5 or 7, and further seeds have degree 4. Only degree 3 passes a cascade on."""
    nodes = 50_000
    pk = np.array([0, 0.05, 0, 0.65, 0.3 - 3 / nodes, 2 / nodes, 0, 1 / nodes])
    y = 2 - (pk @ np.arange(8)) / (3 * pk[3])
    fails = sum(
        stats.binom.pmf(sevens, nodes, pk[7])
        * stats.binom.pmf(fives, nodes - sevens, pk[5] / (1 - pk[7]))
        * (1 - y) ** sum(([7] * sevens + [5] * fives + [4] * seeds)[:seeds])
        for sevens, fives in itertools.product(range(30), repeat=2)
    )
    model = WATTS.vary(degrees=Table(pk=pk.tolist()), theta=0.3, seeding=TopDegree(seeds=seeds))
    assert 1 - theory.solve(model, nodes=nodes).global_share == pytest.approx(fails, rel=1e-11)


def test_a_top_seed_of_an_infinite_network_has_the_highest_degree():
    assert theory.solve(WATTS.vary(seeding="top-degree")).global_share == 1
    # x = 1/4 + 3/4 x^2 has the root 1/3.
    ends = WATTS.vary(degrees=Table(pk=[0, 0.5, 0, 0.5, 0]), seeding=TopDegree(seeds=2))
    assert theory.solve(ends).global_share == pytest.approx(1 - 3.0**-6, abs=1e-13)


@pytest.mark.parametrize(("gamma", "occupied"), [(2.2, 0.3), (2.5, 0.05)])
def test_an_infinite_tail(gamma, occupied):
    """A dense module, in which no node is vulnerable, makes any cascade that takes off global."""
    law = PowerLaw(mean=3, gamma=gamma)

    def generating(x, power=gamma):
        return mpmath.lerchphi(x, power, law.shift).real / mpmath.zeta(gamma, law.shift)

    def excess(y):
        further = (generating(1 - y, gamma - 1) - law.shift * generating(1 - y)) / (1 - y) / 3
        return occupied * (1 - further) / y - 1

    y = mpmath.findroot(excess, (0.004, 0.3), solver="anderson", tol=1e-20)
    pair = WATTS.vary(modules=2, degrees=[law, Poisson(mean=300)], mixing=Complete(mu=0.3))
    rules = [SitePercolation(occupied=occupied / pair.mixing_matrix[0, 0]), Absolute(count=2)]
    found = theory.solve(pair.vary(response=rules)).global_share
    assert found == pytest.approx(float(1 - generating(1 - y)), rel=1e-8)


@pytest.mark.parametrize("kind", ["uniform", "top-degree"])
@pytest.mark.parametrize("model", [WATTS.vary(mean=2), WATTS.vary(mean=4.5), UNLIKE])
def test_against_simulation(model, kind):
    model, nodes, samples = model.vary(seeding=kind), 8000, 600
    chance = theory.solve(model, nodes=nodes).global_share
    share = simulate.sweep(model, nodes=nodes, samples=samples, rng=0).global_share.item()
    assert abs(share - chance) < 4 * math.sqrt(chance * (1 - chance) / samples) + 1 / samples


@pytest.mark.parametrize(
    "model",
    [
        WATTS.vary(rho0=0.1),
        WATTS.vary(response=Gaussian(theta=0.18, sd=0.2)),
        UNLIKE.vary(seeding=[Uniform(seeds=1), Uniform(rho0=0.1, module=1)]),
    ],
)
def test_where_the_start_is_no_obstacle(model):
    assert theory.solve(model).global_share == (1 if model.seeding[0].seeds else None)
    assert theory.solve(model, nodes=1000).global_share == pytest.approx(1)


@pytest.mark.parametrize("model", [WATTS.vary(mean=7), WATTS.vary(seeds=0), UNLIKE.vary(mu=0)])
def test_where_nothing_grows_from_the_seeds(model):
    assert theory.solve(model).global_share == 0
    assert theory.solve(model, nodes=1000).global_share in (0, None)


def test_a_share_that_reaches_no_growing_module_does_not_help():
    model = UNLIKE.vary(mu=0, seeding=[Uniform(rho0=0.1), Uniform(seeds=1, module=1)])
    assert theory.solve(model).global_share == pytest.approx(0.8734618578069625, abs=1e-12)


def test_a_few_seeds_do_not_spread_where_nodes_must_help_each_other():
    rules = [Absolute(count=2), Absolute(count=2), Absolute(count=1), Absolute(count=2)]
    beyond_a_wall = WATTS.vary(modules=4, mixing=Ring(mu=0.1), mean=8, response=rules)
    critical = WATTS.vary(degrees=Table(pk=[0, 0.1, 0.2, 0.5, 0, 0, 0, 0.2]), theta=0.2)
    hubs = WATTS.vary(degrees=PowerLaw(mean=10, gamma=2.5), response=Absolute(count=2))
    for model in beyond_a_wall, critical:
        assert theory.solve(model).is_global and theory.solve(model).global_share == 0
    for state in theory.solve(hubs), theory.solve(critical, nodes=10_000):
        assert state.global_share is None and state.doubts


def test_the_range_of_the_formula_grows_with_the_network():
    near, helping = WATTS.vary(mean=5.7), UNLIKE.vary(mu=0.02, seeds=20)
    assert theory.solve(near, nodes=10_000).doubts and theory.solve(helping, nodes=1000).doubts
    for model in near, helping:
        at_size, infinite = theory.solve(model, nodes=10**8), theory.solve(model)
        assert at_size.global_share == pytest.approx(infinite.global_share, abs=1e-6)
