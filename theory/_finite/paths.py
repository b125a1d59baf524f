"""Where a cascade may stop: the way of each module through its present stage, while the others follow."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._numerics import FINITE, TINY
from .binomials import GRID
from .population import Population
from .wiring import Wiring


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
    """A path for each module. All are relaxed together, one module at a time, from below.

    A follower that has a jump before it passes on less, by `handicap` times the largest standard deviation
    of a share of its nodes. That leaves its slope alone, so a bottleneck is still a fold of the true map.
    """
    d, e = len(populations), wiring.e
    follows = [
        module.g - (stage.stop < len(GRID)) * handicap / np.sqrt(4 * n)
        for module, n, stage in zip(populations, wiring.nodes, stages)
    ]
    stops = np.cumsum([stage.stop - stage.start for stage in stages])
    rows = [slice(first, last) for first, last in zip([0, *stops], stops)]
    places = [np.arange(len(GRID))[stage] for stage in stages]
    place = np.tile([[float(stage.start)] for stage in stages], stops[-1])  # on GRID, by module and row
    g = np.tile([[curve[stage.start]] for curve, stage in zip(follows, stages)], stops[-1])
    is_held = np.zeros_like(place, dtype=bool)
    for i in range(d):
        place[i, rows[i]], g[i, rows[i]] = places[i], populations[i].g[stages[i]]
    needs = [GRID[stages[i]] - e[i, i] * follows[i][stages[i]] for i in range(d)]
    outside, steps = e - np.diag(e.diagonal()), np.arange(len(GRID))
    # A single follower has nothing to wait for.
    for _ in range(d - 1 if d <= 2 else FINITE.relaxations):
        before = g.copy()
        for i in range(d):
            reached, is_held[i] = _settled(needs[i], outside[i] @ g)
            place[i] = stages[i].start + reached
            g[i] = np.interp(place[i], steps, follows[i])
            place[i, rows[i]], g[i, rows[i]] = places[i], populations[i].g[stages[i]]
            is_held[i, rows[i]] = False
        if abs(g - before).max() < FINITE.relaxed:
            break
    is_propped = np.array([(place[i] == stage.start) & (stage.start > 0) for i, stage in enumerate(stages)])
    for i in range(d):
        is_propped[i, rows[i]] = False
    q = np.interp(place, steps, GRID)
    H = np.array([np.interp(place[i], steps, populations[i].H) for i in range(d)])
    return [
        Path(
            i, q[:, own].T, is_held[:, own].T, is_propped[:, own].T, e[i] @ g[:, own] - q[i, own], H[:, own].T
        )
        for i, own in enumerate(rows)
    ]


def _settled(need: NDArray, given: NDArray) -> tuple[NDArray, NDArray]:
    """The first place where a module needs all that the others give it; it is held where it needs most."""
    most = int(need.argmax())
    after = np.minimum(np.maximum.accumulate(need).searchsorted(given), most)
    before = np.maximum(after - 1, 0)
    part = (given - need[before]).clip(0, need[after] - need[before]) / (need[after] - need[before] + TINY)
    return before + part, given > need[most]
