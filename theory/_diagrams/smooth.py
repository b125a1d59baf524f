"""The branches of a diagram in a smooth parameter, and what is known about those that may be missing."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Model
from .._continuation.branches import BRANCH_POINT, Branch, trace
from .._continuation.systems import Family
from .._search.smooth import Transition, smooth_search
from .._solvers.fixed_points import MOST_MODULES, fixed_points

LANDING = "landing"
# As shares of the range. Its ends come last, and just inside: a range often ends where the model is
# degenerate, such as mu = 0. Weak coupling has many states, which end at very different scales.
_SLICES = np.concatenate([np.linspace(0, 1, 33)[1:-1], 2.0 ** -np.arange(6, 21), [1 - 1e-4]])
_BESIDE_SPLIT = 1e-3


class Row(NamedTuple):
    """A fixed point, and the kind of special point if it is one."""

    value: float
    q: NDArray
    special: str = ""


class Diagram(NamedTuple):
    """The `branches`, which ones it `holds` for sure, and the reasons for which it `lacks` some, if any."""

    branches: list[list[Row]]
    holds: str
    lacks: list[str]
    notes: list[str]


def searched_for(model: Model, complete: bool) -> tuple[str, list[str]]:
    """Which fixed points were looked for, and why not all."""
    if complete:
        return "every fixed point", []
    reason = f"with more than {MOST_MODULES} modules, other stable states are not looked for"
    if model.modules <= MOST_MODULES:
        reason = "G(q) = q, or too nearly so, on a whole interval, of which only the ends are shown"
    return "the least and the greatest fixed point", [reason]


def smooth_diagram(model: Model, name: str, low: float, high: float) -> Diagram:
    family, search = Family(model, [name], [(low, high)]), smooth_search(model, name, low, high)
    branches: list[Branch] = []
    untraced: list[NDArray] = []

    def add(q: NDArray, s: float) -> None:
        if not any(branch.passes(np.append(q, s)) for branch in branches):
            if branch := trace(family, q, np.array([s])):
                branches.append(branch)
            else:
                untraced.append(np.append(q, s))

    def add_all(slices: NDArray) -> bool:
        found = fixed_points([family.model(np.array([s])) for s in slices])
        for s, points in zip(slices, found):
            for q in points.q:
                add(q, s)
        return all(points.complete for points in found)

    def scaled(values: list[float]) -> NDArray:
        return (np.array(values) - low) / (high - low)

    def beside(places: NDArray, distance: float) -> NDArray:
        return np.unique(np.add.outer(places, [-distance, distance]).clip(_SLICES.min(), _SLICES.max()))

    complete = add_all(_SLICES)
    jumps = [jump for jump in search.transitions if jump.kind == "fold"]
    for jump, s in zip(jumps, scaled([jump.value for jump in jumps])):
        add(jump.upper.q, s)
        add(jump.lower.q, s)
    if complete:  # short branches that split off at a branch point
        splits = [p.x[-1] for branch in branches for p in branch.points if p.special == BRANCH_POINT]
        add_all(beside(np.unique(np.round(splits, 5)), _BESIDE_SPLIT))

    rows = [_rows(family, branch, jumps, scaled([jump.value for jump in jumps])) for branch in branches]
    points, lacks = searched_for(model, complete)
    # Where an eigenvalue is 1 over a whole range nothing can be continued, but the states are still known.
    loose = [x for x in untraced if not any(branch.passes(x) for branch in branches)]
    rows += _strung(family, loose)
    if stalled := [branch.stalled for branch in branches if branch.stalled is not None]:
        lacks.append(f"a branch could not be followed past {name} = {family.values(stalled[0][-1:])[0]:.6g}")
    lacks += search.doubts(name)
    holds = f"every branch that a cascade reaches, and the branches through {points} at {len(_SLICES)} values"
    return Diagram(rows, f"{holds} of {name}", lacks, search.notes if search.onset else [])


def _rows(family: Family, branch: Branch, jumps: list[Transition], places: NDArray) -> list[Row]:
    """The branch's points, with one more wherever a jump lands on it."""
    rows = [
        Row(family.values(x[-1:])[0], x[:-1], point.special) for point, x in zip(branch.points, branch.path)
    ]
    found = [(branch.find(np.append(jump.upper.q, s)), jump) for jump, s in zip(jumps, places)]
    landings = [(i, jump) for i, jump in found if i is not None]
    for i, jump in sorted(landings, key=lambda pair: -pair[0]):
        rows.insert(i + 1, Row(jump.value, jump.upper.q, LANDING))
    return rows


def _strung(family: Family, loose: list[NDArray]) -> list[list[Row]]:
    """Points that could not be continued: those with the same q make one branch."""
    branches: dict[bytes, list[Row]] = {}
    for x in sorted(loose, key=lambda x: x[-1]):
        branches.setdefault(x[:-1].round(6).tobytes(), []).append(Row(family.values(x[-1:])[0], x[:-1]))
    return list(branches.values())
