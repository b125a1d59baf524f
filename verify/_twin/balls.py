"""Ball arithmetic in Arb: each number is a midpoint and a radius that enclose its true value.

A comparison of two balls is true only if it is certain.
"""

import math
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

import flint
import numpy as np
from numpy.typing import NDArray

from ...model import ConvergenceError
from .._numerics import GUARD

Ball = Any
arb: Any = flint.arb
arb_mat: Any = flint.arb_mat
arb_poly: Any = flint.arb_poly

ZERO, ONE, INFINITE = arb(0), arb(1), arb.pos_inf()
_SIMPLE = 10**6  # the largest denominator that a float is taken to stand for
_LOCK = threading.RLock()


class Unsettled(ConvergenceError):
    """The twin found no answer. Unlike a `ConvergenceError` of `theory`, this fails no check."""


@contextmanager
def precision(digits: int) -> Iterator[None]:
    """Set Arb's precision within a block. It is one setting for the process, so threads take turns."""
    with _LOCK, flint.ctx.workdps(digits):
        yield


def working(digits: int) -> int:
    """The working digits for a result that is good to `digits` places. Sums over far tails cancel."""
    return GUARD.working_factor * digits + GUARD.working


def meant(x: float) -> Fraction:
    """The number that a parameter stands for: a simple ratio that rounds to it, or else its decimal."""
    ratio = Fraction(x).limit_denominator(_SIMPLE)
    return ratio if ratio.numerator / ratio.denominator == x else Fraction(str(float(x)))


def ball(x: Fraction | int) -> Ball:
    return arb(x.numerator) / x.denominator


def balls(values: Iterable[Fraction]) -> NDArray:
    return np.array([ball(x) for x in values], dtype=object)


def tiny(places: int) -> Ball:
    return arb(10) ** -places


def error_ball(radius: Ball) -> Ball:
    """The ball of all numbers whose absolute value is at most `radius`."""
    return arb(0, radius.abs_upper() if radius.is_finite() else INFINITE)


def midpoint(x: Ball) -> Fraction:
    mantissa, exponent = x.mid().man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def rounded(x: Ball, places: int) -> Fraction:
    """The decimal with this many `places` that is nearest to the midpoint."""
    return Fraction(int((x.mid() * 10**places + 0.5).mid().floor().mid().unique_fmpz()), 10**places)


def places_of(x: Ball) -> int:
    """The decimal place of a positive number's first digit."""
    return -math.floor(float(x.mid().log()) / math.log(10))


def solve(matrix: NDArray, right: NDArray) -> NDArray:
    """Solve a linear system by its midpoints, with no error bound. It may raise `ZeroDivisionError`."""
    columns = right.reshape(len(right), -1)
    found = arb_mat(matrix.tolist()).solve(arb_mat(columns.tolist()), algorithm="approx")
    return np.array(found.tolist(), dtype=object).reshape(right.shape)
