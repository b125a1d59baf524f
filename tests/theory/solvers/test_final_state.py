import jax
import numpy as np
import pytest
from modcascade import theory
from modcascade.model import Absolute, Poisson, Regular, Ring, SitePercolation
from scipy.optimize import brentq
from support import FOUR_MODULES, MIXTURE, MU_C, POISSON, POWER_LAW, one_module


@pytest.mark.parametrize(
    ("seeding", "theta", "rho", "half"),
    [
        ("uniform", 0.18, [0.9969518953, 0.9996635133, 1, 1], [505.584, 1033.861, 1465.222, 1692.126]),
        ("top-degree", 0.18, [0.9969205759, 0.9996635117, 1, 1], [312.743, 839.455, 1270.414, 1497.433]),
        (
            "uniform",
            0.21,
            [3.9499784839e-2, 1.8726740908e-4, 6.5827608354e-6, 4.4587955657e-11],
            [np.inf] * 4,
        ),
        ("top-degree", 0.21, [0.9969205756, 0.9996635117, 1, 1], [726.746, 3014.536, 1700.047, 2613.664]),
    ],
)
def test_four_modules(seeding, theta, rho, half):
    model = FOUR_MODULES.vary(seeding=seeding, theta=theta)
    course = theory.evolve(model, until=1e9, rate=0.01)
    assert theory.solve(model).rho == pytest.approx(rho, abs=1e-9)
    assert course.half.values == pytest.approx(half, abs=1e-3)
    assert course.rho.values[-1] == pytest.approx(rho, abs=1e-8)


@pytest.mark.parametrize("p_nest", [0.0, 1.0])
def test_the_right_side_at_1e_8_from_a_fold(p_nest):
    mu, q = map(float, MU_C[p_nest])
    model = MIXTURE.fully_seeded().vary(p_nest=p_nest)
    below, above = (theory.solve(model.vary(mu=mu + side * 1e-8)) for side in (-1, 1))
    assert q - 1e-3 < below.q[1] < q
    assert 0.99 < below.spectral_radius < 1
    assert above.q[1] > 0.99
    assert theory.sweep(model, {"mu": [mu - 1e-8, mu + 1e-8]}).is_global.values.tolist() == [False, True]


@pytest.mark.parametrize("mean", [1.001, 1.5, 4])
def test_a_tiny_seed_finds_the_giant_component(mean):
    giant = brentq(lambda s: -np.expm1(-mean * s) - s, 1e-6, 1, xtol=1e-15)
    model = one_module(Poisson(mean=mean), SitePercolation(occupied=1), 1e-18)
    assert theory.solve(model).rho[0] == pytest.approx(giant, abs=1e-10)


def test_a_sweep_is_solve_at_every_point():
    over = {
        "rho0": [0.4, 0.02],
        "p_nest": [0, 1],
        "mu": [0.1, 0.3],
        "seeding": ["uniform", "top-degree"],
        "module": [0, 1],
    }
    found = theory.sweep(MIXTURE, over)
    for index in np.ndindex(found.total.shape):
        state = theory.solve(
            MIXTURE.vary({name: values[i] for (name, values), i in zip(over.items(), index)})
        )
        assert found.rho.values[index] == pytest.approx(state.rho, abs=1e-12)
        assert found.is_global.values[index] == state.is_global
        assert found.spectral_radius.values[index] == pytest.approx(state.spectral_radius, abs=1e-9)


def test_a_sweep_longer_than_one_batch():
    rho0 = np.linspace(0, 0.2, 600)
    found = theory.sweep(one_module(Regular(degree=4), Absolute(count=2)), {"rho0": rho0})
    assert (found.is_global.values == (rho0 > 1 / 9)).all()


@pytest.mark.parametrize(
    ("model", "rho"),
    [
        (POISSON.vary(theta=0), [1, 1]),
        (POISSON.vary(theta=1), [0.1, 0]),
        (POISSON.vary(rho0=0), [0, 0]),
        (POISSON.vary(rho0=0, theta=0), [0, 0]),
        (POISSON.vary(rho0=1, mu=0), [1, 0]),
        (POISSON.vary(rho0=1, mu=1), [1, 1]),
        (POISSON.vary(mean=1000, rho0=1, mu=0.3), [1, 0]),
        (POISSON.vary(mean=1000, rho0=1, mu=0.39), [1, 1]),
        (POISSON.vary(degrees=Regular(degree=0)), [0.1, 0]),
        (POWER_LAW.vary(gamma=2.01, rho0=1, mu=0), [1, 0]),
        (POISSON.vary(modules=100, mixing=Ring(mu=0.3), theta=0.1), [1] * 100),
    ],
)
def test_corners(model, rho):
    assert theory.solve(model).rho == pytest.approx(rho, abs=1e-7)


def test_synchronous_rounds_by_hand():
    course = theory.evolve(one_module(Regular(degree=3), Absolute(count=2), 0.2), until=2)
    q1 = 0.2 + 0.8 * 0.2**2
    assert course.q.values.ravel() == pytest.approx([0.2, q1, 0.2 + 0.8 * q1**2])
    assert course.rho.values[1, 0] == pytest.approx(0.2 + 0.8 * (3 * 0.2**2 - 2 * 0.2**3))


def test_new_parameter_values_compile_nothing(caplog):
    def work(**changes):
        model = MIXTURE.vary(**changes)
        (
            theory.solve(model),
            theory.mu_c(model),
            theory.sweep(model, {"mu": np.linspace(0, 0.5, int(model.degrees[0].mean))}),
        )

    work()
    with jax.log_compiles():
        work(mu=0.3, rho0=0.2, theta=0.35, mean=11, gamma=2.8, p_nest=0.9)
        assert "Compiling" not in caplog.text
        jax.jit(lambda x: x + 1)(1)
        assert "Compiling" in caplog.text
