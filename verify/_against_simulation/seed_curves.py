"""Final size against seeds on a real network: by its fitted theory, on randomised copies, and on itself."""

import bisect
from collections.abc import Hashable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ... import simulate, theory
from ...model import TopDegree, Uniform
from ...model.internal import labelled, limits
from ...simulate import Network
from ...simulate.internal import (
    Rng,
    Workers,
    active_counts,
    fewest_seeds,
    needed_for,
    node_thresholds,
    ranking,
    run_pieces,
    seed_count,
    seed_of,
    standard_error,
    stream,
)

if TYPE_CHECKING:
    from xarray import Dataset

SOURCES = ["theory", "randomised", "network"]
_SEEDINGS = {"uniform": Uniform, "top-degree": TopDegree}


def _seed_curves(
    network: Network,
    response: Any,
    module: int,
    rho0: NDArray,
    ranked: NDArray | None,
    seed: int,
    sample: int,
) -> NDArray:
    """By source and seeding: the active nodes by module at each rho0, then the critical count."""
    rng, found = stream(seed, sample), []
    for graph in (simulate.randomise(network, rng=rng), network):
        needed = needed_for(graph, response, rng)
        orders = [ranking(graph, kind(rho0=1, module=module), rng) for kind in _SEEDINGS.values()]
        for order in orders + ([] if ranked is None else [ranked]):
            stops = np.minimum(seed_count(rho0, len(orders[0])), len(order))
            active = active_counts(graph, needed, order, stops)
            fewest = fewest_seeds(graph, needed, order)
            found.append(np.vstack([active, np.full(graph.modules, np.inf if fewest is None else fewest)]))
    return np.reshape(found, (2, -1, len(rho0) + 1, network.modules))


def seed_curves(
    network: Network,
    response: Any,
    module: Hashable,
    *,
    ranking: Iterable[Hashable] | None = None,
    samples: int = 20,
    rng: Rng = None,
    workers: Workers = None,
) -> "Dataset":
    """Final size against rho0 in one module, by `seeding`, from three sources.

    These are the fitted "theory", "randomised" copies with the same degrees and links between modules, and
    the "network" itself. Returns `rho` by module and `total`, their errors, and the median `critical_seeds`
    (inf if no number of seeds is enough). A `ranking` of nodes is a third seeding, for which there is no
    theory (NaN).
    """
    number = network.find_module(module)
    seed = seed_of(rng)
    samples = limits.whole("samples", samples, 1, limits.SAMPLES)
    rho0, sizes = np.linspace(0, 1, 51), network.sizes
    ranked = None if ranking is None else network.find_nodes(ranking)
    model = network.fit(response, Uniform(rho0=1, module=number))
    response = response if (theta := node_thresholds(network, response)) is None else theta
    pieces = [partial(_seed_curves, network, response, number, rho0, ranked, seed, i) for i in range(samples)]
    found = np.array(run_pieces(pieces, workers))
    active, fewest = found[..., :-1, :], np.sort(found[..., -1, 0], axis=0)[(samples - 1) // 2]
    predicted = np.full(active.shape[2:], np.nan)
    predicted[:2] = theory.sweep(model, {"seeding": list(_SEEDINGS), "rho0": rho0}).rho
    counts = np.full(len(predicted), np.nan)
    for i, kind in enumerate(_SEEDINGS):

        def is_global(seeds: int, kind: str = kind) -> bool:
            return theory.solve(model.vary(seeding=kind, rho0=seeds / sizes[number])).is_global

        least = bisect.bisect_left(range(sizes[number] + 1), True, key=is_global)
        counts[i] = least if least <= sizes[number] else np.inf
    rho, total = active / sizes, active.sum(axis=-1) / network.nodes
    axes = ("source", "seeding", "rho0", "module")
    variables = {
        "rho": (axes, [predicted, *rho.mean(axis=0)]),
        "rho_error": (axes, [0 * predicted, *standard_error(rho)]),
        "total": (axes[:3], [predicted @ model.shares, *total.mean(axis=0)]),
        "total_error": (axes[:3], [0 * predicted[..., 0], *standard_error(total)]),
        "critical_seeds": (axes[:2], [counts, *fewest]),
    }
    names = list(map(str, network.module_names))
    coords = {
        "source": SOURCES,
        "seeding": [*_SEEDINGS, "ranking"][: len(predicted)],
        "rho0": rho0,
        "module": names,
    }
    attrs = {"seeded": names[number], "seeded_size": sizes[number], "samples": samples, "rng": str(seed)}
    return labelled("seed_curves", model, variables, coords, **attrs)
