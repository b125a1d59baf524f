"""Folds in two parameters."""

import numpy as np
import pytest
from modcascade import theory
from modcascade.model import (
    Absolute,
    Poisson,
)
from support import MIXTURE, MU_C, POWER_LAW, one_module


def test_a_fold_curve_is_mu_c_against_p_nest():
    curves = theory.fold_curves(MIXTURE.fully_seeded(), ("p_nest", "mu"), ((0, 1), (0.1, 0.4))).sortby("x")
    assert curves.y.values[[0, -1]] == pytest.approx([float(MU_C[0][0]), float(MU_C[1][0])], abs=1e-10)
    assert curves.y.values[::9] == pytest.approx(
        [theory.mu_c(MIXTURE.vary(p_nest=x)) for x in curves.x.values[::9]], abs=1e-10
    )


def test_the_optimal_modularity_needs_the_fewest_seeds():
    curves = theory.fold_curves(POWER_LAW, ("mu", "rho0"), ((0.2, 0.5), (0.005, 0.3)))
    mu, rho0 = curves.x[curves.optimum].item(), curves.y[curves.optimum].item()
    grid = theory.sweep(
        POWER_LAW, {"mu": [*np.linspace(0.2, 0.5, 200), mu + 1e-5], "rho0": [rho0 - 1e-5, rho0 + 1e-5]}
    )
    assert grid.is_global.any("mu").values.tolist() == [False, True]


def test_a_cusp_in_closed_form():
    model = one_module(Poisson(mean=5), Absolute(count=3))
    curves = theory.fold_curves(model, ("mean", "rho0"), ((2, 8), (0.001, 0.6)))
    cusp = curves.isel(point=curves.cusp).squeeze()
    # For Poisson degrees and three neighbours, g'' vanishes at z q = 2.
    z, q, r = cusp.x.item(), cusp.q.item(), cusp.y.item()
    assert z * q == pytest.approx(2, abs=1e-7)
    assert (z * (1 - r) * 2 * np.exp(-2), r + (1 - r) * (1 - 5 * np.exp(-2))) == pytest.approx(
        (1, q), abs=1e-7
    )
