import networkx as nx
import numpy as np
import pytest
import xarray
from modcascade import simulate, theory, verify
from modcascade.model import Fractional, Uniform
from support import MU_C, POISSON, POWER_LAW


def outcomes(went, mu):
    return xarray.Dataset({"sample_global": (("mu", "sample"), went)}, {"mu": mu})


def test_the_interval_covers_a_skewed_median():
    rng, mu, covered = np.random.default_rng(0), np.linspace(0.2, 0.3, 41), 0
    for _ in range(100):
        own = 0.24 + 0.01 * rng.lognormal(sigma=0.8, size=(41, 10))  # the median is 0.25
        found = verify.crossing(outcomes(mu[:, None] > own, mu))
        covered += bool(found.half_low <= 0.25 <= found.half_high)
    assert covered >= 88  # three standard deviations below 95


def test_a_sharp_crossing_and_none():
    mu = np.linspace(0, 1, 11)
    sharp = verify.crossing(outcomes(np.tile((mu > 0.45)[:, None], 5), mu))
    assert [sharp[key].item() for key in ("none_up_to", "half", "all_from")] == pytest.approx(
        [0.4, 0.45, 0.5], abs=1e-3
    )
    assert verify.crossing(outcomes(np.zeros((11, 5), dtype=bool), mu)).half.isnull()


def test_the_gap_closes_and_narrows():
    found = verify.gap(POISSON, nodes=[500, 12_500], samples=12, rng=0)
    assert found.mu_c.sel(nodes=12_500).values == pytest.approx(float(MU_C[0][0]), abs=2e-3)
    assert found.width[1] < found.width[0] / 2


def test_removing_repeats_lowers_a_power_law_s_mu_c():
    found = verify.gap(POWER_LAW, nodes=2000, samples=8, repeats="remove", rng=0).squeeze()
    assert found.high.sel(stage="simple") < found.low.sel(stage="drawn")


def test_the_theory_holds_on_its_own_networks():
    network, response = simulate.sample(POISSON.vary(mean=10, mu=0.25), 5000, rng=0), Fractional(theta=0.4)
    curves = verify.seed_curves(network, response, 0, samples=5, rng=0)
    assert curves.critical_seeds.values[1:] == pytest.approx(
        np.tile(curves.critical_seeds.values[0], (2, 1)), rel=0.05
    )
    changed = verify.intervention(network, response, Uniform(rho0=1), samples=3, rng=0)
    step = np.diff(changed.coupling).max()
    assert changed.critical.values == pytest.approx(theory.mu_c(POISSON.vary(mean=10)) / 0.25, abs=step)


def test_ignored_structure_shows_between_the_copies_and_the_network():
    graph = nx.ring_of_cliques(200, 6)  # no clique can be entered through one link
    curves = verify.seed_curves(
        simulate.as_network(graph, [v // 6 % 2 for v in graph]),
        Fractional(theta=0.1 + 0.1),
        0,
        samples=3,
        rng=0,
    )
    at = curves.total.sel(seeding="uniform", rho0=0.1)
    assert at.sel(source="network") < at.sel(source="randomised") - 0.1
