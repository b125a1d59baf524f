"""Simulations from a number of seeds."""

import numpy as np
import pytest
from modcascade import simulate
from modcascade.model import Complete, Fractional, InputError, Model, Poisson, TopDegree, Uniform

MODEL = Model(
    modules=2,
    degrees=Poisson(mean=5),
    mixing=Complete(mu=0.1),
    response=Fractional(theta=0.2),
    seeding=Uniform(seeds=1),
)


@pytest.mark.parametrize("kind", ["uniform", "top-degree"])
def test_a_sweep_over_seeds_is_that_over_their_shares(kind):
    model, seeds = MODEL.vary(seeding=kind), np.array([8, 0, 1, 30])
    by_number = simulate.sweep(model, {"seeds": seeds}, nodes=500, rng=1)
    by_share = simulate.sweep(model, {"rho0": seeds / 500}, nodes=500, rng=1)
    assert np.array_equal(by_number.sample_total, by_share.sample_total)
    assert (by_number.seeds.is_seeded_share, by_share.rho0.is_seeded_share) == (0, 1)


def test_the_number_is_kept_in_a_largest_component():
    inert = MODEL.vary(theta=1, mean=1.5, seeds=7)
    network = simulate.sample(inert, 500, largest_component=True, rng=1)
    assert simulate.cascade(network, inert.response, inert.seeding, rng=1).seeds.sum() == 7


def test_numbers_and_shares_go_together():
    model = MODEL.vary(seeding=[TopDegree(seeds=2), Uniform(rho0=0.01, module=1)])
    assert np.allclose(simulate.evolve(model, 1, nodes=500, rng=1).rho.sel(t=0) * 500, [2, 5])
    fitted = simulate.sample(model, 500, rng=1).fit(model.response, model.seeding)
    assert fitted.seeding == (TopDegree(rho0=2 / 500), Uniform(rho0=0.01, module=1))


def test_more_seeds_than_nodes_are_refused():
    with pytest.raises(InputError, match="seeds = 600 is more than the 500 nodes of module 0"):
        simulate.sweep(MODEL, {"seeds": [1, 600]}, nodes=500)
