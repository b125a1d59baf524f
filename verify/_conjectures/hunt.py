"""The search of `conjecture`: explore, climb on the margin, and shrink what is found."""

import math
from random import Random
from typing import Any, NamedTuple

import hypothesis
from hypothesis import strategies as st

from ...model import InputError, Model
from ...model.internal import tracked
from .climb import free_parameters, model_near, states_near
from .family import Family
from .floats import Misuse, Trace
from .judge import Case, Judge, Outcome, Ruling, ties_refute
from .offers import TOKENS, Draw, Failed, Source, Stop, Walker, draw_through, run_examples
from .points import draw_states, states_beside
from .shrink import Complexity, fitted, rounder_states, simplify
from .tally import Tally
from .tolerances import BUDGET, CLOSENESS
from .transitions import Offer, Sight
from .verdict import Verdict
from .walk import Route


class Summit(NamedTuple):
    score: float
    case: Case


class Hunt:
    """One search, for a claim that takes so many `states`, until it has held in so many `cases`."""

    def __init__(
        self, judge: Judge, models: st.SearchStrategy[Any], states: int, cases: int, seed: int
    ) -> None:
        self._judge, self._models, self._states, self._cases = judge, models, states, cases
        self._rng, self._tally = Random(seed), Tally()
        self._attempts = max(BUDGET.attempts * cases, BUDGET.least_attempts)
        self._routes: dict[Family, Route] = {}
        self._walkers: dict[Family, Walker] = {}
        self._summits: dict[str, Summit] = {}  # by the label of a target
        self._failures: list[Case] = []  # the first is confirmed, and each later one is simpler
        self._confirmed = Ruling(Outcome.FAILS)

    def run(self, digits: int) -> Verdict:
        for part in tracked(range(1, BUDGET.climbs + 1), "Hunting for a counterexample"):
            goal = self._cases * part // BUDGET.climbs
            self._explore(goal - (climbing := int(BUDGET.climbing * self._cases / BUDGET.climbs)))
            self._climb(climbing)
            self._explore(goal)
        if self._failures:
            return self._tally.refuted(self._shrink(), self._confirmed, digits)
        if not self._tally.held:
            notes = "; ".join(self._tally.notes.values())
            raise InputError(
                f"the claim could be decided in no case; {notes}"
                if notes
                else "no case met the claim's assumptions; loosen them, or narrow `models`. "
                "A filter, a call to `mu_c` and an empty array each count as one"
            )
        return self._tally.verdict(digits)

    def _run(self, test: Any, count: int, shrink: bool = False) -> None:
        run_examples(test, count, self._rng.getrandbits(63), shrink)

    def _is_done(self, goal: int) -> bool:
        return bool(self._failures) or self._tally.held >= goal or self._attempts <= 0

    def _draw(self, draw: Draw, offered: Source) -> tuple[Model, dict[Family, Model]]:
        try:
            return draw_through(draw, self._models, offered)
        except Misuse:
            raise
        except InputError as error:  # the user's `map` does not suit this model
            self._tally.add_refused_draw(str(error))
            return hypothesis.reject()

    def _try(self, case: Case, trace: Trace) -> Ruling:
        """Judge a case, and count it if it is new."""
        self._attempts -= 1
        ruling = self._judge.screen(case, trace)
        if known := self._tally.outcomes.get((case.model, case.states)):
            return ruling._replace(outcome=known)
        if ruling.outcome.is_failure:
            ruling = self._judge.appeal(case, ruling.outcome)
        self._tally.add(case, ruling)
        if ruling.outcome.is_failure:
            self._failures, self._confirmed = [case], ruling
        for label, score in ruling.scores.items():
            # Many margins are 0 on a plateau, from which no climb leads anywhere.
            if CLOSENESS.close < abs(score) < math.inf and score > self._best_score(label):
                self._summits[label] = Summit(score, case)
                for family, model in case.origin.items():
                    self._routes[family].best = model
        return ruling

    def _best_score(self, label: str) -> float:
        return self._summits[label].score if label in self._summits else -math.inf

    def _explore(self, goal: int) -> None:
        """Walk through the models. After a failure, Hypothesis shrinks the user's own draws."""

        def walking(draw: Draw, family: Family) -> Model:
            if family not in self._walkers:
                self._routes[family] = Route(family, self._judge.memory, self._rng, self._tally.add_sides)
                self._walkers[family] = Walker(self._routes[family].walk())
            self._walkers[family].is_halted = bool(self._failures)
            return self._walkers[family].take(draw)

        def test(draw: Draw) -> None:
            model, origin = self._draw(draw, walking)
            if self._states and not origin:
                draw(TOKENS)  # or one model would be one example, whatever its states
            if not self._failures:
                self._visit(model, origin, goal)
            if self._failures:
                if self._still_fails(Case(model, fitted(self._failures[0].states, model), origin), Trace()):
                    raise Failed
            elif self._is_done(goal):
                raise Stop

        if not self._is_done(goal):
            for walker in self._walkers.values():
                walker.forget_tokens()
            self._run(test, self._attempts, shrink=True)

    def _visit(self, model: Model, origin: dict[Family, Model], goal: int) -> None:
        """Try one model at some states, and tell the walks what came of it."""
        trace, rulings = Trace(), list[Ruling]()
        repeats = min(BUDGET.states, self._cases // BUDGET.cases_per_state) if self._states else 1
        states = ()
        while not rulings or (len(rulings) < repeats and not self._is_done(goal)):
            if rulings and rulings[-1].outcome is Outcome.UNDECIDED:
                states = states_beside(states, self._rng)
            else:
                states = draw_states(model, self._states, self._judge.memory, self._rng)
            rulings.append(self._try(Case(model, states, origin), trace))
        outcomes = {ruling.outcome for ruling in rulings}
        # A premise that is false before anything is computed rules out the kind of model, as a filter does.
        is_ruled_out = outcomes == {Outcome.SKIPPED} or (outcomes == {Outcome.VACUOUS} and not trace.computed)
        for family, offered in origin.items():
            sight = _sight(model, trace, premise=bool(self._states) or outcomes != {Outcome.VACUOUS})
            self._walkers[family].report(offered, None if is_ruled_out else sight)
        if not origin:
            for label in rulings[0].scores:
                _target(max(ruling.scores.get(label, -math.inf) for ruling in rulings), label)

    def _climb(self, cases: int) -> None:
        """From the best case so far, in shorter and shorter strides."""
        labels = list(self._summits)
        for label in labels:
            for stride in BUDGET.strides:
                self._climb_around(label, stride, cases // (len(labels) * len(BUDGET.strides)))

    def _climb_around(self, label: str, stride: float, cases: int) -> None:
        summit, goal = self._summits[label].case, self._tally.held + cases
        free = {family: free_parameters(family, model, self._rng) for family, model in summit.origin.items()}

        def nearby(draw: Draw, family: Family) -> Model:
            hypothesis.assume(family in free)
            return model_near(draw, summit.origin[family], free[family], stride)

        def test(draw: Draw) -> None:
            model, origin = self._draw(draw, nearby) if summit.origin else (summit.model, {})
            states = states_near(draw, fitted(summit.states, model), stride)
            _target(self._try(Case(model, states, origin), Trace()).scores.get(label, -math.inf), label)
            if self._is_done(goal):
                raise Stop

        if cases >= BUDGET.least_climb and not self._is_done(goal):
            self._run(test, cases)

    def _still_fails(self, case: Case, trace: Trace) -> bool:
        """In floats, and as clearly as the first failure. The case is kept if it is the simplest so far."""
        outcome = self._judge.screen(case, trace).outcome
        fails = outcome is Outcome.FAILS or (outcome is self._confirmed.outcome and ties_refute(case))
        fails = fails and trace.from_threshold() >= CLOSENESS.at_threshold
        last = self._failures[-1]
        if fails and case != last and Complexity.of(case.model) <= Complexity.of(last.model):
            self._failures.append(case)
        return fails or case == self._failures[0]

    def _shrink(self) -> Case:
        """The simplest failure that high precision confirms too."""
        for family in self._failures[-1].origin:
            self._simplify(family)

        def finish(draw: Draw) -> None:
            self._round_states()
            while len(self._failures) > 1:
                if (ruling := self._judge.confirm(self._failures[-1])).outcome.is_failure:
                    self._confirmed = ruling
                    break
                del self._failures[(len(self._failures) + 1) // 2 :]

        self._run(finish, 1)
        return self._failures[-1]

    def _simplify(self, simplified: Family) -> None:
        start, last = self._failures[-1], self._walkers[simplified].offer
        offer = Offer(start.origin[simplified], last.moved if last else None)
        walker = Walker(simplify(simplified, offer, self._judge.memory))

        def simpler(draw: Draw, family: Family) -> Model:
            return (
                walker.take(draw) if family == simplified else start.origin.get(family) or hypothesis.reject()
            )

        def test(draw: Draw) -> None:
            model, origin = self._draw(draw, simpler)
            fails = self._still_fails(Case(model, fitted(start.states, model), origin), trace := Trace())
            if simplified in origin:
                walker.report(origin[simplified], _sight(model, trace, premise=True)._replace(fails=fails))

        self._run(test, BUDGET.shrinking)

    def _round_states(self) -> None:
        for which in range(self._states):
            for module in range(self._failures[-1].model.modules):
                case = self._failures[-1]
                for states in rounder_states(case.states, which, module):
                    if self._still_fails(case._replace(states=states), Trace()):
                        break


def _sight(model: Model, trace: Trace, premise: bool) -> Sight:
    return Sight(list(dict.fromkeys([model, *trace.asked])), premise, solves=bool(trace.asked))


def _target(score: float, label: str) -> None:
    if math.isfinite(score):
        hypothesis.target(score, label=label)
