"""Transitions in a parameter in which G is smooth.

An interval is cleared if G contracts throughout its enclosure, so that the final state is continuous there,
or if the enclosure is narrower than the resolution. Every other interval is cut up and tried again.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import InputError
from .._numerics import ROUNDING, SEARCH, SOLVER
from .._solvers.ascent import ascend
from .._solvers.stability import NormalForm
from .._tables.modules import has_vulnerable_hubs, modules_of
from .line import CURVED, Cells, Line
from .transitions import Search, Transition, transitions_at


class Uncleared(NamedTuple):
    """The cells where G may not contract, with a `narrow` box and with a `wide` one; and the rest."""

    narrow: Cells
    wide: Cells
    undecided: list[tuple[float, float]]


def smooth_search(line: Line) -> Search:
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
    folds = np.array([jump.value for jump in found if jump.kind == "fold"])
    # Vanishing seeds jump just where q = 0 changes stability, which is then no corner.
    found = [
        change
        for change in found
        if change.kind != "continuous" or not (abs(folds - change.value) <= line.indistinct).any()
    ]
    found.sort(key=lambda transition: transition.value)
    onsets = [jump for jump in found if jump.kind == "jump"]
    notes = [
        f"The final state jumps as soon as {line.name} leaves {jump.value:g}, and {_how_far(jump)}. "
        "That is no fold: a module that nothing reached needs only the faintest push."
        for jump in onsets
    ]
    inside = [transition for transition in found if transition.kind != "jump"]
    return Search(inside, SEARCH.resolution, sorted(undecided), notes, next(iter(onsets), None))


def _how_far(jump: Transition) -> str:
    return "is then global" if jump.upper.is_global else "is not yet global"


def _uncleared(line: Line, cells: Cells) -> Uncleared:
    narrow, wide = [], []
    while 0 < len(cells.left) <= SEARCH.most_cells:
        cells, contracts = line.enclose(cells)
        is_wide, is_narrowest = (
            (cells.high - cells.low).max(axis=1) > SEARCH.resolution,
            line.is_narrowest(cells),
        )
        narrow.append(cells.take(~contracts & ~is_wide))
        wide.append(cells.take(~contracts & is_wide & is_narrowest))
        cells = line.split(cells.take(~contracts & is_wide & ~is_narrowest))
    left_over = [(float(run.left[0]), float(run.right[-1])) for run in cells.runs()]
    nothing = cells.take(slice(0))
    return Uncleared(Cells.joined([nothing, *narrow]), Cells.joined([nothing, *wide]), left_over)


def jump_across(line: Line, run: Cells) -> Transition | None:
    """The jump in a run of the narrowest cells, if the final states at its ends differ.

    In a smooth parameter that is a "fold", unless a module that nothing reached ignites at the range's end.
    """
    knots = np.union1d(run.left, run.right)
    states = line.final_states(knots, run.low.min(axis=0))
    if abs(states[-1] - states[0]).max() <= SEARCH.resolution:
        return None
    below, above = (0, -1) if states[0].sum() < states[-1].sum() else (-1, 0)
    lower, upper = states[below], states[above]
    if knots[below] in (line.low, line.high) and (upper[lower == 0] > SEARCH.resolution).any():
        kind, value = "jump", knots[below]
    else:
        step = abs(np.diff(states, axis=0)).max(axis=1).argmax()
        kind, value = "fold", knots[step : step + 2].mean()
        lower = _on_fold(line, value, lower)
    return Transition(float(value), kind, line.state(value, lower), line.state(knots[above], upper))


def _on_fold(line: Line, value: float, q: NDArray) -> NDArray:
    """At 1e-12 from a fold, q is still 1e-6 off, along the null vector. Move it to the eigenvalue 1."""
    maps, moved = line.at([value]), q
    reached_mixing, curve = maps.matrices()[0] * (q > 0), maps.curve[0, 0]
    for _ in range(2):
        _, slope, second = maps.curves.derivatives(moved, curve)
        form = NormalForm.of(reached_mixing * slope, reached_mixing * second)
        if abs(1 - form.eigenvalue) >= SEARCH.resolution * abs(form.quadratic):
            return q  # the fold is degenerate
        moved = (moved + form.v * (q > 0) * (1 - form.eigenvalue) / form.quadratic).clip(0, 1)
    return moved


def _growth(line: Line, values: Sequence[float] | NDArray, q: NDArray, among: NDArray) -> NDArray:
    """The spectral radius of G'(q) among some of the modules, less 1, at each value of the parameter."""
    maps = line.at(values)
    return maps.spectral_radius(q, among) - 1


