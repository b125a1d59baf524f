"""A sweep's figures: maps over its two main axes, and cuts through them, with a pane for each other case."""

from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from xarray import DataArray, Dataset

from .._plots.chance import (
    Trace,
    chance_contours,
    chance_curve,
    contour_legend,
    curve_legend,
    has_chance,
    simulated_shares,
)
from .._plots.data import SHARES, as_if_taken_off, curve, cut_places, facets, heat_map, plotted_axes
from .._plots.glossary import Glossary
from .._plots.layout import MOST_PANES, Captioned, Figures, mark_bound, outer_labels, pane_grid
from .._plots.legends import legend_above
from .._plots.style import GREY, colour, legend_entry, series
from .._reports.prose import TAKEN_OFF, THROUGH_THE_POINTS, joined, sampled
from .._store.index import Panel

# Blue through grey to yellow, and ever lighter, so that the sign survives in greyscale.
_SIGNED = "cividis"
_WITH_FREQUENCY = (
    "Wherever any cascades took off, only those count. Crosses are the share of the networks that go global."
)
MOST_CURVES = 6  # in one pane
_MOST_TICKS = 6  # intervals along a map, whose numbers would otherwise touch


class SweepPane(NamedTuple):
    """The results that one pane of a sweep's figure shows."""

    title: str
    variable: str
    results: dict[str, Dataset]
    glossary: Glossary

    def values(self, source: str) -> DataArray:
        if source == "difference":
            return self.values("simulation") - self.values("theory")
        return self.results[source][self.variable]

    @property
    def chance(self) -> Dataset | None:
        """The predicted chance at the simulated size or, without a simulation, that from a few seeds."""
        found = self.results.get("chance" if "simulation" in self.results else "theory")
        return found if has_chance(found) else None

    @property
    def has_contours(self) -> bool:
        return self.chance is not None and Trace.variable("y", "value") in self.chance

    def mark_bound(self, ax: Axes, x: Any, shade: str) -> None:
        if self.glossary.is_coupling(x) and "bound" in self.results and self.results["bound"].mu_c.size == 1:
            value, mu = self.results["bound"].mu_c.item(), self.results["theory"][x]
            if mu.min() <= value <= mu.max():
                mark_bound(ax, value, shade)


def sweep_figures(panels: list[Panel]) -> Figures:
    sources = max((panel.results for panel in panels), key=len)  # some may be without a theory
    first = next(iter(sources.values()))
    glossary = Glossary.of(first)
    if not (axes := plotted_axes(first.total, glossary)):
        return
    kept = axes if axes[1:] else [*axes, *_compared_axis(first.total, glossary, axes[0])]
    cells, simulated = _cells(panels, kept), "simulation" in sources
    samples, is_drawn = "draws" if "edges" in first.attrs else "networks", first.attrs.get("is_drawn", 1)
    remarks = (
        " The dashed line is the bound μ_c." if "bound" in sources and glossary.is_coupling(axes[0]) else ""
    )
    if len(cells) == MOST_PANES:
        remarks += f" Only the first {MOST_PANES} panels are drawn; the data hold all."

    maps, cuts = {}, ["The final size."]
    if "theory" in sources:
        maps["theory"] = "Theory: the final size on an infinite network."
        cuts.append("Lines are the theory.")
    if simulated:
        networks = sampled(sources["simulation"])
        maps["simulation"] = f"Simulation: the mean final size on {networks}." if is_drawn else cuts[0]
        cuts += [f"Points are means over {networks}, with one standard error."] * is_drawn
    if len(maps) == 2:
        if "taken_off" in sources["simulation"]:
            maps["simulation"] += f" {TAKEN_OFF}"
            cuts.append(TAKEN_OFF)
        maps["difference"] = (
            "The final size in simulation, minus that in theory. Beside a jump it can be far off this scale."
        )

    if any(cell.has_contours for cell in cells):
        maps["simulation"] += (
            " Between the contours, the predicted chance of a global cascade at that size passes from 5% to "
            "95%. They end where no formula gives it."
        )
        if not all(cell.has_contours for cell in cells):
            maps["simulation"] += " The findings say why some panels have none."

    if len(axes) == 2:
        for source, caption in maps.items():
            shown = ("theory",) if source == "theory" else ()
            mapped = [cell for cell in cells if source == "simulation" or "theory" in cell.results]
            yield Captioned(source, _maps(mapped, axes, source), caption + remarks, shown)
    if simulated or len(axes) == 1:
        # A few seeds may die out, so the size of a cascade says little without its frequency.
        with_frequency = len(kept) == 1 and "difference" in maps and "taken_off" in sources["simulation"]
        if with_frequency:
            cuts[cuts.index(TAKEN_OFF)] = _WITH_FREQUENCY
        figure = _cuts(cells, kept, cells[0].variable, with_frequency)
        yield Captioned("cuts", figure, " ".join(cuts) + remarks)
    predicted = any(cell.chance is not None for cell in cells)
    if is_drawn and (simulated or predicted):
        caption = "The chance that a few seeds give a global cascade on an infinite network."
        if simulated:
            caption = (
                f"The share of {samples} that go global, with its 95% interval. "
                "Near a jump the mean size describes neither outcome, and this does."
            )
        if simulated and predicted:
            caption += f" {THROUGH_THE_POINTS}"
        whole = _cells(panels, kept, by_module=False)  # it is the network that goes global
        yield Captioned("global", _cuts(whole, kept, "global_share"), caption + remarks)


def _compared_axis(values: DataArray, glossary: Glossary, x: Any) -> list[Any]:
    """An axis of a few numbers, wirings or weights, if there is one. Its curves along x share a pane."""
    short = [name for name in values.dims if name != x and 1 < values.sizes[name] <= MOST_CURVES]
    numeric = [name for name in short if values[name].dtype.kind in "fi" and not glossary.is_module(name)]
    return [*(name for name in short if name in ("wiring", "weights")), *numeric][:1]


