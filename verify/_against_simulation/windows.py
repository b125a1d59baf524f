"""Where the chance of a global cascade passes a half, with simulation filling the gaps of the formula."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ... import simulate, theory
from ...model import Model
from ...model.internal import checks_types, limits, records_arguments
from ...simulate.internal import Rng, Workers, seed_of, share_interval, stream
from ...theory.internal import LEVELS
from .chance import affordable, too_large
from .crossing import passing

_SCAN_POINTS, _GAP_POINTS = 17, 5  # across the whole range, and across each gap of the formula
_FEW, _SOME, _MANY = 16, 100, 400  # networks at a value: at first, within a transition, and at its middle
_EXACT = 10**6  # the networks for which a value from the formula stands
_STEP, _MIDDLE_STEP = 1.0, 0.5  # in standard normal units, the most that is left between two values
_TAIL = 0.02  # beyond it, the chance need not be followed
_NARROWEST, _ROUNDS = 1e-4, 30  # of the range, and of halving
_WINDOW_SAMPLES = 2500  # about so many networks make one window


@records_arguments
@checks_types
def windows(
    model: Model,
    vary: str,
    between: Sequence[float],
    *,
    nodes: int,
    samples: int | None = None,
    rng: Rng = None,
    workers: Workers = None,
) -> theory.Critical:
    """`theory.critical` at a given size, with the chance simulated wherever no formula gives it.

    Parameters
    ----------
    model : Model
    vary : str
        The parameter to move.
    between : (float, float)
        Its lowest and its highest value.
    nodes : int
        Per module; on average, if their sizes differ.
    samples : int, optional
        The networks at each value near the middle of a window; by default 400. Other values get fewer.
    rng : int or Generator, optional
        The same whole number gives the same result, for any number of workers.
    workers : int, optional
        Threads; by default one for each usable core.

    Returns
    -------
    ~modcascade.theory.Critical
        Each of its `windows` has the `method` that gave its value and, by simulation, its `interval`.

    Examples
    --------
    >>> (window,) = windows(model.fully_seeded(), "mu", (0.1, 0.3), nodes=200, rng=1).windows
    >>> window.method, round(window.value, 1)
    ('simulation', 0.2)
    """
    seed = seed_of(rng)
    effort = 1 if samples is None else limits.whole("samples", samples, 1, limits.SAMPLES) / _MANY
    found = theory.critical(model, vary, between, nodes=nodes)
    if not found.unpredicted:
        return found
    if samples is None and affordable(model, nodes) < _WINDOW_SAMPLES:
        return replace(found, notes=[*found.notes, too_large(_WINDOW_SAMPLES)])
    curve, (low, high) = _Curve(model, vary, nodes, effort, stream(seed), workers), between
    gaps = (np.linspace(start, end, _GAP_POINTS) for start, end in found.unpredicted)
    curve.look_at(np.concatenate([np.linspace(low, high, _SCAN_POINTS), *gaps]), _FEW)
    halves = np.array([window.value for window in found.windows])
    curve.look_at([*halves, *(halves[:-1] + halves[1:]) / 2], _FEW)
    curve.refine(1 if curve.is_whole else _NARROWEST * (high - low))
    both = _joined(found.windows, list(curve.windows()))
    note = "Networks were simulated there."
    if not both:
        extent = f"{curve.share.min():.2f} to {curve.share.max():.2f}"
        note += f" At the {len(curve.x)} values tried, the chance runs from {extent}, and no window is clear."
    return replace(found, windows=both, notes=[*found.notes, note])


def _joined(by_formula: list[theory.Window], simulated: list[theory.Window]) -> list[theory.Window]:
    """All the windows in order. Whatever the formula gives of one takes the place of the estimate."""
    found = list(by_formula)
    for estimate in simulated:
        low, high = estimate.interval or (math.nan, math.nan)
        for i, window in enumerate(by_formula):
            if window.rises == estimate.rises and low <= window.value <= high:
                keys = [key for key in ("width", "unlikely", "likely") if math.isnan(getattr(window, key))]
                found[i] = replace(window, **{key: getattr(estimate, key) for key in keys})
                break
        else:
            found.append(estimate)
    return sorted(found, key=lambda window: window.value)


class _Curve:
    """The chance at rising values `x`, as the `share` of so many `samples` that went global."""

    def __init__(
        self, model: Model, vary: str, nodes: int, effort: float, rng: np.random.Generator, workers: Workers
    ) -> None:
        self._model, self._vary, self._nodes = model, vary, nodes
        self._effort, self._rng, self._workers = effort, rng, workers
        self.is_whole = model.describe(vary).whole
        self._counts: dict[float, tuple[float, int]] = {}  # by value, the global networks and all

    def look_at(self, values: Iterable[float], samples: int) -> bool:
        """Bring each value that has no formula up to so many samples. Returns whether that added any."""
        wanted, counts = math.ceil(self._effort * samples), self._counts
        values = sorted({round(x) if self.is_whole else round(float(x), 12) for x in values})
        if new := [x for x in values if x not in counts]:
            chances = theory.sweep(self._model, {self._vary: new}, nodes=self._nodes).global_share.values
            counts |= {x: (0, 0) if np.isnan(p) else (p * _EXACT, _EXACT) for x, p in zip(new, chances)}
        short = {x: counts[x][1] for x in values if counts[x][1] < wanted}
        for have in sorted(set(short.values())):
            group = [x for x in short if short[x] == have]
            sampling = {
                "nodes": self._nodes,
                "samples": wanted - have,
                "rng": self._rng,
                "workers": self._workers,
            }
            went = simulate.sweep(self._model, {self._vary: group}, **sampling).sample_global.sum("sample")
            counts |= {x: (counts[x][0] + hits, wanted) for x, hits in zip(group, went.values)}
        self.x = np.array(sorted(counts))
        hits, self.samples = np.array([counts[x] for x in self.x]).T
        self.share = hits / self.samples
        return bool(new or short)

    def refine(self, narrowest: float) -> None:
        """Halve the steep intervals, and add samples where the chance is in doubt, while that is needed."""
        for _ in range(_ROUNDS):
            low, high = share_interval(self.share, self.samples)
            if self.look_at(self.x[(low < 0.5) & (high > 0.5)], _SOME):
                continue
            z = special.ndtri(self.share.clip(_TAIL, 1 - _TAIL))
            is_steep = abs(np.diff(z)) > np.where(z[:-1] * z[1:] < 0, _MIDDLE_STEP, _STEP)
            is_steep &= (low[1:] > high[:-1]) | (low[:-1] > high[1:])  # and not by chance
            middles = (self.x[:-1] + self.x[1:]) / 2
            if self.look_at(middles[is_steep & (np.diff(self.x) > narrowest)], _FEW):
                continue
            if not any(self._fill(places) for places in list(self._transitions())):
                return

    def _fill(self, places: NDArray) -> bool:
        """Samples for the levels of one transition, and more beside its half."""
        x, share = self.x[places], self.share[places]
        i = int(np.flatnonzero((share[:-1] < 0.5) & (share[1:] >= 0.5))[0])
        return self.look_at(x, _SOME) or self.look_at(x[i : i + 2], _MANY)

    def _transitions(self) -> Iterator[NDArray]:
        """The places of each passage through a half, by rising chance and out to where that levels off."""
        low, high = share_interval(self.share, self.samples)
        side = (low > 0.5).astype(int) - (high < 0.5)
        runs = [list(run) for _, run in groupby(np.flatnonzero(side).tolist(), side.__getitem__)]
        for left, right in pairwise(runs):
            first, last = self._level_from(left[::-1]), self._level_from(right)
            yield np.arange(first, last + 1)[:: side[last]]

    def _level_from(self, way: list[int]) -> int:
        """The first place on this way at which the chance is near 0 or 1, or else where it is nearest."""
        return way[int(abs(self.share[way] - 0.5).clip(0, 0.5 - _TAIL).argmax())]

    def windows(self) -> Iterator[theory.Window]:
        for places in self._transitions():
            x, share, samples = self.x[places].astype(float), self.share[places], self.samples[places]
            sign = np.sign(x[-1] - x[0])
            # Each level lies between the last value that is surely below it and the first surely above.
            low, high = share_interval(share, samples)
            first = np.array([(sign * x)[high < level].max(initial=-np.inf) for level in LEVELS])
            last = np.array([(sign * x)[low > level].min(initial=np.inf) for level in LEVELS])
            values = sign * passing(LEVELS, share, sign * x, samples).clip(first, last)
            if self.is_whole:  # the nearest at which each level is reached
                values = np.where((np.array(LEVELS) >= 0.5) == (sign > 0), np.ceil(values), np.floor(values))
            unlikely, lower, half, upper, likely = values.tolist()
            ends = sign * first[LEVELS.index(0.5)], sign * last[LEVELS.index(0.5)]
            interval = float(min(ends)), float(max(ends))
            yield theory.Window(
                half, abs(upper - lower), unlikely, likely, bool(sign > 0), (), "simulation", interval
            )
