"""Where a cascade may stop: the way of each module through its present stage, while the others follow."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compile import kernel, step
from .._numerics import FINITE
from .binomials import GRID
from .population import Population
from .wiring import Wiring

_RELAXATIONS, _RELAXED = FINITE.relaxations, FINITE.relaxed


class Point(NamedTuple):
    """Of a `Path`."""

    q: NDArray
    can_move: NDArray
    surplus: float
    H: NDArray


class Path(NamedTuple):
    """The q of the `leader` is raised step by step. Arrays are by step, and then by module."""

    leader: int
    q: NDArray
    is_held: NDArray  # at the end of its stage or at its own bottleneck, since its own path decides the rest
    is_propped: NDArray  # at the start of its stage, where the others do not yet give it enough to stay
    surplus: NDArray  # G - q of the leader; it is 0 for the others
    H: NDArray

    @property
    def is_reached(self) -> bool:
        """Whether anything activates the leader's neighbours at all."""
        return self.q[0, self.leader] > 0 or self.surplus[0] > 0

    @property
    def leads_on(self) -> bool:
        """Whether a cascade that passes the bottlenecks gets to the end of the stage."""
        return self.is_reached and (self.surplus[-1] > 0 or self.surplus[-1] > self.surplus[-2])

    def is_overtaken(self, step: float | None, by: list[int]) -> bool:
        """Whether one of those modules has run ahead by this step, or anywhere if there is none."""
        return bool(self.is_held[-1 if step is None else round(step), by].any())

    def takes_part(self, step: float) -> bool:
        """Whether the leader gains active nodes here at a pace like that of the fastest module."""
        gained = np.ptp(self.H[max(round(step) - 1, 0) : round(step) + 2], axis=0)
        return gained[self.leader] >= FINITE.like_pace * gained.max()

    def at(self, step: float) -> Point:
        """It may lie between two steps."""
        before = min(int(step), len(self.q) - 2)
        part = step - before
        q, surplus, H = (
            x[before] + part * (x[before + 1] - x[before]) for x in (self.q, self.surplus, self.H)
        )
        is_stuck = self.is_held[round(step)] | self.is_propped[round(step)]
        return Point(q, ~is_stuck & (q > 0), float(surplus), H)

    def crest(self, after: int) -> int:
        """The first step from this one on at which the surplus stops rising."""
        falls = np.flatnonzero(np.diff(self.surplus[after:]) <= 0)
        return after + int(falls[0]) if falls.size else len(self.surplus) - 1

    def bottleneck(self, before: float = np.inf) -> float | None:
        """The step with the least of the local minima of the surplus.

        The corner at which a follower no longer needs propping up is none: the cascade is already past it.
        """
        rise, is_past = np.diff(self.surplus), np.zeros(len(self.q), dtype=bool)
        for release in np.flatnonzero((self.is_propped[:-1] > self.is_propped[1:]).any(axis=1)):
            is_past[release : release + FINITE.corner_steps] = self.surplus[release] > 0
        turns = 1 + np.flatnonzero((rise[:-1] < 0) & (rise[1:] >= 0) & ~is_past[1:-1])
        if not (turns := turns[turns < before]).size:
            return None
        step = turns[self.surplus[turns].argmin()]
        return step - 0.5 + rise[step - 1] / (rise[step - 1] - rise[step])


def paths(
    populations: Sequence[Population], wiring: Wiring, stages: Sequence[slice], handicap: float
) -> list[Path]:
    """A path for each module.

    A follower that has a jump before it passes on less, by `handicap` times the largest standard deviation
    of a share of its nodes. That leaves its slope alone, so a bottleneck is still a fold of the true map.
    """
    first, end = np.array([(stage.start, stage.stop) for stage in stages]).T.copy()
    g, H = np.array([module.g for module in populations]), np.array([module.H for module in populations])
    follows = g - ((end < len(GRID)) * handicap / np.sqrt(4 * wiring.nodes))[:, None]
    needs = GRID - wiring.e.diagonal()[:, None] * follows
    last = np.array([stage.start + need[stage].argmax() for need, stage in zip(needs, stages)])
    modules, found = _Modules(wiring.e, g, H, follows, needs, first, last), []
    for leader, steps in enumerate((end - first).tolist()):
        (q, H_on_path), (is_held, is_propped) = (
            np.empty((2, steps, len(g))),
            np.zeros((2, steps, len(g)), bool),
        )
        found.append(Path(leader, q, is_held, is_propped, np.empty(steps), H_on_path))
        _walk(modules, found[-1])
    return found


class _Modules(NamedTuple):
    """Their mixing, and by module their curves on `GRID` and the places between which each can follow.

    A follower passes on `follows` in place of g. To stay at a place, it `needs` so much from the others.
    """

    e: NDArray
    g: NDArray
    H: NDArray
    follows: NDArray
    needs: NDArray
    first: NDArray
    last: NDArray  # where it needs most


@kernel
def _walk(modules: _Modules, path: Path) -> None:
    """Fill in a path. At each step the followers are relaxed from below, starting from the step before."""
    d, leader = len(modules.e), path.leader
    place, passed_on = np.empty(d), np.empty(d)
    for i in range(d):
        place[i], passed_on[i] = modules.first[i], modules.follows[i, modules.first[i]]
    for row in range(len(path.surplus)):
        place[leader] = modules.first[leader] + row
        passed_on[leader] = modules.g[leader, modules.first[leader] + row]
        for _ in range(_RELAXATIONS):
            change = 0.0
            for i in range(d):
                if i != leader:
                    given = _exposure(modules.e[i], passed_on) - modules.e[i, i] * passed_on[i]
                    place[i] = _settled(modules.needs[i], given, place[i], modules.last[i])
                    path.is_held[row, i] = given > modules.needs[i, modules.last[i]]
                    before, passed_on[i] = passed_on[i], _between(modules.follows[i], place[i])
                    change = max(change, passed_on[i] - before)
            if change < _RELAXED:
                break
        for i in range(d):
            path.q[row, i], path.H[row, i] = _between(GRID, place[i]), _between(modules.H[i], place[i])
            path.is_propped[row, i] = i != leader and 0 < place[i] == modules.first[i]
        path.surplus[row] = _exposure(modules.e[leader], passed_on) - path.q[row, leader]


@step
def _exposure(shares: NDArray, passed_on: NDArray) -> float:
    total = 0.0
    for j in range(len(shares)):
        total += shares[j] * passed_on[j]
    return total


@step
def _settled(needs: NDArray, given: float, place: float, last: int) -> float:
    """The first place from this one on where a module needs all that it is given, or else the last."""
    for before in range(int(place), last):
        if given <= needs[before]:
            return max(place, before)
        if given < needs[before + 1]:
            return max(place, before + (given - needs[before]) / (needs[before + 1] - needs[before]))
    return last


@step
def _between(curve: NDArray, place: float) -> float:
    before = int(place)
    return curve[before] + (place - before) * (curve[min(before + 1, len(curve) - 1)] - curve[before])
