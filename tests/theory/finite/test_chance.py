"""The chance of a global cascade on a finite network, against closed forms, its limit, and simulation."""

import numpy as np
import pytest
from chances import CASES, TOLERANCE, Case, compare, hardest_values, random_case
from modcascade import explore, simulate, theory
from modcascade.model import (
    Absolute,
    ByDegree,
    Complete,
    Fractional,
    Gaussian,
    InputError,
    InputWarning,
    KCore,
    Matrix,
    Model,
    Poisson,
    Regular,
    SitePercolation,
    Thresholds,
    TopDegree,
    Uniform,
)
from numpy.testing import assert_allclose
from scipy import optimize, stats
from support import CASE_FILES, POWER_LAW

ONE, PAIR = CASES["poisson"].model, CASES["pair"].model
DIP, DIP_VARIANCE, DIP_DISTANCE = 0.996, 0.303, 0.655  # as on the methods page


@pytest.mark.parametrize(
    "name", ["poisson-top", "no-jump", "pair-both-seeded", "pair-mixture", "three-chain"]
)
def test_the_chance_is_that_of_many_simulated_networks(name):
    found = compare(CASES[name], nodes=12_500, samples=2500, workers=1)
    assert found.simulated.min() < 0.1 and found.simulated.max() > 0.9
    assert abs(found.error) < TOLERANCE


@pytest.mark.filterwarnings("ignore::modcascade.model.InputWarning")
def test_on_random_models_a_chance_is_right_or_absent():
    small = [
        (case, nodes) for case, nodes in map(random_case, range(60)) if nodes * case.model.modules <= 4000
    ]
    found = [compare(case, nodes, 300, 1, hardest_values) for case, nodes in small]
    excess = [each.excess for each in found if each is not None]
    assert len(excess) > 10 and max(excess) < TOLERANCE


@pytest.mark.parametrize(("name", "nodes", "chance"), [("two-modules", 1000, 1), ("zero", 12_500, 0.995)])
def test_many_ways_to_take_off_make_a_cascade_certain(name, nodes, chance):
    model = explore.load_model(CASE_FILES / f"chance-{name}.toml")
    assert theory.solve(model, nodes=nodes).global_share == pytest.approx(chance, abs=0.01)


def test_the_formulas_of_the_methods_page_give_the_chance():
    nodes, z, rho0, k = 12_500, 8, 1463 / 12_500, np.arange(60)
    p, ends, most_inactive = stats.poisson.pmf(k, z), nodes * z, 35 * k // 100

    def B(q, known):
        return stats.binom.sf(most_inactive, np.maximum(k - known, 0), q)

    def surplus(q):
        return rho0 + (1 - rho0) * (k * p / z) @ B(q, 1) - q

    q = optimize.minimize_scalar(surplus, bounds=(0.12, 0.3)).x
    mean, square = k * (1 - B(q, 1)), k * (k - 1) * (1 - B(q, 2)) + k * (1 - B(q, 1)) / (1 - q)
    from_hits = nodes * (1 - rho0) * p @ (square - mean**2) - 2 * ends * (1 - (1 - q) ** 2)
    from_seeds = nodes * rho0 * (1 - rho0) * (p @ mean**2 - (p @ mean) ** 2)
    curvature = ends * (surplus(q + 1e-4) - 2 * surplus(q) + surplus(q - 1e-4)) / 1e-8
    tips = stats.binom.pmf(most_inactive, np.maximum(k - 3, 0), q)
    depth = ((nodes * (1 - rho0) * p @ (k * (k - 1) * (k - 2) * tips)) ** 2 / curvature) ** (1 / 3)
    sd = np.sqrt(from_hits + from_seeds - (DIP_DISTANCE - DIP_VARIANCE) * depth**2)
    found = theory.solve(ONE.vary(rho0=rho0), nodes=nodes, fixed_degrees=True)
    assert_allclose(found.global_share, stats.norm.cdf(ends * surplus(q), DIP * depth, sd), atol=3e-4)


