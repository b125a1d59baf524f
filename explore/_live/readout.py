"""The numbers at the present point: a verdict in one line, and the final state in full."""

from collections.abc import Iterator
from html import escape

from .._reports.prose import sampled
from .._reports.words import chance_in_words, doubted
from .jobs import Answers
from .scene import Scene
from .view import View, value_of
from .widgets import html_box


class Readout(View):
    name, main = "state", "state"

    def __init__(self) -> None:
        super().__init__()
        self.subjects += ["mu_c", "simulated_state", "predicted_state"]
        self.body, self.verdict = (
            html_box(name="state"),
            html_box(name="verdict", styles={"font-size": "15px"}),
        )

    def draw(self, scene: Scene, answers: Answers) -> None:
        state, is_current = answers["state"].outcome.value, answers["state"].is_current
        self.verdict.css_classes = ["view"] if is_current else ["view", "stale"]
        if state is None:
            self.body.text = self.verdict.text = ""
        elif len(state.rho) == scene.model.modules:
            more = "".join(f"<p>{escape(line)}</p>" for line in _beside_the_state(scene, answers))
            self.body.text = state._repr_html_() + more
            word, shade = ("Global", "#9a3d00") if state.is_global else ("Not global", "#00568a")
            active = f"{state.rho @ scene.model.shares:.1%} of all nodes end active"
            self.verdict.text = f'<b style="color: {shade}">{word}</b>: {active}'

    def suspend(self) -> None:
        super().suspend()
        self.verdict.update(text="<b>No such model</b>: see the message in red", css_classes=["view"])


def _beside_the_state(scene: Scene, answers: Answers) -> Iterator[str]:
    if (bound := answers.get("mu_c")) and bound.is_current and not bound.outcome.error:
        if bound.value is None:
            yield "There is no μ_c: no coupling makes the cascade global, or no module is unseeded."
        else:
            yield f"μ_c = {bound.value:.6g}: no seeding is global at a weaker coupling."
    if (found := value_of(answers, "simulated_state")) is not None:
        yield (
            f"Simulated on {sampled(found)}, {found.sample_global.sum().item()} went global, and the active "
            f"share was {found.total.item():.4f} ± {found.total_error.item():.4f}."
        )
    if (predicted := value_of(answers, "predicted_state")) is not None:
        chance = f"At that size, the predicted chance is {chance_in_words(predicted.global_share)}."
        yield doubted(chance, predicted.doubts)
