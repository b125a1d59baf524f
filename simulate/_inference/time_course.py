"""The fitted model: its response, and its cascades from the observed seeds beside the observed ones."""

import heapq
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from ...model import Fractional, Gaussian, Response, Thresholds
from .._cascades.spread import activation_times
from .._compile import kernel, u64
from .._network.network import Network
from .._random import stream
from .histories import Histories
from .likelihood import Law


def response_of(law: Law) -> Response:
    """The response with this law. Where `Gaussian` cannot hold it, its thresholds are listed."""
    if law.sd == 0:
        return Fractional(theta=float(law.theta))
    if 0 <= law.theta <= 1 and not law.is_cut:
        return Gaussian(theta=float(law.theta), sd=float(law.sd))
    chances = np.diff([0, *ndtr((np.arange(101) / 100 - law.theta) / law.sd), 1])
    return Thresholds(values=(0, *(np.arange(1, 200, 2) / 200).tolist(), 1), chances=tuple(chances.tolist()))


def time_course(
    network: Network, times: NDArray, seen: Histories, laws: list[Law], samples: int, seed: int
) -> dict[str, Any]:
    """The observed and the simulated active share. Each cascade counts up to the end of its observation."""
    ends = np.zeros(len(times))
    ends[seen.cascade] = seen.end
    grid = np.unique((np.round if seen.in_rounds else np.asarray)(np.linspace(0, ends.max(), 201)))

    def share(time: NDArray, end: float) -> NDArray:
        return np.bincount(grid.searchsorted(time[time <= end]), minlength=len(grid)).cumsum() / times.size

    observed, band, p_value = sum(map(share, times, ends)), np.full((3, len(grid)), np.nan), np.nan
    if samples and not any(law.reason for law in laws):
        by_node = np.array([(x.theta, x.sd, x.rate, x.spontaneous, x.delay_shape, x.is_cut) for x in laws])[
            network.module
        ].T
        curves = np.zeros((samples, len(grid)))
        for curve, rng in zip(curves, (stream(seed, sample) for sample in range(samples))):
            for time, end in zip(times, ends):
                curve += share(_simulated(network, time == 0, seen.is_stepwise, by_node, rng), end)
        band, curves = np.quantile(curves, [0.025, 0.5, 0.975], axis=0), np.vstack([observed, curves])
        distance = abs(curves - np.median(curves, axis=0)).max(axis=1)
        p_value = np.mean(distance >= distance[0])
    course = {"observed": observed, **dict(zip(("simulated_low", "simulated", "simulated_high"), band))}
    return {"time": grid, "p_value": p_value} | {name: ("time", curve) for name, curve in course.items()}


def _simulated(network: Network, is_seed: NDArray, in_rounds: bool, by_node: NDArray, rng: Any) -> NDArray:
    """The times of one cascade. Unlike `Gaussian`, the law may have any mean."""
    theta, sd, rate, spontaneous, shape, is_cut = by_node
    weights = network._integer_weights
    incoming = network.in_degree if weights is None else weights.incoming
    theta = theta + sd * rng.standard_normal(network.nodes)
    needed = np.floor(theta.clip(0, 1) * incoming).astype(incoming.dtype) + 1
    needed[(theta < 0) & (incoming > 0) & (is_cut == 0)] = 0
    if not spontaneous.any():
        return activation_times(network, needed, np.flatnonzero(is_seed).astype(np.uint32), 0.0, u64(0))
    waits = rng.standard_exponential((2, network.nodes)) ** [1 / shape, np.ones_like(shape)] / [
        rate,
        spontaneous,
    ]
    delay, unprompted = np.ceil(waits) if in_rounds else waits
    time = np.where(is_seed, 0, np.where(needed == 0, np.minimum(delay, unprompted), unprompted))
    _spread_with_delays(*network.rows, needed, delay, time)
    return time


@kernel
def _spread_with_delays(
    indptr: NDArray, indices: NDArray, units: NDArray | None, missing: NDArray, delay: NDArray, time: NDArray
) -> None:
    """Bring each node's `time` forward to its `delay` after it is ready, in the order of the adoptions."""
    events = [(time[v], v) for v in range(len(time))]
    heapq.heapify(events)
    while events:
        now, v = heapq.heappop(events)
        if now == time[v]:
            for at in range(indptr[v], indptr[v + 1]):
                w = np.int64(indices[at])
                missing[w] -= 1 if units is None else units[at]
                if missing[w] <= 0 and now + delay[w] < time[w]:
                    time[w] = now + delay[w]
                    heapq.heappush(events, (time[w], w))  # pyright: ignore