def test_the_constants_are_those_of_brownian_motion_under_a_parabola():
    step, paths = 0.002, 4000
    t = step * np.arange(1, 2500)
    walks = np.random.default_rng(0).normal(0, step**0.5, (paths, 2, len(t))).cumsum(axis=-1) - t**2 / 2
    walks = walks.reshape(paths, -1)
    greatest = walks.max(axis=1) + 0.5826 * step**0.5  # what a walk in steps misses
    distance = t[walks.argmax(axis=1) % len(t)]
    samples = greatest, (greatest - greatest.mean()) ** 2, distance
    for sample, constant in zip(samples, (DIP, DIP_VARIANCE, DIP_DISTANCE)):
        assert abs(sample.mean() - constant) < 4 * stats.sem(sample)


def test_bootstrap_percolation_has_the_known_threshold_and_variance():
    """Janson, Luczak, Turova and Vallier: two neighbours need n / (2 z^2) seeds, with as large a variance."""
    nodes, z = 10**8, 100
    model = Model(modules=1, degrees=Poisson(mean=z), response=Absolute(count=2), seeding=Uniform(rho0=0))
    seeds = nodes / (2 * z**2)
    found = theory.critical(model, "rho0", (0.8 * seeds / nodes, 1.2 * seeds / nodes), nodes=nodes)
    (window,) = found.windows
    assert_allclose(window.value * nodes, seeds, rtol=0.02)
    assert_allclose(window.width * nodes, 2 * stats.norm.ppf(0.75) * seeds**0.5, rtol=0.05)


@pytest.mark.parametrize("chance", [0.48, 0.5, 0.51])
def test_seeds_that_spread_nothing_are_binomial(chance):
    seeding = ByDegree(rho0_k=[chance] * 40)
    model = Model(modules=1, degrees=Poisson(mean=3), response=SitePercolation(occupied=0), seeding=seeding)
    assert_allclose(
        theory.solve(model, nodes=1000).global_share, stats.binom.sf(500, 1000, chance), atol=2e-3
    )


def random_model(rng):
    def response():
        theta = rng.uniform(0.1, 0.6)
        return [
            Fractional(theta=theta),
            Gaussian(theta=theta, sd=rng.uniform(0.1, 0.2)),
            Absolute(count=rng.integers(2, 5)),
            KCore(core=rng.integers(2, 5)),
            SitePercolation(occupied=rng.uniform(0.2, 0.8)),
        ][rng.integers(5)]

    d = rng.integers(1, 5)
    laws = [[Poisson(mean=z), Regular(degree=round(z))][rng.integers(2)] for z in rng.uniform(2.5, 9, d)]
    return Model(
        modules=d,
        degrees=laws,
        mixing=Complete(mu=rng.uniform(0, 1 / d)) if d > 1 else None,
        response=[response() for _ in range(d)],
        seeding=[Uniform, TopDegree][rng.integers(2)](rho0=rng.random() ** 2),
    )


def test_a_very_large_network_does_as_the_infinite_one():
    rng = np.random.default_rng(0)
    models = [random_model(rng) for _ in range(60)]
    infinite = [theory.solve(model).is_global for model in models]
    assert 10 < sum(infinite) < 50
    assert [theory.solve(model, nodes=4 * 10**7).global_share for model in models] == infinite


def test_the_width_and_the_shift_fall_with_their_powers_of_the_size():
    found = [theory.critical(ONE, "rho0", (0.11, 0.13), nodes=nodes) for nodes in (10**5, 64 * 10**5)]
    small, large = (critical.windows[0] for critical in found)
    limit = found[0].transitions[0].value
    assert_allclose(small.width / large.width, 8, rtol=0.03)
    assert_allclose((small.value - limit) / (large.value - limit), 16, rtol=0.1)


