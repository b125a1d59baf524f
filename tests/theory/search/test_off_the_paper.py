"""Models on which a search from sample points goes wrong: unlike modules, low thresholds, marginal maps."""

import dataclasses
import itertools
from collections import Counter
from pathlib import Path

import audit
import numpy as np
import pytest
from modcascade import explore, theory, verify
from modcascade.model import (
    Absolute,
    Fractional,
    InputError,
    Matrix,
    Model,
    Poisson,
    Regular,
    Ring,
    SitePercolation,
    Uniform,
)
from modcascade.theory._solvers import transitions
from modcascade.verify._proofs.verification import on_model
from plain import CHOOSE, by_module
from scipy import optimize, stats
from support import POISSON, command, one_module

MODELS = Path(__file__).with_name("models")
SPARSE = POISSON.vary(degrees=Regular(degree=3), response=Absolute(count=2))


def case(name):
    return explore.load_model(MODELS / f"{name}.toml")


def jumps(model, vary, between):
    found = theory.critical(model, vary, between)
    assert not found.undecided
    return [(t.value, t.kind) for t in found.transitions]


@pytest.mark.parametrize(
    ("name", "value", "mu_c"), [("missed-jump", 0.00479916, 0.00479916), ("missed-jump-two", 0.00344937, 0)]
)
def test_a_jump_at_weak_coupling(name, value, mu_c, capsys):
    found = command(capsys, "critical", MODELS / f"{name}.toml", "--vary", "mu", "--between", 0, 0.5)
    assert [t["value"] for t in found["transitions"]] == pytest.approx([value], abs=5e-9)
    assert found["mu_c"] == pytest.approx(mu_c, abs=5e-9)
    assert (found["onset"]["value"], found["undecided"], found["resolution"]) == (0, [], 1e-4)


def test_a_diagram_has_the_branch_between_two_close_jumps():
    diagram = theory.bifurcate(case("bifurcate-missed-branch"), "mu", (0, 0.5))
    met = diagram.value[(diagram.special == "fold") & diagram.reached]
    assert abs(met - 0.003101).min() < 5e-7 and diagram.attrs["complete"]
    near = diagram.isel(point=diagram.reached & (diagram.value > 0.0023) & (diagram.value < 0.0031)).sortby(
        "value"
    )
    assert [np.interp(0.00268, near.value, q) for q in near.q.T] == pytest.approx(
        [0.997, 0.008, 0.995], abs=1e-3
    )


def test_a_fold_curve_at_weak_coupling():
    curves = theory.fold_curves(case("fold-curves-empty"), ("mu", "rho0"), ((0, 1 / 3), (0, 0.6)))
    met = curves.isel(point=curves.reached).sortby("y")
    assert np.interp(0.23, met.y, met.x) == pytest.approx(0.00395, abs=5e-6) and curves.attrs["complete"]


def test_mu_c_without_a_jump():
    found = theory.critical(case("sooner-than-mu-c"), "mu", (0, 1))
    assert found.mu_c == pytest.approx(0.10458, abs=5e-6) and "continuously" in found.notes[0]
    assert found.transitions[0].value == pytest.approx(0.13024, abs=5e-6)


def test_nearly_alike_modules_have_nearly_the_same_mu_c():
    # The 3-core of the rest holds half of its nodes where each has Poisson(x) live neighbours.
    x = optimize.brentq(lambda x: stats.poisson.sf(2, x) - 0.5, 1, 5, xtol=1e-14)
    expected = 1 - x / 6 / stats.poisson.sf(1, x)
    assert theory.mu_c(case("kcore-alike")) == pytest.approx(expected, abs=1e-10)
    assert theory.mu_c(case("kcore-unlike")) == pytest.approx(expected, abs=1e-6)


def test_a_continuous_mu_c_is_certified_and_has_derivatives():
    # H = 3 q^2 - 2 q^3 is one half at q = 1/2, and with g = q^2 that takes mu = q / (1 + q).
    expected = 1 / 3
    found = verify.certify(SPARSE, 12)
    assert float(found.lower) < expected < float(found.upper)
    for value in (theory.mu_c(SPARSE), verify.exact(SPARSE).mu_c, verify.Precise(SPARSE).mu_c()):
        assert float(value) == pytest.approx(expected, abs=1e-11)
    # At its own mean of 4 the second model has as many edge ends in each module, which is a kink.
    for file, name, mean in (("kcore-alike", "mean", 6), ("sooner-than-mu-c", "degrees[1].mean", 4.2)):
        model = case(file).vary({name: mean})
        low, high = (theory.mu_c(model.vary({name: mean + side})) for side in (-1e-4, 1e-4))
        slope = theory.sensitivity(model).mu_c.sel(parameter=name).item()
        assert slope == pytest.approx((high - low) / 2e-4, rel=1e-5)


