"""The count of what a search has tried."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...model import Model
from ...model.internal import rational
from .judge import MARGIN, UNCONFIRMED, Case, Outcome, Ruling, State, describe
from .tolerances import CLOSENESS
from .transitions import Sides
from .verdict import Verdict

_SHORT = 6  # decimal places
_HELD = (Outcome.HOLDS, Outcome.HOLDS_IF_EQUAL)
_TIE = f"it fails by a tie: the numbers that it compares are equal to {CLOSENESS.tie_digits} digits"
_FEWER_DIGITS = "more digits would take minutes, with q so near a sharp threshold on an uncut power law"
_DIRECT_CALLS = (
    "the claim calls `theory` itself, so rounding may have decided; the system's methods are confirmed"
)


def _ratios(model: Model) -> Iterator[str]:
    """A threshold that has no short decimal was put at its ratio on purpose."""
    for name, value in model.parameters.items():
        if (
            model.describe(name).stepwise
            and round(value, _SHORT) != value
            and rational(value).denominator < 10**_SHORT
        ):
            yield f"{name} is {rational(value)}"


class Tally:
    """The `outcomes` of distinct cases, and a note on the first of each kind that gave no answer."""

    def __init__(self) -> None:
        self.outcomes: dict[tuple[Model, tuple[State, ...]], Outcome] = {}
        self.notes: dict[Outcome, str] = {}
        self._counts, self._least_margin = Counter[Outcome](), math.inf
        self._models, self._below, self._above = set[Model](), set[Model](), set[Model]()

    @property
    def held(self) -> int:
        return sum(self._counts[outcome] for outcome in _HELD)

    def add(self, case: Case, ruling: Ruling) -> None:
        self.outcomes[case.model, case.states] = ruling.outcome
        self._counts[ruling.outcome] += 1
        if ruling.outcome in _HELD:
            self._models.add(case.model)
            self._least_margin = min(self._least_margin, max(0.0, -ruling.scores.get(MARGIN, -math.inf)))
        elif ruling.reason and ruling.outcome not in self.notes:
            self._note(ruling.outcome, f"{describe(case.model, case.states)}: {ruling.reason}")

    def add_refused_draw(self, reason: str) -> None:
        self._counts[Outcome.SKIPPED] += 1
        self._note(Outcome.SKIPPED, f"the strategy could not make its model: {reason}")

    def add_sides(self, sides: Sides) -> None:
        self._below.update(sides.below)
        self._above.update(sides.above)

    def refuted(self, case: Case, ruling: Ruling, digits: int) -> Verdict:
        reached = digits if ruling.digits is None else min(digits, ruling.digits)
        notes = {
            _TIE: ruling.outcome is Outcome.TIE,
            _FEWER_DIGITS: UNCONFIRMED < reached < digits,
            _DIRECT_CALLS: reached == UNCONFIRMED,
        }
        return replace(
            self.verdict(reached),
            held=False,
            model=case.model,
            states=tuple(map(np.array, case.states)),
            notes=(*(words for words, applies in notes.items() if applies), *_ratios(case.model)),
        )

    def verdict(self, digits: int) -> Verdict:
        return Verdict(
            held=True,
            cases=self.held,
            digits=digits,
            models=len(self._models),
            below=len(self._below & self._models),
            above=len((self._above - self._below) & self._models),
            vacuous=self._counts[Outcome.VACUOUS],
            rounded=self._counts[Outcome.HOLDS_IF_EQUAL],
            undecided=self._counts[Outcome.UNDECIDED],
            skipped=self._counts[Outcome.SKIPPED],
            margin=self._least_margin if self._least_margin < math.inf else None,
            notes=tuple(self.notes.values()),
        )

    def _note(self, outcome: Outcome, what: str) -> None:
        self.notes.setdefault(outcome, f"first {outcome.name.lower()} case: {what}")
