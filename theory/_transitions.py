"""Where the final state changes phase as one parameter moves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ..model import Model
from ._branches import FOLD, SATURATED, Branch, trace
from ._equations import EDGE_ENDS, curves, jet, spectrum
from ._family import Family, Fold, Range, checked_range, is_stepwise
from ._final_state import FinalState, settle, solve


@dataclass(frozen=True)
class Transition:
    """A jump (`fold`) or a corner (`continuous`) at `value`, between a lower and an upper state."""

    value: float
    kind: Literal["fold", "continuous"]
    lower: FinalState
    upper: FinalState

    @property
    def goes_global(self) -> bool:
        """Whether the cascade is global on one side only."""
        return self.upper.is_global and not self.lower.is_global


def transitions(model: Model, vary: str, between: Range) -> list[Transition]:
    if is_stepwise(model, vary):
        return _stepwise(model, vary, *checked_range(model, vary, between))
    family = Family(model, [vary], [between])
    slices = np.linspace(0, 1, 65)[:, None]
    starts = [(state.q, s) for s, state in zip(slices, settle([family.model(s) for s in slices]))]
    # A branch that rises to q = 1 may turn the corner unnoticed, so the one that runs along q = 1 goes first.
    starts.sort(key=lambda start: -np.count_nonzero(start[0] > SATURATED))
    branches: list[Branch] = []
    found: list[Transition] = []
    for q, s in starts:  # grows: each jump lands on a branch that may have a fold of its own
        if _radius(family.model(s), q) >= 1 or any(branch.passes(np.append(q, s)) for branch in branches):
            continue
        if not (branch := trace(family, q, s, keep_going=lambda point: not point.unstable)):
            continue
        branches.append(branch)
        for point, x in zip(branch.points, branch.path):
            if not point.special or point.eigenvalues[0] > 1 + 1e-5:
                continue
            value = float(family.values(x[-1:])[0])
            (transition,) = crossings([family.model(x[-1:])], x[None, :-1], [value], point.special == FOLD)
            if transition and not any(_same(transition, other, np.ptp(between)) for other in found):
                found.append(transition)
                starts.append((transition.upper.q, x[-1:]))
    return sorted(found, key=lambda transition: transition.value)


def _same(a: Transition, b: Transition, span: float) -> bool:
    return abs(a.value - b.value) < 2e-6 * span and abs(a.lower.q - b.lower.q).max() < 1e-3


def _radius(model: Model, q: NDArray) -> float:
    return spectrum(model.mixing_matrix * jet(curves(model, EDGE_ENDS), q)[1][..., None, :])[..., 0].max()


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


def _stepwise(model: Model, name: str, low: float, high: float) -> list[Transition]:
    """G moves in steps. One of them crosses a fold if the final state runs through instability."""

    def state(value: float) -> tuple[float, FinalState]:
        return value, solve(model.vary({name: value}))

    whole = not name.endswith("theta")
    grid = np.linspace(low, high, 33)
    states = [state(value) for value in (np.unique(grid.round()) if whole else grid)]
    pending, found = list(zip(states, states[1:])), []
    while pending:
        left, right = pending.pop()
        (_, lower), (top, upper) = sorted((left, right), key=lambda end: end[1].q.sum())
        path = np.linspace(lower.q, upper.q, 512)
        if abs(upper.q - lower.q).max() < 1e-6 or _radius(model.vary({name: top}), path) <= 1:
            continue
        if right[0] - left[0] > (1 if whole else 1e-9):
            middle = state((left[0] + right[0]) // 2 if whole else (left[0] + right[0]) / 2)
            pending += [(left, middle), (middle, right)]
        else:
            value = right[0] if whole else simplest_between(left[0], right[0])
            found.append(Transition(float(value), "fold", lower, upper))
    return sorted(found, key=lambda transition: transition.value)


def simplest_between(low: float, high: float) -> Fraction:
    """A sharp threshold changes G only at ratios m / k, so this is where a narrow bracket really breaks."""
    middle = Fraction((low + high) / 2)
    return next(
        ratio for power in range(64) if low <= float(ratio := middle.limit_denominator(2**power)) <= high
    )
