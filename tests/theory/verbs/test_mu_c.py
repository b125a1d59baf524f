"""The critical coupling."""

import pytest
from modcascade import theory
from modcascade.model import (
    Regular,
    Ring,
)
from support import MIXTURE, MU_C, MU_C_NOT_STRICT, POISSON, POWER_LAW, near, transitions


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        *[(MIXTURE.vary(p_nest=p_nest), float(mu)) for p_nest, (mu, _) in MU_C.items()],
        (POISSON.vary(strict=False), float(MU_C_NOT_STRICT)),
        (POISSON.vary(degrees=Regular(degree=4)), 1 / 9),
        (POWER_LAW.vary(uncut_mean=20, max_degree=100), 0.22719352066002688),
        (POWER_LAW.vary(uncut_mean=20, max_degree=1000), 0.25430500152311725),
        (POWER_LAW.vary(uncut_mean=20, max_degree=12500), 0.26188128560557566),
        (POISSON.vary(modules=4), float(MU_C[0][0])),
        (POISSON.vary(sizes=[1, 2]), 2 * float(MU_C[0][0])),
        (POISSON.vary(degrees=[*POISSON.degrees, *POWER_LAW.degrees]), float(MU_C[1][0])),
    ],
)
def test_mu_c_by_the_one_variable_map_and_by_continuation(model, expected):
    assert theory.mu_c(model) == pytest.approx(expected, abs=1e-10)
    assert transitions(model.fully_seeded(), "mu", (0.7 * expected, 1.2 * expected)) == [near(expected)]


def test_no_bound():
    assert theory.mu_c(POISSON.vary(theta=1)) is None
    assert theory.mu_c(POISSON.vary(modules=10, mu=0.1)) is None
    assert theory.critical(POISSON, "rho0", (0, 0.01)) == theory.Critical([], None)


def test_a_ring_has_a_bound_too():
    ring = POISSON.vary(modules=8, mixing=Ring(mu=0.1))
    bound = theory.mu_c(ring)
    assert theory.sweep(
        ring.fully_seeded(), {"mu": [bound - 1e-7, bound + 1e-7]}
    ).is_global.values.tolist() == [False, True]
