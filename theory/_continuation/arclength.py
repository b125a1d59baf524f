"""Pseudo-arclength continuation: follow the curve on which n equations in n + 1 unknowns hold.

All unknowns are scaled to [0, 1]. The last one is a parameter; so is the one before it on a fold curve.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import NDArray

from ...model import ConvergenceError
from .._numerics import CONTINUATION, TINY


@dataclass
class Point:
    """The unknowns `x`, and the equations and their derivatives there."""

    x: NDArray
    residual: NDArray
    jacobian: NDArray
    eigenvalues: NDArray  # of G', largest first
    tangent: NDArray = field(default_factory=lambda: np.empty(0))
    orientation: float = 0  # a sign that is constant along a curve, except where another crosses it
    special: str = ""
    stalled: bool = False  # the curve goes on from here, but could not be followed

    def heading(self, tangent: NDArray) -> "Point":
        orientation = np.linalg.slogdet(np.vstack([self.jacobian, tangent]))[0]
        return replace(self, tangent=tangent, orientation=orientation)

    def turn_round(self) -> None:
        self.tangent, self.orientation = -self.tangent, -self.orientation

    @cached_property
    def unstable(self) -> int:
        """The number of unstable directions."""
        return sum(value > 1 for value in self.eigenvalues.tolist())

    @cached_property
    def is_nearly_marginal(self) -> bool:
        """Whether a fold or another branch may be close."""
        return any(abs(value - 1) < CONTINUATION.near_fold for value in self.eigenvalues.tolist())

    @property
    def regularity(self) -> float:
        """The Jacobian's least singular value, which is 0 where curves cross."""
        return np.linalg.svd(self.jacobian, compute_uv=False)[-1]

    @property
    def is_singular(self) -> bool:
        """Whether the curve has no clear direction here."""
        return self.regularity < CONTINUATION.singular


class System(Protocol):
    def __call__(self, x: NDArray) -> Point: ...

    def correct(self, guess: NDArray, normal: NDArray) -> Point | None:
        """What `newton` finds, perhaps by a quicker way."""
        ...


def normal_across(direction: NDArray, *ends: Point) -> NDArray:
    """Of a plane that a step in this direction crosses well. If it can, it holds the parameter fixed.

    Newton's method then needs the map at just one value of that, and a new value may cost new tables.
    """
    if abs(direction[-1]) < CONTINUATION.along_parameter or any(end.is_nearly_marginal for end in ends):
        return direction
    return _along(-1, direction)


def normal_between(a: Point, b: Point) -> NDArray:
    return normal_across(_unit(b.x - a.x), a, b)


def _along(axis: int, direction: NDArray) -> NDArray:
    """The unit vector on one axis that is nearer to this direction."""
    unit = np.zeros(len(direction))
    unit[axis] = math.copysign(1, direction[axis])
    return unit


def newton(system: System, guess: NDArray, normal: NDArray) -> Point | None:
    """Newton's method in the plane through the guess. The tangent found points to the normal's side."""
    point, last = system(guess), np.eye(len(guess))[-1]
    for _ in range(CONTINUATION.newton_steps):
        error = abs(point.residual).max()
        sides = np.column_stack([np.append(-point.residual, 0), last])
        try:
            step, tangent = np.linalg.solve(np.vstack([point.jacobian, normal]), sides).T
        except np.linalg.LinAlgError:
            return None
        if error <= CONTINUATION.solved or abs(step).max() <= CONTINUATION.no_step:
            return point.heading(_unit(tangent))
        for damping in CONTINUATION.dampings:
            trial = system(point.x + damping * step) if abs(step).max() < 1 else point
            if abs(trial.residual).max() < error:
                point = trial
                break
        else:  # no progress: either rounding is all that is left, or there is no root here
            return point.heading(_unit(tangent)) if error <= CONTINUATION.stagnant else None
    return None


def follow(system: System, start: Point, states: int, careful_step: float) -> Iterator[Point]:
    """The points ahead of the start, to the edge of the unit box or once round a loop.

    The first `states` unknowns are values of q, and the rest are parameters.
    """
    point, length = start, careful_step
    slack = np.where(np.arange(len(start.x)) < states, CONTINUATION.same_point, CONTINUATION.on_edge)
    radii = (0.5 + slack).tolist()  # of the box
    for _ in range(CONTINUATION.most_steps):
        if states == len(point.x) - 1 and point.is_nearly_marginal:
            length = min(length, careful_step)
        reach, normal = _within_range(point, length, states)
        if reach < CONTINUATION.no_step:
            return
        new = system.correct(point.x + reach * point.tangent, normal)
        outside = new is not None and any(abs(x - 0.5) > radius for x, radius in zip(new.x.tolist(), radii))
        if outside and reach < CONTINUATION.crossing:
            return
        if new is None or outside or not _is_smooth(point, new, reach):
            if (length := reach / 2) < CONTINUATION.shortest_step:
                near_edge = np.minimum(point.x, 1 - point.x)[states:].min() < CONTINUATION.near_edge
                point.stalled = not (near_edge or outside)
                return
            continue
        if on_edge(point.x[states:], new.x[states:]):
            return  # it has turned into a line of fixed points, as there is at mu = 0 if G(q) = q
        if point is not start and _passes_start(start, point, new, reach):
            yield start
            return
        yield new
        if new.tangent @ point.tangent > CONTINUATION.straight or 2 * length < CONTINUATION.short_step:
            length = min(2 * length, CONTINUATION.longest_step)
        point = new
    point.stalled = True


