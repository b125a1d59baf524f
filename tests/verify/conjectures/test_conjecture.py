import pytest
from hypothesis import strategies as st
from modcascade import explore, theory, verify
from modcascade.model import InputError
from support import POISSON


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


def test_a_model_is_no_strategy():
    with pytest.raises(InputError, match=r"not a Model; for one model, give hypothesis.strategies.just"):
        verify.conjecture(lambda system: True, POISSON)
    assert verify.conjecture(lambda system: system.model == POISSON, st.just(POISSON)).held
    with pytest.raises(InputError, match="the claim should be a function"):
        verify.conjecture(POISSON)
