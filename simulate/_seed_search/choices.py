"""Two usual ways to choose seeds. The search starts from the best of them and top-degree choice."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compile import lean_kernel
from .live import Live, add, keep, undo
from .problem import Aim, Problem


class Greedy(NamedTuple):
    """Its `seeds`, whether each was the best of all the candidates, and the `steps` that it took."""

    seeds: NDArray
    is_exact: bool
    steps: int


def greedy(problem: Problem, aim: Aim, steps: int, rng: np.random.Generator) -> Greedy:
    """Each seed in turn is the one that activates most, and in a tie the one of highest degree.

    To stay near so many `steps`, it may try only every so-manyth candidate.
    """
    network, needed, candidates = problem
    live, units, seeds = Live.of(network, needed, candidates[:0]), network.rows[2], []
    rounds = len(aim.answer(problem.completed(candidates[:0])).seeds)  # as top-degree choice takes
    allowance, stride, is_exact = (steps + 1) / (rounds + 1), 1, True
    while live.active < aim.goal and len(seeds) != aim.budget:
        before, is_exact = live.steps, is_exact and stride == 1
        best = _best_addition(live, units, np.ascontiguousarray(candidates[rng.integers(stride) :: stride]))
        if best < 0:  # all of those were active
            candidates = candidates[live.nodes["stamp"][candidates] == 0]
            stride = min(stride, len(candidates))
            continue
        stride = int(np.clip(np.ceil(stride * (live.steps - before) / allowance), 1, len(candidates)))
        add(live, units, np.uint32(best), network.nodes)
        keep(live)
        seeds.append(best)
    return Greedy(np.array(seeds, dtype=np.uint32), is_exact, live.steps)


@lean_kernel
def _best_addition(live: Live, units: NDArray | None, nodes: NDArray) -> int:
    """The first of these nodes that would activate most, or -1 if all are active."""
    best, most = -1, 0
    keep(live)
    for v in nodes:
        live.counts[0].steps += 1
        if not live.nodes[v].stamp:
            add(live, units, v, len(live.nodes))
            if live.counts[0].active > most:
                best, most = np.int64(v), live.counts[0].active
            live.is_seed[v] = False
            undo(live, units, 0)
    return best  # pyright: ignore


def by_core(problem: Problem) -> NDArray:
    """From the innermost k-core outward, and within one by degree. Cores know no direction or weights.

    Nodes of least degree are peeled off in turn, which leaves each with its core number as its degree.
    """
    skeleton = problem.network.skeleton()
    degree, left = skeleton.degree.astype(np.int64), np.arange(skeleton.nodes)
    queue = np.empty_like(left)
    while len(left):
        k = degree[left].min()
        first = left[degree[left] == k]
        queue[: len(first)] = first
        _peel(skeleton.indptr, skeleton.indices, degree, k, queue, len(first))
        left = left[degree[left] > k]
    return problem.candidates[np.argsort(-degree[problem.candidates], kind="stable")]


@lean_kernel
def _peel(indptr: NDArray, indices: NDArray, degree: NDArray, k: int, queue: NDArray, queued: int) -> None:
    """Remove the queued nodes, and any whose degree then falls to k."""
    head = 0
    while head < queued:
        v = queue[head]
        head += 1
        for at in range(indptr[v], indptr[v + 1]):
            w = indices[at]
            if degree[w] > k:
                degree[w] -= 1
                if degree[w] == k:
                    queue[queued] = w
                    queued += 1
