"""The seeds found beside the usual choices, and how each holds up when the thresholds are a little off."""

from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ...model.internal import labelled
from .._cascades.thresholds import needed_for, threshold_shares
from .._network.network import Network
from .._random import stream
from .choices import by_core, greedy
from .find import FoundSeeds, aim_of
from .problem import GREEDY, ORDERS, PERTURBATIONS, Aim, Problem, Ranking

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
    """What `find_seeds` found with these arguments, beside the other methods.

    Of `samples` random orders, the median one stands for all.
    """
    problem = Problem.of(network, response, candidates, rng)
    aim, generator = aim_of(problem, reach, budget), stream(rng, GREEDY)
    chosen = greedy(problem, aim, _GREEDY_STEPS, generator)
    own = network.find_nodes(found.seeds)
    rankings = [problem.ranking(order) for order in (own, chosen.seeds, problem.candidates, by_core(problem))]
    rankings.append(_median_random(problem, aim, samples, rng))
    answers = [(own, found.active), *(aim.answer(ranking) for ranking in rankings[1:])]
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
    perturbed = [_moved(problem, theta, sets, deviation) for deviation in draws]
    variables = {
        "seeds": ("choice", list(map(len, sets))),
        "active": ("choice", list(active)),
        "curve": (("choice", "first_seeds"), curves),
        "perturbed": (("choice", "noise", "sample"), np.stack(perturbed, axis=-1)),
        "raised": (("choice", "noise"), _moved(problem, theta, sets, 1.0)),
    }
    coords = {"choice": list(CHOICES), "first_seeds": counts, "noise": list(NOISE)}
    attrs = {
        "nodes": network.nodes,
        "greedy_is_exact": int(chosen.is_exact),
        "samples": samples,
        "rng": str(rng),
    }
    target = {"goal": aim.goal} if budget is None else {"budget": budget}
    return labelled("seed_choices", None, variables, coords, **attrs, **target)


def _median_random(problem: Problem, aim: Aim, samples: int, rng: int) -> Ranking:
    def ranking(sample: int) -> Ranking:
        return problem.ranking(stream(rng, ORDERS, sample).permutation(problem.candidates))

    by_merit = sorted(range(samples), key=lambda sample: aim.merit(aim.answer(ranking(sample))))
    return ranking(by_merit[samples // 2])


def _moved(problem: Problem, theta: NDArray, sets: Sequence[NDArray], deviation: NDArray | float) -> NDArray:
    """The active nodes by seed set and by `NOISE`, with each threshold moved by that times its deviation.

    No node starts by itself that did not before, however low its threshold falls.
    """
    network, active = problem.network, []
    for noise in NOISE:
        moved = (theta + noise * deviation).round(_DECIMALS)
        needed = needed_for(network, moved.clip(0, 1), stream(0))
        needed[(problem.needed == 0) & (moved < 0)] = 0
        active.append([problem._replace(needed=needed).ranking(seeds).active[-1] for seeds in sets])
    return np.transpose(active)
