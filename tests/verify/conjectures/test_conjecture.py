import math

import claims
import hypothesis
import numpy as np
import pytest
from hypothesis import assume
from hypothesis import strategies as st
from modcascade import explore, theory, verify
from modcascade.model import ConvergenceError, InputError, Model, Regular, Uniform
from modcascade.theory import solve
from modcascade.verify._conjectures import conjecture as conjecture_module
from modcascade.verify._conjectures import judge
from scipy import special
from support import POISSON

LIGHT = {"degrees": ["regular", "poisson"], "responses": ["fractional"], "seedings": ["uniform"]}
PAIRS = verify.models([2], alike=True, **LIGHT)
CUBIC = POISSON.vary(degrees=Regular(degree=3), seeding=Uniform(rho0=0.1))
PERCOLATION = verify.models(
    [1], degrees=["poisson"], responses=["site-percolation"], seedings=["uniform"], max_degree=None
)
NAMES = ("mean", "occupied", "rho0")


def tried(models, claim=lambda system: True, **options):
    """The verdict, and every model that the claim was given."""
    seen = []

    def recording(system):
        seen.append(system.model)
        return claim(system)

    return verify.conjecture(recording, models, rng=0, **options), seen


def test_a_false_conjecture_is_refuted_shrunk_and_saved(tmp_path):
    def targeting_is_never_worse(system):
        return system.solve().rho >= system.vary(seeding="uniform").solve().rho

    found = verify.conjecture(targeting_is_never_worse, verify.models([1], seedings=["top-degree"]), rng=0)
    explore.save_model(found.model, tmp_path / "found.toml")
    model = explore.load_model(tmp_path / "found.toml")
    assert not found.held and model == found.model
    assert theory.solve(model).rho < theory.solve(model.vary(seeding="uniform")).rho
    assert all(value == round(value, 2) for value in model.parameters.values())


def test_a_claim_that_fails_only_beside_a_fold_is_refuted():
    claim = claims.no_jump_in_coupling
    found = verify.conjecture(claim, PAIRS, rng=0)
    assert not found.held and not claim(verify.Precise(found.model, 20)).all()
    assert len(repr(found.model)) < 150


@pytest.mark.parametrize("name", claims.TRUE)
def test_a_true_claim_holds(name):
    found = claims.hunt(name, 0, cases=25).verdict
    assert found.held and found.cases == 25 and not found.undecided


def test_the_default_models_are_wide(monkeypatch):
    monkeypatch.setattr(conjecture_module, "BUDGET", conjecture_module.BUDGET._replace(least_attempts=400))
    seen = []
    with pytest.raises(InputError, match="no case met the claim's assumptions"):
        verify.conjecture(lambda system: assume(seen.append(system.model)), cases=1, rng=0)
    laws = [law for model in seen for law in model.degrees]
    assert any(law.reach == np.inf and law.gamma < 2.3 for law in laws)
    assert any(law.kind == "poisson" and law.mean > 30 and law.mean % 1 for law in laws)
    assert any(model.modules > 3 and model.mixing.kind == "ring" and len(model.degrees) > 1 for model in seen)


def test_a_test_of_ones_own_gets_small_models():
    @hypothesis.given(verify.models())
    def is_small(model):
        assert model.modules <= 3 and all(law.reach <= 16 for law in model.degrees)

    is_small()


def test_models_are_moved_to_both_sides_of_the_theorys_fold():
    fixed = PAIRS.map(lambda model: POISSON.fully_seeded().vary(mu=model.parameters["mu"]))
    found, seen = tried(fixed, cases=150)
    distances = np.array([model.parameters["mu"] for model in set(seen)]) / theory.mu_c(POISSON) - 1
    for side, counted in ((-distances, found.below), (distances, found.above)):
        assert len(set(np.floor(np.log10(side[side > 0])))) >= 4  # orders of magnitude
        assert 0 < counted <= ((side > 0) & (side < 0.011)).sum()
    assert found.cases == found.models == len(set(seen))


def test_every_case_lies_in_the_users_domain():
    weak = PAIRS.filter(lambda model: model.degrees[0].kind == "poisson").map(
        lambda model: model.vary(mu=min(model.parameters["mu"], 0.3), rho0=model.parameters["rho0"] / 2)
    )

    def claim(system):
        return (
            system.solve().rho[1] - system.vary(mu=0.999 * system.model.parameters["mu"]).solve().rho[1] < 0.1
        )

    found, seen = tried(weak, claim)
    assert not found.held and found.model in seen
    for model in seen:
        assert model.modules == 2 and [law.kind for law in model.degrees] == ["poisson"]
        assert model.parameters["mu"] <= 0.3 and model.parameters["rho0"] <= 0.5


def test_a_given_model_is_never_moved_and_counts_once():
    found, seen = tried(st.just(POISSON))
    assert set(seen) == {POISSON} and (found.cases, found.models, found.below, found.above) == (1, 1, 0, 0)
    assert "none moved to a transition" in str(found)
    assert tried(st.just(POISSON), lambda system: False)[0].model == POISSON


