"""The climb, the leap and the band solver, against plain iteration and dense matrices."""

import jax
import numpy as np
import pytest
from modcascade import theory
from modcascade.model import Fractional, InputError, Model, Ring, TopDegree, Uniform
from plain import Plain, degree_law
from support import POISSON, POWER_LAW


def random_model(rng, modules, kind="uniform"):
    """Unlike, sparse modules. They form a chain with a few short cuts, and are numbered in any order."""
    laws = [{"kind": "poisson", "mean": rng.uniform(2, 9), "max_degree": 40} for _ in range(modules)]
    sizes, order, links = rng.uniform(1, 2, modules), rng.permutation(modules), np.zeros((modules, modules))
    for i, j in [*zip(order, order[1:]), *rng.choice(modules, (modules // 12, 2))]:
        links[i, j] = links[j, i] = rng.uniform(0.2, 0.4) * (i != j)
    ends = sizes * [degree_law(law) @ np.arange(65) for law in laws]
    return {
        "modules": modules,
        "sizes": sizes.tolist(),
        "degrees": laws,
        "mixing": {
            "kind": "matrix",
            "e": (links + np.diag(ends - links.sum(axis=1))).tolist(),
            "coupling": 1,
        },
        "response": [{"kind": "fractional", "theta": round(rng.uniform(0.1, 0.45), 2)} for _ in laws],
        "seeding": [{"kind": kind, "rho0": rng.uniform(0, 0.3), "module": int(order[0])}],
    }


@pytest.mark.parametrize("modules", [1, 3, 9, 40])
def test_random_chains_and_their_spectral_radius(modules):
    rng = np.random.default_rng(modules)
    for _ in range(4):
        described = random_model(rng, modules)
        model = Model(**described | ({"mixing": None, "sizes": None} if modules == 1 else {}))
        state = theory.solve(model)
        assert state.q == pytest.approx(Plain(described).solve(), abs=1e-9)
        with jax.enable_x64(True):
            eigenvalues = np.linalg.eigvals(jax.jacrev(theory.equations(model).G)(state.q))
        assert state.spectral_radius == pytest.approx(abs(eigenvalues).max(), abs=1e-11)


@pytest.mark.parametrize("kind", ["uniform", "top-degree"])
@pytest.mark.parametrize("modules", [2, 3])
def test_cells_that_start_from_their_neighbours(modules, kind):
    rng, jumps = np.random.default_rng(0), 0
    for _ in range(3):
        described = random_model(rng, modules, kind)
        rho0 = rng.permutation([*np.linspace(0, 0.3, 40), *rng.uniform(0, 1, 5), 0.1, 0.1])
        found = theory.sweep(Model(**described), {"rho0": rho0, "coupling": [0.0, 0.2, 1.5]})
        for share, states in zip(rho0, found.q.values):
            plain = Plain(described | {"seeding": [described["seeding"][0] | {"rho0": share}]})
            assert states == pytest.approx(np.array([plain.solve(mu) for mu in (0, 0.2, 1.5)]), abs=1e-9)
        jumps += (np.diff(found.q.values[rho0.argsort()], axis=0) > 0.2).sum()
    assert jumps, "some neighbours should lie on different branches"


@pytest.mark.parametrize("share", [0.15, 0.18, 0.2, 0.22])
def test_a_guess_on_an_upper_branch_is_not_taken(share):
    """After one long step the guess overshoots, and Newton's method finds a state that no cascade does."""
    rho0, model = [0.0, 1e-4, 2e-4, 3e-4, share, share + 1e-9], POISSON.vary(seeding="uniform", mu=0.1)
    plain = [theory.equations(model.vary(rho0=value)).fixed_point() for value in rho0]
    assert theory.sweep(model, {"rho0": rho0}).q.values == pytest.approx(np.array(plain), abs=1e-11)


def test_seeds_that_do_not_nest_start_from_nothing():
    seedings = [
        [Uniform(rho0=0.45), Uniform(rho0=0.0, module=1)],
        [Uniform(rho0=0.25), Uniform(rho0=0.22, module=1)],
        [TopDegree(rho0=0.3), Uniform(rho0=0.0, module=1)],
        [Uniform(rho0=0.31), Uniform(rho0=0.0, module=1)],
    ]
    over = {"seeding": seedings, "response": [Fractional(theta=0.4), Fractional(theta=0.6)]}
    found = theory.sweep(POWER_LAW.vary(mu=0.1), over).q.values
    for i, j in np.ndindex(found.shape[:2]):
        model = POWER_LAW.vary(mu=0.1, seeding=seedings[i], response=over["response"][j])
        assert found[i, j] == pytest.approx(theory.solve(model).q, abs=1e-12)


@pytest.mark.parametrize("bad", [1.5, -0.1, float("nan"), "0.2"])
def test_every_coupling_of_a_sweep_is_checked(bad):
    with pytest.raises(InputError, match="mu"):
        theory.sweep(POISSON, {"mu": [0.1, bad, 0.3]})


def test_a_front_crosses_a_long_ring_at_the_coupling_of_a_short_one():
    ring = POISSON.vary(mixing=Ring(mu=0.2), seeding=Uniform(rho0=0.5))
    short, long = (theory.critical(ring.vary(modules=d), "mu", (0.2, 0.3)) for d in (24, 200))
    assert [jump.value for jump in long.transitions] == pytest.approx([short.transitions[0].value], abs=1e-9)
    for side in (-1, 1):
        model = ring.vary(modules=200, mu=long.mu_c + side * 1e-6).fully_seeded()
        assert theory.solve(model).is_global == (side > 0)
