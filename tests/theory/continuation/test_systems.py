"""Continuation on maps that are written here, with no model behind them."""

import numpy as np
import pytest
from modcascade.model import Gaussian, Poisson
from modcascade.theory._continuation.branches import trace
from modcascade.theory._continuation.systems import Expansion, FixedPoints, Motion
from modcascade.theory._diagrams.family import ModelFamily
from modcascade.theory._search.line import classes_of
from modcascade.theory._solvers.symmetry import Classes
from support import POISSON


class Parabola:
    """G(q) = s + q^2, which folds at s = 1/4 and q = 1/2."""

    def expansion(self, q, s):
        return Expansion(np.eye(1), s + q**2, 2 * q, np.full(1, 2.0))

    def motions(self, q, s):
        return [Motion(np.zeros((1, 1)), np.ones(1), np.zeros(1))]


def test_a_branch_turns_at_its_fold():
    q, s = np.array([0.1]), np.array([0.09])
    branch = trace(FixedPoints(Parabola(), Classes.alike(np.zeros(1), np.eye(1)), q, s), q, s)
    (fold,) = [point for point in branch.points if point.special]
    assert fold.special == "fold" and fold.x == pytest.approx([0.5, 0.25], abs=1e-10)
    assert branch.s == pytest.approx(branch.q - branch.q**2, abs=1e-12) and np.ptp(branch.q) == pytest.approx(
        1
    )


@pytest.mark.parametrize("names", [("mu", "rho0"), ("degrees[1].mean", "sd")])
def test_the_jacobian_of_the_fold_conditions(names):
    model = POISSON.vary(degrees=[Poisson(mean=9), Poisson(mean=6)], response=Gaussian(theta=0.4, sd=0.1))
    ranges = {"mu": (0, 0.4), "rho0": (0, 0.3), "degrees[1].mean": (4, 8), "sd": (0.05, 0.2)}
    family, x = ModelFamily(model, names, [ranges[name] for name in names]), np.array([0.45, 0.3, 0.37, 0.61])
    system = FixedPoints(family, classes_of(model), x[:2], x[2:])
    differences = [(system(x + h).residual - system(x - h).residual) / 2e-6 for h in 1e-6 * np.eye(4)]
    assert system(x).jacobian == pytest.approx(np.transpose(differences), abs=1e-7)
