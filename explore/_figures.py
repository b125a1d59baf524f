"""The figures of a report: the plots of all of a section's panels, laid out together."""

import json
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from xarray import Dataset

from ._plot import plot
from ._plot_data import SHARES, curve, facets, heat_map, plotted_axes
from ._store import Panel
from ._style import GREY, axis_label, colour, describe, plain, symbol

Figures = Iterator[tuple[str, Figure, str]]  # a name for the file, the figure, and its caption
_MOST_PANELS = 40


def _grid(
    titles: list[str],
    size: tuple[float, float] = (4.2, 3.6),
    columns: int | None = None,
    shared: bool = False,
) -> tuple[Figure, list[Axes]]:
    columns = min(columns or (2 if len(titles) == 4 else 3), len(titles))
    rows = math.ceil(len(titles) / columns)
    figure = Figure((size[0] * columns + 0.7, size[1] * rows + 0.4), layout="constrained")
    axes: list[Axes] = list(figure.subplots(rows, columns, sharex=shared, sharey=shared, squeeze=False).flat)
    for ax, title in zip(axes, titles):
        ax.set_title(plain(title))
    for ax in axes[len(titles) :]:
        ax.remove()
    return figure, axes[: len(titles)]


def _joined(*labels: str) -> str:
    return ", ".join(filter(None, labels))


class Facet(NamedTuple):
    title: str
    variable: str
    results: dict[str, Dataset]


def _sweep_facets(panels: list[Panel], axes: list[Any]) -> list[Facet]:
    found = []
    for panel in panels:
        first = next(iter(panel.results.values()))
        modules = [int(module) for module in first.attrs["show_modules"].split(",") if module]
        for module in modules or [None]:
            for place, label in facets(first.total, *axes):
                place |= {} if module is None else {"module": module}
                results = {
                    source: r.isel({k: i for k, i in place.items() if k in r.dims})
                    for source, r in panel.results.items()
                }
                found.append(
                    Facet(
                        _joined(panel.label, label, f"module {module}" * bool(modules)),
                        "rho" if modules else "total",
                        results,
                    )
                )
    # Seedings make the rows, as in the paper.
    return sorted(found[:_MOST_PANELS], key=lambda facet: "uniform" in facet.title)


def _facet_grid(cells: list[Facet], size: tuple[float, float]) -> tuple[Figure, list[Axes]]:
    uniform = sum("uniform" in cell.title for cell in cells)
    columns = uniform if 2 * uniform == len(cells) and 1 < uniform <= 5 else 2 if len(cells) == 4 else 4
    scale = 1.5 if len(cells) == 1 else 1.25 if min(columns, len(cells)) <= 2 else 1
    return _grid([cell.title for cell in cells], (size[0] * scale, size[1] * scale), columns, shared=True)


def _outer_labels(figure: Figure, axes: list[Axes], x: str, y: str) -> None:
    for ax in axes:
        ax.set(xlabel="", ylabel="")
    figure.supxlabel(x, fontsize=9)
    figure.supylabel(y, fontsize=9)


def sweep(panels: list[Panel]) -> Figures:
    sources = panels[0].results
    first = next(iter(sources.values()))
    if not (axes := plotted_axes(first.total)):
        return
    cells = _sweep_facets(panels, axes)
    cut = f" Only the first {_MOST_PANELS} panels are drawn; the data hold all." * (
        len(cells) == _MOST_PANELS
    )
    name, simulated = cells[0].variable, sources.get("simulation")
    sampled = (
        f"{simulated.attrs['samples']} networks of {simulated.attrs['nodes']:,} nodes per module"
        if simulated
        else ""
    )
    bound = " The dashed line is the bound μ_c." * ("bound" in sources and axes[0] == "mu")
    both = simulated is not None and "theory" in sources
    if len(axes) == 2:
        maps: list[tuple[str, Callable[[dict[str, Dataset]], Any], str, str]] = []
        if "theory" in sources:
            maps += [
                (
                    "theory",
                    lambda r: r["theory"][name],
                    SHARES[name],
                    "Theory: the final size on an infinite network.",
                )
            ]
        if simulated:
            maps += [
                (
                    "simulation",
                    lambda r: r["simulation"][name],
                    SHARES[name],
                    f"Simulation: the mean final size on {sampled}.",
                )
            ]
        if both:
            maps += [
                (
                    "difference",
                    lambda r: r["simulation"][name] - r["theory"][name],
                    "simulation minus theory",
                    "Their difference. Beside a jump it can be far off this scale.",
                )
            ]
        for key, values, label, caption in maps:
            figure, panes = _facet_grid(cells, (2.1, 1.9))
            shades = {"cmap": "RdBu_r", "vmin": -0.05, "vmax": 0.05} if key == "difference" else {}
            meshes = [heat_map(values(cell.results), ax, *axes, **shades) for cell, ax in zip(cells, panes)]
            for cell, ax in zip(cells, panes):
                _mark_bound(cell, ax, axes[0], "black" if shades else "white")
            figure.colorbar(
                meshes[0], ax=panes, label=label, extend="both" if shades else "neither", aspect=30, pad=0.02
            )
            _outer_labels(figure, panes, *map(axis_label, axes))
            yield key, figure, caption + bound + cut
    if simulated or len(axes) == 1:
        words = ["Lines are the theory."] * ("theory" in sources) + [
            f"Points are means over {sampled}, with one standard error."
        ] * bool(sampled)
        yield "cuts", _cuts(cells, axes, name, name), " ".join(words) + bound + cut
    if simulated:
        caption = (
            "The share of networks that go global. Near a jump the mean size describes neither outcome, and "
            "this does."
        )
        yield "global", _cuts(cells, axes, name, "global_share"), caption + bound + cut


