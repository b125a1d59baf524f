"""The responses F(m, k) of Eq. (3) of the paper, from their definitions, in exact or ball arithmetic."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache, lru_cache
from itertools import accumulate, repeat
from typing import NamedTuple

from ...model import Absolute, Fractional, Gaussian, KCore, Response, SitePercolation, Thresholds
from .balls import ZERO, Ball, arb, ball, meant
from .float_values import float_row

_meant_again = lru_cache(8)(meant)


class RationalStep(NamedTuple):
    """A response that jumps to `height` at m = floor(theta k + offset), except perhaps at degree 0."""

    theta: Fraction
    offset: Fraction
    height: Fraction = Fraction(1)
    spares_isolated: bool = False

    def needed(self, k: int) -> int:
        (a, b), (c, d) = self.theta.as_integer_ratio(), self.offset.as_integer_ratio()
        return (a * d * k + b * c) // (b * d)

    def F(self, m: int, k: int) -> Ball:
        return ball(self.height) if m >= self.needed(k) and (k or not self.spares_isolated) else ZERO


def _fractional(theta: Fraction, strict: bool, height: Fraction = Fraction(1)) -> RationalStep:
    """The threshold rule of Eq. (1) of the paper: the least m > theta k is floor(theta k + 1).

    For m >= theta k, the offset is lower by the least amount by which theta k can miss a whole number.
    """
    offset = Fraction(1) if strict else 1 - Fraction(1, theta.denominator)
    return RationalStep(theta, offset, height, spares_isolated=True)


def step_of(response: Response) -> RationalStep | None:
    """The response as a single step, or None if it is not one."""
    if isinstance(response, Fractional):
        return _fractional(meant(response.theta), response.strict)
    if isinstance(response, Absolute):
        return RationalStep(Fraction(0), Fraction(response.count))
    if isinstance(response, KCore):
        return RationalStep(Fraction(1), Fraction(1 - response.core))
    if isinstance(response, SitePercolation):
        return RationalStep(Fraction(0), Fraction(1), meant(response.occupied))
    return None


class DegreeBand(NamedTuple):
    """The degrees from `first` to `last`, at which F is the sum of these `steps`."""

    first: int
    last: float
    steps: list[RationalStep]

    def row(self, k: int) -> list[Fraction]:
        """The list of F(m, k) for m = 0, ..., k."""
        rises = [Fraction(0)] * (k + 2)
        for step in self.steps if k else ():
            rises[step.needed(k)] += step.height
        return list(accumulate(rises[:-1]))


@lru_cache(8)
def bands_of(response: Thresholds) -> list[DegreeBand]:
    """The bands of degree in which a `Thresholds` response has one distribution, by rising degree."""
    listed: dict[int, list[tuple[Fraction, Fraction]]] = {}
    for first, theta, chance in zip(response.from_degree or repeat(0), response.values, response.chances):
        listed.setdefault(first, []).append((meant(theta), meant(chance)))
    firsts, bands = sorted(listed), []
    for first, end in zip(firsts, [*firsts[1:], math.inf]):
        total = sum(chance for _, chance in listed[first])
        steps = [
            _fractional(theta, response.strict, chance / total) for theta, chance in listed[first] if chance
        ]
        bands.append(DegreeBand(first, end - 1, steps))
    return bands


def thresholds_row(response: Thresholds, k: int) -> list[Fraction]:
    bands = bands_of(response)  # pyright: ignore
    return next(band for band in bands if k <= band.last).row(k)


def gaussian_F(response: Gaussian, m: int, k: int) -> Ball:
    theta, sd = _meant_again(response.theta), _meant_again(response.sd)
    return ((ball(theta) - arb(m) / k) / (ball(sd) * arb(2).sqrt())).erfc() / 2 if k else ZERO


def rows_of(response: Response) -> Callable[[int], list[Ball]]:
    """A cached function from a degree k to the list of F(m, k) for m = 0, ..., k."""
    step = step_of(response)

    @cache
    def row(k: int) -> list[Ball]:
        if step:
            return [step.F(m, k) for m in range(k + 1)]
        if isinstance(response, Thresholds):
            return list(map(ball, thresholds_row(response, k)))
        if not isinstance(response, Gaussian):
            return [ball(meant(value)) for value in float_row(response, k)]
        return [gaussian_F(response, m, k) for m in range(k + 1)]

    return row
