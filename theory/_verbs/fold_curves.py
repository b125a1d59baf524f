"""Folds followed in two parameters: the outlines of a phase diagram."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...model import InputError, Model
from ...model.internal import labelled, note_idle_axes, pinned, records_arguments
from .._continuation.arclength import Point, between
from .._continuation.branches import CUSP, Branch, trace
from .._continuation.systems import Family, Range, is_stepwise
from .._search.smooth import coverage, crossings, smooth_search

if TYPE_CHECKING:
    from xarray import Dataset

HIDDEN, REACHED, OUTLINE = range(3)
_LINES = (0.5, 0.27, 0.73, 0.04, 0.96, 0.002, 0.998)  # across the box, as shares of its sides


@records_arguments
def fold_curves(model: Model, vary: Sequence[str], between: Sequence[Range]) -> "Dataset":
    """The curves in the plane of two parameters along which the final state jumps, followed through cusps.

    Each point has its `curve`, its coordinates `x` and `y`, and `q`. `reached` marks folds that a cascade
    meets, `outline` those that bound the global region, `cusp` the cusps, and `optimum` the point of the
    outline with the least y: in the mu-rho0 plane, the modularity that needs the fewest seeds. The attribute
    `guarantee` says which curves are sure to be there, and `complete` is 0 if one could not be followed.

    Examples
    --------
    >>> curves = fold_curves(model.vary(seeding="uniform"), ("mu", "rho0"), ((0.15, 0.4), (0.1, 0.5)))
    >>> round(curves.x[curves.optimum].item(), 3)
    0.218
    """
    if isinstance(vary, str) or len(set(vary)) != 2 or len(vary) != 2 or np.shape(between) != (2, 2):
        raise InputError(
            "fold curves need two different parameters in `vary`, and a range for each in `between`"
        )
    for name in vary:
        if is_stepwise(model, name):
            raise InputError(f"G moves in steps with {name}, so its folds form no curve; use `sweep` instead")
    family = Family(pinned(model), vary, between)
    note_idle_axes(model, dict(zip(vary, between)), "vary")
    curves, lacks = _curves(family)
    rows = [(number, curve, *row) for number, curve in enumerate(curves) for row in _classify(curve)]
    path = np.reshape([curve.system.unpack(point.x) for _, curve, point, _ in rows], (-1, model.modules + 2))
    status, (x, y) = np.array([row[-1] for row in rows]), family.values(path[:, -2:]).T
    lowest = np.where(status == OUTLINE, y, np.inf).argmin() if len(y) else -1
    variables = {
        "curve": ("point", np.array([row[0] for row in rows], dtype=int)),
        "x": ("point", x),
        "y": ("point", y),
        "q": (("point", "module"), path[:, :-2].clip(0, 1)),
        "reached": ("point", status >= REACHED),
        "outline": ("point", status == OUTLINE),
        "cusp": ("point", np.array([row[2].special == CUSP for row in rows], dtype=bool)),
        "optimum": ("point", (status == OUTLINE) & (np.arange(len(y)) == lowest)),
    }
    attrs = {"x": vary[0], "y": vary[1], "between": np.ravel(between).astype(float)}
    attrs |= coverage(
        f"every curve along which the final state jumps on one of {2 * len(_LINES)} lines across the box",
        lacks,
    )
    return labelled("fold_curves", model, variables, {"module": np.arange(model.modules)}, **attrs)


def _curves(family: Family) -> tuple[list[Branch], list[str]]:
    """The curves through the jumps on some lines across the box, and the reasons why any may be missing."""
    curves: list[Branch] = []
    lacks, untraced = [], []
    for free, fixed in ((0, 1), (1, 0)):
        name, low, high = family.names[free], family.low[free], family.high[free]
        for level in _LINES:
            line = family.base.vary({family.names[fixed]: family.values(np.full(2, level))[fixed]})
            search = smooth_search(line, name, low, high)
            lacks += search.doubts(name)
            for jump in search.transitions:
                s = np.where(np.arange(2) == free, (jump.value - low) / (high - low), level)
                if jump.kind != "fold" or any(curve.passes(np.append(jump.lower.q, s)) for curve in curves):
                    continue
                if curve := trace(family, jump.lower.q, s):
                    curves.append(curve)
                else:
                    untraced.append(s)
    for s in untraced + [curve.stalled[-2:] for curve in curves if curve.stalled is not None]:
        place = ", ".join(f"{name} = {value:.6g}" for name, value in zip(family.names, family.values(s)))
        lacks.append(f"a fold could not be followed from {place}")
    return curves, lacks


def _status(curve: Branch, points: list[Point]) -> list[int]:
    path = np.array([curve.system.unpack(point.x) for point in points])
    marginal = [i for i, point in enumerate(points) if point.eigenvalues[0] < 1 + 1e-7]
    models = [curve.system.family.model(path[i, -2:]) for i in marginal]
    jumps = dict(zip(marginal, crossings(models, path[marginal, :-2], path[marginal, -1].tolist())))
    return [
        HIDDEN if not (jump := jumps.get(i)) else OUTLINE if jump.goes_global else REACHED
        for i in range(len(path))
    ]


def _classify(curve: Branch) -> list[tuple[Point, int]]:
    """Each point's role, with extra points where the role changes and where y is least."""
    from scipy.optimize import minimize_scalar

    system, rows = curve.system, list(zip(curve.points, _status(curve, curve.points)))
    refined = rows[:1]
    for (a, before), (b, after) in zip(rows, rows[1:]):
        if before != after:
            low, high = 0.0, 1.0
            while (high - low) * np.linalg.norm(b.x - a.x) > 1e-7:
                middle = (low + high) / 2
                same = _status(curve, [between(system, a, b, middle)]) == [before]
                low, high = (middle, high) if same else (low, middle)
            refined += [(between(system, a, b, low), before), (between(system, a, b, high), after)]
        elif before == OUTLINE and a.tangent[-1] < 0 < b.tangent[-1]:
            # By value and not by slope, because the least y may be at a kink.
            least = minimize_scalar(
                lambda share, a=a, b=b: between(system, a, b, share).x[-1],
                bounds=(0, 1),
                options={"xatol": 1e-7},
            )
            refined.append((between(system, a, b, least.x), OUTLINE))  # pyright: ignore
        refined.append((b, after))
    return refined
