"""A figure as the bytes of its files."""

import io
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.text import Text

from .legends import clear_of_label
from .settings import FigureSettings
from .style import current_settings, style

_NAMES_IN_ANY_SCRIPT = "Glyph .* missing|Matplotlib currently does not support"
_NO_ROOM_YET = "constrained_layout not applied"
_FLATTEST = 0.7  # a pane's height over its width
_TALL_ENOUGH = 12  # lines of text, at which a pane may be as flat as it likes
_FITTING_ROUNDS = 4


@contextmanager
def drawing(settings: FigureSettings) -> Iterator[None]:
    """Make figures and their files within this block."""
    with style(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", _NAMES_IN_ANY_SCRIPT)
        yield


def fit(figure: Figure) -> None:
    """In a figure whose width is set, break lines that are too long, and make room for them by height."""
    if not current_settings().width:
        return
    first = figure.axes[0]
    rows = first.get_gridspec().nrows  # pyright: ignore
    tall_enough = _TALL_ENOUGH * current_settings().points * figure.dpi / 72
    for _ in range(_FITTING_ROUNDS):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", _NO_ROOM_YET)
            figure.get_layout_engine().execute(figure)  # pyright: ignore
        box = first.get_position(original=True).transformed(figure.transFigure)
        lacking = min(_FLATTEST * box.width, tall_enough) - box.height
        if lacking > 1:
            figure.set_figheight(figure.get_figheight() + rows * lacking / figure.dpi)
        elif not sum(_wrap(*place) for place in _labels(figure)):
            return
        for ax in figure.axes:
            clear_of_label(ax)


def _labels(figure: Figure) -> Iterator[tuple[Text, float]]:
    """Each with the length, in pixels, that it may have."""
    for ax in figure.axes:
        yield ax.title, ax.bbox.x1 - max(ax.title.get_window_extent().x0, ax.bbox.x0)  # after its letter
        yield ax.xaxis.label, ax.bbox.width
        yield ax.yaxis.label, ax.bbox.height
    for text in figure.texts:
        yield text, figure.bbox.height if text.get_rotation() else figure.bbox.width


def _wrap(text: Text, room: float) -> bool:
    """Whether it had to be broken. Matplotlib's own wrapping knows only the edges of the figure."""

    def length() -> float:
        box = text.get_window_extent()
        return box.height if text.get_rotation() else box.width

    before = text.get_text()
    # A line breaks after a comma or between words, and not within "μ = 0.2".
    words = before.replace("\n", " ").replace(" = ", "\0=\0")
    for letters in range(len(words), 0, -1):
        if length() <= room:
            break
        lines = textwrap.wrap(words, letters, break_long_words=False, break_on_hyphens=False)
        text.set_text("\n".join(lines).replace("\0", " "))
    return text.get_text() != before


def rendered(figure: Figure, suffix: str, dpi: int, caption: str) -> bytes:
    """With the caption among the file's properties, and no date, so that a figure is repeatable."""
    caption = "".join(letter if letter.isprintable() else " " for letter in caption)
    metadata: dict[str, Any] = {
        "pdf": {"Subject": caption, "CreationDate": None},
        "svg": {"Description": caption, "Date": None},
        "png": {"Description": caption},
    }
    _fix_layout(figure, dpi)
    figure.savefig(buffer := io.BytesIO(), format=suffix, dpi=dpi, metadata=metadata[suffix])
    return buffer.getvalue()


def _fix_layout(figure: Figure, dpi: int) -> None:
    """One layout serves all formats. While a figure has any engine, each file is drawn twice."""
    if engine := figure.get_layout_engine():
        figure.set_dpi(dpi)
        for ax in figure.axes:
            ax.apply_aspect()
        engine.execute(figure)
        with rc_context({"figure.autolayout": False, "figure.constrained_layout.use": False}):
            figure.set_layout_engine(None)
