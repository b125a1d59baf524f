"""The chance of a global cascade at a given size: by the formula where it holds, and else by simulation."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression

from ... import simulate, theory
from ...model import Model
from ...model.internal import checks_types, limits, records_arguments
from ...simulate.internal import NORMAL_95, Rng, Workers, seed_of, share_interval, stream
from ...theory.internal import LEVELS
from .crossing import passing

_FIRST_SAMPLES, _MARGIN = 100, 0.04  # more follow, until the 95% interval reaches no further than this
_SCAN_POINTS, _SCAN_SAMPLES, _ZOOMS = 9, 10, 5  # to find a transition, and to close in on it
_SIDE = 0.15  # a scanned share that is this far from a half counts as on one side
_WIDE_SAMPLES, _CLOSE_POINTS, _CLOSE_SAMPLES = 60, 5, 150  # across the transition, and between its quartiles
_BEYOND = (-0.25, 1.25, 1.6)  # in units of its width. The upper tail is often the longer
_SHARED = 4  # times as many samples, where all values are simulated on the same networks
_WINDOW_SAMPLES = 1800  # about so many networks make one window


@dataclass(frozen=True)
class Chance:
    """The chance of a global cascade on networks of one size, and how it was got.

    Attributes
    ----------
    global_share : float or None
        None if there is no formula, and the networks are too large to simulate unasked.
    method : {"formula", "simulation"} or None
    interval : (float, float) or None
        By simulation, Wilson's 95% interval.
    samples : int
        The networks that were simulated.
    doubts : tuple of str
        Why the formula was not used.

    Examples
    --------
    >>> found = chance(model.vary(mu=0.217, rho0=0.4), 10_000)
    >>> round(found.global_share, 1), found.method
    (0.2, 'formula')
    """

    global_share: float | None
    method: str | None
    interval: tuple[float, float] | None = None
    samples: int = 0
    doubts: tuple[str, ...] = ()


@records_arguments
@checks_types
def chance(
    model: Model, nodes: int, *, samples: int | None = None, rng: Rng = None, workers: Workers = None
) -> Chance:
    """The chance of a global cascade: from `theory.solve` if that gives it, and otherwise by simulation.

    Parameters
    ----------
    model : Model
    nodes : int
        Per module; on average, if their sizes differ.
    samples : int, optional
        The networks to simulate, if any are. By default from 100 to 600, for an interval of about ± 0.04.
    rng : int or Generator, optional
        The same whole number gives the same result, for any number of workers.
    workers : int, optional
        Threads; by default one for each usable core.

    Returns
    -------
    Chance

    Examples
    --------
    >>> found = chance(model.vary(mu=0.3, rho0=0.4), 100, rng=1)
    >>> found.method, found.interval[0] < found.global_share <= found.interval[1]
    ('simulation', True)
    """
    seed = seed_of(rng)
    samples = samples if samples is None else limits.whole("samples", samples, 1, limits.SAMPLES)
    state = theory.solve(model, nodes=limits.whole("nodes", nodes, 1, limits.NODES))
    if state.global_share is not None:
        return Chance(state.global_share, "formula")
    most = _affordable(model, nodes)
    if samples is None and most < _FIRST_SAMPLES:
        return Chance(None, None, doubts=(*state.doubts, _too_large(_FIRST_SAMPLES)))

    def went_global(count: int, rng: Rng) -> int:
        found = simulate.sweep(model, nodes=nodes, samples=count, rng=rng, workers=workers)
        return int(found.sample_global.sum())

    count = samples or _FIRST_SAMPLES
    hits = went_global(count, seed)
    worst = np.clip(0.5, *share_interval(hits / count, count))  # the plausible share that varies most
    needed = min(math.ceil(worst * (1 - worst) * (NORMAL_95 / _MARGIN) ** 2), most)
    if samples is None and needed > count:
        hits, count = hits + went_global(needed - count, stream(seed)), needed
    low, high = share_interval(hits / count, count)
    return Chance(hits / count, "simulation", (float(low), float(high)), count, state.doubts)


def _affordable(model: Model, nodes: int) -> int:
    """The most networks that are simulated unasked."""
    return int(limits.UNASKED_EDGES / (nodes * model.modules * (1 + model.ends.sum() / 2)))


def _too_large(samples: int) -> str:
    return (
        f"To simulate {samples:,} networks of this size would take long; to do so all the same, give samples."
    )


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
    """`theory.critical` at a given size, with its windows simulated where no formula gives them.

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
        The networks at each value near the middle of a simulated window. By default 150, or 600 if the
        parameter changes only the seeds or the response.
    rng : int or Generator, optional
        The same whole number gives the same result, for any number of workers.
    workers : int, optional
        Threads; by default one for each usable core.

    Returns
    -------
    ~modcascade.theory.Critical
        Each of its `windows` has its `method`, and a simulated one the `interval` of its value.

    Examples
    --------
    >>> (window,) = windows(model.fully_seeded(), "mu", (0.1, 0.3), nodes=200, rng=1).windows
    >>> window.method, round(window.value, 1)
    ('simulation', 0.2)
    """
    seed = seed_of(rng)
    samples = samples if samples is None else limits.whole("samples", samples, 1, limits.SAMPLES)
    found = theory.critical(model, vary, between, nodes=limits.whole("nodes", nodes, 1, limits.NODES))
    if not found.unpredicted:
        return found
    shares_networks = all(place.group in ("response", "seeding") for place in model.locate(vary))
    if samples is None and _affordable(model, nodes) < _WINDOW_SAMPLES:
        return replace(found, notes=[*found.notes, _too_large(_WINDOW_SAMPLES)])
    effort = samples / _CLOSE_SAMPLES if samples else _SHARED if shares_networks else 1
    is_whole, generator = model.describe(vary).whole, stream(seed)

    def simulated(values: NDArray, samples: int) -> Shares:
        x = np.unique(np.round(values).astype(int) if is_whole else np.round(values, 12))
        sampling: dict[str, Any] = {
            "nodes": nodes,
            "samples": math.ceil(effort * samples),
            "workers": workers,
        }
        share = simulate.sweep(model, {vary: x.tolist()}, rng=generator, **sampling).global_share.values
        return Shares(x, share, np.full(len(x), sampling["samples"]))

    known = [window for window in found.windows if not window.doubts]
    landmarks = [value for window in found.windows for value in (window.unlikely, window.likely)]
    spans = [np.linspace(low, high, _SCAN_POINTS) for low, high in (between, *found.unpredicted)]
    scan = simulated(np.concatenate([*spans, np.compress(np.isfinite(landmarks), landmarks)]), _SCAN_SAMPLES)
    for low, high, rises in scan.crossings():
        if not any(low <= window.value <= high and window.rises == rises for window in known):
            known += _simulated_window(simulated, low, high, rises, between, model.describe(vary).stepwise)
    note = "Networks were simulated there."
    if not known:
        extent = f"{scan.share.min():.2f} to {scan.share.max():.2f}"
        note = (
            f"In simulation no passage through a half was found. Of {scan.samples[0]:,} networks at each of "
        )
        note += f"{len(scan.x)} values, a share from {extent} went global."
    return replace(found, windows=sorted(known, key=lambda window: window.value), notes=[*found.notes, note])


class Shares(NamedTuple):
    """At each of some rising values `x`, the `share` of so many `samples` that went global."""

    x: NDArray
    share: NDArray
    samples: NDArray

    def crossings(self) -> Iterator[tuple[float, float, bool]]:
        """For each passage through a half, the values at which it starts and ends, and whether it rises."""
        excess = self.share - 0.5
        for i, j in pairwise(np.flatnonzero(abs(excess) >= _SIDE)):
            if excess[i] * excess[j] < 0:
                while i > 0 and abs(excess[i]) < 0.5 and excess[i - 1] * excess[i] > 0:
                    i -= 1
                while j + 1 < len(excess) and abs(excess[j]) < 0.5 and excess[j + 1] * excess[j] > 0:
                    j += 1
                yield self.x[i], self.x[j], bool(excess[j] > 0)

    def joined(self, other: "Shares") -> "Shares":
        x, share, samples = map(np.concatenate, zip(self, other))
        x, place = np.unique(x, return_inverse=True)
        return Shares(
            x, np.bincount(place, share * samples) / np.bincount(place, samples), np.bincount(place, samples)
        )

    def passing(self, levels: Sequence[float], rises: bool) -> NDArray:
        way, sign = (slice(None), 1) if rises else (slice(None, None, -1), -1)
        return sign * passing(levels, self.share[way], sign * self.x[way], self.samples[way])

    def reaching(self, levels: Sequence[float], rises: bool) -> NDArray:
        """For a chance that moves in steps, the values nearest to the half at which it is at each level."""
        way = slice(None, None, 1 if rises else -1)
        fitted = isotonic_regression(self.share[way], weights=self.samples[way]).x
        place = [fitted.searchsorted(x, "right") - 1 if x < 0.5 else fitted.searchsorted(x) for x in levels]
        return np.append(self.x[way], np.nan)[place]  # either end leads to the NaN


def _simulated_window(
    simulated: Callable[[NDArray, int], Shares],
    low: float,
    high: float,
    rises: bool,
    between: Sequence[float],
    is_stepwise: bool,
) -> list[theory.Window]:
    """One window, or none if more samples show that the scan was misled."""
    for _ in range(_ZOOMS):
        scan = simulated(np.linspace(low, high, _SCAN_POINTS), _SCAN_SAMPLES)
        closer = next((found[:2] for found in scan.crossings() if found[2] == rises), (low, high))
        if closer[1] - closer[0] > (high - low) / 2:
            break
        low, high = closer
    # A few samples see the tails of a transition as 0 and 1, so these values reach beyond them.
    places = np.append(np.linspace(0, 1, _SCAN_POINTS), _BEYOND)
    wide = simulated(np.clip(low + places * (high - low), between[0], between[1]), _WIDE_SAMPLES)
    quartiles = wide.passing([0.25, 0.5, 0.75], rises)
    if np.isnan(quartiles[1]):
        return []
    close = simulated(np.linspace(np.nanmin(quartiles), np.nanmax(quartiles), _CLOSE_POINTS), _CLOSE_SAMPLES)
    shares, sure = wide.joined(close), share_interval(0.5, close.samples[0])
    find = Shares.reaching if is_stepwise else Shares.passing
    for _ in range(_ZOOMS if is_stepwise else 0):  # close in on the step
        sides = shares.reaching([0.5 - 1e-9, 0.5], rises)
        if (
            np.isnan(sides).any()
            or len((close := simulated(np.linspace(sides[0], sides[1], _CLOSE_POINTS), _CLOSE_SAMPLES)).x) < 3
        ):
            break
        shares = shares.joined(close)
    values, bounds = find(shares, LEVELS, rises), find(shares, sure, rises)
    bounds = np.sort(np.where(np.isnan(bounds), (low, high) if rises else (high, low), bounds))
    unlikely, lower, half, upper, likely = values.tolist()
    interval = float(bounds[0]), float(bounds[1])
    window = theory.Window(half, abs(upper - lower), unlikely, likely, rises, (), "simulation", interval)
    return [] if math.isnan(half) else [window]
