"""Moments of the staircase m = floor(theta k + offset), over any number of degrees, by Euclid's algorithm.

The staircase is a word in two letters: `up` raises m, and `right` raises k. The word of a rational slope is
made of powers of a few shorter words, and the moments of a long word follow from those of its halves.
"""

import operator
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate, repeat
from typing import Any

from ..._numerics import SUMMATION
from ..balls import ONE, ZERO, Ball, arb_mat, arb_poly, ball

_KEPT_SHIFTS = 16  # matrices; those of the shortest words come again and again


@dataclass(frozen=True, eq=False)
class Word:
    """A stretch of the staircase, which moves k by its `length`, and the height m - theta k by its `lift`.

    Entry (i, j) of a matrix of moments is the sum of k^i height^j, both counted from the start. The
    `departures` are the points that a step up leaves, and the `arrivals` those that a step right reaches.
    """

    length: int
    lift: Fraction
    departures: Any
    arrivals: Any


def affine(count: int, shift: Ball, scale: Ball = ONE, given: int = 0) -> Any:
    """The matrix that turns the powers of x (`given` of them, if more) into those of scale (x + shift)."""
    powers = accumulate(
        repeat(arb_poly([scale * shift, scale]), count - 1), operator.mul, initial=arb_poly([1])
    )
    return arb_mat([power.coeffs() + [ZERO] * (max(count, given) - power.length()) for power in powers])


class StaircaseMoments:
    """Builds the words of the staircase with slope theta, each with `rows` by `columns` moments."""

    def __init__(self, theta: Fraction, rows: int, columns: int) -> None:
        self._theta, self._rows, self._columns = theta, rows, columns
        nothing = arb_mat(rows, columns)

        def point(k: int, height: Fraction) -> Any:
            return arb_mat([[ball(k**i * height**j) for j in range(columns)] for i in range(rows)])

        self._empty = Word(0, Fraction(0), nothing, nothing)
        self._up = Word(0, Fraction(1), point(0, Fraction(0)), nothing)
        self._right = Word(1, -theta, nothing, point(1, -theta))
        self._join = lru_cache(SUMMATION.kept_words)(self._join)
        self._along, self._across = (
            lru_cache(_KEPT_SHIFTS)(self._along),
            lru_cache(_KEPT_SHIFTS)(self._across),
        )

    def word(self, start: Fraction, length: int) -> Word:
        """The stretch along which m is the floor of start + theta k, for k = 1, ..., length."""
        a, b = self._theta.as_integer_ratio()
        return self._euclid(a, b, int(start * b) % b, length, self._up, self._right)

    def _euclid(self, a: int, b: int, c: int, length: int, up: Word, right: Word) -> Word:
        """The word with, for each k, an `up` per rise of floor((a k + c) / b), then a `right`; c < b."""
        if length == 0:
            return self._empty
        if a >= b:
            return self._euclid(a % b, b, c, length, up, self._join(self._repeat(up, a // b), right))
        rises = (a * length + c) // b
        if rises == 0:
            return self._repeat(right, length)
        # Between its first and last `up`, it is the staircase of slope b / a with the letters exchanged.
        before, after = (b - c - 1) // a, length - (b * rises - c - 1) // a
        middle = self._euclid(b, a, (b - c - 1) % a, rises - 1, right, up)
        first = self._join(self._repeat(right, before), up)
        return self._join(self._join(first, middle), self._repeat(right, after))

    def _repeat(self, word: Word, times: int) -> Word:
        if times <= 1:
            return word if times else self._empty
        half = self._repeat(word, times // 2)
        even = self._join(half, half)
        return self._join(word, even) if times % 2 else even

    def _along(self, length: int) -> Any:
        return affine(self._rows, ball(length))

    def _across(self, lift: Fraction) -> Any:
        return affine(self._columns, ball(lift)).transpose()

    def _join(self, first: Word, second: Word) -> Word:
        if self._empty in (first, second):
            return second if first is self._empty else first
        along, across = self._along(first.length), self._across(first.lift)
        return Word(
            first.length + second.length,
            first.lift + second.lift,
            first.departures + along * second.departures * across,
            first.arrivals + along * second.arrivals * across,
        )
