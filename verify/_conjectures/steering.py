"""How a search puts its models through a user's strategy.

A search never changes what a strategy gives. It only chooses what `models` gives inside that strategy, so the
user's `map` and `filter` come after, and every case lies in the user's domain.
"""

from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from typing import Any

import hypothesis
from hypothesis import strategies as st

from ...model import Model
from ...model.internal import holding
from .floats import Misuse
from .model_space import ModelSpace
from .proposals import Feedback, Proposal, Proposals

Draw = Callable[[st.SearchStrategy[Any]], Any]
ModelSource = Callable[[Draw, ModelSpace], Model]

model_source: ContextVar[ModelSource | None] = ContextVar("source", default=None)
TOKENS = st.binary(min_size=8, max_size=8)  # to Hypothesis, a new token is a new example


class Stop(BaseException):
    """Ends a run of examples. Hypothesis would take an `Exception` for a failure, and replay it."""


class Failed(Exception):
    """Asks Hypothesis to shrink the current example."""


def run_examples(test: Callable[[Draw], None], count: int, seed: int, shrink: bool = False) -> None:
    """Run `test` up to `count` times, or until it raises `Stop`. Any error but `Failed` is passed on."""
    errors = list[Exception]()

    @st.composite
    def tested(draw: st.DrawFn) -> bool:
        try:
            test(draw)
        except Failed:
            return False
        except hypothesis.errors.UnsatisfiedAssumption:  # pyright: ignore
            raise
        except Exception as error:
            errors.append(error)
            raise Stop from None
        return True

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=count,
        database=None,
        deadline=None,
        derandomize=False,
        phases=[hypothesis.Phase.generate, hypothesis.Phase.target, *[hypothesis.Phase.shrink] * shrink],
        report_multiple_bugs=False,
        suppress_health_check=list[Any](hypothesis.HealthCheck),
        verbosity=hypothesis.Verbosity.quiet,
    )
    @hypothesis.given(tested())
    def run(passed: bool) -> None:
        if not passed:
            raise Failed

    with suppress(Stop, Failed, hypothesis.errors.Unsatisfiable):  # pyright: ignore
        run()
    if errors:
        raise errors[0]


def draw_through(
    draw: Draw, strategy: st.SearchStrategy[Any], proposed: ModelSource
) -> tuple[Model, dict[ModelSpace, Model]]:
    """Draw the strategy's model, and its origin: what each `models` inside the strategy gave last."""
    origin: dict[ModelSpace, Model] = {}

    def recording(draw: Draw, space: ModelSpace) -> Model:
        origin[space] = proposed(draw, space)
        return origin[space]

    with holding(model_source, recording):
        model = draw(strategy)
    if not isinstance(model, Model):
        raise Misuse(f"models should draw a Model, and it drew a {type(model).__name__}")
    return model, origin


class ProposalFeed:
    """Feeds proposals to Hypothesis. A token that is drawn again gets the same model, as replays need."""

    def __init__(self, proposals: Proposals) -> None:
        self._proposals, self._given = proposals, dict[bytes, Model]()
        self._feedback: Feedback | None = None
        self.proposal: Proposal | None = None
        self.is_halted = False

    def take(self, draw: Draw) -> Model:
        if (token := draw(TOKENS)) not in self._given:
            if not (self.is_halted and self.proposal):
                try:
                    self.proposal, self._feedback = self._proposals.send(self._feedback), None
                except StopIteration:
                    raise Stop from None
            self._given[token] = self.proposal.model
        return self._given[token]

    def report(self, proposed: Model, feedback: Feedback | None) -> None:
        if self.proposal and proposed is self.proposal.model:
            self._feedback = feedback

    def forget_tokens(self) -> None:
        """Forget the tokens before a new run of examples, which starts from the same token as the last."""
        self._given.clear()
