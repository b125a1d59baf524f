"""What a search is given: a network, what each node needs, the nodes that may be seeds, and an aim."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...model import InputError
from .._cascades.spread import spread
from .._cascades.thresholds import needed_for
from .._network.network import Network
from .._random import stream

SEARCH, GREEDY, ORDERS, PERTURBATIONS = range(1, 5)  # the random streams of one seed, beside the thresholds'


class Ranking(NamedTuple):
    """Some `seeds` in order. With the first i of them, `active[i]` nodes are active."""

    seeds: NDArray
    active: NDArray

    def fewest_for(self, goal: int) -> int:
        """How many it takes to activate so many nodes. If they cannot, one more than there are."""
        return int(self.active.searchsorted(goal))


class Best(NamedTuple):
    seeds: NDArray
    active: int


class Aim(NamedTuple):
    """To activate `goal` nodes with the fewest seeds or, with a `budget`, to come nearest with so many."""

    goal: int
    budget: int | None = None

    def answer(self, ranking: Ranking) -> Best:
        """The start of the ranking that meets the goal, or uses up the budget."""
        size = min(ranking.fewest_for(self.goal), len(ranking.seeds), self.budget or len(ranking.seeds))
        return Best(ranking.seeds[:size], int(ranking.active[size]))

    def merit(self, best: Best) -> tuple[int, int, int]:
        """To compare answers: by how near the goal they come, then by fewer seeds, then by more nodes."""
        return min(best.active, self.goal), -len(best.seeds), best.active


class Problem(NamedTuple):
    """The `candidates` are in order of falling degree."""

    network: Network
    needed: NDArray
    candidates: NDArray

    @classmethod
    def of(cls, network: Network, response: Any, candidates: Iterable[Hashable] | None, seed: int) -> Self:
        """Any thresholds that are left to chance are those that `cascade` draws from this seed."""
        if not isinstance(network, Network):
            raise InputError("the network should be a Network; make one with as_network or read_network")
        if isinstance(candidates, str) or not isinstance(candidates, Iterable | None):
            raise InputError(f"candidates = {candidates!r} should be a list of nodes")
        nodes = np.arange(network.nodes) if candidates is None else np.unique(network.find_nodes(candidates))
        if not len(nodes):
            raise InputError("candidates should name at least one node")
        by_degree = nodes[np.argsort(-network.degree[nodes], kind="stable")].astype(np.uint32)
        return cls(network, needed_for(network, response, stream(seed)), by_degree)

    def ranking(self, seeds: NDArray) -> Ranking:
        return Ranking(seeds, spread(self.network, self.needed, seeds, np.arange(len(seeds) + 1))[1])

    def completed(self, seeds: NDArray) -> Ranking:
        """These seeds and then the other candidates, without any that is active when its turn comes."""
        order, active = self.ranking(np.concatenate([seeds, self.candidates]))
        is_needed = np.diff(active) > 0
        return Ranking(order[is_needed], active[np.append(True, is_needed)])
