"""Plots of the theory's structure."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray
from xarray import Dataset

from ...model import InputError
from .data import SHARES
from .glossary import Glossary, state_axis
from .legends import legend, legend_below, room
from .style import GREY, MU_C, SMALL, blank, colour, current_settings, dashes, ink, line_width, literal

_MARKS = {
    "fold": {"marker": "o", "ms": 5},
    "branch point": {"marker": "s", "ms": 4},
    "cusp": {"marker": "^", "ms": 7},
    "optimum": {"marker": "*", "ms": 11},
}
_NUMBER_WIDTH, _NUMBER_HEIGHT = 0.65, 0.12  # beside a point: in inches with its margins, and as a share
_BLUE, _RED, _GREEN, _GOLD = 0, 1, 2, 4  # places in the cycle of colours


def _mark(kind: str) -> dict[str, Any]:
    return _MARKS[kind] | {"mec": ink(), "mfc": ink() if kind == "branch point" else blank()}


def runs(x: NDArray, group: NDArray, chosen: NDArray) -> list[slice]:
    """The stretches of consecutive points of a group in which `chosen` holds for each step between them."""
    steps = np.flatnonzero(chosen & (group[1:] == group[:-1]))
    # Mirror images of a branch coincide; drawn apart, the later one's dashes replace the earlier one's.
    turns = np.diff(x)[steps[1:]] * np.diff(x)[steps[:-1]] < 0
    found = np.split(steps, np.flatnonzero((np.diff(steps) > 1) | turns) + 1) if steps.size else []
    return [slice(run[0], run[-1] + 2) for run in found]


def branch_steps(result: Dataset) -> dict[str, NDArray]:
    """For each kind of line in a bifurcation diagram, the steps from point to point that have it."""
    stable = _both(result.stable.values)
    return {"reached": _both(result.reached.values), "stable": stable, "unstable": ~stable}


def fold_steps(result: Dataset) -> dict[str, NDArray]:
    """The same for fold curves."""
    outline, reached = _both(result.outline.values), _both(result.reached.values)
    return {"outline": outline, "reached": reached & ~outline, "hidden": ~reached}


def _both(flags: NDArray) -> NDArray:
    return flags[1:] & flags[:-1]


def _lines(ax: Axes, x: NDArray, y: NDArray, stretches: list[slice], **style: Any) -> list[Any]:
    """Draw them. Returns their key for the legend, if there are any."""
    for run in stretches:
        ax.plot(x[run], y[run], **style)
    return [Line2D([], [], **style)] if stretches else []


def bifurcation(result: Dataset, ax: Axes, y: str = "total", module: int | None = None) -> None:
    if y not in ("total", "rho", "q") or (module is None and y != "total"):
        raise InputError('y should be "total", or "rho" or "q" with a `module`')
    name = "rho" if module is not None and y == "total" else y
    axis = state_axis(result[name])
    values = (result[name] if module is None else result[name].sel({axis: module})).values
    looks: dict[str, dict[str, Any]] = {
        "reached": {"color": colour(_GOLD), "lw": line_width(3.6), "alpha": 0.5, "solid_capstyle": "butt"},
        "stable": {"color": colour(_BLUE)},
        "unstable": {"color": colour(_RED), "lw": line_width(0.8), "ls": (0, (4, 2)), "gapcolor": blank()},
    }
    x, handles = result.value.values, []
    for role, steps in branch_steps(result).items():
        handles += _lines(ax, x, values, runs(x, result.branch.values, steps), label=role, **looks[role])
    low, high = result.attrs["between"]
    _jumps(ax, result, values)
    handles += _special_points(ax, result, values)
    for kink in result.kinks.values:
        ax.plot([kink] * 2, [0, 0.02], color=GREY, lw=0.5, transform=ax.get_xaxis_transform())
    if result.kinks.size:
        handles.append(Line2D([], [], color=GREY, ls="", marker="|", label="kink"))
    label = (
        SHARES["total"]
        if module is None
        else f"{'exposure q' if name == 'q' else 'active share ρ'} of {axis} {module}"
    )
    ax.set(
        xlabel=Glossary.of(result).axis_label(result.attrs["vary"]),
        ylabel=label,
        xlim=(low, high),
        ylim=(-0.04, 1.06),
    )
    # A stored diagram without this attribute was searched in full for two modules at most.
    is_complete = result.attrs.get("complete", result.sizes["module"] <= 2)
    warning = None if is_complete else "Partial search: stable states may be missing"
    _legend_below(ax, handles, 4 if len(handles) <= 4 else 3, warning)


def _jumps(ax: Axes, result: Dataset, values: Any) -> None:
    """An arrow from each fold that a cascade meets to where it lands."""
    x, span = result.value.values, np.ptp(result.attrs["between"])
    met = result.reached.values & (result.special.values != "")
    arrow = {"arrowstyle": "->", "color": GREY, "lw": 0.8, "shrinkA": 4, "shrinkB": 3}
    for end in np.flatnonzero(result.landing):
        starts = np.flatnonzero(met & (abs(x - x[end]) < 1e-7 * span))
        if starts.size and values[end] - values[starts[0]] > 0.08:
            ax.annotate("", (x[end], values[end]), (x[end], values[starts[0]]), arrowprops=arrow)


def _special_points(ax: Axes, result: Dataset, values: Any) -> list[Any]:
    """Mark them all, and write the values of those that have room, the reached ones first."""
    x, (low, high), reached = result.value.values, result.attrs["between"], result.reached.values
    across, handles, written = (x - low) / (high - low), [], []
    width = _NUMBER_WIDTH * current_settings().scale / room(ax)  # as a share of the axis
    for kind, layer in (("fold", 5), ("branch point", 4)):
        if (points := np.flatnonzero(result.special.values == kind)).size:
            handles += ax.plot(x[points], values[points], ls="", label=kind, zorder=layer, **_mark(kind))
        for i in sorted(points, key=lambda i: not reached[i])[:8]:
            outward = 1 if x[i] >= x[max(i - 1, 0)] else -1  # away from the branch
            lift = 0 if kind == "fold" and 0.02 < values[i] < 0.98 else 6
            for side in (outward, -outward):
                middle = across[i] + side * width / 2
                is_taken = any(
                    abs(middle - at) < width and abs(values[i] - y) < _NUMBER_HEIGHT for at, y in written
                )
                if width / 2 <= middle <= 1 - width / 2 and not is_taken:
                    written.append((middle, values[i]))
                    text: Any = {"ha": "left" if side > 0 else "right", "va": "center", "fontsize": SMALL}
                    ax.annotate(
                        f"{x[i]:.4g}", (x[i], values[i]), (6 * side, lift), textcoords="offset points", **text
                    )
                    break
    return handles


def _legend_below(ax: Axes, handles: list[Any], columns: int, warning: str | None) -> None:
    if handles or warning:
        legend_below(ax, handles, columns, warning).get_title().set_color(colour(_RED))


def fold_curves(result: Dataset, ax: Axes) -> None:
    jump = {"color": colour(_RED), "path_effects": [withStroke(linewidth=3.2, foreground="white")]}
    looks: dict[str, dict[str, Any]] = {
        "outline": {"label": "edge of the global region", "lw": 2, "zorder": 3, **jump},
        "reached": {"label": "other jump", "lw": 0.9, **jump},
        "hidden": {"label": "fold not reached", "color": "#BBBBBB", "lw": 1, "ls": (0, (1, 1.5))},
    }
    x, y, handles = result.x.values, result.y.values, []
    for role, steps in fold_steps(result).items():
        handles += _lines(ax, x, y, runs(x, result.curve.values, steps), **looks[role])
    limits, glossary = np.reshape(result.attrs["between"], (2, 2)), Glossary.of(result)
    for kind, label in (
        ("cusp", "cusp"),
        ("optimum", literal(f"least {glossary.symbol(result.attrs['y'])}")),
    ):
        if (points := result[kind].values & (x > limits[0, 0]) & (x < limits[0, 1])).any():
            handles += ax.plot(
                x[points], y[points], ls="", label=label, zorder=4, clip_on=False, **_mark(kind)
            )

    ax.set(
        xlabel=glossary.axis_label(result.attrs["x"]),
        ylabel=glossary.axis_label(result.attrs["y"]),
        xlim=limits[0],
        ylim=limits[1],
    )
    warning = None if result.attrs.get("complete", True) else "Partial search: folds may be missing"
    _legend_below(ax, handles, 2, warning)


def cobweb(result: Dataset, ax: Axes) -> None:
    orbit = np.repeat(result.orbit.values, 2)
    points = result.fixed_point.values
    stable = result.slope.values < 1
    ax.plot([0, 1], [0, 1], color=GREY, lw=0.8)
    ax.plot(result.q, result.G, color=colour(_BLUE), label="next exposure G(q)")
    ax.plot(
        result.q, result.H, color=colour(_GREEN), lw=line_width(0.7), ls=dashes(1), label="active share H(q)"
    )
    ax.plot(orbit[:-1], orbit[1:], color=colour(_GOLD), lw=line_width(0.6), label="the cascade")
    for chosen, face, label in ((stable, colour(_RED), "stable"), (~stable, blank(), "unstable")):
        if chosen.any():
            ax.plot(
                points[chosen],
                points[chosen],
                "o",
                ms=5,
                mec=colour(_RED),
                mfc=face,
                label=label,
                clip_on=False,
                zorder=4,
            )
    ax.set(xlabel="exposure q", ylabel="G(q) and H(q)", xlim=(0, 1), ylim=(0, 1.02), aspect="equal")
    legend_below(ax, ax.get_legend_handles_labels()[0], 2)  # the curves may pass through any corner


def sensitivity(result: Dataset, ax: Axes) -> None:
    shown = {"total": "final size", "mu_c": MU_C}
    names, rows = [name for name in shown if name in result], np.arange(result.sizes["parameter"])
    for i, name in enumerate(names):
        change = (result[name] * result.value).values.round(9) + 0.0
        bars = ax.barh(
            rows + 0.8 * (i + 0.5) / len(names) - 0.4,
            change,
            0.76 / len(names),
            color=colour(i),
            hatch="////" * i,
            edgecolor=blank(),
            lw=0,
            label=shown[name],
        )
        ax.bar_label(bars, [f"{value:.2g}" for value in change], padding=2, fontsize=SMALL)
    ax.axvline(0, color=ink(), lw=0.8)
    glossary = Glossary.of(result)
    ax.set_yticks(rows, [literal(glossary.symbol(name)) for name in result.parameter.values])
    ax.set(xlabel="change per relative change of the parameter, p d/dp", ylim=(len(rows) - 0.5, -0.5))
    ax.use_sticky_edges = False
    ax.margins(x=0.2)
    if np.ptp(ax.get_xlim()) < 1e-9:  # all bars are 0
        ax.set_xlim(-1, 1)
    legend(ax)
