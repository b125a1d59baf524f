"""Colours and settings shared by all figures."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"]
GREY = "#777777"
MU_C = r"$\mu_c$"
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


def legend_entry(text: str) -> str:
    """Users' text in a legend, which would leave out a label that starts with an underscore."""
    return literal(f" {text}" if text.startswith("_") else text)
