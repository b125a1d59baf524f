"""The paper's recursion on a given network, with a message on each directed edge.

The message u(i→j) is the chance that i ends active when j is held inactive. Node i is a seed with chance s_i,
and has k_i neighbours l that influence it. Each X_l is 1 with chance u(l→i), independently, as on a tree:

    u(i→j)   = s_i + (1 - s_i) E F_i(sum of X_l over l ≠ j, k_i)      in place of Eqs. (3) and (4),
    chance_i = s_i + (1 - s_i) E F_i(sum of X_l over all l, k_i)      in place of Eq. (5).

This map G preserves order, and the cascade ends at its least fixed point. Updates from u = 0, in any order,
stay below that point. They end when G(u) <= (1 + e) u for every message, so u lies between the least fixed
points of G / (1 + e) and of G. The test is relative, so it sees a tiny seed that is still growing. And e is
the tolerance over the number of updates that the node has had, since a slow approach has many steps to come.
"""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, ClassVar, Literal, NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from ...model import ConvergenceError, InputError, Seeding, TopDegree
from ...model.internal import Ranked, heartbeat, needed_for_shares, parse_part
from .._compile import kernel
from .._numerics import PASSING
from .cavity import BLOCK, block_means, hub_means

_ROUNDING = PASSING.rounding


@runtime_checkable
class GivenNetwork(Protocol):
    """A `simulate.Network`, which the theory may not import. Its docstring explains these members."""

    _in_words: ClassVar = "a Network, as simulate.as_network makes from a graph"  # for `checks_types`
    indptr: Any
    indices: Any
    module: Any
    names: Any
    module_names: Any
    directed: Any
    weighted: Any
    nodes: Any
    modules: Any
    sizes: Any
    degree: Any
    in_degree: Any

    def find_nodes(self, nodes: Iterable[Hashable]) -> NDArray: ...
    def seeded_nodes(self, module: int | Literal["all"]) -> NDArray: ...
    def node_thresholds(self, response: Any) -> NDArray | None: ...


class State(NamedTuple):
    """The `messages`, in the order of the network's `indices`, and each node's `chance` of ending active."""

    messages: NDArray
    chance: NDArray


class _Edges(NamedTuple):
    """Node i sends the messages from `sent[i]` up to `sent[i + 1]`, and likewise for its `inputs`."""

    sent: NDArray
    target: NDArray
    received: NDArray
    inputs: NDArray  # the numbers of the messages, by the node that receives them
    opposite: NDArray  # for i→j, the place of j→i among the inputs of i, from 1; or 0 if there is none


class _Responses(NamedTuple):
    """F(m, k) of node i is `F[start[i] + min(m, top[i])]`."""

    F: NDArray
    start: NDArray
    top: NDArray


class _Queue(NamedTuple):
    """A ring of the `nodes` whose inputs have risen, with each node's `updates` so far."""

    nodes: NDArray
    has: NDArray
    updates: NDArray
    due: NDArray  # the amount of work before which a node is not updated again


class MessagePassing:
    """The equations of one network and one response, to be solved for any seeds."""

    def __init__(self, network: GivenNetwork, response: Any) -> None:
        if network.weighted:
            raise InputError(
                "message passing counts active neighbours, and this network is weighted; read it without "
                "the option weight, or use simulate.cascade"
            )
        self._edges, self._responses = _edges(network), _responses(network, response)

    def settle(
        self, seed_chance: NDArray, start: State | None = None, tolerance: float = PASSING.tolerance
    ) -> State:
        """The least fixed point. A `start` has to be the state for seed chances that are nowhere greater."""
        nodes, edges = len(seed_chance), len(self._edges.target)
        state = State(*map(np.copy, start)) if start else State(np.zeros(edges), np.zeros(nodes))
        queue = _Queue(np.arange(nodes), np.ones(nodes, dtype=bool), *np.zeros((2, nodes), dtype=np.int64))
        problem = self._edges, self._responses, np.ascontiguousarray(seed_chance, dtype=float), tolerance
        head, waiting, work = 0, nodes, 0
        while waiting:
            if work > PASSING.least_work + PASSING.most_sweeps * (nodes + edges):
                raise ConvergenceError(
                    f"message passing has not settled after {queue.updates.max():,} updates of a node: the "
                    "seeds are at a transition, or very few and on a closed chain; change their amount"
                )
            heartbeat()
            until = work + PASSING.between_heartbeats
            head, waiting, work = _update(*problem, state, queue, head, waiting, work, until)
        return state


