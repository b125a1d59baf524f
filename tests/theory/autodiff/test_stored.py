"""Compiled derivatives that are kept on disk."""

import os
import subprocess
import sys

import jax
import numpy as np
import pytest
from modcascade.model import Poisson
from modcascade.theory._autodiff import stored
from modcascade.theory._autodiff.free import Free
from own_parts import OwnPoisson


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(stored, "cache_folder", lambda: tmp_path)
    with jax.enable_x64(True):
        yield tmp_path


def in_a_new_process(law):
    """As far as memory goes. Returns the result, and whether the function had to be traced."""
    traced = []

    def twice_the_mean(free):
        traced.append(True)
        return 2 * free.values["mean"]

    return float(stored.stored_jit(twice_the_mean)(Free.of(law))), bool(traced)


def test_a_function_is_traced_once_and_serves_other_values(folder):
    assert in_a_new_process(Poisson(mean=3)) == (6, True)
    assert in_a_new_process(Poisson(mean=0.1)) == (0.2, False)
    assert in_a_new_process(Poisson(mean=3, max_degree=9)) == (6, True)
    assert len(list(folder.iterdir())) == 2


def test_a_damaged_file_is_made_anew(folder):
    in_a_new_process(Poisson(mean=3))
    (file,) = folder.iterdir()
    file.write_bytes(file.read_bytes()[:-100])
    assert [in_a_new_process(Poisson(mean=4)) for _ in range(2)] == [(8, True), (8, False)]


def test_a_users_formula_is_never_stored(folder):
    assert in_a_new_process(OwnPoisson(mean=3)) == (6, True)
    assert not list(folder.iterdir())


def test_a_folder_that_goes_away_costs_only_time(folder):
    folder.rmdir()
    assert in_a_new_process(Poisson(mean=3)) == (6, True)


def test_beside_the_cache_of_jax_itself(tmp_path):
    """The command turns that on. What JAX loads from it is then stored by us, and has to work in turn."""
    script = """
import jax, numpy as np
from modcascade.theory._autodiff.stored import stored_jit
settings = dict(jax.config.values)
def waves(x):
    return jax.numpy.sin(x).cumsum()
with jax.enable_x64(True):
    total = float(stored_jit(waves)(np.arange(4.0))[-1])
print(total, settings == jax.config.values)
"""
    own = {
        "JAX_COMPILATION_CACHE_DIR": str(tmp_path / "jax"),
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
    }
    for home in "abb":
        settings = os.environ | own | {"XDG_CACHE_HOME": str(tmp_path / home)}
        done = subprocess.run([sys.executable, "-c", script], env=settings, capture_output=True, text=True)
        assert not done.stderr
        value, is_unchanged = done.stdout.split()
        assert float(value) == pytest.approx(np.sin(range(4)).sum(), abs=1e-15) and is_unchanged == "True"
