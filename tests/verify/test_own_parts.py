"""A user's parts in high precision and against simulation."""

from fractions import Fraction
from functools import cache

import numpy as np
import pytest
import sympy
from modcascade import simulate, verify
from modcascade.model import (
    Fractional,
    Gaussian,
    InputError,
    InputWarning,
    Regular,
    Uniform,
)
from own_parts import (
    OwnAboveAverage,
    OwnContacts,
    OwnGaussian,
    OwnMajority,
    OwnNegativeBinomial,
    OwnPoisson,
    OwnUniform,
)
from scipy import stats
from support import MU_C, POISSON, POWER_LAW, one_module

pytestmark = pytest.mark.filterwarnings("ignore:.*is taken by its values in double precision")

TWIN = POISSON.vary(mean=4, response=Gaussian(theta=0.4, sd=0.1), seeding=Uniform(rho0=0.25))
CLONES = {
    "degrees": OwnPoisson(mean=2),
    "response": OwnGaussian(mu=0.4, theta=0.1),
    "seeding": OwnUniform(rho0=0.75),
}


@pytest.mark.parametrize("part", CLONES)
def test_a_clone_has_the_equations_of_the_built_in_part(part):
    with pytest.warns(InputWarning, match=f"{type(CLONES[part]).__name__} is taken by its values"):
        own = verify.Precise(TWIN.vary({part: CLONES[part]}), 20)
    twin, q = verify.Precise(TWIN, 20), [0.3, 0.6]
    for method in ("G", "H", "jacobian"):
        assert abs(getattr(own, method)(q) - getattr(twin, method)(q)).max() < 1e-14
    assert abs(own.solve().rho - twin.solve().rho).max() < 1e-14


def test_a_negative_binomial_against_scipy():
    k, q = np.arange(300), 0.3
    system = verify.Precise(one_module(OwnNegativeBinomial(r=3, theta=0.4), Fractional(theta=0.5)), 20)
    expected = stats.nbinom.pmf(k, 3, 0.4) @ stats.binom.sf(k // 2, k, q)
    assert float(system.H([q])[0]) == pytest.approx(expected, abs=1e-14)


def test_a_certificate_says_that_it_is_about_float_values():
    with pytest.warns(InputWarning, match="OwnPoisson is taken by its values"):
        found = verify.certify(POISSON.vary(degrees=OwnPoisson(mean=10)), 10)
    assert Fraction(found.lower) < Fraction(MU_C[0][0]) < Fraction(found.upper)
    with pytest.warns(InputWarning, match="OwnGaussian is taken by its values"):
        found = verify.certify(TWIN.vary(response=CLONES["response"], max_degree=12), 8)
    assert found.lower == verify.certify(TWIN.vary(max_degree=12), 8).lower


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_certificate_does_not_rest_on_the_seeding():
    assert verify.certify(POISSON.vary(seeding=OwnAboveAverage()), 8) == verify.certify(POISSON, 8)


def test_exact_results():
    with pytest.warns(InputWarning, match="OwnMajority is taken by its values"):
        found = verify.exact(POISSON.vary(degrees=Regular(degree=4), response=OwnMajority()))
    assert found.mu_c == sympy.Rational(1, 9)
    with pytest.raises(InputError, match="OwnPoisson gives its probabilities only as floats"):
        verify.exact(POISSON.vary(degrees=OwnPoisson(mean=2, max_degree=6)))


@pytest.mark.parametrize("part", ["response", "seeding"])
def test_an_endless_law_is_refused(part):
    with pytest.raises(InputError, match="set degrees.max_degree"):
        verify.Precise(POWER_LAW.vary({part: CLONES[part]}), 20).G([0.3, 0.2])


def test_conjectures():
    models = verify.models([1, 2]).map(lambda model: model.vary(response=OwnContacts(rho0=0.5)))
    assert verify.conjecture(lambda system, q: system.jacobian(q) >= 0, models, cases=5, rng=0).held
    assert not verify.conjecture(lambda system, q: system.G(q) <= q, models, digits=20, rng=0).held


def test_a_crossing_pools_only_seeded_shares():
    over = {"mu": [0.1, 0.4], "rho0": [0.1, 0.9]}
    for seeding, kept in ((Uniform(rho0=1), ()), (OwnUniform(rho0=0), ("rho0",))):
        found = simulate.sweep(POISSON.vary(seeding=seeding), over, nodes=200, samples=2, rng=0)
        assert verify.crossing(found).half.dims == kept
    found.rho0.attrs.clear()  # as in a stored sweep of the first release
    assert verify.crossing(found).half.dims == ()


def test_a_real_network_with_clones():
    network = simulate.sample(TWIN, 300, rng=0)
    for function, start, response in (
        (verify.seed_curves, 0, OwnContacts(rho0=0.5)),
        (verify.intervention, CLONES["seeding"], CLONES["response"]),
    ):
        row = cache(response.cdf)
        as_function = lambda m, k, row=row: float(row(k)[m])  # noqa: E731
        own, twin = (function(network, rule, start, samples=2, rng=0) for rule in (response, as_function))
        for name in twin.data_vars:
            assert own[name].values == pytest.approx(twin[name].values, abs=1e-9, nan_ok=True)


def test_the_gap_of_clones():
    own = POISSON.vary(degrees=OwnPoisson(mean=10), response=OwnMajority(), seeding=OwnAboveAverage())
    found = verify.gap(own, nodes=4000, samples=4, rng=0)
    assert found.mu_c.values == pytest.approx(float(MU_C[0][0]), abs=5e-3)
