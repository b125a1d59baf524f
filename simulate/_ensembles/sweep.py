"""Final cascade sizes over a grid, on sampled networks as in the paper's Fig. 1, or on a given one."""

import json
from collections.abc import Hashable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ...model import InputError, Model, Seeding
from ...model.internal import (
    ALL,
    Grid,
    Over,
    Ranked,
    checks_types,
    labelled,
    limits,
    nodes_for,
    note_no_seeds,
    require_distinct_axes,
)
from .._cascades.seeds import note_few_by_degree
from .._network.network import Network, node_thresholds
from .._random import Rng, seed_of, stream
from .._sampling.sample import Sampling, module_sizes, networks
from .._sampling.stubs import Repeats
from .draws import left_to_chance
from .plan import NestedSeedings, SweepPlan, nested_counts, plan_sweep
from .rules import rules_on
from .statistics import (
    BYTES_PER_PAIR,
    census_fields,
    census_variables,
    module_axes,
    standard_error,
    take_census,
    taken_off_variables,
)
from .workers import Workers, run_pieces, sample_batches, thread_count

if TYPE_CHECKING:
    from xarray import Dataset


IS_SEEDED_SHARE = "is_seeded_share"  # an attribute of each swept coordinate
_BYTES_PER_MODULE, _BYTES_PER_CASCADE = 36, 24  # of one cascade's counts and shares, with their copies


def _count_fields(passes: list[NestedSeedings], modules: int) -> list[tuple[Any, ...]]:
    """The fields of a sample's record that hold its `seeds` and `active` nodes, by pass and rho0."""
    shape = len(passes), len(passes[0].amounts.rho0)
    return [("seeds", np.int32, shape), ("active", np.int32, (*shape, modules))]


def _final_sizes(
    model: Model, sampling: Sampling, passes: list[NestedSeedings], seed: int, point: int, samples: range
) -> NDArray:
    """Simulate on some sampled networks. Each one's record has its census and its counts."""
    found = np.empty(len(samples), [*census_fields(model.modules), *_count_fields(passes, model.modules)])
    drawn = networks(model, sampling, (stream(seed, point, i) for i in samples))
    for record, (network, rng) in zip(found, drawn):
        take_census(network, record)
        record["seeds"], record["active"] = nested_counts(network, passes, rng)
    return found


def _final_sizes_on(
    network: Network,
    passes: list[NestedSeedings],
    theta: NDArray | None,
    named: NDArray | None,
    seed: int,
    samples: range,
) -> NDArray:
    """Simulate some draws on a given network. Each one's record has its counts."""
    counts = [nested_counts(network, passes, stream(seed, i), theta, named) for i in samples]
    return np.array(counts, _count_fields(passes, network.modules))


