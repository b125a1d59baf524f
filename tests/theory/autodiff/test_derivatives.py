"""Derivatives by autodiff, against central differences of solvers that have none."""

import runpy

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from modcascade import theory
from modcascade.model import (
    Absolute,
    ByDegree,
    Complete,
    Fractional,
    Gaussian,
    KCore,
    Matrix,
    Mixture,
    Model,
    Poisson,
    PowerLaw,
    Regular,
    Ring,
    SitePercolation,
    TopDegree,
    Uniform,
)
from plain import CHOOSE, Plain, bernstein
from support import EXAMPLES, MIXTURE, POISSON, POWER_LAW, one_module

UNLIKE = Model(
    modules=3,
    sizes=[1, 2, 1.5],
    degrees=[
        Mixture(p_nest=0.4, mean=5, gamma=2.7, max_degree=60),
        Poisson(mean=3.3),
        PowerLaw(mean=4, gamma=3.2, max_degree=50),
    ],
    mixing=Ring(mu=0.08),
    response=[Fractional(theta=0.45), Gaussian(theta=0.55, sd=0.17), SitePercolation(occupied=0.3)],
    seeding=[TopDegree(rho0=0.03), Uniform(rho0=0.05, module=2)],
)
BY_MATRIX = Model(
    modules=2,
    sizes=[1, 1],
    degrees=[Poisson(mean=4), Regular(degree=4)],
    mixing=Matrix(e=[[3, 1], [1, 3]], coupling=0.7),
    response=[Absolute(count=3), KCore(core=2)],
    seeding=ByDegree(rho0_k=[0, 0.1, 0.3, 0.2, 0.1]),
)


@pytest.fixture(autouse=True)
def double_precision():
    with jax.enable_x64(True):
        yield


def final_size(maps):
    rho = maps.H(maps.fixed_point())
    return rho @ jnp.arange(1.0, len(rho) + 1)


def by_plain_solver(model):
    described = model.to_dict()
    described["seeding"] = [part.to_dict() | {"module": part.module} for part in model.seeding]
    described["mixing"] = vars(model.mixing) | described["mixing"]
    plain = Plain(described)
    return sum((i + 1) * bernstein(plain.h[i] * CHOOSE, q) for i, q in enumerate(plain.solve()))


def by_tables(model):
    return theory.solve(model).rho @ np.arange(1, model.modules + 1)


def central_difference(function, model, name, step=1e-5):
    value = model.parameters[name]
    low, high = (function(model.vary({name: value * (1 + side * step)})) for side in (-1, 1))
    return (high - low) / (2 * step * value)


def smooth(model):
    return {name: value for name, value in model.parameters.items() if not model.describe(name).stepwise}


def value_and_gradient(result, model, values):
    maps = theory.equations(model)
    return jax.jit(jax.value_and_grad(lambda values: result(maps.at(**values))))(values)


def test_every_smooth_parameter_against_a_plain_solver():
    checked = set()
    for model, names in ((UNLIKE, [*smooth(UNLIKE), "response[1].theta"]), (BY_MATRIX, ["coupling"])):
        values = {name: model.parameters[name] for name in names}
        value, gradient = value_and_gradient(final_size, model, values)
        assert value == pytest.approx(by_plain_solver(model), abs=1e-11)
        for name in names:
            expected = central_difference(by_plain_solver, model, name)
            assert gradient[name] == pytest.approx(expected, rel=1e-6) and abs(expected) > 1e-3, name
            checked.add(name.split(".")[-1])
    assert checked == {"mu", "coupling", "rho0", "mean", "p_nest", "gamma", "theta", "sd", "occupied"}


HEAVY = PowerLaw(mean=4, gamma=2.5)
LONG_SUMS = {
    "mixture": MIXTURE.vary(rho0=0.013),
    "far cut-off": POWER_LAW.vary(rho0=3e-4, theta=0.3141),
    "nearly no mean": one_module(PowerLaw(mean=3, gamma=2.05), Fractional(theta=0.5), 0.1),
    "steep": one_module(PowerLaw(mean=3, gamma=19), Absolute(count=3), 0.1),
    "cut far out": one_module(PowerLaw(mean=4, gamma=2.2, max_degree=10**14), KCore(core=2), 0.1),
    "cut within a block": one_module(
        PowerLaw(mean=4, gamma=2.2, max_degree=700_001), Fractional(theta=0.5), 0.1
    ),
    "cut mixture": one_module(Mixture(p_nest=0.4, mean=4, gamma=1.5, max_degree=9), Absolute(count=3), 0.1),
    "cut at a fixed lambda": one_module(
        Mixture(p_nest=0.4, uncut_mean=4, gamma=2.5, max_degree=9), Absolute(count=3), 0.1
    ),
    "least degree": one_module(
        PowerLaw(mean=5, gamma=2, min_degree=3, max_degree=10**14), KCore(core=4), 0.1
    ),
    "dense": one_module(Poisson(mean=3000), Fractional(theta=0.4), 0.372),
    "gaussian tail": one_module(HEAVY, Gaussian(theta=0.6, sd=0.15), 0.1),
    "dense gaussian": one_module(Poisson(mean=600), Gaussian(theta=0.5, sd=0.15), 0.1),
    "function": one_module(Poisson(mean=4), lambda m, k: (m / 9) ** 2 if m < 9 else 1, 0.1),
}