@pytest.mark.parametrize("name", ["certify-regular2", "certify-marginal"])
def test_a_transition_at_zero_is_no_fold(name, capsys):
    model = case(name)
    found = theory.critical(model, "mu", (0, 0.5))
    assert (found.transitions, found.mu_c, found.undecided) == ([], 0, [])
    assert found.onset.goes_global and "no fold" in found.notes[0]
    assert ("G(q) = q" in " ".join(found.notes)) == (name == "certify-regular2")
    assert "no fold" in command(capsys, "certify", MODELS / f"{name}.toml", status=2)
    notes = []
    assert all(check.passed for check in on_model("model", model, 20, 0, notes))
    assert "no fold" in notes[0]
    assert theory.mu_c(model.vary(modules=5, mixing=Ring(mu=0.1))) == 0
    assert theory.solve(model.vary(mu=1e-9)).is_global
    with pytest.raises(InputError, match="no fold"):
        verify.gap(model, nodes=100)


def test_a_map_that_is_the_identity():
    model = one_module(Regular(degree=2), SitePercolation(occupied=1))
    found = theory.critical(model, "rho0", (0, 1))
    assert not found.transitions and found.onset.upper.q == pytest.approx(1, abs=1e-3)
    assert not theory.cobweb(model).attrs["isolated"]
    diagram = theory.bifurcate(POISSON.vary(degrees=Regular(degree=2), rho0=0), "mu", (0, 0.5))
    assert not diagram.attrs["complete"] and "G(q) = q" in diagram.attrs["guarantee"]


@pytest.mark.parametrize("others", [1, 2])
def test_a_module_with_the_identity_map_brings_no_fold(others):
    laws = [Poisson(mean=8)] * others + [Regular(degree=2)]
    model = POISSON.vary(modules=others + 1, degrees=laws, theta=0.3, rho0=0.2)
    diagram = theory.bifurcate(model, "mu", (0, 0.5))
    special = diagram.isel(point=diagram.special != "")
    assert special.value.values == pytest.approx([value for value, _ in jumps(model, "mu", (0, 0.5))])
    assert "G(q) = q" in diagram.attrs["notes"] and "as soon as mu leaves 0" in diagram.attrs["notes"]


def test_an_uncoupled_module_with_the_identity_map_hides_no_fold():
    alone = one_module(Poisson(mean=8), Fractional(theta=0.3), 0.05)
    model = POISSON.vary(degrees=[Poisson(mean=8), Regular(degree=2)], theta=0.3, mu=0, seeding="uniform")
    diagram = theory.bifurcate(model, "rho0", (0, 1))
    ((value, _),) = jumps(alone, "rho0", (0, 1))
    assert diagram.value[(diagram.special == "fold") & diagram.reached].item() == pytest.approx(value)


@pytest.mark.parametrize("degree", [3, 9])
def test_mu_c_where_the_share_starts_at_exactly_one_half(degree):
    # Any coupling activates module 2, but for a share of order mu^degree. Module 1 gains a lower power of mu.
    rules = [Absolute(count=2), Absolute(count=degree - 1), Absolute(count=1)]
    model = POISSON.vary(modules=3, degrees=Regular(degree=degree), response=rules)
    found = theory.critical(model, "mu", (0, 0.1))
    assert found.mu_c == 0 and "half of the unseeded nodes" in " ".join(found.notes)
    assert theory.mu_c(model.vary(sizes=[1, 1, 1.001])) == 0 < theory.mu_c(model.vary(sizes=[1, 1.001, 1]))


def test_a_sensitivity_at_equal_edge_ends_is_one_sided():
    model = POISSON.vary(degrees=[Poisson(mean=8), Regular(degree=8)], seeding=Uniform(rho0=0.2), mu=0.1)
    found = theory.sensitivity(model)
    below, at, above = (theory.solve(model.vary(mean=8 + step)).rho[1] for step in (-1e-6, 0, 1e-6))
    assert (at - below) * (above - at) < 0 and "kink in mean" in found.attrs["notes"]
    assert found.rho.sel(parameter="mean")[1] == pytest.approx((above - at) / 1e-6, rel=1e-4)
    assert not theory.sensitivity(POISSON).attrs["notes"]


