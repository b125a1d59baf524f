from dataclasses import dataclass

import jax
import numpy as np
import pytest
from modcascade import explore, simulate, theory
from modcascade.model import Absolute, InputError, Poisson
from support import POISSON

SPARSE = POISSON.vary(degrees=Poisson(mean=6), seeding="uniform", rho0=0.05)
ANSWERS = {
    "solve": lambda model: theory.solve(model).rho,
    "sweep": lambda model: theory.sweep(model, {"mu": [0.1, 0.2]}).rho.values,
    "mu_c": theory.mu_c,
    "critical": lambda model: [t.value for t in theory.critical(model, "rho0", (0, 0.5)).transitions],
    "equations": lambda model: np.asarray(theory.equations(model).G(np.array([0.2, 0.3]))),
    "cobweb": lambda model: theory.cobweb(model).G.values,
    "evolve": lambda model: theory.evolve(model, 3).rho.values,
    "simulate": lambda model: simulate.sweep(model.vary(rho0=0.1), nodes=20_000, rng=1).rho.values.round(1),
}


@dataclass
class AtLeast:
    counts: np.ndarray

    def __call__(self, m, k):
        return m >= self.counts[0]


@pytest.mark.parametrize("name", ANSWERS)
def test_a_function_is_asked_again_at_each_call(name):
    answer, count = ANSWERS[name], 2
    model = SPARSE.vary(response=lambda m, k: m >= count)
    before = answer(model)
    count = 4
    expected = answer(SPARSE.vary(response=Absolute(count=4)))
    assert answer(model) == pytest.approx(expected, abs=1e-9) != before


def test_a_callable_that_cannot_be_hashed():
    rule = AtLeast(np.array([2, 0]))
    model = SPARSE.vary(response=[rule, AtLeast(np.array([2, 0]))])
    assert theory.solve(model).rho == pytest.approx(theory.solve(SPARSE.vary(response=Absolute(count=2))).rho)
    rule.counts[0] = 4
    changed = SPARSE.vary(response=[Absolute(count=4), Absolute(count=2)])
    assert theory.mu_c(model.vary(module=1)) == pytest.approx(theory.mu_c(changed.vary(module=1)))


def test_functions_in_a_grid_are_asked_again_too():
    count = 2
    over = {"response": [lambda m, k: m >= count]}
    assert theory.sweep(SPARSE, over).is_global.item()
    count = 4
    assert not theory.sweep(SPARSE, over).is_global.item()


def test_a_study_does_not_resume_with_a_changed_function(tmp_path):
    count = 2
    study = {"model": SPARSE.vary(response=lambda m, k: m >= count), "cobweb": {}}
    explore.run(study, tmp_path)
    count = 4
    with pytest.raises(InputError, match="different study"):
        explore.run(study, tmp_path)


@pytest.mark.parametrize(("mean", "transform"), [(7.001, jax.jit), (7.002, lambda f: jax.jit(jax.jacfwd(f)))])
def test_equations_may_first_be_called_under_a_transformation(mean, transform):
    model = SPARSE.vary(mean=mean)  # a law that no other test has used
    with jax.enable_x64(True):
        transform(lambda q: theory.equations(model).G(q))(np.array([0.2, 0.3]))
    q = theory.solve(model).q
    assert np.asarray(theory.equations(model).G(q)) == pytest.approx(q, abs=1e-12)