def test_a_users_own_draws_are_shrunk():
    models = st.integers(0, 100).map(lambda percent: CUBIC.vary(mu=percent / 100))
    found, _ = tried(models, lambda system: system.model.parameters["mu"] < 0.365)
    assert found.model == CUBIC.vary(mu=0.37)


def test_states_go_to_the_threshold_and_the_fixed_point():
    seen = []
    verify.conjecture(lambda system, q: not seen.append(tuple(q)), st.just(CUBIC), cases=200, rng=0)
    assert {(0, 0), (1, 1), (0.4, 0.4), (0.400001, 0.400001)} <= set(seen)
    assert abs(np.array(seen) - theory.solve(CUBIC).q).max(axis=1).min() < 1e-12


def test_a_margin_or_a_target_is_climbed():
    def margin(system, q):
        return abs(q - [0.617, 0.283]).sum() - 0.01

    def targeted(system, q):
        hypothesis.target(-margin(system, q) + 0 * system.G(q)[0])
        return margin(system, q) >= 0

    for claim, options in ((margin, {"margin": True}), (targeted, {})):
        found = verify.conjecture(claim, st.just(CUBIC), rng=0, **options)
        assert not found.held and margin(None, *found.states) < 0
    assert verify.conjecture(lambda system, q: margin(system, q) >= 0, st.just(CUBIC), cases=1000, rng=0).held


def test_a_number_is_a_truth_value_unless_it_is_called_a_margin():
    assert verify.conjecture(lambda system: 0.5, st.just(CUBIC)).held
    assert not verify.conjecture(lambda system: 0.0, st.just(CUBIC)).held
    assert not verify.conjecture(lambda system: -0.5, st.just(CUBIC), margin=True).held
    assert verify.conjecture(lambda system: [0.5, 0.0], st.just(CUBIC), margin=True).margin == 0


@pytest.mark.parametrize(
    "claim",
    [
        lambda system: system.G([0, 0])[1] == 0.24 * 0.1,
        lambda system: system.G([0, 0])[0] + system.G([0, 0])[1] <= 0.3 - 0.2,
        lambda system: system.vary(theta=1 - 2 / 3).G([0.5, 0.5]) == system.vary(theta=1 / 3).G([0.5, 0.5]),
        lambda system: (
            system.vary(theta=1 / 3 - 1e-16).G([0.5, 0.5]) == system.vary(theta=1 / 3).G([0.5, 0.5])
        ),
        lambda system: system.vary(degree=2, rho0=0).solve().spectral_radius <= 1 - 1e-16,
    ],
)
def test_arithmetic_in_floats_refutes_nothing(claim):
    found = verify.conjecture(claim, st.just(CUBIC))
    assert found.held and found.cases == 1


def percolation_identity(as_number, exp):
    def claim(system):
        rho, (z, occupied, rho0) = as_number(system.solve().rho[0]), map(system.model.parameters.get, NAMES)
        return rho == rho0 + (1 - rho0) * occupied * (1 - exp(-z * rho))

    return claim


def test_an_identity_is_never_refuted_however_it_is_spelt():
    for as_number, exp in ((lambda x: x, np.exp), (lambda x: x, math.exp)):
        found = verify.conjecture(percolation_identity(as_number, exp), PERCOLATION, cases=40, rng=0)
        assert found.held and found.rounded and not found.undecided
    found = verify.conjecture(percolation_identity(float, math.exp), PERCOLATION, cases=40, rng=0)
    assert found.held and found.undecided and "`==` between floats" in str(found)


def test_a_margin_in_floats_may_be_short_by_rounding():
    found = verify.conjecture(lambda s: 0.3 - 0.2 - float(s.G([0, 0]).sum()), st.just(CUBIC), margin=True)
    assert found.held and found.rounded == 1


@pytest.mark.parametrize(
    "claim",
    [
        lambda system: np.allclose(system.G([0, 0]), 0),
        lambda system: special.erf(system.G([0, 0])) == 0,
        lambda system: abs(np.linalg.eigvals(system.jacobian([0.5, 0.5]))) < 0.5,
        lambda system: float(system.G([0, 0])[0]) == 0.5,
        lambda system: (system.G([0, 0]) >= 0, system.H([0, 0])[0] == 0),
    ],
)
def test_any_function_may_take_a_systems_numbers(claim):
    found = verify.conjecture(claim, st.just(CUBIC))
    assert not found.held and "confirmed at 50 digits" in str(found)


def test_a_claim_that_calls_the_theory_itself_is_not_called_confirmed():
    found = verify.conjecture(lambda system: solve(system.model).is_global, st.just(CUBIC.vary(rho0=0)))
    assert (found.held, found.digits) == (False, 0) and "in double precision only" in str(found)

    def differs_from_cubic(system):  # the last bits decide it, in the same way on every machine
        return solve(system.model).rho[0] != solve(CUBIC).rho[0]

    found = verify.conjecture(differs_from_cubic, st.sampled_from([CUBIC, POISSON]), cases=10, rng=0)
    assert found.held and found.undecided and "calls `theory` itself" in str(found)


