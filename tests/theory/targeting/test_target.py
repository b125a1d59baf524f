"""The cheapest seeding, against reference values, a plain linear program, brute force and simulation."""

import json
import math

import numpy as np
import pytest
from audit import random_model
from modcascade import simulate, theory, verify
from modcascade.model import (
    Absolute,
    ByDegree,
    Fractional,
    Gaussian,
    InputError,
    KCore,
    Model,
    Poisson,
    PowerLaw,
    Regular,
    Ring,
    Table,
    Uniform,
)
from plain import K, Plain, binomial_tails, degree_law
from scipy import optimize, stats
from support import MU_C, POISSON, POWER_LAW, one_module

SPARSE = POISSON.vary(mean=8, mu=0.3)
PRICES = {"unit": np.ones(len(K)), "degree": K}


def scaled(model, factor):
    def part(own):
        *listed, beyond = np.minimum(factor * np.array([*own.rho0_k, own.beyond]), 1).tolist()
        return ByDegree(module=own.module, rho0_k=listed, beyond=beyond)

    return model.vary(seeding=[part(own) for own in model.seeding])


def goes_global(model):
    return theory.solve(model).is_global


@pytest.mark.parametrize(
    ("model", "cost", "best", "top_degree", "uniform"),
    [
        (POISSON, "unit", 0.2377988, 0.2377988, 0.3150251),
        (SPARSE, "unit", 0.2146977, 0.2184209, 0.3211072),
        (SPARSE, "degree", 2.348860, 2.610073, 2.568858),
    ],
)
def test_reference_values(model, cost, best, top_degree, uniform):
    found = theory.target(model, cost)
    costs = [found.cost, found.lower_bound, found.top_degree, found.uniform]
    assert costs == pytest.approx([best, best, top_degree, uniform], abs=1e-6)
    assert found.lower_bound <= found.cost and found.notes == ()
    k = np.arange(len(found.rho0_k))
    seeds = stats.poisson.pmf(k, model.parameters["mean"]) * found.rho0_k
    assert [seeds.sum(), seeds @ k ** (cost == "degree")] == pytest.approx([found.rho0, found.cost])
    assert [goes_global(scaled(found.model, factor)) for factor in (0.999, 1, 1.001)] == [False, True, True]


@pytest.mark.parametrize("cost", PRICES)
def test_simulation_agrees(cost):
    """At 100,000 nodes the critical share scatters by about 1%, from one network to the next."""
    found = theory.target(SPARSE, cost).model
    fewer, more = scaled(found, 0.95), found.seeding[0].rho0_k
    pk = Poisson(mean=8).probability(np.arange(len(more)))
    extra = 0.05 * (pk @ more) / (1 - pk @ more)  # chances of 1 cannot be scaled up
    more = found.vary(seeding=ByDegree(rho0_k=[chance + extra * (1 - chance) for chance in more]))
    shares = [simulate.sweep(m, nodes=50_000, samples=4, rng=0).global_share.item() for m in (fewer, more)]
    assert shares == [0, 1]


def plain_optimum(description, price):
    """Hold the one seeded module's g at y, let the others settle, and demand g > y until they are global."""
    plain, (i,) = Plain(description), [part["module"] for part in description["seeding"]]
    pk = degree_law(description["degrees"][i])
    weights, tails = K * pk / (K @ pk), binomial_tails(json.dumps(description["response"][i]), 1)

    def state(y):
        plain.g[i] = y
        return plain.solve()

    def row(y):
        q = state(y)[i]
        active = tails @ stats.binom.pmf(K, K[-1], q)
        return weights * (1 - active), y - weights @ active

    if not plain.is_global(state(1)):
        return math.inf
    low, high = 0, 1
    for _ in range(30):
        low, high = (low, middle) if plain.is_global(state(middle := (low + high) / 2)) else (middle, high)
    rows, near, step = {}, [low / 2], low / 2
    for _ in range(4):  # each time closer to the rows that bind
        for y in np.concatenate([y + step * np.linspace(-1, 1, 41) for y in near]).clip(0, low):
            rows[y] = rows.get(y) or row(y)
        gain, need = map(np.array, zip(*rows.values()))
        found = optimize.linprog(1e4 * pk * price, -1e4 * gain, -1e4 * need, bounds=(0, 1))
        near, step = np.array(list(rows))[found.ineqlin.marginals < 0].tolist() or [0], step / 10
    return found.fun / 1e4


