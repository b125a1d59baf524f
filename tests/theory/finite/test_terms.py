"""The compiled terms of the finite theory, against SciPy and NumPy."""

import numpy as np
import pytest
from modcascade.model import Absolute, Fractional, KCore, Poisson, PowerLaw, SitePercolation, Uniform
from modcascade.theory._finite.binomials import GRID, activation, listed_degrees
from modcascade.theory._finite.margin import _CASES
from modcascade.theory._finite.paths import paths
from modcascade.theory._finite.population import population
from modcascade.theory._finite.wiring import _cut_law, _erased, shared_out, wiring
from scipy import stats
from support import POISSON


@pytest.mark.parametrize(
    "response",
    [
        Fractional(theta=0.4),
        Fractional(theta=1),
        Absolute(count=0),
        KCore(core=3),
        SitePercolation(occupied=0.3),
    ],
)
def test_each_case_of_known_neighbours(response):
    k = listed_degrees(response, 5000)
    for q in (0, 1e-9, 0.39, 0.999, 1):
        for case, found in zip(_CASES, activation(response, 5000, q, _CASES)):
            tail = stats.binom.sf(response.needed(k) - case.active - 1, np.maximum(k - case.neighbours, 0), q)
            assert found == pytest.approx(response.height * tail, rel=1e-9, abs=1e-80)


def test_lost_links_against_a_sum_at_every_degree():
    n, e = np.array([20_000, 30_000]), np.array([[0.7, 0.3], [0.2, 0.8]])
    laws = [_cut_law(PowerLaw(mean=9, gamma=gamma), size, 0) for gamma, size in zip((2.3, 2.8), n.tolist())]
    k = np.arange(len(laws[0].p))
    for j, (law, lost) in enumerate(zip(laws, _erased(0, laws, n, e))):
        rate = e[0, j] / (n[j] * law.mean)
        links = rate * np.outer(np.sqrt(k * (k - 1)), law.group_degrees)
        loops = (j == 0) * rate * e[0, 0] * k * (k - 1)
        plain = np.minimum(n[j] * (links + np.expm1(-links)) @ law.group_shares + loops, e[0, j] * k)
        assert k[-1] > 5000 and lost == pytest.approx(plain, rel=3e-5)


def test_sharing_out_is_the_transpose_of_interpolation():
    rng, degrees = np.random.default_rng(0), np.array([0, 1, 2, 5, 9, 30])
    weights, at = rng.random(50), np.append(rng.uniform(-1, 33, 44), degrees)
    plain = [weights @ np.interp(at, degrees, hat) for hat in np.eye(len(degrees))]
    assert shared_out(weights, at, degrees) == pytest.approx(plain, abs=1e-14)


@pytest.mark.parametrize("modules", [2, 3, 5])
def test_paths_against_plain_iteration_at_each_step(modules):
    rng = np.random.default_rng(modules)
    laws = [Poisson(mean=mean) for mean in rng.uniform(6, 12, modules)]
    model = POISSON.vary(modules=modules, degrees=laws, mu=0.08, seeding=Uniform(rho0=0.15))
    links = wiring(model, 2000, False)
    populations = [population(model.module(i), links, i) for i in range(modules)]
    stages = [slice(0, own.cuts()[1] + 1) for own in populations]
    needs = [(GRID - links.e[i, i] * own.g)[stages[i]] for i, own in enumerate(populations)]
    most = GRID[[need.argmax() for need in needs]]
    for path in paths(populations, links, stages, 0):
        q, leads = np.zeros_like(path.q), np.arange(modules) == path.leader
        for _ in range(3000):
            G = np.transpose([np.interp(x, GRID, own.g) for x, own in zip(q.T, populations)]) @ links.e.T
            q = np.where(leads, GRID[stages[path.leader], None], np.minimum(G, most))
        assert path.q == pytest.approx(q, abs=1e-5)
        assert path.surplus == pytest.approx((G - q)[:, path.leader], abs=1e-6)
        assert (path.is_held == (most < G) & ~leads).all()
