"""The cascade as the paper states it: node by node and round by round, with nothing to make it quick."""

import itertools
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ...simulate import Network
from .._precision.precise import Precise

Rule = Callable[[int, NDArray], bool]  # whether a node activates, given which nodes are active


def rounds(rule: Rule, is_seed: NDArray) -> NDArray:
    """The round in which each node activates: 0 for a seed, and infinity for never."""
    time = np.where(is_seed, 0, np.inf)
    for now in itertools.count(1):
        is_active = time < now
        if not (ready := [v for v in np.flatnonzero(~is_active).tolist() if rule(v, is_active)]):
            break
        time[ready] = now
    return time


def threshold_rule(twin: Precise, network: Network, drawn: NDArray) -> Rule:
    """The twin's F decides. Only where that leaves it to chance does the threshold that was `drawn`."""
    neighbours, module = np.split(network.indices, network.indptr[1:-1]), network.module.tolist()
    responses = [twin._described(i).F for i in range(network.modules)]

    @cache
    def F(i: int, m: int, k: int) -> float:
        return float(responses[i](m, k))

    def activates(v: int, is_active: NDArray) -> bool:
        m = int(np.count_nonzero(is_active[neighbours[v]]))
        chance = F(module[v], m, len(neighbours[v]))
        return chance == 1 or (chance > 0 and m >= drawn[v])

    return activates
