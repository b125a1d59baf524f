"""What all views share: layers that are drawn from answers, and a line that says how current they are."""

from collections.abc import Callable, Iterator
from html import escape
from typing import Any, NamedTuple, cast

from bokeh.models import ColumnDataSource, DataRange1d, Range1d
from bokeh.plotting import figure

from .jobs import Answer, Answers
from .questions import Urgency
from .scene import Scene
from .widgets import plain

Columns = dict[str, Any]
SUBJECTS = {
    "state": "the final state",
    "cobweb": "the map",
    "course": "the time course",
    "phases": "the phase diagram",
    "mu_c": "μ_c",
    "bounds": "the curve of μ_c",
    "cascade": "the network",
    "branches": "the branches",
    "folds": "the fold curves",
    "simulated_state": "the simulation",
    "simulated_course": "the simulation",
    "simulated_line": "the simulation",
    "simulated_plane": "the simulation",
    "predicted_state": "the predicted chance",
    "predicted_line": "the predicted chance",
}
_IMPOSSIBLE = "Out of date, until the value that is marked in red is mended."


class Layer(NamedTuple):
    """Some glyphs' `source`, whose `columns` are a function of one `answer`."""

    answer: str
    source: ColumnDataSource
    columns: Callable[[Any], Columns]


class ViewState(NamedTuple):
    """What page.html needs of a view. If stale it fades, unless `edition`, its answer's number, has risen."""

    is_stale: bool
    is_empty: bool  # then its status takes its place
    edition: int
    html: dict[str, str]  # by the id of its element


class View:
    """A part of the page. It fades while the answer with its `name` is stale, and hides other stale ones."""

    name: str

    def __init__(self) -> None:
        self.subjects = [self.name]  # the answers of which the status speaks

    def draw(self, scene: Scene, answers: Answers) -> None:
        """Bring its figure up to date, if it has one."""

    def texts(self, scene: Scene, answers: Answers) -> dict[str, str]:
        """The view's HTML apart from the status, by the id of each element."""
        return {}

    def remarks(self, scene: Scene, answers: Answers) -> Iterator[str]:
        """What a reader should know of the answers that are shown."""
        return iter(())

    def update(self, scene: Scene, answers: Answers) -> ViewState:
        self.draw(scene, answers)
        own = {name: answers[name] for name in self.subjects if name in answers}
        sentences = [sentence for name, answer in own.items() for sentence in _sentences(name, answer)]
        lines = [*_progress(own), *map(escape, dict.fromkeys([*sentences, *self.remarks(scene, answers)]))]
        html = self.texts(scene, answers) | {f"{self.name}-status": " ".join(lines)}
        if not (main := answers.get(self.name)):
            return ViewState(False, True, 0, html)
        has_overlay = value_of(answers, f"simulated_{self.name}") is not None
        is_empty = bool(main.outcome.error) and not has_overlay
        return ViewState(not main.is_current, is_empty, main.outcome.number, html)

    def suspended(self) -> ViewState:
        """The state of the view while the controls describe no model."""
        return ViewState(True, False, 0, {f"{self.name}-status": _IMPOSSIBLE})


def _progress(answers: Answers) -> Iterator[str]:
    """A progress bar for the most urgent answer that is due. Instant work gets none, unless it is slow."""
    due = [name for name, answer in answers.items() if not answer.is_current]
    if name := min(
        due, key=lambda name: (answers[name].question.urgency, not answers[name].done), default=None
    ):
        answer = answers[name]
        is_first = not answer.outcome.number
        if answer.question.urgency > Urgency.INSTANT or answer.done is not None or is_first:
            # Always with a value: a bar that moves by itself takes a core from the work that it stands for.
            yield f'<progress value="{(answer.done or 0) % 1:.2f}"></progress> Computing {SUBJECTS[name]}…'


def _sentences(name: str, answer: Answer) -> Iterator[str]:
    if answer.is_current:
        if error := answer.outcome.error:
            yield f"Without {SUBJECTS[name]}: {error.rstrip('.')}."
        yield from (f"Note: {note.rstrip('.')}." for note in answer.outcome.notes)


class FigureView(View):
    """A view that is a Bokeh figure."""

    body: Any  # Bokeh's own annotations refuse many of the arguments that its figures take

    def __init__(self, x: str = "", y: str = "", to_scale: bool = False) -> None:
        super().__init__()
        ranges: Any = {
            f"{axis}_range": DataRange1d() if to_scale else Range1d(start=0, end=1) for axis in "xy"
        }
        self.body = cast(Any, figure)(name=self.name, tools="", match_aspect=to_scale, **ranges)
        self.body.update(
            sizing_mode="stretch_both", min_border=6, outline_line_color=None, toolbar_location=None
        )
        self.body.grid.visible = False
        self.body.axis.axis_label_text_font_style, self.body.axis.minor_tick_line_color = "normal", None
        self.body.xaxis.axis_label, self.body.yaxis.axis_label = x, y
        self._layers: list[Layer] = []
        self._shown: dict[str, Any] = {}  # by answer
        self._axes: object = None

    def layer(self, answer: str, names: str, columns: Callable[[Any], Columns]) -> ColumnDataSource:
        """Add a source with the columns `names`, which the function `columns` fills from an answer."""
        source = ColumnDataSource({name: [] for name in names.split()})
        self._layers.append(Layer(answer, source, columns))
        if answer not in self.subjects and answer != "state":
            self.subjects.append(answer)
        return source

    def set_axes(self, scene: Scene, names: list[str]) -> None:
        """Give x, and perhaps y, to these parameters. Nothing that was drawn on other axes stays."""
        if (axes := [(name, scene.span(name)) for name in names]) == self._axes:
            return
        self._axes = axes
        self._fill(dict.fromkeys(self._shown))
        for axis, (name, (low, high)) in zip("xy", axes):
            getattr(self.body, f"{axis}_range").update(start=low, end=high)
            getattr(self.body, f"{axis}axis").axis_label = plain(scene.glossary.in_full(name))

    def draw(self, scene: Scene, answers: Answers) -> None:
        self.scene = scene
        values = {layer.answer: value_of(answers, layer.answer) for layer in self._layers}
        if (main := answers.get(self.name)) and not main.is_current:
            follows = main.question.urgency == Urgency.INSTANT
            values[self.name] = main.outcome.value if follows else self._shown.get(self.name)
        self._fill(values)

    def _fill(self, values: dict[str, Any]) -> None:
        for answer, source, columns in self._layers:
            if answer in values and (value := values[answer]) is not self._shown.get(answer):
                source.update(data={name: [] for name in source.data} if value is None else columns(value))
        self._shown |= values


def value_of(answers: Answers, name: str) -> Any:
    """The value of an answer, or None unless it was asked for and is current."""
    return answers[name].value if name in answers else None
