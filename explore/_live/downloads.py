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
from .browser import Browser
from .jobs import Answers
from .scene import Scene
from .view import View, value_of
from .widgets import button

_ALL = "explorer"
_FILE_NAMES = {"phases": "phase-diagram", "branches": "bifurcation", "cobweb": "map", "course": "time-course"}
_FIGURES = ("pdf", "svg")
_writer = ThreadPoolExecutor(1)  # for all pages, since Matplotlib's settings are shared


class Wish(NamedTuple):
    """A file that was asked for, of some `views`."""

    stem: str
    suffix: str
    views: Sequence[View]


class File(NamedTuple):
    content: bytes
    caption: str = ""


class Downloads:
    """A wish waits until its views are current. `later` runs a function on the page's own thread."""

    def __init__(
        self, views: Sequence[View], browser: Browser, on_wish: Callable[[], None], later: Callable[..., None]
    ) -> None:
        self._browser, self._on_wish, self._later = browser, on_wish, later
        self._wishes: list[Wish] = []
        self._words = ""  # on the screen
        options: Any = [(name, f"{name} ({centimetres} cm)") for name, centimetres in WIDTHS.items()]
        self.width = Select(options=options, value="one-column", name="width", margin=0)
        self.rows = [self._row(view) for view in views]
        wishes = {"Model (TOML)": Wish("model", "toml", []), "Python": Wish(_ALL, "py", views)}
        wishes |= {f"All views ({suffix.upper()})": Wish(_ALL, suffix, views) for suffix in _FIGURES}
        self.rows += [
            self._button(label, wish, name=f"save_all_{wish.suffix}") for label, wish in wishes.items()
        ]

    def _row(self, view: View) -> Row:
        stem, suffixes = _FILE_NAMES.get(view.name, view.name), ("csv", *_FIGURES * (view.name != "state"))
        buttons = [self._button(suffix.upper(), Wish(stem, suffix, [view])) for suffix in suffixes]
        return Row(children=buttons, name=f"{view.name}_save")

    def _button(self, label: str, wish: Wish, name: str | None = None) -> Any:
        def ask() -> None:
            self._wishes.append(wish)
            self._say(f"Preparing {wish.stem}.{wish.suffix}…")
            self._on_wish()

        made = button(label, f"{wish.stem}.{wish.suffix}", ask)
        made.name = name
        return made

    def update(self, scene: Scene, answers: Answers) -> None:
        for wish in list(self._wishes):
            if all(answers[view.name].is_current for view in wish.views if view.name in answers):
                self._wishes.remove(wish)
                width = "two-column" if wish.views[1:] else self.width.value
                _writer.submit(self._make, wish, partial(_file, wish, scene, answers, width))

    def dismiss(self) -> None:
        """An edit outdates the last message, unless a file is still awaited."""
        if self._words and not self._wishes:
            self._say("")

    def suspend(self) -> None:
        if self._wishes:
            self._wishes = []
            self._say("Nothing was saved: first mend the value that is marked in red.")

    def _make(self, wish: Wish, make: Callable[[], File]) -> None:
        name = f"{wish.stem}.{wish.suffix}"
        try:
            self._later(self._send, name, make())
        except Exception as error:
            if not isinstance(error, InputError):
                logging.getLogger(__name__).exception("%s could not be made", name)
            self._later(self._say, f"{name} was not saved: {error}.")

    def _send(self, name: str, file: File) -> None:
        self._browser.call("saveFile", name, base64.b64encode(file.content).decode())
        self._say(f"{name} is among your downloads.{file.caption and ' Its caption: '}{file.caption}")

    def _say(self, words: str) -> None:
        self._words = words
        self._browser.call("say", words)


def _file(wish: Wish, scene: Scene, answers: Answers, width: str) -> File:
    if wish.suffix == "toml":
        return File(model_file(scene.model))
    shown = [pane for view in wish.views for pane in exports.panes(view.name, scene, answers)]
    if wish.suffix == "py":
        return File(exports.script(shown, scene, answers))
    names = [name for view in wish.views for name in view.subjects if value_of(answers, name) is not None]
    if not (names if wish.suffix == "csv" else shown):
        raise InputError("there is nothing on screen to save")
    if wish.suffix == "csv":
        return File(exports.data_file(names, scene, answers))
    words = exports.caption(shown, scene)
    table: dict[str, Any] = {"width": width, "formats": wish.suffix}
    return File(exports.figure_file(shown, words, FigureSettings(**table)), words)