def test_a_study_says_in_words_that_there_is_no_derivative(tmp_path):
    study = {"model": one_module(Regular(degree=2), Absolute(count=1), 0), "sensitivity": {}, "cobweb": {}}
    assert "no derivative" in explore.run(study, tmp_path).findings[0]
    assert explore.redraw(tmp_path).results["sensitivity-theory"].sizes["parameter"] == 0


def test_strict_and_loose_thresholds_at_one_ratio_make_one_jump():
    rules = [Fractional(theta=0.2), Fractional(theta=0.2, strict=False)]
    seeds = [Uniform(rho0=0.05, module=i) for i in range(2)]
    model = POISSON.vary(degrees=Regular(degree=3), response=rules, seeding=seeds, mu=0.01)
    (jump,) = theory.critical(model, "theta", (0.1, 0.6)).transitions
    assert jump.value == 1 / 3 and jump.lower.q.max() < 0.1 and jump.upper.q.min() > 0.99


def test_a_faint_signal_crosses_a_robust_module():
    # Module 1 passes on about q^17, which rounding would lose. A vanishing seed grows in module 2.
    chain = POISSON.vary(
        modules=3,
        degrees=[Regular(degree=40), Regular(degree=40), Regular(degree=4)],
        response=[Fractional(theta=0.4), Fractional(theta=0.4), Fractional(theta=0.2)],
        mixing=Matrix(e=[[39, 1, 0], [1, 38, 1], [0, 1, 39]]),
        sizes=[1, 1, 10],
        rho0=1,
    )
    assert theory.sweep(chain, {"coupling": np.geomspace(1e-6, 1, 30)}).is_global.all()
    assert jumps(chain, "coupling", (1e-6, 1)) == []


def test_two_jumps_closer_than_any_grid():
    # With a share a of links to module 0, each other module has q = a + (1 - a) (3 q^2 - 2 q^3).
    e = [[2 - 1e-6, 1, 1 + 1e-6], [1, 3, 0], [1 + 1e-6, 0, 3 - 1e-6]]
    star = POISSON.vary(modules=3, degrees=Regular(degree=4), mixing=Matrix(e=e), rho0=1)
    expected = [(pytest.approx(4 / 9 / links, abs=1e-10), "fold") for links in (1 + 1e-6, 1)]
    assert jumps(star, "coupling", (0, 1.9)) == expected


def test_a_cusp_is_no_jump_and_a_small_jump_beside_it_is_found():
    bootstrap = one_module(Poisson(mean=3), Absolute(count=3))
    # g'' vanishes at z q = 2. With g' = 1 and g = q too, z = 9/2 and rho0 = 1 - e^2 / 9.
    z = 4.5
    assert jumps(bootstrap.vary(mean=z), "rho0", (0, 1)) == []
    (small,) = theory.critical(bootstrap.vary(mean=z + 1e-5), "rho0", (0, 1)).transitions
    assert 1e-4 < (small.upper.q - small.lower.q).item() < 5e-3
    assert small.value == pytest.approx(1 - np.exp(2) / 9, abs=1e-5)


def test_a_narrow_window_in_a_wide_range():
    watts = one_module(Poisson(mean=3), Fractional(theta=0.18), 1e-3)
    (jump,) = jumps(watts, "mean", (2, 8))
    assert jumps(watts, "mean", (0.5, 500)) == [(pytest.approx(jump[0], abs=1e-8), "fold")]


def test_a_narrow_window_for_a_vanishing_seed():
    # A share c of the nodes up to degree 4 is vulnerable, which is just enough at the best mean degree.
    def growth(z):
        return (z + z**2 + z**3 / 2) * np.exp(-z)

    best = optimize.minimize_scalar(lambda z: -growth(z), bounds=(1, 4))
    c = (1 + 1e-6) / growth(best.x)
    edges = [optimize.brentq(lambda z: c * growth(z) - 1, best.x, end, xtol=1e-14) for end in (1, 4)]
    model = one_module(Poisson(mean=3), lambda m, k: c * (m >= 1 and k <= 4))
    assert [value for value, _ in jumps(model, "mean", (0.1, 30))] == pytest.approx(edges, abs=1e-8)


