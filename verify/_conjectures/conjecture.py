"""The search for a counterexample: try random models, climb toward failure, and shrink what is found."""

import inspect
import math
from random import Random
from typing import Any, NamedTuple

import hypothesis
from hypothesis import strategies as st

from ...model import InputError, Model
from ...model.internal import limits, tracked
from ...simulate.internal import Rng, seed_of
from .._numerics import APPROACH, BUDGET, CLOSENESS
from . import strategies as _strategies
from .floats import CallLog, Misuse
from .judge import CaseOutcome, CaseResult, Claim, ClaimCase, Judge, State, ties_refute
from .model_space import Bounds, ModelSpace, rounded, varied
from .proposals import Feedback, Proposal, Proposer, cost
from .search import scratch_storage, state_count
from .shrink import Complexity, fitted, rounder_states, simplify
from .states import draw_states, states_beside
from .steering import TOKENS, Draw, Failed, ModelSource, ProposalFeed, Stop, draw_through, run_examples
from .verdict import Tally, Verdict


def conjecture(
    claim: Claim,
    models: Any = None,
    *,
    cases: int = 5000,
    digits: int = 50,
    rng: Rng = None,
    margin: bool = False,
) -> Verdict:
    """Hunt for a model on which a claim is false. Finding none is evidence, not proof.

    Drawn models are moved to their transitions, from both sides. The search runs in double precision, and a
    failure counts only if it recurs in `Precise` and rounding cannot have decided it.

    Parameters
    ----------
    claim : callable
        ``claim(system, *states)`` is true, or an array that is all true, if the claim holds. `system` has the
        `model`, and `G`, `H`, `jacobian`, `solve`, `mu_c` and `vary` as in `Precise`. Each further argument
        without a default gets a state q. ``hypothesis.assume`` states a premise, and ``hypothesis.target``
        a number that rises toward failure.
    models : hypothesis.strategies.SearchStrategy, optional
        Draws the models; by default ``verify.models()``. Only models that come from `models` are moved, and
        before any ``map`` or ``filter``, so a counterexample is always one that the strategy gave.
    cases : int, default 5000
        The search ends once the claim has held in this many different cases. It gives up after twice as many
        attempts, or 2,000 if that is more.
    digits : int, default 50
        At which a counterexample is confirmed.
    rng : int or Generator, optional
        The same whole number gives the same result.
    margin : bool, default False
        Whether the claim returns a margin in place of a truth value: a number, or an array of them, that is
        at least 0 where it holds. The search then climbs toward its failure.

    Returns
    -------
    Verdict
        A counterexample is shrunk to a simple one.

    Raises
    ------
    InputError
        If the claim returns neither, varies a parameter that a model lacks, or is decided in no case.

    Examples
    --------
    >>> found = conjecture(lambda system, q: (system.G(q) <= 1).all(), cases=20, rng=1)
    >>> found.held, found.cases
    (True, 20)
    >>> conjecture(lambda system: system.solve().rho - system.solve().q, margin=True, rng=1).held
    False
    """
    if not callable(claim):
        raise InputError(
            f"the claim should be a function of a system and states, not a {type(claim).__name__}"
        )
    if models is not None and not isinstance(models, st.SearchStrategy):
        raise InputError(
            f"models should be a Hypothesis strategy such as verify.models(), not a {type(models).__name__}; "
            "for one model, give hypothesis.strategies.just(model)"
        )
    if not isinstance(margin, bool):
        raise InputError(f"margin = {margin!r} should be True or False; the claim itself returns the margin")
    if (states := state_count(claim)) < 0 and not inspect.signature(claim).parameters:
        raise InputError("the claim takes no arguments; it should take a system, and then any states")
    digits, cases = (
        limits.whole("digits", digits, 1, limits.DIGITS),
        limits.whole("cases", cases, 1, limits.SAMPLES),
    )
    strategy = _strategies.models() if models is None else models
    judge = Judge(claim, margin, digits)
    with scratch_storage():
        return CounterexampleSearch(judge, strategy, max(states, 0), cases, seed_of(rng)).run(digits)


class ClosestCase(NamedTuple):
    """The `case` that has come closest to failure, and its `score`."""

    score: float
    case: ClaimCase