def _crossings_of_one(line: Line, values: NDArray, q: NDArray, among: NDArray) -> list[float]:
    """Where that spectral radius passes 1, between some ascending values."""
    from scipy.optimize import brentq

    growth = _growth(line, values, q, among)
    values, signs = values[abs(growth) > ROUNDING.marginal], np.sign(growth[abs(growth) > ROUNDING.marginal])
    return [
        brentq(lambda value: _growth(line, [value], q, among)[0], *values[i : i + 2], xtol=SEARCH.root)  # pyright: ignore
        for i in np.flatnonzero(np.diff(signs))
    ]


def _corner(line: Line, run: Cells) -> Transition | None:
    """The final state turns a corner where it leaves q = 0 or q = 1, as that state changes stability."""
    empty, full = run.low.min(axis=0) < SEARCH.resolution, run.high.max(axis=0) > 1 - SEARCH.resolution
    if not (among := (empty | full) & run.high.any(axis=0)).any():
        return None
    margin = run.right[-1] - run.left[0]  # the corner may lie exactly on an end
    ends = np.clip([run.left[0] - margin, run.right[-1] + margin], line.low, line.high)
    for value in _crossings_of_one(line, ends, full.astype(float), among):
        if run.left[0] - line.indistinct <= value <= run.right[-1] + line.indistinct:
            # On the corner itself a cascade may creep for ever, but by then only in the last digits.
            (q,) = ascend(line.at([value]), run.low.min(axis=0), patience=SOLVER.ascent_patience).q
            state = line.state(value, q)
            return Transition(value, "continuous", state, state)
    return None


def _seedless(line: Line, cells: Cells) -> Search:
    """Without seeds the final state is 0 throughout, so report where a vanishing seed starts to grow."""
    from scipy.sparse.csgraph import connected_components

    middle = line.model((line.low + line.high) / 2)
    component = connected_components(middle.mixing_matrix > 0)[1]
    among, zero = np.isin(component, component[middle.seeded])[line.classes.first], np.zeros(line.size)
    seen, marginal = [], False
    while len(cells.left):  # two crossings may hide in a cell if the parabola through its knots nears 0
        seen.append(knots := np.linspace(cells.left, cells.right, 3).T)
        growth = _growth(line, knots, zero, among).reshape(-1, 3)
        left, right, control = CURVED @ growth.T
        hiding = (
            (left * right >= 0) & (control * (left + right) < 0) & (abs(control) > 10 * ROUNDING.marginal)
        )
        marginal |= len(seen) == 1 and (abs(growth) <= ROUNDING.marginal).all(axis=1).any()
        cells = cells.take(hiding & ~line.is_narrowest(cells)).split(2)
    values = _crossings_of_one(line, np.unique(np.concatenate(seen)), zero, among)
    models, unseeded = [line.model(value) for value in values], np.zeros((len(values), middle.modules))
    if any(has_vulnerable_hubs(own) for model in models for own in modules_of(model)):
        raise InputError(
            "one neighbour is enough for the hubs of this power law, and the search cannot tell where a "
            "vanishing seed starts to grow; use cascade_condition, or set degrees.max_degree"
        )
    found = transitions_at(models, unseeded, values, are_folds=False)
    notes = [
        "There are no seeds, so nothing activates. A transition is where a vanishing seed starts to grow."
    ]
    if marginal:
        notes.append(f"Over an interval of {line.name}, a vanishing seed neither grows nor shrinks at first.")
    return Search([transition for transition in found if transition], notes=notes)