def test_a_large_step_is_listed_though_it_is_no_fold():
    model = one_module(Regular(degree=3), Fractional(theta=0.2), 0.3)
    found = theory.critical(model, "theta", (0.1, 0.6))
    assert [(t.value, t.kind) for t in found.transitions] == [(1 / 3, "jump")] and found.resolution == 0.05


def test_an_unreached_module_has_no_transition():
    apart = POISSON.vary(degrees=[Regular(degree=20), Poisson(mean=3)], theta=0.18, mu=0, rho0=0)
    assert jumps(apart, "mean", (0.5, 8)) == jumps(apart.vary(rho0=1), "mean", (0.5, 8)) == []


def test_what_is_not_decided_is_reported(monkeypatch, tmp_path):
    monkeypatch.setattr(transitions, "SEARCH", dataclasses.replace(transitions.SEARCH, most_intervals=8))
    span = {"vary": "mu", "between": [0.2, 0.3]}
    report = explore.run({"model": POISSON.fully_seeded(), "critical": span, "bifurcate": span}, tmp_path)
    ((low, high),) = report.results["critical-theory"].undecided.values
    assert low < 0.2174 < high and "could not decide" in report.findings[0]
    assert not report.results["bifurcate-theory"].attrs["complete"]


@pytest.mark.parametrize("modules", [3, 4])
def test_weakly_coupled_modules_have_every_combination_of_states(modules):
    seeds = [Uniform(rho0=0.02 + 0.01 * i, module=i) for i in range(modules)]
    model = POISSON.vary(modules=modules, degrees=Regular(degree=4), seeding=seeds)
    diagram = theory.bifurcate(model, "mu", (0, 1e-3))
    alone = diagram.isel(point=diagram.value == 0)
    assert alone.sizes["point"] == 3**modules and diagram.attrs["complete"]
    assert sorted(map(tuple, alone.q[alone.stable].values > 0.5)) == list(
        itertools.product([0, 1], repeat=modules)
    )


def test_a_partial_diagram_says_so():
    diagram = theory.bifurcate(POISSON.vary(modules=5, mu=0.1), "mu", (0.1, 0.2))
    assert not diagram.attrs["complete"] and "partial" in diagram.attrs["guarantee"]
    assert "Partial" in explore.plot(diagram).get_legend().get_title().get_text()


@pytest.mark.parametrize("number", range(1, 13))
def test_random_models_against_plain_iteration(number):
    assert list(audit.jumps(number, Counter())) == []


@pytest.mark.parametrize("number", range(3, 6))
def test_random_diagrams_against_newton_from_many_starts(number):
    tally = Counter()
    assert list(audit.states(number, tally)) == [] and tally["stable states"] >= 12


def test_a_branch_that_passes_close_to_another_is_followed_again_in_shorter_steps():
    model, coupling, most = audit.random_model(np.random.default_rng([2, 13]), (3, 4))
    start = [0.998574424739166, 0.9566438469630939, 0.9566506859559918, 0.9566506859559918]
    there, plain = Model(**model).vary({coupling: most / 32}), audit.Plain(model)
    branch = theory.bifurcate(there, coupling, (0, most), through=start)
    assert (
        "could not be followed" not in branch.attrs["guarantee"] and np.ptp(branch.value.values) > 0.3 * most
    )
    for q, value in zip(branch.q.values, branch.value.values):
        g = by_module(plain.g * CHOOSE, q[None])[0]
        assert plain.mixing(value) @ g == pytest.approx(q, abs=1e-11)


def test_the_audit_notices_what_is_lacking_or_invented(monkeypatch):
    model = {
        "modules": 2,
        "degrees": [{"kind": "regular", "degree": 4}] * 2,
        "mixing": {"kind": "complete", "mu": 0.1},
        "response": [{"kind": "fractional", "theta": 0.4}] * 2,
        "seeding": [{"kind": "uniform", "rho0": 1, "module": 0}],
        "sizes": [1, 1],
    }
    wrong = theory.critical(POISSON.fully_seeded(), "mu", (0, 0.5))
    monkeypatch.setattr(theory, "critical", lambda *_: wrong)
    monkeypatch.setattr(theory, "mu_c", lambda _: wrong.mu_c)
    faults = [
        *audit.faults_of_critical(model, "mu", (0, 0.5), audit.Plain(model).solve, Counter()),
        *audit.faults_of_bound(model, 1, Counter()),
    ]
    assert [fault.split()[0] for fault in faults] == ["lacks", "invents", "is", "is"]
