"""The thresholds and seeds that the simulator draws, against the twin's chances."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ... import simulate
from ...model import Model, Seeding, SitePercolation, Table
from ...model.internal import Ranked, rational
from ...simulate.internal import needed_for, stream
from .._precision.precise import Precise
from .comparison import Comparison, equal, floats, holds, likely
from .networks import LARGE
from .subject import Subject
from .tolerances import AGREEMENT

_DRAWS = 24  # on one network
_SHARES = np.linspace(0, 1, 11)  # of a node's neighbours, at which its threshold is tested
_INERT = SitePercolation(occupied=0)


def draws(subject: Subject) -> Iterator[Comparison]:
    model = subject.model
    network = simulate.sample(model, LARGE.nodes_of(model), rng=subject.seed)
    rngs = [stream(subject.seed, draw) for draw in range(_DRAWS)]
    needed = np.array([needed_for(network, model.response, rng) for rng in rngs])
    is_seed = np.array([simulate.cascade(network, _INERT, model.seeding, rng=rng).seeds for rng in rngs])
    for i in subject.distinct_modules:
        own = network.module == i
        yield from _thresholds(subject.twin, i, network.degree[own], needed[:, own])
    for part in model.seeding:
        own = network.module == part.module
        yield from _seeds(part, network.degree[own], is_seed[:, own])
    is_elsewhere = ~np.isin(network.module, [part.module for part in model.seeding])
    yield holds("seeds are only in the seeded modules", not is_seed[:, is_elsewhere].any())


def _thresholds(twin: Precise, i: int, degree: NDArray, needed: NDArray) -> Iterator[Comparison]:
    """How often m neighbours suffice. The m round the extremes that were drawn pin down a step."""
    F, degrees, counts, chances = twin._described(i).F, np.unique(degree).tolist(), [], []
    for k in degrees:
        drawn = needed[:, degree == k].ravel()
        least, most = drawn.min(), drawn[drawn <= k].max(initial=0)
        places = np.append((_SHARES * k).round(), [least - 1, least, most]).clip(0, k).astype(int).tolist()
        counts.append([np.count_nonzero(drawn <= m) for m in places])
        chances.append([float(F(m, k)) for m in places])
    trials = len(needed) * np.bincount(degree)[degrees, None]
    what = f"Module {i}'s nodes for which some number of neighbours suffices"
    yield likely(what, counts, trials, chances, [f"degree {k}" for k in degrees for _ in counts[0]])
    count, expected = (np.sum(x, axis=0)[: len(_SHARES)] for x in (counts, trials * chances))
    yield likely(what, count, needed.size, expected / needed.size, [f"a share of {x:.1f}" for x in _SHARES])


def seeds_wanted(rho0: float, size: int) -> int:
    """The nearest whole number, halves rounded up."""
    return math.floor(rational(rho0) * size + Fraction(1, 2))


def _seeds(part: Seeding, degree: NDArray, is_seed: NDArray) -> Iterator[Comparison]:
    """The twin gives the chances in a module that has just these degrees."""
    what, changes, nodes = f"Module {part.module}'s seeds", {"module": 0}, np.bincount(degree)
    if isinstance(part, Ranked):
        wanted = seeds_wanted(part.share, len(degree))
        yield equal(f"The number of {what.lower()}", is_seed.sum(axis=1), wanted)
        changes = {**changes, "rho0": wanted / len(degree)}
    law = Table(pk=tuple((nodes / len(degree)).tolist()))
    alone = Model(modules=1, degrees=law, response=_INERT, seeding=part.model_copy(update=changes))
    rho0 = Precise(alone, AGREEMENT.digits)._described(0).rho0
    chance = floats([rho0(k) if count else 0 for k, count in enumerate(nodes)])
    yield likely(f"{what} by degree", np.bincount(degree, is_seed.sum(axis=0)), len(is_seed) * nodes, chance)
    yield likely(what, is_seed.sum(), is_seed.size, chance[degree].mean())
    # Among nodes of one degree, none is favoured.
    order = np.argsort(degree, kind="stable")
    is_early = np.argsort(order) - np.append(0, nodes.cumsum())[degree] < nodes[degree] / 2
    early = is_seed[:, is_early]
    yield likely(
        f"{what} among the first nodes of each degree",
        early.sum(),
        early.size,
        chance[degree[is_early]].mean(),
    )
