"""Time courses on many sampled networks."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...model import InputError, Model
from ...model.internal import (
    labelled,
    limits,
    records_arguments,
    time_axis,
)
from .._cascades.missing_seeds import note_few_by_degree, note_unseeded
from .._cascades.seeds import nested_seeds
from .._cascades.spread import activation_times
from .._cascades.thresholds import draw_needed
from .._random import Rng, key, seed_of, stream
from .._sampling.sample import module_sizes, networks
from .ensemble import standard_error
from .workers import Workers, run, sample_runs, thread_count

if TYPE_CHECKING:
    from xarray import Dataset


def _time_courses(
    model: Model, nodes: int, largest_component: bool, t: NDArray, rate: float, seed: int, samples: range
) -> NDArray:
    """For each sample and module: its size, rho at each time, then the time at which rho reaches 1/2."""
    courses = np.zeros((len(samples), len(t) + 2, model.modules))
    drawn = networks(model, nodes, largest_component, (stream(seed, i) for i in samples))
    for course, (network, rng) in zip(courses, drawn):
        needed = draw_needed(network, model.response, rng)
        seeds, _ = nested_seeds(network, model.seeding, rng)
        time = activation_times(network.indptr, network.indices, needed, seeds, rate, key(rng))
        for i, members in enumerate(network.members):
            ordered = np.sort(time[members]) if len(members) else np.array([np.inf])
            course[:, i] = (
                len(members),
                *(np.searchsorted(ordered, t, side="right") / len(ordered)),
                ordered[(len(ordered) - 1) // 2],
            )
    return courses


@records_arguments
def evolve(
    model: Model,
    until: float,
    rate: float | None = None,
    points: int = 201,
    *,
    nodes: int,
    samples: int = 10,
    largest_component: bool = False,
    rng: Rng = None,
    workers: Workers = None,
) -> "Dataset":
    """`rho` by module against `t`, with `rho_error`: in synchronous rounds, or event by event at a `rate`.

    `sample_half` is when each module of each sample reached 1/2 (inf if never), and `growth` the slope of
    `rho`.

    Examples
    --------
    >>> evolve(model.vary(rho0=0.4), until=30, nodes=2000, rng=1).rho.sel(t=0).values.round(3).tolist()
    [0.4, 0.0]
    """
    t, seed = time_axis(until, rate, points), seed_of(rng)
    samples = limits.whole("samples", samples, 1, limits.SAMPLES)
    if len(t) < 2:
        raise InputError("until = 0 leaves nothing to simulate")
    limits.require_memory(
        24 * samples * len(t) * model.modules, f"{samples:,} time courses of {len(t):,} points"
    )
    runs = sample_runs(samples, module_sizes(model, nodes, min(thread_count(workers), samples)).sum())
    pieces = [
        partial(_time_courses, model, int(nodes), largest_component, t, float(rate or 0), seed, numbers)
        for numbers in runs
    ]
    courses = np.concatenate(run(pieces, workers))
    sizes, rho, half = courses[:, 0], courses[:, 1:-1], courses[:, -1]
    note_unseeded(model.seeding, sizes, range(model.modules))
    note_few_by_degree([model], model.seeding, sizes)
    axes = ("t", "module")
    variables = {
        "rho": (axes, rho.mean(axis=0)),
        "rho_error": (axes, standard_error(rho)),
        "growth": (axes, np.gradient(rho.mean(axis=0), t, axis=0)),
        "sample_half": (("sample", "module"), half),
    }
    attrs = {"rate": rate or 0.0, "nodes": int(nodes), "samples": samples, "rng": str(seed)}
    return labelled("evolve", model, variables, {"t": t, "module": np.arange(model.modules)}, **attrs)
