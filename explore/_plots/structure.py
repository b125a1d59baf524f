"""Plots of the theory's structure."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from xarray import Dataset

from ...model import InputError
from .data import SHARES
from .glossary import Glossary
from .style import COLOURS, GREY, MU_C, literal

BLUE, RED, GREEN, _, GOLD = COLOURS[:5]
_MARKS: dict[str, dict[str, Any]] = {
    "fold": {"marker": "o", "mfc": "white", "mec": "black", "ms": 5},
    "branch point": {"marker": "s", "mfc": "black", "mec": "black", "ms": 4},
    "cusp": {"marker": "^", "mfc": "white", "mec": "black", "ms": 7},
    "optimum": {"marker": "*", "mfc": "white", "mec": "black", "ms": 11},
}
_LINES: dict[str, dict[str, Any]] = {
    "reached": {"label": "reached", "color": GOLD, "lw": 5, "alpha": 0.5, "solid_capstyle": "butt"},
    "stable": {"label": "stable", "color": BLUE},
    "unstable": {"label": "unstable", "color": RED, "lw": 1.1, "ls": (0, (4, 2)), "gapcolor": "white"},
}


def _runs(ax: Axes, x: Any, y: Any, group: Any, chosen: Any, **style: Any) -> Any:
    """Join consecutive points of a group wherever `chosen` holds for the step between them."""
    steps = np.flatnonzero(chosen & (group[1:] == group[:-1]))
    # Mirror images of a branch coincide; drawn apart, the later one's dashes replace the earlier one's.
    turns = np.diff(x)[steps[1:]] * np.diff(x)[steps[:-1]] < 0
    runs = np.split(steps, np.flatnonzero((np.diff(steps) > 1) | turns) + 1) if steps.size else []
    for run in runs:
        ax.plot(x[run[0] : run[-1] + 2], y[run[0] : run[-1] + 2], **style)
    return [Line2D([], [], **style)] if runs else []


def _both(flags: Any) -> Any:
    return flags[1:] & flags[:-1]


def bifurcation(result: Dataset, ax: Axes, y: str = "total", module: int | None = None) -> None:
    if y not in ("total", "rho", "q") or (module is None and y != "total"):
        raise InputError('y should be "total", or "rho" or "q" with a `module`')
    name = "rho" if module is not None and y == "total" else y
    values = (result[name] if module is None else result[name].sel(module=module)).values
    x, branch, stable, reached = (result[key].values for key in ("value", "branch", "stable", "reached"))
    handles = _runs(ax, x, values, branch, _both(reached), **_LINES["reached"])
    handles += _runs(ax, x, values, branch, _both(stable), **_LINES["stable"])
    handles += _runs(ax, x, values, branch, ~_both(stable), **_LINES["unstable"])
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
        else f"{'exposure q' if name == 'q' else 'active share ρ'} of module {module}"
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
    for kind, layer in (("fold", 5), ("branch point", 4)):
        if (points := np.flatnonzero(result.special.values == kind)).size:
            handles += ax.plot(x[points], values[points], ls="", label=kind, zorder=layer, **_MARKS[kind])
        for i in sorted(points, key=lambda i: not reached[i])[:8]:
            if any(
                abs(across[i] - across[j]) <= 0.15 and abs(values[i] - values[j]) <= 0.06 for j in written
            ):
                continue
            written.append(i)
            right = across[i] < 0.12 or (x[i] >= x[max(i - 1, 0)] and across[i] < 0.88)
            lift = 0 if kind == "fold" and 0.02 < values[i] < 0.98 else 6
            offset, side = ((6, lift), "left") if right else ((-6, lift), "right")
            text = {"textcoords": "offset points", "ha": side, "va": "center", "fontsize": 7.5}
            ax.annotate(f"{x[i]:.4g}", (x[i], values[i]), offset, **text)
    return handles


def _legend_below(ax: Axes, handles: list[Any], columns: int, warning: str | None) -> None:
    if handles or warning:
        legend = ax.legend(
            handles=handles,
            title=warning,
            title_fontsize=8,
            loc="upper center",
            bbox_to_anchor=(0.5, -0.17),
            ncols=columns,
            columnspacing=1,
            handlelength=1.8,
        )
        legend.get_title().set_color(RED)


def fold_curves(result: Dataset, ax: Axes) -> None:
    x, y, curve, reached, outline = (result[key].values for key in ("x", "y", "curve", "reached", "outline"))
    handles = _runs(
        ax, x, y, curve, _both(outline), color=RED, lw=2, label="edge of the global region", zorder=3
    )
    handles += _runs(ax, x, y, curve, _both(reached) & ~_both(outline), color=RED, lw=1, label="other jump")
    handles += _runs(
        ax, x, y, curve, ~_both(reached), color="#BBBBBB", lw=1, ls=(0, (3, 2)), label="fold not reached"
    )
    limits, glossary = np.reshape(result.attrs["between"], (2, 2)), Glossary.of(result)
    for kind, label in (
        ("cusp", "cusp"),
        ("optimum", literal(f"least {glossary.symbol(result.attrs['y'])}")),
    ):
        if (points := result[kind].values & (x > limits[0, 0]) & (x < limits[0, 1])).any():
            handles += ax.plot(
                x[points], y[points], ls="", label=label, zorder=4, clip_on=False, **_MARKS[kind]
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
    ax.plot(result.q, result.G, color=BLUE, label="next exposure G(q)")
    ax.plot(result.q, result.H, color=GREEN, lw=1, ls=(0, (4, 2)), label="active share H(q)")
    ax.plot(orbit[:-1], orbit[1:], color=GOLD, lw=0.8, label="the cascade")
    for chosen, face, label in ((stable, RED, "stable"), (~stable, "white", "unstable")):
        if chosen.any():
            ax.plot(
                points[chosen],
                points[chosen],
                "o",
                ms=5,
                mec=RED,
                mfc=face,
                label=label,
                clip_on=False,
                zorder=4,
            )
    ax.set(xlabel="exposure q", ylabel="G(q) and H(q)", xlim=(0, 1), ylim=(0, 1.02), aspect="equal")
    ax.legend(loc="lower right")


def sensitivity(result: Dataset, ax: Axes) -> None:
    shown = {"total": "final size", "mu_c": MU_C}
    names, rows = [name for name in shown if name in result], np.arange(result.sizes["parameter"])
    for i, name in enumerate(names):
        change = (result[name] * result.value).values.round(9) + 0.0
        bars = ax.barh(
            rows + 0.8 * (i + 0.5) / len(names) - 0.4,
            change,
            0.76 / len(names),
            color=COLOURS[i],
            label=shown[name],
        )
        ax.bar_label(bars, [f"{value:.2g}" for value in change], padding=2, fontsize=7.5)
    ax.axvline(0, color="black", lw=0.8)
    glossary = Glossary.of(result)
    ax.set_yticks(rows, [literal(glossary.symbol(name)) for name in result.parameter.values])
    ax.set(xlabel="change per relative change of the parameter, p d/dp", ylim=(len(rows) - 0.5, -0.5))
    ax.use_sticky_edges = False
    ax.margins(x=0.2)
    if np.ptp(ax.get_xlim()) < 1e-9:  # all bars are 0
        ax.set_xlim(-1, 1)
    ax.legend()
