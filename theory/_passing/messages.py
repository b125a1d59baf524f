"""The paper's recursion on a given network, with a message on each directed edge.

The message u(i→j) is the chance that i ends active when j is held inactive. Node i is a seed with chance s_i,
and has k_i neighbours l that influence it. Each X_l is 1 with chance u(l→i), independently, as on a tree:

    u(i→j)   = s_i + (1 - s_i) E F_i(sum of X_l over l ≠ j, k_i)      in place of Eqs. (3) and (4),
    chance_i = s_i + (1 - s_i) E F_i(sum of X_l over all l, k_i)      in place of Eq. (5).

This map G preserves order, and the cascade ends at its least fixed point. Updates from u = 0, in any order,
stay below that point. A node is updated again if an input rises by more than the tolerance times itself, as
a tiny seed does while it grows. It is also updated if the rise exceeds the tolerance over the number of
updates so far, since a slow approach has as many steps to come, and may be the bottleneck before a jump.
"""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, ClassVar, Final, Literal, NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from ...model import ConvergenceError, InputError, Seeding, TopDegree
from ...model.internal import Ranked, heartbeat, needed_for_shares, parse_part
from .._compile import kernel, step
from .._numerics import PASSING
from .cavity import means

_SLOWEST, _HEARTBEAT, _ROUNDING = PASSING.slowest, PASSING.between_heartbeats, PASSING.rounding


@runtime_checkable
class GivenNetwork(Protocol):
    """A `simulate.Network`, which the theory may not import. Its docstring explains these members."""

    _in_words: ClassVar = "a Network, as simulate.as_network makes from a graph"  # for `checks_types`
    indptr: Final[Any]
    indices: Final[Any]
    module: Final[Any]
    names: Final[Any]
    module_names: Final[Any]
    directed: Final[Any]
    weighted: Final[Any]
    nodes: Final[Any]
    modules: Final[Any]
    sizes: Final[Any]
    degree: Final[Any]
    in_degree: Final[Any]

    def find_nodes(self, nodes: Iterable[Hashable]) -> NDArray: ...
    def seeded_nodes(self, module: int | Literal["all"]) -> NDArray: ...
    def node_thresholds(self, response: Any) -> NDArray | None: ...


class State(NamedTuple):
    """The `messages`, in an order of their own, and each node's `chance` of ending active."""

    messages: NDArray
    chance: NDArray


class _Graph(NamedTuple):
    """Node i sends the messages from `sent[i]` up to `sent[i + 1]`, and likewise for its `inputs`.

    Nodes are numbered by rising in-degree. A batch is updated at once; it is a hub, or nodes of like degree.
    """

    node: NDArray  # the network's own number for each
    batches: NDArray  # the first node of each, and then the number of nodes
    sent: NDArray
    target: NDArray  # the batch that receives each message
    received: NDArray
    inputs: NDArray  # the numbers of the messages, by the node that receives them
    opposite: NDArray  # for i→j, the place of j→i among the inputs of i, from 1; or 0 if there is none
    F: NDArray  # F(m, k) of node i is `F[start[i] + min(m, top[i])]`
    start: NDArray
    top: NDArray


class MessagePassing:
    """The equations of one network and one response, to be solved for any seeds."""

    def __init__(self, network: GivenNetwork, response: Any) -> None:
        if network.weighted:
            raise InputError(
                "message passing counts active neighbours, and this network is weighted; read it with "
                "unweighted=True in place of weight, or use simulate.cascade"
            )
        self._graph = _graph(network, *_responses(network, response))

    def settle(
        self, seed_chance: NDArray, start: State | None = None, tolerance: float = PASSING.tolerance
    ) -> State:
        """The least fixed point. A `start` has to be the state for seed chances that are nowhere greater."""
        graph = self._graph
        state = State(*map(np.copy, start or (np.zeros(len(graph.target)), np.zeros(len(graph.node)))))
        s, updates = np.asarray(seed_chance, float)[graph.node], np.zeros(len(graph.batches) - 1)
        for _ in range(PASSING.rounds):
            if _round(graph, s, state.messages, state, tolerance, updates):
                return state
            np.maximum(state.messages, _along_chains(graph, s, state.messages), out=state.messages)
        raise ConvergenceError("message passing cannot settle so near a transition; change the seeds' amount")


def _round(graph: _Graph, s: NDArray, u: NDArray, state: State, tolerance: float, updates: NDArray) -> bool:
    """Raise the `state` to G(u) until it has settled, or for a limited time, and say whether it has."""
    size, head, waiting, work = len(updates), 0, len(updates), 0
    queue = np.arange(size), np.ones(size, dtype=bool), updates, np.zeros(size, dtype=np.int64)
    while waiting and work < PASSING.sweeps * (len(s) + len(u)):
        heartbeat()
        head, waiting, work = _update(graph, s, u, state, tolerance, queue, (head, waiting, work))
    return not waiting


