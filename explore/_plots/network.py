"""One cascade on a small network: each module is a disc, with its hubs in the middle."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from xarray import Dataset

from ...model import InputError
from ...model.internal import labelled
from .legends import legend_below
from .style import GREY, SMALL, blank, ink, literal

if TYPE_CHECKING:
    from ...simulate import Cascade, Network

MOST_NODES, MOST_EDGES = 5_000, 100_000
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))  # turning by this from node to node fills a disc evenly
_SPACING = 1.25  # between the centres of neighbouring modules, in diameters of the largest
_MOST_NAMED = 24  # modules


def drawn_cascade(cascade: "Cascade") -> Dataset:
    """Each node's place and time of activation, and each edge's two nodes."""
    network = cascade.network
    if network.nodes > MOST_NODES or network.edges > MOST_EDGES:
        raise InputError(
            f"a plot of a cascade takes up to {MOST_NODES:,} nodes and {MOST_EDGES:,} edges, and this "
            f"network has {network.nodes:,} and {network.edges:,}; plot `simulate.evolve` instead"
        )
    place, (source, target) = _places(network), network.pairs()
    by_node = {
        "module": np.array(list(map(str, network.module_names)))[network.module],
        "degree": network.degree,
        "time": cascade.time,
        "x": np.real(place),
        "y": np.imag(place),
    }
    variables = {name: ("node", values) for name, values in by_node.items()}
    return labelled("cascade", None, variables | {"source": ("edge", source), "target": ("edge", target)})


def _places(network: "Network") -> NDArray:
    """In the complex plane. The modules stand in a circle, with the first on the left."""
    d, largest, degree = network.modules, network.sizes.max(), network.degree
    radius = _SPACING / np.sin(np.pi / d) if d > 1 else 0
    place = np.empty(network.nodes, dtype=complex)
    for i, members in enumerate(network.members):
        rank = np.arange(len(members))
        spiral = np.sqrt((rank + 0.5) / largest) * np.exp(1j * _GOLDEN_ANGLE * rank)
        by_degree = members[np.argsort(-degree[members], kind="stable")]
        place[by_degree] = spiral - radius * np.exp(-2j * np.pi * i / d)
    return place


def module_labels(result: Dataset) -> dict[str, tuple[float, float]]:
    """The point below each module, if there are few enough to name."""
    names = list(dict.fromkeys(result.module.values.tolist()))
    members = (result.isel(node=result.module.values == name) for name in names[:_MOST_NAMED])
    places = {name: (own.x.mean().item(), own.y.min().item()) for name, own in zip(names, members)}
    return places if len(names) <= _MOST_NAMED else {}


def edge_opacity(result: Dataset) -> float:
    return min(0.5, 250 / max(result.sizes["edge"], 1))


def cascade(result: Dataset, ax: Axes) -> None:
    place, time = np.column_stack([result.x, result.y]), result.time.values
    edges = place[np.column_stack([result.source, result.target])]
    ax.add_collection(LineCollection(list(edges), color=GREY, lw=0.3, alpha=edge_opacity(result), zorder=0))
    look = {"s": min(30, 3000 / len(time)), "linewidths": 0.4, "edgecolors": ink()}
    is_later = (time > 0) & np.isfinite(time)
    keys = [
        ax.scatter(*place[time == 0].T, color=ink(), marker="s", label="seed", **look),
        ax.scatter(*place[np.isinf(time)].T, color=blank(), label="never active", **look),
    ]
    if is_later.any():
        later = ax.scatter(*place[is_later].T, c=time[is_later], vmin=0, **look)
        in_rounds = not (time[is_later] % 1).any()
        label = f"{'round' if in_rounds else 'time'} of activation"
        ax.figure.colorbar(later, ax=ax, label=label, shrink=0.7, ticks=MaxNLocator(6, integer=in_rounds))
    below = {"xytext": (0, -4), "textcoords": "offset points", "ha": "center", "va": "top", "fontsize": SMALL}
    for name, point in module_labels(result).items():
        ax.annotate(literal(f"module {name[:24]}"), point, **below)
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()
    legend_below(ax, keys, 2)


def node_chances(result: Dataset, ax: Axes) -> None:
    ax.set_xscale("symlog", linthresh=1, linscale=0.3, subs=range(2, 10))  # degree 0 has a place too
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.plot(result.degree, result.chance, ".", alpha=0.5, rasterized=result.sizes["node"] > MOST_NODES)
    ax.set(xlabel="in-" * result.directed + "degree", ylabel="chance of ending active", ylim=(-0.03, 1.03))
