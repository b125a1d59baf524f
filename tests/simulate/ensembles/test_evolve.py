import pytest
from modcascade import simulate, theory
from scipy import stats
from support import FOUR_MODULES, POISSON


@pytest.mark.parametrize("seeding", ["uniform", "top-degree"])
def test_half_a_million_nodes_follow_the_ode(seeding):
    model = FOUR_MODULES.vary(seeding=seeding)
    predicted = theory.evolve(model, 2500, 0.01, 26)
    found = simulate.evolve(model, 2500, 0.01, 26, nodes=125_000, samples=20, rng=0)
    halves = found.sample_half.values
    assert (abs(halves.mean(axis=0) - predicted.half.values) < 4 * stats.sem(halves)).all()
    assert (abs(found.rho - predicted.rho) < 5 * found.rho_error + 1e-5).all()


def test_synchronous_rounds_follow_the_recursion():
    model = POISSON.vary(rho0=0.4, mu=0.3)
    found = simulate.evolve(model, 12, nodes=50_000, rng=0)
    assert (abs(found.rho - theory.evolve(model, 12).rho) < 5 * found.rho_error + 1e-4).all()