def _along_chains(graph: _Graph, s: NDArray, u: NDArray) -> NDArray:
    """The least fixed point if all of each message's inputs but one, its `source`, are held at u.

    This lower bound is a short cut round loops of nodes that need one neighbour, where a step adds only s.
    An edge is active with the chance `hit`, inactive with the chance `miss`, and otherwise copies its source.
    """
    source, hit, miss, k = np.arange(len(u)), u.copy(), 1 - u, np.diff(graph.received)
    certainty = -np.log(u * (1 - u) + np.finfo(float).tiny)[graph.inputs] / 1000  # from 0 to 1
    ranked = graph.inputs[np.argsort(np.arange(len(s)).repeat(k) + certainty)]
    for rank in (1, 0):  # the most uncertain input, or the next for the message that goes back to it
        chosen, (low, high) = ranked.take(graph.received[:-1] + rank, mode="clip"), np.zeros((2, len(u)))
        for value, image in enumerate((low, high)):
            (held := u.copy())[chosen[k > rank]] = value
            _round(graph, s, held, State(image, np.empty(len(s))), np.inf, np.zeros(len(graph.batches) - 1))
        uses, own = high - low > _ROUNDING, chosen.repeat(np.diff(graph.sent))
        source[uses], hit[uses], miss[uses] = own[uses], low[uses], 1 - high[uses]
    miss[miss < _ROUNDING] = 0
    while True:  # each step doubles the length of the chains
        copies = np.where(hit + miss < 1 - _ROUNDING, 1 - hit - miss, 0)
        if (copies * hit[source] <= _ROUNDING * hit).all():
            return hit
        source, hit, miss = source[source], hit + copies * hit[source], miss + copies * miss[source]


@kernel
def _update(
    graph: _Graph, s: NDArray, u: NDArray, state: State, tolerance: float, queue: tuple, at: tuple
) -> tuple[int, int, int]:
    """Update the `waiting` batches from the `head` of a ring, which `has` those whose inputs have risen."""
    (ring, has, updates, due), (head, waiting, work) = queue, at
    size, until = len(ring), work + _HEARTBEAT
    while waiting and work < until:
        b, work = ring[head], work + 1
        ring[(head + waiting) % size], head = b, (head + 1) % size
        if work < due[b]:  # a hub waits, or it would be updated at each step along a chain beside it
            continue
        first, end = np.int64(graph.batches[b]), np.int64(graph.batches[b + 1])
        k, top = np.int64(graph.received[end] - graph.received[end - 1]), graph.top[first:end].max()
        p, F = np.zeros((k, end - first)), np.empty((max(top, 1) + 1, end - first))
        _read(graph, u, first, p, F)
        mean, waiting, has[b], updates[b] = means(p, F), waiting - 1, False, updates[b] + 1
        work, due[b], slow = work + mean.size, work + 2 * mean.size, 1 / min(updates[b], _SLOWEST)
        for n, i in enumerate(range(first, end)):
            state.chance[graph.node[i]] = min(s[i] + (1 - s[i]) * mean[0, n], 1.0)
            for edge in range(graph.sent[i], graph.sent[i + 1]):
                new = min(s[i] + (1 - s[i]) * mean[graph.opposite[edge], n], 1.0)
                old, j = state.messages[edge], graph.target[edge]
                state.messages[edge] = max(new, old)
                if (new - old) * (not has[j]) > tolerance * min(old, slow):  # one branch, seldom taken
                    ring[(head + waiting) % size], has[j], waiting = j, True, waiting + 1
    return head, waiting, work


@step
def _read(graph: _Graph, u: NDArray, first: int, p: NDArray, F: NDArray) -> None:
    """Put the inputs and the response of each node of a batch into a column. Spare inputs keep p = 0."""
    for n, i in enumerate(range(first, first + p.shape[1])):
        for j, edge in enumerate(graph.inputs[graph.received[i] : graph.received[i + 1]]):
            p[j, n] = u[edge]
        for m in range(len(F)):
            F[m, n] = graph.F[graph.start[i] + min(m, graph.top[i])]


def _graph(network: GivenNetwork, F: NDArray, start: NDArray, top: NDArray) -> _Graph:
    from scipy.sparse import csr_array

    node, numbers = np.argsort(network.in_degree, kind="stable"), np.arange(len(network.indices))
    k, place = network.in_degree[node], np.arange(network.nodes)
    kind = np.where(k > PASSING.hub, PASSING.hub + place, np.frexp(k)[1])  # within a factor of 2 in degree
    is_first = (place - kind.searchsorted(kind)) % PASSING.batch == 0
    links = csr_array((numbers, network.indices, network.indptr), (network.nodes,) * 2)[node][:, node]
    links.data = numbers
    by_target = links.T.tocsr()
    inputs, by_target.data = by_target.data, 1 + numbers - np.repeat(by_target.indptr[:-1], k)
    opposite = by_target[np.repeat(place, network.degree[node]), links.indices] if len(numbers) else numbers
    batches, target = np.append(place[is_first], network.nodes), (is_first.cumsum() - 1)[links.indices]
    arrays = node, batches, links.indptr, target, by_target.indptr, inputs, opposite
    return _Graph._make([*(array.astype(np.uint32) for array in arrays), F, start[node], top[node]])


def _responses(network: GivenNetwork, response: Any) -> tuple[NDArray, NDArray, NDArray]:
    degree = network.in_degree.astype(np.int64)
    if (theta := network.node_thresholds(response)) is not None:
        needed = needed_for_shares(theta, degree)  # each node reads one step from its own distance
        F = np.append(np.zeros(needed.max()), 1.0)
        return F, needed.max() - needed, np.minimum(needed, degree)
    responses = parse_part("response", response)
    if len(responses) not in (1, network.modules):
        raise InputError(f"response lists {len(responses)} for {network.modules} modules")
    kinds, kind = np.unique(degree * len(responses) + network.module % len(responses), return_inverse=True)
    rows = [responses[module].cdf(int(k)) for k, module in zip(*np.divmod(kinds, len(responses)))]
    top = np.array([np.argmax(row == row[-1]) for row in rows])
    F = np.concatenate([row[: last + 1] for row, last in zip(rows, top)], dtype=float)
    return F, (np.cumsum(top + 1) - top - 1)[kind], top[kind]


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
