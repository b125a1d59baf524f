"""Diagrams in one parameter."""

import audit
import numpy as np
import pytest
from hypothesis import given, settings
from modcascade import theory, verify
from modcascade.model import (
    Fractional,
    InputError,
    Model,
    Poisson,
    PowerLaw,
    Regular,
    Ring,
    Table,
    Uniform,
)
from scipy import stats
from support import FOUR_MODULES, MIXTURE, MU_C, POISSON, POWER_LAW, one_module


def test_a_diagram_holds_the_fold_and_the_disconnected_branch():
    diagram = theory.bifurcate(MIXTURE.fully_seeded(), "mu", (0, 0.5))
    fold = diagram.isel(point=diagram.special == "fold").squeeze()
    assert (fold.value.item(), fold.q.values[1]) == pytest.approx(tuple(map(float, MU_C[0.5])), abs=1e-10)
    assert fold.nondegenerate and fold.reached and fold.eigenvalues[0] == pytest.approx(1, abs=1e-9)
    assert diagram.branch.max() == 1
    assert diagram.value[diagram.landing].item() == pytest.approx(fold.value.item())


def test_a_pitchfork_is_a_branch_point_and_not_a_fold():
    seeds = [Uniform(rho0=0.05, module=i) for i in (0, 1)]
    diagram = theory.bifurcate(POISSON.vary(degrees=Regular(degree=4), seeding=seeds), "mu", (0, 0.5))
    # The symmetric states solve q = 0.05 + 0.95 (3 q^2 - 2 q^3), and split where (1 - 2 mu) g' = 1.
    q = np.sort(np.roots([-1.9, 2.85, -1, 0.05]))[1]
    assert diagram.value[diagram.special == "branch point"].values == pytest.approx(
        (1 - 1 / (5.7 * q * (1 - q))) / 2, abs=1e-10
    )
    assert (diagram.special == "branch point").sum() == 1 and (diagram.special == "fold").sum() == 2
    # Nearly uncoupled, each module has three states of its own.
    assert (diagram.value == 0).sum() == 9


def test_a_sharp_threshold_gives_staircases():
    diagram = theory.bifurcate(
        one_module(Regular(degree=4), Fractional(theta=0.4), 0.05), "theta", (0.1, 0.9)
    )
    assert sorted(set(diagram.value[diagram.special == "fold"].values.round(9))) == [0.25]
    plateau = diagram.isel(point=(diagram.value > 0.25) & (diagram.value < 0.5))
    assert np.unique(plateau.q.round(9)) == pytest.approx(np.sort(np.roots([-1.9, 2.85, -1, 0.05])))


def test_a_branch_that_is_marginal_throughout():
    diagram = theory.bifurcate(POISSON.vary(mean=1, theta=0, rho0=0), "mu", (0, 0.5))
    assert diagram.q.max() == 0 and diagram.eigenvalues.values[:, 0] == pytest.approx(1)


def test_top_degree_seeding_has_kinks():
    model = POISSON.vary(degrees=Table(pk=[0, 0, 0.5, 0.25, 0.125, 0.125]))
    assert theory.bifurcate(model, "rho0", (0, 0.4)).kinks.values.tolist() == [0.125, 0.25]


