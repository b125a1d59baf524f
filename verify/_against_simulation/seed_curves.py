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
_SHARES = 51  # values of rho0, in steps of 2%


def _seed_curves(
    network: Network,
    response: Any,
    module: int,
    rho0: NDArray,
    ranked: NDArray | None,
    seed: int,
    sample: int,
) -> NDArray:
    """A record by source and seeding: the `active` nodes by rho0 and module, and the `fewest` seeds."""
    rng, found = stream(seed, sample), []
    for graph in (simulate.randomise(network, rng=rng), network):
        needed = needed_for(graph, response, rng)
        orders = [ranking(graph, kind(rho0=1, module=module), rng) for kind in _SEEDINGS.values()]
        for order in orders + ([] if ranked is None else [ranked]):
            stops = np.minimum(seed_count(rho0, len(orders[0])), len(order))
            active = active_counts(graph, needed, order, stops)
            fewest = fewest_seeds(graph, needed, order)
            found.append((active, np.inf if fewest is None else fewest))
    record = [("active", float, (len(rho0), network.modules)), ("fewest", float)]
    return np.array(found, dtype=record).reshape(2, -1)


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
    """Final size against the seeded share of one module, from three sources.

    These are the "theory" of `Network.fit`, "randomised" copies with the same degrees and links between
    modules, and the "network" itself.

    Parameters
    ----------
    network : Network
    response : Response, callable, list of them, mapping or ndarray
        As in `simulate.cascade`.
    module : hashable
        The name of the seeded module.
    ranking : iterable, optional
        Nodes by name, in the order in which they become seeds: a third seeding, for which the theory is NaN.
    samples : int, default 20
        The copies, and the draws of seeds and thresholds.
    rng : int or Generator, optional
        The same whole number gives the same result, for any number of workers.
    workers : int, optional
        Threads; by default one for each usable core.

    Returns
    -------
    xarray.Dataset
        - ``rho``, ``rho_error`` (source, seeding, rho0, module): the mean active share, and its standard
          error.
        - ``total``, ``total_error`` (source, seeding, rho0): the same for the whole network.
        - ``critical_seeds`` (source, seeding): the median of the fewest seeds that go global; inf if no
          number is enough.
        - Coordinates: ``source``; ``seeding`` ("uniform", "top-degree" and perhaps "ranking"); ``rho0``, from
          0 to 1 in steps of 0.02; and ``module``, the names as strings.
        - Attributes: ``kind`` ("seed_curves"), ``model`` (the fitted one, as JSON), the ``seeded`` module's
          name and its ``seeded_size``, ``samples``, and ``rng``, the seed, as a string.

    Examples
    --------
    >>> import networkx
    >>> club = simulate.as_network(networkx.karate_club_graph(), attribute="club")
    >>> found = seed_curves(club, Fractional(theta=0.4), "Mr. Hi", samples=2, rng=1)
    >>> found.rho.sel(seeding="uniform", rho0=1, module="Mr. Hi").values.round(9).tolist()
    [1.0, 1.0, 1.0]
    """
    number = network.find_module(module)
    seed = seed_of(rng)
    samples = limits.whole("samples", samples, 1, limits.SAMPLES)
    rho0, sizes = np.linspace(0, 1, _SHARES), network.sizes
    ranked = None if ranking is None else network.find_nodes(ranking)
    model = network.fit(response, Uniform(rho0=1, module=number))
    response = response if (theta := node_thresholds(network, response)) is None else theta
    pieces = [partial(_seed_curves, network, response, number, rho0, ranked, seed, i) for i in range(samples)]
    found = np.array(run_pieces(pieces, workers))
    active, fewest = found["active"], np.sort(found["fewest"], axis=0)[(samples - 1) // 2]
    predicted = np.full(active.shape[2:], np.nan)
    predicted[: len(_SEEDINGS)] = theory.sweep(model, {"seeding": list(_SEEDINGS), "seeding.rho0": rho0}).rho
    counts = np.full(len(predicted), np.nan)
    for i, kind in enumerate(_SEEDINGS):

        def is_global(seeds: int, kind: str = kind) -> bool:
            seeding = _SEEDINGS[kind](rho0=seeds / sizes[number], module=number)
            return theory.solve(model.vary(seeding=seeding)).is_global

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
