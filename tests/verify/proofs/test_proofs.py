from modcascade import explore
from modcascade.model import Regular
from modcascade.verify._proofs import corrections, sampled, symbolic
from support import POISSON, command

RELEASED = [
    *(
        f"{name}.{row}"
        for name in ("poisson", "power_law", "regular")
        for row in ("maps", "theorem2", "mu_c")
    ),
    *(
        "regular.exact",
        "model.maps",
        "model.mu_c",
        "model.exact",
        "jax.maps",
        "jax.final_state",
        "update_order",
    ),
]


def test_verify_passes_and_says_what_applies(capsys, tmp_path):
    explore.save_model(POISSON.vary(mu=0.6, degrees=Regular(degree=5)), tmp_path / "model.toml")
    found = command(capsys, "verify", tmp_path / "model.toml", "--cases", 5, "--out", tmp_path / "out")
    assert len(found["checks"]) > 40 and all(check["passed"] for check in found["checks"])
    assert set(RELEASED) <= {check["name"] for check in found["checks"]}
    assert not any("Note" in line or "not checked" in line for line in found["findings"])
    assert "Theorem 2: does not apply, because μ is not below 1/d = 0.5." in found["findings"]
    assert (
        explore.load_model(tmp_path / "out/data/counterexample-assumption.strong_coupling.toml").mixing.mu
        > 0.5
    )
    assert 'class="formula"' in (tmp_path / "out/report.html").read_text("utf-8")


def test_a_symbolic_statement_can_fail(monkeypatch):
    monkeypatch.setattr(symbolic, "telescoped", lambda n, m: -n * symbolic.term(n - 1, m - 1))
    failed = {check.name for check in symbolic.lemma() if not check.passed}
    assert failed == {"lemma.telescope", "lemma.sign", "lemma.conditional_mean", "lemma.end_points"}


def test_a_sampled_statement_can_fail(monkeypatch):
    monkeypatch.setattr(sampled, "slopes_are_not_negative", lambda system: system.model.modules < 2)
    found = next(sampled.statements(cases=25, digits=20, seed=0))
    assert not found.passed and found.counterexample.modules == 2


def test_an_error_fails_its_correction_and_no_other(monkeypatch):
    monkeypatch.setattr(corrections, "_seeding", lambda: 1 / 0)
    rows = corrections.corrections(seed=0)
    first, second = next(rows), next(rows)
    assert (first.name, first.passed) == ("correction.seeding", False) and "ZeroDivisionError" in first.detail
    assert second.passed