def comparable_results(results: dict[str, Dataset]) -> dict[str, Dataset]:
    """The results, with the simulation's sizes made comparable to the theory's."""
    if "theory" not in results or "simulation" not in results:
        return results
    return results | {"simulation": as_if_taken_off(results["simulation"], results["theory"])}


def _cells(panels: list[Panel], axes: list[Any], by_module: bool = True) -> list[SweepPane]:
    found = []
    for panel in panels:
        first = next(iter(panel.results.values()))
        glossary = Glossary.of(first)
        modules = [int(i) for i in first.attrs.get("show_modules", "").split(",") if i and by_module]
        whole = comparable_results(panel.results)
        views = [({"module": i}, f"module {i}", "rho") for i in modules] or [({}, "", "total")]
        for module, name, variable in views:
            for place, label in facets(first.total, glossary, *axes):
                results = {
                    source: result.isel(place | module, missing_dims="ignore")
                    for source, result in whole.items()
                }
                found.append(SweepPane(joined(panel.label, label, name), variable, results, glossary))
    # Seedings make the rows, as in the paper.
    return sorted(found[:MOST_PANES], key=lambda cell: "uniform" in cell.title)


def _panes(cells: list[SweepPane], width: float, height: float) -> tuple[Figure, list[Axes]]:
    uniform = sum("uniform" in cell.title for cell in cells)
    columns = 2 if len(cells) == 4 else 4
    if 2 * uniform == len(cells) and 1 < uniform <= 5:
        columns = uniform
    scale = {1: 1.5, 2: 1.25}.get(min(columns, len(cells)), 1)
    return pane_grid([cell.title for cell in cells], (width * scale, height * scale), columns, shared=True)


def _maps(cells: list[SweepPane], axes: list[Any], source: str) -> Figure:
    figure, panes = _panes(cells, 2.1, 1.9)
    shades, bar = {}, {"label": SHARES[cells[0].variable], "extend": "neither"}
    if source == "difference":
        shades = {"cmap": _SIGNED, "vmin": -0.05, "vmax": 0.05}
        bar = {"label": "simulation minus theory", "extend": "both"}
    meshes = [
        heat_map(cell.values(source), cell.glossary, ax, *axes, **shades) for cell, ax in zip(cells, panes)
    ]
    for cell, ax in zip(cells, panes):
        cell.mark_bound(ax, axes[0], "white")
        ax.locator_params("x", nbins=_MOST_TICKS)
        if source == "simulation" and cell.has_contours:
            chance_contours(ax, cell.results["chance"], *axes)
    if source == "simulation" and any(cell.has_contours for cell in cells):
        legend_above(figure, panes, contour_legend())
    figure.colorbar(meshes[0], ax=panes, aspect=30, pad=0.02, label=bar["label"], extend=bar["extend"])
    outer_labels(figure, panes, *map(cells[0].glossary.axis_label, axes))
    return figure


def _cuts(cells: list[SweepPane], axes: list[Any], shown: str, with_frequency: bool = False) -> Figure:
    """A figure of cuts along x. If there is a y, they are at three of its numbers, or at all of its names."""
    figure, panes = _panes(cells, 2.2 if cells[1:] else 2.8, 1.9)
    x, y = axes[0], next(iter(cells[0].results.values()))[axes[-1]]
    rows = cut_places(y.size) if y.dtype.kind in "fi" else range(y.size)
    places = [{axes[1]: i} for i in rows] if axes[1:] else [{}]
    is_predicted = any(cell.chance is not None for cell in cells)
    for cell, ax in zip(cells, panes):
        for i, place in enumerate(places):
            first = next(iter(cell.results.values())).isel(place)
            label = legend_entry(cell.glossary.case_label({axis: first[axis] for axis in place}))
            if shown == "global_share":
                _draw_global_shares(cell, ax, x, place, is_predicted, label=label, **series(i))
                continue
            for source in (source for source, result in cell.results.items() if shown in result):
                found = cell.results[source].isel(place).sortby(x)
                found = as_if_taken_off(found) if with_frequency else found
                error = found.get(f"{shown}_error")
                curve(ax, found[x], found[shown], error, label=label or source, **series(i))
        if with_frequency:
            found = cell.results["simulation"].sortby(x)
            look = {"color": colour(1), "marker": "x", "ms": 3.5, "lw": 0.6, "ls": ":"}
            simulated_shares(ax, found[x], found, label="frequency of global cascades", **look)
        cell.mark_bound(ax, x, GREY)
        ax.set_ylim(-0.04, 1.04)
    keys = []
    if shown == "global_share" and is_predicted:
        keys = curve_legend() if "simulation" in cells[0].results else []
    legend_above(figure, panes, keys)
    words = "final size, and frequency" if with_frequency else SHARES[shown]
    outer_labels(figure, panes, cells[0].glossary.axis_label(x), words)
    return figure


def _draw_global_shares(
    cell: SweepPane, ax: Axes, x: Any, place: dict[Any, int], is_predicted: bool, **style: Any
) -> None:
    """Draw the predicted chance and the simulated shares, which no line joins if any pane `is_predicted`."""
    if (predicted := cell.chance) is not None:
        chance_curve(ax, predicted.isel(place), x, lw=1, **style | {"marker": ""})
    if "simulation" in cell.results:
        found = cell.results["simulation"].isel(place).sortby(x)
        look: dict[str, Any] = style | ({"ls": ""} if is_predicted else {})
        simulated_shares(ax, found[x], found, lw=0.9, ms=2.2, **look)