@checks_types
def sweep(
    model: Model | Network,
    over: Over | None = None,
    *,
    nodes: int | None = None,
    response: Any = None,
    seeding: Any = None,
    seeds: Iterable[Hashable] | None = None,
    samples: int = 10,
    repeats: Repeats = "rewire",
    largest_component: bool = False,
    rng: Rng = None,
    workers: Workers = None,
) -> "Dataset":
    """Simulate the final state at every combination of some parameters' values, or just as the model is.

    Points of the grid that differ only in response, seeding or `global_above` share their networks.

    Parameters
    ----------
    model : Model or Network
        On a network, only the response, the seeding and `global_above` can vary.
    over : mapping, optional
        A list of values for each parameter, named as in `Model.vary`.
    nodes : int
        For a model: per module; on average, if their sizes differ.
    response, seeding, seeds : optional
        For a network: as in `cascade`. The response is `Fractional` by default, if `over` has `theta`. The
        seeding is `Uniform` in the first module, if `over` has `rho0` or `seeds`.
    samples : int, default 10
        The networks drawn for each point, or the draws of seeds and thresholds on a given one.
    repeats : {"rewire", "remove"}, default "rewire"
        What becomes of loops and repeated edges, as in `sample`.
    largest_component : bool, default False
        Whether to keep only that of each network.
    rng : int or Generator, optional
        The same whole number gives the same result, for any number of workers.
    workers : int, optional
        Threads; by default one for each usable core.

    Returns
    -------
    xarray.Dataset
        Each variable has an axis for each parameter in `over`, and then those in brackets.

        - ``rho``, ``rho_error`` (module): the mean active share, and its standard error (0 for one sample).
        - ``total``, ``total_error``: the same for the whole network.
        - ``global_share``: the share of the samples in which the cascade is global, by `Model.is_global`.
        - ``sample_total``, ``sample_global`` (sample): each sample's active share, and whether it is global.
        - ``mean_degree`` (module), ``mixing_matrix`` (module, to_module): what the networks really had. These
          lack the axes along which networks are shared. With direction they count incoming links, as the
          model does, so ``to_module`` is where a link comes from.
        - Coordinates: ``module``, ``to_module``, and each parameter. A parameter's attribute
          ``is_seeded_share`` is 1 if it is the `rho0` of a uniform or top-degree seeding, and otherwise 0.
        - Attributes: ``kind`` ("sweep"), ``model`` (as JSON), ``nodes``, ``samples``, ``repeats``,
          ``largest_component`` (0 or 1), and ``rng``, the seed that repeats the run, as a string.

        On a given network, modules are labelled by their names, as strings. The attributes are ``kind``,
        ``rules`` (the response and the seeding, as JSON), ``is_drawn`` (0 if nothing is left to chance),
        ``samples``, ``rng``, and the network's ``nodes``, ``edges`` and ``modules``. Over 1,000 modules,
        ``mean_degree`` and ``mixing_matrix`` are left out.

        A cascade from at most ``nodes ** (1/2)`` seeds has died out if it reached under ``nodes ** (2/3)``
        further nodes and is not global. For seeds from the whole network, all its nodes take the place of
        `nodes`. The theory's size is that of a cascade that takes off. So if any has died out, there are:

        - ``taken_off``: the number of the samples in which it has not.
        - ``taken_off_rho``, ``taken_off_total``, each with its ``_error``: the means over those, or NaN.

    Examples
    --------
    >>> sweep(model.vary(rho0=0.4), {"mu": [0.1, 0.3]}, nodes=2000, rng=1).global_share.values.tolist()
    [0.0, 1.0]
    """
    grid, seed, d = Grid.of(over), seed_of(rng), model.modules
    samples = limits.whole("samples", samples, 1, limits.SAMPLES)
    job = f"{samples:,} samples at {grid.size:,} points"
    for_cascades = grid.size * samples * (_BYTES_PER_MODULE * d + _BYTES_PER_CASCADE)
    limits.require_memory(for_cascades, job)
    if isinstance(model, Network):
        if nodes is not None or repeats != "rewire" or largest_component:
            raise InputError(
                "nodes, repeats and largest_component say how a model's networks are drawn, but this network "
                "is given; leave them out, and for that component sweep network.largest_component()"
            )
        return _sweep_on(model, grid, (response, seeding, seeds), samples, seed, workers)
    if any(given is not None for given in (response, seeding, seeds)):
        raise InputError("response, seeding and seeds are for a network; a model has its own, so use `vary`")
    if nodes is None:
        raise InputError("nodes is missing; give the size of a module in each network, as in nodes=10_000")
    sampling, plan = Sampling.of(nodes, repeats, largest_component), plan_sweep(model, grid)
    limits.require_memory(for_cascades + len(plan.ensembles) * samples * BYTES_PER_PAIR * d * d, job)
    require_distinct_axes(model, grid.axes)
    batches = sample_batches(samples, sampling.nodes * d)
    for ensemble in plan.ensembles:
        module_sizes(
            ensemble.model, nodes, min(thread_count(workers), len(plan.ensembles) * len(batches)), repeats
        )
    pieces = [
        partial(_final_sizes, ensemble.model, sampling, ensemble.passes, seed, point, batch)
        for point, ensemble in enumerate(plan.ensembles)
        for batch in batches
    ]
    found = np.concatenate(run_pieces(pieces, workers)).reshape(len(plan.ensembles), samples)
    sizes = found["sizes"][:, None, None]
    _note_missing_seeds(plan.passes, sizes, range(d))
    parts = (part for nested in plan.passes for part in nested.seeding)
    note_few_by_degree([ensemble.model for ensemble in plan.ensembles], parts, sizes)
    census = census_variables(found.reshape(*plan.network_axes.shape, samples), plan.network_axes.dims)
    result = _summary(model, grid, plan, found, sizes, sampling.nodes).assign(census)
    attrs = sampling.attributes() | {"samples": samples, "rng": str(seed)}
    return result.assign_coords(module_axes(d)).assign_attrs(attrs).transpose(*grid.dims, ...)


