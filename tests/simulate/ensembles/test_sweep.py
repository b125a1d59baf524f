import numpy as np
import pytest
from modcascade import simulate, theory
from modcascade.model import (
    Absolute,
    ByDegree,
    Fractional,
    Gaussian,
    InputError,
    KCore,
    Poisson,
    PowerLaw,
    Regular,
    SitePercolation,
    Table,
    TopDegree,
    Uniform,
)
from support import POISSON, POWER_LAW, one_module


@pytest.mark.parametrize(
    "seeding",
    [Uniform(rho0=0.1), TopDegree(rho0=0.05), ByDegree(rho0_k=[0.3, 0, 0.2, 0.5, 0, 0.1])],
    ids=repr,
)
@pytest.mark.parametrize(
    "response",
    [
        Fractional(theta=0.6),
        Fractional(theta=0.25, strict=False),
        Absolute(count=4),
        Gaussian(theta=0.8, sd=0.3),
        KCore(core=2),
        SitePercolation(occupied=0.6),
        lambda m, k: (m / (k + 1)) ** 2,
    ],
)
def test_simulation_agrees_with_theory(response, seeding):
    model = POISSON.vary(
        degrees=[Poisson(mean=5), Table(pk=[0.1, 0.1, 0.2, 0.2, 0.1, 0.3])],
        sizes=[2, 3],
        response=response,
        seeding=seeding,
    )
    found = simulate.sweep(model, nodes=40_000, samples=12, rng=0)
    # The paper's rule leaves about N^(-1/2) of the stubs unmatched, which is below five standard errors here.
    assert (abs(found.rho.values - theory.solve(model).rho) <= 5 * found.rho_error.values + 1 / 32_000).all()


def test_axes_may_come_in_any_order():
    over = {
        "rho0": [0.45, 0.05, 0.4],
        "theta": [0.4, 0.9],
        "mu": [0.3, 0.05],
        "seeding": ["uniform", "top-degree"],
    }
    assert simulate.sweep(POISSON, over, nodes=4000, rng=0).rho.values == pytest.approx(
        theory.sweep(POISSON, over).rho.values, abs=0.01
    )


def test_one_seed_gives_one_result():
    one, two, other = (
        simulate.sweep(POWER_LAW, {"mu": [0.2, 0.3]}, nodes=1000, rng=rng, workers=workers)
        for rng, workers in ((5, 1), (5, 2), (6, 2))
    )
    assert one.identical(two) and not one.equals(other)


def test_corners():
    assert simulate.sweep(
        POISSON.vary(degrees=Regular(degree=0)), nodes=10, rng=0
    ).rho.values == pytest.approx([0.1, 0])
    assert simulate.sweep(
        POISSON.vary(mean=2, rho0=1, mu=0), nodes=5, samples=1, rng=0
    ).rho.values.tolist() == [1, 0]
    assert simulate.sweep(
        POISSON.vary(mean=1000, rho0=1, mu=1), nodes=2000, samples=1, rng=0
    ).rho.values.tolist() == [1, 1]
    assert (
        simulate.sweep(
            one_module(PowerLaw(mean=20, gamma=2.01, max_degree=999), Fractional(theta=1), 0.5),
            nodes=1000,
            rng=0,
        ).rho.item()
        == 0.5
    )


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (POISSON, {"nodes": 10}, "too few"),
        (POISSON, {"nodes": 10**12}, "should be a whole number from 1 to"),
        (POISSON.vary(mean=1000), {"nodes": 10**7}, "10,000,000,000 edges"),
        (POISSON, {"nodes": 100, "samples": 0}, "samples = 0"),
        (POISSON, {"nodes": 100, "rng": -1}, "rng = -1"),
        (POISSON, {"nodes": 100, "samples": 10**6, "over": {"mu": np.zeros(10**6)}}, "GB of memory"),
    ],
)
def test_refusals(model, options, message):
    with pytest.raises(InputError, match=message):
        simulate.sweep(model, **options)


def test_of_two_axes_that_set_one_value_the_later_wins():
    model = POISSON.vary(theta=1, seeding=[Uniform(rho0=0, module=i) for i in (0, 1)])
    over = {"rho0": [0.1, 0.3], "seeding[1].rho0": [0.2]}
    found = simulate.sweep(model, over, nodes=100, rng=0).rho.values
    assert found == pytest.approx(np.array([[[0.1, 0.2]], [[0.3, 0.2]]]))
    assert found == pytest.approx(theory.sweep(model, over).rho.values)
