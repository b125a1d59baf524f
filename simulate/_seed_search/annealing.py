"""Simulated annealing over seed sets, at one number of seeds after another. See docs/seeds.md.

`SeedSearch` lowers the number of seeds after each success, `cooling_stages` is the schedule, and `anneal` is
the Metropolis chain. Its move drops one seed and adds another. The schedule does not set the temperature
itself, but the share of the moves that go `downhill`: that lower the score and are accepted.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compile import inlined, lean_kernel, u32
from .._random import kernel_state, random_below
from .heuristics import by_core, greedy
from .incremental import IncrementalCascade, add_seed, commit, drop_seed, undo
from .problem import Objective, SeedProblem

_GREEDY_SHARE = 0.1  # the share of the steps that greedy choice gets
_FINEST_GAIN = 1000  # each success costs a whole cascade, so the next try has one seed in so many fewer
_AVALANCHE = 0.1  # in an avalanche, one seed activates over this share of the goal
_LEAST_AVALANCHE = 50  # nodes that an avalanche must exceed in any case
_MOST_AVALANCHES = 3
_HUB_QUANTILE = 0.99  # of the degrees, above which no node is tried more often
_HUB_PLACES = 4  # for each candidate, in the list from which hubs are drawn
_STEPS_AT_ONCE = 20_000_000  # about a tenth of a second, after which progress is shown and Ctrl-C is heard
_LEAST_STAGES = 24  # in a cycle, each a little colder
_CYCLE = 200  # steps in a cycle, for each seed and edge end
_MOST_CYCLES = 24
_SEEDS_IN_FLUX = 4  # a cycle's first share of downhill moves is this over the number of seeds
_FIRST_DOWNHILL = (0.02, 0.3)  # the limits of that first share
_COOLING = 30  # the factor by which the share of downhill moves falls in a cycle
_PLAIN_END = 0.75  # of a cycle, after which a search within a budget scores the plain count
_TRIES = 16  # of a new seed for each that is dropped, since dropping costs far more
_UNIFORM_STEPS = 2**30  # steps of a random number from 0 to 1
_FEW_SEEDS = 200  # with fewer, so much depends on each that a costly drop is no sign of a bad one
_QUICKEST_CHANGE = 0.02  # the most that the temperature's logarithm changes in one swap
_CHANGE_PER_ROUND = 20  # the most that it changes in as many swaps as there are seeds
_TEMPERATURES = (1e-4, 1e12)  # beyond these nothing changes, and the way back would be long

CHAIN_STATE = np.dtype(
    [
        ("random", np.uint64),  # the generator's state
        ("temperature", np.float64),
        ("most_active", np.int64),  # under the `best` seeds
    ]
)


class Score(NamedTuple):
    """The score that is maximised: an active node is worth 1, and `per_edge` for each node it influences.

    An inactive node that has a share of what it needs scores `credit` times that share of its worth. This
    gives a slope to the plateaus of the plain count.
    """

    per_edge: float
    credit: float


_PLAIN = Score(0, 0)
_SCORES = (Score(0.1, 1), _PLAIN, Score(1, 1), Score(0, 0.5))  # none suits all networks, so they take turns


class Stage(NamedTuple):
    """A stage of cooling, up to the `last_step`, in which a share `downhill` of moves lowers the `score`."""

    last_step: int
    downhill: float
    score: Score
    starts_cycle: bool


def cooling_stages(steps: int, seeds: int, ends: int, has_budget: bool) -> Iterator[Stage]:
    """The cooling schedule. A small problem is heated and cooled in many cycles, and a large one in one."""
    cycles = int(np.clip(steps // (_CYCLE * seeds * max(ends, 1)), 1, _MOST_CYCLES))
    in_cycle = max(_LEAST_STAGES, steps // (cycles * _STEPS_AT_ONCE))
    hottest = float(np.clip(_SEEDS_IN_FLUX / seeds, *_FIRST_DOWNHILL))
    for stage in range(cycles * in_cycle):
        cycle, phase = stage // in_cycle, stage % in_cycle / in_cycle
        score = _PLAIN if has_budget and phase >= _PLAIN_END else _SCORES[cycle % len(_SCORES)]
        yield Stage(steps * (stage + 1) // (cycles * in_cycle), hottest / _COOLING**phase, score, phase == 0)


class Chain(NamedTuple):
    """The Markov chain: its present `seeds`, the `best` seeds of that number, and its one row of `state`."""

    seeds: NDArray
    best: NDArray
    state: Any


class Candidates(NamedTuple):
    """The nodes that may be seeds: as a mask, each once, and with those of high degree many times."""

    is_allowed: NDArray
    nodes: NDArray
    mostly_hubs: NDArray


@inlined
def _random_below(chain: Chain, n: Any) -> int:
    chain.state[0].random, number = random_below(chain.state[0].random, n)
    return np.int64(number)  # pyright: ignore


@inlined
def _uniform(chain: Chain) -> float:
    return (_random_below(chain, _UNIFORM_STEPS) + 1) / _UNIFORM_STEPS


@inlined
def _propose(cascade: IncrementalCascade, chain: Chain, candidates: Candidates, changes: int) -> Any:
    """Propose a seed: half of the time a likely hub, or else any candidate or a node near the last drop."""
    way = _random_below(chain, 8)
    if way < 4:
        return candidates.mostly_hubs[_random_below(chain, len(candidates.mostly_hubs))]
    if way < 6 or not changes:
        return candidates.nodes[_random_below(chain, len(candidates.nodes))]
    v = u32(cascade.undo_log[_random_below(chain, changes)].node)
    begin, end = cascade.indptr[v], cascade.indptr[v + u32(1)]
    return v if way == 6 or begin == end else cascade.indices[begin + _random_below(chain, end - begin)]


@lean_kernel
def _replace_seed(
    cascade: IncrementalCascade,
    units: NDArray | None,
    chain: Chain,
    candidates: Candidates,
    place: int,
    least: float,
    goal: int,
) -> float:
    """Put in a dropped seed's place the first node tried that gains at least `least`.

    Returns the gain in the score, or -inf if no node that was tried gains enough.
    """
    counts = cascade.counts[0]
    changes = counts.changes
    for _ in range(_TRIES):
        v = _propose(cascade, chain, candidates, changes)
        counts.steps += 1
        if cascade.nodes[v].time or v == chain.seeds[place] or not candidates.is_allowed[v]:
            continue
        gain = add_seed(cascade, units, v, goal)
        if gain >= least or counts.active >= goal:
            chain.seeds[place] = v
            return gain
        cascade.is_seed[v] = False
        undo(cascade, units, changes)
    return -np.inf


@lean_kernel
def anneal(
    cascade: IncrementalCascade,
    units: NDArray | None,
    chain: Chain,
    candidates: Candidates,
    goal: int,
    downhill: float,
    last_step: int,
) -> None:
    """Swap seeds up to the last step, or until `goal` nodes are active, which leaves `cascade` unfinished.

    The temperature sets itself so that the share `downhill` of the swaps lower the score and are kept.
    """
    counts, state, size = cascade.counts[0], chain.state[0], len(chain.seeds)
    pace = min(_QUICKEST_CHANGE, _CHANGE_PER_ROUND / size) / math.sqrt(downhill)
    while counts.steps < last_step and counts.active < goal:
        commit(cascade)
        place = _random_below(chain, size)
        old = chain.seeds[place]
        # Near a tipping point much depends on most seeds, and finding out how much would take all the
        # time. With a limit of order 1 / uniform, drops of each order of size get the same share of it.
        change = drop_seed(cascade, units, old, int((2 + _FEW_SEEDS / size) / _uniform(chain)))
        if change > -np.inf:
            tolerated = state.temperature * math.log(_uniform(chain))
            change += _replace_seed(cascade, units, chain, candidates, place, tolerated - change, goal)
            temperature = state.temperature * math.exp(pace * (downhill - (-np.inf < change < 0)))
            state.temperature = min(max(temperature, _TEMPERATURES[0]), _TEMPERATURES[1])
        if change == -np.inf:
            undo(cascade, units, 0)
            cascade.is_seed[old] = True
        elif counts.active > state.most_active:
            state.most_active = counts.active
            for i in range(size):
                chain.best[i] = chain.seeds[i]
        counts.steps += 1


class SeedSearch:
    """A search for seeds. Its `best` is a valid answer at every moment, so it can be interrupted."""

    def __init__(self, problem: SeedProblem, objective: Objective, rng: np.random.Generator) -> None:
        self._problem, self._objective, self._rng = problem, objective, rng
        self._candidates = _candidates(problem, rng)
        self._state = np.array([(kernel_state(rng), 1.0, 0)], CHAIN_STATE)
        self._ranking = problem.extended_ranking(problem.candidates[:0])
        self.best = objective.answer(self._ranking)
        self.steps = 0

    def run(self, steps: int) -> Iterator[None]:
        """Search for so many steps, yielding several times a second.

        An avalanche is a jump in the active nodes that one more seed causes. Once it has happened, the score
        does not show how to start it with fewer seeds. So the middle of each avalanche is first made a goal
        of its own.
        """
        problem, passed = self._problem, 0
        self._consider(by_core(problem))
        if steps:
            chosen = greedy(problem, self._objective, int(_GREEDY_SHARE * steps), self._rng)
            self._consider(chosen.seeds)
            self.steps += chosen.steps
        for _ in range(_MOST_AVALANCHES):
            if (middle := self._next_avalanche(passed)) is None:
                break
            yield from self._improve(Objective(middle), (steps - self.steps) // 2)
            passed = middle
        yield from self._improve(self._objective, steps - self.steps)

    def _consider(self, seeds: NDArray) -> None:
        """Continue from these seeds, if they are better than the best so far."""
        answer = self._objective.answer(self._problem.extended_ranking(seeds))
        if self._objective.quality(answer) > self._objective.quality(self.best):
            self._adopt(answer.seeds)

    def _next_avalanche(self, passed: int) -> int | None:
        """The active count half-way through the first avalanche after `passed` that ends below the goal."""
        goal, size = self._objective.goal, len(self._objective.answer(self._ranking).seeds)
        for before, after in itertools.pairwise(self._ranking.active[: size + 1].tolist()):
            if (
                before >= passed
                and max(_AVALANCHE * goal, _LEAST_AVALANCHE) < after - before
                and after < goal
            ):
                return (before + after + 1) // 2
        return None

    def _improve(self, objective: Objective, steps: int) -> Iterator[None]:
        network, units, first_step = self._problem.network, self._problem.network.rows[2], self.steps
        size, start, scored = max(len(objective.answer(self._ranking).seeds), 1), None, None
        for stage in cooling_stages(steps, size, len(network.indices), objective.budget is not None):
            if stage.starts_cycle:  # from the best so far, since the last cycle may have ended in a dead end
                start = None
            while (left := first_step + stage.last_step - self.steps) > 0:
                if start is None:
                    if (start := self._starting_state(objective)) is None:
                        return
                    scored = None
                cascade, chain = start
                if scored != stage.score:
                    self._set_score(cascade, scored := stage.score)
                before, most = cascade.steps, self._state["most_active"].item()
                anneal(cascade, units, chain, self._candidates, objective.goal, stage.downhill, before + left)
                self.steps += cascade.steps - before
                if cascade.active >= objective.goal:
                    self._adopt(chain.seeds)
                    start = None
                elif objective.budget is not None and self._state["most_active"].item() > most:
                    self._adopt(chain.best)
                yield

    def _starting_state(self, objective: Objective) -> tuple[IncrementalCascade, Chain] | None:
        """A state from which to improve on the present ranking, or None if it cannot be improved."""
        seeds, active = objective.answer(self._ranking)
        if objective.budget is None:
            seeds = seeds[: -1 - len(seeds) // _FINEST_GAIN]
        elif active >= objective.goal:
            return None
        if not len(seeds):
            return None
        cascade = IncrementalCascade.of(self._problem.network, self._problem.needed, seeds)
        self.steps += cascade.steps
        self._state["most_active"] = cascade.active
        return cascade, Chain(seeds.copy(), seeds.copy(), self._state)

    def _adopt(self, seeds: NDArray) -> None:
        self._ranking = self._problem.extended_ranking(seeds)
        self.best = max(self.best, self._objective.answer(self._ranking), key=self._objective.quality)

    def _set_score(self, cascade: IncrementalCascade, score: Score) -> None:
        worth = 1 + score.per_edge * self._problem.network.degree
        cascade.nodes["worth"] = worth
        cascade.nodes["credit"] = score.credit * worth / np.maximum(cascade.needed, 1)


def _candidates(problem: SeedProblem, rng: np.random.Generator) -> Candidates:
    """List the candidates. Hubs are proposed in proportion to their squared degree, up to a cap."""
    network, nodes = problem.network, problem.candidates
    is_allowed = np.zeros(network.nodes, bool)
    is_allowed[nodes] = True
    degree = network.degree[nodes] + 0.5
    weight = np.minimum(degree, np.quantile(degree, _HUB_QUANTILE)) ** 2
    return Candidates(is_allowed, nodes, rng.choice(nodes, _HUB_PLACES * len(nodes), p=weight / weight.sum()))
