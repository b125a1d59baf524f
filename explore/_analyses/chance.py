"""The predicted chance of a global cascade on a finite network, and what a report says of it.

It is computed on a simulated sweep's grid, and between those points wherever it is steep or the formula ends.
"""

import bisect
import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from xarray import DataArray, Dataset

from ... import theory
from ...model import ConvergenceError, InputError, Model
from ...model.internal import Grid, labelled, without_remedy
from .._plots.chance import Trace, predicted, probit
from .._plots.glossary import Glossary
from .._plots.layout import MOST_PANES
from .._reports.words import counted
from .analysis import Over, Simulation

_LARGEST_STEP = 1.2  # in `probit` of the chance, between two neighbouring points
_PIXEL = 1 / 300  # an interval narrower than this share of an axis is not halved
_CONFIDENCE = 0.95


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
    """The chance on each line `along` one of the `axes`, as variables. Shorter lines end in NaN."""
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
        if high - low > narrowest and not (np.isnan(ends).all() or np.ptp(probit(ends)) <= _LARGEST_STEP):
            middle = (low + high) // 2 if is_whole else (low + high) / 2
            share = theory.solve(model.vary(point | {name: middle}), nodes=nodes).global_share
            known[middle] = math.nan if share is None else share
            waiting += [(low, middle), (middle, high)]
    return known


def chance_findings(chance: Dataset, simulated: DataArray, samples: int) -> Iterator[str]:
    shares = predicted(chance, "global_share")
    if shares.notnull().any():
        yield _largest_difference(chance, simulated.transpose(*shares.dims).values, samples)
    if doubts := formula_doubts(chance):
        missing = f"{int(shares.isnull().sum()):,} of {counted(shares.size, 'point')}"
        yield " ".join(
            [
                f"At {missing} no formula gives the chance of a global cascade. There it is the simulated",
                f"share of {counted(samples, 'network')}, which the figure gives with its 95% interval.",
                *doubts,
            ]
        )
    yield from chance.attrs["notes"].splitlines()


def _largest_difference(chance: Dataset, simulated: NDArray, samples: int) -> str:
    expected, dims = predicted(chance, "global_share").values, chance.global_share.dims
    is_known, difference = np.isfinite(expected), abs(simulated - expected)
    worst = np.unravel_index(np.nanargmax(difference), difference.shape)
    place = Glossary.of(chance).case_label({name: chance[name].values[i] for name, i in zip(dims, worst)})
    p, count = expected[worst], is_known.sum()
    sentence = (
        f"Over {counted(count, 'point')}, the predicted chance of a global cascade and the "
        f"simulated share differ by at most {difference[worst]:.2f}."
    )
    if round(difference[worst], 2):
        sentence += (
            f" That is {p:.2f} against {simulated[worst]:.2f}{place and f' at {place}'}, where a sample of "
            f"{samples:,} has a standard error of {np.sqrt(p * (1 - p) / samples):.2f}. Sampling alone would "
            f"keep the largest difference within {sampling_limit(expected[is_known], samples):.2f} in "
            f"{_CONFIDENCE:.0%} of runs."
        )
    return sentence


def formula_doubts(result: Dataset) -> list[str]:
    """The reasons why the formula for the chance does not hold for this result."""
    return result.attrs.get("doubts", "").splitlines()


def sampling_limit(chances: NDArray, samples: int) -> float:
    """The 95% limit, to two decimals, of the largest sampling error if these chances are exactly right.

    The points count as independent. Some share their networks, which tends to make the difference smaller.
    """

    def confidence(hundredths: int) -> float:
        fewest, most = (np.round(samples * (chances + sign * hundredths / 100), 6) for sign in (-1, 1))
        below, up_to = (stats.binom.cdf(k, samples, chances) for k in (np.ceil(fewest) - 1, np.floor(most)))
        return float(np.prod(up_to - below))

    return bisect.bisect_left(range(100), _CONFIDENCE, key=confidence) / 100
