"""The predicted chance of a global cascade: as a curve, and as contours on a phase diagram."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike, NDArray
from scipy import special
from xarray import DataArray, Dataset

from ...simulate.internal import share_interval
from .style import colour, dashes, ink

CONTOURS = (0.05, 0.95)
_CERTAIN = 3.5  # in standard deviations
_SMOOTH = 8  # segments drawn between two computed values
_UNRESOLVED = 2  # in `probit`; a larger step may hide any shape, so it is drawn straight


def probit(chance: ArrayLike) -> NDArray:
    """On this scale the chance is nearly straight across a transition, so few values describe it."""
    return np.clip(special.ndtri(chance), -_CERTAIN, _CERTAIN)


def predicted(result: Dataset, name: str, doubts: str = "is_doubtful") -> DataArray:
    """A prediction, or NaN where its formula does not hold. A stored result may have a number there."""
    if name not in result:
        return DataArray(np.nan)
    return result[name].where(~result[doubts].astype(bool)) if doubts in result else result[name]


class Trace(NamedTuple):
    """The chance along one line of a grid, by rising `value` of the parameter. It may be NaN."""

    value: NDArray
    global_share: NDArray

    @staticmethod
    def variable(axis: str, field: str) -> str:
        """Its name in a study's result, where `axis` is "x" or "y"."""
        return f"{axis}_{field}"

    @classmethod
    def of(cls, line: Dataset, along: Any) -> "Trace":
        """With the values between those of the grid, if the result has any."""
        fields = line[along], predicted(line, "global_share")
        for axis in ("x", "y"):
            if line.attrs.get(axis) == along and f"{axis}_value" in line:
                fields = line[f"{axis}_value"], predicted(line, f"{axis}_global_share", f"{axis}_is_doubtful")
        value, share = map(np.ravel, fields)
        order = np.argsort(value)[: np.isfinite(value).sum()]
        return cls(value[order], share[order])

    def crossing(self, level: float, low: float, high: float) -> float:
        """Where the chance first passes a level between `low` and `high`; NaN if it is not known there."""
        inside = (low <= self.value) & (self.value <= high)
        value, excess = self.value[inside], probit(self.global_share[inside]) - probit(level)
        for i in np.flatnonzero((excess[:-1] * excess[1:] <= 0) & (excess[:-1] != excess[1:])):
            return value[i] + excess[i] / (excess[i] - excess[i + 1]) * (value[i + 1] - value[i])
        return np.nan


def has_chance(result: Dataset | None) -> bool:
    """Whether it holds a prediction. A simulation has a `global_share` too, but no `is_doubtful`."""
    return (
        result is not None
        and "is_doubtful" in result
        and bool(predicted(result, "global_share").notnull().any())
    )


def chance_curve(ax: Axes, line: Dataset, along: Any, lw: float = 1.4, **style: Any) -> None:
    trace = Trace.of(line, along)
    if not (count := len(trace.value)):
        return
    computed, drawn = np.arange(count), np.linspace(0, count - 1, _SMOOTH * (count - 1) + 1)
    x, straight = (np.interp(drawn, computed, field) for field in trace)
    z = probit(trace.global_share)
    is_resolved = abs(np.diff(z, append=np.inf))[drawn.astype(int)] <= _UNRESOLVED
    share = np.where(is_resolved, special.ndtr(np.interp(drawn, computed, z)), straight)
    # The whole scale, or an axis that fits the curve would magnify the clipping in `probit`.
    ax.update_datalim([(x[0], 0), (x[0], 1)])
    style |= {"marker": "_"} if count == 1 else {}
    ax.plot(x, share, lw=lw, **style)


def chance_contours(ax: Axes, plane: Dataset, x: Any, y: Any) -> None:
    for i, level in enumerate(CONTOURS):
        for line in contour_lines(plane, x, y, level):
            ax.plot(*line.T, lw=2.4, color="white", zorder=1.5)  # so that it shows on any colour
            ax.plot(*line.T, lw=1.4, **_contour_look(i))


def _contour_look(index: int) -> dict[str, Any]:
    return {"color": colour(index), "ls": dashes(1 - index)}


def contour_lines(plane: Dataset, x: Any, y: Any, level: float) -> Iterator[NDArray]:
    """Each with a row for each vertex: x and y. It has gaps where the chance is not known.

    The grid says which of its edges a contour crosses. The traces say where, as the whole transition may be
    far narrower than an edge.
    """
    plane = plane.drop_duplicates([x, y]).sortby([x, y])
    if min(plane.sizes[x], plane.sizes[y]) < 2:
        return
    xs, ys = plane[x].values, plane[y].values
    rows = [Trace.of(plane.isel({y: j}), x) for j in range(len(ys))]
    columns = [Trace.of(plane.isel({x: i}), y) for i in range(len(xs))]

    def vertex(i: float, j: float) -> tuple[float, float]:
        """From the middle of an edge, where just one of the two indices is whole."""
        if round(2 * i) % 2:
            return rows[round(j)].crossing(level, xs[int(i)], xs[int(i) + 1]), ys[round(j)]
        return xs[round(i)], columns[round(i)].crossing(level, ys[int(j)], ys[int(j) + 1])

    shares = predicted(plane, "global_share").transpose(y, x).values
    is_above = np.ma.masked_array(shares > level, np.isnan(shares), dtype=float)
    for line in contour_generator(z=is_above, line_type="Separate", corner_mask=False).lines(0.5):
        yield np.array([vertex(i, j) for i, j in np.asarray(line)])


def simulated_shares(ax: Axes, x: Any, found: Dataset, **style: Any) -> None:
    """The share of the networks that went global, each with its 95% interval."""
    ax.vlines(
        x,
        *share_interval(found.global_share.values, found.attrs["samples"]),
        color=style["color"],
        lw=0.7,
        alpha=0.3,
    )
    ax.plot(x, found.global_share, **style)


def contour_legend() -> list[Line2D]:
    return [
        Line2D([], [], label=f"{level:.0%} chance", **_contour_look(i)) for i, level in enumerate(CONTOURS)
    ]


def curve_legend() -> list[Line2D]:
    """For curves that are drawn through simulated points."""
    return [
        Line2D([], [], color=ink(), ls="", marker="o", ms=3, label="simulated"),
        Line2D([], [], color=ink(), lw=1, label="predicted"),
    ]
