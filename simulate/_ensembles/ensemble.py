"""Many cascades on many sampled networks."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...model import ByDegree, Model
from ...model.internal import (
    Grid,
    Over,
    goes_global,
    labelled,
    limits,
    note_idle_axes,
    records_arguments,
)
from .._cascades.missing_seeds import note_few_by_degree, note_no_seeds
from .._random import Rng, seed_of, stream
from .._sampling.sample import module_sizes, networks
from .nested import Ladder, climb
from .workers import Workers, run, sample_runs, thread_count

if TYPE_CHECKING:
    from xarray import Dataset


def _final_sizes(
    model: Model,
    nodes: int,
    largest_component: bool,
    ladders: list[Ladder],
    seed: int,
    point: int,
    samples: range,
) -> NDArray:
    """For each sample: the module sizes, then the active nodes by module for every rung of every ladder."""
    rows = []
    for network, rng in networks(model, nodes, largest_component, (stream(seed, point, i) for i in samples)):
        rows.append(np.vstack([network.sizes, *climb(network, ladders, rng)]))
    return np.array(rows, dtype=np.int32)


@records_arguments
def sweep(
    model: Model,
    over: Over | None = None,
    *,
    nodes: int,
    samples: int = 10,
    largest_component: bool = False,
    rng: Rng = None,
    workers: Workers = None,
) -> "Dataset":
    """Simulate the model at every combination of the values in `over`, or just as it is.

    Each sample is a new network with `nodes` per module, shared by all responses and seedings. Returns the
    means `rho` (by module) and `total`, their standard errors `rho_error` and `total_error` (0 for a single
    sample), `global_share`, and for each sample `sample_total` and `sample_global`.

    Examples
    --------
    >>> sweep(model.vary(rho0=0.4), {"mu": [0.1, 0.3]}, nodes=2000, rng=1).global_share.values.tolist()
    [0.0, 1.0]
    """
    grid, seed, d = Grid.of(over), seed_of(rng), model.modules
    samples = limits.whole("samples", samples, 1, limits.SAMPLES)
    limits.require_memory(grid.size * samples * (36 * d + 24), f"{samples:,} samples at {grid.size:,} points")
    structures, rules = grid.touching(model, "degrees", "mixing"), grid.touching(model, "response", "seeding")
    rho0 = Grid(dict([axis for axis in rules.axes.items() if axis[0].endswith("rho0")][:1]))
    others = Grid({name: values for name, values in rules.axes.items() if name not in rho0.axes})
    base = model.vary(next(iter(grid)))
    note_idle_axes(model, grid.axes)
    variants = [[base.vary(other | rung) for rung in rho0] for other in others]
    rising = np.argsort(next(iter(rho0.axes.values()), [0]), kind="stable")
    ladders = [Ladder.of([row[i] for i in rising]) for row in variants]
    models = [base.vary(structure) for structure in structures]
    runs = sample_runs(samples, limits.whole("nodes", nodes, 1, limits.NODES) * d)
    for structure in models:
        module_sizes(structure, nodes, min(thread_count(workers), len(models) * len(runs)))
    pieces = [
        partial(_final_sizes, structure, int(nodes), largest_component, ladders, seed, point, numbers)
        for point, structure in enumerate(models)
        for numbers in runs
    ]
    counts = np.concatenate(run(pieces, workers)).reshape(len(models), samples, -1, d).swapaxes(1, 2)
    sizes = counts[:, :1, None]
    _note_unseeded_rungs(ladders, sizes)
    note_few_by_degree(models, (part for ladder in ladders for part in ladder.seeding), sizes)
    active = counts[:, 1:].reshape(len(models), len(ladders), -1, samples, d)[:, :, np.argsort(rising)]
    is_global = [goes_global(active[:, i], sizes[:, 0], row[0].seeded) for i, row in enumerate(variants)]

    def arranged(values: NDArray) -> NDArray:
        return grid.arrange(values.reshape(-1, *values.shape[3:]), structures, others, rho0)

    rho, total = arranged(active / np.maximum(sizes, 1)), arranged(active.sum(axis=-1) / sizes.sum(axis=-1))
    went_global = arranged(np.stack(is_global, axis=1))
    by_module = (*grid.dims, "module")
    by_sample = (*grid.dims, "sample")
    variables = {
        "rho": (by_module, rho.mean(axis=-2)),
        "rho_error": (by_module, standard_error(rho, axis=-2)),
        "total": (grid.dims, total.mean(axis=-1)),
        "total_error": (grid.dims, standard_error(total, axis=-1)),
        "global_share": (grid.dims, went_global.mean(axis=-1)),
        "sample_total": (by_sample, total),
        "sample_global": (by_sample, went_global),
    }
    attrs = {
        "nodes": int(nodes),
        "samples": samples,
        "largest_component": int(largest_component),
        "rng": str(seed),
    }
    return labelled("sweep", model, variables, grid.coords | {"module": np.arange(d)}, **attrs)


def _note_unseeded_rungs(ladders: Sequence[Ladder], sizes: NDArray) -> None:
    """One warning for each module, however many shares on the grid round to no seed there."""
    shares: dict[int, list[float]] = {}
    for ladder in ladders:
        for part, rho0 in zip(ladder.seeding, ladder.rho0.T):
            if not isinstance(part, ByDegree):
                shares.setdefault(part.module, []).extend(rho0)
    for module, rho0 in shares.items():
        note_no_seeds(rho0, sizes[..., module], module)


def standard_error(values: NDArray, axis: int = 0) -> NDArray:
    return values.std(axis=axis) / np.sqrt(max(values.shape[axis] - 1, 1))
