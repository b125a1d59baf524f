"""Branches of fixed points in one parameter, with their folds and branch points."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._continuation.systems import Family, FixedPoints
from .arclength import Point, between, both_ways, correct, distance, locate, on_edge

FOLD, BRANCH_POINT, CUSP = "fold", "branch point", "cusp"
SATURATED = 1 - 1e-10  # a start above this is put at 1, where G is exact
_CROSSING = "crossing"


@dataclass
class Branch:
    system: FixedPoints
    points: list[Point]

    def __post_init__(self) -> None:
        # One row for each point: q by module, then the scaled parameters.
        self.path = np.array([self.system.unpack(point.x) for point in self.points])

    @property
    def stalled(self) -> NDArray | None:
        """The row of `path` from which the branch could not be followed, if there is one."""
        return next((x for point, x in zip(self.points, self.path) if point.stalled), None)

    def find(self, x: NDArray) -> int | None:
        """The number of the point after which an exact solution lies, or None if it is on another branch."""
        if len(self.points) == 1:
            return 0 if abs(self.path[0] - x).max() < 1e-7 else None
        gaps = distance(x, self.path[:-1], self.path[1:])
        near = np.flatnonzero(gaps <= 0.3 * np.linalg.norm(np.diff(self.path, axis=0), axis=1) + 1e-7)
        d = len(self.system.classes)
        own = self.system.coordinates(x[:d], x[d:])
        # A chord is only near its arc, and another branch may be nearer: settle it on the arc itself.
        for i in near[np.argsort(gaps[near])]:
            if gaps[i] < 1e-7:
                return int(i)
            a, b = self.points[i : i + 2]
            share = np.clip((own - a.x) @ (b.x - a.x) / ((b.x - a.x) @ (b.x - a.x)), 0, 1)
            if abs(self.system.unpack(between(self.system, a, b, float(share)).x) - x).max() < 1e-6:
                return int(i)
        return None

    def passes(self, x: NDArray) -> bool:
        return self.find(x) is not None


def trace(family: Family, q: NDArray, s: NDArray) -> Branch | None:
    """The curve through a known solution, or None if that solution is too singular to start from."""
    system = FixedPoints(family, q)
    guess = system.coordinates(np.where(q > SATURATED, 1, q), s)
    start = correct(system, guess, np.linalg.svd(system(guess).jacobian)[2][-1])
    if start is None or start.is_singular:
        return None
    points = both_ways(system, start, system.size)
    special = _folds_and_branch_points if len(s) == 1 else _cusps
    marked = points[:1]
    for a, b in zip(points, points[1:]):
        marked += [*special(system, a, b), b]
    # Beside a crossing, rounding alone can carry an eigenvalue past 1 and back.
    for crossing in (point for point in marked if point.special == _CROSSING):
        for other in marked:
            if other.special and np.linalg.norm(other.x - crossing.x) < 1e-5:
                other.special = ""
        crossing.special = BRANCH_POINT
    for point in marked:  # no branch goes on from the end of the range
        if point.special in (BRANCH_POINT, CUSP) and on_edge(point.x[system.size :]):
            point.special = ""
    return Branch(system, marked)


def _folds_and_branch_points(system: FixedPoints, a: Point, b: Point) -> list[Point]:
    """An eigenvalue passes 1 at both. At a fold the branch turns back; at a branch point another meets it."""
    found: list[Point] = []
    for rank in range(*sorted((a.unstable, b.unstable))):
        point = locate(system, a, b, lambda point, rank=rank: point.eigenvalues[rank] - 1)
        point.special = BRANCH_POINT
        if all(abs(point.x - other.x).max() > 1e-9 for other in found):  # symmetry makes eigenvalues multiple
            found.append(point)
    if a.orientation != b.orientation:  # at the tip of a pitchfork, an eigenvalue only touches 1
        found = found or [between(system, a, b, 0.5)]
        found[0].special = _CROSSING
    elif found and a.tangent[-1] * b.tangent[-1] < 0:
        min(found, key=lambda point: abs(system.fold(point).eigenvalue - 1)).special = FOLD
    return sorted(found, key=lambda point: (point.x - a.x) @ a.tangent)


def _cusps(system: FixedPoints, a: Point, b: Point) -> list[Point]:
    """Along a fold curve, a cusp is where the quadratic term of the normal form changes sign."""
    reference = system.fold(a)

    def bend(point: Point) -> float:
        fold = system.fold(point)
        return fold.bend if fold.v @ reference.v > 0 else -fold.bend

    if reference.bend * bend(b) >= 0 or a.orientation != b.orientation:
        return []
    point = locate(system, a, b, bend)
    point.special = CUSP
    # The sign also flips where the null vector swings round, but there the curve does not stop in the plane.
    return [point] if np.linalg.norm(point.tangent[-2:]) < 1e-3 else []
