from fractions import Fraction

import pytest
import sympy
from modcascade import theory, verify
from modcascade.model import (
    Regular,
    Table,
)
from support import MIXTURE, MU_C, POISSON


def test_the_precise_fold():
    mu, q = verify.Precise(MIXTURE, 35).fold()
    assert (
        abs(Fraction(str(mu)) - Fraction(MU_C[0.5][0])) < 1e-32
        and abs(Fraction(str(q)) - Fraction(MU_C[0.5][1])) < 1e-20
    )


def test_exact_results():
    q, mu = sympy.symbols("q mu")
    four = verify.exact(POISSON.vary(degrees=Regular(degree=4)))
    assert four.mu_c == sympy.Rational(1, 9) and r"\frac{1}{9}" in four.latex()
    assert sympy.expand(four.G - mu - (1 - mu) * (3 * q**2 - 2 * q**3)) == 0
    mixed = POISSON.vary(degrees=Table(pk=[0, 0, 0, 0.2, 0.3, 0, 0.5]))
    assert float(verify.exact(mixed).mu_c) == pytest.approx(theory.mu_c(mixed), abs=1e-13)
