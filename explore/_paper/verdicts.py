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


class ClaimVerdict(StrEnum):
    REPRODUCED = "reproduced"
    DIFFERS = "differs"
    UNDECIDED = "undecided"

    @property
    def opposite(self) -> "ClaimVerdict":
        """The verdict on the statement's denial."""
        return verdict(holds=self is ClaimVerdict.DIFFERS, fails=self is ClaimVerdict.REPRODUCED)


class Interval(NamedTuple):
    """What is known of a value: it lies from `low` to `high`."""

    low: float
    high: float

    @classmethod
    def around(cls, value: float, margin: float = 0) -> "Interval":
        return cls(value - margin, value + margin)


def verdict(*, holds: Any, fails: Any) -> ClaimVerdict:
    if holds:
        return ClaimVerdict.REPRODUCED
    return ClaimVerdict.DIFFERS if fails else ClaimVerdict.UNDECIDED


def all_of(*parts: ClaimVerdict) -> ClaimVerdict:
    """The verdict on a conjunction: it fails if any part does. With no parts it is undecided."""
    return verdict(holds=set(parts) == {ClaimVerdict.REPRODUCED}, fails=ClaimVerdict.DIFFERS in parts)


def any_of(*parts: ClaimVerdict) -> ClaimVerdict:
    return all_of(*(part.opposite for part in parts)).opposite


def at_least(value: float, bound: float) -> ClaimVerdict:
    return verdict(holds=value >= bound, fails=value < bound)


def below(lesser: Interval, greater: Interval) -> ClaimVerdict:
    return verdict(holds=lesser.high < greater.low, fails=lesser.low > greater.high)


def inside(found: Interval, stated: Interval) -> ClaimVerdict:
    return verdict(
        holds=stated.low <= found.low and found.high <= stated.high,
        fails=found.high < stated.low or stated.high < found.low,
    )


def overlap(first: Interval, second: Interval) -> ClaimVerdict:
    return all_of(at_least(first.high, second.low), at_least(second.high, first.low))


def rises(values: ArrayLike) -> ClaimVerdict:
    """The verdict on a rising trend. Values off a grid may stay level, but the last must exceed the first."""
    steps = np.diff(values)
    return verdict(holds=(steps >= 0).all() and steps.sum() > 0, fails=steps.sum() < 0)


def negligible(deviation: float, margin: float = 0) -> ClaimVerdict:
    return verdict(holds=deviation + margin <= SMALL, fails=deviation - margin > LARGE)


def whole(share: float) -> ClaimVerdict:
    return negligible(1 - share)
