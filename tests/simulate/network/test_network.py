import networkx as nx
import numpy as np
import pytest
from modcascade import simulate, theory
from modcascade.model import (
    Poisson,
)
from support import POISSON


def test_largest_component():
    whole, part = (
        simulate.sample(POISSON.vary(mean=1.5), 500, largest_component=flag, rng=0).to_networkx()
        for flag in (False, True)
    )
    assert nx.utils.graphs_equal(part, whole.subgraph(max(nx.connected_components(whole), key=len)))


def test_fitting_a_sample_recovers_its_model():
    model = POISSON.vary(degrees=[Poisson(mean=20), Poisson(mean=8)], sizes=[1, 3])
    fitted = simulate.sample(model, 50_000, rng=0).fit(model.response, model.seeding)
    assert fitted.shares == pytest.approx(model.shares)
    assert fitted.mixing_matrix == pytest.approx(model.mixing_matrix, abs=2e-3)
    for ours, true in zip(fitted.degrees, model.degrees):
        assert ours.probability(np.arange(60)) == pytest.approx(true.probability(np.arange(60)), abs=0.006)
    assert 0.24 * theory.mu_c(fitted) == pytest.approx(theory.mu_c(model), abs=3e-3)
