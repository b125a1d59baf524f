"""The range of one parameter over which the chance of a global cascade passes from small to large."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from .._numerics import FINITE

LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)


class PredictedChance(NamedTuple):
    """The chance of a global cascade by formula. It is NaN if there is none, and the `doubts` say why."""

    global_share: float
    doubts: tuple[str, ...] = ()


@dataclass(frozen=True)
class Window:
    """A transition of a finite network, where the chance of a global cascade passes a half.

    A value is NaN if the chance does not get to its level within the range, or before it turns back, or if
    there is no formula for it there. In a whole parameter, each is the nearest value at which the level is
    reached.

    Attributes
    ----------
    value : float
        Of the parameter, where the chance is a half.
    width : float
        The distance between the values with chances of 25% and 75%.
    unlikely, likely : float
        The values with chances of 5% and 95%.
    rises : bool
        Whether the chance rises with the parameter.
    doubts : tuple of str
        Why the formula does not give some of those values, which `verify.windows` then simulates.
    method : {"formula", "simulation"}
        How `value` was got. Only `verify.windows` simulates.
    interval : (float, float) or None
        By simulation, the 95% interval of `value`.
    simulated : tuple of str
        Which of "value", "width", "unlikely" and "likely" rest on simulation.

    Examples
    --------
    >>> (window,) = critical(model.fully_seeded(), "mu", (0.1, 0.3), nodes=10_000).windows
    >>> round(window.unlikely, 3), round(window.value, 3), round(window.likely, 3)
    (0.216, 0.218, 0.221)
    """

    value: float
    width: float
    unlikely: float
    likely: float
    rises: bool
    doubts: tuple[str, ...]
    method: str = "formula"
    interval: tuple[float, float] | None = None
    simulated: tuple[str, ...] = ()


class ChanceCurve:
    """The chance of a global cascade along a range of one parameter, at the values tried so far."""

    def __init__(
        self, chance_at: Callable[[float], PredictedChance], low: float, high: float, is_whole: bool
    ) -> None:
        self._chance_at, self._is_whole, self._known = chance_at, is_whole, dict[float, PredictedChance]()
        self._close = 1 if is_whole else FINITE.close * (high - low)
        self.look_at([low, high])  # so that an error names an end of the range
        self.look_at(np.linspace(low, high, FINITE.first_values))
        while around := self._around_turns():
            self.look_at(around)

    def look_at(self, values: Iterable[float]) -> None:
        for value in values:
            self._share(round(value) if self._is_whole else float(value))

    def windows(self) -> list[Window]:
        """The windows in which the formula gives the value with a chance of a half."""
        values = [value for value in sorted(self._known) if not math.isnan(self._share(value))]
        sides = [list(run) for _, run in groupby(values, lambda value: self._share(value) >= 0.5)]
        found = (self._window(left[::-1], right) for left, right in pairwise(sides))
        return [window for window in found if not math.isnan(window.value)]

    def unpredicted(self) -> list[tuple[float, float]]:
        """The intervals in which the formula was found not to hold, out to the next values where it does."""
        found: list[tuple[float, float]] = []
        for low, high in pairwise(sorted(self._known)):
            if math.isnan(self._share(low) + self._share(high)):
                found.append((found.pop()[0] if found and math.isnan(self._share(low)) else low, high))
        return found

    def doubts(self, low: float = -math.inf, high: float = math.inf) -> tuple[str, ...]:
        inside = (chance for value, chance in sorted(self._known.items()) if low <= value <= high)
        return tuple(dict.fromkeys(doubt for chance in inside for doubt in chance.doubts))

    def summary(self) -> str:
        """Describe a curve that is known throughout, and never passes a half."""
        shares = [chance.global_share for chance in self._known.values()]
        least, most = f"{min(shares):.2f}", f"{max(shares):.2f}"
        extent = f"is {least}" if least == most else f"lies between {least} and {most}"
        return f"The chance of a global cascade does not pass a half: at the values tried, it {extent}."

    def _around_turns(self) -> list[float]:
        """Values to try wherever the chance nears a half and turns back, as it may cross between two values.

        A convex curve passes the lowest of three even points by no more than the highest lies above it.
        """
        values, found = sorted(self._known), []
        for three in zip(values, values[1:], values[2:]):
            left, turn, right = (self._share(value) - 0.5 for value in three)
            if turn and min(left / turn, right / turn) > 1 and max(left / turn, right / turn) > 2:
                found += [_middle(a, b, self._is_whole) for a, b in pairwise(three) if b - a > self._close]
        return found

    def _window(self, left: list[float], right: list[float]) -> Window:
        """The window between two runs of values, each listed outward from where the chance passes a half."""
        rises = self._share(right[0]) >= 0.5
        below, above = (left, right) if rises else (right, left)
        found = [
            self._reaching(level, [above[0], *below] if level < 0.5 else [below[0], *above])
            for level in LEVELS
        ]
        unlikely, lower, half, upper, likely = (value for value, _ in found)
        doubts = tuple(dict.fromkeys(doubt for _, reasons in found for doubt in reasons))
        return Window(half, abs(upper - lower), unlikely, likely, rises, doubts)

    def _reaching(self, level: float, way: list[float]) -> tuple[float, tuple[str, ...]]:
        """The first value along the `way` at which the chance reaches a level, or else NaN and why."""

        def reaches(value: float) -> bool:
            return self._share(value) <= level if level < 0.5 else self._share(value) >= level

        short, beyond = next((pair for pair in pairwise(way) if reaches(pair[1])), (0, math.nan))
        # The level may lie on either side of a stretch that has no formula, so both are searched.
        for counts in (lambda value: reaches(value) or math.isnan(self._share(value)), reaches):
            near, far = bisection(counts, short, beyond, self._close, self._is_whole)
            if math.isnan(far) or not math.isnan(self._share(near) + self._share(far)):
                return far, ()
        return math.nan, self.doubts(*sorted([short, beyond]))

    def _share(self, value: float) -> float:
        if value not in self._known:
            self._known[value] = self._chance_at(value)
        return self._known[value].global_share


def bisection(
    holds: Callable[[float], bool], near: float, far: float, close: float, is_whole: bool = False
) -> tuple[float, float]:
    """Bring `near`, where a condition fails, and `far`, where it holds, this `close` together.

    A root finder gives one value, on either side. The side matters here, since the chance moves in steps.
    """
    while abs(far - near) > close:
        middle = _middle(near, far, is_whole)
        near, far = (near, middle) if holds(middle) else (middle, far)
    return near, far


def _middle(one: float, other: float, is_whole: bool) -> float:
    return (one + other) // 2 if is_whole else (one + other) / 2
