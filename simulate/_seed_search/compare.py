"""A comparison of the seeds found with the usual choices, also when the thresholds are slightly wrong."""

from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ...model.internal import labelled
from .._cascades.thresholds import needed_for, threshold_shares
from .._network.network import Network
from .._random import stream
from .find import FoundSeeds, objective_of
from .heuristics import by_core, greedy
from .problem import GREEDY, ORDERS, PERTURBATIONS, Objective, Ranking, SeedProblem

if TYPE_CHECKING:
    from xarray import Dataset

CHOICES = ("search", "greedy", "top-degree", "k-core", "random")
NOISE = (0.005, 0.01, 0.02, 0.05)  # by which thresholds are moved: at random, or all upward
_GREEDY_STEPS = 2 * 10**9  # beyond which greedy choice looks at only some of the candidates for each seed
_DECIMALS = 12  # of a moved threshold, so that 0.35 + 0.05 is 0.4
_CURVE_POINTS = 400
_BEYOND = 3  # curves go on to at most this many times the seeds of the search


def compare_seeds(
    network: Network,
    response: Any,
    found: FoundSeeds,
    *,
    reach: float | None,
    budget: int | None,
    candidates: Iterable[Hashable] | None,
    samples: int,
    rng: int,
) -> "Dataset":
    """Compare what `find_seeds` found with these arguments to greedy, top-degree, k-core and random choice.

    Random choice is represented by the median of `samples` random orders.
    """
    problem = SeedProblem.of(network, response, candidates, rng)
    objective, generator = objective_of(problem, reach, budget), stream(rng, GREEDY)
    chosen = greedy(problem, objective, _GREEDY_STEPS, generator)
    own = network.find_nodes(found.seeds)
    rankings = [problem.ranking(order) for order in (own, chosen.seeds, problem.candidates, by_core(problem))]
    rankings.append(_median_random(problem, objective, samples, rng))
    answers = [(own, found.active), *(objective.answer(ranking) for ranking in rankings[1:])]
    sets, active = zip(*answers)

    last = budget or min(_BEYOND * max(len(own), 1), max(map(len, sets)))
    counts = np.unique([*np.linspace(0, last, _CURVE_POINTS).round(), *map(len, sets)]).astype(int)
    counts = counts[counts <= last]
    curves = [
        np.where(counts < len(ranking.active), ranking.active.take(counts, mode="clip"), np.nan)
        for ranking in rankings
    ]
    theta = threshold_shares(network, response, stream(rng))
    draws = (stream(rng, PERTURBATIONS, sample).standard_normal(network.nodes) for sample in range(samples))
    perturbed = [_active_when_perturbed(problem, theta, sets, deviation) for deviation in draws]
    variables = {
        "seeds": ("choice", list(map(len, sets))),
        "active": ("choice", list(active)),
        "curve": (("choice", "first_seeds"), curves),
        "perturbed": (("choice", "noise", "sample"), np.stack(perturbed, axis=-1)),
        "raised": (("choice", "noise"), _active_when_perturbed(problem, theta, sets, 1.0)),
    }
    coords = {"choice": list(CHOICES), "first_seeds": counts, "noise": list(NOISE)}
    attrs = {
        "nodes": network.nodes,
        "greedy_is_exact": int(chosen.is_exact),
        "samples": samples,
        "rng": str(rng),
    }
    target = {"goal": objective.goal} if budget is None else {"budget": budget}
    return labelled("seed_choices", None, variables, coords, **attrs, **target)


def _median_random(problem: SeedProblem, objective: Objective, samples: int, rng: int) -> Ranking:
    def ranking(sample: int) -> Ranking:
        return problem.ranking(stream(rng, ORDERS, sample).permutation(problem.candidates))

    by_quality = sorted(
        range(samples), key=lambda sample: objective.quality(objective.answer(ranking(sample)))
    )
    return ranking(by_quality[samples // 2])


def _active_when_perturbed(
    problem: SeedProblem, theta: NDArray, sets: Sequence[NDArray], deviation: NDArray | float
) -> NDArray:
    """The final active nodes by seed set and `NOISE`, with each threshold moved by noise * deviation.

    No node starts by itself that did not before, however low its threshold falls.
    """
    network, active = problem.network, []
    for noise in NOISE:
        moved = (theta + noise * deviation).round(_DECIMALS)
        needed = needed_for(network, moved.clip(0, 1), stream(0))
        needed[(problem.needed == 0) & (moved < 0)] = 0
        active.append([problem._replace(needed=needed).ranking(seeds).active[-1] for seeds in sets])
    return np.transpose(active)
