import re
from fractions import Fraction

import numpy as np
import pytest
from modcascade import explore, theory, verify
from modcascade.explore._command.cli import main
from modcascade.model import (
    Absolute,
    ConvergenceError,
    Fractional,
    Gaussian,
    InputError,
    KCore,
    Matrix,
    Model,
    Poisson,
    PowerLaw,
    Regular,
    Ring,
    SitePercolation,
    Table,
    Uniform,
)
from modcascade.verify._certificates import certify as finder
from support import EXAMPLES, MIXTURE, MU_C, MU_C_NOT_STRICT, POISSON, POWER_LAW, command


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


@pytest.mark.parametrize("error", [-1e-9, 1e-9])
def test_a_wrong_guess_cannot_be_certified(monkeypatch, error):
    refined = finder.crossing_near
    monkeypatch.setattr(
        finder, "crossing_near", lambda *given: (at := refined(*given))._replace(mu=at.mu + Fraction(error))
    )
    with pytest.raises(ConvergenceError, match="could not be proved"):
        verify.certify(POISSON, 12)


def test_a_later_fold_is_not_taken_for_the_first(monkeypatch):
    """The sparse module tips first, and is the larger. The guess is where the dense one would."""
    model = POISSON.vary(
        modules=3,
        degrees=[Regular(degree=10), Regular(degree=4), Regular(degree=10)],
        sizes=[9, 5, 2],
        mixing=Matrix(e=[[5, 2, 2], [1, 0, 0], [1, 0, 0]], coupling=0.1),
    )
    first = verify.certify(model, 10)
    assert Fraction(first.lower) < Fraction(1, 9) < Fraction(first.upper)
    dense = finder.positive_bound(POISSON.vary(degrees=Regular(degree=10)))
    later = dense._replace(q=np.array([1, 1, dense.q[1]]))
    monkeypatch.setattr(finder, "positive_bound", lambda _: later)
    with pytest.raises(ConvergenceError, match="stays local"):
        verify.certify(model, 10)


SIX = Model(
    modules=6,
    degrees=[
        Poisson(mean=12),
        Regular(degree=2),
        Table(pk=[0.1, 0.1, 0.1, 0.2, 0.2, 0.3]),
        PowerLaw(mean=9, gamma=3.2),
        Poisson(mean=7, max_degree=12),
        Poisson(mean=15),
    ],
    response=[
        Fractional(theta=0.3),
        Fractional(theta=0.3),
        SitePercolation(occupied=0.2),
        Gaussian(theta=0.5, sd=0.1),
        KCore(core=3),
        Absolute(count=7),
    ],
    mixing=Ring(mu=0.1, reach=2),
    seeding=Uniform(rho0=0.1),
    sizes=[5, 1, 1, 2, 2, 3],
)


@pytest.mark.parametrize(
    "model",
    [
        POISSON.vary(modules=3, degrees=[Poisson(mean=z) for z in (20, 8, 11)], sizes=[2, 3, 1]),
        POISSON.vary(modules=4, mixing=Ring(mu=0.1)),
        POISSON.vary(modules=6, mixing=Ring(mu=0.1)),
        MIXTURE.vary(gamma=2.01),
        POWER_LAW.vary(response=Gaussian(theta=0.4, sd=0.1)),
        SIX,
    ],
    ids=["unlike", "ring of 4", "ring of 6", "gamma 2.01", "Gaussian on a tail", "six kinds"],
)
def test_any_small_model_is_certified_and_agrees_with_critical(model):
    found = verify.certify(model, 20)
    lower, upper = Fraction(found.lower), Fraction(found.upper)
    assert 0 < upper - lower < lower / 10**19 and found.kind
    assert float(lower) == pytest.approx(theory.critical(model, "mu", (0.1, 0.11)).mu_c, abs=1e-10)


def test_a_crossing_without_a_jump():
    """Degree 1 with a threshold of 0: a node is active if its one link leads to a seed, so H = mu."""
    found = verify.certify(POISSON.vary(degrees=Regular(degree=1), theta=0), 25)
    assert found.kind == "continuous" and Fraction(found.lower) < Fraction(1, 2) < Fraction(found.upper)


def test_many_like_modules_are_one_unknown():
    found = verify.certify(POISSON.vary(modules=5, degrees=Regular(degree=4), mu=0.1, sizes=[9, 1, 1, 1, 1]))
    assert Fraction(found.lower) < Fraction(1, 9) < Fraction(found.upper)


@pytest.mark.parametrize(
    "changes", [{"mean": 1000}, {"max_degree": 22}, {"response": Gaussian(theta=0.4, sd=0.1), "mean": 6}]
)
def test_enclosures_agree_with_the_theory(changes):
    model = POISSON.vary(**changes)
    assert float(verify.certify(model, 14).lower) == pytest.approx(theory.mu_c(model), abs=1e-12)


def test_what_cannot_be_certified():
    for model, message in (
        (POISSON.vary(theta=1), "no mu_c"),
        (
            POISSON.vary(modules=26, mixing=Ring(mu=0.1), degrees=Regular(degree=4), sizes=range(40, 14, -1)),
            "up to 24 kinds",
        ),
    ):
        with pytest.raises(InputError, match=message):
            verify.certify(model)


def test_certify_command(capsys):
    found = command(capsys, "certify", EXAMPLES / "model.toml", "--set", "p_nest=0", "--digits", 25)
    assert np.all(Fraction(found["lower"]) < Fraction(MU_C[0][0]) < Fraction(found["upper"]))


def test_the_printed_bounds_on_q_are_rounded_outward(capsys):
    found = verify.certify(explore.load_model(EXAMPLES / "model.toml").vary(p_nest=0, mean=9), 10)
    main(["certify", str(EXAMPLES / "model.toml"), "--set", "p_nest=0", "--set", "mean=9", "--digits", "10"])
    at_most, at_least = map(float, re.findall(r"q [<>]= (\d\.\d+)", capsys.readouterr().out))
    assert 0 <= at_most - found.q_below < 1e-6 and 0 <= found.q_above - at_least < 1e-6
