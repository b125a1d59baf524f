"""Colours and settings shared by all figures. Nothing is told apart by its hue alone."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Any

import matplotlib

from ...model.internal import holding
from .settings import FigureSettings

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"]
GREY = "#777777"
MU_C = r"$\mu_c$"
SMALL = "small"  # legends and numbers within a pane: 83% of the font size
_DASHES = ["-", (0, (5, 2)), (0, (6, 1.5, 1, 1.5)), (0, (2.2, 1.2)), (0, (6, 1.5, 1, 1.5, 1, 1.5))]
_MARKERS = "os^vDP<X"
# Labels have Greek letters and users' names, which LaTeX would refuse or run.
_ANY_STYLE: Any = {"text.usetex": False, "text.parse_math": True}
_OUR_STYLE: Any = {
    "axes.prop_cycle": matplotlib.cycler(color=COLOURS),  # pyright: ignore
    "axes.titlesize": "medium",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "figure.labelsize": "medium",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
    "savefig.bbox": "standard",  # or a file would not have the width that was asked for
    "svg.fonttype": "none",
    "svg.hashsalt": "modcascade",
}
_LEGEND_SCALE = 8 / 9
_USUAL = FigureSettings()
_settings: ContextVar[FigureSettings] = ContextVar("figure_settings", default=_USUAL)


@contextmanager
def style(settings: FigureSettings | None = None) -> Iterator[None]:
    """Our style, with these settings or else those already in force."""
    settings = settings or _settings.get()
    sizes = {"font.size": settings.points, "legend.fontsize": _LEGEND_SCALE * settings.points}
    with holding(_settings, settings), matplotlib.rc_context(_ANY_STYLE | _OUR_STYLE | sizes):
        yield


def users_style() -> AbstractContextManager[None]:
    return matplotlib.rc_context(_ANY_STYLE)


def current_settings() -> FigureSettings:
    return _settings.get()


def colour(index: int) -> Any:
    cycle = matplotlib.rcParams["axes.prop_cycle"].by_key().get("color", [ink()])
    return cycle[index % len(cycle)]


def ink() -> Any:
    """Black, unless the style is dark."""
    return matplotlib.rcParams["text.color"]


def blank() -> Any:
    """White, unless the style is dark."""
    return matplotlib.rcParams["figure.facecolor"]


def line_width(share: float) -> float:
    return share * matplotlib.rcParams["lines.linewidth"]


def dashes(index: int) -> Any:
    return _DASHES[index % len(_DASHES)]


def marker(index: int) -> str:
    return _MARKERS[index % len(_MARKERS)]


def series(index: int) -> dict[str, Any]:
    """The look of one of several: its dashes as a line, and its marker as points."""
    return {"color": colour(index), "ls": dashes(index), "marker": marker(index)}


def literal(text: object) -> str:
    """Users' text in a figure, where a pair of dollar signs would start a formula."""
    return str(text).replace("$", r"\$")


def legend_entry(text: str) -> str:
    """Users' text in a legend, which would leave out a label that starts with an underscore."""
    return literal(f" {text}" if text.startswith("_") else text)
