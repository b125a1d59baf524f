"""`find_seeds`: the fewest seeds that activate a share of a network, or the seeds that activate most."""

import math
import numbers
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...model import ConvergenceError, InputError
from ...model.internal import caveat, checks_types, limits, rational, require_memory, task
from .._cascades.cascade import has_random_thresholds, run_cascade
from .._network.network import Network
from .._random import Rng, seed_of, stream
from .annealing import SeedSearch
from .problem import SEARCH, Objective, SeedProblem

_DEFAULT_STEPS = 2 * 10**9  # some seconds
_MOST_DEFAULT_STEPS = 2 * 10**10  # some minutes
_STEPS_PER_EDGE = 10_000
_BYTES_PER_NODE = 320  # two states of the cascade, their undo logs, and the rankings


@dataclass(frozen=True, repr=False)
class FoundSeeds:
    """The best seeds that `find_seeds` found, which need not be the best that there are.

    Attributes
    ----------
    seeds : list
        Their names, from the highest degree down. Any that a budget has to spare come last.
    active : int
        The nodes that are active in the end, the seeds among them.
    steps : int
        The effort spent. It is less than was allowed if nothing could be better.
    interrupted : bool
        Whether Ctrl-C ended the search.

    Examples
    --------
    >>> path = as_network([("a", "b"), ("b", "c")], modules=[0, 0, 0])
    >>> find_seeds(path, Fractional(theta=0.6), budget=1)
    <FoundSeeds: 1 seed, 3 nodes active>
    """

    seeds: list[Any]
    active: int
    steps: int
    interrupted: bool = False

    def __repr__(self) -> str:
        seeds = f"{len(self.seeds):,} seed{'s' * (len(self.seeds) != 1)}"
        return f"<FoundSeeds: {seeds}, {self.active:,} nodes active{', interrupted' * self.interrupted}>"


@checks_types
def find_seeds(
    network: Network,
    response: Any,
    *,
    reach: float | None = None,
    budget: int | None = None,
    candidates: Iterable[Hashable] | None = None,
    steps: int | None = None,
    rng: Rng = None,
    progress: Callable[[float, int, int], object] | None = None,
) -> FoundSeeds:
    """Search for the fewest seeds that activate a share of the nodes, or for the seeds that activate most.

    It anneals, starting from the best of top-degree, k-core and greedy choice, and checks its answer by an
    ordinary `cascade`. Ctrl-C ends the search, which then warns and returns the best so far.

    Parameters
    ----------
    network : Network
        It may have direction and weights.
    response : Response, callable, list of them, mapping or ndarray
        As in `cascade`. Thresholds that are left to chance are drawn once, as `cascade` draws them from the
        same whole number `rng`, and the seeds suit that draw alone.
    reach : float, optional
        At least this share of all nodes must end active, the seeds among them.
    budget : int, optional
        The number of seeds, in place of `reach`.
    candidates : iterable, optional
        The names of the nodes that may be seeds, or a mask, as `cascade` takes `seeds`. By default all.
    steps : int, optional
        The effort: in a step, one edge is followed. By default there are 10,000 for each edge, but at least
        2e9 unless the network is tiny, and at most 2e10.
    rng : int or Generator, optional
        The same whole number, with the same `steps`, gives the same seeds.
    progress : callable, optional
        Called several times a second with the share of the steps done, and the best so far: its number of
        seeds, and of active nodes.

    Returns
    -------
    FoundSeeds

    Examples
    --------
    >>> path = as_network([("a", "b"), ("b", "c"), ("c", "d"), ("d", "e")], modules=[0] * 5)
    >>> find_seeds(path, Fractional(theta=0.6), reach=1, rng=0).seeds
    ['b', 'd']
    """
    seed = seed_of(rng)
    problem = SeedProblem.of(network, response, candidates, seed)
    objective = objective_of(problem, reach, budget)
    steps = default_steps(network) if steps is None else limits.whole("steps", steps, 0, limits.STEPS)
    if progress is not None and not callable(progress):
        raise InputError("progress should be a function of the share done, the seeds and the active nodes")
    require_memory(_BYTES_PER_NODE * network.nodes, f"a search for seeds among {network.nodes:,} nodes")
    if has_random_thresholds(response):
        caveat("the thresholds are drawn once, from rng, and the seeds are chosen for that draw alone")

    search, interrupted = SeedSearch(problem, objective, stream(seed, SEARCH)), False
    try:
        with task("Searching for seeds") as report:
            for _ in search.run(steps):
                report(done := min(search.steps / max(steps, 1), 1))
                if progress is not None:
                    progress(done, len(search.best.seeds), search.best.active)
    except KeyboardInterrupt:
        interrupted = True
        caveat(f"the search was interrupted after {search.steps:,} of {steps:,} steps, with the best so far")

    seeds = _seed_names(problem, objective, search)
    active = int(run_cascade(network, response, (), seeds, None, seed).active.sum())
    if active != search.best.active:
        raise ConvergenceError(
            f"the search counted {search.best.active:,} active nodes, but a cascade from its seeds has "
            f"{active:,}; please report this fault"
        )
    return FoundSeeds(seeds, active, search.steps, interrupted)


def default_steps(network: Network) -> int:
    """The default effort of a search. It is smaller on a tiny network, which has few seed sets to try."""
    size = network.edges + network.nodes
    least = min(_DEFAULT_STEPS, _STEPS_PER_EDGE * size * network.nodes)
    return min(max(_STEPS_PER_EDGE * network.edges, least), _MOST_DEFAULT_STEPS)


def objective_of(problem: SeedProblem, reach: Any, budget: Any) -> Objective:
    if (reach is None) == (budget is None):
        raise InputError(
            "give either reach, the share of the nodes to activate, or budget, a number of seeds"
        )
    nodes, candidates = problem.network.nodes, len(problem.candidates)
    most = int(problem.ranking(problem.candidates).active[-1])
    if budget is not None:
        if (budget := limits.whole("budget", budget, 1, limits.NODES)) > candidates:
            raise InputError(f"budget = {budget:,} is more than the {candidates:,} nodes that may be seeds")
        return Objective(most, budget)
    if isinstance(reach, bool) or not isinstance(reach, numbers.Real) or not 0 < float(reach) <= 1:
        raise InputError(f"reach = {reach!r} should be a share above 0 and at most 1, such as 0.5 for half")
    goal = math.ceil(rational(float(reach)) * nodes)
    if goal > most:
        raise InputError(
            f"reach = {reach:g} is {goal:,} nodes, but even all {candidates:,} candidates activate only "
            f"{most:,}; use reach <= {math.floor(1e4 * most / nodes) / 1e4:g}, or allow more candidates"
        )
    return Objective(goal)


def _seed_names(problem: SeedProblem, objective: Objective, search: SeedSearch) -> list[Any]:
    """The best seeds' names, by falling degree. Any spare budget is filled with other candidates."""
    is_seed = np.isin(problem.candidates, search.best.seeds)
    seeds = problem.candidates[is_seed].tolist()
    if objective.budget is not None and (spare := objective.budget - len(seeds)):
        caveat(
            f"a budget of {len(seeds):,} is enough to activate all that any can; the spare seeds come last"
        )
        seeds += problem.candidates[~is_seed][:spare].tolist()
    return [problem.network.names[v] for v in seeds]
