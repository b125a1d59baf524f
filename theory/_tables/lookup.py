"""Compiled look-ups in the tables: one curve at one q."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compile import kernel, step
from .._numerics import ROUNDING
from .curves import TERMS

_LEFT, _SCALE, _BASE, _CONSTANT = range(4)  # the columns of `Pieces`
TURN_Q, TURN_SLOPE = range(2)  # those of a turn: a peak or a trough of a table's slope
_FLAT = 10.0**-ROUNDING.flat_digits
_GOLDEN, _ZOOMS = (3 - 5**0.5) / 2, 30  # they leave a millionth of the distance between two samples

# A curve is max(offset + factor * table, floor). Its table's pieces and turns lie between a first and an end.
CURVE = np.dtype(
    [(name, float) for name in ("offset", "factor", "floor")]
    + [(name, np.int64) for name in ("recent_piece", "first_piece", "end_piece", "first_turn", "end_turn")]
)


class Stack(NamedTuple):
    """The `rows` of some tables' `Pieces`, their `turns`, and the `curves` that are made of them."""

    rows: NDArray
    turns: NDArray
    curves: NDArray


@step
def _piece_at(rows: NDArray, first: int, end: int, q: float) -> int:
    """The last that starts at or below q, or else the first."""
    while end - first > 1:
        middle = (first + end) >> 1
        if rows[np.uint64(middle), _LEFT] <= q:
            first = middle
        else:
            end = middle
    return first


@step
def _on_piece(rows: NDArray, piece: int, q: float) -> tuple[float, float, float]:
    """base + (q - left) P(t), and its first two derivatives in q."""
    row = np.uint64(piece)
    across, scale = q - rows[row, _LEFT], rows[row, _SCALE]
    t = across * scale - 1
    P, dP, half_d2P = 0.0, 0.0, 0.0
    for power in range(TERMS):
        P, dP, half_d2P = P * t + rows[row, _CONSTANT + TERMS - 1 - power], dP * t + P, half_d2P * t + dP
    return rows[row, _BASE] + across * P, P + (t + 1) * dP, 2 * scale * (dP + (t + 1) * half_d2P)


@step
def derivatives_at(stack: Stack, number: int, q: float) -> tuple[float, float, float]:
    """A curve's value, without the floor, and its first two derivatives."""
    curve = stack.curves[np.uint64(number)]
    piece = curve["recent_piece"]  # read once and checked, so another thread may change it
    if not stack.rows[np.uint64(piece), _LEFT] <= q < stack.rows[np.uint64(piece + 1), _LEFT]:
        piece = _piece_at(stack.rows, curve["first_piece"], curve["end_piece"], q)
        curve["recent_piece"] = min(piece, curve["end_piece"] - 2)
    value, slope, second = _on_piece(stack.rows, piece, q)
    return curve["offset"] + curve["factor"] * value, curve["factor"] * slope, curve["factor"] * second


@step
def value_and_slope(stack: Stack, number: int, q: float) -> tuple[float, float]:
    value, slope, _ = derivatives_at(stack, number, q)
    return max(value, stack.curves[np.uint64(number)]["floor"] * (q > 0)), slope


@step
def slope_range(stack: Stack, number: int, low: float, high: float) -> tuple[float, float]:
    """The least and the greatest slope from low to high: each is at an end, or where the slope turns."""
    at_low, at_high = derivatives_at(stack, number, low)[1], derivatives_at(stack, number, high)[1]
    return with_turns(stack, number, low, high, min(at_low, at_high), max(at_low, at_high))


@step
def with_turns(
    stack: Stack, number: int, low: float, high: float, least: float, most: float
) -> tuple[float, float]:
    """Widen a range of slopes to hold those at the turns from low to high."""
    curve = stack.curves[np.uint64(number)]
    for turn in range(curve["first_turn"], curve["end_turn"]):
        if low <= stack.turns[turn, TURN_Q] < high:
            slope = curve["factor"] * stack.turns[turn, TURN_SLOPE]
            least, most = min(least, slope), max(most, slope)
    return max(least, 0.0), max(most, 0.0)


@kernel
def many_values(stack: Stack, curve: NDArray, q: NDArray) -> NDArray:
    found = np.empty(len(q))
    for i in range(len(q)):
        found[i] = value_and_slope(stack, curve[i], q[i])[0]
    return found


@kernel
def many_derivatives(stack: Stack, curve: NDArray, q: NDArray) -> NDArray:
    found = np.empty((3, len(q)))
    for i in range(len(q)):
        found[0, i], found[1, i], found[2, i] = derivatives_at(stack, curve[i], q[i])
    return found


@kernel
def many_slope_ranges(stack: Stack, curve: NDArray, low: NDArray, high: NDArray) -> NDArray:
    found = np.empty((2, len(low)))
    for i in range(len(low)):
        found[0, i], found[1, i] = slope_range(stack, curve[i], low[i], high[i])
    return found


@kernel
def find_turns(rows: NDArray, q: NDArray, slopes: NDArray, turns: NDArray) -> int:
    """Fill in the `turns` of a table from its slopes at some close, ascending q. Returns their number."""
    count, direction, extreme = 0, 0.0, 0
    for i in range(1, len(q)):
        rise, flat = slopes[i] - slopes[extreme], _FLAT * max(1.0, abs(slopes[extreme]))
        if rise * direction > 0:
            extreme = i
        elif abs(rise) > flat:
            if direction:
                turns[count, TURN_Q] = _zoom(rows, q[extreme - 1], q[extreme + 1], direction)
                turns[count, TURN_SLOPE] = _table_slope(rows, turns[count, TURN_Q])
                count += 1
            direction, extreme = 1.0 if rise > 0 else -1.0, i
    return count


@step
def _zoom(rows: NDArray, low: float, high: float, direction: float) -> float:
    """Where the slope is most in this direction."""
    for _ in range(_ZOOMS):
        left, right = low + _GOLDEN * (high - low), high - _GOLDEN * (high - low)
        if direction * _table_slope(rows, left) > direction * _table_slope(rows, right):
            high = right
        else:
            low = left
    return (low + high) / 2


@step
def _table_slope(rows: NDArray, q: float) -> float:
    return _on_piece(rows, _piece_at(rows, 0, len(rows), q), q)[1]
