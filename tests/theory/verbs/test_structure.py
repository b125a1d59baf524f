import numpy as np
import pytest
from hypothesis import given, settings
from modcascade import theory, verify
from modcascade.model import (
    Absolute,
    Fractional,
    Gaussian,
    InputError,
    KCore,
    Poisson,
    Regular,
    Ring,
    SitePercolation,
    Table,
    Uniform,
)
from support import FOUR_MODULES, MIXTURE, MU_C, MU_C_NOT_STRICT, POISSON, POWER_LAW, one_module


def transitions(model, vary, between):
    return [(t.value, t.kind) for t in theory.critical(model, vary, between).transitions]


def near(value, kind="fold", tolerance=1e-10):
    return (pytest.approx(value, abs=tolerance), kind)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        *[(MIXTURE.vary(p_nest=p_nest), float(mu)) for p_nest, (mu, _) in MU_C.items()],
        (POISSON.vary(strict=False), float(MU_C_NOT_STRICT)),
        (POISSON.vary(degrees=Regular(degree=4)), 1 / 9),
        (POWER_LAW.vary(max_degree=100), 0.22719352066002688),
        (POWER_LAW.vary(max_degree=1000), 0.25430500152311725),
        (POWER_LAW.vary(max_degree=12500), 0.26188128560557566),
        (POISSON.vary(modules=4), float(MU_C[0][0])),
        (POISSON.vary(sizes=[1, 2]), 2 * float(MU_C[0][0])),
        (POISSON.vary(degrees=[*POISSON.degrees, *POWER_LAW.degrees]), float(MU_C[1][0])),
    ],
)
def test_mu_c_by_the_one_variable_map_and_by_continuation(model, expected):
    assert theory.mu_c(model) == pytest.approx(expected, abs=1e-10)
    assert transitions(model.fully_seeded(), "mu", (0.7 * expected, 1.2 * expected)) == [near(expected)]


def test_no_bound():
    assert theory.mu_c(POISSON.vary(theta=1)) is None
    assert theory.mu_c(POISSON.vary(modules=10, mu=0.1)) is None
    assert theory.critical(POISSON, "rho0", (0, 0.01)) == theory.Critical([], None)


def test_a_ring_has_a_bound_too():
    ring = POISSON.vary(modules=8, mixing=Ring(mu=0.1))
    bound = theory.mu_c(ring)
    assert theory.sweep(
        ring.fully_seeded(), {"mu": [bound - 1e-7, bound + 1e-7]}
    ).is_global.values.tolist() == [False, True]


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (POISSON.vary(seeding=Uniform(rho0=0.4)), 0.2175002195263998),
        (POISSON.vary(rho0=0.4), 0.21754994624974636),
        (POWER_LAW.vary(seeding=Uniform(rho0=0.5)), 0.2678759175053686),
        (POWER_LAW, 0.27173696365243394),
    ],
)
def test_fold_with_partial_seeding(model, expected):
    assert transitions(model, "mu", (0, 0.3)) == [near(expected)]


def test_classics():
    watts = one_module(Poisson(mean=3), Fractional(theta=0.18))
    assert transitions(watts, "mean", (0.5, 8)) == [
        near(1.0207039085137193, "continuous"),
        near(5.764677087161717),
    ]
    window = theory.cascade_condition(watts, {"mean": [1.0207039085137193, 5.764677087161717]})
    assert window.spectral_radius.values == pytest.approx(1, abs=1e-11)
    assert transitions(watts.vary(response=KCore(core=3)), "mean", (0.5, 8)) == [near(3.350918871511673)]
    assert transitions(watts.vary(response=KCore(core=2)), "mean", (0.5, 8)) == [near(1, "continuous")]
    assert transitions(watts.vary(response=SitePercolation(occupied=1)), "occupied", (0, 1)) == [
        near(1 / 3, "continuous")
    ]
    assert transitions(one_module(Regular(degree=4), Absolute(count=2)), "rho0", (0, 1)) == [near(1 / 9)]


@pytest.mark.parametrize("between", [(0.5, 1.3), (0.5, 3), (0.99, 1.01), (0.9, 20)])
def test_a_branch_point_does_not_depend_on_the_range(between):
    pruned = one_module(Poisson(mean=3), KCore(core=2))
    assert transitions(pruned, "mean", between) == [near(1, "continuous", 1e-12)]


