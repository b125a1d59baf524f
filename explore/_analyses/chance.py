"""The predicted chance of a global cascade beside a simulated sweep.

It is computed on the sweep's grid, and between those points wherever it is steep or the formula ends.
"""

import itertools
import math
from typing import Any

import numpy as np
from xarray import Dataset

from ... import theory
from ...model import ConvergenceError, InputError, Model
from ...model.internal import Grid, labelled, without_remedy
from .._plots.chance import Trace, probit
from .._plots.layout import MOST_PANES
from .analysis import Over, Simulation

_STEP = 1.2  # the largest that is left between two values, in `probit`
_PIXEL = 1 / 300  # of an axis; nothing narrower is halved


def predicted_chance(model: Model, over: Over, axes: list[Any], simulation: Simulation) -> Dataset:
    """The chance on the grid, and along each of the plotted `axes`. docs/stored-results.md lists it all."""
    grid, attrs = Grid.of(over), {"nodes": simulation.nodes, "doubts": "", "notes": ""}
    variables: dict[str, Any] = {"global_share": (grid.dims, np.full(grid.shape, np.nan))}
    if simulation.largest_component:
        attrs["notes"] = (
            "The chance is not predicted: the theory counts all nodes, not the largest component."
        )
    elif simulation.repeats == "remove":
        attrs["notes"] = "The chance is not predicted: the formula is for networks whose repeats are rewired."
    else:
        try:
            found, traces = theory.sweep(model, over, nodes=simulation.nodes), {}
            for letter, axis in zip("xy", axes):
                traces |= _traces(model, grid, found, axes, axis, letter)
        except (InputError, ConvergenceError) as refusal:  # the simulation stands without the theory
            attrs["notes"] = f"The chance is not predicted: {without_remedy(refusal)}."
        else:
            variables = {"global_share": found.global_share.variable, **traces}
            attrs["doubts"] = found.attrs["doubts"]
    result = labelled("chance", model, variables, grid.coords, **attrs, **dict(zip("xy", axes)))
    return result.assign(is_doubtful=result.global_share.isnull())


def _traces(
    model: Model, grid: Grid, found: Dataset, axes: list[Any], along: Any, letter: str
) -> dict[str, Any]:
    """The lines `along` one of the `axes`, as variables. One that has fewer points ends in NaN."""
    names = dict(zip(grid.dims, grid.axes))
    shares = found.global_share.transpose(*(dim for dim in grid.dims if dim not in axes), ..., along)
    name, dims = names[along], shares.dims[:-1]
    values, lines = grid.axes[name], []
    most_lines = MOST_PANES * math.prod(found.sizes[dim] for dim in dims if dim in axes)
    for place in itertools.islice(np.ndindex(shares.shape[:-1]), most_lines):
        point = next(iter(grid)) | {names[dim]: grid.axes[names[dim]][i] for dim, i in zip(dims, place)}
        known = dict(zip(values, shares.values[place]))
        lines.append(sorted(_refined(model, point, name, known, found.attrs["nodes"]).items()))
    table = np.full((math.prod(shares.shape[:-1]), max(map(len, lines)), 2), np.nan)
    for row, line in zip(table, lines):
        row[: len(line)] = line
    columns = np.moveaxis(table.reshape(*shares.shape[:-1], -1, 2), -1, 0)
    return {
        Trace.variable(letter, field): ((*dims, f"{letter}_point"), column)
        for field, column in zip(Trace._fields, columns)
    }


def _refined(
    model: Model, point: dict[str, Any], name: str, known: dict[float, float], nodes: int
) -> dict[float, float]:
    """Halve each interval of one line until the chance hardly changes in it, or it is too small to see."""
    is_whole = model.vary(point).describe(name).whole
    narrowest = max(_PIXEL * (max(known) - min(known)), is_whole)
    waiting = list(itertools.pairwise(sorted(known)))
    while waiting:
        low, high = waiting.pop()
        ends = np.array([known[low], known[high]])
        if high - low > narrowest and not (np.isnan(ends).all() or np.ptp(probit(ends)) <= _STEP):
            middle = (low + high) // 2 if is_whole else (low + high) / 2
            share = theory.solve(model.vary(point | {name: middle}), nodes=nodes).global_share
            known[middle] = math.nan if share is None else share
            waiting += [(low, middle), (middle, high)]
    return known
