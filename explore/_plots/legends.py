"""Legends that fit the room that they have."""

from collections.abc import Callable, Sequence
from typing import Any

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.transforms import ScaledTranslation

_MOST_INSIDE = 0.6  # of a pane's room; a wider legend would hide the data
_MOST_BELOW = 0.85  # the rest is taken by the y axis
_COLOUR_BAR = 0.17  # the share of the room that one takes
_TICKS, _LINE = 2, 1.2  # the heights of an axis's numbers and of a line of its label, in font sizes
_BELOW = "below"  # the id of such a legend
_COMPACT: dict[str, Any] = {"columnspacing": 1, "handletextpad": 0.6}


def legend(ax: Axes, **options: Any) -> None:
    """Inside the pane, or below it if that is too narrow."""
    if _width(ax.legend(**options)) > _MOST_INSIDE * room(ax):
        legend_below(ax, ax.get_legend_handles_labels()[0], 2)


def legend_below(ax: Axes, handles: Sequence[Any], columns: int, title: str | None = None) -> Legend:
    def make(ncols: int) -> Legend:
        look = {"title": title, "title_fontsize": rcParams["legend.fontsize"], **_COMPACT}
        return ax.legend(handles=handles, ncols=ncols, loc="upper center", **look)

    has_colour_bar = any(other.get_label() == "<colorbar>" for other in ax.figure.axes)
    made = _fitted(make, columns, (_MOST_BELOW - _COLOUR_BAR * has_colour_bar) * room(ax))
    made.set_gid(_BELOW)
    clear_of_label(ax)
    return made


def clear_of_label(ax: Axes) -> None:
    """Put a legend that is below its pane under the last line of the axis's label."""
    if (own := ax.get_legend()) and own.get_gid() == _BELOW:
        lines = _TICKS + _LINE * len(ax.get_xlabel().splitlines()) if ax.axison else 0.5
        drop = ScaledTranslation(0, -lines * rcParams["font.size"] / 72, ax.figure.dpi_scale_trans)
        own.set_bbox_to_anchor((0.5, 0), ax.transAxes + drop)


def legend_above(figure: Figure, axes: list[Axes], more: Sequence[Any] = ()) -> None:
    """One legend for all panes, outside them, where its markers cannot pass for data.

    A line and points that have one label share an entry.
    """
    for ax in axes:
        if own := ax.get_legend():
            own.remove()
    entries: dict[str, Any] = {}
    for handle, label in zip(*axes[0].get_legend_handles_labels()):
        entries[label] = (*entries.get(label, ()), handle)
    entries |= {handle.get_label(): (handle,) for handle in more}

    def make(ncols: int) -> Legend:
        return figure.legend(entries.values(), entries, loc="outside upper center", ncols=ncols, **_COMPACT)

    if entries:
        _fitted(make, 3 if len(axes) < 3 else 6, figure.get_figwidth())


def _fitted(make: Callable[[int], Legend], columns: int, inches: float) -> Legend:
    """With as many of the columns as fit in so many inches."""
    while _width(made := make(columns)) > inches and columns > 1:
        made.remove()
        columns -= 1
    return made


def _width(made: Legend) -> float:
    return made.get_window_extent().width / made.figure.dpi


def room(ax: Axes) -> float:
    """The inches that a pane has, with its labels."""
    place = ax.get_subplotspec()
    if place is None:
        return ax.bbox.width / ax.figure.dpi
    place = place.get_topmost_subplotspec()
    return ax.figure.bbox.width / ax.figure.dpi * len(place.colspan) / place.get_gridspec().ncols
