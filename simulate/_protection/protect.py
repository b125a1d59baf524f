"""`protect`: the fewest nodes to make immune, or links to cut, that keep a cascade small."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model import ConvergenceError, InputError, Seeding
from ...model.internal import (
    caveat,
    checks_types,
    limits,
    rational,
    require_memory,
    seeding_parts,
    task,
    tracked,
)
from .._cascades.cascade import cascade
from .._cascades.seeds import nested_seeds
from .._cascades.thresholds import has_random_thresholds
from .._network.network import Network
from .._random import Rng, seed_of, stream
from .closed_sets import ClosedSet
from .problem import FRESH_SEEDS, SEARCH, Problem, eligible
from .program import Program, relaxed_bound, solve
from .search import first_guess, pruned, search

_FRESH_DRAWS = 100
_STEPS_PER_ENTRY, _MOST_DEFAULT_STEPS = 50_000, 15 * 10**8
_EXACT_ROWS, _ROWS_IN_ALL_BRANCHES = 2_000, 300_000  # HiGHS takes some seconds for such a program
_STEPS_PER_COEFFICIENT, _MOST_ITERATIONS = 2, 3_000  # of the relaxation
_BYTES_PER_ENTRY = 700  # mostly of the program


@dataclass(frozen=True, repr=False)
class Protection:
    """The best protection that `protect` found. Nothing in it can be dropped.

    Attributes
    ----------
    protected : list
        The names of the nodes to make immune, by falling degree. It is empty if links were asked for.
    cut : list of tuple
        The links to cut, each from an active node to the one that it saves. It is empty unless they were.
    seeds : int
        The number of seeds.
    active : int
        The nodes that are then active in the end, the seeds among them.
    unprotected : int
        The nodes that are active if nothing is done.
    lower_bound : int
        No fewer nodes or links are enough.
    holds : float or None
        If the seeds are left to chance, the share of 100 fresh draws of them for which it is enough too.

    Examples
    --------
    >>> path = as_network([("a", "b"), ("b", "c")], modules=[0, 0, 0])
    >>> protect(path, Fractional(theta=0.4), seeds=["a"], at_most=0.5)
    <Protection: 1 node protected, optimal; 1 active in place of 3>
    """

    protected: list[Any]
    cut: list[tuple[Any, Any]]
    seeds: int
    active: int
    unprotected: int
    lower_bound: int
    holds: float | None = None

    @property
    def optimal(self) -> bool:
        """Whether it meets the lower bound."""
        return len(self.protected or self.cut) == self.lower_bound

    def __repr__(self) -> str:
        count, (noun, verb) = (
            len(self.protected or self.cut),
            ("link", "cut") if self.cut else ("node", "protected"),
        )
        verdict = "optimal" if self.optimal else f"at least {self.lower_bound:,} needed"
        active = f"{self.active:,} active in place of {self.unprotected:,}"
        return f"<Protection: {count:,} {noun}{'s' * (count != 1)} {verb}, {verdict}; {active}>"


@checks_types
def protect(
    network: Network,
    response: Any,
    seeding: Any = None,
    *,
    seeds: Iterable[Hashable] | None = None,
    at_most: float,
    links: bool = False,
    candidates: Iterable[Hashable] | None = None,
    candidate_module: Hashable | None = None,
    candidate_links: Iterable[Any] | None = None,
    between_modules: bool = False,
    steps: int | None = None,
    branches: int | None = None,
    rng: Rng = None,
) -> Protection:
    """Find the fewest nodes to make immune, or links to cut, that keep a cascade to a share of the nodes.

    An immune node stays a neighbour, and never activates. A seed cannot be made immune. A cut link is removed
    from the network, so a fractional threshold is then a share of the links that are left. A small problem is
    solved exactly, and a large one by annealing, with a lower bound. An ordinary cascade checks the answer.

    Parameters
    ----------
    network : Network
        It may have direction and weights.
    response : Response, callable, list of them, mapping or ndarray
        As in `cascade`, but it may leave nothing to chance. With `links` it is `Fractional`, `Absolute` or
        `KCore`, or a threshold for each node.
    seeding : Seeding or list of Seeding, optional
        The protection is for the seeds that `cascade` draws from the same whole number `rng`. If other draws
        differ, a warning says for how many of them it holds.
    seeds : iterable, optional
        The seeds' names or a mask, in place of a `seeding`.
    at_most : float
        The share of all nodes that may end active, the seeds among them.
    links : bool, default False
        Cut links, and protect no nodes.
    candidates : iterable, optional
        Choose only these nodes, given as `seeds` are, or only links with an end among them.
    candidate_module : optional
        The same, for the nodes of the module with this name.
    candidate_links : iterable of pairs, array or DataFrame, optional
        Cut only these links. With direction, the node that influences comes first, or in the column "source".
    between_modules : bool, default False
        Choose only links between modules, or only nodes that have one.
    steps : int, optional
        The effort of the search and of its bound: in a step, one link is followed. By default there are
        50,000 for each node and end of a link, and at most 1.5e9.
    branches : int, optional
        The effort of the exact solver: the nodes of its search tree. By default it runs only on a problem of
        up to some hundreds of links. With 0 it never runs, and with more it runs at any size.
    rng : int or Generator, optional
        The same whole number, with the same effort, gives the same answer.

    Returns
    -------
    Protection

    Examples
    --------
    >>> path = as_network([("a", "b"), ("b", "c"), ("c", "d")], modules=[0, 0, 1, 1])
    >>> protect(path, Fractional(theta=0.4), seeds=["a"], at_most=0.5, links=True, between_modules=True).cut
    [('b', 'c')]
    """
    seed = seed_of(rng)
    steps = default_steps(network) if steps is None else limits.whole("steps", steps, 0, limits.STEPS)
    branches = branches if branches is None else limits.whole("branches", branches, 0, 10**9)
    chosen = eligible(network, links, candidates, candidate_module, candidate_links, between_modules)
    problem = problem_of(network, response, seeding, seeds, links, chosen, seed)
    most = most_active(problem, at_most)
    best, bound = _cheapest(problem, most, steps, branches, stream(seed, SEARCH))

    choice = problem.choice(best)
    if not np.array_equal(problem.active(choice), best.inside) or not bound <= len(choice) == best.price:
        raise ConvergenceError(
            "an ordinary cascade does not bear out the protection; please report this fault"
        )
    holds = _share_held(problem, choice, most, seeding_parts(seeding, seeds), seed)
    saved, names = network.indices[choice] if links else choice, network.names
    choice = choice[np.argsort(-network.degree[saved], kind="stable")]
    protected = [] if links else [names[v] for v in choice.tolist()]
    ends = zip(problem.sources[choice].tolist(), network.indices[choice].tolist()) if links else ()
    cut = [(names[u], names[v]) for u, v in ends]
    return Protection(protected, cut, len(problem.seeds), best.size, int(problem.reached.sum()), bound, holds)


def default_steps(network: Network) -> int:
    return min(_STEPS_PER_ENTRY * (len(network.indices) + network.nodes), _MOST_DEFAULT_STEPS)


def problem_of(
    network: Network, response: Any, seeding: Any, seeds: Any, links: bool, chosen: NDArray, seed: int
) -> Problem:
    """Set up the problem, with the seeds that `cascade` draws from this random seed."""
    require_memory(
        _BYTES_PER_ENTRY * len(network.indices), f"protecting a network of {network.edges:,} edges"
    )
    if has_random_thresholds(network, response):
        raise InputError(
            "the response leaves thresholds to chance, and a protection that is fitted to one draw fails on "
            "others; give fixed thresholds that are on the low side, since it also holds for any higher ones"
        )
    start = np.flatnonzero(cascade(network, response, seeding, seeds=seeds, rng=seed).seeds)
    return Problem(network, response, start.astype(np.uint32), bool(links), chosen)


def most_active(problem: Problem, at_most: float) -> int:
    """The nodes that may end active, if any choice keeps to so few."""
    if not 0 <= at_most <= 1:
        raise InputError(f"at_most = {at_most!r} should be a share from 0 to 1, such as 0.5 for half")
    nodes, least = problem.network.nodes, problem.least.size
    if (most := math.floor(rational(float(at_most)) * nodes)) < least:
        cause = f"whichever candidates are chosen, {least:,} end active"
        remedy = "" if problem.eligible.all() else ", or allow more candidates"
        if least == len(problem.seeds):
            cause, remedy = f"the seeds alone are {least:,}", ""
        remedy = f"use at_most >= {-(-(10**6) * least // nodes) / 10**6:g}{remedy}"
        if (
            least == problem.reached.sum() > len(problem.seeds)
        ):  # a larger share would only accept the cascade
            remedy = (
                "protect nodes, or raise the thresholds"
                if problem.eligible.all()
                else "allow more candidates"
            )
            cause = f"no candidate saves any of the {least:,} that end active"
        elif least == nodes:
            remedy = "give fewer seeds"
        raise InputError(
            f"at_most = {at_most:g} allows {most:,} of the {nodes:,} nodes, but {cause}; {remedy}"
        )
    return most


def _cheapest(
    problem: Problem, most: int, steps: int, branches: int | None, rng: np.random.Generator
) -> tuple[ClosedSet, int]:
    """The best closed set, and a lower bound on its cost. Each method runs only if the two still differ."""
    best, bound = first_guess(problem, most, rng), int(problem.reached.sum() > most)
    if best.price == bound:
        return best, bound
    program = Program.of(problem, most)
    if branches is None:
        branches = _ROWS_IN_ALL_BRANCHES // len(program.limit) * (len(program.limit) <= _EXACT_ROWS)
    if branches:
        inside, solved = solve(problem, program, branches)
        bound = max(bound, solved)
        if inside is not None and inside.sum() <= most:
            best = min(best, pruned(problem, inside, most, rng), key=ClosedSet.merit)
    if best.price > bound:
        iterations = min(steps // (_STEPS_PER_COEFFICIENT * program.matrix.nnz), _MOST_ITERATIONS)
        bound = max(bound, relaxed_bound(program, iterations, best.price))
    with task("Searching for a protection") as report:
        return search(problem, most, best, bound, steps, rng, report), bound


def _share_held(
    problem: Problem, choice: NDArray, most: int, seeding: Sequence[Seeding], seed: int
) -> float | None:
    """The share of fresh seed sets for which the choice is enough, or None if they are all the given one."""
    held, is_drawn, protected = 0, False, problem.after(choice)
    for draw in tracked(range(_FRESH_DRAWS if seeding else 0), "Trying other seeds"):
        seeds = np.unique(nested_seeds(problem.network, seeding, stream(seed, FRESH_SEEDS, draw)).nodes)
        differs = not np.array_equal(seeds, problem.seeds)
        held, is_drawn = held + (not differs or int(protected(seeds).sum()) <= most), is_drawn or differs
    if not is_drawn:
        return None
    caveat(
        f"the seeds are drawn once, from rng, and the protection is for that draw; it is enough for {held} "
        f"of {_FRESH_DRAWS} fresh draws"
    )
    return held / _FRESH_DRAWS
