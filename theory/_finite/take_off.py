"""The chance that a cascade from a few seeds does not die out while it is small.

While it is small, no node has two active neighbours, so it is a branching process with a type for each
module. If y_i is the chance that one link of an active node in module i starts an endless cascade, then

    y_i = sum_j e_ij sum_k (k p_k / z) F(1, k) [1 - (1 - y_j)^(k - 1)]

with the law and the response of module j, and y is the greatest solution. The cascade dies out if every
link of every seed fails.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Degrees, Model, Response, Seeding, TopDegree
from ...model.internal import Mixing, Ranked, cached, limits, nodes_by_module, snapshot
from .._numerics import RANGE, ROUNDING, SOLVER
from .._stability import spectrum
from .._tables.modules import EDGE_ENDS, has_igniting_hubs, module_curve, seed_share
from .margin import fastest_mode
from .offspring import Offspring, degree_classes, highest_degree, offspring
from .population import OutOfRange

_NEAR_CRITICAL = (
    "A small cascade barely grows, so at this size one that dies out cannot be told from one that takes off."
)
_SEEDS_HELP = "At this size some nodes get two active neighbours while the cascade could still die out."
_HUBS_NEED_HELP = (
    "The least share of seeds may set off the hubs, but they need several active neighbours, which the "
    "branching process leaves out."
)


class TakeOff(NamedTuple):
    """The `chance` that a cascade outgrows its start, and the `ways` of doing so: directions in q."""

    chance: float
    ways: NDArray


class _Modules(NamedTuple):
    """All that the process needs of the modules, whatever links them."""

    offspring: tuple[Offspring, ...]
    sizes: tuple[float, ...]  # infinite, in an infinite network
    means: NDArray
    can_grow: bool  # or at least keep its size, under some mixing


class _Process(NamedTuple):
    """The process under one mixing."""

    modules: _Modules
    mixing: NDArray
    is_growing: NDArray  # whether each module is in a class that is supercritical,
    is_critical: NDArray  # or exactly critical, as round numbers can make it
    y: NDArray


# The process


class _Frame(NamedTuple):
    """A model without its links and its seeds, at one size: what the cells of a sweep most often share."""

    modules: int
    degrees: tuple[Degrees, ...]
    response: tuple[Response, ...]
    sizes: tuple[float, ...] | None
    nodes: int | None

    def model(self, mixing: Mixing | None = None) -> Model:
        fields = {name: getattr(self, name) for name in ("modules", "degrees", "response", "sizes")}
        return Model.model_construct(**fields, mixing=mixing, seeding=())


@cached(256)
def _modules(frame: _Frame) -> _Modules:
    model = frame.model()
    sizes = (
        [math.inf] * frame.modules if frame.nodes is None else nodes_by_module(model, frame.nodes).tolist()
    )
    parts = [(*model.module(i)[:2], size) for i, size in enumerate(sizes)]
    each = tuple(offspring(*own) for own in parts)
    means = np.array([own.mean for own in each])
    return _Modules(each, tuple(sizes), means, bool(means.max() > 1 - ROUNDING.marginal))


def _process_of(model: Model, nodes: int | None) -> _Process:
    return _process(_Frame(model.modules, model.degrees, model.response, model.sizes, nodes), model.mixing)


@cached(256)
def _process(frame: _Frame, mixing: Mixing | None) -> _Process:
    modules, e = _modules(frame), frame.model(mixing).mixing_matrix
    growth, left = np.zeros(frame.modules), (modules.means > 0) & modules.can_grow
    while left.any():
        members = _reached(np.arange(frame.modules) == left.argmax(), e, through=left) & left
        growth[members], left = spectrum((e * modules.means)[members][:, members])[0].real, left & ~members
    is_growing, is_critical = growth > 1 + ROUNDING.marginal, abs(growth - 1) <= ROUNDING.marginal
    return _Process(modules, e, is_growing, is_critical, _greatest_y(modules.offspring, e, is_growing))


def _reached(start: NDArray, mixing: NDArray, through: NDArray) -> NDArray:
    """The modules of the start, and those that links lead to if only some modules pass anything on."""
    reached = start
    while True:
        further = reached | (mixing[reached & (through | start)] > 0).any(axis=0)
        if (further == reached).all():
            return reached
        reached = further


def _greatest_y(each: tuple[Offspring, ...], mixing: NDArray, is_growing: NDArray) -> NDArray:
    """By Newton's method from y = 1. The map is concave, so no step passes its greatest fixed point."""
    growing = np.flatnonzero(is_growing)
    links, y, passed = mixing[growing][:, growing], np.ones(len(growing)), np.zeros(len(growing))
    for _ in range(SOLVER.descent_steps if growing.size else 0):
        passed = np.array([each[i].passes_on(x) for i, x in zip(growing, y)])
        jacobian = links * [each[i].slope(x) for i, x in zip(growing, y)]
        step = np.linalg.solve(np.eye(len(y)) - jacobian, y - links @ passed)
        if (step <= SOLVER.last_step * y).all():
            break
        y = (y - step).clip(0, y)
    return (mixing[:, growing] @ passed).clip(0, 1)