def test_a_threshold_without_a_short_decimal_is_given_as_a_ratio():
    assert "theta is 2/13" in str(tried(st.just(CUBIC.vary(theta=2 / 13)), lambda system: False)[0])


def test_a_gap_below_the_digits_is_no_tie():
    model = Model(modules=1, degrees=Regular(degree=30), response=CUBIC.response, seeding=Uniform(rho0=0))

    def claim(system):
        return system.G([0.9999]) < 1  # by about 1e-60

    assert verify.Precise(model).G([0.9999]) == 1 and verify.conjecture(claim, st.just(model)).held


def test_an_exact_tie_refutes_a_strict_claim():
    found = verify.conjecture(lambda system: system.G([1, 1]) < 1, st.just(CUBIC))
    assert not found.held and "fails by a tie" in str(found)


def test_the_model_at_its_own_transition_refutes_nothing():
    def claim(system):
        return system.vary(mu=system.mu_c()).solve().rho[1] < 0.5  # at the fold itself, the low state remains

    degrees = st.sampled_from([POISSON.fully_seeded().vary(degrees=Regular(degree=k)) for k in range(5, 11)])
    assert verify.conjecture(claim, degrees, digits=20, rng=0).held


def test_what_high_precision_cannot_decide_is_said(monkeypatch):
    def refuse(model, digits):
        raise ConvergenceError("it is too near a transition")

    monkeypatch.setattr(judge, "Precise", refuse)
    found, seen = tried(PAIRS, lambda system: system.G([0, 0])[0] < 0.2, cases=20)
    failures = sum(model.parameters["rho0"] * (1 - model.parameters["mu"]) >= 0.2 for model in set(seen))
    assert found.held and found.cases == 20 and found.undecided >= failures > 0
    assert str(found).startswith("not settled") and "too near a transition" in str(found)


def test_a_rare_premise_is_weak_evidence():
    found, seen = tried(PAIRS, lambda system: assume(system.model.parameters["mu"] > 0.99), cases=200)
    assert found.cases == sum(model.parameters["mu"] > 0.99 for model in set(seen))
    assert found.cases + found.vacuous == len(set(seen))
    assert str(found).startswith("weak evidence") and f"premise: true in {found.cases} of" in str(found)


def test_a_value_that_some_models_refuse_is_skipped_and_said():
    found, _ = tried(
        verify.models([2, 3], alike=True), lambda system: system.vary(mu=0.9) is not None, cases=20
    )
    assert found.held and found.skipped and "negative share of its own links" in str(found)


def test_one_seed_gives_one_result():
    def search(seed):
        return str(verify.conjecture(lambda s, q: 2 - s.G(q), PAIRS, cases=1000, rng=seed, margin=True))

    assert search(3) == search(3) != search(4)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((lambda system: True, POISSON), {}, "not a Model; for one model, give hypothesis.strategies.just"),
        ((POISSON,), {}, "the claim should be a function"),
        ((lambda: True,), {}, "the claim takes no arguments"),
        ((lambda system: None,), {}, "the claim returned None; it should return True or False"),
        ((lambda system: "no",), {}, "the claim returned 'no'"),
        ((lambda system: np.nan,), {"margin": True}, "the claim returned nan"),
        ((lambda system: True,), {"margin": True}, "and not True or False"),
        ((lambda system: -1.0,), {}, "margin=True"),
        ((lambda system: 1,), {"margin": 0.1}, "margin = 0.1 should be True or False"),
        ((lambda system: system.vary(sd=0.1), PAIRS), {}, "'sd' is not a parameter of this model.*Narrow"),
        ((lambda system: system.G([0]), PAIRS), {}, "should hold 2 numbers"),
        ((lambda system: system.vary(mu=2), st.just(CUBIC)), {}, "decided in no case.*mu = 2"),
        ((lambda system: system.G([0, 0])[2:] < 0, st.just(CUBIC)), {}, "an empty array"),
        ((lambda system: True, st.integers()), {}, "should draw a Model"),
        ((lambda system: True,), {"cases": 0}, "cases = 0 should be a whole number"),
    ],
)
def test_bad_input_is_explained(arguments, options, message):
    with pytest.raises(InputError, match=message):
        verify.conjecture(*arguments, rng=0, **options)


def test_an_unknown_kind_is_explained():
    with pytest.raises(InputError, match="degrees lists 'poison'.*did you mean 'poisson'"):
        verify.models(degrees=["poison"])


def test_an_error_in_the_claim_names_the_case():
    with pytest.raises(ZeroDivisionError) as raised:
        verify.conjecture(lambda system, q: 1 / 0, st.just(CUBIC))
    assert f"tried on {CUBIC!r} at q = " in raised.value.__notes__[0]
