"""mu_c where one variable is enough.

With a share a of links to fully active modules, q = a + (1 - a) g(q) holds at a = (q - g) / (1 - g). The
cascade is global once a exceeds that value at every q up to the one where H(q) = 1/2.
"""

from typing import NamedTuple

import numpy as np

from ...model.internal import OVER_HALF
from .._compile import kernel, step
from .._numerics import ROUNDING
from .._tables.lookup import TURN_Q, Stack, value_and_slope

_IDENTITY = ROUNDING.identity


class Barrier(NamedTuple):
    """The `q` that needs the largest `share` a, among those up to the one at which H passes a `half`."""

    q: float
    share: float
    half: float


def highest_barrier(g: Stack, H: Stack) -> Barrier | None:
    """None if H never passes a half."""
    half = _first_over(H, OVER_HALF)
    return None if half > 1 else Barrier(*_highest(g, half), half)


@kernel
def _first_over(H: Stack, level: float) -> float:
    """The least q at which H is over the level, by bisection; infinite if there is none."""
    if not value_and_slope(H, 0, 1.0)[0] > level:
        return np.inf
    low, high = 0.0, 0.0 if value_and_slope(H, 0, 0.0)[0] > level else 1.0
    middle = high / 2
    while low < middle < high:
        low, high = (low, middle) if value_and_slope(H, 0, middle)[0] > level else (middle, high)
        middle = (low + high) / 2
    return middle


@kernel
def _highest(g: Stack, half: float) -> tuple[float, float]:
    """`_rise` has the derivative -(1 - q) g'', so it has at most one root between two turns of g'."""
    highest = half if _share(g, half) > _share(g, 0.0) else 0.0
    low = 0.0
    for turn in range(len(g.turns) + 1):
        high = min(g.turns[turn, TURN_Q], half) if turn < len(g.turns) else half
        if _rise(g, low) > 0 >= _rise(g, high):
            fold = _fold(g, low, high)
            highest = fold if _share(g, fold) > _share(g, highest) else highest
        low = high
    return highest, _share(g, highest)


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
def _fold(g: Stack, low: float, high: float) -> float:
    """Where `_rise` falls to 0, by bisection."""
    middle = (low + high) / 2
    while low < middle < high:
        low, high = (middle, high) if _rise(g, middle) > 0 else (low, middle)
        middle = (low + high) / 2
    return middle
