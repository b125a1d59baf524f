"""The quick arithmetic of the search, against the theory's own solver and JAX's evaluation of the tables."""

from random import Random

import jax
import numpy as np
import pytest
from modcascade import theory
from modcascade.model import PowerLaw, Ring
from modcascade.verify._conjectures import strategies
from modcascade.verify._conjectures.floats import CallLog, FloatEquations, TheoryCache
from modcascade.verify._conjectures.model_space import ModelSpace
from support import POISSON

KINDS = strategies.DEGREES, strategies.RESPONSES, strategies.SEEDINGS


def assert_same_final_state(model, tolerance):
    """Against plain iteration, in JAX."""
    ours, maps = FloatEquations(model, TheoryCache(), CallLog()).solve(), theory.equations(model)
    q = maps.fixed_point()
    assert ours.q == pytest.approx(np.asarray(q), abs=tolerance)
    assert ours.rho == pytest.approx(np.asarray(maps.H(q)), abs=tolerance)


def test_random_models():
    space, rng = ModelSpace((3,), False, *KINDS, "auto"), Random(0)
    for _ in range(15):
        model, q = space.draw(rng, small=False), np.array([0, rng.random(), 1])
        assert space.admits(model)
        own = theory.equations(model)
        with jax.enable_x64(True):
            by_jax = {"G": own.G(q), "H": own.H(q), "jacobian": jax.jacfwd(own.G)(q)}
        for method, theirs in by_jax.items():
            ours = getattr(FloatEquations(model, TheoryCache(), CallLog()), method)(q)
            assert ours == pytest.approx(np.asarray(theirs), rel=1e-12, abs=1e-13)
        assert_same_final_state(model, 1e-10)


@pytest.mark.parametrize("degrees", [POISSON.degrees, PowerLaw(mean=20, gamma=2.5)])
def test_both_sides_of_a_fold(degrees):
    model = POISSON.fully_seeded().vary(modules=3, mixing=Ring(mu=0.1), degrees=degrees)
    for distance in (-1e-3, -1e-8, 1e-8, 1e-3):
        assert_same_final_state(model.vary(mu=theory.mu_c(model) + distance), 1e-8)
