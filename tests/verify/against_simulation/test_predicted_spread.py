"""The theory of finite networks, beside the measured gap and the critical seeds of randomised copies."""

import networkx as nx
import numpy as np
import pytest
from modcascade import simulate, verify
from modcascade.model import Fractional, Poisson, PowerLaw, Regular, Uniform
from support import POISSON, one_module

RULE = Fractional(theta=0.3)
QUARTILES = ("_low", "", "_high")


def test_the_gap_is_predicted():
    found = verify.gap(POISSON.vary(mean=10), nodes=2000, samples=40, rng=0).squeeze()
    simulated = found.sel(stage="simulation")
    # With 800 networks across the transition, the median and the width have errors near a tenth of the width.
    assert found.predicted_mu_c.item() == pytest.approx(simulated.mu_c.item(), abs=0.3 * found.width.item())
    assert found.predicted_width.item() == pytest.approx(found.width.item(), rel=0.3)
    assert found.stage.values.tolist() == ["infinite", "drawn", "simple", "simulation"]


def test_the_spread_of_the_critical_seeds_is_predicted():
    network = simulate.sample(POISSON.vary(mean=8, mu=0.25), 4000, rng=0)
    found = verify.seed_curves(network, RULE, 0, ranking=range(50), samples=100, rng=0)
    copies = found.sel(source="randomised", seeding=["uniform", "top-degree"])
    measured, predicted = (
        np.array([copies[name + end] for end in QUARTILES]) for name in ("critical_seeds", "predicted_seeds")
    )
    # A quartile of 100 normal samples has a standard error of a tenth of their interquartile range.
    assert (abs(predicted - measured) <= 0.4 * (measured[2] - measured[0])).all()
    assert found.predicted_seeds.sel(seeding="ranking").isnull()


def test_small_modules_leave_a_note():
    network = simulate.as_network(nx.cycle_graph(170), [v // 10 for v in range(170)])
    found = verify.seed_curves(network, RULE, 0, samples=2, rng=0)
    assert found.predicted_seeds.isnull().all() and found.attrs["notes"] and found.attrs["doubts"]
    assert found.critical_seeds.notnull().all()


@pytest.mark.parametrize("rng", range(3))
def test_both_windows_of_one_seed_are_found_once(rng):
    watts = one_module(Poisson(mean=3), Fractional(theta=0.18)).vary(seeds=1)
    rising, falling = verify.windows(watts, "mean", (0.5, 8), nodes=2000, rng=rng).windows
    assert rising.rises and not falling.rises and falling.interval[0] <= falling.value <= falling.interval[1]
    values = [rising.value, falling.value, rising.unlikely, falling.unlikely]
    shares = simulate.sweep(watts, {"mean": values}, nodes=2000, samples=1000, rng=9).global_share.values
    assert shares == pytest.approx([0.5, 0.5, 0.05, 0.05], abs=0.1)


def test_a_window_in_a_share_of_few_nodes_holds_its_step():
    model = POISSON.vary(mu=0.3, seeding="uniform")
    (window,) = verify.windows(model, "rho0", (0, 1), nodes=25, rng=0).windows
    low, high = simulate.sweep(model, {"rho0": window.interval}, nodes=25, samples=2000, rng=1).global_share
    assert low < 0.5 < high


@pytest.mark.parametrize(
    ("changes", "vary", "between", "nodes", "count"),
    [
        ({"mean": 7, "mu": 0.25, "theta": 0.2, "seeding": "top-degree"}, "rho0", (0, 1), 1000, 1),
        ({"mean": 10, "mu": 0.25, "seeding": "top-degree"}, "rho0", (0, 1), 300, 1),
        ({"mean": 8, "theta": 0.35, "seeding": Uniform(rho0=0.16)}, "mu", (0, 0.5), 1000, 2),
    ],
)
def test_the_outer_points_of_a_window_do_not_lie_out_in_a_flat_tail(changes, vary, between, nodes, count):
    model = POISSON.vary(changes)
    windows = verify.windows(model, vary, between, nodes=nodes, rng=0).windows
    assert len(windows) == count and "value" in windows[0].simulated
    values = [window.unlikely for window in windows]
    shares = simulate.sweep(model, {vary: values}, nodes=nodes, samples=2000, rng=1).global_share.values
    assert shares == pytest.approx(0.05, abs=0.035)


def test_a_whole_parameter_has_a_window_at_each_step_across_a_half():
    model, degrees = POISSON.vary(degrees=Regular(degree=3), mu=0.3, theta=0.35), np.arange(1, 31)
    model = model.vary(seeding=Uniform(rho0=0.2))
    shares = simulate.sweep(model, {"degree": degrees}, nodes=200, samples=500, rng=1).global_share.values
    steps = degrees[:-1][np.diff(shares > 0.5)]
    windows = verify.windows(model, "degree", (1, 30), nodes=200, rng=0).windows
    assert len(steps) == 8 and [window.value - window.rises for window in windows] == steps.tolist()


@pytest.mark.parametrize("rng", range(4))
def test_a_peak_just_over_a_half_is_found_or_named(rng):
    """At a least degree of 3, 20,000 networks give a chance of 0.547."""
    model = one_module(PowerLaw(gamma=2.5, min_degree=3, max_degree=50), Fractional(theta=0.18)).vary(seeds=1)
    found = verify.windows(model, "min_degree", (1, 6), nodes=1000, rng=rng)
    assert [window.value for window in found.windows] == [3, 3] or "min_degree = 3" in found.notes[-1]


SPARSE = POISSON.vary(mean=8, mu=0.3, theta=0.35, seeding=Uniform(rho0=0.22))


@pytest.mark.parametrize("rng", range(2))
def test_a_step_before_a_long_plateau_is_found(rng):
    """With 2,000 networks each, the chance is 0.45 at a cut of 10, 0.89 at 11, and near 0.58 from 12 on."""
    first, *_ = verify.windows(SPARSE, "max_degree", (9, 10_000), nodes=1000, samples=1000, rng=rng).windows
    assert first.rises and first.value == 11


@pytest.mark.parametrize("rng", range(3))
def test_a_falling_whole_window_is_at_the_last_value_above_a_half(rng):
    """With 2,000 networks each, the chance is 0.72 at a cut of 11, and 0.38 at 12."""
    found = verify.windows(SPARSE.vary(rho0=0.215), "max_degree", (9, 40), nodes=1000, rng=rng)
    assert [window.value for window in found.windows if not window.rises] == [11]


def test_too_few_samples_place_no_outer_level():
    (window,) = verify.windows(SPARSE, "rho0", (0, 1), nodes=200, samples=2, rng=0).windows
    assert np.isnan([window.unlikely, window.likely, window.width]).all()
