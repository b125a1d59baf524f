"""The rungs between a network's fitted theory and the network itself: copies, and message passing.

Message passing describes an infinite network, so it lacks the noise that the other rungs have. The noise is
measured on copies, where message passing and simulation differ by nothing else, and is then added to it.

A curve is the active share at each count of seeds, followed by the fewest seeds that go global.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import simulate
from ...model import Seeding
from ...model.internal import OVER_HALF, goes_global
from ...simulate import Network
from ...simulate.internal import Workers, run_pieces, stream, with_correlations, with_independent_degrees
from ...theory.internal import MessagePassing, seed_chances
from .clustering import PAIRS, measured_clustering
from .nested_seeds import DRAWS, copy_seed, draws, fewest

_COPIES: dict[str, Callable[..., Network]] = {
    "independent-degrees": with_independent_degrees,
    "degrees": simulate.randomise,
    "module-links": partial(simulate.randomise, module_links=True),
    "degree-correlations": with_correlations,
    "network": lambda network, rng: network,
}
_PASSED_EDGES = 150_000  # over all the copies on which messages are passed; one large copy is typical of all
_TOLERANCE = 1e-4  # of message passing, in the active share
_AREA = 2e-3  # the most by which one straight piece of its curve can miss, as an area
_ROOT_SEEDS = 0.05  # the precision of the root of its critical count; draws move that root by about 1/2


class Question(NamedTuple):
    """How large is the cascade on this network, from each of these `counts` of seeds?"""

    network: Network
    response: Any
    seeding: Seeding
    counts: NDArray


def climb(question: Question, samples: int, seed: int, workers: Workers) -> dict[str, NDArray]:
    """For each rung above the theory, a `_record` for each sample."""
    network, counts = question.network, question.counts
    rungs = list(_COPIES)[0 if network.directed else 1 :]
    copies = min(max(_PASSED_EDGES // max(network.edges, 1), 1), samples)
    pieces = [partial(_passed, question)]
    pieces += [
        partial(_passed_and_simulated, question, seed, range(i, samples, copies)) for i in range(copies)
    ]
    pieces += [partial(_sample, question, rung, seed, i, samples) for rung in rungs for i in range(samples)]
    own, *found = run_pieces(pieces, workers)
    *below, top = zip(rungs, np.reshape(found[copies:], (len(rungs), samples)))
    structure, noisy = (0.0, assortativity(network)), []
    for on_copy, *simulated in found[:copies]:
        curves = [_with_noise(own, on_copy, curve, counts[-1]) for curve in simulated]
        noisy += [_record(sample, *structure) for sample in np.reshape(curves, (-1, DRAWS, len(own)))]
    return dict([*below, ("message-passing", np.array(noisy)), top])


def _record(curves: NDArray, clustering: float, assortativity: float) -> NDArray:
    """One sample: the mean `total` of its curves, the `fewest` seeds of each, and its network's structure."""
    total, fewest = curves[:, :-1].mean(axis=0), curves[:, -1]
    fields = [("total", float, total.shape), ("fewest", float, fewest.shape)]
    fields += [("clustering", float), ("assortativity", float)]
    return np.array((total, fewest, clustering, assortativity), fields)