def faults_with_one_seeded(number):
    rng = np.random.default_rng(number)
    description, coupling, most = random_model(rng, [2, 3, 4])
    description["mixing"][coupling] = most * rng.uniform(0.1, 0.9)
    description["seeding"] = description["seeding"][:1]
    model, cost = Model(**description), ["unit", "degree"][number % 2]
    found, expected = theory.target(model, cost), plain_optimum(description, PRICES[cost])
    assert [found.cost, found.lower_bound] == pytest.approx([expected] * 2, rel=1e-4, abs=1e-7)
    assert found.lower_bound <= found.cost <= min(found.uniform, found.top_degree) * (1 + 1e-12)
    if found.model:
        plain = Plain(
            description
            | {"seeding": [scaled(found.model, 1.001).seeding[0].to_dict() | {"module": model.seeded[0]}]}
        )
        assert plain.is_global(plain.solve())
    return found


def test_random_models_with_one_seeded_module_among_others():
    costs = [faults_with_one_seeded(number).cost for number in range(12)]
    assert sum(1e-6 < cost < math.inf for cost in costs) >= 5 and math.inf in costs


@pytest.mark.parametrize(
    ("response", "cost"),
    [
        (Fractional(theta=0.3), "unit"),
        (Fractional(theta=0.7), "degree"),
        (Gaussian(theta=0.6, sd=0.2), "unit"),
        (Absolute(count=4), "degree"),
    ],
)
def test_one_module_where_the_seeds_count_toward_the_half(response, cost):
    """Whatever q the cascade reaches, G > q before it, and H is a half there: one program for each q."""
    law, rule = Poisson(mean=5, max_degree=20), json.dumps(response.to_dict())
    pk, q = degree_law(law.to_dict()), np.linspace(0, 0.8, 161)
    binomials = stats.binom.pmf(K[:, None], K[-1], q)
    ends, for_g, for_h = K * pk / (K @ pk), *(binomial_tails(rule, n) @ binomials for n in (1, 0))

    def least(last):
        gain = [*(ends * (1 - for_g[:, : last + 1].T)), pk * (1 - for_h[:, last])]
        need = [*(q - ends @ for_g)[: last + 1], 0.5 - pk @ for_h[:, last]]
        return optimize.linprog(pk * PRICES[cost], -np.array(gain), -np.array(need), bounds=(0, 1)).fun

    expected, found = min(map(least, range(0, len(q), 2))), theory.target(one_module(law, response), cost)
    assert found.lower_bound <= found.cost <= expected * (1 + 1e-3)  # the grid's programs miss a little
    assert found.cost == pytest.approx(expected, rel=0.02)  # and its q is only so near the best
    assert found.lower_bound == pytest.approx(found.cost, rel=1e-3)
    assert not goes_global(scaled(found.model, 0.999))


@pytest.mark.parametrize(("modules", "mu"), [(2, 0.05), (3, 0.25)])
def test_two_seeded_modules_against_brute_force(modules, mu):
    """With one degree in each module, a seeding is two shares: for each first, find the least second."""
    degrees = [Regular(degree=k) for k in (6, 9, 7)[:modules]]
    seeding = [Uniform(rho0=0, module=i) for i in (0, 1)]
    model = POISSON.vary(
        modules=modules, degrees=degrees, seeding=seeding, sizes=[1.2, 1, 1][:modules], mu=mu
    )
    parts = {
        "response": [POISSON.response[0].to_dict()] * modules,
        "seeding": [],
        "mixing": {"kind": "complete", "mu": mu},
    }
    plain = Plain(model.to_dict() | parts)
    g, h = plain.g.copy(), plain.h.copy()
    plain.watched[:2] *= modules == 2

    def is_global(*shares):
        x = np.pad(shares, (0, modules - 2))[:, None]
        plain.g, plain.h = x + (1 - x) * g, x + (1 - x) * h
        return plain.is_global(plain.solve())

    def cost(first):
        low, high = 0, 1
        for _ in range(20):
            low, high = (low, middle) if is_global(first, middle := (low + high) / 2) else (middle, high)
        return (1.2 * first + high) / 2.2 if is_global(first, high) else math.inf

    expected, found = min(map(cost, np.linspace(0, 0.6, 121))), theory.target(model)
    assert found.lower_bound <= found.cost <= expected + 1e-6
    assert found.cost == pytest.approx(expected, abs=3e-3) and found.lower_bound > 0.97 * found.cost
    assert is_global(*(1.001 * np.array(found.rho0))) and len(found.rho0_k) == 2
    assert bool(found.notes) == (found.lower_bound < (1 - 1e-5) * found.cost)


def test_a_power_law_without_end():
    model = POWER_LAW.vary(mu=0.3)
    found = theory.target(model)
    (onset,) = (t.value for t in theory.critical(model, "rho0", (0.01, 0.02)).transitions if t.goes_global)
    assert found.top_degree == pytest.approx(onset, rel=1e-7) and found.cost <= found.top_degree * (1 + 1e-12)
    assert found.model.seeding[0].beyond == 1 and len(found.rho0_k) < 200
    assert not any(
        "relies" in line for line in found.notes
    )  # the top 0.1% have under half of the seeds' ends
    by_degree = theory.target(model, "degree")
    assert by_degree.uniform == pytest.approx(20 * found.uniform, rel=1e-9)  # the whole tail is priced
    assert by_degree.cost < by_degree.top_degree and not goes_global(scaled(by_degree.model, 0.999))


