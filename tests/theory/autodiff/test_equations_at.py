"""What `Equations` accepts, refuses and marks as NaN."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from modcascade import theory
from modcascade.model import Absolute, Gaussian, InputError, Poisson, Regular
from support import FOUR_MODULES, POISSON, POWER_LAW, one_module

GRADED = POWER_LAW.vary(response=Gaussian(theta=0.4, sd=0.2))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"theta": 0.3}, "moves in steps with theta"),
        ({"max_degree": 30}, "moves in steps with max_degree"),
        ({"strict": False}, "strict is not a number"),
        ({"muu": 0.1}, "did you mean 'mu'"),
        ({"mu": 1.5}, "mu = 1.5 should be less"),
        ({"mu": [0.1, 0.2]}, "use jax.vmap"),
        ({"mu": "0.1"}, "one real number"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        theory.equations(POISSON).at(**changes)


def test_refusals_under_a_transformation():
    maps = theory.equations(POISSON)
    with jax.enable_x64(True):
        with pytest.raises(InputError, match="moves in steps with theta"):
            jax.jit(lambda theta: maps.at(theta=theta).fixed_point())(0.3)
        with pytest.raises(InputError, match="mean = -1.0 should be greater"):
            jax.grad(lambda z: maps.at(mean=z).fixed_point()[0])(-1.0)
        with pytest.raises(InputError, match="first derivatives only"):
            jax.hessian(lambda z: maps.at(mean=z).mu_c())(20.0)
        with pytest.raises(InputError, match="refer to them from outside"):
            jax.jit(lambda maps: maps.at(mu=0.1).fixed_point())(maps)


@pytest.mark.parametrize(
    ("model", "name", "good", "bad"),
    [
        (POISSON, "rho0", 0.2, [-0.1, 1.1, np.nan]),
        (POISSON.vary(modules=3), "mu", 0.4, [0.6]),
        (POISSON, "mean", 500.0, [0.0, 16_000.0, 90_000.0]),
        (POWER_LAW, "rho0", 1e-4, [1e-6]),
        (GRADED, "sd", 0.1, [0.02]),
        (FOUR_MODULES, "degrees[0].mean", 5.8, [7.0]),
    ],
)
def test_what_cannot_be_refused_in_time_is_nan(model, name, good, bad):
    def results(value):
        maps = theory.equations(model).at(**{name: value})
        q = jnp.full(model.modules, 0.3)
        return jnp.concatenate([maps.G(q), maps.H(q), maps.fixed_point()])

    with jax.enable_x64(True):
        right, *wrong = np.asarray(jax.vmap(results)(jnp.array([good, *bad])))
        assert right == pytest.approx(np.asarray(results(good)), abs=1e-10) and np.isnan(wrong).all()


def test_an_unstable_state_has_no_derivative():
    maps = theory.equations(one_module(Regular(degree=4), Absolute(count=1), 0))
    with jax.enable_x64(True):
        value, slope = jax.value_and_grad(lambda rho0: maps.at(rho0=rho0).fixed_point()[0])(0.0)
        assert value == 0 and np.isnan(slope)


@pytest.mark.parametrize("theta", [0.55, 0.1])  # the seedless state is stable, and unstable
def test_top_degree_seeding_at_the_ends_of_its_range(theta):
    model, shares = POISSON.vary(mean=3, theta=theta), np.array([0, 1e-200, 1e-30, 0.2, 1])
    with jax.enable_x64(True):
        found = jax.vmap(lambda z, rho0: theory.equations(model).at(mean=z, rho0=rho0).fixed_point())(
            0 * shares + 4, shares
        )
    expected = theory.sweep(model.vary(mean=4), {"rho0": shares}).q.values
    assert np.asarray(found) == pytest.approx(expected, abs=1e-12) and not np.asarray(found[0]).any()


def test_the_first_top_degree_seeds_have_a_slope_only_if_there_is_a_top():
    def slopes(model):
        with jax.enable_x64(True):
            return np.array(
                jax.grad(lambda x: theory.equations(model).at(mean=x[0], rho0=x[1]).G([0])[0])(
                    jnp.array([3.0, 0])
                )
            )

    uncut = one_module(Poisson(mean=3), Absolute(count=2)).vary(seeding="top-degree")
    cut = uncut.vary(max_degree=8)
    assert slopes(cut) == pytest.approx([0, 8 / cut.degrees[0].mean_degree], abs=1e-12)
    assert slopes(uncut).tolist() == [0, np.inf]


def test_no_mu_c_is_nan():
    maps = theory.equations(POISSON.vary(theta=0.99, modules=3))
    with jax.enable_x64(True):
        assert np.isnan(
            [maps.mu_c(), *jax.jit(jax.value_and_grad(lambda z: maps.at(mean=z).mu_c()))(9.0)]
        ).all()


def test_later_values_override_earlier_ones():
    def state(z):
        return theory.equations(POISSON).at(mean=z, rho0=z / 50).at(**{"degrees[1].mean": 7.0}).fixed_point()

    expected = theory.solve(POISSON.vary(degrees=[Poisson(mean=10), Poisson(mean=7)], rho0=0.2)).q
    with jax.enable_x64(True):
        assert np.asarray(jax.jit(state)(10.0)) == pytest.approx(expected, abs=1e-11)


def test_the_equations_of_different_models_can_be_stacked():
    models = [POISSON, POWER_LAW.vary(theta=0.3, seeding="uniform")]
    with jax.enable_x64(True):
        stacked = jax.tree.map(lambda *arrays: jnp.stack(arrays), *map(theory.equations, models))
        found = jax.jit(jax.vmap(lambda maps: maps.H(maps.fixed_point())))(stacked)
    assert np.asarray(found) == pytest.approx(
        np.array([theory.solve(model).rho for model in models]), abs=1e-12
    )


def test_single_precision_is_refused_and_never_used():
    maps = theory.equations(POISSON)
    with pytest.raises(InputError, match="inside `with jax.enable_x64"):
        jax.grad(lambda z: maps.at(mean=z).fixed_point()[0])(12.0)
    moved = maps.at(mean=12)
    assert moved.fixed_point().dtype == moved.mu_c().dtype == np.float64
    assert moved.mu_c().item() == theory.mu_c(POISSON.vary(mean=12))
