from fractions import Fraction

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from modcascade import theory, verify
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
    SitePercolation,
    TopDegree,
    Uniform,
)
from scipy import stats
from support import POISSON, POWER_LAW, one_module

HEAVY = POWER_LAW.degrees[0]
STEPS = [
    Fractional(theta=0.4),
    Fractional(theta=0.123456789),
    Fractional(theta=0.02, strict=False),
    Fractional(theta=0.97),
    Fractional(theta=0),
    Fractional(theta=1, strict=False),
    Absolute(count=2),
    Absolute(count=40),
    KCore(core=3),
    SitePercolation(occupied=0.3),
]


def direct(law, response, q):
    """g and H by SciPy's binomial distribution, degree by degree."""
    k = np.arange(law.reach + 1)
    for parents in (1, 0):
        n, weights = np.maximum(k - parents, 0), k**parents * law.probability(k)
        if hasattr(response, "needed"):
            B = response.height * stats.binom.sf(response.needed(k) - 1, n, q)
        else:
            B = [stats.binom.pmf(np.arange(n[i] + 1), n[i], q) @ response.cdf(i)[: n[i] + 1] for i in k]
        yield weights @ B / weights.sum()


def both(model, q):
    maps = theory.equations(model)
    return [float(maps.G([q])[0]), float(maps.H([q])[0])]


@pytest.mark.parametrize(
    "law",
    [
        Poisson(mean=0.5),
        Poisson(mean=1000),
        Regular(degree=700),
        PowerLaw(mean=20, gamma=2.5, max_degree=9000),
    ],
    ids=repr,
)
@pytest.mark.parametrize("response", STEPS, ids=repr)
def test_steps_match_the_direct_sum(law, response):
    for q in (0, 0.003, 0.057, 0.1234, 0.399, 0.4, 0.7, 0.971, 0.999, 1):
        assert both(one_module(law, response), q) == pytest.approx(list(direct(law, response, q)), abs=1e-12)


@pytest.mark.parametrize(
    "response", [Gaussian(theta=0.3, sd=0.1), Gaussian(theta=0.3, sd=0.03), lambda m, k: (m / (k + 1)) ** 2]
)
def test_graded_responses_match_the_direct_sum(response):
    model = one_module(PowerLaw(mean=20, gamma=2.5, max_degree=400), response)
    for q in (0, 0.29, 0.8, 1):
        assert both(model, q) == pytest.approx(
            list(direct(model.degrees[0], model.response[0], q)), abs=1e-12
        )


@pytest.mark.parametrize(
    ("model", "q", "tolerance"),
    [
        *[(one_module(HEAVY, STEPS[0]), q, 1e-12) for q in (0.1, 0.39, 0.41, 0.95)],
        *[(one_module(HEAVY, STEPS[0]), q, 1e-8) for q in (0.399, 0.40001)],
        (one_module(HEAVY, Fractional(theta=0.5)), 0.5, 1e-8),
        (one_module(PowerLaw(mean=20, gamma=2.01), Fractional(theta=0.5)), 0.5 - 2**-30, 1e-8),
        (one_module(HEAVY, Fractional(theta=0.5)).vary(seeding=TopDegree(rho0=1e-7)), 0.4999, 1e-8),
        (one_module(HEAVY, Absolute(count=2)), 1e-5, 1e-12),
        (one_module(HEAVY, KCore(core=3)), 1 - 1e-5, 1e-12),
        (one_module(HEAVY, Gaussian(theta=0.4, sd=0.25), 0.1), 0.3, 1e-12),
    ],
)
def test_the_infinite_tail_matches_mpmath(model, q, tolerance):
    precise = verify.Precise(model, 15)
    assert both(model, q) == pytest.approx(
        [float(precise.G([q])[0]), float(precise.H([q])[0])], abs=tolerance
    )


@pytest.mark.parametrize("strict", [True, False])
@pytest.mark.parametrize(
    "theta", [0.400001, 0.31415926535, 0.4, 0.5, 1 / 3 + 1e-12, 2 / 7 - 1e-12, 0.123456789]
)
def test_the_far_tail_follows_a_slow_rounding_pattern(theta, strict):
    law, response = PowerLaw(mean=20, gamma=2.5, max_degree=1_000_000), Fractional(theta=theta, strict=strict)
    assert both(one_module(law, response), theta - 2e-4) == pytest.approx(
        list(direct(law, response, theta - 2e-4)), abs=1e-8
    )


