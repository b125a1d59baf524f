"""Pseudo-arclength continuation: follow the curve on which n equations in n + 1 unknowns hold.

All unknowns are scaled to [0, 1]. The last one is a parameter; so is the one before it on a fold curve.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import NDArray

from ...model import ConvergenceError

_LONGEST, _SHORTEST = 0.02, 1e-10
_CROSSING = 2e-6  # branches that pass closer than this are taken to cross
_CLEAR = 2e-4
_ON_EDGE = 1e-11  # of a parameter's range
_MOST_STEPS = 20_000


@dataclass
class Point:
    x: NDArray
    residual: NDArray
    jacobian: NDArray
    eigenvalues: NDArray  # of G', largest first
    tangent: NDArray = field(init=False)
    special: str = ""
    stalled: bool = False  # the curve goes on from here, but could not be followed

    @property
    def unstable(self) -> int:
        """The number of unstable directions."""
        return int((self.eigenvalues > 1).sum())

    @property
    def orientation(self) -> float:
        """Constant along a curve, except where another crosses it."""
        return np.linalg.slogdet(np.vstack([self.jacobian, self.tangent]))[0]

    @property
    def is_singular(self) -> bool:
        """Whether the curve has no clear direction here."""
        return np.linalg.svd(self.jacobian, compute_uv=False)[-1] < 1e-7


System = Callable[[NDArray], Point]


def correct(system: System, guess: NDArray, normal: NDArray) -> Point | None:
    """Newton's method in the plane through the guess. The tangent found points to the normal's side."""
    point, last = system(guess), np.eye(len(guess))[-1]
    for _ in range(20):
        error = abs(point.residual).max()
        sides = np.column_stack([np.append(-point.residual, 0), last])
        try:
            step, tangent = np.linalg.solve(np.vstack([point.jacobian, normal]), sides).T
        except np.linalg.LinAlgError:
            return None
        if error <= 1e-15 or abs(step).max() <= 1e-13:
            point.tangent = tangent / np.linalg.norm(tangent)
            return point
        for damping in (1, 0.5, 0.25, 0.06):
            trial = system(point.x + damping * step) if abs(step).max() < 1 else point
            if abs(trial.residual).max() < error:
                point = trial
                break
        else:  # no progress: either rounding is all that is left, or there is no root here
            point.tangent = tangent / np.linalg.norm(tangent)
            return point if error <= 1e-12 else None
    return None


def follow(system: System, start: Point, states: int) -> Iterator[Point]:
    """The points ahead of the start, to the edge of the unit box or once round a loop."""
    point, length = start, _LONGEST / 4
    # Near a crossing, rounding moves q much more than it moves a parameter.
    slack = np.where(np.arange(len(start.x)) < states, 1e-7, 1e-11)
    for count in range(_MOST_STEPS):
        if states == len(point.x) - 1 and abs(point.eigenvalues - 1).min() < 0.03:
            length = min(length, _LONGEST / 4)  # near a cusp, one long step could hide two folds
        normal, reach = point.tangent, length
        for axis in range(states, len(normal)):  # land exactly on the end of a parameter's range
            rate = point.tangent[axis]
            room = (1 - point.x[axis] if rate > 0 else point.x[axis]) / (abs(rate) or 1e-300)
            if room < reach and abs(rate) > 1e-9:
                normal, reach = np.eye(len(normal))[axis] * np.sign(rate), room
        if reach < 1e-13:
            return
        new = correct(system, point.x + reach * point.tangent, normal)
        outside = new is not None and bool((abs(new.x - 0.5) > 0.5 + slack).any())
        if outside and reach < _CROSSING:
            return
        if new is None or outside or not _is_smooth(point, new, reach):
            if (length := reach / 2) < _SHORTEST:
                # The equations may be singular on the edge itself.
                point.stalled = not (np.minimum(point.x, 1 - point.x)[states:].min() < 1e-6 or outside)
                return
            continue
        if on_edge(point.x[states:], new.x[states:]):
            return  # it has turned into a line of fixed points, as there is at mu = 0 if G(q) = q
        if (
            count > 5
            and distance(start.x, point.x, new.x) < 0.05 * reach
            and new.tangent @ start.tangent > 0.8
        ):
            yield start
            return
        yield new
        length = min(length * (2 if new.tangent @ point.tangent > 0.998 or length < 5e-4 else 1), _LONGEST)
        point = new
    point.stalled = True


def on_edge(*parameters: NDArray) -> bool:
    """Whether these all lie at the same end of some parameter's range."""
    return bool(((np.max(parameters, axis=0) < _ON_EDGE) | (np.min(parameters, axis=0) > 1 - _ON_EDGE)).any())


