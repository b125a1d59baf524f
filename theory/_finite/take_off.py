"""The chance that a cascade from a few seeds does not die out while it is small.

While it is small, no node has two active neighbours, so it is a branching process with a type for each
module. If y_i is the chance that one link of an active node in module i starts an endless cascade, then

    y_i = sum_j e_ij sum_k (k p_k / z) F(1, k) [1 - (1 - y_j)^(k - 1)]

with the law and the response of module j, and y is the greatest solution. The cascade dies out if every
link of every seed fails.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ...model import Degrees, Gaussian, InputError, Model, Response, Seeding, Table, Thresholds, TopDegree
from ...model.internal import Ranked, Step, cached, limits, nodes_by_module, snapshot
from .._numerics import RANGE, ROUNDING, SOLVER, SUMS
from .._tables.modules import EDGE_ENDS, has_igniting_hubs, module_curve, seed_share
from .ensemble import OutOfRange, top_share
from .margin import fastest_mode, growth_rate

_BLOCKS_PER_DOUBLING = 8  # of the degrees beyond those that are listed one by one
_LAST_DEGREE = 2**60  # of a power law; all beyond it are one block
_NEAR_CRITICAL = (
    "A small cascade barely grows, so at this size one that dies out cannot be told from one that takes off."
)
_SEEDS_HELP = "At this size some nodes get two active neighbours while the cascade could still die out."
_HUBS_NEED_HELP = (
    "The least share of seeds may set off the hubs, but they need several active neighbours, which the "
    "branching process leaves out."
)


# The branching process


class _Offspring(NamedTuple):
    """One module's part in the process, as arrays by class of degree."""

    k: NDArray  # the mean degree of the class
    p: NDArray  # its share of the nodes
    spontaneous: NDArray  # F(0, k)
    excess: NDArray  # k - 1, the further links of a node that one link has reached
    vulnerable: NDArray  # (k p_k / z) F(1, k)
    one_short: NDArray  # (k p_k / z) [F(2, k) - F(1, k)]
    mean: float  # the further links that one link brings into play

    def passes_on(self, y: float, q: float = 0.0) -> float:
        """The chance that a link into the module starts an endless cascade, if each link out has chance y.

        With a small conditional exposure probability q, some nodes have the help of another neighbour.
        """
        helped = self.one_short * _any_of(self.excess, q) if q else 0.0
        return float((self.vulnerable + helped) @ _any_of(self.excess, y))

    def moment(self, order: int, y: float) -> float:
        """A moment of the number of links that one link brings into play, given that the cascade dies out.

        The first moment is also the derivative of `passes_on`.
        """
        return float(self.vulnerable * self.excess**order @ (1 - _any_of(np.maximum(self.excess - 1, 0), y)))


def _any_of(trials: NDArray, chance: float) -> NDArray:
    """The chance of any success, 1 - (1 - chance)^trials, to full precision when it is small."""
    return -np.expm1(special.xlog1py(trials, -min(chance, 1)))


def _log_none(chance: float) -> float:
    return math.log1p(-chance) if chance < 1 else -math.inf


@cached(256)
def _offspring(law: Degrees, response: Response, nodes: float) -> _Offspring:
    k, p = _degree_classes(law, nodes)
    if k[-1] > SUMS.any_response and not isinstance(response, Step | Gaussian | Thresholds):
        raise InputError(
            f"the theory can sum a response of your own up to degree {SUMS.any_response:,} only; "
            "set degrees.max_degree"
        )
    none, one, two = (response.by_degree(m, k.round()) for m in range(3))
    ends, excess = k * p / (k @ p or 1), np.maximum(k - 1, 0)
    return _Offspring(k, p, none, excess, ends * one, ends * (two - one), float(ends * one @ excess))