@pytest.mark.parametrize("strict", [True, False])
@pytest.mark.parametrize("theta", [0.4, 0.5, 1 / 3 + 1e-12, 2 / 7 - 1e-12, 0.123456789, 0.9999, 1e-5 / 3])
def test_the_listed_degrees_of_a_tail_follow_the_rounding_of_the_threshold(theta, strict):
    last = 2**17 if min(theta, 1 - theta) > 0.01 else 2**14  # so sharp a response is summed only that far
    law, response = PowerLaw(mean=20, gamma=2.1, max_degree=last), Fractional(theta=theta, strict=strict)
    for q in theta + np.array([-2e-3, 0, 3e-3]) * min(1, 100 * theta * (1 - theta)):
        assert both(one_module(law, response), q) == pytest.approx(list(direct(law, response, q)), abs=1e-12)


@pytest.mark.parametrize("response", [Fractional(theta=0.37), Fractional(theta=0.002), Absolute(count=40)])
@pytest.mark.parametrize("degree", [1793, 2305, 2817, 3329, 3841, 4096])
def test_one_high_degree_is_a_binomial_tail_at_every_q(response, degree):
    maps = theory.equations(one_module(Regular(degree=degree), response))
    needed, beside = response.needed(np.array([degree])), np.geomspace(1e-14, 1, 300)
    q = np.append(np.linspace(0, 1, 2001), float(response.slope) + np.append(-beside, beside)).clip(0, 1)
    for curve, n in ((maps.G, degree - 1), (maps.H, degree)):
        with jax.enable_x64(True):
            value, slope = map(np.ravel, jax.jvp(curve, (q[:, None],), (np.ones((len(q), 1)),)))
        assert value == pytest.approx(stats.binom.sf(needed - 1, n, q), abs=1e-13)
        density = stats.beta.pdf(q, needed, n - needed + 1)
        assert slope == pytest.approx(density, rel=1e-10, abs=2e-13 * density.max())


def test_maps_are_open_to_jax_transformations():
    maps, precise = theory.equations(POWER_LAW), verify.Precise(POWER_LAW, 20)
    with jax.enable_x64(True):
        q = jnp.array([[0.0, 0.0], [0.7, 0.2], [1.0, 1.0]])
        jacobians = jax.jit(jax.vmap(jax.jacfwd(maps.G)))(q)
        assert jax.grad(lambda q: maps.H(q)[1])(q[1])[1] > 0
    assert np.asarray(jacobians) == pytest.approx(
        np.array([precise.jacobian(x) for x in q.tolist()], dtype=float), abs=1e-11
    )


def test_results_are_float64_with_jax_left_alone():
    assert theory.equations(POISSON).G([0.3, 0.2]).dtype == np.float64
    assert jnp.ones(1).dtype == np.float32


def test_a_function_needs_a_cut_on_a_power_law():
    with pytest.raises(InputError, match="set degrees.max_degree"):
        theory.solve(one_module(HEAVY, lambda m, k: float(m > 2)))


def test_value_and_derivatives_at_saturation():
    G = theory.equations(one_module(Regular(degree=4), Fractional(theta=0.4))).G  # 3 q^2 - 2 q^3
    with jax.enable_x64(True):
        at = jnp.ones(1)
        assert G(at).item() == 1
        assert (jax.jacfwd(G)(at).item(), jax.hessian(G)(at).item()) == pytest.approx((0, -6), abs=1e-9)


@pytest.mark.parametrize(("theta", "degree"), [(0.03, 256), (0.1, 85), (0.179, 50), (0.9, 100), (0.97, 400)])
def test_the_slope_at_the_far_ends_of_a_sharp_threshold(theta, degree):
    model = Model(
        modules=1, degrees=Regular(degree=degree), response=Fractional(theta=theta), seeding=Uniform(rho0=0)
    )
    needed = int(Fraction(str(theta)) * degree) + 1
    for q in (0, 0.3 * theta, 0.7 + 0.3 * theta, 1):
        with jax.enable_x64(True):
            slope = jax.jacfwd(theory.equations(model).G)(np.array([q], dtype=float))[0, 0].item()
        assert slope == pytest.approx(stats.beta.pdf(q, needed, degree - needed), rel=1e-11, abs=1e-11)


def test_listed_seeds_are_summed_without_cancelling():
    """One neighbour suffices, so the faintest seed makes a cascade, and only none makes none."""
    seeding = ByDegree(rho0_k=(0.68, 0.07, 0.01, 0.02))
    model = Model(modules=1, degrees=Regular(degree=7), response=Absolute(count=1), seeding=seeding)
    assert theory.solve(model).rho == 0
    dense = model.vary(degrees=Poisson(mean=50))
    seeds = stats.poisson.pmf(range(4), 50) @ seeding.rho0_k
    assert theory.evolve(dense, 1).rho.values[0] == pytest.approx(seeds, rel=1e-10, abs=0)
    assert theory.solve(dense).rho == pytest.approx(1)
