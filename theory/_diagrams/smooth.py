"""Diagrams in a smooth parameter: find fixed points on slices of the range, and follow the branch of each."""

import numpy as np
from numpy.typing import NDArray

from ...model import InputError
from ...model.internal import tracked
from .._continuation.branches import BRANCH_POINT, Branch
from .._numerics import DIAGRAMS
from .._search.line import Line
from .._search.smooth import smooth_search
from .._search.transitions import Transition
from .._solvers.ascent import Maps
from .._solvers.fixed_points import fixed_points, refined
from .diagram import LANDING, Diagram, Row, searched_for
from .family import CouplingFamily, ModelFamily

_EVEN = np.linspace(0, 1, DIAGRAMS.slices + 1)[1:-1]
_HALVED = 2.0 ** -np.arange(DIAGRAMS.slices.bit_length(), DIAGRAMS.halvings + 1)
_SLICES = np.concatenate(
    [_EVEN, _HALVED, [DIAGRAMS.last_slice]]
)  # the ends come last: they may be degenerate


def smooth_diagram(line: Line) -> Diagram:
    """The line is by module."""
    family, search = _family(line), smooth_search(Line(line.base, line.name, line.low, line.high))
    branches: list[Branch] = []
    untraced: list[tuple[NDArray, NDArray]] = []

    def is_new(q: NDArray, s: NDArray) -> bool:
        return not any(branch.passes(q, s) for branch in branches)

    def add(q: NDArray, s: NDArray) -> None:
        if is_new(q, s):
            if branch := family.trace(q, s):
                branches.append(branch)
            else:
                untraced.append((q, s))

    def add_all(slices: NDArray) -> bool:
        found = fixed_points(line.at, family.values(slices).tolist(), line.size)
        for s, points in tracked(list(zip(slices[:, None], found)), "Following branches"):
            for q in points.q:
                add(q, s)
        return all(points.complete for points in found)

    complete = add_all(_SLICES)
    jumps = [jump for jump in search.transitions if jump.kind == "fold"]
    for jump in jumps:
        add(jump.upper.q, family.coordinates(jump.value))
        add(jump.lower.q, family.coordinates(jump.value))
    if complete:
        add_all(_beside_branch_points(branches))

    rows = [_rows(family, branch, jumps) for branch in branches]
    # Where an eigenvalue is 1 over a whole range nothing can be continued, but the states are still known.
    rows += _grouped([Row(family.values(s).item(), q) for q, s in untraced if is_new(q, s)])
    points, lacks = searched_for(line.base.modules, complete)
    lacks += _stalls(family, branches) + search.doubts(line.name)
    holds = f"every branch that a cascade reaches, and the branches through {points} at {len(_SLICES)} values"
    return Diagram(rows, f"{holds} of {line.name}", lacks, search.notes if search.onset else [])


def single_branch(line: Line, value: float, q: NDArray) -> Diagram:
    """The one through the fixed point that is near q at this value."""
    family, where = _family(line), f"{line.name} = {value:g}"
    branch = _branch_through(family, line.at([value]), q, family.coordinates(value), where)
    lacks = [*_stalls(family, [branch]), "no other branch was looked for"]
    notes = [
        f"The branch ends at {line.name} = {family.values(end).item():.6g}, where a q reaches 0 or 1 and it "
        "meets another."
        for end in branch.inner_ends
    ]
    holds = f"the branch through the given state at {where}"
    return Diagram([_rows(family, branch, [])], holds, lacks, notes)


def _branch_through(family: ModelFamily, maps: Maps, q: NDArray, s: NDArray, where: str) -> Branch:
    """From a user's state, or else a refusal that says why none leads from there. `maps` has G at s."""
    (exact,), (is_found,) = refined(maps, q[None])
    is_found &= abs(exact - q).max() <= DIAGRAMS.near_start
    # Beside a fold Newton's method overshoots, unless it may move the parameter too, as tracing does.
    guess = exact if is_found else q
    branch = family.trace(guess, s)
    start = branch and branch.nearest(guess, s, DIAGRAMS.near_start)
    if not (start or is_found):
        miss = abs(maps.G(q[None])[0] - q).max()
        raise InputError(
            f"no fixed point was found within {DIAGRAMS.near_start} of through at {where}, where G(q) - q "
            f"is {miss:.2g}; give a state of the model as it is, such as solve(model).q, and not where "
            "branches cross"
        )
    if not (branch and start) or start.regularity < DIAGRAMS.regular_start:
        raise InputError(
            f"branches cross at that state, or G(q) = q all round it; start from another value than {where}"
        )
    if len(branch.points) == 1:
        raise InputError(
            f"no branch leads from that state into the range; start from another value than {where}"
        )
    return branch


def _family(line: Line) -> ModelFamily:
    if line.is_coupling:
        return CouplingFamily(line)
    return ModelFamily(line.base, [line.name], [(line.low, line.high)])


def _stalls(family: ModelFamily, branches: list[Branch]) -> list[str]:
    """A sentence on the first, if there is any."""
    values = [family.values(branch.stalled).item() for branch in branches if branch.stalled is not None]
    return [f"a branch could not be followed past {family.names[0]} = {value:.6g}" for value in values[:1]]


def _beside_branch_points(branches: list[Branch]) -> NDArray:
    splits = [s for b in branches for point, s in zip(b.points, b.s) if point.special == BRANCH_POINT]
    places = np.add.outer(np.unique(np.round(splits, 5)), [-DIAGRAMS.beside_split, DIAGRAMS.beside_split])
    return np.unique(places.clip(_SLICES.min(), _SLICES.max()))


def _rows(family: ModelFamily, branch: Branch, jumps: list[Transition]) -> list[Row]:
    """The branch's points, with one more wherever a jump lands on it."""
    values = family.values(branch.s).ravel()
    rows = [Row(value, q, point.special) for value, q, point in zip(values, branch.q, branch.points)]
    found = [(branch.find(jump.upper.q, family.coordinates(jump.value)), jump) for jump in jumps]
    landings = [(i, jump) for i, jump in found if i is not None]
    for i, jump in sorted(landings, key=lambda pair: -pair[0]):
        rows.insert(i + 1, Row(jump.value, jump.upper.q, LANDING))
    return rows


def _grouped(loose: list[Row]) -> list[list[Row]]:
    """Points that could not be continued: those with the same q make one branch."""
    branches: dict[bytes, list[Row]] = {}
    for row in sorted(loose, key=lambda row: row.value):
        branches.setdefault(row.q.round(6).tobytes(), []).append(row)
    return list(branches.values())