def test_a_seeding_that_relies_on_rare_hubs_says_so():
    """The best here saves 1e-7 of the cost by adding all the leaves, which is not worth the bother."""
    laws = [Poisson(mean=4), PowerLaw(mean=6, gamma=2.5), Poisson(mean=7)]
    seeding = Uniform(rho0=0, module=1)
    model = SPARSE.vary(modules=3, sizes=[1, 2, 1], degrees=laws, theta=0.3, seeding=seeding)
    found = theory.target(model, "degree")
    assert not found.rho0_k[:200].any() and found.cost == pytest.approx(found.top_degree, rel=1e-9)
    assert "module 1 relies on degrees above" in found.notes[-1]


def test_hubs_past_the_listed_degrees_leave_no_bound():
    found = theory.target(POWER_LAW.vary(mu=0.3, theta=0.08))
    assert found.lower_bound == 0 and found.top_degree < found.cost and "max_degree" in found.notes[0]


def test_any_function_of_degree():
    """Only degree 3 is affordable, so all else follows from that one share."""
    model = one_module(Table(pk=[0, 0, 0, 0.5, 0.5]), Fractional(theta=0.4))
    found = theory.target(model, lambda k: {3: 2, 4: 1000}[k])
    assert found.rho0_k[4] == 0 and found.cost == pytest.approx(2 * found.rho0)
    assert not goes_global(model.vary(seeding=ByDegree(rho0_k=[0, 0, 0, 0.999 * found.rho0_k[3]])))
    as_function = theory.target(model.vary(response=lambda m, k: m > 0.4 * k), lambda k: {3: 2, 4: 1000}[k])
    assert as_function.cost == pytest.approx(found.cost, rel=1e-7)


def test_below_mu_c_it_says_so():
    found = theory.target(POISSON.vary(mu=0.2))
    assert (found.model, found.rho0, found.rho0_k, found.cost) == (None, None, None, math.inf)
    assert found.mu_c == pytest.approx(float(MU_C[0][0]), abs=1e-12) and "0.2174195236" in found.notes[0]
    assert theory.target(POISSON.vary(theta=0.9, modules=3, mu=0.1)).mu_c is None


def test_where_seeds_hardly_matter():
    few = theory.target(one_module(Poisson(mean=4), Fractional(theta=0.18)))
    assert few.lower_bound == few.cost == few.uniform == few.top_degree == 0 < few.rho0 < 1e-8
    assert goes_global(few.model) and "any positive share" in few.notes[0]
    none = theory.target(one_module(Poisson(mean=3), KCore(core=3)))
    assert none.cost == none.rho0 == 0 and goes_global(none.model) and "without any seeds" in none.notes[0]


@pytest.mark.parametrize(
    ("cost", "message"),
    [
        ("degre", "did you mean 'degree'"),
        (2, "cost = 2 should be"),
        (lambda k: 1 / k, r"cost\(0\) failed"),
        (lambda k: 3 - k, r"cost\(4\) = -1 should be"),
        (lambda k: None, r"cost\(0\) = None"),
    ],
)
def test_a_bad_cost(cost, message):
    with pytest.raises(InputError, match=message):
        theory.target(SPARSE, cost)


def test_too_many_modules_are_refused_but_like_ones_count_once():
    with pytest.raises(InputError, match="up to 64 modules"):
        theory.target(SPARSE.vary(modules=200, mixing=Ring(mu=0.3)))
    assert theory.target(SPARSE.vary(modules=200, mu=0.004)).model is None


@pytest.mark.parametrize(("law", "beyond"), [(POISSON, 0.3), (POWER_LAW, 0.3), (POWER_LAW, 1)])
def test_a_chance_beyond_the_list(law, beyond):
    """One chance for all degrees is uniform: in the tables, under JAX, in the twin and in simulation."""
    listed, uniform = (
        law.vary(mu=0.1, seeding=part)
        for part in (ByDegree(rho0_k=[beyond] * 3, beyond=beyond), Uniform(rho0=beyond))
    )
    q = np.array([0.2, 0.1])
    expected = np.asarray(theory.equations(uniform).G(q))
    assert theory.solve(listed).rho == pytest.approx(theory.solve(uniform).rho, abs=1e-12)
    assert np.asarray(theory.equations(listed).G(q)) == pytest.approx(expected, abs=1e-12)
    assert list(map(float, verify.Precise(listed, 16).G(q.tolist()))) == pytest.approx(expected, abs=1e-12)
    seeds = simulate.cascade(
        simulate.sample(law, 2000, rng=0), law.response, listed.seeding, rng=0, rate=1
    ).seeds
    assert seeds.sum() / 2000 == pytest.approx(beyond, abs=0.04)
