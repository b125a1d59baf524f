import ast
import inspect
from fractions import Fraction

import pytest
import sympy
from modcascade import theory, verify
from modcascade.model import (
    Absolute,
    ConvergenceError,
    Fractional,
    Gaussian,
    InputError,
    KCore,
    Matrix,
    Mixture,
    Model,
    Poisson,
    PowerLaw,
    Regular,
    Ring,
    Table,
    TopDegree,
    Uniform,
)
from support import MIXTURE, MU_C, POISSON, ROOT, one_module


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


def test_the_twin_uses_no_arithmetic_of_the_model(monkeypatch):
    """With every method and property of the parts broken, it gives what it gave."""
    model = Model(
        modules=4,
        degrees=[Mixture(p_nest=0.5, mean=5, gamma=2.6), Poisson(mean=4, max_degree=9)] * 2,
        mixing=Ring(mu=0.1),
        response=[Fractional(theta=0.29), Gaussian(theta=0.4, sd=0.3), KCore(core=2), Absolute(count=3)],
        seeding=TopDegree(rho0=0.2),
        sizes=[1, 2, 3, 4],
    )
    expected, parts = theory.solve(model), (*model.degrees, model.mixing, *model.response, *model.seeding)
    for kind in {base for part in (model, *parts) for base in type(part).__mro__}:
        if kind.__module__.startswith("modcascade."):
            for name, member in list(vars(kind).items()):
                if not name.startswith("__") and (inspect.isfunction(member) or isinstance(member, property)):
                    monkeypatch.setattr(kind, name, property(lambda _, name=name: pytest.fail(name)))
    found = verify.Precise(model, 17).solve()
    assert found.rho.astype(float) == pytest.approx(expected.rho, abs=1e-12)
    assert found.is_global == expected.is_global


def test_the_twin_imports_only_the_names_of_parts():
    for path in (ROOT / "verify" / "_twin").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level and node.module:
                assert not node.module.startswith(("theory", "simulate"))
                assert node.module != "model.internal" or path.name == "float_values.py"


@pytest.mark.parametrize(("side", "is_global"), [(-1, False), (1, True)])
def test_the_final_state_beside_a_fold(side, is_global):
    """For degree 4 the fold is at mu = 1/9 and q = 1/4, and q = mu + (1 - mu) (3 q^2 - 2 q^3)."""
    mu = Fraction(f"{1 / 9 + side * 1e-15:.17f}")
    found = verify.Precise(POISSON.fully_seeded().vary(degrees=Regular(degree=4), mu=float(mu)), 30).solve()
    mu = Fraction(str(float(mu)))
    least = 1 if is_global else (1 - sympy.sqrt(1 - 8 * mu / (1 - mu))) / 4
    assert found.is_global == is_global and abs(Fraction(str(found.q[1])) - sympy.N(least, 40)) < 1e-29


def test_a_model_at_its_fold_is_not_decided():
    with pytest.raises(ConvergenceError, match="at a transition"):
        verify.Precise(POISSON.fully_seeded().vary(degrees=Regular(degree=4), mu=1 / 9), 50).solve()


def test_the_faintest_signal_ignites():
    chain = Model(
        modules=3,
        degrees=Regular(degree=400),
        mixing=Matrix(e=[[99, 1, 0], [1, 98, 1], [0, 1, 99]]),
        response=[Fractional(theta=0.9), Fractional(theta=0.9), Absolute(count=1)],
        seeding=Uniform(rho0=0.01),
    )
    assert verify.Precise(chain, 20).solve().rho.astype(float) == pytest.approx([0.01, 0, 1])
    assert verify.Precise(chain.vary(rho0=0), 20).solve().rho.tolist() == [0, 0, 0]


def test_a_state_is_taken_as_given():
    system = verify.Precise(one_module(PowerLaw(mean=5, gamma=2.9), Fractional(theta=0.5)), 15)
    assert system.G([Fraction(1, 2)]) == system.G(["0.5"]) == system.G([0.5])
    for q in ([0.1, 0.2], [1.5], [float("nan")], ["half"], 0.5):
        with pytest.raises(InputError, match="q should hold 1 numbers from 0 to 1"):
            system.G(q)


def test_an_infinite_slope_is_given_so():
    system = verify.Precise(one_module(PowerLaw(mean=5, gamma=2.9), Absolute(count=1)), 15)
    assert system.jacobian([0])[0, 0] == system.solve().spectral_radius == float("inf")
