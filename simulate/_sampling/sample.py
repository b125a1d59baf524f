"""The paper's stub matching."""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Degrees, InputError, Model
from ...model.internal import cached, limits, nodes_by_module
from .._compile import kernel, u64
from .._ensembles.workers import require_room
from .._network.csr import connect, offsets, simplify
from .._network.network import Multigraph, Network
from .._random import Rng, kernel_state, seed_of, shuffle, stream

_ATTEMPTS = 1000  # to draw degrees that a simple graph can have
_HUB_DEGREE = 256  # from here on, degrees are drawn one by one; smaller ones as counts, which is faster
_SPARE_ROOM = 1.3  # times the expected stubs: nearly every sample then fits in the memory that is reused
_BYTES_PER_EDGE, _BYTES_PER_NODE = 16, 60  # at the peak of a sample and a cascade on it
_ROUNDING = 1 + 1e-14  # so that a whole number of links, computed a hair too low, is not rounded down


class Stubs(NamedTuple):
    """A network before matching."""

    degree: NDArray  # module after module
    first: NDArray  # each module's first node, then the number of nodes
    total: int
    links: NDArray  # the stubs of module i that go to j


class DegreeSampler(NamedTuple):
    """A law given k < n, since a larger degree would be redrawn anyway."""

    classes: NDArray  # the chance of each degree below _HUB_DEGREE, and then of all the rest
    hub_sums: NDArray  # the running sums of p_k from there on


def sample(model: Model, nodes: int, *, largest_component: bool = False, rng: Rng = None) -> Network:
    r"""Draw one network by the paper's stub matching.

    Degrees are drawn independently from each module's law. If module i then has :math:`S_i` stubs,

    .. math:: E_{ij} = \lfloor \min(S_i e_{ij}, S_j e_{ji}) \rfloor

    of them are paired at random with stubs of module j. Loops, repeated edges and unmatched stubs are
    removed, and counted in `dropped`.

    Parameters
    ----------
    model : Model
        Its response and seeding do not matter.
    nodes : int
        Per module; on average, if their sizes differ.
    largest_component : bool, default False
        Whether to keep only that.
    rng : int or Generator, optional
        The same whole number gives the same result.

    Returns
    -------
    Network
        Within each module, nodes are numbered by falling degree as drawn.

    Examples
    --------
    >>> sample(model, 1000, rng=1).sizes.tolist()
    [1000, 1000]
    """
    network, _ = next(networks(model, nodes, largest_component, [stream(seed_of(rng))], reuse=False))
    return network


def networks(
    model: Model, nodes: int, largest_component: bool, rngs: Iterable[np.random.Generator], reuse: bool = True
) -> Iterator[tuple[Network, np.random.Generator]]:
    """A network from each generator. Each overwrites the last, as fresh memory is slow to touch."""
    sizes, mixing = module_sizes(model, nodes), model.mixing_matrix
    space = (
        np.empty((2, int(_SPARE_ROOM * sizes.sum() * model.ends.sum())), dtype=np.uint32) if reuse else None
    )
    for rng in rngs:
        network = match(draw_stubs(model, mixing, sizes, rng), rng, space)
        yield network.largest_component() if largest_component else network, rng


def module_sizes(model: Model, nodes: int, at_once: int = 1) -> NDArray:
    """The nodes of each module, after checking that so many networks of that size fit in memory."""
    sizes = nodes_by_module(model, nodes)
    total = int(sizes.sum())
    if (edges := total * model.ends.sum() / 2) > limits.EDGES:
        raise InputError(
            f"nodes = {nodes:,} means about {edges:,.0f} edges, and the limit is {limits.EDGES:,}"
        )
    require_room(
        _BYTES_PER_EDGE * edges + _BYTES_PER_NODE * total,
        at_once,
        f"sampling {total:,} nodes and {edges:,.0f} edges",
    )
    return sizes


