"""Words, colours and settings shared by all figures."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"]
GREY = "#777777"
MU_C = r"$\mu_c$"
_SYMBOLS = {
    "mu": "μ",
    "rho0": "ρ₀",
    "theta": "θ",
    "gamma": "γ",
    "mean": "mean degree",
    "seeding.module": "seeded module",
}
_MEANINGS = {
    "mu": "share of links between modules",
    "rho0": "seeded share",
    "theta": "threshold",
    "p_nest": "power-law share",
}
_SETTINGS: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
    "text.usetex": False,
    "text.parse_math": True,
}


@contextmanager
def style() -> Iterator[None]:
    with matplotlib.rc_context(_SETTINGS):
        yield


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def literal(text: object) -> str:
    """Users' text in a figure, where a pair of dollar signs would start a formula."""
    return str(text).replace("$", r"\$")


def symbol(name: object) -> str:
    return _SYMBOLS.get(str(name), str(name))


def axis_label(name: object) -> str:
    return f"{_MEANINGS[str(name)]}, {symbol(name)}" if name in _MEANINGS else symbol(name)


def describe(values: Mapping[Any, Any]) -> str:
    """For example "p_nest = 0.5, uniform"."""
    return ", ".join(
        value
        if isinstance(value, str) and name != "module"
        else f"{symbol(name)} = {f'{value:g}' if isinstance(value, float) else value}"
        for name, value in ((name, np.asarray(value).item()) for name, value in values.items())
    )
