"""Transitions in a parameter that moves G in steps: a sharp threshold, or a whole number."""

import itertools
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._numerics import SEARCH
from .._solvers.final_state import cascade_ends
from .line import Line
from .transitions import Search, Transition


class Sample(NamedTuple):
    """The least fixed point at one value."""

    value: float
    q: NDArray


def stepwise_search(line: Line) -> Search:
    """If the parameter moves G one way only, the states at two values enclose those between."""
    name, whole, monotone = line.name, line.parameter.whole, line.parameter.monotone

    def sample(value: float) -> Sample:
        return Sample(value, cascade_ends(line.at([value])).q[0])

    grid = np.linspace(line.low, line.high, SEARCH.monotone_values if monotone else SEARCH.most_values)
    samples = [sample(value) for value in (np.unique(grid.round()) if whole else grid)]
    pending, found = list(zip(samples, samples[1:])), []
    while pending:
        left, right = pending.pop()
        if _is_cleared(line, left, right):
            continue
        a, b = left.value, right.value
        if b - a > (1 if whole else SEARCH.ratio_width):
            # A simple ratio has quicker tables than the very middle.
            middle = sample((a + b) // 2 if whole else simplest_between(0.6 * a + 0.4 * b, 0.4 * a + 0.6 * b))
            pending += [(left, middle), (middle, right)]
            continue
        lower, upper = sorted((left, right), key=lambda end: end.q.sum())
        is_fold = _passes_instability(line, lower, upper)
        if is_fold or _gap(left, right) > SEARCH.step_resolution:
            value = b if whole else simplest_between(a, b)
            states = line.state(*lower), line.state(*upper)
            found.append(Transition(float(value), "fold" if is_fold else "jump", *states))

    notes = [f"G moves in steps with {name}. A step is a fold if the state runs through instability."]
    if not any(q.any() for _, q in samples):
        notes.append(
            "Nothing activates without seeds; `cascade_condition` tells where a vanishing seed grows."
        )
    undecided = []
    if not monotone and not whole:
        undecided = [(line.low, line.high)]
        notes.append(
            f"{name} is not declared monotone, so a jump may lie between the values that were tried."
        )
    elif not monotone and line.high - line.low >= SEARCH.most_values:
        undecided = [(line.low, line.high)]
        notes.append(
            f"Only a range of fewer than {SEARCH.most_values} values of {name} is searched value by value."
        )
    by_value = itertools.groupby(sorted(found, key=lambda jump: jump.value), lambda jump: jump.value)
    return Search([_as_one(list(jumps)) for _, jumps in by_value], SEARCH.step_resolution, undecided, notes)


def _gap(left: Sample, right: Sample) -> float:
    return abs(left.q - right.q).max()


def _is_cleared(line: Line, left: Sample, right: Sample) -> bool:
    """Whether the states are the same, or are close and G contracts between them."""
    if (gap := _gap(left, right)) < SEARCH.same_state:
        return True
    if gap > SEARCH.step_resolution:
        return False
    low, high = np.sort([left.q, right.q], axis=0)[:, None]
    return bool(line.maps(np.array([[left.value, right.value]]), np.eye(2)).contracts(low, high)[0])


def _as_one(jumps: list[Transition]) -> Transition:
    """A strict threshold steps at a ratio, and one that is not strict just after it."""
    first, last = (pick(jumps, key=lambda jump: jump.lower.q.sum()) for pick in (min, max))
    kind = "fold" if "fold" in (first.kind, last.kind) else "jump"
    return Transition(first.value, kind, first.lower, last.upper)


def _passes_instability(line: Line, lower: Sample, upper: Sample) -> bool:
    maps, path = line.at([upper.value]), np.linspace(lower.q, upper.q, SEARCH.path_points)
    return bool(maps.take(np.zeros(len(path), dtype=int)).spectral_radius(path).max() > 1)


def simplest_between(low: float, high: float) -> float:
    """A sharp threshold changes G only at ratios m / k, so this is where a narrow bracket really breaks."""
    middle = Fraction((low + high) / 2)
    ratios = (float(middle.limit_denominator(2**power)) for power in range(64))
    return next(ratio for ratio in ratios if low <= ratio <= high)
