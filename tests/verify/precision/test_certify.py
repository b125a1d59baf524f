from fractions import Fraction

import numpy as np
import pytest
from modcascade import theory, verify
from modcascade.model import (
    ConvergenceError,
    Gaussian,
    InputError,
    Regular,
    Ring,
)
from support import EXAMPLES, MIXTURE, MU_C, MU_C_NOT_STRICT, POISSON, command


@pytest.mark.parametrize(
    ("model", "digits", "value"),
    [
        *[(MIXTURE.vary(p_nest=p_nest), 20 if p_nest else 30, mu) for p_nest, (mu, _) in MU_C.items()],
        (POISSON.vary(strict=False), 30, MU_C_NOT_STRICT),
        (POISSON.vary(degrees=Regular(degree=4)), 60, "1/9"),
        (POISSON.vary(degrees=Regular(degree=4), sizes=[1, 3]), 20, "1/3"),
    ],
)
def test_enclosures_hold_the_reference_values(model, digits, value):
    found = verify.certify(model, digits)
    assert (
        Fraction(found.lower)
        < Fraction(value)
        < Fraction(found.upper)
        < Fraction(found.lower) + Fraction(1, 10**digits)
    )
    assert found.q_above > 0.99


@pytest.mark.parametrize("error", [-1e-6, 1e-6])
def test_a_wrong_guess_cannot_be_certified(monkeypatch, error):
    mu, q = verify.Precise(POISSON, 20).fold()
    monkeypatch.setattr(verify.Precise, "fold", lambda _: (mu + error, q))
    with pytest.raises(ConvergenceError, match="could not be proved"):
        verify.certify(POISSON, 10)


@pytest.mark.parametrize(
    "changes", [{"mean": 1000}, {"max_degree": 22}, {"response": Gaussian(theta=0.4, sd=0.1), "mean": 6}]
)
def test_enclosures_agree_with_the_theory(changes):
    model = POISSON.vary(**changes)
    assert float(verify.certify(model, 14).lower) == pytest.approx(theory.mu_c(model), abs=1e-12)


def test_what_cannot_be_certified():
    for model, message in (
        (POISSON.vary(theta=1), "no mu_c"),
        (POISSON.vary(modules=6, mixing=Ring(mu=0.1)), "one-variable map"),
    ):
        with pytest.raises(InputError, match=message):
            verify.certify(model)


def test_certify_command(capsys):
    found = command(capsys, "certify", EXAMPLES / "model.toml", "--set", "p_nest=0", "--digits", 25)
    assert np.all(Fraction(found["lower"]) < Fraction(MU_C[0][0]) < Fraction(found["upper"]))
