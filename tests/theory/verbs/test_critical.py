"""Transitions in one parameter."""

import numpy as np
import pytest
from modcascade import theory
from modcascade.model import (
    Absolute,
    Fractional,
    InputError,
    KCore,
    Mixture,
    Poisson,
    PowerLaw,
    Regular,
    SitePercolation,
    Uniform,
)
from scipy import special
from support import POISSON, POWER_LAW, near, one_module, transitions


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (POISSON.vary(seeding=Uniform(rho0=0.4)), 0.2175002195263998),
        (POISSON.vary(rho0=0.4), 0.21754994624974636),
        (POWER_LAW.vary(seeding=Uniform(rho0=0.5)), 0.2678759175053686),
        (POWER_LAW, 0.27173696365243394),
    ],
)
def test_fold_with_partial_seeding(model, expected):
    assert transitions(model, "mu", (0, 0.3)) == [near(expected)]


def test_classics():
    watts = one_module(Poisson(mean=3), Fractional(theta=0.18))
    assert transitions(watts, "mean", (0.5, 8)) == [
        near(1.0207039085137193, "continuous"),
        near(5.764677087161717),
    ]
    window = theory.cascade_condition(watts, {"mean": [1.0207039085137193, 5.764677087161717]})
    assert window.spectral_radius.values == pytest.approx(1, abs=1e-11)
    assert transitions(watts.vary(response=KCore(core=3)), "mean", (0.5, 8)) == [near(3.350918871511673)]
    assert transitions(watts.vary(response=KCore(core=2)), "mean", (0.5, 8)) == [near(1, "continuous")]
    assert transitions(watts.vary(response=SitePercolation(occupied=1)), "occupied", (0, 1)) == [
        near(1 / 3, "continuous")
    ]
    assert transitions(one_module(Regular(degree=4), Absolute(count=2)), "rho0", (0, 1)) == [near(1 / 9)]


@pytest.mark.parametrize("between", [(0.5, 1.3), (0.5, 3), (0.99, 1.01), (0.9, 20)])
def test_a_branch_point_does_not_depend_on_the_range(between):
    pruned = one_module(Poisson(mean=3), KCore(core=2))
    assert transitions(pruned, "mean", between) == [near(1, "continuous", 1e-12)]


def test_a_core_that_vanishes_as_the_parameter_rises():
    # The 2-core goes where e diag(z) has the eigenvalue 1: (0.5 - 1.5 mu)(-0.7 - 0.3 mu) = 0.45 mu^2.
    laws = [Poisson(mean=1.5), Poisson(mean=0.3)]
    pruned = POISSON.vary(degrees=laws, sizes=[1, 5], response=KCore(core=2), rho0=0)
    assert transitions(pruned, "mu", (0.2, 0.7)) == [near(7 / 18, "continuous", 1e-12)]


def test_stepwise_parameters_jump_at_exact_values():
    model = POISSON.vary(rho0=0.4)
    assert transitions(model, "theta", (0.3, 0.5)) == [(3 / 7, "fold")]
    assert theory.sweep(model, {"theta": [3 / 7 - 1e-9, 3 / 7]}).is_global.values.tolist() == [True, False]
    # The critical seed share is 0.0508 at degree 5, and falls with the degree.
    assert transitions(one_module(Regular(degree=4), Absolute(count=2), 0.05), "degree", (3, 10)) == [
        (6, "fold")
    ]


@pytest.mark.parametrize(
    ("vary", "between", "message"),
    [("mu", (0.3, 0.1), "in that order"), ("mu", (0, 2), "mu = 2"), ("muu", (0, 1), "did you mean")],
)
def test_bad_ranges(vary, between, message):
    with pytest.raises(InputError, match=message):
        theory.critical(POISSON, vary, between)


def test_a_core_that_vanishes_in_a_corner():
    """The 2-core lasts while a node of module 1 has over one onward neighbour there: 5 e_11 > 1."""
    laws = [Mixture(p_nest=0.94, mean=12.42, gamma=2.29, max_degree=60), Regular(degree=6)]
    model = POISSON.vary(degrees=laws, response=KCore(core=2)).fully_seeded()
    (corner,) = theory.critical(model, "mu", (0, 0.999999999)).transitions
    assert model.vary(mu=corner.value).mixing_matrix[1, 1] == pytest.approx(0.2, abs=1e-10)
    assert corner.kind == "continuous" and corner.lower.q == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("gamma", [2.5, 3, 3.01, 3.2])
def test_the_cascade_condition_counts_the_whole_of_a_heavy_tail(gamma):
    law = PowerLaw(mean=3, gamma=gamma)
    model, expected = one_module(law, SitePercolation(occupied=0.004)), np.inf
    if gamma > 3:
        zeta, shift = special.zeta(gamma - np.arange(3), law.shift), law.shift
        expected = 0.004 * (zeta[2] - (2 * shift + 1) * zeta[1] + shift * (shift + 1) * zeta[0]) / zeta[0] / 3
    assert theory.cascade_condition(model).spectral_radius.item() == pytest.approx(expected, rel=1e-7)
    assert theory.solve(model).spectral_radius == pytest.approx(expected, rel=1e-7)


def test_no_false_threshold_is_given_for_a_heavy_tail():
    with pytest.raises(InputError, match="max_degree"):
        theory.critical(
            one_module(PowerLaw(mean=3, gamma=3), SitePercolation(occupied=0.5)), "occupied", (0, 1)
        )
