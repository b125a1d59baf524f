"""Where the final state changes phase as one parameter moves.

An interval is cleared if G contracts throughout its enclosure, so that the final state is continuous there,
or if the enclosure is narrower than the resolution. Every other interval is cut up and tried again.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ...model import Model
from .._continuation.systems import MARGINAL, Fold
from .._solvers.final_state import FinalState, settle, state_at
from .._tables.modules import EDGE_ENDS, curves, jet, spectrum
from .line import CURVED, MOST_CELLS, RESOLUTION, Cells, Line


@dataclass(frozen=True)
class Transition:
    """A change of phase at `value`, between a `lower` and an `upper` state.

    Its `kind` is "fold" for a jump at a fold, "continuous" for a corner, and "jump" for a jump that is no
    fold, such as a large step of a stepwise parameter. The `lower` state is the less active one, on whichever
    side of `value` it lies.
    """

    value: float
    kind: Literal["fold", "continuous", "jump"]
    lower: FinalState
    upper: FinalState

    @property
    def goes_global(self) -> bool:
        """Whether the cascade is global on one side only."""
        return self.upper.is_global and not self.lower.is_global


@dataclass(frozen=True)
class Search:
    """What a search found. The fields are those of `Critical`."""

    transitions: list[Transition]
    resolution: float = RESOLUTION
    undecided: list[tuple[float, float]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    onset: Transition | None = None

    def doubts(self, name: str) -> list[str]:
        return [f"a jump may lie between {name} = {low:.6g} and {high:.6g}" for low, high in self.undecided]


def coverage(holds: str, lacks: Sequence[str]) -> dict[str, Any]:
    """The attributes in which a diagram says what it is sure to hold, and the first reasons why no more."""
    partial = f". The search was partial: {'; '.join(lacks[:3])}" if lacks else ""
    return {"guarantee": holds + partial, "complete": int(not lacks)}


def smooth_search(model: Model, name: str, low: float, high: float) -> Search:
    line = Line(model, name, low, high)
    cells = line.first_cells()
    if not line.at(line.knots(cells)).G(np.zeros((1, line.size))).any():
        return _seedless(line, cells)
    narrow, wide, undecided = _uncleared(line, cells)
    found = [corner for run in narrow.runs() if (corner := _corner(line, run))]
    for run in wide.runs(line.indistinct):
        if jump := jump_across(line, run):
            found.append(jump)
        elif run.right[-1] - run.left[0] > line.indistinct:
            undecided.append((float(run.left[0]), float(run.right[-1])))
    found.sort(key=lambda transition: transition.value)
    onsets = [jump for jump in found if jump.kind == "jump"]
    notes = [
        f"The final state jumps as soon as {name} leaves {jump.value:g}, and {_how_far(jump)}. "
        "That is no fold: a module that nothing reached needs only the faintest push."
        for jump in onsets
    ]
    inside = [transition for transition in found if transition.kind != "jump"]
    return Search(inside, RESOLUTION, sorted(undecided), notes, next(iter(onsets), None))


def _how_far(jump: Transition) -> str:
    return "is then global" if jump.upper.is_global else "is not yet global"


def _uncleared(line: Line, cells: Cells) -> tuple[Cells, Cells, list[tuple[float, float]]]:
    """The cells where G may not contract, with a narrow box and with a wide one; and what is left over."""
    narrow, wide = [], []
    while 0 < len(cells.left) <= MOST_CELLS:
        cells, contracts = line.enclose(cells)
        is_wide, is_narrowest = (cells.high - cells.low).max(axis=1) > RESOLUTION, line.is_narrowest(cells)
        narrow.append(cells.take(~contracts & ~is_wide))
        wide.append(cells.take(~contracts & is_wide & is_narrowest))
        cells = line.split(cells.take(~contracts & is_wide & ~is_narrowest))
    left_over = [(float(run.left[0]), float(run.right[-1])) for run in cells.runs()]
    nothing = cells.take(slice(0))
    return Cells.joined([nothing, *narrow]), Cells.joined([nothing, *wide]), left_over


def jump_across(line: Line, run: Cells) -> Transition | None:
    """The jump in a run of the narrowest cells, if the final states at its ends differ."""
    knots = np.union1d(run.left, run.right)
    states = line.final_states(knots, run.low.min(axis=0))
    if abs(states[-1] - states[0]).max() <= RESOLUTION:
        return None
    below, above = (0, -1) if states[0].sum() < states[-1].sum() else (-1, 0)
    lower, upper = states[below], states[above]
    if knots[below] in (line.low, line.high) and (upper[lower == 0] > RESOLUTION).any():
        kind, value = "jump", knots[below]
    else:
        step = abs(np.diff(states, axis=0)).max(axis=1).argmax()
        kind, value = "fold", knots[step : step + 2].mean()
        lower = _on_fold(line, value, lower)
    at, beyond = line.model(value), line.model(knots[above])
    return Transition(
        float(value), kind, state_at(at, lower[line.classes]), state_at(beyond, upper[line.classes])
    )


def _on_fold(line: Line, value: float, q: NDArray) -> NDArray:
    """At 1e-12 from a fold, q is still 1e-6 off, along the null vector. Move it to the eigenvalue 1."""
    model, moved = line.model(value), q
    mixing, transmission = line.mixing(model), curves(model, EDGE_ENDS)
    for _ in range(2):
        _, slope, second = jet(transmission, moved[line.classes])[:, line.first] * (q > 0)
        fold = Fold.of(mixing * slope, mixing * second)
        if abs(1 - fold.eigenvalue) >= RESOLUTION * abs(fold.bend):
            return q  # the fold is degenerate
        moved = (moved + fold.v * (q > 0) * (1 - fold.eigenvalue) / fold.bend).clip(0, 1)
    return moved


def _growth(line: Line, values: Sequence[float] | NDArray, q: NDArray, among: NDArray) -> NDArray:
    """The spectral radius of G'(q) among some of the modules, less 1, at each value of the parameter."""
    maps = line.at(values)
    jacobian = maps.mixing[:, 0] * maps.curves.slope(q, maps.curve)
    return spectrum(jacobian[:, among][:, :, among])[:, 0] - 1


