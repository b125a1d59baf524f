"""The theory of finite networks, beside the measured gap and the critical seeds of randomised copies."""

import networkx as nx
import numpy as np
import pytest
from modcascade import simulate, theory, verify
from modcascade.model import Fractional, Poisson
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


@pytest.mark.parametrize("between", [(0, 1), (0.02, 1), (0.2, 0.99)])
def test_a_shallow_dip_of_the_chance_is_found_wherever_the_range_starts(between):
    """The infinite network is global all along it, so no transition points to it."""
    model, couplings = POISSON.vary(rho0=0.3542), np.linspace(0.4, 0.5, 51)
    dip = couplings[theory.sweep(model, {"mu": couplings}, nodes=2000).global_share < 0.5]
    onset, *others = verify.windows(model, "mu", between, nodes=2000, samples=40, rng=0).windows
    assert onset.method == "simulation" and [window.rises for window in others] == [False, True]
    assert [window.value for window in others] == pytest.approx(dip[[0, -1]], abs=0.002)