def assert_diagram_explains_the_final_state(model, vary, low, high):
    diagram, values = theory.bifurcate(model, vary, (low, high)), np.linspace(low, high, 42)[1:-1] + 1e-5
    states = theory.sweep(model, {vary: values}).q.values
    x, q, branch, stable = (diagram[key].values for key in ("value", "q", "branch", "stable"))
    steps = np.flatnonzero((branch[1:] == branch[:-1]) & stable[1:] & stable[:-1])
    for value, state in zip(values, states):
        across = steps[(x[steps] - value) * (x[steps + 1] - value) <= 0]
        assert (
            (
                (np.minimum(q[across], q[across + 1]) - 1e-3 <= state)
                & (state <= np.maximum(q[across], q[across + 1]) + 1e-3)
            )
            .all(axis=1)
            .any()
        )
    folds = x[diagram.special.values == "fold"]
    for i in np.flatnonzero(abs(np.diff(states, axis=0)).max(axis=1) > 0.05):
        a, b, at_a, at_b = *values[i : i + 2], *states[i : i + 2]
        while b - a > 1e-7 and abs(at_b - at_a).max() > 0.04:  # a steep rise dissolves; a jump does not
            middle = theory.solve(model.vary({vary: (a + b) / 2})).q
            a, b, at_a, at_b = (
                (a, (a + b) / 2, at_a, middle)
                if abs(middle - at_a).max() > abs(middle - at_b).max()
                else ((a + b) / 2, b, middle, at_b)
            )
        assert abs(at_b - at_a).max() <= 0.04 or abs(folds - a).min() < 2e-7


@settings(max_examples=12)
@given(
    verify.models(
        (1, 2, 3), responses=["fractional", "absolute", "gaussian"], seedings=["uniform", "top-degree"]
    )
)
def test_random_models_end_on_stable_branches_and_jump_at_folds(model):
    assert_diagram_explains_the_final_state(model, "rho0", 0.001, 0.9)


@pytest.mark.parametrize("modules", range(3, 11))
def test_rings_are_traced(modules):
    assert_diagram_explains_the_final_state(
        POWER_LAW.vary(modules=modules, mixing=Ring(mu=0.1), rho0=0.4), "mu", 0, 0.45
    )


def test_four_modules_are_traced():
    assert_diagram_explains_the_final_state(
        FOUR_MODULES.vary(theta=0.21, seeding="top-degree"), "coupling", 0, 5
    )


def test_a_fold_with_the_cut_off_far_in_the_tail():
    model = POISSON.vary(degrees=PowerLaw(mean=20, gamma=2.2), theta=0.2)
    (jump,) = theory.critical(model, "rho0", (0, 1e-3)).transitions
    diagram = theory.bifurcate(model, "rho0", (0, 1e-3))
    assert model.degrees[0].cutoff(jump.value) > 2**17 and diagram.attrs["complete"]
    assert diagram.value[diagram.nondegenerate & diagram.reached].values == pytest.approx(
        [jump.value], rel=1e-7
    )


@pytest.mark.parametrize(("name", "between"), [("mu", (0.05, 0.3)), ("rho0", (0.01, 0.5))])
def test_one_branch_has_the_special_points_that_it_has_among_all(name, between):
    model = POISSON.vary(mu=0.05, seeding=Uniform(rho0=1 if name == "mu" else 0.1))
    whole = theory.bifurcate(model, name, between)
    one = theory.bifurcate(model, name, between, through=theory.solve(model).q.round(2))
    (fold, *_) = one.value.values[one.special == "fold"]
    on_whole = whole.branch == whole.branch[abs(whole.value - fold).argmin("point")]
    expected = whole.value.values[on_whole & (whole.special == "fold")]
    assert sorted(one.value.values[one.special == "fold"]) == pytest.approx(sorted(expected), abs=1e-10)
    assert set(one) == set(whole) and not one.branch.any() and one.reached.any() and not one.reached.all()
    assert not one.attrs["complete"] and "no other branch" in one.attrs["guarantee"]


def test_one_branch_of_many_modules_is_one_that_the_search_leaves_out():
    model = POISSON.vary(modules=6, mixing=Ring(mu=0.01), seeding=Uniform(rho0=0.01))
    branch = theory.bifurcate(model, "mu", (0, 0.4), through=[0.03, 0.99, 0.02, 0.01, 0.99, 0.01])
    assert (branch.special == "fold").any() and not branch.reached.any()
    for value, q in zip(branch.value.values[::9], branch.q.values[::9]):
        assert theory.equations(model.vary(mu=value)).G(q) == pytest.approx(q, abs=1e-12)