@cached(256)
def _degree_classes(law: Degrees, nodes: float) -> tuple[NDArray, NDArray]:
    """The k and p_k of a law given k < nodes. Low degrees have a class each, and high ones share blocks."""
    last = min(law.reach, nodes - 1)
    k = np.arange(min(last, SUMS.any_response) + 1.0)
    p = law.probability(k)
    if last > k[-1]:
        top = min(last, _LAST_DEGREE)
        blocks = math.ceil(_BLOCKS_PER_DOUBLING * math.log2(top / k[-1]))
        tails = [law.above(edge) for edge in np.geomspace(k[-1], top, blocks + 1).round().tolist()]
        mass, ends = -np.diff([*tails, (0, 0)] if last == math.inf else tails, axis=0).T
        k, p = np.append(k, ends[mass > 0] / mass[mass > 0]), np.append(p, mass[mass > 0])
    if not p.any():
        raise InputError(f"a module of {nodes:,} nodes is too small for degrees from {law}; use more nodes")
    return k[p > 0], p[p > 0] / p.sum()


class _Process(NamedTuple):
    """The branching process of a model at one size, by module."""

    offspring: list[_Offspring]
    e: NDArray  # the mixing matrix
    is_growing: NDArray  # whether the module is in a connected set that is supercritical
    is_critical: NDArray  # whether that set is exactly critical, as round numbers can make it
    y: NDArray

    @classmethod
    def of(cls, model: Model, nodes: int | None) -> "_Process":
        return _unseeded_process(model.model_copy(update={"seeding": ()}), nodes)


@cached(256)
def _unseeded_process(model: Model, nodes: int | None) -> _Process:
    d, e = model.modules, model.mixing_matrix
    sizes = [math.inf] * d if nodes is None else nodes_by_module(model, nodes).tolist()
    offspring = [_offspring(*model.module(i)[:2], size) for i, size in enumerate(sizes)]
    means = np.array([own.mean for own in offspring])
    growth, left = np.zeros(d), (means > 0) & (means.max() > 1 - ROUNDING.marginal)
    while left.any():
        members = _reached(np.arange(d) == left.argmax(), e, through=left) & left
        growth[members], left = growth_rate(e[members][:, members], means[members]), left & ~members
    is_growing, is_critical = growth > 1 + ROUNDING.marginal, abs(growth - 1) <= ROUNDING.marginal
    return _Process(offspring, e, is_growing, is_critical, _greatest_y(offspring, e, is_growing))


def _reached(start: NDArray, e: NDArray, through: NDArray) -> NDArray:
    """Mark the modules of the `start`, and those that links lead to from there `through` the given ones."""
    reached = start
    while ((further := reached | (e[reached & (through | start)] > 0).any(axis=0)) != reached).any():
        reached = further
    return reached


def _greatest_y(offspring: list[_Offspring], e: NDArray, is_growing: NDArray) -> NDArray:
    """Solve for y by Newton's method from 1. The map is concave, so no step passes the greatest solution."""
    if not (growing := np.flatnonzero(is_growing)).size:
        return np.zeros(len(e))
    links, y, passed = e[growing][:, growing], np.ones(len(growing)), np.zeros(len(growing))
    for _ in range(SOLVER.descent_steps):
        passed = np.array([offspring[i].passes_on(x) for i, x in zip(growing, y)])
        jacobian = links * [offspring[i].moment(1, x) for i, x in zip(growing, y)]
        step = np.linalg.solve(np.eye(len(y)) - jacobian, y - links @ passed)
        if (step <= SOLVER.last_step * y).all():
            break
        y = (y - step).clip(0, y)
    return (e[:, growing] @ passed).clip(0, 1)


# An infinite network


