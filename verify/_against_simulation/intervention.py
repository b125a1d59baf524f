"""The paper's intervention on a real network: adding or removing links between modules."""

import bisect
from collections.abc import Hashable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ... import simulate, theory
from ...model import Seeding
from ...model.internal import labelled, limits, no_effect, records_arguments
from ...simulate import Network
from ...simulate.internal import (
    Rng,
    Workers,
    is_random,
    node_thresholds,
    note_unseeded,
    run_cascade,
    run_pieces,
    seed_of,
    standard_error,
    stream,
)

if TYPE_CHECKING:
    from xarray import Dataset


@records_arguments
def intervention(
    network: Network,
    response: Any,
    seeding: Any = None,
    *,
    seeds: Iterable[Hashable] | None = None,
    samples: int = 5,
    rng: Rng = None,
    workers: Workers = None,
) -> "Dataset":
    """By what factor must the links between modules change to allow a global cascade, or to stop one?

    Against `coupling`: the fitted theory's `predicted` size, and the `total` and `global_share` on copies
    rewired with every degree kept, with the coupling that rewiring `achieved`. `critical` is the factor
    nearest 1 at which the outcome changes, by "theory" and by "rewiring", and NaN if it never does.
    """
    samples, seed = limits.whole("samples", samples, 1, limits.SAMPLES), seed_of(rng)
    seeds = None if seeds is None else list(seeds)
    model = network.fit(response, seeding, seeds=seeds)
    response = response if (theta := node_thresholds(network, response)) is None else theta
    most = model.mixing.most(model.ends) if model.mixing else np.inf
    coupling = np.unique([1.0, *(np.linspace(0, most, 25) if most < np.inf else [])])
    now, critical = int(np.flatnonzero(coupling == 1)[0]), [np.nan, np.nan]
    parts = model.seeding if seeds is None else ()
    note_unseeded(parts, network.sizes, network.module_names)
    if not _links_between(network) and not is_random(response, parts):
        no_effect("samples", "rng", because="no links between modules are rewired, and nothing else is drawn")

    swept = theory.sweep(model, {"coupling": coupling} if model.mixing else {})
    predicted, is_global = np.atleast_1d(swept.total), np.atleast_1d(swept.is_global)
    if (i := _nearest_change(is_global, now)) is not None:
        fine = np.linspace(coupling[i], coupling[i + 1], 1025)

        def has_changed(value: float) -> bool:
            return theory.solve(model.vary(coupling=value)).is_global != is_global[i]

        critical[0] = fine[bisect.bisect_left(fine, True, hi=1024, key=has_changed)]

    pieces = [
        partial(_rewired, network, response, parts, seeds, float(factor), seed, point, samples)
        for point, factor in enumerate(coupling)
    ]
    found = np.array(run_pieces(pieces, workers))
    achieved, rho = found[..., 0].mean(axis=1), found[..., 1:]
    total, global_share = rho @ model.shares, model.is_global(rho).mean(axis=1)
    if (i := _nearest_change(global_share > 0.5, now)) is not None:
        critical[1] = achieved[i : i + 2].mean()

    variables = {
        "predicted": ("coupling", predicted),
        "predicted_global": ("coupling", is_global),
        "achieved": ("coupling", achieved),
        "total": ("coupling", total.mean(axis=1)),
        "total_error": ("coupling", standard_error(total, axis=1)),
        "global_share": ("coupling", global_share),
        "critical": ("source", critical),
    }
    coords = {"coupling": coupling, "source": ["theory", "rewiring"]}
    return labelled("intervention", model, variables, coords, samples=samples, rng=str(seed))


def _rewired(
    network: Network,
    response: Any,
    seeding: Sequence[Seeding],
    seeds: list[Hashable] | None,
    coupling: float,
    seed: int,
    point: int,
    samples: int,
) -> NDArray:
    """For each copy: the coupling achieved, then the active share of each module."""
    rows, before = [], max(_links_between(network), 1)
    for rng in (stream(seed, point, i) for i in range(samples)):
        copy = network if coupling == 1 else simulate.rewire(network, coupling, rng=rng)
        found = run_cascade(copy, response, seeding, seeds, None, rng)
        rows.append([_links_between(copy) / before, *found.rho])
    return np.array(rows)


def _links_between(network: Network) -> int:
    links = network.links
    return links.sum() - links.trace()


def _nearest_change(is_global: NDArray, now: int) -> int | None:
    changes = np.flatnonzero(np.diff(is_global))
    return int(changes[abs(changes + 0.5 - now).argmin()]) if changes.size else None