def _mark_bound(cell: Facet, ax: Axes, x: Any, shade: str) -> None:
    if x == "mu" and "bound" in cell.results and cell.results["bound"].mu_c.size == 1:
        value, mu = cell.results["bound"].mu_c.item(), cell.results["theory"].mu
        if mu.min() <= value <= mu.max():
            ax.axvline(value, color=shade, lw=0.9, ls=(0, (4, 2)))


def _cuts(cells: list[Facet], axes: list[Any], name: str, shown: str) -> Figure:
    """Along x, at three values of y if there is a y."""
    figure, panes = _facet_grid(cells, (2.2, 1.9))
    count = next(iter(cells[0].results.values())).sizes[axes[-1]]
    places = [{axes[1]: i} for i in sorted({count // 5, 3 * count // 5, count - 1})] if axes[1:] else [{}]
    for cell, ax in zip(cells, panes):
        for i, place in enumerate(places):
            for source in cell.results.keys() - {"bound"}:
                found = cell.results[source].isel(place).sortby(axes[0])
                style: dict[str, Any] = {
                    "color": colour(i),
                    "label": describe({axis: found[axis] for axis in place}) if place else source,
                }
                if shown == name:
                    curve(ax, found[axes[0]], found[name], found.get(f"{name}_error"), **style)
                elif source == "simulation":
                    ax.plot(found[axes[0]], found.global_share, ".-", lw=0.9, **style)
        _mark_bound(cell, ax, axes[0], GREY)
        ax.set_ylim(-0.04, 1.04)
    handles, labels = panes[0].get_legend_handles_labels()
    entries = dict(reversed(list(zip(labels, handles))))
    figure.legend(
        [entries[label] for label in dict.fromkeys(labels)],
        dict.fromkeys(labels),
        loc="outside upper center",
        ncols=3,
    )
    _outer_labels(figure, panes, axis_label(axes[0]), SHARES[shown])
    return figure


def mu_c(panels: list[Panel]) -> Figures:
    first = panels[0].results
    if len(axes := plotted_axes(first["theory"].mu_c)) >= 1 and first["theory"].mu_c.ndim <= 2:
        figure, panes = _grid([panel.label for panel in panels], (5.6, 3.8), 2)
        for panel, ax in zip(panels, panes):
            plot(panel.results["theory"], ax)
            if (
                (found := panel.results.get("crossing")) is not None
                and len(axes) == 1
                and axes[0] in found.dims
            ):
                ax.lines[0].set(
                    color="black", label=ax.lines[0].get_label() if len(ax.lines) > 1 else "theory"
                )
                groups, span = list(facets(found.half, axes[0])), np.ptp(ax.get_xlim())
                for i, (place, label) in enumerate(groups):
                    at = found.isel(place)
                    x = at[axes[0]] + 0.02 * span * (i - (len(groups) - 1) / 2)
                    ax.vlines(x, at.none_up_to, at.all_from, color=colour(i), lw=6, alpha=0.25)
                    curve(
                        ax,
                        x,
                        at.half,
                        [at.half - at.half_low, at.half_high - at.half],
                        color=colour(i),
                        ms=4,
                        label=plain(_joined("simulation", label)),
                    )
                ax.legend(loc="upper left")
        simulated = (
            " Points are where half of the networks go global, with 95% intervals. Pale bars are the "
            "paper's bracket: from the last μ at which none does to the first at which all do."
        )
        yield "bound", figure, "The line is the bound μ_c." + simulated * ("crossing" in first)
    if "crossing" in first:
        groups = [
            (panel, place, label)
            for panel in panels
            for place, label in facets(panel.results["crossing"].half, "seeding")
        ][:_MOST_PANELS]
        figure, panes = _grid(
            [_joined(panel.label, label) for panel, _, label in groups], (3, 2.4), shared=True
        )
        for (panel, place, _), ax in zip(groups, panes):
            plot(panel.results["crossing"].isel(place), ax)
            ax.axvline(
                panel.results["bound"].mu_c.isel(place, missing_dims="ignore").item(),
                color=GREY,
                lw=0.9,
                ls=(0, (4, 2)),
            )
        _outer_labels(figure, panes, panes[0].get_xlabel(), SHARES["global_share"])
        found = first["crossing"].attrs
        yield (
            "probability",
            figure,
            f"The share of {found['samples']} networks, of {found['nodes']:,} nodes per module, that go "
            "global for some ρ₀ of the grid. The dashed line is μ_c.",
        )


def _each(
    panels: list[Panel],
    views: list[dict[str, Any]],
    sources: list[str],
    size: tuple[float, float] = (4.2, 3.6),
) -> Figure:
    """A pane for each panel and set of plot options, with the sources laid over one another."""
    panels = panels[: _MOST_PANELS // len(views)]
    figure, panes = _grid(
        [panel.label for panel in panels for _ in views], size, min(len(views), 3) if len(views) > 1 else None
    )
    for ax, (panel, view) in zip(panes, ((panel, view) for panel in panels for view in views)):
        for source in filter(panel.results.__contains__, sources):
            plot(panel.results[source], ax, **view)
    return figure


def bifurcate(panels: list[Panel]) -> Figures:
    found = panels[0].results["theory"]
    yield (
        "total",
        _each(panels, [{}], ["theory"], (5, 4)),
        f"Fixed points against {symbol(found.attrs['vary'])}.",
    )
    if (modules := min(panel.results["theory"].sizes["module"] for panel in panels)) > 1:
        yield (
            "modules",
            _each(panels, [{"module": i} for i in range(min(modules, 6))], ["theory"]),
            "The same branches, module by module.",
        )


def fold_curves(panels: list[Panel]) -> Figures:
    figure, panes = _grid([panel.label for panel in panels], (4.8, 4.2), 2)
    for panel, ax in zip(panels, panes):
        curves = panel.results["theory"]
        mesh = heat_map(panel.results["phases"].total, ax, curves.attrs["x"], curves.attrs["y"])
        figure.colorbar(mesh, ax=ax, label=SHARES["total"])
        plot(curves, ax)
    yield "curves", figure, "Folds followed in two parameters, over the phase diagram."


def sensitivity(panels: list[Panel]) -> Figures:
    if panels[0].results["theory"].sizes["parameter"]:
        yield (
            "bars",
            _each(panels, [{}], ["theory"]),
            "Each derivative times the parameter's value: the effect of a small relative change.",
        )


def cobweb(panels: list[Panel]) -> Figures:
    yield (
        "map",
        _each(panels, [{}], ["theory"], (3.6, 3.6)),
        "The one-variable map, and the cascade as a staircase from q = 0.",
    )


def cascade_condition(panels: list[Panel]) -> Figures:
    if 0 < len(plotted_axes(radius := panels[0].results["theory"].spectral_radius)) == radius.ndim:
        yield (
            "radius",
            _each(panels, [{}], ["theory"]),
            "The spectral radius of G′ without seeds. Above 1, a vanishing seed grows.",
        )


def evolve(panels: list[Panel]) -> Figures:
    results = panels[0].results
    views = [{"y": y} for y in ("rho", "growth") if all(y in found for found in results.values())]
    words = ["Lines are the theory."] * ("theory" in results)
    if found := results.get("simulation"):
        words.append(
            f"Points are means over {found.attrs['samples']} networks of {found.attrs['nodes']:,} nodes per "
            "module."
        )
    yield "courses", _each(panels, views, ["theory", "simulation"], (4.2, 2.9)), " ".join(words)


def gap(panels: list[Panel]) -> Figures:
    caption = (
        "μ_c at each stage, with 95% intervals, and the interquartile range of the simulated transition."
    )
    yield "stages", _each(panels, [{}, {"y": "width"}], ["stages"], (4.2, 3.1)), caption


def network(panels: list[Panel]) -> Figures:
    curves = panels[0].results["curves"]
    seedings, names = curves.seeding.values, curves.module.values
    # The seeded module, and those that the cascade reaches most.
    reach = (
        curves.rho.sel(source="network").mean(["seeding", "rho0"]).values
        * json.loads(curves.attrs["model"])["sizes"]
    )
    reach[names == curves.attrs["seeded"]] = np.inf
    for key, modules in (("total", [None]), ("modules", list(names[np.argsort(-reach, kind="stable")[:3]]))):
        views = [(module, seeding) for module in modules for seeding in seedings]
        figure, panes = _grid([f"{seeding} seeding" for _, seeding in views], (3.8, 2.8), len(seedings))
        for (module, seeding), ax in zip(views, panes):
            plot(curves, ax, seeding=seeding, module=module)
        caption = "The final size" + ", in the seeded module and those reached most" * (key == "modules")
        yield (
            key,
            figure,
            f"{caption}. Points are means of {curves.attrs['samples']} samples, with one standard error.",
        )
    if len(names) > 1:
        yield (
            "tipping",
            _each(panels, [{}], ["tipping"], (5.2, 4.6) if len(names) > 8 else (3.6, 2.9)),
            "Which modules, fully active, tip which others.",
        )
        yield (
            "intervention",
            _each(panels, [{}], ["intervention"]),
            "The final size as links between modules are added or removed, with every degree kept.",
        )


FIGURES: dict[str, Callable[[list[Panel]], Figures]] = {
    draw.__name__: draw
    for draw in (
        sweep,
        mu_c,
        bifurcate,
        fold_curves,
        sensitivity,
        cobweb,
        cascade_condition,
        evolve,
        gap,
        network,
    )
}
