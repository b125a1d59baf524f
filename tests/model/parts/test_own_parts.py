"""Declared parameters, and parts that a user defines."""

from typing import Annotated

import numpy as np
import pytest
from modcascade import theory
from modcascade.model import (
    Degrees,
    Fractional,
    Gaussian,
    InputError,
    Model,
    Parameter,
    Poisson,
    Response,
    Ring,
    Seeding,
    TopDegree,
    Uniform,
)
from scipy import stats
from support import POISSON

SPARSE = POISSON.vary(mean=6, seeding="uniform", rho0=0.12, mu=0.1)
Share = Annotated[float, Parameter("s", "a share", at_least=0, at_most=1)]


class TwinPoisson(Degrees):
    mu: Annotated[float, Parameter("z", "mean degree", above=0, at_most=50)]

    def weight(self, k, xp):
        return xp.exp(k * xp.log(self.mu) - xp.gammaln(k + 1))


class TwinGaussian(Response):
    mu: Share

    def chance(self, m, k, xp):
        return xp.where(k > 0, xp.ndtr((m / xp.maximum(k, 1) - self.mu) / 0.1), 0)


class TwinUniform(Seeding):
    rho0: Share

    def chance(self, k, pk, xp):
        return self.rho0


class TwinThreshold(Response):
    level: Annotated[float, Parameter("θ", "threshold", at_least=0, at_most=1, stepwise=True)]

    def chance(self, m, k, xp):
        return m > self.level * k


class FromScipy(Degrees):
    mean: Annotated[float, Parameter("z", "mean degree", above=0)]

    def weight(self, k, xp):
        return stats.poisson.pmf(k, self.mean)


OWN = SPARSE.vary(degrees=TwinPoisson(mu=6), response=TwinGaussian(mu=0.45), seeding=TwinUniform(rho0=0.12))
BUILT_IN = SPARSE.vary(response=Gaussian(theta=0.45, sd=0.1))
SAME = {"degrees.mu": "mean", "response.mu": "theta", "rho0": "rho0", "mixing.mu": "mu"}


def test_nature_comes_from_the_part_and_not_the_name():
    mixed = POISSON.vary(response=[Fractional(theta=0.4), Gaussian(theta=0.4, sd=0.1)])
    assert [mixed.describe(name).stepwise for name in ("theta", "response[1].theta")] == [True, False]
    assert POISSON.describe("max_degree").whole and POISSON.describe("rho0").linear
    assert not OWN.describe("rho0").linear and not OWN.describe("mu").linear


def test_own_parts_have_the_derivatives_of_their_twins():
    own, built_in = theory.sensitivity(OWN), theory.sensitivity(BUILT_IN)
    assert set(own.parameter.values) == set(SAME)
    for variable in ("rho", "mu_c"):
        expected = built_in[variable].sel(parameter=list(SAME.values())).values
        assert own[variable].sel(parameter=list(SAME)).values == pytest.approx(expected, abs=1e-10)


def test_own_parts_have_the_fold_of_their_twins():
    at_fold = {"mixing.mu": theory.mu_c(BUILT_IN), "rho0": 1, "max_degree": 60}
    diagram = theory.bifurcate(OWN.vary(at_fold), "degrees.mu", (5.8, 6.3))
    assert diagram.value[diagram.nondegenerate].values == pytest.approx([6], abs=1e-8)


@pytest.mark.parametrize("changes", [{}, {"modules": 4, "mixing": Ring(mu=0.1)}])
def test_mu_c_moves_only_the_coupling(changes):
    assert (
        theory.mu_c(OWN.vary(changes)) == pytest.approx(theory.mu_c(BUILT_IN.vary(changes)), abs=1e-10) != 0
    )


def test_a_name_in_two_parts_moves_both_in_a_sweep():
    model, values = OWN.vary(degrees=Poisson(mean=6)), [0.2, 0.6]
    expected = [theory.solve(model.vary(mu=mu)).rho for mu in values]
    assert theory.sweep(model, {"mu": values}).rho.values == pytest.approx(np.array(expected), abs=1e-12)


def test_a_search_that_may_miss_says_so():
    model = SPARSE.vary(response=TwinThreshold(level=0.4), max_degree=12)
    found = theory.critical(model, "level", (0.3, 0.45))
    expected = theory.critical(model.vary(response=Fractional(theta=0.4)), "theta", (0.3, 0.45))
    assert [t.value for t in found.transitions] == [t.value for t in expected.transitions] != []
    assert found.undecided == [(0.3, 0.45)] and "not declared monotone" in found.notes[-1]


def test_a_formula_outside_xp_works_until_it_is_differentiated():
    model = SPARSE.vary(degrees=FromScipy(mean=6), seeding=TopDegree(rho0=0.05))
    found, expected = theory.sensitivity(model), theory.sensitivity(model.vary(degrees=Poisson(mean=6)))
    assert found.rho.values == pytest.approx(expected.rho.sel(parameter=["mu", "rho0"]).values, abs=1e-10)
    assert "mean is left out: JAX cannot differentiate the formula of FromScipy" in found.attrs["notes"]
    with pytest.raises(InputError, match="functions of `xp` alone"):
        theory.bifurcate(model, "mean", (5, 6))


def test_a_step_that_was_declared_smooth_draws_a_note():
    class Undeclared(TwinThreshold):
        level: Share

    assert (
        "declare it `stepwise`"
        in theory.sensitivity(SPARSE.vary(response=Undeclared(level=0.53))).attrs["notes"]
    )


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        (lambda m, k: None, "returns nothing"),
        (lambda m, k: m / k, r"Bad.chance: F\(0, 0\) = nan"),
        (lambda m, k: m == 1, r"Bad.chance: F decreases, from F\(1, 2\)"),
    ],
)
def test_a_bad_response_is_refused(formula, message):
    class Bad(Response):
        def chance(self, m, k, xp):
            return formula(m, k)

    with pytest.raises(InputError, match=message):
        Bad()


def test_a_kind_is_read_back():
    assert OWN.to_dict()["degrees"] == {"kind": "twin-poisson", "mu": 6} and Model(**OWN.to_dict()) == OWN


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        (lambda k: k**-2.5, "is inf at degree 0"),
        (lambda k: (k + 1) ** -2.5, "has not died out"),
        (lambda k: 0 * k, "is 0 at every degree"),
        (lambda k: 1 if k < 3 else 0, "given whole arrays"),
    ],
)
def test_a_bad_law_is_refused(formula, message):
    class Bad(Degrees):
        def weight(self, k, xp):
            return formula(k)

    with pytest.raises(InputError, match=message):
        Bad()


def test_bad_definitions_are_refused():
    with pytest.raises(InputError, match="is a number, so declare it"):

        class Undeclared(TwinUniform):
            slope: float

    with pytest.raises(InputError, match="changes the formula of Uniform"):

        class Overridden(Uniform):
            def chance(self, k, pk, xp):
                return 0 * k

    with pytest.raises(InputError, match=r"should take \(self, m, k, xp\)"):

        class Swapped(Response):
            def chance(self, k, m, xp):
                return m > k / 2

    with pytest.raises(InputError, match="'poisson' is built in"):

        class Clash(TwinPoisson):
            kind = "poisson"