def draw_stubs(model: Model, mixing: NDArray, sizes: NDArray, rng: np.random.Generator) -> Stubs:
    degrees, ends = zip(
        *(_draw_degrees(model.module(i).degrees, int(n), i, rng) for i, n in enumerate(sizes))
    )
    if (total := sum(ends)) > 2 * limits.EDGES:
        raise InputError(f"the degrees drawn need {total // 2:,} edges, and the limit is {limits.EDGES:,}")
    wanted = np.array(ends)[:, None] * mixing
    links = np.floor(np.minimum(wanted, wanted.T) * _ROUNDING).astype(np.int64)  # the paper's E_ij
    np.fill_diagonal(links, links.diagonal() // 2 * 2)
    return Stubs(np.concatenate(degrees), np.array([0, *itertools.accumulate(sizes)]), total, links)


def _draw_degrees(law: Degrees, n: int, module: int, rng: np.random.Generator) -> tuple[NDArray, int]:
    """Independent draws in falling order, and their sum. They are repeated until a simple graph fits."""
    if law.mean_degree <= n - 1 and (sampler := _sampler(law, n)):
        classes, hub_sums = sampler
        for _ in range(_ATTEMPTS):
            counts = rng.multinomial(n, classes)
            hubs = _HUB_DEGREE + hub_sums.searchsorted(
                hub_sums[-1] * np.sort(rng.random(counts[-1])), "right"
            )
            degree, ends = _sequence(hubs, counts, n)
            if ends >= 0:
                return degree, ends
    raise InputError(
        f"module {module} has {n:,} nodes, too few for a simple graph with degrees of mean "
        f"{law.mean_degree:.4g} from this law; use more nodes, or set degrees.max_degree"
    )


@cached(16)
def _sampler(law: Degrees, n: int) -> DegreeSampler | None:
    pk = np.pad(law.probability(np.arange(min(law.reach + 1, n))), (0, _HUB_DEGREE + 1))
    if not pk.any():
        return None
    small, hubs = pk[:_HUB_DEGREE], pk[_HUB_DEGREE:]
    return DegreeSampler(np.append(small, hubs.sum()) / pk.sum(), np.cumsum(hubs))


@kernel
def _sequence(hubs: NDArray, counts: NDArray, n: int) -> tuple[NDArray, int]:
    """All degrees in falling order, and their sum, or -1 if no simple graph has them."""
    degree, v, ends = np.empty(n, dtype=np.uint32), len(hubs), 0
    for i in range(v):
        degree[v - 1 - i], ends = hubs[i], ends + hubs[i]
    for k in range(_HUB_DEGREE - 1, -1, -1):
        degree[v : v + counts[k]] = k
        v, ends = v + counts[k], ends + k * counts[k]
    return degree, ends if is_graphical(degree) else -1


@kernel
def is_graphical(degree: NDArray) -> bool:
    """Erdos-Gallai for a falling sequence, apart from parity: an odd stub is discarded."""
    top, large, small_sum = 0, len(degree), 0
    for r in range(1, len(degree) + 1):
        if degree[r - 1] < r:
            break
        top += np.int64(degree[r - 1])
        while degree[large - 1] < r:
            large -= 1
            small_sum += np.int64(degree[large])
        if top > r * (large - 1) + small_sum:
            return False
    return True


def match(stubs: Stubs, rng: np.random.Generator, space: NDArray | None = None) -> Network:
    """Shuffle each module's stubs, pair them off as `links` says, and make the result simple.

    The network lives in `space` if it fits, and is then good only until that is used again.
    """
    degree, first, total, links = stubs
    if space is None or space.shape[1] < total:
        owner, indices = np.empty(total, dtype=np.uint32), np.empty(total, dtype=np.uint32)
    else:
        owner, indices = space[:, :total]
    indptr, module, matched, loops = _match(degree, first, links, kernel_state(rng), owner, indices)
    paired, kept = int(links.sum()), int(indptr[-1])
    dropped = {
        "loops": loops,
        "repeated edges": (paired - kept) // 2 - loops,
        "unmatched stubs": total - paired,
    }
    names = range(len(degree)), range(len(links))
    return Network(indptr, indices[:kept], module, *names, dropped, _multigraph=Multigraph(matched, links))


@kernel
def _match(
    degree: NDArray, first: NDArray, links: NDArray, state: np.uint64, owner: NDArray, indices: NDArray
) -> tuple[NDArray, NDArray, NDArray, int]:
    """Fills `indices`. Returns the rows' offsets, each node's module and matched stubs, and the loops."""
    indptr, module = offsets(degree), np.empty(len(degree), dtype=np.uint32)
    for i in range(len(links)):
        module[first[i] : first[i + 1]] = i
    for v in range(len(degree)):
        for at in range(u64(indptr[v]), u64(indptr[v + 1])):
            owner[at] = v
    starts, cursor, loops = indptr[first].astype(np.int64), indptr[:-1].copy(), 0
    for i in range(len(links)):
        stubs = owner[starts[i] : starts[i + 1]]
        leaving = len(stubs) - links[i, i]
        state = shuffle(stubs, state, 0, leaving, 1)
        # Inside the module: a random partner for whichever stub is next.
        state = shuffle(stubs, state, leaving + 1, len(stubs), 2)
        connect(stubs[leaving::2], stubs[leaving + 1 :: 2], cursor, indices)
        for at in range(leaving, len(stubs), 2):
            loops += stubs[u64(at)] == stubs[u64(at + 1)]
    for i in range(len(links)):
        for j in range(i):
            a, b = (owner[starts[i] :][: links[i, j]], owner[starts[j] :][: links[i, j]])
            connect(a, b, cursor, indices)
            starts[i] += links[i, j]
            starts[j] += links[i, j]
    matched = cursor - indptr[:-1]
    simplify(indptr, cursor, indices)
    return indptr, module, matched, loops
