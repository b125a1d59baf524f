"""How hot the annealer is, and what it scores, as its steps go by."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

_STEPS_AT_ONCE = 20_000_000  # about a tenth of a second, after which progress is shown and Ctrl-C is heard
_LEAST_TURNS = 24  # in a cycle, each a little colder
_CYCLE = 200  # steps in a cycle, for each seed and edge end
_MOST_CYCLES = 24
_SEEDS_IN_FLUX = 4  # the share of setbacks as a cycle starts is this over the number of seeds,
_HOTTEST = (0.02, 0.3)  # within these limits
_COOLING = 30  # by which that share falls in a cycle
_PLAIN_END = 0.75  # of a cycle, after which a search within a budget scores the plain count


class Score(NamedTuple):
    """An active node is worth 1, and `per_edge` for each node that it influences.

    One that has part of what it needs has `credit` times that part of its worth, which levels the plateaus.
    """

    per_edge: float
    credit: float


_PLAIN = Score(0, 0)
_SCORES = (Score(0.1, 1), _PLAIN, Score(1, 1), Score(0, 0.5))  # none suits all networks, so they take turns


class Turn(NamedTuple):
    """Up to the `last_step`, this share of the swaps may be `setbacks` in the `score`."""

    last_step: int
    setbacks: float
    score: Score
    starts_cycle: bool


def turns(steps: int, seeds: int, ends: int, has_budget: bool) -> Iterator[Turn]:
    """A small problem is heated and cooled many times, and a large one once."""
    cycles = int(np.clip(steps // (_CYCLE * seeds * max(ends, 1)), 1, _MOST_CYCLES))
    in_cycle = max(_LEAST_TURNS, steps // (cycles * _STEPS_AT_ONCE))
    hottest = float(np.clip(_SEEDS_IN_FLUX / seeds, *_HOTTEST))
    for turn in range(cycles * in_cycle):
        cycle, phase = turn // in_cycle, turn % in_cycle / in_cycle
        score = _PLAIN if has_budget and phase >= _PLAIN_END else _SCORES[cycle % len(_SCORES)]
        yield Turn(steps * (turn + 1) // (cycles * in_cycle), hottest / _COOLING**phase, score, phase == 0)
