"""Diagrams in a parameter that moves G in steps. Nothing can be continued, so the steps are linked."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.internal import tracked
from .._continuation.branches import FOLD
from .._numerics import DIAGRAMS, SEARCH
from .._search.line import Line
from .._search.stepwise import simplest_between, stepwise_search
from .._solvers.fixed_points import fixed_points
from .._tables.modules import build_tables
from .diagram import Diagram, Row, searched_for


class Level(NamedTuple):
    """The fixed points at one value."""

    value: float
    q: NDArray
    complete: bool


def staircases(line: Line) -> Diagram:
    name, low, high = line.name, line.low, line.high

    def at(values: list[float] | NDArray) -> list[Level]:
        for value in tracked(values, "Summing over degrees"):
            build_tables(line.model(value))
        found = fixed_points(line.at, list(values), line.size)
        return [Level(value, *points) for value, points in zip(values, found)]

    def around(ratios: list[float]) -> NDArray:
        return np.add.outer(ratios, [-DIAGRAMS.beside_ratio, DIAGRAMS.beside_ratio]).ravel().clip(low, high)

    search = stepwise_search(line)
    jumps = [jump.value for jump in search.transitions]
    if whole := line.parameter.whole:
        values = [*np.linspace(low, high, 201).round(), *jumps, *np.subtract(jumps, 1)]
    else:
        values = [*np.linspace(low, high, 21), *around(_heaviest_ratios(line) + jumps)]
    levels, i = at(np.unique(values)), 0
    # Close in on each change in the number of fixed points, through simple ratios.
    while i + 1 < len(levels) < DIAGRAMS.most_levels:
        left, right = levels[i : i + 2]
        a, b = left.value, right.value
        if len(left.q) == len(right.q) or b - a <= (1 if whole else SEARCH.ratio_width):
            i += 1
        elif whole:
            levels[i + 1 : i + 1] = at([(a + b) // 2])
        else:
            ratio = simplest_between(0.99 * a + 0.01 * b, 0.01 * a + 0.99 * b)
            levels[i + 1 : i + 1] = at(around([ratio]))
    points, lacks = searched_for(line.base.modules, all(level.complete for level in levels))
    if i + 1 < len(levels):
        lacks.append(f"above {name} = {levels[i].value:.4g}, its folds are placed only to the steps shown")
    return Diagram(_link(levels), f"{points} at each step shown", lacks + search.doubts(name), [])


def _heaviest_ratios(line: Line) -> list[float]:
    """The ratios m / k at which a sharp threshold moves the most edge ends."""
    k = np.arange(1, DIAGRAMS.ratio_degrees + 1)
    mass = k * sum(law.probability(k) for law in line.base.degrees)
    ratios: dict[float, float] = {}
    for degree, weight in zip(k.tolist(), mass / np.sqrt(k)):
        for ratio in np.arange(degree + 1) / degree:
            if line.low < ratio < line.high:
                ratios[ratio] = ratios.get(ratio, 0) + weight
    return sorted(filter(ratios.get, ratios), key=lambda ratio: -ratios[ratio])[: DIAGRAMS.ratios]


def _link(levels: list[Level]) -> list[list[Row]]:
    """Join each fixed point to its nearest successor. A pair that is left without one meets in a fold."""
    from scipy.optimize import linear_sum_assignment

    branches = [[Row(levels[0].value, q)] for q in levels[0].q]
    open_ = list(branches)
    for value, points, _ in levels[1:]:
        gaps = np.linalg.norm(np.array([branch[-1].q for branch in open_])[:, None] - points, axis=-1)
        old, new = linear_sum_assignment(gaps)
        following = dict(zip(new, (open_[i] for i in old)))
        ended = [branch for i, branch in enumerate(open_) if i not in old]
        open_ = [following.get(j, []) for j in range(len(points))]
        begun = [branch for branch in open_ if not branch]
        branches += begun
        for branch, q in zip(open_, points):
            branch.append(Row(value, q))
        for branch in ended[:-1:2] + begun[:-1:2]:
            branch[-1] = branch[-1]._replace(special=FOLD)
    return branches