def _is_smooth(old: Point, new: Point, length: float) -> bool:
    """Whether a step stayed on its own curve. Short steps may turn sharply, to get round a kink."""
    if length > 0.1 * _CROSSING and new.is_singular:
        return False  # on a crossing itself, rounding would decide which way to go on
    chord = (new.x - old.x) / np.linalg.norm(new.x - old.x)
    turn = 0.15 if length > 1e-3 else 0.5 if length > _CROSSING else 1.5
    straight = min(new.tangent @ old.tangent, chord @ old.tangent) > math.cos(turn)
    if new.orientation == old.orientation:
        return bool(straight)
    return length < _CROSSING and bool(new.tangent @ old.tangent > 0.9)


def both_ways(system: System, start: Point, states: int) -> list[Point]:
    """The curve through a point, in order."""
    ahead = list(follow(system, start, states))
    if ahead and ahead[-1] is start:
        return [start, *ahead]
    backward = Point(start.x, start.residual, start.jacobian, start.eigenvalues)
    backward.tangent = -start.tangent
    behind = list(follow(system, backward, states))
    start.stalled |= backward.stalled
    for point in behind:
        point.tangent = -point.tangent
    return [*reversed(behind), start, *ahead]


def between(system: System, a: Point, b: Point, share: float) -> Point:
    """The point of the curve a given share of the way from one point to the next."""
    guess = a.x + share * (b.x - a.x)
    crossing = a.orientation != b.orientation  # Newton's method is singular there, but the step is tiny
    if crossing or (point := correct(system, guess, (b.x - a.x) / np.linalg.norm(b.x - a.x))) is None:
        if not crossing and np.linalg.norm(b.x - a.x) > 1e-5:
            raise ConvergenceError(
                f"a point near {guess.round(8)} (scaled) could not be refined; try a narrower range"
            )
        point = system(guess)
        point.tangent = a.tangent
    return point


def locate(system: System, a: Point, b: Point, test: Callable[[Point], float]) -> Point:
    """Solve test = 0 together with the curve's own equations, between two points where its sign differs."""
    from scipy.optimize import brentq

    def value(share: float) -> float:
        return test(a if share == 0 else b if share == 1 else between(system, a, b, share))

    point = between(system, a, b, brentq(value, 0, 1, xtol=1e-11))  # pyright: ignore
    return point if a.orientation == b.orientation else _at_crossing(system, point, test)


def _at_crossing(system: System, rough: Point, test: Callable[[Point], float]) -> Point:
    """Rounding spoils the points beside a crossing, so interpolate from four that are well clear of it."""
    offsets, rows = np.array([-2, -1, 1, 2]), []
    for offset in offsets:
        if (point := correct(system, rough.x + _CLEAR * offset * rough.tangent, rough.tangent)) is None:
            return rough
        rows.append([test(point), *point.x])
    value, slope = polynomial.polyfit(offsets, rows, 3)[:2]
    x = value[1:] - slope[1:] * value[0] / (slope[0] or 1e-300)
    if abs(x - rough.x).max() > 0.1 * _CROSSING:  # a kink or the edge of the box came between
        return rough
    refined = system(x)
    refined.tangent = rough.tangent
    return refined


def distance(x: NDArray, starts: NDArray, ends: NDArray) -> NDArray:
    """From a point to each of some segments."""
    chords = ends - starts
    share = (((x - starts) * chords).sum(axis=-1) / ((chords**2).sum(axis=-1) + 1e-300)).clip(0, 1)
    return np.linalg.norm(starts + share[..., None] * chords - x, axis=-1)
