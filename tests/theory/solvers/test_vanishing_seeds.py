"""On an infinite network, a number of seeds gives the limit rho0 -> 0+."""

import jax
import numpy as np
import pytest
from modcascade import theory, verify
from modcascade.model import (
    Absolute,
    Complete,
    Fractional,
    InputError,
    Model,
    Poisson,
    PowerLaw,
    Regular,
    Ring,
    SitePercolation,
    TopDegree,
    Uniform,
)
from scipy import optimize, stats

WATTS = Model(modules=1, degrees=Poisson(mean=3), response=Fractional(theta=0.18), seeding=Uniform(seeds=1))
UNLIKE = WATTS.vary(modules=2, mixing=Complete(mu=0.1), degrees=[Poisson(mean=8), Poisson(mean=3)])


@pytest.mark.parametrize("kind", ["uniform", "top-degree"])
@pytest.mark.parametrize(
    "model",
    [
        *(WATTS.vary(mean=mean) for mean in (0.9, 1.03, 3, 5.76, 5.77)),
        *(UNLIKE.vary(mu=mu) for mu in (0, 1e-6, 0.1, 0.6)),
        WATTS.vary(degrees=Regular(degree=2)),
        *(WATTS.vary(degrees=PowerLaw(mean=4, gamma=g), response=Absolute(count=2)) for g in (2.5, 3.5)),
        UNLIKE.vary(degrees=[Poisson(mean=4), PowerLaw(mean=4, gamma=2.5)], response=Absolute(count=2)),
    ],
)
def test_the_state_is_that_of_a_very_small_share(model, kind):
    small = theory.solve(model.vary(rho0=1e-11))
    assert np.allclose(theory.solve(model.vary(seeding=kind)).rho, small.rho, rtol=0, atol=1e-7)


def test_percolation_gives_the_giant_component():
    giant = optimize.brentq(lambda s: 1 - np.exp(-3 * s) - s, 0.1, 1, xtol=1e-14)
    found = theory.sweep(
        WATTS.vary(response=SitePercolation(occupied=1)), {"seeds": [0, 1, 9], "mean": [0.5, 3]}
    )
    assert np.allclose(found.total, [[0, 0], [0, giant], [0, giant]], rtol=1e-11, atol=0)


def test_only_modules_that_are_reached_ignite():
    apart = WATTS.vary(
        modules=3, mixing=Ring(mu=0), seeding=[TopDegree(seeds=1), Uniform(rho0=0.1, module=1)]
    )
    each = [theory.solve(WATTS.vary(rho0=rho0)).rho.item() for rho0 in (1e-12, 0.1, 0)]
    assert np.allclose(theory.solve(apart).rho, each, rtol=1e-9, atol=0)


def test_the_transitions_are_the_ends_of_the_cascade_window():
    def excess(z):
        return z * stats.poisson.cdf(3, z) - 1  # degrees up to 5 are vulnerable

    found = theory.critical(WATTS, "mean", (0.9, 6)).transitions
    assert [change.kind for change in found] == ["continuous", "fold"]
    ends = [optimize.brentq(excess, *bracket, xtol=1e-13) for bracket in ((1, 2), (5, 6))]
    assert np.allclose([change.value for change in found], ends, rtol=1e-10)


def test_a_jump_from_nothing_is_listed_once():
    assert [change.kind for change in theory.critical(UNLIKE, "mu", (0, 1)).transitions] == ["fold", "fold"]


def test_one_seed_does_not_stay_on_the_unstable_branch_at_zero():
    found = theory.bifurcate(WATTS, "mean", (0.5, 7))
    zero = found.isel(point=(found.total == 0) & (found.value > 1.1) & (found.value < 5.7))
    assert zero.sizes["point"] and not zero.stable.any() and not zero.reached.any()
    assert found.reached[found.total > 0.5].any()


def test_traced_equations_and_the_cobweb_have_the_seeds():
    with jax.enable_x64(True):
        q = jax.jit(lambda z: theory.equations(WATTS).at(mean=z).fixed_point())(3.0)
        with pytest.raises(InputError, match="rho0 cannot be traced"):
            jax.jit(lambda rho0: theory.equations(WATTS).at(rho0=rho0).fixed_point())(0.1)
    expected = theory.solve(WATTS.vary(rho0=1e-12)).q.item()
    assert np.allclose([q.item(), theory.cobweb(WATTS).orbit[-1]], expected, rtol=1e-10)


@pytest.mark.parametrize("verb", [lambda model: theory.evolve(model, 5), verify.Precise])
def test_what_needs_a_share_says_so(verb):
    with pytest.raises(InputError, match="seeding.seeds is a vanishing share.*rho0 = seeds / nodes"):
        verb(WATTS)
