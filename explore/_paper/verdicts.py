"""How a statement of the paper is held against a measurement: it holds, it fails, or the data cannot say.

Missing data are NaN, and no comparison with NaN is true. So each rule says both when a statement holds and
when it fails, and a gap in the data leaves it undecided.
"""

from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

# Our reading of words that carry no number, such as "whole", "nearly" and "negligible": a deviation up to
# SMALL bears them out, and one over LARGE contradicts them.
SMALL, LARGE = 0.05, 0.10
# A figure printed with two decimals stands for every value this close to it.
TWO_DECIMALS = 0.005


class Verdict(StrEnum):
    REPRODUCED = "reproduced"
    DIFFERS = "differs"
    UNDECIDED = "undecided"

    @property
    def opposite(self) -> "Verdict":
        """The verdict on the statement's denial."""
        return verdict(holds=self is Verdict.DIFFERS, fails=self is Verdict.REPRODUCED)


class Interval(NamedTuple):
    """What is known of a value: it lies from `low` to `high`."""

    low: float
    high: float

    @classmethod
    def around(cls, value: float, margin: float = 0) -> "Interval":
        return cls(value - margin, value + margin)


def verdict(*, holds: Any, fails: Any) -> Verdict:
    if holds:
        return Verdict.REPRODUCED
    return Verdict.DIFFERS if fails else Verdict.UNDECIDED


def all_of(*parts: Verdict) -> Verdict:
    """One part that fails is enough to fail the whole. With no parts, nothing has been shown."""
    return verdict(holds=set(parts) == {Verdict.REPRODUCED}, fails=Verdict.DIFFERS in parts)


def any_of(*parts: Verdict) -> Verdict:
    return all_of(*(part.opposite for part in parts)).opposite


def at_least(value: float, bound: float) -> Verdict:
    return verdict(holds=value >= bound, fails=value < bound)


def below(lesser: Interval, greater: Interval) -> Verdict:
    return verdict(holds=lesser.high < greater.low, fails=lesser.low > greater.high)


def inside(found: Interval, stated: Interval) -> Verdict:
    return verdict(
        holds=stated.low <= found.low and found.high <= stated.high,
        fails=found.high < stated.low or stated.high < found.low,
    )


def overlap(first: Interval, second: Interval) -> Verdict:
    return all_of(at_least(first.high, second.low), at_least(second.high, first.low))


def rises(values: ArrayLike) -> Verdict:
    """A trend. Values read off a grid may stay level for a step, but the last must exceed the first."""
    steps = np.diff(values)
    return verdict(holds=(steps >= 0).all() and steps.sum() > 0, fails=steps.sum() < 0)


def negligible(deviation: float, margin: float = 0) -> Verdict:
    return verdict(holds=deviation + margin <= SMALL, fails=deviation - margin > LARGE)


def whole(share: float) -> Verdict:
    return negligible(1 - share)