def _crossings_of_one(line: Line, values: NDArray, q: NDArray, among: NDArray) -> list[float]:
    """Where that spectral radius passes 1, between some ascending values."""
    from scipy.optimize import brentq

    growth = _growth(line, values, q, among)
    values, signs = values[abs(growth) > MARGINAL], np.sign(growth[abs(growth) > MARGINAL])
    return [
        brentq(lambda value: _growth(line, [value], q, among)[0], *values[i : i + 2], xtol=1e-15)  # pyright: ignore
        for i in np.flatnonzero(np.diff(signs))
    ]


def _corner(line: Line, run: Cells) -> Transition | None:
    """The final state turns a corner where it leaves q = 0 or q = 1, as that state changes stability."""
    empty, full = run.low.min(axis=0) < RESOLUTION, run.high.max(axis=0) > 1 - RESOLUTION
    if not (among := (empty | full) & run.high.any(axis=0)).any():
        return None
    margin = run.right[-1] - run.left[0]  # the corner may lie exactly on an end
    ends = np.clip([run.left[0] - margin, run.right[-1] + margin], line.low, line.high)
    for value in _crossings_of_one(line, ends, full.astype(float), among):
        if run.left[0] - line.indistinct <= value <= run.right[-1] + line.indistinct:
            (q,) = line.final_states([value], run.low.min(axis=0))
            state = state_at(line.model(value), q[line.classes])
            return Transition(value, "continuous", state, state)
    return None


def _seedless(line: Line, cells: Cells) -> Search:
    """Without seeds the final state is 0 throughout, so report where a vanishing seed starts to grow."""
    from scipy.sparse.csgraph import connected_components

    middle = line.model((line.low + line.high) / 2)
    component = connected_components(middle.mixing_matrix > 0)[1]
    among, zero = np.isin(component, component[middle.seeded])[line.first], np.zeros(line.size)
    seen, marginal = [], False
    while len(cells.left):  # two crossings may hide in a cell if the parabola through its knots nears 0
        seen.append(knots := np.linspace(cells.left, cells.right, 3).T)
        growth = _growth(line, knots, zero, among).reshape(-1, 3)
        left, right, control = CURVED @ growth.T
        hiding = (left * right >= 0) & (control * (left + right) < 0) & (abs(control) > 10 * MARGINAL)
        marginal |= len(seen) == 1 and (abs(growth) <= MARGINAL).all(axis=1).any()
        cells = cells.take(hiding & ~line.is_narrowest(cells)).split(2)
    values = _crossings_of_one(line, np.unique(np.concatenate(seen)), zero, among)
    found = crossings(
        [line.model(value) for value in values], np.zeros((len(values), middle.modules)), values, False
    )
    notes = [
        "There are no seeds, so nothing activates. A transition is where a vanishing seed starts to grow."
    ]
    if marginal:
        notes.append(f"Over an interval of {line.name}, a vanishing seed neither grows nor shrinks at first.")
    return Search([transition for transition in found if transition], notes=notes)


def normal_form(model: Model, q: NDArray) -> Fold:
    _, slope, bend = jet(curves(model, EDGE_ENDS), q)
    return Fold.of(model.mixing_matrix * slope, model.mixing_matrix * bend)


def crossings(
    models: Sequence[Model], q: NDArray, values: Sequence[float], folds: bool = True
) -> list[Transition | None]:
    """The transition at each marginal fixed point, or None where a cascade never gets to that point."""
    found: list[Transition | None] = [None] * len(models)
    # With a ceiling, because exactly at a fold the lower state's existence is a matter of rounding.
    lowers = settle(models, ceilings=q)
    reached = [i for i, lower in enumerate(lowers) if abs(lower.q - q[i]).max() <= 1e-4]
    nulls = {i: abs(normal_form(models[i], q[i]).v) for i in reached}
    # An unseeded state that loses stability jumps if G bends upward; this is where folds go as the seed
    # vanishes.
    jumps = [
        i
        for i, v in nulls.items()
        if folds or (q[i] @ v < 1e-6 and normal_form(models[i], q[i] + 1e-5 * v).bend > 0)
    ]
    nudged = np.array([q[i] + 1e-3 * nulls[i] for i in jumps])
    uppers = dict(zip(jumps, settle([models[i] for i in jumps], nudged)))
    for i in reached:
        lower = replace(lowers[i], q=q[i].clip(0, 1))
        found[i] = Transition(values[i], "fold" if i in uppers else "continuous", lower, uppers.get(i, lower))
    return found
