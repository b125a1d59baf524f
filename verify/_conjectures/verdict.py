"""What a search found, and what it tried."""

from collections.abc import Iterator
from dataclasses import dataclass

from numpy.typing import NDArray

from ...model import Model
from .tolerances import BUDGET, CLOSENESS


@dataclass(frozen=True)
class Verdict:
    """What `conjecture` finds. Printed, it says what was tried. No case is counted twice.

    Attributes
    ----------
    held : bool
        Whether no counterexample was found.
    cases : int
        In how many cases the claim's premise was true and the claim held. A case is a model and its states.
    digits : int
        At which a failure had to recur. It is 0 for one that could not, as the claim calls `theory` itself.
    model : Model or None
        The counterexample.
    states : tuple of ndarray
        Its q, for each state that the claim takes.
    models : int
        How many different models those cases had.
    below, above : int
        How many of the models lay within 1% of a transition, on its less and on its more active side.
    vacuous : int
        Further cases, in which the premise was false.
    rounded : int
        How many of the `cases` held only if numbers within 1e-11 of each other are equal.
    undecided : int
        Cases that failed in floats, and that high precision could neither confirm nor clear.
    skipped : int
        Cases in which the claim could not be computed.
    margin : float or None
        The least finite margin among the `cases`, if the claim gives one.
    notes : tuple of str
        The first undecided and the first skipped case, with the reasons; or what to know of a counterexample.

    Examples
    --------
    >>> found = conjecture(lambda system: system.model.modules < 2, cases=20, rng=1)
    >>> found.held, found.model.modules
    (False, 2)
    """

    held: bool
    cases: int
    digits: int
    model: Model | None = None
    states: tuple[NDArray, ...] = ()
    models: int = 0
    below: int = 0
    above: int = 0
    vacuous: int = 0
    rounded: int = 0
    undecided: int = 0
    skipped: int = 0
    margin: float | None = None
    notes: tuple[str, ...] = ()

    def __str__(self) -> str:
        if not self.held:
            at = "".join(f" at q = {state.tolist()}" for state in self.states)
            grade = f"confirmed at {self.digits} digits" if self.digits else "in double precision only"
            return "\n  ".join([f"counterexample, {grade}: {self.model!r}{at}", *self.notes])
        return "\n  ".join([self._headline(), *self._details(), *self.notes])

    @property
    def _tried(self) -> int:
        return self.cases + self.vacuous + self.undecided + self.skipped

    def _headline(self) -> str:
        held = f"held in {self.cases} case{'s' * (self.cases != 1)}"
        if self.undecided:
            return f"not settled: {held}, and failed in floats in {self.undecided} that could not be decided"
        if self.cases < BUDGET.weak_premise * self._tried:
            return f"weak evidence: {held}, and {self._tried - self.cases} more did not test it"
        return held

    def _details(self) -> Iterator[str]:
        if self.models:
            sides = f"{self.below} just below a transition and {self.above} just above one"
            moved = sides if self.below or self.above else "none moved to a transition"
            yield f"models: {self.models}, with {moved}"
        if self.vacuous:
            yield f"premise: true in {self.cases + self.undecided} of {self._tried - self.skipped} cases"
        if self.rounded:
            yield f"held only to within {CLOSENESS.close:g}: {self.rounded}"
        if self.skipped:
            yield f"could not be computed: {self.skipped}"
        if self.margin is not None:
            yield f"least margin: {self.margin:.3g}"