def take_off(model: Model) -> float:
    """The chance that a cascade which is global from a vanishing share of seeds is so from their number.

    It is 0 if that share spreads only because nodes help each other.
    """
    if not any(part.is_vanishing for part in model.seeding):
        return 1.0
    offspring, e, is_growing, is_critical, y = _Process.of(model := snapshot(model), None)
    modules = [model.module(i) for i in range(model.modules)]
    has_few = np.array([bool(own.seeding and own.seeding.is_vanishing) for own in modules])
    has_share = np.array([own.spontaneous[own.k > 0].any() for own in offspring])
    has_share |= ~has_few & [seed_share(own, EDGE_ENDS) > 0 for own in modules]
    # Any positive share gets through a module in which anything can activate, since nodes help each other.
    passes = np.array([module_curve(own._replace(seeding=None), EDGE_ENDS).base[-1] > 0 for own in modules])
    by_share, by_few = (_reached(start, e, passes) for start in (has_share, has_few))
    if (by_share & is_growing).any():
        return 1.0
    if y[has_few].any():
        few = [part for part in model.seeding if isinstance(part, Ranked) and part.is_vanishing]
        return -math.expm1(sum(_log_few_fail(own, modules[own.module].degrees, y[own.module]) for own in few))
    if (by_few & ~by_share & [has_igniting_hubs(own) for own in modules]).any():
        raise OutOfRange(_HUBS_NEED_HELP)
    # A critical process dies out, unless each link brings just one more into play.
    is_random = np.array([own.moment(2, 0) > 1 + ROUNDING.marginal for own in offspring])
    dies_out = is_growing | (is_critical & is_random & ~by_share)
    return 0.0 if (by_few & dies_out).any() else 1.0


def _log_few_fail(seeding: Ranked, law: Degrees, y: float) -> float:
    """The logarithm of the chance that every link of a number of seeds fails, in an infinite module."""
    if not y:
        return 0.0
    if isinstance(seeding, TopDegree):
        return (seeding.seeds or 0) * _highest_degree(law) * _log_none(y)
    k, p = _degree_classes(law, math.inf)
    return (seeding.seeds or 0) * _log_none(float(p @ _any_of(k, y)))


def _highest_degree(law: Degrees) -> float:
    """The highest degree is infinite unless the law is cut or ends. To fade below rounding is not to end."""
    if law.reach > SUMS.any_response and law.reach == law.cut:
        return law.cut
    pk = law.probability(np.arange(law.reach + 1))
    last = np.flatnonzero(pk)[-1]
    return float(last) if isinstance(law, Table) or pk[last] > ROUNDING.of_one else law.cut


# A finite network


class TakeOff(NamedTuple):
    """The `chance` that a cascade outgrows its start, and the `ways` of doing so: directions in q."""

    chance: float
    ways: NDArray


def take_off_at_size(model: Model, nodes: int) -> TakeOff | None:
    """How a cascade takes off with `nodes` per module, or None unless the process grows from its seeds."""
    process = _Process.of(model, nodes)
    if not process.is_growing.any():
        return None
    sizes = nodes_by_module(model, nodes).tolist()
    starts = [_FirstActive.of(model, i, own, sizes[i]) for i, own in enumerate(process.offspring)]
    if not (chance := _any_succeeds(starts, process.y)):
        return None
    if chance < 1 - RANGE.visible:
        _require_small_failures(process, starts, chance)
    # It takes off as the whole process grows, or in any one module that can keep it going by itself.
    growth = process.e * [own.mean for own in process.offspring] * process.is_growing
    return TakeOff(chance, np.vstack([fastest_mode(growth), np.eye(len(growth))[growth.diagonal() > 1]]))