def test_fixed_degrees_give_the_chance_among_randomised_copies():
    network = simulate.sample(ONE.vary(mean=5), 4000, rng=0)
    model = network.fit(ONE.response, TopDegree(rho0=0.1))
    (window,) = theory.critical(model, "rho0", (0, 0.2), nodes=4000, fixed_degrees=True).windows
    shares = [window.unlikely, window.value, window.likely]
    predicted = theory.sweep(model, {"rho0": shares}, nodes=4000, fixed_degrees=True).global_share
    rng, copy, went_global = np.random.default_rng(0), network, []
    for _ in range(1000):
        copy = simulate.randomise(copy, rng=rng)
        cascades = [simulate.cascade(copy, ONE.response, TopDegree(rho0=rho0), rng=rng) for rho0 in shares]
        went_global.append([cascade.active.sum() > 2000 for cascade in cascades])
    assert_allclose(np.mean(went_global, axis=0), predicted, atol=TOLERANCE)
    (drawn,) = theory.critical(model, "rho0", (0, 0.2), nodes=4000).windows
    assert drawn.unlikely < window.unlikely < window.likely < drawn.likely


def test_the_verbs_agree():
    (window,) = theory.critical(PAIR, "mu", (0, 0.5), nodes=5000).windows
    values = [window.unlikely, window.value, window.likely]
    swept = theory.sweep(PAIR, {"mu": values}, nodes=5000)
    assert_allclose(swept.global_share, [0.05, 0.5, 0.95], atol=1e-3)
    assert [theory.solve(PAIR.vary(mu=mu), nodes=5000).global_share for mu in values] == list(
        swept.global_share
    )
    assert window.rises and not window.doubts and not swept.is_doubtful.any()
    assert theory.solve(PAIR).global_share is None and "global_share" not in theory.sweep(
        PAIR, {"mu": values}
    )


def test_a_window_in_a_number_of_seeds_is_whole_and_matches_the_share():
    by_count = theory.critical(ONE.vary(seeds=1), "seeds", (1, 2000), nodes=5000)
    by_share = theory.critical(ONE, "rho0", (0, 0.4), nodes=5000)
    assert by_count.transitions[0].value == np.ceil(by_share.transitions[0].value * 5000)
    (count,), (share,) = by_count.windows, by_share.windows
    assert count.value == round(share.value * 5000 + 0.25)  # a share is rounded up from a half
    assert theory.solve(ONE.vary(seeds=count.likely + 100), nodes=5000).is_global


def test_one_seed_needs_no_size():
    watts = ONE.vary(mean=3, theta=0.18, seeds=1)
    assert_allclose(theory.solve(watts).global_share, 0.8734618578069625, rtol=1e-10)
    assert_allclose(theory.sweep(watts, {"seeds": [0, 1]}).global_share, [0, 0.8734618578069625], rtol=1e-10)
    found = theory.critical(watts, "mean", (2, 4), nodes=100_000)
    assert not found.windows and "does not pass a half" in found.notes[-1]


@pytest.mark.parametrize(
    "model, nodes",
    [
        (POWER_LAW.fully_seeded().vary(mu=0.265), 12_500),  # hubs
        (POWER_LAW, 10**8),  # degrees past the limit
        (ONE.vary(mean=60, rho0=0.2), 500),  # a crowded module
        (ONE.vary(mean=20, response=Absolute(count=2), seeds=7), 5000),  # an early bottleneck
        (PAIR.vary(mean=3, theta=0.2, mu=0.0002), 2000),  # a link or two
        (CASES["four-ring"].model.vary(mu=0.13), 12_500),  # either of two modules may jump first
        (
            ONE.vary(rho0=0.11, response=Thresholds(values=[0.1, 0.4, 1], chances=[0.2, 0.45, 0.35])),
            500,
        ),  # a cusp
        (PAIR.vary(modules=65, mu=0.01), 1000),
    ],
)
def test_outside_its_range_the_formula_gives_no_number_and_says_why(model, nodes):
    state = theory.solve(model, nodes=nodes)
    assert state.global_share is None and state.doubts
    swept = theory.sweep(model, {}, nodes=nodes)
    assert swept.global_share.isnull() and swept.is_doubtful and swept.attrs["doubts"] == state.doubts[0]


