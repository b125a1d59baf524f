"""Whole curves with their special points: folds and branch points in one parameter, and cusps in two."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...model import ConvergenceError
from .._numerics import CONTINUATION
from .arclength import (
    Point,
    both_ways,
    distance,
    normal_between,
    on_edge,
    point_between,
    zero_between,
)
from .systems import FixedPoints

FOLD, BRANCH_POINT, CUSP = "fold", "branch point", "cusp"
_CROSSING = "crossing"


@dataclass
class Branch:
    """A curve's points in order. `q` and `s` have a row for each."""

    system: FixedPoints
    points: list[Point]

    def __post_init__(self) -> None:
        x = np.transpose([point.x for point in self.points])
        self.q, self.s = self.system.q(x).T, self.system.s(x).T
        self._path = np.hstack([self.q, self.s])
        self._lengths = np.linalg.norm(np.diff(self._path, axis=0), axis=1)

    @property
    def stalled(self) -> NDArray | None:
        """The s from which the branch could not be followed, if there is one."""
        return next((s for point, s in zip(self.points, self.s) if point.stalled), None)

    @property
    def inner_ends(self) -> list[NDArray]:
        """Each s inside the range at which the branch leaves the states from 0 to 1."""
        ends = [] if self.points[0] is self.points[-1] else [0, -1]
        return [
            self.s[i]
            for i in ends
            if abs(self.q[i] - 0.5).max() > 0.5 - CONTINUATION.beside_crossing
            and abs(self.s[i] - 0.5).max() < 0.5 - CONTINUATION.near_edge
            and not self.points[i].stalled
        ]

    def nearest(self, q: NDArray, s: NDArray, within: float) -> Point | None:
        """Among its points, if that is so near in each coordinate, and in the range."""
        gaps = abs(self._path - np.append(q, s)).max(axis=1)
        i = gaps.argmin()
        is_in_range = (abs(self.s[i] - 0.5) <= 0.5 + CONTINUATION.on_edge).all()
        return self.points[i] if gaps[i] <= within and is_in_range else None

    def find(self, q: NDArray, s: NDArray) -> int | None:
        """The number of the point after which an exact solution lies, or None if it is on another branch."""
        wanted, path = np.append(q, s), self._path
        if len(self.points) == 1:
            return 0 if abs(path[0] - wanted).max() < CONTINUATION.same_point else None
        gaps = distance(wanted, path[:-1], path[1:])
        near = np.flatnonzero(gaps <= CONTINUATION.near_chord * self._lengths + CONTINUATION.same_point)
        own = self.system.coordinates(q, s)
        # A chord is only near its arc, and another branch may be nearer: decide on the arc itself.
        for i in near[np.argsort(gaps[near])]:
            if gaps[i] < CONTINUATION.same_point:
                return int(i)
            try:
                x = self._beside(own, *self.points[i : i + 2])
            except ConvergenceError:  # the step spans a gap between two branches, so no arc is there
                continue
            if abs(np.append(self.system.q(x), self.system.s(x)) - wanted).max() < CONTINUATION.same_branch:
                return int(i)
        return None

    def _beside(self, x: NDArray, a: Point, b: Point) -> NDArray:
        """The point of the arc from a to b that is level with x; at its very parameter, if that will do."""
        chord, normal = b.x - a.x, normal_between(a, b)
        share = float((x - a.x) @ normal / (chord @ normal))
        if 0 <= share <= 1 and not normal[:-1].any():
            guess = np.append((a.x + share * chord)[:-1], x[-1])
            if (settled := self.system.settled(guess)) is not None:
                return settled
        return point_between(self.system, a, b, min(max(share, 0.0), 1.0)).x

    def passes(self, q: NDArray, s: NDArray) -> bool:
        return self.find(q, s) is not None


def trace(system: FixedPoints, q: NDArray, s: NDArray) -> Branch | None:
    """The curve through a known solution, or None if that solution is too singular to start from."""
    guess = system.coordinates(np.where(q > CONTINUATION.saturated, 1, q), s)
    direction = np.linalg.svd(system(guess).jacobian).Vh[-1]
    start = system.correct(guess, direction)
    if start is None or start.is_singular:
        return None
    start = _off_fold(system, start)
    try:
        return _branch(system, start, CONTINUATION.careful_step)
    except ConvergenceError:  # a step has hopped across a gap between two branches
        return _branch(system, start, CONTINUATION.most_careful_step)


def _off_fold(system: FixedPoints, start: Point) -> Point:
    """On a fold, rounding would decide both which way the branch heads and whether it is stable."""
    s, step = system.s(start.x), CONTINUATION.beside_crossing
    if len(s) > 1 or abs(start.tangent[-1]) > CONTINUATION.parallel or on_edge(s) or start.regularity < step:
        return start
    return system.correct(start.x + step * start.tangent, start.tangent) or start


def _branch(system: FixedPoints, start: Point, careful_step: float) -> Branch:
    points = both_ways(system, start, system.size, careful_step)
    special = _folds_and_branch_points if len(system.s(start.x)) == 1 else _cusps
    marked = points[:1]
    for a, b in zip(points, points[1:]):
        marked += [*special(system, a, b), b]
    for crossing in (point for point in marked if point.special == _CROSSING):
        for other in marked:
            if other.special and np.linalg.norm(other.x - crossing.x) < CONTINUATION.beside_crossing:
                other.special = ""
        crossing.special = BRANCH_POINT
    for point in marked:  # no branch goes on from the end of the range
        if point.special in (BRANCH_POINT, CUSP) and on_edge(system.s(point.x)):
            point.special = ""
    return Branch(system, marked)


def _folds_and_branch_points(system: FixedPoints, a: Point, b: Point) -> list[Point]:
    """An eigenvalue passes 1 at both. At a fold the branch turns back; at a branch point another meets it."""
    found: list[Point] = []
    for rank in range(*sorted((a.unstable, b.unstable))):
        point = zero_between(system, a, b, lambda point, rank=rank: point.eigenvalues[rank] - 1)
        point.special = BRANCH_POINT
        if all(abs(point.x - other.x).max() > CONTINUATION.multiple for other in found):
            found.append(point)
    if a.orientation != b.orientation:  # at the tip of a pitchfork, an eigenvalue only touches 1
        found = found or [point_between(system, a, b, 0.5)]
        found[0].special = _CROSSING
    elif found and a.tangent[-1] * b.tangent[-1] < 0:
        min(found, key=lambda point: abs(system.normal_form(point).eigenvalue - 1)).special = FOLD
    return sorted(found, key=lambda point: (point.x - a.x) @ a.tangent)


def _cusps(system: FixedPoints, a: Point, b: Point) -> list[Point]:
    """Along a fold curve, a cusp is where the quadratic term of the normal form changes sign."""
    reference = system.normal_form(a)

    def quadratic(point: Point) -> float:
        form = system.normal_form(point)
        return form.quadratic if form.v @ reference.v > 0 else -form.quadratic

    if reference.quadratic * quadratic(b) >= 0 or a.orientation != b.orientation:
        return []
    point = zero_between(system, a, b, quadratic)
    point.special = CUSP
    # The sign also flips where the null vector swings round, but there the curve does not stop in the plane.
    return [point] if np.linalg.norm(system.s(point.tangent)) < CONTINUATION.at_rest else []
