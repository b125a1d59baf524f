"""A finished cascade that stays right as single seeds come and go, at the cost of the nodes that change.

Adding a seed continues the cascade. Dropping one is harder, since active nodes could hold each other up in a
circle. So each has a stamp, and stands only on neighbours with earlier stamps. Those that no longer can are
switched off, and the cascade then continues among them. A journal lets any change be taken back.
"""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._compile import inlined, lean_kernel, u32, u64
from .._network.network import Network

# A node's fields lie together, as following an edge needs them all.
_NODE = np.dtype(
    [
        ("missing", np.int64),  # the influence that it lacks, from all its active neighbours
        ("spare", np.int64),  # if it is active: that of earlier ones, beyond what it needs
        ("stamp", np.int64),  # 0 if it is not active
        ("worth", np.float32),  # what it adds to the score by being active,
        ("credit", np.float32),  # or else for each unit of influence on the way there
    ]
)
_CHANGE = np.dtype([("node", np.int64), ("spare", np.int64), ("stamp", np.int64)])  # as they were before
_COUNTS = np.dtype([(name, np.int64) for name in ("active", "clock", "changes", "steps")])
_CHANGES_PER_NODE = 2  # after a swap's drop and add, a node has gone off and on again at most


class Live(NamedTuple):
    """The state of the cascade. Its `counts` has one row, whose `steps` are the edges followed so far.

    The kernels take the network's `units` apart, so that Numba compiles the case without them apart too.
    """

    indptr: NDArray
    indices: NDArray
    needed: NDArray
    nodes: Any  # records, like the journal and the counts
    is_seed: NDArray
    queue: NDArray
    journal: Any
    counts: Any

    @classmethod
    def of(cls, network: Network, needed: NDArray, seeds: NDArray) -> Self:
        nodes = np.zeros(network.nodes, _NODE)
        nodes["missing"] = needed
        live = cls(
            network.indptr,
            network.indices,
            needed.astype(np.int64),
            nodes,
            np.zeros(network.nodes, bool),
            np.zeros(network.nodes, np.uint32),
            np.zeros(_CHANGES_PER_NODE * network.nodes, _CHANGE),
            np.zeros(1, _COUNTS),
        )
        _begin(live, network.rows[2], seeds)
        return live

    @property
    def steps(self) -> int:
        return int(self.counts["steps"][0])

    @property
    def active(self) -> int:
        return int(self.counts["active"][0])


@lean_kernel
def _begin(live: Live, units: NDArray | None, seeds: NDArray) -> None:
    ready = 0
    for v in range(len(live.nodes)):
        if live.needed[v] <= 0:
            live.queue[ready] = v
            ready += 1
    _switch_on(live, units, ready, len(live.nodes))
    for v in seeds:
        add(live, units, v, len(live.nodes))
    keep(live)


@inlined
def _record(live: Live, v: Any) -> float:
    """Note in the journal that v is about to change. Returns what it is worth beyond its credit."""
    counts, node = live.counts[0], live.nodes[v]
    change = live.journal[counts.changes]
    change.node, change.spare, change.stamp = v, node.spare, node.stamp
    counts.changes += 1
    counts.steps += 1 + live.indptr[v + u32(1)] - live.indptr[v]
    return node.worth - node.credit * float(live.needed[v] - max(node.missing, 0))


@lean_kernel
def _switch_on(live: Live, units: NDArray | None, ready: int, enough: int) -> float:
    """Continue the cascade from the `ready` nodes in the queue. Returns the change in the score."""
    counts, head, gain = live.counts[0], 0, 0.0
    while head < ready and counts.active < enough:
        v = live.queue[head]
        head += 1
        gain += _record(live, v)
        counts.active += 1
        counts.clock += 1
        live.nodes[v].stamp, live.nodes[v].spare = counts.clock, -live.nodes[v].missing
        for at in range(u64(live.indptr[v]), u64(live.indptr[v + u32(1)])):
            w, influence = live.indices[at], 1 if units is None else units[at]
            other = live.nodes[w]
            lacked = max(other.missing, 0) * (other.stamp == 0)
            other.missing -= influence
            gain += other.credit * float(min(influence, lacked))
            if u64(lacked - 1) < u64(influence):  # 0 < lacked <= influence
                live.queue[ready] = w
                ready += 1
    return gain


@lean_kernel
def add(live: Live, units: NDArray | None, v: Any, enough: int) -> float:
    """Make v a seed, and return the change in the score.

    The cascade is left unfinished once `enough` nodes are active. Unless that is all, it must be undone.
    """
    live.is_seed[v] = True
    if live.nodes[v].stamp:
        return 0.0
    live.queue[0] = v
    return _switch_on(live, units, 1, enough)


@lean_kernel
def drop(live: Live, units: NDArray | None, v: Any, most: int) -> float:
    """Make v no seed, and return the change in the score.

    If over `most` nodes would be switched off, it gives up and returns -inf. It must then be undone.
    """
    live.is_seed[v] = False
    live.queue[0] = v
    head, fallen, gain = 0, int(live.nodes[v].spare < 0), 0.0
    while head < fallen:
        if fallen > most:
            return -np.inf
        v = live.queue[head]
        head += 1
        gain -= _record(live, v)
        live.counts[0].active -= 1
        stamp, live.nodes[v].stamp = live.nodes[v].stamp, 0
        for at in range(u64(live.indptr[v]), u64(live.indptr[v + u32(1)])):
            w, influence = live.indices[at], 1 if units is None else units[at]
            other = live.nodes[w]
            other.missing += influence
            gain -= other.credit * float(min(influence, max(other.missing, 0) * (other.stamp == 0)))
            support = influence * (other.stamp > stamp)
            other.spare -= support
            if u64(-1 - other.spare) < u64(support) and not live.is_seed[w]:  # it has just turned negative
                live.queue[fallen] = w
                fallen += 1
    ready = 0
    for i in range(fallen):
        if live.nodes[live.queue[i]].missing <= 0:
            live.queue[ready] = live.queue[i]
            ready += 1
    return gain + _switch_on(live, units, ready, len(live.nodes))


@lean_kernel
def undo(live: Live, units: NDArray | None, kept: int) -> None:
    """Take back all but the first `kept` changes in the journal. `is_seed` is left to the caller."""
    counts = live.counts[0]
    while counts.changes > kept:
        counts.changes -= 1
        change = live.journal[counts.changes]
        v, was_active = u32(change.node), change.stamp > 0
        sign = 1 if was_active else -1
        for at in range(u64(live.indptr[v]), u64(live.indptr[v + u32(1)])):
            other, influence = live.nodes[live.indices[at]], 1 if units is None else units[at]
            other.missing -= sign * influence
            if was_active:
                other.spare += influence * (other.stamp > change.stamp)
        live.nodes[v].stamp, live.nodes[v].spare = change.stamp, change.spare
        counts.active += sign
        counts.steps += 1 + live.indptr[v + u32(1)] - live.indptr[v]


@inlined
def keep(live: Live) -> None:
    """Make the changes so far final, which empties the journal."""
    live.counts[0].changes = 0
