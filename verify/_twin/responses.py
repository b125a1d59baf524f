"""The responses F(m, k), from their definitions."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache, lru_cache
from typing import NamedTuple

from ...model import Absolute, Fractional, Gaussian, KCore, Response, SitePercolation
from .balls import ZERO, Ball, arb, ball, meant
from .float_values import float_row

_meant_again = lru_cache(8)(meant)


class Step(NamedTuple):
    """F jumps to its `height` at m = floor(theta k + offset). A node of degree 0 may be the exception."""

    theta: Fraction
    offset: Fraction
    height: Fraction = Fraction(1)
    spares_isolated: bool = False

    def needed(self, k: int) -> int:
        (a, b), (c, d) = self.theta.as_integer_ratio(), self.offset.as_integer_ratio()
        return (a * d * k + b * c) // (b * d)

    def F(self, m: int, k: int) -> Ball:
        return ball(self.height) if m >= self.needed(k) and (k or not self.spares_isolated) else ZERO


def step_of(response: Response) -> Step | None:
    if isinstance(response, Fractional):
        # The least m > theta k is floor(theta k + 1). For m >= theta k, take off the least that can matter.
        theta = meant(response.theta)
        offset = Fraction(1) if response.strict else 1 - Fraction(1, theta.denominator)
        return Step(theta, offset, spares_isolated=True)
    if isinstance(response, Absolute):
        return Step(Fraction(0), Fraction(response.count))
    if isinstance(response, KCore):
        return Step(Fraction(1), Fraction(1 - response.core))
    if isinstance(response, SitePercolation):
        return Step(Fraction(0), Fraction(1), meant(response.occupied))
    return None


def gaussian_F(response: Gaussian, m: int, k: int) -> Ball:
    theta, sd = _meant_again(response.theta), _meant_again(response.sd)
    return ((ball(theta) - arb(m) / k) / (ball(sd) * arb(2).sqrt())).erfc() / 2 if k else ZERO


def rows_of(response: Response) -> Callable[[int], list[Ball]]:
    """For a degree k, F(m, k) for m = 0, ..., k. Each row is computed once."""
    step = step_of(response)

    @cache
    def row(k: int) -> list[Ball]:
        if step:
            return [step.F(m, k) for m in range(k + 1)]
        if not isinstance(response, Gaussian):
            return [ball(meant(value)) for value in float_row(response, k)]
        return [gaussian_F(response, m, k) for m in range(k + 1)]

    return row