@kernel
def _update(
    edges: _Edges,
    responses: _Responses,
    seed_chance: NDArray,
    tolerance: float,
    state: State,
    queue: _Queue,
    head: int,
    waiting: int,
    work: int,
    until: int,
) -> tuple[int, int, int]:
    """Update the `waiting` nodes from the `head` of the queue, in place, until the `work` reaches `until`."""
    u, nodes, most = state.messages, len(seed_chance), np.diff(edges.received).max()
    p, means, space = np.empty(most), np.empty(most + 1), np.empty((BLOCK + 2, BLOCK + 1))
    while waiting and work < until:
        i, work = queue.nodes[head], work + 1
        if work < queue.due[i]:  # a hub waits, or it would be updated at each step along a chain beside it
            queue.nodes[(head + waiting) % nodes] = i
            head = (head + 1) % nodes
            continue
        head, waiting, queue.has[i] = (head + 1) % nodes, waiting - 1, False
        inputs = edges.inputs[edges.received[i] : edges.received[i + 1]]
        k, s = len(inputs), seed_chance[i]
        for j in range(k):
            p[j] = u[inputs[j]]
        F = responses.F[responses.start[i] : responses.start[i] + responses.top[i] + 1]
        if k <= BLOCK:
            means[0] = block_means(p[:k], F, means[1:], space)
        else:
            means[0] = hub_means(p[:k], F, means[1:], space)
        state.chance[i] = min(s + (1 - s) * means[0], 1.0)

        work, queue.due[i] = work + k, work + 2 * k
        queue.updates[i] += 1
        rise, least = 1 + max(tolerance / queue.updates[i], _ROUNDING), state.chance[i]
        for edge in range(edges.sent[i], edges.sent[i + 1]):
            message, j = min(s + (1 - s) * means[edges.opposite[edge]], 1.0), edges.target[edge]
            if message > rise * u[edge]:
                u[edge] = message
                if not queue.has[j]:
                    queue.nodes[(head + waiting) % nodes], queue.has[j] = j, True
                    waiting += 1
            least = min(least, message)
        if rise * least >= s + (1 - s) * F[-1]:  # it can rise no more, so it never joins the queue again
            queue.has[i] = True
    return head, waiting, work


def _edges(network: GivenNetwork) -> _Edges:
    from scipy.sparse import csr_array

    sent, target = network.indptr.astype(np.int64), network.indices.astype(np.int64)
    numbers, shape = np.arange(len(target)), (network.nodes, network.nodes)
    by_target = csr_array((numbers, target, sent), shape).T.tocsr()
    received, inputs = by_target.indptr.astype(np.int64), by_target.data.astype(np.uint32)
    by_target.data = 1 + numbers - np.repeat(received[:-1], network.in_degree)
    source = np.repeat(np.arange(network.nodes), network.degree)
    opposite = by_target[source, target] if len(target) else numbers
    return _Edges(sent, network.indices, received, inputs, opposite.astype(np.uint32))


def _responses(network: GivenNetwork, response: Any) -> _Responses:
    degree = network.in_degree.astype(np.int64)
    if (theta := network.node_thresholds(response)) is not None:
        needed = needed_for_shares(theta, degree)  # each node reads one step from its own distance
        F = np.append(np.zeros(needed.max()), 1.0)
        return _Responses(F, needed.max() - needed, np.minimum(needed, degree))
    responses = parse_part("response", response)
    if len(responses) not in (1, network.modules):
        raise InputError(f"response lists {len(responses)} for {network.modules} modules")
    kinds, kind = np.unique(degree * len(responses) + network.module % len(responses), return_inverse=True)
    rows = [responses[module].cdf(int(k)) for k, module in zip(*np.divmod(kinds, len(responses)))]
    top = np.array([np.argmax(row == row[-1]) for row in rows])
    F = np.concatenate([row[: last + 1] for row, last in zip(rows, top)], dtype=float)
    return _Responses(F, (np.cumsum(top + 1) - top - 1)[kind], top[kind])


def seed_chances(network: GivenNetwork, seeding: Sequence[Seeding]) -> NDArray:
    """The chance that each node is among the seeds that a simulation draws on this network."""
    chance = np.zeros(network.nodes)
    for part in seeding:
        nodes = network.seeded_nodes(part.module)
        degree, size = network.degree[nodes], max(len(nodes), 1)
        n_k = np.bincount(degree, minlength=1)
        if isinstance(part, TopDegree):  # in whole numbers, since a seed left by rounding could grow
            above = len(nodes) - n_k.cumsum()
            own = ((part.count(len(nodes)) - above[degree]) / n_k[degree]).clip(0, 1)
        elif isinstance(part, Ranked):
            own = part.count(len(nodes)) / size
        else:
            own = part.by_degree(n_k / size)[degree]
        chance[nodes] += (1 - chance[nodes]) * own
    return chance