@pytest.mark.parametrize(
    ("changes", "name", "through", "words"),
    [
        ({}, "theta", [0, 0], "moves in steps"),
        ({"mu": 0.45}, "mu", [0, 0], "own mu = 0.45, which is not between"),
        ({"seeding": Uniform(seeds=1)}, "rho0", [0, 0], "one value of rho0"),
        ({}, "mu", [0.1], "each of the 2 modules"),
        ({}, "mu", [0.1, np.nan], "from 0 to 1"),
        ({}, "mu", "low", "from 0 to 1"),
        ({}, "mu", [0.1j, 0], "from 0 to 1"),
        ({}, "mu", [0.6, 0.1], "no fixed point was found"),
    ],
)
def test_a_branch_needs_a_state_to_start_from(changes, name, through, words):
    with pytest.raises(InputError, match=words):
        theory.bifurcate(POISSON.vary(**changes), name, (0.1, 0.4), through=through)


UNSEEDED = POISSON.vary(mean=10, theta=0.3, mu=0.09, rho0=0)


@pytest.mark.parametrize("offset", [0, 1e-6, 1e-5, 3e-5, 1e-4, 1e-3])
def test_a_start_beside_a_pitchfork_gives_both_arms_or_is_refused(offset):
    whole = theory.bifurcate(UNSEEDED, "mu", (0, 0.5))
    tip = whole.isel(point=whole.special == "branch point").squeeze("point")
    model, q = UNSEEDED.vary(mu=tip.value.item() - offset**2 / 2), tip.q.values + np.array([offset, -offset])
    if offset <= 1e-6:
        with pytest.raises(InputError, match="branches cross at"):
            theory.bifurcate(model, "mu", (0, 0.5), through=q)
    else:
        arms = theory.bifurcate(model, "mu", (0, 0.5), through=q)
        assert arms.special.values[arms.special != ""].tolist() == ["branch point"]
        assert arms.q.values[0] == pytest.approx(arms.q.values[-1, ::-1]) and arms.value[0] == 0


@pytest.mark.parametrize("mu", [0.09, 0.091])
def test_a_start_may_be_a_fold_that_was_rounded(mu):
    whole = theory.bifurcate(UNSEEDED, "mu", (0, 0.5))
    fold = whole.isel(point=np.flatnonzero(whole.special == "fold")[0])
    one = theory.bifurcate(UNSEEDED.vary(mu=mu), "mu", (0, 0.5), through=fold.q.round(4))
    assert one.value.values[one.special == "fold"] == pytest.approx([fold.value.item()], abs=1e-10)


def test_a_branch_that_ends_inside_the_range_says_so():
    model = Model(
        degrees=Poisson(mean=3), response=Fractional(theta=0.18), modules=1, seeding=Uniform(rho0=0)
    )
    branch = theory.bifurcate(model, "mean", (0.5, 4), through=[0.94])
    # It meets q = 0 where the vulnerable nodes, of degree up to 5, percolate.
    z = branch.value.min().item()
    assert z * stats.poisson.cdf(3, z) == pytest.approx(1, abs=1e-4)
    assert branch.attrs["notes"].startswith("The branch ends at mean = 1.02")
    with pytest.raises(InputError, match="no branch leads"):
        theory.bifurcate(model, "rho0", (0, 0.5), through=[0])


@pytest.mark.parametrize("number", [2, 10, 23, 33, 40])
def test_a_start_on_a_fold_changes_no_label(number):
    """In these random models the signs at a fold are rounding, or the cascade never quite arrives there."""
    described, name, most = audit.random_model(np.random.default_rng([11, number]), (2, 3))
    whole = theory.bifurcate(model := Model(**described), name, (0, most))
    folds = whole.isel(point=whole.special == "fold")
    assert folds.sizes["point"]
    for value, q, branch in zip(folds.value.values, folds.q.values, folds.branch.values):
        one = theory.bifurcate(model.vary({name: value}), name, (0, most), through=q)
        expected = sorted(folds.value.values[folds.branch == branch])
        assert sorted(one.value.values[one.special == "fold"]) == pytest.approx(expected, abs=1e-9)
