"""The numbers in which the equations are evaluated again: many digits, or balls that enclose the truth."""

import math
from fractions import Fraction
from typing import Any

import mpmath
from flint import arb

from ...model import ConvergenceError
from ...model.internal import rational
from .._numerics import GUARD

Number = Any


class Digits:
    """mpmath in a private context, with guard digits."""

    def __init__(self, digits: int) -> None:
        self.digits, self.mp = digits, mpmath.MPContext()
        self.mp.dps = digits + GUARD.working
        self.exp, self.log, self.minimum = self.mp.exp, self.mp.log, min
        self.zeta, self.normal = self.mp.zeta, self.mp.ncdf

    def __call__(self, x: float | Fraction) -> Number:
        """The number that a parameter stands for."""
        ratio = x if isinstance(x, Fraction) else rational(x)
        return self.mp.mpf(ratio.numerator) / ratio.denominator

    def poisson(self, k: int, mean: Number) -> Number:
        return self.exp(k * self.log(mean) - mean - self.mp.loggamma(k + 1))

    def poisson_above(self, k: int, mean: Number) -> Number:
        return self.mp.gammainc(k + 1, 0, mean, regularized=True)  # pyright: ignore

    def shift(self, mean: float, gamma: float) -> Number:
        """The power law's lambda, solved for in logarithms."""
        mp, z, s = self.mp, self(mean), self(gamma)
        guess = mp.log(max(z * (s - 2), (z / mp.zeta(s - 1)) ** (1 / s)))  # pyright: ignore

        def miss(x: Number) -> Number:
            return mp.log(_mean(self, s, mp.exp(x)) / z)

        return mp.exp(mp.findroot(miss, (guess, guess + 0.1), maxsteps=200))


class Balls:
    """Arb's ball arithmetic, at the working precision that the caller has set."""

    def __init__(self, digits: int) -> None:
        self.digits = digits
        self.exp, self.log, self.minimum = arb.exp, arb.log, arb.min

    def __call__(self, x: float | Fraction) -> Number:
        ratio = x if isinstance(x, Fraction) else rational(x)
        return arb(ratio.numerator) / ratio.denominator

    def zeta(self, s: Number, a: Number) -> Number:
        return s.zeta(a)

    def normal(self, x: Number) -> Number:
        return (-x / arb(2).sqrt()).erfc() / 2

    def poisson(self, k: int, mean: Number) -> Number:
        return (k * mean.log() - mean - arb(k + 1).lgamma()).exp()

    def poisson_above(self, k: int, mean: Number) -> Number:
        """Summed directly, since Arb's incomplete gamma is far too wide at large means."""
        total, term, j = arb(0), self.poisson(k + 1, mean), k + 1
        # From twice the mean on, each term is at most half of the one before; four of them make a digit.
        last = max(k, 2 * math.ceil(float(mean))) + 4 * (self.digits + 25)
        while j < last:
            total, term, j = total + term, term * mean / (j + 1), j + 1
        return total + arb(0).union(2 * term)

    def shift(self, mean: float, gamma: float) -> Number:
        """The mean rises with lambda, so a sign change encloses it."""
        guess = arb(str(Digits(self.digits + 10).shift(mean, gamma))).mid()
        low, high = ((guess * (1 + side * arb(10) ** -(self.digits + 5))).mid() for side in (-1, 1))
        if not _mean(self, self(gamma), low) < self(mean) < _mean(self, self(gamma), high):
            raise ConvergenceError("the power law's lambda could not be enclosed; ask for fewer digits")
        return low.union(high)


Arithmetic = Digits | Balls


def _mean(number: Arithmetic, gamma: Number, shift: Number) -> Number:
    return number.zeta(gamma - 1, shift) / number.zeta(gamma, shift) - shift