def _within_range(point: Point, length: float, states: int) -> tuple[float, NDArray]:
    """A step's length and the normal of its plane, so that it lands exactly on the end of a range."""
    normal = normal_across(point.tangent, point)
    for axis in range(states, len(normal)):
        rate = point.tangent[axis]
        room = (1 - point.x[axis] if rate > 0 else point.x[axis]) / (abs(rate) or TINY)
        if room < length and abs(rate) > CONTINUATION.parallel:
            length, normal = room, _along(axis, point.tangent)
    return length, normal


def _passes_start(start: Point, old: Point, new: Point, length: float) -> bool:
    if new.tangent @ start.tangent <= CONTINUATION.same_way or math.dist(start.x, new.x) > 2 * length:
        return False
    return bool(distance(start.x, old.x, new.x) < CONTINUATION.closed_loop * length)


def on_edge(*parameters: NDArray) -> bool:
    """Whether these all lie at the same end of some parameter's range."""
    by_parameter = zip(*(s.tolist() for s in parameters))
    return any(max(s) < CONTINUATION.on_edge or min(s) > 1 - CONTINUATION.on_edge for s in by_parameter)


def _is_smooth(old: Point, new: Point, length: float) -> bool:
    """Whether a step stayed on its own curve. Short steps may turn sharply, to get round a kink."""
    if length > 0.1 * CONTINUATION.crossing and new.is_singular:
        return False  # on a crossing itself, rounding would decide which way to go on
    chord = _unit(new.x - old.x)
    if length > CONTINUATION.short_step:
        turn = CONTINUATION.turn
    else:
        turn = CONTINUATION.short_turn if length > CONTINUATION.crossing else CONTINUATION.kink_turn
    straight = min(new.tangent @ old.tangent, chord @ old.tangent) > math.cos(turn)
    if new.orientation == old.orientation:
        return bool(straight)
    return length < CONTINUATION.crossing and bool(new.tangent @ old.tangent > CONTINUATION.through_crossing)


def both_ways(system: System, start: Point, states: int, careful_step: float) -> list[Point]:
    """The curve through a point, in order."""
    start, backward = replace(start), replace(start)  # the caller's is left unmarked
    ahead = list(follow(system, start, states, careful_step))
    if ahead and ahead[-1] is start:
        return [start, *ahead]
    backward.turn_round()
    behind = list(follow(system, backward, states, careful_step))
    start.stalled |= backward.stalled
    for point in behind:
        point.turn_round()
    return [*reversed(behind), start, *ahead]


def point_between(system: System, a: Point, b: Point, share: float) -> Point:
    """The point of the curve a given share of the way from one point to the next."""
    guess = a.x + share * (b.x - a.x)
    crossing = a.orientation != b.orientation  # Newton's method is singular there, but the step is tiny
    if crossing or (point := system.correct(guess, normal_between(a, b))) is None:
        if not crossing and np.linalg.norm(b.x - a.x) > CONTINUATION.beside_crossing:
            raise ConvergenceError(
                f"a point near {guess.round(8)} (scaled) could not be refined; try a narrower range"
            )
        point = system(guess).heading(a.tangent)
    return point


def zero_between(system: System, a: Point, b: Point, test: Callable[[Point], float]) -> Point:
    """Solve test = 0 together with the curve's own equations, between two points where its sign differs."""
    from scipy.optimize import brentq

    def value(share: float) -> float:
        return test(a if share == 0 else b if share == 1 else point_between(system, a, b, share))

    point = point_between(system, a, b, brentq(value, 0, 1, xtol=CONTINUATION.on_edge))  # pyright: ignore
    return point if a.orientation == b.orientation else _at_crossing(system, point, test)


def _at_crossing(system: System, rough: Point, test: Callable[[Point], float]) -> Point:
    """Rounding spoils the points beside a crossing, so interpolate from four that are well clear of it."""
    offsets, points = np.array([-2, -1, 1, 2]), []
    for offset in offsets:
        if (
            point := system.correct(
                rough.x + CONTINUATION.clear_of_crossing * offset * rough.tangent, rough.tangent
            )
        ) is None:
            return rough
        points.append(point)
    miss, miss_slope, *_ = polynomial.polyfit(offsets, [test(point) for point in points], 3)
    centre, direction, *_ = polynomial.polyfit(offsets, [point.x for point in points], 3)
    x = centre - direction * miss / (miss_slope or TINY)
    if abs(x - rough.x).max() > 0.1 * CONTINUATION.crossing:  # a kink or the edge of the box came between
        return rough
    return system(x).heading(rough.tangent)


def _unit(vector: NDArray) -> NDArray:
    return vector / math.sqrt(vector @ vector)


def distance(x: NDArray, starts: NDArray, ends: NDArray) -> NDArray:
    """From a point to each of some segments."""
    chords = ends - starts
    share = (((x - starts) * chords).sum(axis=-1) / ((chords**2).sum(axis=-1) + TINY)).clip(0, 1)
    return np.linalg.norm(starts + share[..., None] * chords - x, axis=-1)
