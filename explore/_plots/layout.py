"""Laying out the panes of a report's figures."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._store.index import Panel
from .plot import plot
from .style import literal

MOST_PANES = 40


class Captioned(NamedTuple):
    """A figure of a report. Its `key` ends the name of its file."""

    key: str
    figure: Figure
    caption: str


Figures = Iterator[Captioned]
Size = tuple[float, float]  # the width and height of one pane, in inches


def pane_grid(
    titles: list[str], size: Size, columns: int | None = None, shared: bool = False
) -> tuple[Figure, list[Axes]]:
    titles = titles[:MOST_PANES]
    columns = min(columns or (2 if len(titles) == 4 else 3), len(titles))
    rows = math.ceil(len(titles) / columns)
    width, height = size
    figure = Figure((width * columns + 0.7, height * rows + 0.4), layout="constrained")
    axes: list[Axes] = list(figure.subplots(rows, columns, sharex=shared, sharey=shared, squeeze=False).flat)
    for ax, title in zip(axes, titles):
        ax.set_title(literal(title))
    for ax in axes[len(titles) :]:
        ax.remove()
    return figure, axes[: len(titles)]


def overlaid(
    panels: list[Panel], *sources: str, views: Sequence[dict[str, Any]] = ({},), size: Size = (4.2, 3.6)
) -> Figure:
    """A pane for each panel and set of plot options, with the sources laid over one another."""
    cells = list(itertools.product(panels, views))
    columns = min(len(views), 3) if len(views) > 1 else None
    figure, panes = pane_grid([panel.label for panel, _ in cells], size, columns)
    for ax, (panel, view) in zip(panes, cells):
        for source in sources:
            plot(panel.results[source], ax, **view)
    return figure


def legend_above(figure: Figure, axes: list[Axes], more: Sequence[Artist] = ()) -> None:
    """One legend for all panes, outside them, where its markers cannot pass for data."""
    for ax in axes:
        if legend := ax.get_legend():
            legend.remove()
    handles = [*axes[0].get_legend_handles_labels()[0], *more]
    figure.legend(handles=handles, loc="outside upper center", ncols=3 if len(axes) < 3 else 6)


def outer_labels(figure: Figure, axes: list[Axes], x: str, y: str) -> None:
    for ax in axes:
        ax.set(xlabel="", ylabel="")
    figure.supxlabel(x, fontsize=9)
    figure.supylabel(y, fontsize=9)


def mark_bound(ax: Axes, mu_c: float, shade: str) -> None:
    ax.axvline(mu_c, color=shade, lw=0.9, ls=(0, (4, 2)))
