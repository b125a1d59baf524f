"""Derivatives in every parameter."""

import pytest
from modcascade import theory
from modcascade.model import (
    Gaussian,
    Poisson,
)
from support import MIXTURE, POISSON


@pytest.mark.parametrize(
    "model",
    [
        MIXTURE.vary(mu=0.2),
        POISSON.vary(
            degrees=[Poisson(mean=9), Poisson(mean=6)],
            response=Gaussian(theta=0.45, sd=0.1),
            seeding="uniform",
            mu=0.1,
        ),
    ],
)
def test_sensitivities_match_finite_differences(model):
    found = theory.sensitivity(model)
    assert found.sizes["parameter"] >= 5
    for name in found.parameter.values:
        h = 1e-4 * model.parameters[name]
        low, high = (model.vary({name: model.parameters[name] + side * h}) for side in (-1, 1))
        at = found.sel(parameter=name)
        assert at.rho.values == pytest.approx(
            (theory.solve(high).rho - theory.solve(low).rho) / (2 * h), rel=1e-5, abs=1e-8
        )
        assert at.mu_c.item() == pytest.approx(
            (theory.mu_c(high) - theory.mu_c(low)) / (2 * h), rel=1e-5, abs=1e-8
        )
