"""What each node was exposed to before it adopted, which is all that the times say about its threshold."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from .._network.network import Network

_PLACES = 12  # shares of rounded weights that agree to so many decimals are ties, as in a cascade


class Histories(NamedTuple):
    """The steps of the exposure of each case, which is a node that is not a seed, in one cascade.

    At the time `start`, the exposure of a `case` rose from `lower` to `upper`. So it became ready then if
    lower <= theta < upper. Its steps are in order and cover all thresholds: the first starts at time 0 from
    -inf, and the last, which never starts, goes up to inf. A node without in-edges has only that last one.
    If no node adopts unexposed, thresholds may have been cut off at 0, so no step tells 0 from less.
    """

    cascade: NDArray  # by case
    node: NDArray
    time: NDArray  # of adoption, or inf
    end: NDArray  # of the observation
    case: NDArray  # by step
    start: NDArray
    lower: NDArray
    upper: NDArray
    came_first: NDArray  # the chance that a step is no consequence of the case's own adoption
    in_rounds: bool

    @classmethod
    def of(cls, network: Network, times: NDArray) -> "Histories":
        """The histories under these times, with each cascade observed until its last adoption."""
        (cascade, node), is_whole = np.nonzero(times > 0), np.array_equal(times, times.round())
        case, start, upper = map(np.concatenate, zip(*(_steps(network, time) for time in times)))
        is_first = np.append(True, np.isinf(start[:-1]))[: len(case)]
        lower = np.where(is_first, -np.inf, np.roll(upper, 1))
        steps = [column[lower < upper] for column in (is_first.cumsum() - 1, start, lower, upper)]
        end = times.max(axis=1, where=np.isfinite(times), initial=0)[cascade]
        seen = cls._make([cascade, node, times[cascade, node], end, *steps, np.ones(len(steps[0])), is_whole])
        if (seen.adopted & (seen.exposure == 0) & (network.in_degree[node] > 0)).any():
            return seen
        return seen._replace(lower=np.where(seen.lower == 0, -np.inf, seen.lower)).of_steps(seen.upper > 0)

    def simultaneous(self, network: Network) -> Any:
        """The sparse matrix of the edges, from case to case, whose ends adopted at the same time."""
        ends, source = [], np.repeat(np.arange(network.nodes), network.degree)
        for cases in np.split(np.arange(len(self.node)), np.flatnonzero(np.diff(self.cascade)) + 1):
            time, case = np.full(network.nodes, np.inf), np.zeros(network.nodes, dtype=np.int64)
            time[self.node[cases]], case[self.node[cases]] = self.time[cases], cases
            is_tied = (time[source] == time[network.indices]) & (time[source] < np.inf)
            ends.append([case[source[is_tied]], case[network.indices[is_tied]]])
        rows, columns = np.hstack(ends)
        return csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(self.node),) * 2)

    def of_cases(self, chosen: NDArray) -> "Histories":
        """Only the cases of this mask."""
        steps = self.of_steps(chosen[self.case])
        cases = {name: getattr(self, name)[chosen] for name in ("cascade", "node", "time", "end")}
        return steps._replace(case=(chosen.cumsum() - 1)[steps.case], **cases)

    def of_steps(self, chosen: NDArray) -> "Histories":
        """Only the steps of this mask."""
        names = "case", "start", "lower", "upper", "came_first"
        return self._replace(**{name: getattr(self, name)[chosen] for name in names})

    def total(self, by_step: NDArray) -> NDArray:
        """The sum over the steps of each case."""
        return np.bincount(self.case, by_step, len(self.node))

    @property
    def is_stepwise(self) -> bool:
        """Whether the process itself ran in rounds, and was not only recorded in them."""
        return self.in_rounds and np.array_equal(self.start, self.start.round())

    @property
    def adopted(self) -> NDArray:
        return np.isfinite(self.time)

    @property
    def is_felt(self) -> NDArray:
        """Whether each step came before the adoption, or before the end of the observation."""
        return self.start < np.minimum(self.time, self.end)[self.case]

    @property
    def exposure(self) -> NDArray:
        """The last exposure of each case that it could act on."""
        exposure, felt = np.zeros(len(self.node)), self.is_felt
        np.maximum.at(exposure, self.case[felt], self.upper[felt])
        return exposure

    @property
    def is_late(self) -> NDArray:
        """Whether each case adopted though its exposure had not risen in the round before."""
        return self.adopted & (self.total(self.start + 1 == self.time[self.case]) == 0) & (self.time != 1)


def _steps(network: Network, time: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """The node, the start and the upper exposure of each step in one cascade."""
    weights = network._integer_weights
    incoming = network.in_degree if weights is None else weights.incoming
    start = np.repeat(time, network.degree)
    counts = np.isfinite(start) & (start <= time[network.indices]) & (time[network.indices] > 0)
    units = np.ones(counts.sum(), np.int64) if weights is None else weights.units[counts]
    # Edges without weight, at the times 0 and inf, make the first and the last step.
    last = np.flatnonzero(time > 0)
    first = last[incoming[last] > 0]
    node = np.concatenate([network.indices[counts], first, last])
    start = np.concatenate([start[counts], np.zeros(len(first)), np.full(len(last), np.inf)])
    order = np.lexsort((start, node))
    node, start, units = node[order], start[order], np.pad(units, (0, len(first) + len(last)))[order]
    active = units.cumsum(dtype=np.int64)  # it may wrap around, and its differences are still exact
    active -= (active - units)[node.searchsorted(node)]
    share = np.where(np.isinf(start), np.inf, (active / np.maximum(incoming[node], 1)).round(_PLACES))
    is_whole_step = np.isinf(start) | (start != np.roll(start, -1))
    return node[is_whole_step], start[is_whole_step], share[is_whole_step]
