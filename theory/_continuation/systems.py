"""The equations that continuation follows: G(q) = q and, on a fold curve, an eigenvalue of 1."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from .._numerics import CONTINUATION, ROUNDING
from .._solvers.stability import NormalForm, spectrum
from .._solvers.symmetry import Classes
from .arclength import Point, newton


class Expansion(NamedTuple):
    """G = mixing @ g near one q: each g_j with its first two derivatives."""

    mixing: NDArray
    g: NDArray
    slope: NDArray
    second: NDArray


class Motion(NamedTuple):
    """The derivatives of those in one parameter, at a fixed q."""

    mixing: NDArray
    g: NDArray
    slope: NDArray


class Family(Protocol):
    """Maps G with one or two free parameters, addressed by coordinates s in [0, 1]."""

    def expansion(self, q: NDArray, s: NDArray) -> Expansion: ...

    def motions(self, q: NDArray, s: NDArray) -> list[Motion]:
        """One for each coordinate."""
        ...


class FixedPoints:
    """G(q) - q = 0, with one unknown for each class of modules that symmetry keeps equal.

    Working in classes stops rounding from pushing a symmetric branch onto the ones that split off from it.
    The unknowns x are q by class, and then s.
    """

    def __init__(self, family: Family, classes: Classes, q: NDArray, s: NDArray) -> None:
        """From a solution's q, and coordinates s at which nothing special happens."""
        self.family, self.classes, self.size, self._start = family, classes, classes.size, q
        # A marginal class that no other reaches would make every point singular, so it is held where it is.
        mixing, g, slope, _ = family.expansion(q, s)
        is_closed = ~(mixing * (classes.of_module[:, None] != classes.of_module)).any(axis=1)
        self._held = is_closed & (abs(g - q) < ROUNDING.marginal) & (abs(slope - 1) < ROUNDING.marginal)

    def coordinates(self, q: NDArray, s: NDArray) -> NDArray:
        return np.concatenate([q[self.classes.first], s])

    def q(self, x: NDArray) -> NDArray:
        """By module."""
        return x[self.classes.of_module]

    def s(self, x: NDArray) -> NDArray:
        return x[self.size :]

    def _expansion(self, x: NDArray) -> Expansion:
        mixing, g, slope, second = self.family.expansion(self.q(x), self.s(x).clip(0, 1))
        return Expansion(
            mixing, np.where(self._held, self._start, g), slope * ~self._held, second * ~self._held
        )

    def normal_form(self, point: Point) -> NormalForm:
        mixing, _, slope, second = self._expansion(point.x)
        return NormalForm.of(self.classes.merged(mixing * slope), self.classes.merged(mixing * second))

    def correct(self, guess: NDArray, normal: NDArray) -> Point | None:
        settled = None if normal[:-1].any() else self.settled(guess)
        return newton(self, guess if settled is None else settled, normal)

    def settled(self, x: NDArray) -> NDArray | None:
        """On a branch, by Newton's method in q alone, which needs no `motions`; if that converges."""
        if len(self.s(x)) > 1:
            return None
        guess, identity = x.copy(), np.eye(self.size)
        for _ in range(CONTINUATION.settling_steps):
            mixing, g, slope, _ = self._expansion(guess)
            residual = mixing[self.classes.first] @ g - guess[: self.size]
            if abs(residual).max() <= CONTINUATION.solved:
                return guess
            try:
                step = np.linalg.solve(identity - self.classes.merged(mixing * slope), residual)
            except np.linalg.LinAlgError:
                break
            if not abs(step).max() < CONTINUATION.longest_step:
                break
            guess[: self.size] += step
            if abs(step).max() <= CONTINUATION.last_newton_step:
                return guess
        return None

    def __call__(self, x: NDArray) -> Point:
        """With two parameters free, the fold condition is one more equation."""
        first, merged, s = self.classes.first, self.classes.merged, self.s(x).clip(0, 1)
        (mixing, g, slope, second), motions = self._expansion(x), self.family.motions(self.q(x), s)
        moving_mixing = mixing * ~self._held
        jacobian = merged(mixing * slope)
        residual, by_state = mixing[first] @ g - x[: self.size], jacobian - np.eye(self.size)
        by_parameter = np.transpose([d.mixing[first] @ g + moving_mixing[first] @ d.g for d in motions])
        if len(s) == 2:  # an eigenvalue moves by w dG' v
            curvature = merged(mixing * second)
            eigenvalue, v, w, _ = NormalForm.of(jacobian, curvature)
            residual = np.append(residual, eigenvalue - 1)
            by_state = np.vstack([by_state, w @ curvature * v])
            shifts = [w @ merged(d.mixing * slope + moving_mixing * d.slope) @ v for d in motions]
            by_parameter = np.vstack([by_parameter, shifts])
        residual += by_parameter @ (self.s(x) - s)  # no model exists past the range, so go on straight
        return Point(x, residual, np.hstack([by_state, by_parameter]), spectrum(mixing * slope))
