import sys

import pytest
from modcascade import explore
from modcascade.model import (
    Fractional,
    Regular,
    TopDegree,
)
from modcascade.model._parts.seeding import Rise
from modcascade.theory._tables import degree_sums as _degree_sums
from modcascade.verify._proofs import sampled as _sampled
from modcascade.verify._proofs import symbolic as _symbolic
from modcascade.verify._proofs import verification as _verification
from support import POISSON, POWER_LAW, command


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
    def rises(self, law):
        cutoff = law.cutoff(max(self.rho0, 1e-300))
        part = self.rho0 - law.above(cutoff)[0]
        return [Rise(cutoff - 1, part), Rise(cutoff, 1 - part)]

    patch.setattr(TopDegree, "rises", rises)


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
