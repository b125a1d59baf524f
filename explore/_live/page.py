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
from .diagrams import BifurcationDiagram, CobwebDiagram, NetworkView, PhaseDiagram, TimeCourseDiagram
from .downloads import Downloads
from .jobs import Jobs
from .questions import questions
from .readout import Readout
from .view import View, ViewState
from .widgets import Browser

# After an edit, each of these views is sent as soon as it is current, and the others wait for so many
# milliseconds: a browser without a graphics card needs most of that time to paint them all.
_FIRST, _HEAD_START = ("state", "cobweb"), 120


class LivePage:
    """One visitor's page. Only the document's own thread may touch it, except for `jobs` and `later`."""

    def __init__(self, document: Document, presets: Mapping[str, Model]) -> None:
        self._document, self._browser = document, Browser()
        self._is_due = self._is_early = False
        self._view_states: dict[str, ViewState] = {}  # as last sent
        self.jobs = Jobs(self._refresh_soon)
        self.controls = controls = Controls(presets, self.ask)
        move = controls.move_to
        diagrams = [
            PhaseDiagram(move),
            BifurcationDiagram(move),
            CobwebDiagram(),
            TimeCourseDiagram(),
            NetworkView(),
        ]
        self.views: list[View] = [Readout(), *diagrams]
        self.downloads = downloads = Downloads(self.views, self._browser, self.refresh, self.later)

        roots = [self._browser.root, controls.presets, controls.simulate, controls.panel]
        for root in [*roots, *(diagram.body for diagram in diagrams), *downloads.rows, downloads.width]:
            document.add_root(root)
        document.title = "modcascade explorer"
        document.template = Path(__file__).with_name("page.html").read_text("utf-8")  # pyright: ignore
        # A new connection would get a new page from us, which the old one in the browser would not match.
        document.config.update(reconnect_session=False, notify_connection_status=False)
        document.js_on_event(ConnectionLost, CustomJS(code="document.body.classList.add('lost')"))
        document.on_event(DocumentReady, lambda _: self.ask())
        document.on_session_destroyed(lambda _, jobs=self.jobs: jobs.close())

    def ask(self) -> None:
        self.jobs.ask(questions(self.controls.scene) if self.controls.is_possible else {})
        self._mark_stale()
        self.downloads.dismiss()
        if not self._is_early:
            self._is_early = True
            self._document.add_timeout_callback(self._end_head_start, _HEAD_START)

    def refresh(self) -> None:
        self._is_due = False
        scene, answers = self.controls.scene, self.jobs.answers()
        ready = [name for name in _FIRST if name in answers and answers[name].is_current]
        due = [view for view in self.views if view.name in ready or not self._is_early]
        self._send({view.name: view.update(scene, answers) if answers else view.suspended() for view in due})
        self.downloads.update(scene, answers) if answers else self.downloads.suspend()

    def later(self, function: Callable[..., None], *arguments: Any) -> None:
        """Call a function on the document's thread, from any other."""
        with suppress(AttributeError, RuntimeError):  # the visitor has left, or the server has stopped
            self._document.add_next_tick_callback(partial(function, *arguments))

    def _refresh_soon(self) -> None:
        if not self._is_due:
            self._is_due = True
            self.later(self.refresh)

    def _mark_stale(self) -> None:
        """Mark the views that an edit has outdated, before any new answer can stand beside them."""
        answers, stale = self.jobs.answers(), {}
        for name, shown in self._view_states.items():
            answer = answers.get(name)
            if not (answer and answer.is_current and answer.outcome.number == shown.edition):
                stale[name] = shown._replace(is_stale=True)
        self._send(stale)

    def _end_head_start(self) -> None:
        self._is_early = False
        self.refresh()

    def _send(self, states: Mapping[str, ViewState]) -> None:
        """Send those that have changed, in one message, as each takes a millisecond or two."""
        changed = {
            name: shown._asdict() for name, shown in states.items() if shown != self._view_states.get(name)
        }
        self._view_states.update(states)
        if changed:
            self._browser.call("showViews", changed, self.controls.is_possible)