def test_a_core_that_vanishes_as_the_parameter_rises():
    # The 2-core goes where e diag(z) has the eigenvalue 1: (0.5 - 1.5 mu)(-0.7 - 0.3 mu) = 0.45 mu^2.
    laws = [Poisson(mean=1.5), Poisson(mean=0.3)]
    pruned = POISSON.vary(degrees=laws, sizes=[1, 5], response=KCore(core=2), rho0=0)
    assert transitions(pruned, "mu", (0.2, 0.7)) == [near(7 / 18, "continuous", 1e-12)]


def test_stepwise_parameters_jump_at_exact_values():
    model = POISSON.vary(rho0=0.4)
    assert transitions(model, "theta", (0.3, 0.5)) == [(3 / 7, "fold")]
    assert theory.sweep(model, {"theta": [3 / 7 - 1e-9, 3 / 7]}).is_global.values.tolist() == [True, False]
    # The critical seed share is 0.0508 at degree 5, and falls with the degree.
    assert transitions(one_module(Regular(degree=4), Absolute(count=2), 0.05), "degree", (3, 10)) == [
        (6, "fold")
    ]


def test_one_variable_map():
    found = theory.cobweb(POISSON.vary(mu=0.17))
    assert found.fixed_point.values[:2] == pytest.approx([0.17442097578459884, 0.3362042395852178], abs=1e-12)
    assert found.slope.values[:2] == pytest.approx([0.1534872526630629, 2.228394132392434], abs=1e-11)
    assert 1 - found.fixed_point.values[2] == pytest.approx(1.7e-9, abs=5e-11)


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


def test_a_fold_curve_is_mu_c_against_p_nest():
    curves = theory.fold_curves(MIXTURE.fully_seeded(), ("p_nest", "mu"), ((0, 1), (0.1, 0.4))).sortby("x")
    assert curves.y.values[[0, -1]] == pytest.approx([float(MU_C[0][0]), float(MU_C[1][0])], abs=1e-10)
    assert curves.y.values[::9] == pytest.approx(
        [theory.mu_c(MIXTURE.vary(p_nest=x)) for x in curves.x.values[::9]], abs=1e-10
    )


def test_the_optimal_modularity_needs_the_fewest_seeds():
    curves = theory.fold_curves(POWER_LAW, ("mu", "rho0"), ((0.2, 0.5), (0.005, 0.3)))
    mu, rho0 = curves.x[curves.optimum].item(), curves.y[curves.optimum].item()
    grid = theory.sweep(
        POWER_LAW, {"mu": [*np.linspace(0.2, 0.5, 200), mu + 1e-5], "rho0": [rho0 - 1e-5, rho0 + 1e-5]}
    )
    assert grid.is_global.any("mu").values.tolist() == [False, True]


def test_a_cusp_in_closed_form():
    model = one_module(Poisson(mean=5), Absolute(count=3))
    curves = theory.fold_curves(model, ("mean", "rho0"), ((2, 8), (0.001, 0.6)))
    cusp = curves.isel(point=curves.cusp).squeeze()
    # For Poisson degrees and three neighbours, g'' vanishes at z q = 2.
    z, q, r = cusp.x.item(), cusp.q.item(), cusp.y.item()
    assert z * q == pytest.approx(2, abs=1e-7)
    assert (z * (1 - r) * 2 * np.exp(-2), r + (1 - r) * (1 - 5 * np.exp(-2))) == pytest.approx(
        (1, q), abs=1e-7
    )


@pytest.mark.parametrize(
    "model",
    [
        MIXTURE.vary(mu=0.2),
        POISSON.vary(
            degrees=[Poisson(mean=9), Poisson(mean=6)],
            response=Gaussian(theta=0.45, sd=0.1),
            seeding="uniform",
            mu=0.1,
        ),
    ],
)
def test_sensitivities_match_finite_differences(model):
    found = theory.sensitivity(model)
    assert found.sizes["parameter"] >= 5
    for name in found.parameter.values:
        h = 1e-4 * model.parameters[name]
        low, high = (model.vary({name: model.parameters[name] + side * h}) for side in (-1, 1))
        at = found.sel(parameter=name)
        assert at.rho.values == pytest.approx(
            (theory.solve(high).rho - theory.solve(low).rho) / (2 * h), rel=1e-5, abs=1e-8
        )
        assert at.mu_c.item() == pytest.approx(
            (theory.mu_c(high) - theory.mu_c(low)) / (2 * h), rel=1e-5, abs=1e-8
        )


@pytest.mark.parametrize(
    ("vary", "between", "message"),
    [("mu", (0.3, 0.1), "in that order"), ("mu", (0, 2), "mu = 2"), ("muu", (0, 1), "did you mean")],
)
def test_bad_ranges(vary, between, message):
    with pytest.raises(InputError, match=message):
        theory.critical(POISSON, vary, between)
