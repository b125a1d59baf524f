"""All networks of one model and size, between an unlucky and a lucky version of the map G.

On one network, g and the links between modules differ from their means by chance. G preserves order, so
nearly every cascade ends between the least fixed points of two maps that allow for that noise.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...model import Model
from ...model.internal import nodes_by_module, watched_modules
from .._compile import kernel, step
from .._numerics import FINITE, TINY
from .binomials import GRID
from .population import Population, law_at_size, population

_DEVIATIONS, _RARE = FINITE.deviations, FINITE.rare
_STEPS, _SETTLED, _SPEEDING = FINITE.steps, FINITE.settled, FINITE.speeding


class NoisyMap(NamedTuple):
    """G and its noise. Each array is by module."""

    e: NDArray
    nodes: NDArray
    ends: NDArray
    ends_sd: NDArray  # over the degrees that are drawn
    hub: NDArray  # the degree of the nodes that make most of the variance
    curves: NDArray  # as in `Population`


class Ensemble(NamedTuple):
    map: NoisyMap
    populations: list[Population]
    watched: NDArray  # 1 for the modules that count toward a global cascade
    repeats: float  # the expected number of loops and repeats in a matching, which are rewired away

    @classmethod
    def of(cls, model: Model, nodes: int, fixed_degrees: bool) -> Self:
        modules, e = [model.module(i) for i in range(model.modules)], model.mixing_matrix
        n = nodes_by_module(model, nodes)
        laws = [law_at_size(own.degrees, size) for own, size in zip(modules, n.tolist())]
        mean, variance, excess = np.array([law[1:] for law in laws]).T
        populations = [population(own, size, not fixed_degrees) for own, size in zip(modules, n.tolist())]
        hub = [_mean_of(own.k, own.k**2 * (own.seeded + own.unseeded)) for own in populations]
        noisy = NoisyMap(
            e,
            n,
            np.maximum(n * mean, TINY),
            np.sqrt(n * variance) * (not fixed_degrees),
            np.array(hub),
            np.array([own.curves for own in populations]),
        )
        repeats = excess @ (e * e.T) @ excess / 4 + excess @ e.diagonal() / 2
        return cls(noisy, populations, watched_modules(model.modules, model.seeded), repeats)

    def end(self, start: NDArray, luck: float, held: int = -1) -> NDArray:
        """Where a cascade from `start` ends, for a `luck` from -1 to 1. One module's q may be `held`."""
        return _climb(self.map, start, float(luck), held, False)

    def beyond_bottleneck(self, start: NDArray, luck: float) -> NDArray:
        """Where a cascade that creeps away from `start` is fastest, before it next slows down."""
        return _climb(self.map, start, luck, -1, True)

    def is_global(self, q: NDArray, luck: float) -> bool:
        return _excess_of_active(self.map, self.watched, q, float(luck)) > 0

    def steepest(self, low: NDArray, high: NDArray) -> NDArray:
        """By module, the greatest g' between two states. It is 0 for a module that nothing reaches."""
        slopes = np.diff(self.map.curves[:, 0]) / np.diff(GRID)
        return (slopes * ((GRID[1:] >= low[:, None]) & (GRID[:-1] < high[:, None]))).max(axis=1)


def _mean_of(values: NDArray, weights: NDArray) -> float:
    return float(values @ weights / max(weights.sum(), TINY))


@kernel
def _exposures(G: NoisyMap, q: NDArray, luck: float) -> NDArray:
    """G(q), with so much luck."""
    g, shifted, exposures = np.empty(len(q)), np.empty(len(q)), np.empty(len(q))
    for j in range(len(q)):
        g[j], noise = _read(G.curves[j, 0], G.curves[j, 1], G.hub[j] / G.ends[j], q[j])
        shifted[j] = min(max(g[j] + luck * noise, 0.0), 1.0)
    for i in range(len(q)):
        exposures[i] = luck * _link_noise(G, g, i)
        for j in range(len(q)):
            exposures[i] += G.e[i, j] * shifted[j]
    return exposures


@kernel
def _climb(G: NoisyMap, start: NDArray, luck: float, held: int, stops_at_speed: bool) -> NDArray:
    q, slowest, before = start.copy(), np.inf, 0.0
    for _ in range(_STEPS):
        speed = 0.0
        for i, exposure in enumerate(_exposures(G, q, luck)):
            if exposure > q[i] and i != held:
                speed, q[i] = max(speed, 1 - q[i] / min(exposure, 1.0)), min(exposure, 1.0)
        if speed < _SETTLED or (stops_at_speed and _SPEEDING * slowest < speed < before):
            break
        slowest, before = min(slowest, speed), speed
    return q


@kernel
def _excess_of_active(G: NoisyMap, watched: NDArray, q: NDArray, luck: float) -> float:
    """The active nodes that count, beyond the half that is not yet global."""
    active = total = 0.0
    for i in range(len(q)):
        H, noise = _read(G.curves[i, 2], G.curves[i, 3], 1 / G.nodes[i], q[i])
        active += watched[i] * G.nodes[i] * min(max(H + luck * noise, 0.0), 1.0)
        total += watched[i] * G.nodes[i]
    return active - total // 2 - 0.5


@step
def _read(curve: NDArray, variance: NDArray, unit: float, q: float) -> tuple[float, float]:
    """A curve at q, and how far one network's may lie from it. That includes the error of interpolation."""
    last = len(GRID) - 2
    cell = min(int(np.arcsin(np.sqrt(q)) * 2 / np.pi * (last + 1)), last)
    width, rise = GRID[cell + 1] - GRID[cell], curve[cell + 1] - curve[cell]
    part, near = (q - GRID[cell]) / width, cell + 1 if cell < last else cell - 1
    sag = (
        abs(rise - (curve[near + 1] - curve[near]) * width / (GRID[near + 1] - GRID[near]))
        * part
        * (1 - part)
    )
    noise = _margin_of_error(variance[cell] + part * (variance[cell + 1] - variance[cell]), unit)
    return curve[cell] + part * rise, noise + sag


@step
def _link_noise(G: NoisyMap, g: NDArray, i: int) -> float:
    """Of module i's exposure: from which ends of the others lead to it, and from how many do."""
    variance = drift = 0.0
    for j in range(len(g)):
        if j != i:
            links, step = G.ends[i] * G.e[i, j], g[j] - g[i]
            variance += links * g[j] * (1 - g[j]) + min(links, 1.0) * step**2
            drift += links * abs(step) * np.hypot(G.ends_sd[i] / G.ends[i], G.ends_sd[j] / G.ends[j])
    return _margin_of_error(variance + drift**2 / 2, 1.0) / G.ends[i]


@step
def _margin_of_error(variance: float, unit: float) -> float:
    """Of a sum of terms of about this size: the normal one with its skew, or Chebyshev's if that is less."""
    sd = np.sqrt(max(variance, 0.0))
    return min(_DEVIATIONS * sd + unit * _DEVIATIONS**2 / 6, sd / np.sqrt(_RARE))
