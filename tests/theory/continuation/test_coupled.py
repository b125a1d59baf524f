"""The compiled corrector, against the plain one."""

import audit
import numpy as np
import pytest
from modcascade import theory
from modcascade.model import Model
from modcascade.theory._continuation.arclength import newton
from modcascade.theory._continuation.branches import trace
from modcascade.theory._continuation.systems import FixedPoints
from modcascade.theory._diagrams.coupled import _solve
from modcascade.theory._diagrams.family import CouplingFamily
from modcascade.theory._search.line import Line


@pytest.mark.parametrize("number", range(6))
def test_random_branches_are_the_plain_ones(number, monkeypatch):
    described, name, most = audit.random_model(np.random.default_rng([7, number]), (2, 3, 5))
    model, s = Model(**described), np.array([0.1])
    family, q = CouplingFamily(Line(model, name, 0, most)), theory.solve(model.vary({name: 0.1 * most})).q
    branch = family.trace(q, s)
    plain = trace(FixedPoints(family, branch.system.classes, q, np.array([0.37])), q, s)
    for kind in ("fold", "branch point"):
        ours, theirs = (
            [point.x for point in each.points if point.special == kind] for each in (branch, plain)
        )
        assert np.array(ours) == pytest.approx(np.array(theirs), abs=1e-8)
    assert all(plain.passes(*point) for point in zip(branch.q, branch.s))

    monkeypatch.delattr(FixedPoints, "correct")  # so that nothing falls back on it
    point = max(branch.points, key=lambda point: abs(point.eigenvalues - 1).min() * (0 < point.x[-1] < 1))
    guess = point.x + 1e-4 * np.cos(np.arange(len(point.x)))
    quick, slow = branch.system.correct(guess, point.tangent), newton(plain.system, guess, point.tangent)
    for field in ("x", "jacobian", "eigenvalues", "tangent", "orientation"):
        assert getattr(quick, field) == pytest.approx(getattr(slow, field), abs=1e-10)


def test_elimination_gives_the_solutions_and_the_sign_of_the_determinant():
    rng = np.random.default_rng(0)
    for n in [1, 2, 3, 8] * 5:
        rows = rng.normal(size=(n, n + 2))
        matrix, sides = rows[:, :n].copy(), rows[:, n:].copy()
        assert _solve.py_func(rows) == np.sign(np.linalg.det(matrix))
        assert rows[:, n:] == pytest.approx(np.linalg.solve(matrix, sides))
    assert _solve.py_func(np.ones((2, 3))) == 0