# An infinite network


def take_off(model: Model) -> float:
    """The chance that a cascade which is global from a vanishing share of seeds is so from their number.

    It is 0 if that share spreads only because nodes help each other.
    """
    if not any(part.is_vanishing for part in model.seeding):
        return 1.0
    process = _process_of(model := snapshot(model), None)
    modules = [model.module(i) for i in range(model.modules)]
    has_few = np.array([bool(own.seeding and own.seeding.is_vanishing) for own in modules])
    has_share = np.array([own.unprompted[own.degrees.k > 0].any() for own in process.modules.offspring])
    has_share |= ~has_few & [seed_share(own, EDGE_ENDS) > 0 for own in modules]
    # Any positive share gets through a module in which anything can activate, since nodes help each other.
    passes = np.array([module_curve(own._replace(seeding=None), EDGE_ENDS).base[-1] > 0 for own in modules])
    by_share, by_few = (_reached(start, process.mixing, passes) for start in (has_share, has_few))
    if (by_share & process.is_growing).any():
        return 1.0
    if process.y[has_few].any():
        few = [part for part in model.seeding if isinstance(part, Ranked) and part.is_vanishing]
        fails = sum(_log_few_fail(part, modules[part.module].degrees, process.y[part.module]) for part in few)
        return -math.expm1(fails)
    if (by_few & ~by_share & [has_igniting_hubs(own) for own in modules]).any():
        raise OutOfRange(_HUBS_NEED_HELP)
    # A critical process dies out, unless each link brings just one more into play.
    is_random = np.array([own.spread(0) > 1 + ROUNDING.marginal for own in process.modules.offspring])
    dies_out = process.is_growing | (process.is_critical & is_random & ~by_share)
    return 0.0 if (by_few & dies_out).any() else 1.0


def _log_few_fail(seeding: Ranked, law: Degrees, y: float) -> float:
    if not y:
        return 0.0
    if isinstance(seeding, TopDegree):
        return (seeding.seeds or 0) * highest_degree(law) * _log_none(y)
    degrees = degree_classes(law, math.inf)
    return (seeding.seeds or 0) * _log_none(float(degrees.p @ degrees.spark(y)))


def _log_none(chance: float) -> float:
    return math.log1p(-chance) if chance < 1 else -math.inf


# A finite network


