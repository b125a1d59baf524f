"""mu_c where one variable is enough.

With a share a of links to fully active modules, q = a + (1 - a) g(q) holds at a = (q - g) / (1 - g). The
cascade is global once a exceeds that value at every q up to the one where H(q) = 1/2.
"""

import numpy as np

from ...model.internal import OVER_HALF
from .._compile import kernel, step
from .._numerics import ROUNDING
from .._tables.lookup import Stack, value_and_slope

_IDENTITY = ROUNDING.identity


@kernel
def highest_barrier(g: Stack, H: Stack) -> tuple[float, float, float]:
    """The q at which H passes 1/2, or NaN; then the q up to there that needs the largest a, and that a.

    `_rise` has the derivative -(1 - q) g'', so it has at most one root between two turns of g'.
    """
    if not value_and_slope(H, 0, 1.0)[0] > OVER_HALF:
        return np.nan, np.nan, np.nan
    half = 0.0 if value_and_slope(H, 0, 0.0)[0] > OVER_HALF else _root(H, 0.0, 1.0, False)
    highest = half if _share(g, half) > _share(g, 0.0) else 0.0
    low = 0.0
    for turn in range(len(g.turns) + 1):
        high = min(g.turns[turn, 0], half) if turn < len(g.turns) else half
        if _rise(g, low) > 0 >= _rise(g, high):
            fold = _root(g, low, high, True)
            highest = fold if _share(g, fold) > _share(g, highest) else highest
        low = high
    return half, highest, _share(g, highest)


@step
def _share(g: Stack, q: float) -> float:
    value, _ = value_and_slope(g, 0, q)
    return (q - value) / max(1 - value, _IDENTITY)


@step
def _rise(g: Stack, q: float) -> float:
    """(1 - g)^2 da/dq. It vanishes where the map touches the diagonal: (1 - a) g' = 1."""
    value, slope = value_and_slope(g, 0, q)
    return 1 - value - (1 - q) * slope - _IDENTITY


@step
def _root(curve: Stack, low: float, high: float, of_rise: bool) -> float:
    """Where `_rise` falls to 0, or else where the curve rises past a half; by bisection."""
    middle = (low + high) / 2
    while low < middle < high:
        is_before = _rise(curve, middle) > 0 if of_rise else value_and_slope(curve, 0, middle)[0] <= OVER_HALF
        low, high = (middle, high) if is_before else (low, middle)
        middle = (low + high) / 2
    return middle
