"""The cheapest seeding by degree that goes global with a given chance, on networks of one size.

A shape of seeding grows with one number s, so that more seeds include fewer. One pass of the cascade then
finds the least s that makes a network go global, and a quantile of those has the chance. The shapes are
uniform and top-degree seeding, the cheapest of the infinite network, and the cheapest with a margin.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtr

from ... import simulate, theory
from ...model import ByDegree, InputError, Model, Seeding, TopDegree, Uniform
from ...model.internal import Ranked, at_size, checks_types, limits
from ...simulate.internal import (
    NestedCascades,
    Rng,
    Sampling,
    Workers,
    module_sizes,
    needed_for,
    networks,
    ranking,
    run_pieces,
    sample_batches,
    seed_of,
    share_interval,
    stream,
    thread_count,
)
from ...theory.internal import SeedingsAtSize, least_by_formula
from .chance import affordable, too_large

_FEWEST, _MOST = 500, 2000  # networks by default: as many as have a twentieth of the edges that are allowed,
_FAILURES = 10  # and enough for so many to fail
_RAREST = 1e-4  # the least chance of failure, or of success
_PILOTS, _PILOT_SHARE = 3, 5  # rounds that improve the shape, each on one in so many of the networks
_RISK, _PILOT_RISK = 0.007, 0.16  # that a shape's simulated amount falls short: 2.5 standard errors, and 1
_LOWER_BOUND = "No lower bound is known at this size. The result's lower_bound is for an infinite network."

Shape = Sequence[Ranked | ByDegree]


@dataclass(frozen=True, repr=False, kw_only=True)
class TargetAtSize(theory.Target):
    """The cheapest seeding that `target` found for a chance. Costs are per node of the seeded modules.

    Attributes
    ----------
    model, rho0, rho0_k, mu_c, notes : object
        As in `theory.Target`, but the seeding may be `Uniform` or `TopDegree`. The first three are None if no
        seeding has the chance.
    cost, uniform, top_degree : float
        For that chance, or infinite. They count only the degrees that a module of this size can have.
    lower_bound : float
        That of the infinite network's threshold. It does not bound the cost at this size.
    nodes : int
    chance : float
        As they were asked for.
    method : {"formula", "simulation"}
        How the amount of seeds was set.
    global_share : float
        The share that went global, of networks that the search did not use. If no seeding has the chance,
        every node of the seeded modules is a seed there.
    interval : (float, float) or None
        Wilson's, at 95%. None if the networks are too large to simulate unasked; the share is then the
        formula's.
    samples : int
        The number of those networks.
    rho : ndarray
        By module, their mean final active share, global or not. Without them it is the infinite network's.

    Examples
    --------
    >>> found = target(model.vary(mean=8, mu=0.05), nodes=200, samples=100, rng=0)
    >>> found.model, found.global_share
    (None, 0.0)
    """

    nodes: int
    chance: float
    method: str
    global_share: float
    interval: tuple[float, float] | None
    samples: int
    rho: NDArray

    def __repr__(self) -> str:
        size = f"{self.nodes:,} nodes per module"
        return f"<TargetAtSize: cost {self.cost:.4g} for a chance of {self.chance:g} with {size}>"


@checks_types
def target(
    model: Model,
    cost: str | Callable[[int], float] = "unit",
    *,
    nodes: int,
    chance: float = 0.9,
    samples: int | None = None,
    rng: Rng = None,
    workers: Workers = None,
) -> TargetAtSize:
    """The cheapest seeding by degree that is found to go global this often, on networks of this size.

    The amount of seeds is set by the formula where that holds, and otherwise by simulation. It allows for the
    error of either, so the chance is usually a little higher than was asked. Fresh networks then measure it.
    The answer may be uniform or top-degree seeding, and never costs more than those.

    Parameters
    ----------
    model : Model
    cost : {"unit", "degree"} or callable, default "unit"
        Both as in `theory.target`.
    nodes : int
        Per module; on average, if their sizes differ.
    chance : float, default 0.9
        From 0.0001 to 0.9999.
    samples : int, optional
        The networks that set the amount, and again those that measure the chance. By default from 500 to
        2,000 by their size, and at least 10 / (1 - chance).
    rng : int or Generator, optional
        The same whole number gives the same result, for any number of workers.
    workers : int, optional
        Threads; by default one for each usable core.

    Returns
    -------
    TargetAtSize

    Examples
    --------
    >>> found = target(model.vary(mean=8, mu=0.3), "degree", nodes=1000, samples=400, rng=0)
    >>> found.global_share > 0.9, found.lower_bound < found.cost < found.uniform
    (True, True)
    """
    nodes, seed = limits.whole("nodes", nodes, 1, limits.NODES), seed_of(rng)
    search = _Search(model, nodes, chance, _sample_count(model, nodes, chance, samples), seed, workers)
    can_simulate = samples is not None or search.samples <= affordable(model, nodes)
    if can_simulate and not model.structure:  # refused now, since the theory may take long
        module_sizes(model, nodes, thread_count(workers))
    infinite, seedings = theory.target(model, cost), SeedingsAtSize(model, cost, nodes)
    shapes: list[Shape] = [
        [kind(rho0=1, module=part.module) for part in model.seeding] for kind in (Uniform, TopDegree)
    ]
    shapes += [cast(Shape, infinite.model.seeding)] if infinite.model and infinite.cost else []

    def cost_of(found: _Enough) -> float:
        return seedings.cost(found.model.seeding) if found.has_chance else math.inf

    pilot, tried = search._replace(samples=search.samples // _PILOT_SHARE, risk=_PILOT_RISK), []
    for round_ in range(_PILOTS):
        tried += pilot.enough(shapes[len(tried) :], round_, True, can_simulate)
        known = tried[-1] if round_ else min(tried, key=cost_of)  # a later round corrects the last margin
        if not 0 < cost_of(known) < math.inf:
            break
        shapes.append(seedings.with_margin_of(known.model.seeding, chance))
    for by_formula in (True, False):  # the formula stands unless the fresh networks refute it
        tried = search.enough(shapes, _PILOTS, by_formula, can_simulate)
        best = min(tried, key=cost_of)
        share, interval, rho = search.measure(best.model, _PILOTS + 1 + by_formula, can_simulate)
        if best.method == "simulation" or not (best.has_chance and interval and share < chance):
            break
    notes = [_LOWER_BOUND] if infinite.model else [f"On an infinite network, n{infinite.notes[0][1:]}"]
    if best.has_chance and interval and interval[1] < chance:
        notes.append("The fresh networks fell short of the chance, as they may by luck; try more samples.")
    if not best.has_chance and share >= chance:
        notes.append("Seeding every node may just have the chance, but leaves no margin for error.")
    rho0, rho0_k = seedings.shares(best.model.seeding), seedings.chances(best.model.seeding)
    seeding = {"model": best.model, "rho0": rho0, "rho0_k": rho0_k}
    seeding |= {"rho0": rho0[0], "rho0_k": rho0_k[0]} if len(rho0) == 1 else {}
    return TargetAtSize(
        **seeding if best.has_chance else dict.fromkeys(seeding),
        cost=cost_of(best),
        lower_bound=infinite.lower_bound,
        uniform=cost_of(tried[0]),
        top_degree=cost_of(tried[1]),
        mu_c=infinite.mu_c,
        notes=tuple(notes),
        nodes=nodes,
        chance=chance,
        method=best.method,
        global_share=share,
        interval=interval,
        samples=search.samples * can_simulate,
        rho=rho,
    )


def _sample_count(model: Model, nodes: int, chance: float, samples: int | None) -> int:
    """The networks that set the amount of seeds. A chance that they cannot tell is refused."""
    if not (rarer := round(min(chance, 1 - chance), 12)) >= _RAREST:
        raise InputError(f"chance = {chance!r} should be from {_RAREST:g} to {1 - _RAREST:g}, such as 0.9")
    if samples is None:
        return max(min(affordable(model, nodes) // 20, _MOST), _FEWEST, round(_FAILURES / rarer))
    least = math.ceil(_PILOT_SHARE / rarer)
    return limits.whole(f"for chance = {chance:g}, samples", samples, least, limits.SAMPLES)


class _Enough(NamedTuple):
    """The `model` with just enough seeds of one shape for the chance, or else with all."""

    model: Model
    has_chance: bool
    method: str


class _Search(NamedTuple):
    """What is asked for, and the networks with which to find it. Each `stage` has networks of its own."""

    model: Model
    nodes: int
    chance: float
    samples: int
    seed: int
    workers: Workers
    risk: float = _RISK

    def seeded(self, shape: Shape, s: float) -> Model:
        return at_size(self.model.vary(seeding=[_grown(part, min(s, 1.0)) for part in shape]), self.nodes)

    def enough(self, shapes: list[Shape], stage: int, by_formula: bool, can_simulate: bool) -> list[_Enough]:
        s = np.full(len(shapes), math.nan)
        if by_formula:
            s[:] = [least_by_formula(partial(self.seeded, one), self.nodes, self.chance) for one in shapes]
        if (is_simulated := np.isnan(s)).any():
            if not can_simulate:
                raise InputError(
                    f"at nodes = {self.nodes:,} no formula gives this chance. {too_large(self.samples)}"
                )
            batches = sample_batches(self.samples, self.nodes * self.model.modules)
            rest = [one for one, is_left in zip(shapes, is_simulated) if is_left]
            piece = partial(_least_global, self.model, self.nodes, rest, self.seed, stage)
            least = np.sort(np.concatenate(run_pieces([partial(piece, b) for b in batches], self.workers)), 0)
            # least[j] falls short if the binomial number of networks below the true quantile is over j.
            falls_short = 1 - bdtr(np.arange(self.samples - 1), self.samples, self.chance)
            s[is_simulated] = least[np.count_nonzero(falls_short > self.risk)]
        methods = np.where(is_simulated, "simulation", "formula").tolist()
        return [
            _Enough(self.seeded(one, at), at <= 1, how) for one, at, how in zip(shapes, s.tolist(), methods)
        ]

    def measure(
        self, model: Model, stage: int, can_simulate: bool
    ) -> tuple[float, tuple[float, float] | None, NDArray]:
        if not can_simulate:
            state = theory.solve(model, nodes=self.nodes)
            return cast(float, state.global_share), None, state.rho
        rng = stream(self.seed, stage)
        fresh = simulate.sweep(model, nodes=self.nodes, samples=self.samples, rng=rng, workers=self.workers)
        low, high = share_interval(share := fresh.global_share.item(), self.samples)
        return share, (float(low), float(high)), fresh.rho.values.ravel()


def _grown(part: Ranked | ByDegree, s: float) -> Seeding:
    """Listed chances grow from none to their double at s = 2/3. Then a floor rises under them, up to 1."""
    if isinstance(part, Ranked):
        return type(part)(rho0=s, module=part.module)
    *rho0_k, beyond = np.maximum(3 * s * np.array(part.chances), 3 * s - 2).clip(0, 1).tolist()
    return ByDegree(rho0_k=tuple(rho0_k), beyond=beyond, module=part.module)


def _seed_from(part: Ranked | ByDegree, network: simulate.Network, rng: np.random.Generator) -> NDArray:
    """By node, the s from which `_grown` makes it a seed, or infinity outside the seeded module."""
    s = np.full(network.nodes, np.inf)
    if isinstance(part, Ranked):
        nodes = ranking(network, part, rng)
        s[nodes] = np.arange(1, len(nodes) + 1) / len(nodes)
    else:
        nodes = network.members[int(part.module)]
        u, k = rng.random(len(nodes)), network.degree[nodes]
        rho0 = np.take((*part.rho0_k[: k.max() + 1], part.beyond), k, mode="clip")
        s[nodes] = np.divide(u, rho0, out=2 + u, where=u < (2 + u) * rho0) / 3
    return s


def _least_global(
    model: Model, nodes: int, shapes: list[Shape], seed: int, stage: int, batch: range
) -> NDArray:
    """By network and shape, the least s that makes the cascade global, or infinity."""
    found = np.full((len(batch), len(shapes)), np.inf)
    drawn = networks(model, Sampling(nodes), (stream(seed, stage, i) for i in batch))
    for row, (network, rng) in zip(found, drawn):
        needed = needed_for(network, model.response, rng)
        state = rng.bit_generator.state
        for j, shape in enumerate(shapes):
            rng.bit_generator.state = state  # with the same draws, shapes differ less by luck
            s = np.min([_seed_from(part, network, rng) for part in shape], axis=0)
            order = np.flatnonzero(s <= 1).astype(np.uint32)
            order = order[s[order].argsort()]
            if (count := NestedCascades(network, needed, order).fewest_seeds(model.global_above)) is not None:
                row[j] = s[order[count - 1]] if count else 0
    return found
