"""For two modules: from the least fixed point of one map to that of a slightly larger one.

Newton's method may end at any fixed point x. But the least lies between x and the state q that is known to
be below. If G contracts in the whole box from q to x, that has just one fixed point, and so x is the least.
"""

from numpy.typing import NDArray

from .._compile import step
from .._numerics import ROUNDING, SOLVER
from .._tables.lookup import value_and_slope, with_turns
from .climb import Map

_NOISE, _STEPS, _CONTRACTING = ROUNDING.of_G, SOLVER.leap_steps, 1 - SOLVER.contracting
_TERMS = 4  # of the polynomial through the last states that gives the guess


@step
def leap(G: Map, q: NDArray, slopes: NDArray, cell: int, known: int) -> bool:
    """Raise a plain cell's q to the least fixed point, and fill in its curves' slopes, if that can be shown.

    The `known` cells before it lie on one branch. It starts from the last, whose curves are no flatter.
    """
    shares, curve0, curve1 = G.links.shares[G.mixing[0]], G.curve[0, 0], G.curve[0, 1]
    e00, e01, e10, e11 = shares[0], shares[1], shares[2], shares[3]
    x0, x1 = _extrapolated(q, cell, known, 0), _extrapolated(q, cell, known, 1)
    for _ in range(_STEPS):
        x0, x1 = min(max(x0, q[cell, 0]), G.ceiling[0]), min(max(x1, q[cell, 1]), G.ceiling[1])
        g0, slope0 = value_and_slope(G.stack, curve0, x0)
        g1, slope1 = value_and_slope(G.stack, curve1, x1)
        r0, r1 = e00 * g0 + e01 * g1 - x0, e10 * g0 + e11 * g1 - x1
        if abs(r0) <= _NOISE * x0 and abs(r1) <= _NOISE * x1:
            most0 = _steepest(G, curve0, q[cell, 0], x0, max(slopes[cell - 1, 0], slope0))
            most1 = _steepest(G, curve1, q[cell, 1], x1, max(slopes[cell - 1, 1], slope1))
            a, b, c, d = _CONTRACTING - e00 * most0, e01 * most1, e10 * most0, _CONTRACTING - e11 * most1
            if a <= 0 or a * d <= b * c:  # the two pivots of I - J
                return False
            q[cell, 0], q[cell, 1], slopes[cell, 0], slopes[cell, 1] = x0, x1, slope0, slope1
            return True
        a, b, c, d = 1 - e00 * slope0, e01 * slope1, e10 * slope0, 1 - e11 * slope1
        determinant = a * d - b * c
        if not determinant > 0:
            return False
        x0, x1 = x0 + (d * r0 + b * r1) / determinant, x1 + (c * r0 + a * r1) / determinant
    return False


@step
def _extrapolated(q: NDArray, cell: int, known: int, i: int) -> float:
    if known < _TERMS:
        return q[cell - 1, i]
    return 4 * (q[cell - 1, i] + q[cell - 3, i]) - 6 * q[cell - 2, i] - q[cell - 4, i]


@step
def _steepest(G: Map, curve: int, low: float, high: float, at_ends: float) -> float:
    """Where the box is flat, no slope matters."""
    return with_turns(G.stack, curve, low, high, 0.0, at_ends)[1] if low < high else 0.0
