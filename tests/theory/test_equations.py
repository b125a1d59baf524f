"""The plain equations against closed forms, and the tables against the plain equations."""

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from modcascade import theory, verify
from modcascade.model import (
    Absolute,
    ByDegree,
    Fractional,
    Gaussian,
    Poisson,
    PowerLaw,
    Regular,
    SitePercolation,
)
from modcascade.theory import _equations as plain
from support import FOUR_MODULES, one_module

LAST = 300


def plain_maps(model, q):
    with jax.enable_x64(True):
        modules = [plain.terms(model.module(i), LAST) for i in range(model.modules)]
        return np.array([plain.G(q, model.mixing_matrix, modules), plain.H(q, modules)])


@pytest.mark.parametrize("q", [0, 0.3, 1])
def test_closed_forms(q):
    cubic = one_module(Regular(degree=3), Absolute(count=2), 0.2)
    expected = 0.2 + 0.8 * np.array([[q**2], [3 * q**2 - 2 * q**3]])
    assert plain_maps(cubic, np.array([q], dtype=float)) == pytest.approx(expected, abs=1e-14)
    sites = one_module(Poisson(mean=3), SitePercolation(occupied=0.6))
    assert plain_maps(sites, np.array([q], dtype=float)) == pytest.approx(
        0.6 * (1 - np.exp(-3 * q)), abs=1e-13
    )


def assert_tables_agree(model, q):
    maps = theory.equations(model)
    assert np.array([maps.G(q), maps.H(q)]) == pytest.approx(plain_maps(model, q), abs=1e-12)


def test_the_tables_of_four_unlike_modules():
    assert_tables_agree(FOUR_MODULES, np.array([0.05, 0.18, 0.5, 1]))


@settings(max_examples=25)
@given(verify.models(), st.data())
def test_the_tables_of_random_models(model, data):
    q = data.draw(st.lists(st.floats(0, 1), min_size=model.modules, max_size=model.modules))
    assert_tables_agree(model.vary(max_degree=LAST), np.array(q))


@pytest.mark.parametrize(
    "response", [Fractional(theta=0.3), SitePercolation(occupied=0.4), Gaussian(theta=0.4, sd=0.1)]
)
@pytest.mark.parametrize("listed", [4, 70, 400])
def test_the_tables_of_a_seeding_with_many_stairs(response, listed):
    seeding = ByDegree(rho0_k=np.random.default_rng(listed).random(listed).tolist())
    model = one_module(PowerLaw(mean=30, gamma=2.5, max_degree=LAST), response).vary(seeding=seeding)
    assert_tables_agree(model, np.array([0.35]))