class _FirstActive(NamedTuple):
    """The nodes of one module that start a cascade: its seeds, and those that need no active neighbour."""

    k: NDArray  # the module's classes of degree
    p: NDArray
    nodes: int
    seeds: int  # of a `Ranked` seeding
    are_top: bool
    by_chance: NDArray  # by class, the chance that any other node is among them

    @classmethod
    def of(cls, model: Model, i: int, own: _Offspring, nodes: int) -> Self:
        law, _, seeding = model.module(i)
        if seeding is None or isinstance(seeding, Ranked):
            seeds = seeding.count(nodes) if seeding else 0
            return cls(own.k, own.p, nodes, seeds, isinstance(seeding, TopDegree), own.spontaneous)
        rho0 = _rho0_by_class(seeding, law, nodes)
        return cls(own.k, own.p, nodes, 0, False, rho0 + (1 - rho0) * own.spontaneous)

    def ends(self) -> float:
        """The rough number of edge ends that these nodes have."""
        chosen = (
            self.nodes * top_share(self.p, self.seeds / self.nodes) if self.are_top else self.seeds * self.p
        )
        return float(self.k @ (chosen + (self.nodes - self.seeds) * self.p * self.by_chance))

    def log_all_fail(self, y: float) -> float:
        """The logarithm of the chance that none of these nodes starts an endless cascade."""
        succeeds = self.p * _any_of(self.k, y)
        total = self.seeds * _log_none(succeeds.sum()) if self.seeds else 0.0
        if self.are_top and math.log(ROUNDING.of_one) < total < 0:  # they fail no more than random seeds
            total = _log_none(1 - self._top_seeds_fail(y))
        if self.seeds < self.nodes:
            total += (self.nodes - self.seeds) * _log_none(float(succeeds @ self.by_chance))
        return total

    def _top_seeds_fail(self, y: float) -> float:
        """The mean of (1 - y)^D, where D sums the degrees of the top seeds, which are order statistics.

        Let the lowest seed be in class K, with j < seeds nodes above it. Then j is binomial, those j are
        independent draws from the classes above K, and at least seeds - j of the others are in K.
        """
        p, nodes, seeds, fails = self.p, self.nodes, self.seeds, 1 - _any_of(self.k, y)
        above, failing_above = (np.append(np.cumsum(x[:0:-1])[::-1], 0).clip(0, 1) for x in (p, p * fails))
        from_here = np.minimum(above + p, 1)
        holds_lowest = special.bdtrc(seeds - 1, nodes, from_here) - special.bdtrc(seeds - 1, nodes, above)
        K, j = np.flatnonzero(holds_lowest > ROUNDING.of_one)[:, None], np.arange(seeds)
        log_choices = np.append(0, np.log((nodes - j[:-1]) / j[1:]).cumsum())
        log_j_fail = log_choices + special.xlogy(j, failing_above[K]) + special.xlog1py(nodes - j, -above[K])
        rest_in_K = special.bdtrc(seeds - j - 1, nodes - j, p[K] / np.cumsum(p)[K])
        return float((np.exp(log_j_fail) * rest_in_K * fails[K] ** (seeds - j)).sum())


@cached(64)
def _rho0_by_class(seeding: Seeding, law: Degrees, nodes: int) -> NDArray:
    pk = law.probability(np.arange(min(law.reach, nodes - 1, limits.DEGREE) + 1))
    rho0 = np.append(seeding.by_degree(pk / pk.sum()), 0)
    return rho0.take(_degree_classes(law, nodes)[0].round().astype(int), mode="clip")


def _any_succeeds(starts: list[_FirstActive], y: NDArray) -> float:
    return -math.expm1(sum(start.log_all_fail(x) for start, x in zip(starts, y.tolist()) if x))


def _require_small_failures(process: _Process, starts: list[_FirstActive], chance: float) -> None:
    """The branching process holds if the cascades that die out are too small to change their surroundings."""
    offspring, e, y = process.offspring, process.e, process.y
    ends = np.array([start.nodes * (start.k @ start.p) for start in starts]).clip(1)
    first = np.array([start.ends() for start in starts])
    # Given that it dies out, the cascade is a subcritical process, with mean offspring e diag(first moment).
    decay = (1 + ROUNDING.marginal) * np.eye(len(y)) - e * [own.moment(1, x) for own, x in zip(offspring, y)]
    active = np.linalg.solve(decay.T, first)
    where = active @ e / active.sum()
    mean_square = where @ [own.moment(2, x) for own, x in zip(offspring, y)]
    slack = first.sum() / active.sum()  # in one module, 1 less the mean offspring
    if slack**3 < RANGE.clear_of_critical * mean_square * (where**2 / ends).sum():
        raise OutOfRange(_NEAR_CRITICAL)
    # Those that come near to taking off are larger than the average.
    q = where * (active.sum() + mean_square / slack**2) / ends
    helped = e @ [own.passes_on(x, share) for own, x, share in zip(offspring, y, q)]
    with_help = _any_succeeds(starts, (y + np.linalg.solve(decay, helped - y)).clip(0, 1))
    if q.max() > RANGE.microscopic or with_help > chance + RANGE.visible:
        raise OutOfRange(_SEEDS_HELP)
