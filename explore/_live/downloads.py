"""The buttons that save a file. It goes over the page's own connection, so no request names a path."""

import base64
import logging
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

from bokeh.models import Row, Select

from ...model import InputError
from .._plots.settings import WIDTHS, FigureSettings
from .._store.files import model_file
from . import exports
from .jobs import Answers
from .scene import Scene
from .view import View, value_of
from .widgets import Browser, button

_ALL = "explorer"
_FILE_NAMES = {"phases": "phase-diagram", "branches": "bifurcation", "cobweb": "map", "course": "time-course"}
_FIGURES = ("pdf", "svg")
_writer = ThreadPoolExecutor(1)  # for all pages, since Matplotlib's settings are shared


class Download(NamedTuple):
    """A file that the user has asked for, of some `views`."""

    stem: str
    suffix: str
    views: Sequence[View]


class SavedFile(NamedTuple):
    content: bytes
    caption: str = ""


class Downloads:
    """The save buttons. A download waits for its views, and `later` runs a function on the page's thread."""

    def __init__(
        self, views: Sequence[View], browser: Browser, on_ask: Callable[[], None], later: Callable[..., None]
    ) -> None:
        self._browser, self._on_ask, self._later = browser, on_ask, later
        self._pending: list[Download] = []
        self._words = ""  # on the screen
        options: Any = [(name, f"{name} ({centimetres} cm)") for name, centimetres in WIDTHS.items()]
        self.width = Select(options=options, value="one-column", name="width", margin=0)
        self.rows = [self._row(view) for view in views]
        downloads = {"Model (TOML)": Download("model", "toml", []), "Python": Download(_ALL, "py", views)}
        downloads |= {f"All views ({suffix.upper()})": Download(_ALL, suffix, views) for suffix in _FIGURES}
        self.rows += [
            self._button(label, download, name=f"save_all_{download.suffix}")
            for label, download in downloads.items()
        ]

    def _row(self, view: View) -> Row:
        stem, suffixes = _FILE_NAMES.get(view.name, view.name), ("csv", *_FIGURES * (view.name != "state"))
        buttons = [self._button(suffix.upper(), Download(stem, suffix, [view])) for suffix in suffixes]
        return Row(children=buttons, name=f"{view.name}_save")

    def _button(self, label: str, download: Download, name: str | None = None) -> Any:
        def ask() -> None:
            self._pending.append(download)
            self._say(f"Preparing {download.stem}.{download.suffix}…")
            self._on_ask()

        made = button(label, f"{download.stem}.{download.suffix}", ask)
        made.name = name
        return made

    def update(self, scene: Scene, answers: Answers) -> None:
        for download in list(self._pending):
            if all(answers[view.name].is_current for view in download.views if view.name in answers):
                self._pending.remove(download)
                width = "two-column" if download.views[1:] else self.width.value
                _writer.submit(self._make, download, partial(_file, download, scene, answers, width))

    def dismiss(self) -> None:
        """Clear the last message after an edit, unless a file is still awaited."""
        if self._words and not self._pending:
            self._say("")

    def suspend(self) -> None:
        if self._pending:
            self._pending = []
            self._say("Nothing was saved: first mend the value that is marked in red.")

    def _make(self, download: Download, make: Callable[[], SavedFile]) -> None:
        name = f"{download.stem}.{download.suffix}"
        try:
            self._later(self._send, name, make())
        except Exception as error:
            if not isinstance(error, InputError):
                logging.getLogger(__name__).exception("%s could not be made", name)
            self._later(self._say, f"{name} was not saved: {error}.")

    def _send(self, name: str, file: SavedFile) -> None:
        self._browser.call("saveFile", name, base64.b64encode(file.content).decode())
        self._say(f"{name} is among your downloads.{file.caption and ' Its caption: '}{file.caption}")

    def _say(self, words: str) -> None:
        self._words = words
        self._browser.call("say", words)


def _file(download: Download, scene: Scene, answers: Answers, width: str) -> SavedFile:
    if download.suffix == "toml":
        return SavedFile(model_file(scene.model))
    shown = [pane for view in download.views for pane in exports.panes(view.name, scene, answers)]
    if download.suffix == "py":
        return SavedFile(exports.script(shown, scene, answers))
    names = [name for view in download.views for name in view.subjects if value_of(answers, name) is not None]
    if not (names if download.suffix == "csv" else shown):
        raise InputError("there is nothing on screen to save")
    if download.suffix == "csv":
        return SavedFile(exports.data_file(names, scene, answers))
    words = exports.caption(shown, scene)
    table: dict[str, Any] = {"width": width, "formats": download.suffix}
    return SavedFile(exports.figure_file(shown, words, FigureSettings(**table)), words)
