"""Plots of sweeps, time courses and comparisons."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator
from xarray import DataArray, Dataset

from ...model import InputError, Uniform
from ...model.internal import suggestion
from ...simulate.internal import take_off_size
from .chance import chance_contours, chance_curve, contour_legend, has_chance, predicted, simulated_shares
from .glossary import Glossary, state_axis
from .legends import legend, room
from .style import (
    COLOURS,
    GREY,
    MU_C,
    SMALL,
    blank,
    colour,
    current_settings,
    dashes,
    ink,
    legend_entry,
    literal,
    marker,
    series,
)

SHARES = {
    "total": "active share of all nodes",
    "rho": "active share of the module",
    "global_share": "probability of a global cascade",
}
STAGES = {
    "infinite": "theory, infinite network",
    "drawn": "theory, degrees and links as drawn",
    "simple": "theory, after removing repeats",
    "correlated": "theory, with degree correlations too",
    "simulation": "simulation",
}
_STAGE_LOOKS = {"drawn": ("^", 2), "simple": ("s", 0), "correlated": ("v", 4), "simulation": ("o", 1)}
_ABOVE: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1)}  # a legend, clear of the lines
_MOST_NAMES, _NAMES_PER_INCH = 50, 6  # of modules along an axis
_ASIDE = 0.015  # the share of a logarithmic axis between error bars at one size
# The chance, where it shares a pane with the final size.
_BESIDE_SIZE: dict[str, Any] = {"lw": 0.8, "marker": "x", "markevery": 0.12}


def plotted_axes(values: DataArray, glossary: Glossary) -> list[Any]:
    """x, and y if there is one: the numeric axes with the most values. A coupling goes along x."""
    numeric = [
        name for name in values.dims if values[name].dtype.kind in "fi" and not glossary.is_module(name)
    ]
    longest = sorted(numeric, key=lambda name: values.sizes[name])[::-1][:2]
    chosen = longest[:1] + [name for name in longest[1:] if values.sizes[name] >= 4]
    return sorted(chosen, key=lambda name: (not glossary.is_coupling(name), numeric.index(name)))


class Facet(NamedTuple):
    """One combination of values: its `place` along each axis, for `isel`, and its `label`."""

    place: dict[Any, int]
    label: str


def facets(values: DataArray, glossary: Glossary, *kept: Any) -> Iterator[Facet]:
    """Each combination along all axes but those kept."""
    others = [name for name in values.dims if name not in kept]
    for position in itertools.product(*(range(values.sizes[name]) for name in others)):
        place = dict(zip(others, position))
        yield Facet(place, glossary.case_label({name: values[name].values[i] for name, i in place.items()}))


def cut_places(count: int) -> list[int]:
    """The rows, of a map with so many, along which it is cut."""
    return sorted({count // 5, 3 * count // 5, count - 1})


def heat_map(values: DataArray, glossary: Glossary, ax: Axes, x: Any, y: Any, **style: Any) -> Any:
    values = values.sortby([x, y]).transpose(y, x)
    style = {"vmin": 0, "vmax": 1, **style}
    mesh = ax.pcolormesh(values[x], values[y], values, shading="nearest", rasterized=True, **style)
    ax.set(xlabel=glossary.axis_label(x), ylabel=glossary.axis_label(y))
    return mesh


def curve(ax: Axes, x: Any, values: Any, error: Any = None, **style: Any) -> None:
    """A line for theory, and points with one standard error for simulation."""
    if error is None:
        style["marker"] = "_" if np.size(x) == 1 else ""
        ax.plot(x, values, **style)
    else:
        points = {"marker": "o", "ms": 3, "elinewidth": 0.9, "mfc": blank(), "mew": 0.9}
        style = points | style | {"ls": ""}
        ax.errorbar(x, values, error, **style)


def as_if_taken_off(simulated: Dataset, theory: Dataset | None = None) -> Dataset:
    """A simulation in which the sizes are those of the cascades that took off, wherever the theory's does.

    Without the `theory` on the same axes, that is taken to be wherever any did.
    """
    if "taken_off" not in simulated:
        return simulated
    is_large = simulated.taken_off > 0
    if theory is not None:
        active = (theory.rho.max("t") if "t" in theory.dims else theory.rho).sum("module") * simulated.attrs[
            "nodes"
        ]
        is_large = active > take_off_size(simulated.attrs["nodes"])
    names = [name for name in simulated.data_vars if f"taken_off_{name}" in simulated]
    return simulated.assign(
        {name: simulated[name].where(~is_large, simulated[f"taken_off_{name}"]) for name in names}
    )


def _require_variable(result: Dataset, y: str) -> None:
    if y not in result:
        choices = ", ".join(map(str, result.data_vars))
        raise InputError(f"y = {y!r} is not in this result; choose from {choices}")


def sweep(result: Dataset, ax: Axes, y: str = "total", module: object = None) -> None:
    name = "rho" if module is not None and y == "total" else y
    _require_variable(result, name)
    if module is not None and state_axis(result[name]) not in result[name].dims:
        raise InputError(f"y = {name!r} is for the whole network; leave out module")
    is_by_name = module is not None and "edges" in result.attrs  # as a given network's modules are
    if is_by_name and (module := str(module)) not in (names := result.module.values.tolist()):
        raise InputError(f"module = {module!r} is not in this network; {suggestion(module, names)}")
    result = result if module is None else result.sel({state_axis(result[name]): module})
    values, glossary = result[name], Glossary.of(result)
    axes = plotted_axes(values, glossary)
    if not axes:
        raise InputError("a plot needs a numeric parameter to have been swept")
    shows_chance = name in SHARES and has_chance(result)
    if len(axes) == 2 and values.size == np.prod([values.sizes[axis] for axis in axes]):
        mesh = heat_map(values.squeeze(), glossary, ax, *axes, **({} if name in SHARES else {"vmax": None}))
        ax.figure.colorbar(mesh, ax=ax, label=SHARES.get(name, name.replace("_", " ")))
        if shows_chance:
            chance_contours(ax, result.squeeze(), *axes)
            ax.legend(handles=contour_legend(), ncols=3, **_ABOVE)
        return
    lines = list(facets(values, glossary, axes[0]))
    if len(lines) > 16:
        raise InputError(
            f"that would be {len(lines)} lines; pick some values first, as in "
            f"result.sel({values.dims[0]}=...)"
        )
    for i, (place, label) in enumerate(lines):
        chosen = result.isel(place).sortby(axes[0])
        look: dict[str, Any] = series(i) | {"label": legend_entry(label)}
        if shows_chance and name == "global_share":
            look["marker"] = ""
            chance_curve(ax, chosen, axes[0], **look)
            continue
        curve(ax, chosen[axes[0]], chosen[name], chosen.get(f"{name}_error"), **look)
        if shows_chance and "module" not in chosen[name].dims:
            chance_curve(ax, chosen, axes[0], **series(i) | _BESIDE_SIZE)
    ax.set(xlabel=glossary.axis_label(axes[0]), ylabel=SHARES.get(name, name.replace("_", " ")))
    if result[axes[0]].dtype.kind == "i" and ax.get_xscale() == "linear":
        ax.locator_params("x", integer=True)
    if shows_chance and name != "global_share":
        key = Line2D([], [], color=GREY, label=SHARES["global_share"], **_BESIDE_SIZE)
        ax.legend(handles=[*ax.get_legend_handles_labels()[0], key], ncols=2, **_ABOVE)
    elif len(lines) > 1:
        legend(ax)


def chance(result: Dataset, ax: Axes) -> None:
    sweep(result, ax, "global_share")


def cascade_condition(result: Dataset, ax: Axes) -> None:
    sweep(result, ax, "spectral_radius")
    if not ax.collections:
        ax.axhline(1, color=GREY, lw=0.8, ls=":")
        ax.set_ylabel("growth factor of a vanishing seed")


def mu_c(result: Dataset, ax: Axes) -> None:
    sweep(result, ax, "mu_c")
    if not ax.collections:
        ax.set_ylabel(f"critical coupling {MU_C}")


def crossing(result: Dataset, ax: Axes) -> None:
    crossing_beside(result, None, ax, is_joined=True)


def crossing_beside(result: Dataset, chance: Dataset | None, ax: Axes, is_joined: bool) -> None:
    """The simulated shares, with any predicted `chance` drawn through them."""
    along, glossary = result.attrs["along"], Glossary.of(result)
    for i, (place, label) in enumerate(facets(result.half, glossary)):
        chosen = result.isel(place)
        look = {"ls": dashes(i) if is_joined else "", "marker": marker(i), "lw": 0.7, "ms": 2.2}
        simulated_shares(ax, chosen[along], chosen, color=colour(i), label=legend_entry(label), **look)
        if chance is not None:
            chance_curve(ax, chance.isel(place), along, color=colour(i), ls=dashes(i), lw=1)
        error = [[chosen.half - chosen.half_low], [chosen.half_high - chosen.half]]
        ax.errorbar(chosen.half, 0.5, xerr=error, fmt="D", ms=3.5, color=colour(i), capsize=2)
    ax.set(xlabel=glossary.axis_label(along), ylabel=SHARES["global_share"])
    if result.half.size > 1:
        legend(ax)


def evolve(result: Dataset, ax: Axes, y: str = "rho") -> None:
    _require_variable(result, y)
    simulated, axis = "rho_error" in result, state_axis(result[y])
    for i in result[axis].values:
        chosen = result.sel({axis: i}).isel(
            t=slice(None, None, 1 + result.sizes["t"] // 60 if simulated else 1)
        )
        error = chosen.get(f"{y}_error", 0 * chosen[y]) if simulated else None
        curve(ax, chosen.t, chosen[y], error, **series(i), label=None if ax.get_legend() else f"{axis} {i}")
    labels = {"rho": "active share ρ", "q": "exposure q", "growth": "growth rate dρ/dt"}
    ax.set(xlabel="time" if result.attrs["rate"] else "round", ylabel=labels.get(y, y))
    if not result.attrs["rate"]:
        ax.locator_params("x", integer=True)
    if 1 < result.sizes[axis] <= len(COLOURS) and not ax.get_legend():
        legend(ax)


def gap(result: Dataset, ax: Axes, y: str = "mu_c") -> None:
    if y not in ("mu_c", "width"):
        raise InputError(f"y = {y!r} is not a plot of a gap; choose from mu_c, width")
    if y == "width":
        ax.loglog(result.nodes, result.width, "o-", color=colour(1), label=STAGES["simulation"])
        if _mark_predicted(result, ax, "predicted_width", 1):
            legend(ax)
    else:
        ax.axhline(result.mu_c.values[0, 0], color=ink(), lw=1, label=STAGES["infinite"])
        span = max(result.nodes.values.max() / result.nodes.values.min(), 2)
        aside = span**_ASIDE
        for i, stage in enumerate(stages := result.stage.values[1:]):
            chosen, (shape, shade) = result.sel(stage=stage), _STAGE_LOOKS[stage]
            error = [chosen.mu_c - chosen.low, chosen.high - chosen.mu_c]
            ax.errorbar(
                chosen.nodes * aside ** (i - 1),
                chosen.mu_c,
                error,
                fmt=f"{shape}-",
                lw=0.8,
                color=colour(shade),
                label=STAGES[stage],
            )
        _mark_predicted(result, ax, "predicted_mu_c", aside ** (len(stages) - 1))
        ax.set_xscale("log")
        legend(ax, frameon=True)  # or its markers would pass for data
    ax.set_xticks(result.nodes.values, [f"{nodes:,}" for nodes in result.nodes.values])
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set(
        xlabel="nodes per module",
        ylabel="width of the transition" if y == "width" else f"critical coupling {MU_C}",
    )


def _mark_predicted(result: Dataset, ax: Axes, name: str, aside: float) -> bool:
    """Whether there was a prediction to mark."""
    if (values := predicted(result, name)).isnull().all():
        return False
    ax.plot(result.nodes.values * aside, values, "D--", color=colour(3), lw=0.8, label="predicted")
    return True


def cliques_of(size: int) -> str:
    return "triangles" if size == 3 else f"cliques of {size}"


def clustering(result: Dataset, ax: Axes) -> None:
    def simulated(found: Dataset, **look: Any) -> None:
        error = [found.half - found.half_low, found.half_high - found.half]
        curve(ax, found.measured_clustering, found.half, error, **look, ms=4)

    simulated(without := result.isel(size=0, share=[0]), color=ink(), marker="D", label="no cliques")
    for i, size in enumerate(result["size"].values):
        line, look = result.sel(size=size), series(i) | {"label": cliques_of(size)}
        curve(ax, line.clustering, line.mu_c, **look)
        simulated(line.isel(share=slice(1, None)), **look)
    ax.axhline(without.mu_c.item(), color=ink(), lw=0.8, label="no cliques")
    ax.axvline(without.measured_clustering.item(), color=GREY, ls=":", label="clustering by chance")
    ax.set(xlabel="clustering coefficient", ylabel=f"critical coupling {MU_C}")
    ax.locator_params("x", nbins=5)
    legend(ax)


def seed_curves(result: Dataset, ax: Axes, seeding: str = "uniform", module: object = None) -> None:
    chosen, name = result.sel(seeding=seeding), "total" if module is None else "rho"
    chosen = chosen if module is None else chosen.sel(module=str(module))
    for source, label, look in (
        ("theory", "fitted theory", {"color": ink()}),
        ("randomised", "randomised copies", series(0)),
        ("network", "the network", series(1) | {"mfc": colour(1)}),
    ):
        values, error = (chosen[key].sel(source=source) for key in (name, f"{name}_error"))
        if not values.isnull().all():
            curve(ax, chosen.rho0, values, None if source == "theory" else error, label=label, **look)
    ax.set(xlabel=seeded_share_label(result), ylim=(-0.02, 1.02))
    ax.set_ylabel(SHARES["total"] if module is None else literal(f"active share of module {module}"))
    legend(ax, frameon=True)  # or its markers would pass for data


def draws(result: Dataset, ax: Axes) -> None:
    sizes = [result.active.values[result.is_global.values == is_global] for is_global in (False, True)]
    bins = np.linspace(0, result.attrs["nodes"], 1 + min(50, result.attrs["nodes"]))
    ax.hist(sizes, list(bins), stacked=True, color=[colour(0), colour(1)], label=["not global", "global"])
    ax.set(xlabel="nodes active at the end", ylabel="draws")
    ax.legend(ncols=2, **_ABOVE)


def seeded_share_label(result: Dataset) -> str:
    share = Uniform.declared["rho0"]
    seeded = "the whole network" if result.attrs.get("whole_network") else f"module {result.attrs['seeded']}"
    return literal(f"{share.meaning} {share.symbol} of {seeded}")


def tipping(result: Dataset, ax: Axes) -> None:
    mesh = ax.imshow(result.rho, vmin=0, vmax=1)
    most_names = min(_MOST_NAMES, int(_NAMES_PER_INCH * room(ax) / current_settings().scale))
    every = 1 + result.sizes["module"] // most_names
    names = [literal(name[:24]) for name in result.module.values[::every]]
    size = SMALL if result.sizes["module"] < 20 else "x-small"
    ax.set_xticks(np.arange(len(names)) * every, names, rotation=90 * (len(names) > 4), fontsize=size)
    ax.set_yticks(np.arange(len(names)) * every, names, fontsize=size)
    ax.set(xlabel="module that responds", ylabel="module that is fully active")
    ax.figure.colorbar(mesh, ax=ax, label=SHARES["rho"])


def intervention(result: Dataset, ax: Axes) -> None:
    curve(ax, result.coupling, result.predicted, color=ink(), label="fitted theory")
    curve(
        ax, result.achieved, result.total, result.total_error, color=colour(1), label="the network, rewired"
    )
    ax.axvline(1, color=GREY, lw=0.8, ls=":", label="as it is")
    ax.set(
        xlabel="links between modules, as a multiple of today's", ylabel=SHARES["total"], ylim=(-0.02, 1.02)
    )
    legend(ax)
