"""From the least fixed point of one map to that of a slightly larger one, by Newton's method.

Newton's method may end at any fixed point x. But the least lies between x and the state q that is known to
be below. If G contracts in the whole box from q to x, that has just one fixed point, and so x is the least.
"""

from numpy.typing import NDArray

from .._compile import step
from .._numerics import ROUNDING, SOLVER
from .._tables.lookup import value_and_slope, with_turns
from .band import eliminate, is_below, set_row, substitute
from .climb import Map, Work, image_of

_NOISE, _STEPS, _CONTRACTING = ROUNDING.of_G, SOLVER.leap_steps, 1 - SOLVER.contracting
# Row n continues the polynomial through the last n + 1 terms of a sequence, from the latest back.
_EXTRAPOLATION = ((1.0, 0.0, 0.0, 0.0), (2.0, -1.0, 0.0, 0.0), (3.0, -3.0, 1.0, 0.0), (4.0, -6.0, 4.0, -1.0))


@step
def leap(G: Map, states: NDArray, slopes: NDArray, cell: int, known: int, work: Work) -> bool:
    """Raise a cell's state to the least fixed point if that can be shown. G has just one knot.

    The `known` cells before it lie on one branch, which gives the guess. It starts from the last of them,
    whose curves are no flatter. Each cell's `slopes` are those of its curves at its state.
    """
    q, x, terms = states[cell], work.image, min(known, len(_EXTRAPOLATION))
    for i in range(len(q)):
        guess = 0.0
        for back in range(terms):
            guess += _EXTRAPOLATION[terms - 1][back] * states[cell - 1 - back, i]
        x[i] = min(max(guess, q[i]), G.ceiling[i])
    if not (_newton(G, q, x, slopes[cell], work) and _contracts(G, q, x, slopes[cell - 1], slopes[cell], work)):
        return False
    for i in range(len(q)):
        q[i] = x[i]
    return True


@step
def _newton(G: Map, low: NDArray, x: NDArray, slope: NDArray, work: Work) -> bool:
    links, d = G.links, len(x)
    for _ in range(_STEPS):
        for i in range(d):
            work.g[0, i], slope[i] = value_and_slope(G.stack, G.curve[0, i], x[i])
        is_fixed = True
        for i in range(d):
            residual = image_of(G, i, work) - x[i]
            work.right[links.rank[i]] = residual
            is_fixed &= abs(residual) <= _NOISE * x[i]
        if is_fixed:
            return True
        for i in range(d):
            set_row(work.band, links, G.mixing[0], slope, i, 1.0)
        if eliminate(work.band, links.width, d, work.right) < d:
            return False
        substitute(work.band, links.width, d, d, work.right)
        for i in range(d):
            x[i] = min(max(x[i] + work.right[links.rank[i]], low[i]), G.ceiling[i])
    return False


@step
def _contracts(G: Map, low: NDArray, high: NDArray, at_low: NDArray, at_high: NDArray, work: Work) -> bool:
    most = work.slope[0]
    for i in range(len(low)):
        _, most[i] = with_turns(G.stack, G.curve[0, i], low[i], high[i], 0.0, max(at_low[i], at_high[i]))
        most[i] *= low[i] < high[i]  # where the box is flat, no slope matters
    return is_below(G.links, G.mixing[0], most, _CONTRACTING, work.band, work.right)