def test_a_window_without_a_formula_is_absent_and_its_interval_is_listed():
    found = theory.critical(*CASES["four-ring"], nodes=12_500)
    ((low, high),) = found.unpredicted
    assert not found.windows and low < found.transitions[-1].value < high < low + 0.03


def test_a_module_behind_a_resistant_one_may_not_be_set_off():
    relay = Model(
        modules=3,
        degrees=Poisson(mean=6),
        mixing=Matrix(e=[[0.97, 0.03, 0], [0.03, 0.94, 0.03], [0, 0.03, 0.97]]),
        response=[Fractional(theta=theta) for theta in (0.1, 0.45, 0.15)],
        seeding=Uniform(rho0=0.05),
    )
    assert simulate.sweep(relay, nodes=2000, samples=100, rng=0).global_share < 0.5
    assert theory.solve(relay, nodes=2000).global_share is None
    large = theory.solve(relay, nodes=10**7)
    assert large.global_share == 1 and not large.doubts


def test_a_share_that_rounds_to_no_seed_draws_a_warning():
    with pytest.warns(InputWarning, match="rounds to no seed"):
        assert theory.solve(ONE.vary(mean=5, theta=0.18, rho0=1e-4), nodes=3000).global_share == 0


@pytest.mark.parametrize(
    "model, options, cause",
    [
        (ONE, {"nodes": 0}, "nodes = 0"),
        (ONE, {"nodes": 100.5}, "whole number"),
        (ONE, {"nodes": 5}, "too few for degrees of mean 8"),
        (ONE, {"nodes": 100, "fixed_degrees": "no"}, "True or False"),
    ],
)
def test_bad_input_is_refused(model, options, cause):
    with pytest.raises(InputError, match=cause):
        theory.solve(model, **options)


@pytest.mark.parametrize(("mean", "theta", "nodes"), [(9, 0.4, 2000), (6, 0.3, 5000), (14, 0.35, 5000)])
def test_a_bottleneck_in_each_module_gives_the_right_chance_or_none(mean, theta, nodes):
    """Just above mu_c, the cascade may stall in either module, and each has a noise of its own."""
    model = PAIR.vary(mean=mean, theta=theta)
    for beyond in 1, 2, 3:
        close = model.vary(mu=theory.mu_c(model) * (1 + beyond / nodes**0.5))
        jump = theory.critical(close, "rho0", (0, 1)).transitions[0].value
        shares = jump + np.linspace(-1, 4, 51) / nodes**0.5
        found = compare(Case(close, "rho0", None), nodes, 800, 1, lambda *_, shares=shares: shares)
        has_number = ~np.isnan(found.predicted)
        assert has_number.any() and abs(found.predicted - found.simulated)[has_number].max() < TOLERANCE


@pytest.mark.parametrize("between", [(0, 1), (0.02, 1), (0.25, 0.99)])
def test_a_shallow_dip_of_the_chance_is_found_wherever_the_range_starts(between):
    """The infinite network is global all along it, so no transition points to it."""
    model, couplings = CASES["paper-top"].model.vary(rho0=0.3524), np.linspace(0.4, 0.5, 51)
    dip = couplings[theory.sweep(model, {"mu": couplings}, nodes=12_500).global_share < 0.5]
    *_, falling, rising = theory.critical(model, "mu", between, nodes=12_500).windows
    assert [falling.value, rising.value] == pytest.approx(dip[[0, -1]], abs=0.002)


@pytest.mark.parametrize("theta", [0.425, 0.435, 0.445, 0.455])
def test_a_bottleneck_at_half_of_the_nodes_gives_the_right_chance_or_none(theta):
    """There a cascade that stalls may be global all the same."""
    model = ONE.vary(degrees=Regular(degree=5), response=Gaussian(theta=theta, sd=0.055))
    found = compare(Case(model, "rho0", None), 1000, 2000, 1, lambda *_: np.arange(150, 260) / 1000)
    assert np.nanmax(abs(found.predicted - found.simulated)) < TOLERANCE
