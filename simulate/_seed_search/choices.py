"""Two usual ways to choose seeds. The search starts from the best of them and top-degree choice."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compile import kernel, lean_kernel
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
    """From the innermost k-core outward, and within one by degree. Cores know no direction or weights."""
    skeleton = problem.network.skeleton()
    core = _core_numbers(skeleton.indptr, skeleton.indices, skeleton.degree.astype(np.int64))
    return problem.candidates[np.argsort(-core[problem.candidates], kind="stable")]


@kernel
def _core_numbers(indptr: NDArray, indices: NDArray, degree: NDArray) -> NDArray:
    """Peel off the nodes of least degree in turn, and each is left with its core number as its degree."""
    left, queue = np.arange(len(degree)), np.empty(len(degree), dtype=np.int64)
    while len(left):
        k = degree[left].min()
        first = left[degree[left] == k]
        head, tail = 0, len(first)
        queue[:tail] = first
        while head < tail:
            for w in indices[indptr[queue[head]] : indptr[queue[head] + 1]]:
                if degree[w] > k:
                    degree[w] -= 1
                    if degree[w] == k:
                        queue[tail] = w
                        tail += 1
            head += 1
        left = left[degree[left] > k]
    return degree
