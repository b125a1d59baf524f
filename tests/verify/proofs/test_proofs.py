import sys
from fractions import Fraction

import numpy as np
import pytest
import sympy
from modcascade import explore, theory, verify
from modcascade.model import (
    ConvergenceError,
    Fractional,
    Gaussian,
    InputError,
    Regular,
    Ring,
    Table,
    TopDegree,
)
from modcascade.theory._tables import degree_sums as _degree_sums
from modcascade.verify._proofs import sampled as _sampled
from modcascade.verify._proofs import symbolic as _symbolic
from modcascade.verify._proofs import verification as _verification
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


def test_a_false_conjecture_is_refuted_shrunk_and_saved(tmp_path):
    def targeting_is_never_worse(system):
        return system.solve().rho >= system.vary(seeding="uniform").solve().rho

    found = verify.conjecture(targeting_is_never_worse, verify.models([1], seedings=["top-degree"]), rng=0)
    explore.save_model(found.model, tmp_path / "found.toml")
    model = explore.load_model(tmp_path / "found.toml")
    assert not found.held and model == found.model
    assert theory.solve(model).rho < theory.solve(model.vary(seeding="uniform")).rho


def test_rounding_error_is_no_counterexample():
    found = verify.conjecture(
        lambda system: system.G([1])[0] == 1,
        verify.models([1]).map(lambda m: m.fully_seeded()),
        cases=40,
        rng=0,
    )
    assert str(found) == "held in 40 cases"


def test_verify_passes_and_says_what_applies(capsys, tmp_path):
    explore.save_model(POISSON.vary(mu=0.6, degrees=Regular(degree=5)), tmp_path / "model.toml")
    found = command(capsys, "verify", tmp_path / "model.toml", "--cases", 5, "--out", tmp_path / "out")
    assert len(found["checks"]) > 40 and all(check["passed"] for check in found["checks"])
    assert "Theorem 2: does not apply, because μ is not below 1/d = 0.5." in found["findings"]
    assert (
        explore.load_model(tmp_path / "out/data/counterexample-assumption.strong_coupling.toml").mixing.mu
        > 0.5
    )
    assert 'class="formula"' in (tmp_path / "out/report.html").read_text("utf-8")


def flipped_sign(patch):
    patch.setattr(_symbolic, "telescoped", lambda n, m: -n * _symbolic.term(n - 1, m - 1))


def k_for_k_minus_one(patch):
    slopes = _degree_sums.step_slopes
    patch.setattr(
        _degree_sums, "step_slopes", lambda response, parents, k, offset: slopes(response, 0, k, offset)
    )


def at_least_for_more_than(patch):
    needed = Fractional.needed
    patch.setattr(Fractional, "needed", lambda self, k: needed(self.model_copy(update={"strict": False}), k))


def printed_seeding_rule(patch):
    def steps(self, law):
        cutoff = law.cutoff(max(self.rho0, 1e-300))
        part = self.rho0 - law.above(cutoff)[0]
        return [(cutoff - 1, part), (cutoff, 1 - part)]

    patch.setattr(TopDegree, "steps", steps)


def forget_tables():
    for name, module in list(sys.modules.items()):
        if name.startswith("modcascade.") and "_arithmetic" not in name:
            for value in vars(module).values():
                getattr(value, "cache_clear", lambda: None)()


@pytest.mark.parametrize(
    ("fault", "fails", "still_passes"),
    [
        (flipped_sign, {"lemma.telescope", "lemma.sign", "lemma.end_points"}, "poisson.maps"),
        (k_for_k_minus_one, {"poisson.maps", "power_law.maps", "poisson.mu_c"}, "lemma.telescope"),
        (at_least_for_more_than, {"poisson.maps", "poisson.mu_c", "correction.strict"}, "correction.seeding"),
        (printed_seeding_rule, {"poisson.maps", "correction.seeding"}, "poisson.mu_c"),
    ],
)
def test_a_planted_fault_fails_the_right_checks(capsys, fault, fails, still_passes):
    try:
        with pytest.MonkeyPatch.context() as patch:
            forget_tables()
            fault(patch)
            for search in ("assumptions", "statements"):  # shrinking is slow, and the fixed examples suffice
                patch.setattr(_sampled, search, lambda *_: [])
            patch.setattr(_verification, "POWER_LAW", POWER_LAW.vary(max_degree=300))  # and so is its tail
            checks = command(capsys, "verify", "--digits", 20, status=1)["checks"]
    finally:
        forget_tables()
    failed = {check["name"] for check in checks if not check["passed"]}
    assert fails <= failed and still_passes in {check["name"] for check in checks} - failed


def test_a_sampled_statement_can_fail(monkeypatch):
    monkeypatch.setattr(_sampled, "slopes_are_not_negative", lambda system: system.model.modules < 2)
    found = next(_sampled.statements(cases=25, digits=20, seed=0))
    assert not found.passed and found.counterexample.modules == 2


def test_certify_command(capsys):
    found = command(capsys, "certify", EXAMPLES / "model.toml", "--set", "p_nest=0", "--digits", 25)
    assert np.all(Fraction(found["lower"]) < Fraction(MU_C[0][0]) < Fraction(found["upper"]))
