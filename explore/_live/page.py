"""One visitor's page: the controls set a scene, its questions are answered, and the views show them."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from bokeh.document import Document
from bokeh.events import ConnectionLost, DocumentReady
from bokeh.models import CustomJS

from ...model import Model
from .controls import Controls
from .diagrams import BifurcationDiagram, Map, PhaseDiagram, TimeCourse
from .downloads import Downloads
from .jobs import Jobs
from .network import NetworkView
from .questions import questions
from .readout import Readout
from .view import View


class Page:
    """Only the document's own thread may touch it, but for `jobs` and `later`."""

    def __init__(self, document: Document, presets: Mapping[str, Model]) -> None:
        self._document, self._is_due = document, False
        self.jobs = Jobs(self._refresh_soon)
        self.controls = controls = Controls(presets, self.ask)
        readout, move = Readout(), controls.move_to
        self.views: list[View] = [
            readout,
            PhaseDiagram(move),
            BifurcationDiagram(move),
            Map(),
            TimeCourse(),
            NetworkView(),
        ]
        self.downloads = downloads = Downloads(self.views, self.refresh, self.later)

        roots = [controls.presets, controls.simulate, controls.panel, readout.verdict]
        roots += [part for view in self.views for part in (view.body, view.status)]
        for root in [*roots, *downloads.rows, downloads.width, downloads.message]:
            document.add_root(root)
        document.title = "modcascade explorer"
        document.template = Path(__file__).with_name("page.html").read_text("utf-8")
        # A new connection would get a new page from us, which the old one in the browser would not match.
        document.config.update(reconnect_session=False, notify_connection_status=False)
        document.js_on_event(ConnectionLost, CustomJS(code="document.body.classList.add('lost')"))
        document.on_event(DocumentReady, lambda _: self.ask())
        document.on_session_destroyed(lambda _, jobs=self.jobs: jobs.close())

    def ask(self) -> None:
        self.jobs.ask(questions(self.controls.scene) if self.controls.is_possible else {})
        self.refresh()

    def refresh(self) -> None:
        self._is_due = False
        scene, answers = self.controls.scene, self.jobs.answers()
        for part in [*self.views, self.downloads]:
            part.update(scene, answers) if answers else part.suspend()

    def later(self, function: Callable[..., None], *arguments: Any) -> None:
        """Call a function on the document's thread, from any other."""
        with suppress(AttributeError, RuntimeError):  # the visitor has left, or the server has stopped
            self._document.add_next_tick_callback(partial(function, *arguments))

    def _refresh_soon(self) -> None:
        if not self._is_due:
            self._is_due = True
            self.later(self.refresh)
