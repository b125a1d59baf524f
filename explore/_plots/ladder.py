"""The plots of `verify.explain`: each rung's curve, and the steps between the rungs."""

import numpy as np
from matplotlib.axes import Axes
from xarray import Dataset

from ...model import InputError
from .data import SHARES, seeded_share_label
from .legends import legend_below
from .style import GREY, colour, dashes, ink, line_width

RUNG_NAMES = {
    "theory": "fitted theory",
    "independent-degrees": "copies with independent in- and out-degrees",
    "degrees": "copies with each node's degree",
    "module-links": "… and its links to each module",
    "degree-correlations": "… and degree correlations",
    "message-passing": "message passing",
    "network": "the network",
}
STEP_NAMES = {
    "finite-size": "finite size",
    "module-links": "who holds the links between modules",
    "degree-correlations": "degree correlations",
    "other-structure": "other tree-like structure",
    "short-loops": "short loops",
}
_APART = 0.02  # in active share; the curves are drawn a little further than they differ by this much


def explain(result: Dataset, ax: Axes, y: str = "total") -> None:
    if y not in ("total", "step_size"):
        raise InputError('y should be "total" or "step_size"')
    (_curves if y == "total" else _steps)(result, ax)


def _curves(result: Dataset, ax: Axes) -> None:
    total, rho0 = result.total.dropna("rung"), result.rho0.values
    ends = {"theory": {"color": GREY}, "network": {"color": ink(), "lw": line_width(1.6), "zorder": 1}}
    for i, rung in enumerate(total.rung.values):
        look = ends.get(rung) or {"color": colour(i - 1), "ls": dashes(i)}
        ax.plot(rho0, total.sel(rung=rung), label=RUNG_NAMES[rung], **look)
    apart = rho0[np.ptp(total.values, axis=0) > _APART]
    last = min(1.3 * apart.max(), 1) if apart.any() else 1
    ax.set(xlabel=seeded_share_label(result), ylabel=SHARES["total"], xlim=(0, last), ylim=(-0.02, 1.02))
    legend_below(ax, ax.get_legend_handles_labels()[0], 2)


def _steps(result: Dataset, ax: Axes) -> None:
    names = [STEP_NAMES[step].replace(" between", "\nbetween") for step in result.step.values]
    shades = [colour(0) if step == result.attrs["cause"] else GREY for step in result.step.values]
    ax.barh(names, result.step_size.fillna(0), 0.6, xerr=result.step_size_error, color=shades, ecolor=ink())
    ax.plot(result.step_bar, names, "|", color=ink(), markersize=18)
    ax.set(xlabel="change in final size, averaged over ρ₀", xlim=0)
    ax.invert_yaxis()
