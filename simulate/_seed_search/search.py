"""The plan of a search: annealing at one number of seeds after another. See docs/seeds.md."""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .._random import kernel_state
from .choices import by_core, greedy
from .live import Live
from .problem import Aim, Problem
from .schedule import Score, turns
from .swaps import WALK, Candidates, Walk, anneal

_GREEDY_SHARE = 0.1  # of the steps
_FINEST_GAIN = 1000  # each success costs a whole cascade, so the next try has one seed in so many fewer
_AVALANCHE = 0.1  # one seed sets off this share of the goal,
_LEAST_AVALANCHE = 50  # and at least so many nodes
_MOST_AVALANCHES = 3
_HUB_QUANTILE = 0.99  # of the degrees, above which no node is tried more often
_HUB_PLACES = 4  # for each candidate, in the list from which hubs are drawn


class Search:
    """`best` is a valid answer at every moment, so a run can be broken off."""

    def __init__(self, problem: Problem, aim: Aim, rng: np.random.Generator) -> None:
        self._problem, self._aim, self._rng = problem, aim, rng
        self._candidates = _candidates(problem, rng)
        self._state = np.array([(kernel_state(rng), 1.0, 0)], WALK)
        self._ranking = problem.completed(problem.candidates[:0])
        self.best = aim.answer(self._ranking)
        self.steps = 0

    def run(self, steps: int) -> Iterator[None]:
        """Pauses several times a second.

        It first cheapens each avalanche on the way: once one has gone off, no score tells how to.
        """
        problem, passed = self._problem, 0
        self._consider(by_core(problem))
        if steps:
            chosen = greedy(problem, self._aim, int(_GREEDY_SHARE * steps), self._rng)
            self._consider(chosen.seeds)
            self.steps += chosen.steps
        for _ in range(_MOST_AVALANCHES):
            if (middle := self._next_avalanche(passed)) is None:
                break
            yield from self._improve(Aim(middle), (steps - self.steps) // 2)
            passed = middle
        yield from self._improve(self._aim, steps - self.steps)

    def _consider(self, seeds: NDArray) -> None:
        """Start from these, if they are the best so far."""
        answer = self._aim.answer(self._problem.completed(seeds))
        if self._aim.merit(answer) > self._aim.merit(self.best):
            self._take_up(answer.seeds)

    def _next_avalanche(self, passed: int) -> int | None:
        """The active nodes half-way through the next one, unless that finishes the job."""
        goal, size = self._aim.goal, len(self._aim.answer(self._ranking).seeds)
        for before, after in itertools.pairwise(self._ranking.active[: size + 1].tolist()):
            if (
                before >= passed
                and max(_AVALANCHE * goal, _LEAST_AVALANCHE) < after - before
                and after < goal
            ):
                return (before + after + 1) // 2
        return None

    def _improve(self, aim: Aim, steps: int) -> Iterator[None]:
        network, first_step = self._problem.network, self.steps
        size, start, scored = max(len(aim.answer(self._ranking).seeds), 1), None, None
        for turn in turns(steps, size, len(network.indices), aim.budget is not None):
            if turn.starts_cycle:  # from the best so far, since the last cycle may have ended in a dead end
                start = None
            while (left := first_step + turn.last_step - self.steps) > 0:
                if start is None:
                    if (start := self._start(aim)) is None:
                        return
                    scored = None
                live, walk = start
                if scored != turn.score:
                    self._set_score(live, scored := turn.score)
                before, most = live.steps, self._state["most_active"].item()
                anneal(live, network.rows[2], walk, self._candidates, aim.goal, turn.setbacks, before + left)
                self.steps += live.steps - before
                if live.active >= aim.goal:
                    self._take_up(walk.seeds)
                    start = None
                elif aim.budget is not None and self._state["most_active"].item() > most:
                    self._take_up(walk.best)
                yield

    def _start(self, aim: Aim) -> tuple[Live, Walk] | None:
        """A state from which to do better than the present ranking, or None if nothing can."""
        seeds, active = aim.answer(self._ranking)
        if aim.budget is None:
            seeds = seeds[: -1 - len(seeds) // _FINEST_GAIN]
        elif active >= aim.goal:
            return None
        if not len(seeds):
            return None
        live = Live.of(self._problem.network, self._problem.needed, seeds)
        self.steps += live.steps
        self._state["most_active"] = live.active
        return live, Walk(seeds.copy(), seeds.copy(), self._state)

    def _take_up(self, seeds: NDArray) -> None:
        self._ranking = self._problem.completed(seeds)
        self.best = max(self.best, self._aim.answer(self._ranking), key=self._aim.merit)

    def _set_score(self, live: Live, score: Score) -> None:
        worth = 1 + score.per_edge * self._problem.network.degree
        live.nodes["worth"], live.nodes["credit"] = worth, score.credit * worth / np.maximum(live.needed, 1)


def _candidates(problem: Problem, rng: np.random.Generator) -> Candidates:
    """Hubs are drawn in proportion to the square of their degree, up to a limit that shares out the tries."""
    network, nodes = problem.network, problem.candidates
    is_allowed = np.zeros(network.nodes, bool)
    is_allowed[nodes] = True
    degree = network.degree[nodes] + 0.5
    weight = np.minimum(degree, np.quantile(degree, _HUB_QUANTILE)) ** 2
    return Candidates(is_allowed, nodes, rng.choice(nodes, _HUB_PLACES * len(nodes), p=weight / weight.sum()))