class _Start(NamedTuple):
    """The nodes of one module that are active of themselves."""

    own: Offspring
    nodes: int
    seeds: int  # of a `Ranked` seeding
    are_top: bool
    by_chance: NDArray  # by class of degree, the chance that any other node is among them

    @classmethod
    def of(cls, model: Model, modules: _Modules, i: int) -> "_Start":
        (law, _, seeding), own, nodes = model.module(i), modules.offspring[i], int(modules.sizes[i])
        if seeding is None or isinstance(seeding, Ranked):
            seeds = seeding.count(nodes) if seeding else 0
            return cls(own, nodes, seeds, isinstance(seeding, TopDegree), own.unprompted)
        rho0 = _chance_by_class(seeding, law, nodes)
        return cls(own, nodes, 0, False, rho0 + (1 - rho0) * own.unprompted)

    def log_fails(self, y: float) -> float:
        """The logarithm of the chance that none of them starts an endless cascade."""
        degrees, total = self.own.degrees, 0.0
        sparks = degrees.p * degrees.spark(y)
        if self.seeds:
            total = self.seeds * _log_none(sparks.sum())
        if (
            self.seeds and self.are_top and math.log(ROUNDING.of_one) < total < 0
        ):  # they do at least as well as random nodes
            total = _log_none(1 - degrees.top_fails(y, self.seeds, self.nodes))
        if self.seeds < self.nodes:
            total += (self.nodes - self.seeds) * _log_none(float(sparks @ self.by_chance))
        return total

    def all_ends(self) -> float:
        """The edge ends of the whole module."""
        return self.nodes * float(self.own.degrees.k @ self.own.degrees.p)

    def ends(self) -> float:
        """Their edge ends, roughly."""
        k, p = self.own.degrees
        chosen = self.seeds * p
        if self.are_top:
            from_top = np.minimum(self.nodes * np.cumsum(p[::-1]), self.seeds)
            chosen = np.diff(from_top, prepend=0)[::-1]
        return float(k @ (chosen + (self.nodes - self.seeds) * p * self.by_chance))


@cached(64)
def _chance_by_class(seeding: Seeding, law: Degrees, nodes: int) -> NDArray:
    pk = law.probability(np.arange(min(law.reach, nodes - 1, limits.DEGREE) + 1))
    rho0 = np.append(seeding.by_degree(pk / pk.sum()), 0)
    return rho0.take(degree_classes(law, nodes).k.round().astype(int), mode="clip")


def take_off_at_size(model: Model, nodes: int) -> TakeOff | None:
    """None unless the process grows from where the seeds are. Nodes that need no neighbour count as seeds."""
    process = _process_of(model, nodes)
    if not process.is_growing.any():
        return None
    starts = [_Start.of(model, process.modules, i) for i in range(model.modules)]
    if not (chance := -math.expm1(_log_fails(starts, process.y))):
        return None
    if chance < 1 - RANGE.visible:
        _require_small_failures(process, starts, chance)
    # It takes off as the whole process grows, or in any one module that can keep it going by itself.
    growth = process.mixing * process.modules.means * process.is_growing
    return TakeOff(chance, np.vstack([fastest_mode(growth), np.eye(len(growth))[growth.diagonal() > 1]]))


def _log_fails(starts: list[_Start], y: NDArray) -> float:
    return sum(start.log_fails(x) for start, x in zip(starts, y.tolist()) if x)


def _require_small_failures(process: _Process, starts: list[_Start], chance: float) -> None:
    """The picture holds if the cascades that die out stay so small that they change nothing round them."""
    each, mixing, y = process.modules.offspring, process.mixing, process.y
    ends = np.array([start.all_ends() for start in starts]).clip(1)
    first = np.array([start.ends() for start in starts])
    # Given that it dies out, the cascade is a subcritical process with these mean offspring.
    doomed = mixing * [own.slope(x) for own, x in zip(each, y)]
    active = np.linalg.solve((1 + ROUNDING.marginal) * np.eye(len(y)) - doomed.T, first)
    where = active @ mixing / active.sum()
    spread = where @ [own.spread(x) for own, x in zip(each, y)]
    slack = first.sum() / active.sum()  # in one module, 1 less the mean offspring
    # Those that come near to taking off are larger than the average.
    q = where * (active.sum() + spread / slack**2) / ends
    if slack**3 < RANGE.clear_of_critical * spread * (where**2 / ends).sum():
        raise OutOfRange(_NEAR_CRITICAL)
    helped = mixing @ [own.passes_on(x, share) for own, x, share in zip(each, y, q)]
    gain = np.linalg.solve((1 + ROUNDING.marginal) * np.eye(len(y)) - doomed, helped - y)
    with_help = -math.expm1(_log_fails(starts, (y + gain).clip(0, 1)))
    if q.max() > RANGE.microscopic or with_help > chance + RANGE.visible:
        raise OutOfRange(_SEEDS_HELP)