def _sample(question: Question, rung: str, seed: int, sample: int, samples: int) -> NDArray:
    graph = _COPIES[rung](question.network, rng=copy_seed(seed, sample))
    clustering = measured_clustering(graph.skeleton(), stream(seed, sample, 1), PAIRS // samples + 1)
    return _record(
        _simulated(question._replace(network=graph), seed, sample), clustering, assortativity(graph)
    )


def _simulated(question: Question, seed: int, sample: int) -> NDArray:
    """A curve for each draw of a sample."""
    network, response, seeding, counts = question
    runs = draws(network, response, seeding, seed, sample)
    return np.array([np.append(run.active[counts] / network.nodes, fewest(run)) for run in runs])


def _passed_and_simulated(question: Question, seed: int, samples: range) -> NDArray:
    """On one copy, the curve of message passing, and then those of the draws of these samples."""
    on_copy = question._replace(network=with_correlations(question.network, copy_seed(seed, samples[0])))
    return np.vstack([_passed(on_copy), *(_simulated(on_copy, seed, sample) for sample in samples)])


def _with_noise(on_network: NDArray, on_copy: NDArray, simulated: NDArray, size: int) -> NDArray:
    """Message passing on the network, moved as far as one simulation is from message passing on its copy.

    The noise is in the seeds that it takes to reach each size, so that it blurs the network's jump even if
    the copy's lies elsewhere. It is added to the root of their number, whose noise hardly depends on that
    number. The counts are evenly spaced in their roots, up to `size`.
    """
    three, points = np.array([on_network, on_copy, simulated]), len(simulated) - 1
    sizes = np.unique(three[:, :-1])
    reached_at = _moved(*(total.searchsorted(sizes) for total in three[:, :-1]), last=points - 1)
    total = np.bincount(reached_at, np.diff(sizes, prepend=0), points)[:points].cumsum()
    return np.append(total, np.round(_moved(*np.sqrt(three[:, -1]), last=np.sqrt(size)) ** 2))


def _moved(place: Any, start: Any, end: Any, last: float) -> Any:
    """Move a place as far as from start to end. Beyond `last` is never, to which no distance leads."""
    with np.errstate(invalid="ignore"):
        moved = np.clip(place + (end - start), 0, last)
    is_reached = np.maximum(place, np.maximum(start, end)) <= last
    return np.where(is_reached, moved, np.where((place > last) == (start > last), end, place))


def _passed(question: Question) -> NDArray:
    """The curve of message passing. It is solved at few counts, and most near a jump."""
    network, response, seeding, counts = question
    messages, size = MessagePassing(network, response), int(counts[-1])
    states, total, is_global = {}, {}, {}
    seeded = np.unique(network.module[network.seeded_nodes(seeding.module)])

    def solve(n: int, below: int | None) -> None:
        chances = seed_chances(network, [seeding.model_copy(update={"rho0": n / size, "seeds": None})])
        states[n] = messages.settle(chances, start=states.get(below), tolerance=_TOLERANCE)
        active = np.bincount(network.module, states[n].chance, network.modules)
        total[n] = active.sum() / network.nodes
        is_global[n] = goes_global(active, network.sizes, seeded, OVER_HALF)

    solve(0, None)
    solve(size, 0)
    gaps = [(0, size)]
    while gaps:
        low, high = gaps.pop()
        is_coarse = (high - low) / size * (total[high] - total[low]) > _AREA
        is_critical = is_global[high] != is_global[low] and high**0.5 - low**0.5 > _ROOT_SEEDS
        if high - low > 1 and (is_coarse or is_critical):
            middle = int(np.clip(round((low**0.5 + high**0.5) ** 2 / 4), low + 1, high - 1))
            solve(middle, low)
            gaps += [(middle, high), (low, middle)]
        else:
            del states[low]
    solved = sorted(total)
    critical = min((n for n in solved if is_global[n]), default=np.inf)
    return np.append(np.maximum.accumulate(np.interp(counts, solved, [total[n] for n in solved])), critical)


def assortativity(network: Network, at_random: bool = False) -> float:
    """The correlation of the degrees at an edge's ends: out-degree at its source, in-degree at its target.

    If the ends are joined `at_random` between modules, only the modules' mean degrees are correlated.
    """
    ends = np.repeat(np.arange(network.nodes), network.degree), network.indices
    x, y = network.degree[ends[0]].astype(float), network.in_degree[ends[1]].astype(float)
    if not (len(x) and (scale := x.std() * y.std())):
        return np.nan
    if at_random:
        x, y = (
            (np.bincount(i, k) / np.maximum(np.bincount(i), 1))[i]
            for i, k in zip((network.module[end] for end in ends), (x, y))
        )
    return float((x - x.mean()) @ (y - y.mean()) / len(x) / scale)
