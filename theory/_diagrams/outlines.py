"""Folds followed in two parameters, and the role that each of their points has in the phase diagram."""

from enum import IntEnum
from itertools import product
from typing import NamedTuple

import numpy as np

from ...model.internal import tracked
from .._continuation.arclength import Point, point_between
from .._continuation.branches import Branch
from .._continuation.systems import FixedPoints
from .._numerics import DIAGRAMS
from .._search.smooth import smooth_search
from .._search.transitions import transitions_at
from .family import ModelFamily


class Role(IntEnum):
    HIDDEN = 0  # no cascade gets to this fold
    REACHED = 1
    OUTLINE = 2  # and beyond it the cascade is global


class FoldPoint(NamedTuple):
    point: Point
    role: Role


def curves_across(family: ModelFamily) -> tuple[list[Branch], list[str]]:
    """The curves through the jumps on some lines across the box, and the reasons why any may be missing."""
    curves: list[Branch] = []
    lacks, untraced = [], []
    for axis, level in tracked(list(product((0, 1), DIAGRAMS.lines)), "Searching for folds"):
        line = family.line(axis, np.full(2, level))
        search = smooth_search(line)
        lacks += search.doubts(line.name)
        for jump in search.transitions:
            s = np.where(np.arange(2) == axis, family.coordinates(jump.value), level)
            if jump.kind != "fold" or any(curve.passes(jump.lower.q, s) for curve in curves):
                continue
            if curve := family.trace(jump.lower.q, s):
                curves.append(curve)
            else:
                untraced.append(s)
    for s in untraced + [curve.stalled for curve in curves if curve.stalled is not None]:
        place = ", ".join(f"{name} = {value:.6g}" for name, value in zip(family.names, family.values(s)))
        lacks.append(f"a fold could not be followed from {place}")
    return curves, lacks


def with_roles(family: ModelFamily, curve: Branch) -> list[FoldPoint]:
    """The curve's points, with more where the role changes and where the second parameter is least."""
    from scipy.optimize import minimize_scalar

    system = curve.system
    points = list(map(FoldPoint, curve.points, _roles(family, system, curve.points)))
    refined = points[:1]
    for (a, before), (b, after) in zip(points, points[1:]):
        if before != after:
            low, high = 0.0, 1.0
            while (high - low) * np.linalg.norm(b.x - a.x) > DIAGRAMS.boundary:
                middle = (low + high) / 2
                same = _roles(family, system, [point_between(system, a, b, middle)]) == [before]
                low, high = (middle, high) if same else (low, middle)
            refined.append(FoldPoint(point_between(system, a, b, low), before))
            refined.append(FoldPoint(point_between(system, a, b, high), after))
        elif before == Role.OUTLINE and a.tangent[-1] < 0 < b.tangent[-1]:
            # By value and not by slope, because the least may be at a kink.
            least = minimize_scalar(
                lambda share, a=a, b=b: point_between(system, a, b, share).x[-1],
                bounds=(0, 1),
                options={"xatol": DIAGRAMS.boundary},
            )
            refined.append(FoldPoint(point_between(system, a, b, least.x), Role.OUTLINE))  # pyright: ignore
        refined.append(FoldPoint(b, after))
    return refined


def _roles(family: ModelFamily, system: FixedPoints, points: list[Point]) -> list[Role]:
    marginal = [i for i, point in enumerate(points) if point.eigenvalues[0] < 1 + DIAGRAMS.special_eigenvalue]
    q, s = (np.array([read(point.x) for point in points])[marginal] for read in (system.q, system.s))
    jumps = dict(zip(marginal, transitions_at([family.model(at) for at in s], q, s[:, -1].tolist())))
    return [
        Role.HIDDEN if not (jump := jumps.get(i)) else Role.OUTLINE if jump.goes_global else Role.REACHED
        for i in range(len(points))
    ]