def _sweep_on(
    network: Network, grid: Grid, given: tuple[Any, Any, Any], samples: int, seed: int, workers: Workers
) -> "Dataset":
    """Do as `sweep` on a given network, which is the one ensemble of the plan."""
    response, seeding, seeds = given
    rules, d = rules_on(network, grid, response, seeding, seeds), network.modules
    plan, theta = plan_sweep(rules, grid), node_thresholds(network, response)
    require_distinct_axes(rules, grid.axes)
    passes, named = plan.ensembles[0].passes, None if seeds is None else np.unique(network.find_nodes(seeds))
    if named is not None:
        seeded = np.unique(network.module[named]).tolist()
        passes[:] = [nested._replace(outcomes=nested.outcomes._replace(seeded=seeded)) for nested in passes]
    is_drawn = any(left_to_chance(network, at.response or theta, at.seeding) for at in map(rules.vary, grid))
    batches = sample_batches(samples if is_drawn else 1, network.nodes * len(passes))
    pieces = [partial(_final_sizes_on, network, passes, theta, named, seed, batch) for batch in batches]
    found = np.resize(np.concatenate(run_pieces(pieces, workers)), (1, samples))  # repeats a certain outcome
    sizes, names = network.sizes.reshape(1, 1, 1, 1, d), list(map(str, network.module_names))
    _note_missing_seeds(passes, sizes, network.module_names)
    result = _summary(None, grid, plan, found, sizes, network.nodes / d).assign_attrs(is_drawn=int(is_drawn))
    if d <= limits.MODULES:  # the mixing matrix grows with the square of their number
        take_census(network, census := np.empty(1, census_fields(d)))
        result = result.assign(census_variables(census)).assign_coords(to_module=names)
    attrs = {key: int(getattr(network, key)) for key in ("nodes", "edges", "modules", "directed", "weighted")}
    attrs |= {"rules": json.dumps(plan.ensembles[0].model.to_dict()), "samples": samples, "rng": str(seed)}
    return result.assign_coords(module=names).assign_attrs(attrs).transpose(*grid.dims, ...)


def _summary(
    model: Model | None, grid: Grid, plan: SweepPlan, found: NDArray, sizes: NDArray, nodes: float
) -> "Dataset":
    """The statistics of the records `found` by ensemble and sample, with a mean of `nodes` per module."""
    # The axes of `sizes` and of these arrays are ensemble, pass, rho0, sample and, but for `seeds`, module.
    seeds, active = (
        np.moveaxis(found[key], 1, 3)[:, :, np.argsort(plan.rising)] for key in ("seeds", "active")
    )
    is_global, died_out = np.empty((2, *seeds.shape), dtype=bool)
    for i, ensemble in enumerate(plan.ensembles):
        for j, nested in enumerate(ensemble.passes):
            counts = active[i, j], sizes[i, 0]
            is_global[i, j] = nested.outcomes.is_global(*counts)
            died_out[i, j] = nested.outcomes.has_died_out(seeds[i, j], *counts, nodes)

    def arranged(values: NDArray) -> NDArray:
        """Replace the three axes of the plan (ensemble, pass and rho0) by the axes of the grid."""
        factors = plan.network_axes, plan.cascade_axes, plan.share_axis
        return grid.arrange(values.reshape(-1, *values.shape[3:]), *factors)

    rho, total = arranged(active / np.maximum(sizes, 1)), arranged(active.sum(axis=-1) / sizes.sum(axis=-1))
    went_global = arranged(is_global)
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
    by_module_first = ("module", *grid.dims), np.moveaxis(rho, -1, 0)
    variables |= taken_off_variables(
        arranged(died_out), grid.dims, rho=by_module_first, total=(grid.dims, total)
    )
    result = labelled("sweep", model, variables, grid.coords)
    for name, dimension in zip(grid.axes, grid.dims):
        result[dimension].attrs[IS_SEEDED_SHARE] = int(plan.effects[name].is_seeded_share)
    return result


def _note_missing_seeds(passes: Sequence[NestedSeedings], sizes: NDArray, names: Sequence[Hashable]) -> None:
    """Warn once for each module that gets no seed, at however many points of the grid."""
    shares: dict[int | str, tuple[Seeding, list[float]]] = {}
    for nested in passes:
        for part, rho0 in zip(nested.seeding, nested.amounts.rho0.T):
            if isinstance(part, Ranked):
                shares.setdefault(part.module, (part, []))[1].extend(rho0)
    for part, rho0 in shares.values():
        note_no_seeds(rho0, nodes_for(part, sizes), ALL if part.module == ALL else names[part.module])