@pytest.mark.parametrize("model", LONG_SUMS.values(), ids=LONG_SUMS)
def test_sensitivities_of_long_and_infinite_sums(model):
    found = theory.sensitivity(model)
    for name in smooth(model):
        slope = found.rho.sel(parameter=name).values @ np.arange(1, model.modules + 1)
        assert slope == pytest.approx(central_difference(by_tables, model, name, 2e-6), rel=1e-6, abs=1e-9), (
            name
        )


@pytest.mark.parametrize("case", ["far cut-off", "cut far out", "gaussian tail", "function"])
def test_gradients_of_long_and_infinite_sums(case):
    """The sums are those of `sensitivity`. Compiling them in reverse is slow, so here is one of each sort."""
    model = LONG_SUMS[case]
    value, gradient = value_and_gradient(final_size, model, smooth(model))
    assert value == pytest.approx(by_tables(model), abs=1e-10)
    for name in gradient:
        expected = central_difference(by_tables, model, name, step=2e-6)
        assert gradient[name] == pytest.approx(expected, rel=1e-6, abs=1e-9), name


BOUNDS = {
    "one variable": MIXTURE,
    "unlike modules": UNLIKE.vary(
        seeding=Uniform(rho0=0.1),
        response=[Fractional(theta=0.3), Gaussian(theta=0.4, sd=0.05), Fractional(theta=0.3)],
    ),
    "continuous": POISSON.vary(degrees=Poisson(mean=4), response=Gaussian(theta=0.5, sd=0.4)),
    "symmetric ring": POISSON.vary(modules=5, mixing=Ring(mu=0.1), theta=0.3),
}


@pytest.mark.parametrize("model", BOUNDS.values(), ids=BOUNDS)
def test_mu_c(model):
    value, gradient = value_and_gradient(theory.Equations.mu_c, model, smooth(model))
    assert value == pytest.approx(theory.mu_c(model), abs=1e-13) and value > 0
    for name in gradient:
        expected = central_difference(theory.mu_c, model, name, step=1e-4)
        assert gradient[name] == pytest.approx(expected, rel=1e-5, abs=1e-8), name


def test_vmap_far_from_the_model():
    maps, means = theory.equations(POISSON), np.array([2.5, 7.0, 20.0, 300.0, 9000.0])
    states = jax.jit(jax.vmap(lambda z: maps.at(mean=z, rho0=0.3).fixed_point()))(means)
    bounds, slopes = jax.vmap(jax.value_and_grad(lambda z: maps.at(mean=z).mu_c()))(means)
    for z, q, mu_c, slope in zip(means, states, bounds, slopes):
        model = POISSON.vary(mean=z, rho0=0.3)
        assert np.asarray(q) == pytest.approx(theory.solve(model).q, abs=1e-9)
        assert mu_c == theory.mu_c(model)
        assert slope == pytest.approx(central_difference(theory.mu_c, model, "mean", 1e-4), rel=1e-5)


def test_a_mixture_without_its_power_law_still_has_a_slope_toward_it():
    model = MIXTURE.vary(p_nest=0.0, seeding="uniform", rho0=0.2)
    slope = jax.grad(lambda p: final_size(theory.equations(model).at(p_nest=p)))(0.0)
    at, near, far = (by_tables(model.vary(p_nest=p)) for p in (0, 1e-5, 2e-5))
    assert slope == pytest.approx((4 * near - 3 * at - far) / 2e-5, rel=1e-6)


def test_second_derivatives_of_the_final_size():
    model = one_module(PowerLaw(mean=4, gamma=3.5), Fractional(theta=0.5), 0.1)
    maps, step = theory.equations(model), 1e-3
    second = jax.jit(jax.hessian(lambda z: final_size(maps.at(mean=z))))(4.0)
    low, at, high = (by_tables(model.vary(mean=4 + side * step)) for side in (-1, 0, 1))
    assert second == pytest.approx((low - 2 * at + high) / step**2, rel=1e-5)


def test_the_fixed_point_is_the_least_just_beside_a_fold():
    model = POISSON.fully_seeded().vary(mixing=Complete(mu=0.1))
    mu = theory.mu_c(model) + np.array([-1e-9, 1e-9])
    q = jax.vmap(lambda mu: theory.equations(model).at(mu=mu).fixed_point())(mu)
    assert q[0, 1] < 0.2668 and q[1, 1] > 0.99


def test_the_fit_recovers_the_simulated_parameters():
    example = runpy.run_path(str(EXAMPLES / "fit.py"))
    # Each final size is a mean over 200,000 nodes, and so has an error of some 0.002.
    assert {name: x.item() for name, x in example["fitted"].items()} == pytest.approx(
        {"mu": 0.15, "theta": 0.7}, abs=0.01
    )