class CounterexampleSearch:
    """One search, which gives the claim this many `states` until it has held in this many `cases`."""

    def __init__(
        self, judge: Judge, models: st.SearchStrategy[Any], states: int, cases: int, seed: int
    ) -> None:
        self._judge, self._models, self._states, self._cases = judge, models, states, cases
        self._rng, self._tally = Random(seed), Tally()
        self._attempts = max(BUDGET.attempts * cases, BUDGET.least_attempts)
        self._proposers: dict[ModelSpace, Proposer] = {}
        self._feeds: dict[ModelSpace, ProposalFeed] = {}
        self._closest: dict[str, ClosestCase] = {}  # by the label of a target
        self._failures: list[ClaimCase] = []  # the first is confirmed, and each later one is simpler
        self._confirmed = CaseResult(CaseOutcome.FAILS)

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

    def _draw(self, draw: Draw, proposed: ModelSource) -> tuple[Model, dict[ModelSpace, Model]]:
        try:
            return draw_through(draw, self._models, proposed)
        except Misuse:
            raise
        except InputError as error:  # the user's `map` does not suit this model
            self._tally.add_refused_draw(str(error))
            return hypothesis.reject()

    def _try(self, case: ClaimCase, log: CallLog) -> CaseResult:
        """Judge a case, and count it if it is new."""
        self._attempts -= 1
        result = self._judge.screen(case, log)
        if known := self._tally.outcomes.get((case.model, case.states)):
            return result._replace(outcome=known)
        if result.outcome.is_failure:
            result = self._judge.confirm_within_budget(case, result.outcome)
        self._tally.add(case, result)
        if result.outcome.is_failure:
            self._failures, self._confirmed = [case], result
        for label, score in result.scores.items():
            # Many margins are 0 on a plateau, from which no climb leads anywhere.
            if CLOSENESS.close < abs(score) < math.inf and score > self._best_score(label):
                self._closest[label] = ClosestCase(score, case)
                for space, model in case.origin.items():
                    self._proposers[space].best = model
        return result

    def _best_score(self, label: str) -> float:
        return self._closest[label].score if label in self._closest else -math.inf

    def _explore(self, goal: int) -> None:
        """Try proposed models until `goal` cases hold. After a failure, Hypothesis shrinks its own draws."""

        def next_model(draw: Draw, space: ModelSpace) -> Model:
            if space not in self._feeds:
                self._proposers[space] = Proposer(space, self._judge.cache, self._rng, self._tally.add_sides)
                self._feeds[space] = ProposalFeed(self._proposers[space].proposals())
            self._feeds[space].is_halted = bool(self._failures)
            return self._feeds[space].take(draw)

        def test(draw: Draw) -> None:
            model, origin = self._draw(draw, next_model)
            if self._states and not origin:
                draw(TOKENS)  # or one model would be one example, whatever its states
            if not self._failures:
                self._visit(model, origin, goal)
            if self._failures:
                case = ClaimCase(model, fitted(self._failures[0].states, model), origin)
                if self._still_fails(case, CallLog()):
                    raise Failed
            elif self._is_done(goal):
                raise Stop

        if not self._is_done(goal):
            for feed in self._feeds.values():
                feed.forget_tokens()
            self._run(test, self._attempts, shrink=True)

    def _visit(self, model: Model, origin: dict[ModelSpace, Model], goal: int) -> None:
        """Try one model at some states, and give the feedback to whatever proposed it."""
        log, results = CallLog(), list[CaseResult]()
        repeats = min(BUDGET.states, self._cases // BUDGET.cases_per_state) if self._states else 1
        states = ()
        while not results or (len(results) < repeats and not self._is_done(goal)):
            if results and results[-1].outcome is CaseOutcome.UNDECIDED:
                states = states_beside(states, self._rng)
            else:
                states = draw_states(model, self._states, self._judge.cache, self._rng)
            results.append(self._try(ClaimCase(model, states, origin), log))
        outcomes = {result.outcome for result in results}
        # A premise that is false before anything is computed rules out the kind of model, as a filter does.
        is_vacuous = outcomes == {CaseOutcome.VACUOUS}
        is_ruled_out = outcomes == {CaseOutcome.SKIPPED} or (is_vacuous and not log.computed)
        for space, proposed in origin.items():
            feedback = _feedback(model, log, premise=bool(self._states) or not is_vacuous)
            self._feeds[space].report(proposed, None if is_ruled_out else feedback)
        if not origin:
            for label in results[0].scores:
                _target(max(result.scores.get(label, -math.inf) for result in results), label)

    def _climb(self, cases: int) -> None:
        """Climb toward failure from the closest case so far, in shorter and shorter strides."""
        labels = list(self._closest)
        for label in labels:
            for stride in BUDGET.strides:
                self._climb_around(label, stride, cases // (len(labels) * len(BUDGET.strides)))

    def _climb_around(self, label: str, stride: float, cases: int) -> None:
        closest, goal = self._closest[label].case, self._tally.held + cases
        free = {space: free_parameters(space, model, self._rng) for space, model in closest.origin.items()}

        def nearby(draw: Draw, space: ModelSpace) -> Model:
            hypothesis.assume(space in free)
            return model_near(draw, closest.origin[space], free[space], stride)

        def test(draw: Draw) -> None:
            model, origin = self._draw(draw, nearby) if closest.origin else (closest.model, {})
            states = states_near(draw, fitted(closest.states, model), stride)
            result = self._try(ClaimCase(model, states, origin), CallLog())
            _target(result.scores.get(label, -math.inf), label)
            if self._is_done(goal):
                raise Stop

        if cases >= BUDGET.least_climb and not self._is_done(goal):
            self._run(test, cases)

    def _still_fails(self, case: ClaimCase, log: CallLog) -> bool:
        """Whether a case fails in floats as clearly as the first did. It is kept if it is the simplest."""
        outcome = self._judge.screen(case, log).outcome
        fails = outcome is CaseOutcome.FAILS or (outcome is self._confirmed.outcome and ties_refute(case))
        fails = fails and log.from_threshold() >= CLOSENESS.at_threshold
        last = self._failures[-1]
        if fails and case != last and Complexity.of(case.model) <= Complexity.of(last.model):
            self._failures.append(case)
        return fails or case == self._failures[0]

    def _shrink(self) -> ClaimCase:
        """The simplest failure that high precision confirms too."""
        for space in self._failures[-1].origin:
            self._simplify(space)

        def finish(draw: Draw) -> None:
            self._round_states()
            while len(self._failures) > 1:
                if (result := self._judge.confirm(self._failures[-1])).outcome.is_failure:
                    self._confirmed = result
                    break
                del self._failures[(len(self._failures) + 1) // 2 :]

        self._run(finish, 1)
        return self._failures[-1]

    def _simplify(self, simplified: ModelSpace) -> None:
        start, last = self._failures[-1], self._feeds[simplified].proposal
        proposal = Proposal(start.origin[simplified], last.moved if last else None)
        feed = ProposalFeed(simplify(simplified, proposal, self._judge.cache))

        def simpler(draw: Draw, space: ModelSpace) -> Model:
            return feed.take(draw) if space == simplified else start.origin.get(space) or hypothesis.reject()

        def test(draw: Draw) -> None:
            model, origin = self._draw(draw, simpler)
            fails = self._still_fails(ClaimCase(model, fitted(start.states, model), origin), log := CallLog())
            if simplified in origin:
                feed.report(origin[simplified], _feedback(model, log, premise=True)._replace(fails=fails))

        self._run(test, BUDGET.shrinking)

    def _round_states(self) -> None:
        for which in range(self._states):
            for module in range(self._failures[-1].model.modules):
                case = self._failures[-1]
                for states in rounder_states(case.states, which, module):
                    if self._still_fails(case._replace(states=states), CallLog()):
                        break


def _feedback(model: Model, log: CallLog, premise: bool) -> Feedback:
    return Feedback(list(dict.fromkeys([model, *log.asked])), premise, solves=bool(log.asked))


def _target(score: float, label: str) -> None:
    if math.isfinite(score):
        hypothesis.target(score, label=label)


# Hypothesis now and then draws a constant from whatever source files are loaded, so one seed could give two
# results. Around this number there are none.
_CENTRE = 7_340_033_917
_STRIDES = st.integers(_CENTRE - BUDGET.reach, _CENTRE + BUDGET.reach)


def free_parameters(space: ModelSpace, model: Model, rng: Random) -> dict[str, Bounds]:
    """The parameters that one climb moves: all that are cheap, and a few that need new tables."""
    ranges = [each for each in space.ranges(model).items() if not model.describe(each[0]).whole]
    rng.shuffle(ranges)
    free, spent = {}, 0.0
    for name, within in ranges:
        if spent + (extra := cost(model, name) - 1) <= BUDGET.climbing_cost:
            free[name], spent = within, spent + extra
    return free


def model_near(draw: Draw, model: Model, free: dict[str, Bounds], stride: float) -> Model:
    values = model.parameters
    changes = {
        name: _near(draw, values[name], stride * max(values[name], APPROACH.least_scale), within)
        for name, within in free.items()
    }
    return varied(model, changes) or hypothesis.reject()


def states_near(draw: Draw, states: tuple[State, ...], stride: float) -> tuple[State, ...]:
    return tuple(tuple(_near(draw, x, stride / 2, Bounds(0, 1)) for x in state) for state in states)


def _near(draw: Draw, value: float, step: float, within: Bounds) -> float:
    return within.clip(round(value + (draw(_STRIDES) - _CENTRE) * rounded(step, 1), 12))
