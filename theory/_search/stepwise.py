"""Transitions in a parameter that moves G in steps: a sharp threshold, or a whole number."""

import itertools
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...model import Model, Response
from .._continuation.systems import is_whole
from .._solvers.final_state import FinalState, solve
from .._tables.modules import EDGE_ENDS, curves, jet, spectrum
from .line import Line
from .smooth import Search, Transition

STEP_RESOLUTION = 0.05  # nearly every step moves q a little, so only larger ones count without a fold
RATIO_WIDTH = 1e-9  # a bracket on a threshold this narrow holds one ratio m / k that matters
_SAME_STATE = 1e-6
_MOST_VALUES = 257  # of a whole number that may move the final state either way
_PATH = 512  # points at which the way from the lower state to the upper one is looked at


class Step(NamedTuple):
    value: float
    state: FinalState


def stepwise_search(model: Model, name: str, low: float, high: float) -> Search:
    """A response's parameter moves G one way only, so the states at two values enclose those between."""

    def step(value: float) -> Step:
        return Step(value, solve(model.vary({name: value})))

    line, whole = Line(model, name, low, high), is_whole(model, name)
    one_way = all(isinstance(model.part(place), Response) for place in model.locate(name))
    grid = np.linspace(low, high, 33 if one_way else _MOST_VALUES)
    steps = [step(value) for value in (np.unique(grid.round()) if whole else grid)]
    pending, found = list(zip(steps, steps[1:])), []
    while pending:
        left, right = pending.pop()
        lower, upper = sorted((left, right), key=lambda end: end.state.q.sum())
        if (gap := abs(upper.state.q - lower.state.q).max()) < _SAME_STATE:
            continue
        box = np.sort([lower.state.q, upper.state.q], axis=0)[:, None]
        if gap <= STEP_RESOLUTION and line.maps(np.array([[left.value, right.value]]), np.eye(2)).contracts(
            *box
        ):
            continue
        if right.value - left.value > (1 if whole else RATIO_WIDTH):
            a, b = left.value, right.value
            # A simple ratio has quicker tables than the very middle.
            middle = step(
                (a + b) // 2 if whole else float(simplest_between(0.6 * a + 0.4 * b, 0.4 * a + 0.6 * b))
            )
            pending += [(left, middle), (middle, right)]
        elif (is_fold := _passes_instability(line.model(upper.value), lower, upper)) or gap > STEP_RESOLUTION:
            value = right.value if whole else simplest_between(left.value, right.value)
            found.append(Transition(float(value), "fold" if is_fold else "jump", lower.state, upper.state))
    notes = [f"G moves in steps with {name}. A step is a fold if the state runs through instability."]
    if not any(state.q.any() for _, state in steps):
        notes.append(
            "Nothing activates without seeds; `cascade_condition` tells where a vanishing seed grows."
        )
    undecided = []
    if not one_way and high - low >= _MOST_VALUES:
        undecided = [(low, high)]
        notes.append(
            f"Only a range of fewer than {_MOST_VALUES} values of {name} is searched value by value."
        )
    by_value = itertools.groupby(sorted(found, key=lambda jump: jump.value), lambda jump: jump.value)
    return Search([_as_one(list(jumps)) for _, jumps in by_value], STEP_RESOLUTION, undecided, notes)


def _as_one(jumps: list[Transition]) -> Transition:
    """A strict threshold steps at a ratio, and one that is not strict just after it."""
    first, last = (pick(jumps, key=lambda jump: jump.lower.q.sum()) for pick in (min, max))
    kind = "fold" if "fold" in (first.kind, last.kind) else "jump"
    return Transition(first.value, kind, first.lower, last.upper)


def _passes_instability(model: Model, lower: Step, upper: Step) -> bool:
    slope = jet(curves(model, EDGE_ENDS), np.linspace(lower.state.q, upper.state.q, _PATH))[1]
    return bool(spectrum(model.mixing_matrix * slope[:, None, :])[:, 0].max() > 1)


def simplest_between(low: float, high: float) -> Fraction:
    """A sharp threshold changes G only at ratios m / k, so this is where a narrow bracket really breaks."""
    middle = Fraction((low + high) / 2)
    return next(
        ratio for power in range(64) if low <= float(ratio := middle.limit_denominator(2**power)) <= high
    )
