"""The predicted chance of a global cascade: as a curve, and as contours on a phase diagram."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike, NDArray
from scipy import special
from xarray import Dataset

from .style import colour, dashes, ink

CONTOURS = (0.05, 0.95)
_DOUBTFUL = "doubtful"  # the id of a dotted line
_DOT_SPACING = 3.6  # in points
_CERTAIN = 3.5  # in standard deviations
_SMOOTH = 8  # segments drawn between two computed values
_UNRESOLVED = 2  # in `probit`; a larger step may hide any shape, so it is drawn straight


def probit(chance: ArrayLike) -> NDArray:
    """On this scale the chance is nearly straight across a transition, so few values describe it."""
    return np.clip(special.ndtri(chance), -_CERTAIN, _CERTAIN)


class Trace(NamedTuple):
    """The chance along one line of a grid, by rising `value` of the parameter."""

    value: NDArray
    global_share: NDArray
    is_doubtful: NDArray

    @staticmethod
    def variable(axis: str, field: str) -> str:
        """Its name in a study's result, where `axis` is "x" or "y"."""
        return f"{axis}_{field}"

    @classmethod
    def of(cls, line: Dataset, along: Any) -> "Trace":
        """With the values between those of the grid, if the result has any."""
        fields = line[along], line.global_share, line.is_doubtful
        for axis in ("x", "y"):
            if line.attrs.get(axis) == along and cls.variable(axis, "value") in line:
                fields = [line[cls.variable(axis, field)] for field in cls._fields]
        value, share, is_doubtful = (np.ravel(field) for field in fields)
        order = [i for i in np.argsort(value) if np.isfinite(share[i])]
        return cls(value[order], share[order], is_doubtful[order].astype(bool))

    def crossing(self, level: float, low: float, high: float) -> tuple[float, bool]:
        """Where the chance first passes a level that it passes from `low` to `high`, and any doubt there."""
        inside = (low <= self.value) & (self.value <= high)
        value, excess = self.value[inside], probit(self.global_share[inside]) - probit(level)
        i = int(np.argmax((excess[:-1] > 0) != (excess[1:] > 0)))
        part = excess[i] / (excess[i] - excess[i + 1])
        return value[i] + part * (value[i + 1] - value[i]), any(self.is_doubtful[inside][i : i + 2])


def has_chance(result: Dataset | None) -> bool:
    """Whether it holds a prediction. A simulation has a `global_share` too, but no doubts."""
    return result is not None and "is_doubtful" in result and bool(result.global_share.notnull().any())


def chance_curve(ax: Axes, line: Dataset, along: Any, lw: float = 1.4, **style: Any) -> None:
    trace = Trace.of(line, along)
    if not (count := len(trace.value)):
        return
    computed, drawn = np.arange(count), np.linspace(0, count - 1, _SMOOTH * (count - 1) + 1)
    x, straight, doubt = (np.interp(drawn, computed, field) for field in trace)
    z = probit(trace.global_share)
    is_resolved = abs(np.diff(z, append=np.inf))[drawn.astype(int)] <= _UNRESOLVED
    share = np.where(is_resolved, special.ndtr(np.interp(drawn, computed, z)), straight)
    # The whole scale, or an axis that fits the curve would magnify the clipping in `probit`.
    ax.update_datalim([(x[0], 0), (x[0], 1)])
    _stroke(ax, x, share, doubt > 0, lw, **style | ({"marker": "_"} if count == 1 else {}))


def chance_contours(ax: Axes, plane: Dataset, x: Any, y: Any) -> None:
    for i, level in enumerate(CONTOURS):
        for line in contour_lines(plane, x, y, level):
            xs, ys, doubt = line.T
            _stroke(ax, xs, ys, doubt > 0, 2.4, color="white", zorder=1.5)  # so that it shows on any colour
            _stroke(ax, xs, ys, doubt > 0, 1.4, **_contour_look(i))


def _contour_look(index: int) -> dict[str, Any]:
    return {"color": colour(index), "ls": dashes(1 - index)}


def contour_lines(plane: Dataset, x: Any, y: Any, level: float) -> Iterator[NDArray]:
    """Each with a row for each vertex: x, y, and whether it is doubtful.

    The grid says which of its edges a contour crosses. The traces say where, as the whole transition may be
    far narrower than an edge.
    """
    # Of a fine grid only some rows and columns are known, and the rows that are cuts are known in full.
    plane = plane.isel({y: plane.global_share.notnull().any(x).values})
    plane = plane.isel({x: plane.global_share.notnull().all(y).values})
    plane = plane.drop_duplicates([x, y]).sortby([x, y])
    if min(plane.sizes[x], plane.sizes[y]) < 2:
        return
    xs, ys = plane[x].values, plane[y].values
    rows = [Trace.of(plane.isel({y: j}), x) for j in range(len(ys))]
    columns = [Trace.of(plane.isel({x: i}), y) for i in range(len(xs))]

    def vertex(i: float, j: float) -> tuple[float, float, bool]:
        """From the middle of an edge, where just one of the two indices is whole."""
        if round(2 * i) % 2:
            value, is_doubtful = rows[round(j)].crossing(level, xs[int(i)], xs[int(i) + 1])
            return value, ys[round(j)], is_doubtful
        value, is_doubtful = columns[round(i)].crossing(level, ys[int(j)], ys[int(j) + 1])
        return xs[round(i)], value, is_doubtful

    is_above = probit(plane.global_share.transpose(y, x).values) > probit(level)
    for line in contour_generator(z=is_above.astype(float), line_type="Separate").lines(0.5):
        yield np.array([vertex(i, j) for i, j in np.asarray(line)])


def _stroke(ax: Axes, x: NDArray, y: NDArray, is_doubtful: NDArray, lw: float, **style: Any) -> None:
    """A line that is dotted beside each doubtful point."""
    ax.plot(x, np.where(is_doubtful, np.nan, y), lw=lw, **style)
    if is_doubtful.any():
        is_beside = np.convolve(is_doubtful, [1, 1, 1])[1:-1] > 0
        ax.plot(x, np.where(is_beside, y, np.nan), **style | _dotted(lw) | {"label": None, "gid": _DOUBTFUL})


def _dotted(lw: float) -> dict[str, Any]:
    """Round dots, a little thicker than the line, and equally far apart at any width."""
    return {"lw": lw + 0.4, "ls": (0, (0.01, _DOT_SPACING / (lw + 0.4) - 0.01)), "dash_capstyle": "round"}


def contour_legend(panes: list[Axes]) -> list[Line2D]:
    levels = [
        Line2D([], [], label=f"{level:.0%} chance", **_contour_look(i)) for i, level in enumerate(CONTOURS)
    ]
    return levels + doubt_legend(panes)


def curve_legend(panes: list[Axes]) -> list[Line2D]:
    """For curves that are drawn through simulated points."""
    return [
        Line2D([], [], color=ink(), ls="", marker="o", ms=3, label="simulated"),
        Line2D([], [], color=ink(), lw=1, label="predicted"),
        *doubt_legend(panes),
    ]


def doubt_legend(panes: list[Axes]) -> list[Line2D]:
    """One entry if anything in these panes is doubtful, and otherwise none."""
    is_dotted = any(line.get_gid() == _DOUBTFUL for ax in panes for line in ax.lines)
    return [Line2D([], [], color=ink(), label="doubtful", **_dotted(1))] * is_dotted
