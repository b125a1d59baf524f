"""The margin by which a cascade passes one place, and its noise. docs/methods.md derives these formulas.

At a state q, with weights a for the modules and w = e a, the margin is

    Z = sum_i S_i a_i (G_i(q) - q_i) + c_i n_i (H_i(q_i) - 1/2),

for modules of n_i nodes and S_i edge ends. The weights make Z stationary in q. At a bottleneck c = 0, w is
the null vector of G' - I, and Z counts the active ends that are still unexplored. Where the cascade becomes
global without a jump, c marks the modules that count.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._numerics import TINY
from .binomials import Known, activation
from .population import Population
from .wiring import Wiring

# The mean and the variance of the greatest value of W(t) - t^2 / 2, for a Brownian motion W in both
# directions, and the mean distance from 0 at which it lies.
DIP, DIP_VARIANCE, DIP_DISTANCE = 0.99619, 0.3034, 0.6552

_CASES = tuple(Known(neighbours, active) for neighbours in range(4) for active in range(max(neighbours, 1)))
_CASES += (Known(1, 1),)


class Local(NamedTuple):
    """One module at one q."""

    g: float
    slope: float
    curvature: float
    pairs: float  # of ends that one more active neighbour releases together; scaled like `curvature`
    H: float
    growth: float  # H' / z
    inactive: NDArray  # 1 - B_k by listed degree, with 0, 1 and 2 neighbours known to be inactive


def local(population: Population, q: float) -> Local:
    k, seeded, unseeded = population.k, population.seeded, population.unseeded
    B0, B1, B2, B2_1, B3, B3_1, B3_2, B1_1 = activation(population.response, int(k[-1]), q, _CASES)
    z = max(k @ (seeded + unseeded), TINY)
    ends = k * unseeded / z
    end_pairs = ends * (k - 1) * (k - 2)
    return Local(
        g=k @ seeded / z + ends @ B1,
        slope=(ends * (k - 1)) @ (B2_1 - B2),
        curvature=end_pairs @ (B3_2 - 2 * B3_1 + B3),
        pairs=end_pairs @ (B3_1 - B3),
        H=seeded.sum() + unseeded @ B0,
        growth=ends @ (B1_1 - B1),
        inactive=1 - np.array([B0, B1, B2]),
    )


class Margin(NamedTuple):
    """The least value of Z nearby, as a sum of independent noises. Arrays are by module."""

    mean: float
    dip: float  # by which `mean` is lower than Z, because the cascade must pass every point nearby
    own: NDArray  # the standard deviation from each module's nodes and their matching,
    per_end: NDArray  # the change with each further end that it draws,
    per_spare: NDArray  # and with each of its ends that finds no partner in module j
    per_hub_end: NDArray  # of a node with the highest degree


def margin(
    wiring: Wiring,
    populations: Sequence[Population],
    q: NDArray,
    at: Sequence[Local],
    a: NDArray,
    c: NDArray,
) -> Margin | None:
    """None at a supposed bottleneck where Z is not least."""
    n, S, e = wiring.nodes, wiring.ends, wiring.e
    g, slope, curvature, pairs, H = np.array([module[:5] for module in at]).T
    w, v = e @ a, 1 - g
    mean = (S * a) @ (e @ g - q) + (c * n) @ H - (c @ n // 2 + 0.5) * c.any()  # nodes are whole

    nodes = [_node_noise(*parts) for parts in zip(populations, at, w, c, wiring.drawn_sd > 0)]
    variance, per_end, per_lost_end, per_hub_end = np.array(nodes).T
    # The nodes are not independent: matching pairs their ends, and fixes the number of links of each kind.
    t = np.outer(v, a) + np.outer(a, v)
    matching = a * w + (e * t**2).sum(axis=1) / 2 - (e * t).sum(axis=1) ** 2
    own, dip = n @ variance - S @ matching, 0.0

    if not c.any():
        bend, roughness = (S * w**3) @ curvature, (S * w**3) @ pairs
        if bend <= 0:
            return None
        mean -= ((S * w) @ (w * slope - a)) ** 2 / (2 * bend)  # what is left, as q comes from a grid
        depth = (roughness**2 / bend) ** (1 / 3)
        dip = DIP * depth
        own = _at_dip(own, depth)
    weights = S * w**2 * (g * v).clip(0) + n * c * (H * (1 - H)).clip(0)
    own = np.sqrt(max(own, 0) * weights / max(weights.sum(), TINY))
    per_spare = a[:, None] * ((e @ g)[:, None] - g) + per_lost_end[:, None]
    return Margin(mean - dip, dip, own, per_end, per_spare, per_hub_end)


def _at_dip(variance: float, depth: float) -> float:
    """The least value varies less than Z does, since it may lie where part of the noise is yet to come."""
    return variance - min((DIP_DISTANCE - DIP_VARIANCE) * depth**2, variance / 2)


class _NodeNoise(NamedTuple):
    variance: float  # for each node, given the module's number of ends
    per_end: float
    per_lost_end: float
    per_hub_end: float


def _node_noise(population: Population, at: Local, w: float, c: float, draws_degrees: bool) -> _NodeNoise:
    """An inactive node takes c from Z, and w / (1 - q) for each end that no active neighbour has hit."""
    k, seeded, unseeded = population.k, population.seeded, population.unseeded
    node, end, pair = at.inactive[0], k * at.inactive[1], k * (k - 1) * at.inactive[2]
    loss = c * node + w * end
    from_hits = unseeded @ (c**2 * node + 2 * c * w * end + w**2 * pair - loss**2)

    # With a fixed number of seeds, each one displaces another.
    p = seeded + unseeded
    displaced, rho0 = population.next_seed @ loss, seeded / np.maximum(p, TINY)
    from_seeds = (unseeded * rho0) @ (loss - displaced) ** 2

    rho0 = np.interp(k, k[p > 0], rho0[p > 0])  # a node that loses an end may have a degree that no other has
    gain = w * (1 - at.g) * k - (1 - rho0) * loss - rho0 * displaced  # from one more node of degree k
    gain, z = gain - p @ gain, p @ k
    spread = p @ (k - z) ** 2
    per_end = p @ (gain * (k - z)) / spread if draws_degrees and spread > 0 else 0.0
    from_degrees = p @ (gain - per_end * (k - z)) ** 2 if draws_degrees else 0.0
    per_lost_end = -(p * k)[1:] @ (np.diff(gain) / np.diff(k)) / max(z, TINY)
    return _NodeNoise(from_hits + from_seeds + from_degrees, per_end, per_lost_end, gain[-1] / max(k[-1], 1))
