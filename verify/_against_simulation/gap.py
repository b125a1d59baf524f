"""Why the simulated mu_c differs from the theory's."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from ... import simulate, theory
from ...model import InputError, Model
from ...model.internal import labelled, limits
from ...simulate.internal import (
    Rng,
    Workers,
    fitted_model,
    module_sizes,
    networks,
    run_pieces,
    sample_batches,
    seed_of,
    stream,
)
from ...theory.internal import positive_bound
from .crossing import _ESTIMATES, crossing

if TYPE_CHECKING:
    from xarray import Dataset


def gap(
    model: Model, *, nodes: Sequence[int] | int, samples: int = 20, rng: Rng = None, workers: Workers = None
) -> "Dataset":
    """mu_c at each size, in four stages from theory to simulation, with the seeded modules fully active.

    `mu_c`, with the 95% interval `low` to `high`, is by `stage`: the theory of the "infinite" network; the
    median theory on the degrees and links that were really "drawn"; the same once they are "simple"; and
    "simulation", with `samples` networks at each of 29 couplings. What is left between the last two is all
    that short loops, degree correlations and fluctuations can account for. `width` is the interquartile range
    of the simulated transition.
    """
    infinite, seed = positive_bound(model).mu, seed_of(rng)
    assert model.mixing
    sizes = sorted(np.atleast_1d(nodes).tolist())
    samples = limits.whole("samples", samples, 2, limits.SAMPLES)
    if not sizes:
        raise InputError("nodes lists no sizes")
    seeded, name, rows, widths = model.fully_seeded(), model.mixing.parameter, [], []
    most = model.mixing.most(model.ends)
    module_sizes(model, sizes[-1])
    for number, size in enumerate(sizes):
        sampling = {"nodes": size, "samples": samples, "workers": workers}
        found = _simulated(seeded, name, infinite, most, stream(seed, number), sampling)
        at = seeded.vary({name: np.nan_to_num(found.half.item(), nan=infinite)})
        pieces = [
            partial(_realised, at, size, seed, number, numbers)
            for numbers in sample_batches(3 * samples, size * model.modules)
        ]
        realised = np.concatenate(run_pieces(pieces, workers)) * at.parameters[name]
        rows.append(
            [[infinite] * 3, *map(_median, realised.T), [found[key].item() for key in _ESTIMATES[:3]]]
        )
        widths.append(found.width.item())
    variables = {
        key: (("nodes", "stage"), np.array(rows)[..., i]) for i, key in enumerate(("mu_c", "low", "high"))
    }
    coords = {"nodes": sizes, "stage": ["infinite", "drawn", "simple", "simulation"]}
    return labelled(
        "gap", model, variables | {"width": ("nodes", widths)}, coords, samples=samples, rng=str(seed)
    )


def _simulated(
    model: Model, name: str, guess: float, most: float, rng: np.random.Generator, sampling: dict[str, Any]
) -> "Dataset":
    """Widen a window until it holds the whole transition, then look closely at its middle."""
    from xarray import concat

    def swept(centre: float, spread: float, points: int) -> "Dataset":
        values = np.linspace(max(centre - spread, 0), min(centre + spread, most), points)
        return simulate.sweep(model, {name: values}, rng=rng, **sampling)[["sample_global"]]

    spread = 4 * guess / np.sqrt(sampling["nodes"])
    while True:
        found = crossing(wide := swept(guess, spread, 9), name)
        if (found.global_share[0] <= 0.2 and found.global_share[-1] >= 0.8) or spread > guess:
            break
        spread *= 2
    if np.isnan(found.half):
        return found
    low, high = found.half_low.item(), found.half_high.item()
    close = swept((low + high) / 2, max(0.6 * found.width.item(), 0.48 * (high - low)), 20)
    return crossing(concat([wide, close], name).drop_duplicates(name), name)


def _realised(model: Model, nodes: int, seed: int, size: int, samples: range) -> NDArray:
    """For each network, the mu_c of its own fitted theory, as a coupling, before and after clean-up."""
    factors = []
    for network, _ in networks(model, nodes, False, (stream(seed, size, 1, i) for i in samples)):
        assert network._multigraph
        for degree, links in (network._multigraph, (network.degree, network.links)):
            if degree.max() > limits.DEGREE:
                factors.append(None)
                continue
            degrees = [degree[members] for members in network.members]
            factors.append(theory.mu_c(fitted_model(degrees, links, model.response, model.seeding)))
    return np.array(factors, dtype=float).reshape(-1, 2)  # None becomes NaN


def _median(values: NDArray) -> list[float]:
    """With the distribution-free 95% interval, or NaN if over a tenth of the networks gave no value."""
    if np.isnan(values).mean() > 0.1:
        return [np.nan] * 3
    ordered = np.sort(values[~np.isnan(values)])
    rank = max(int(stats.binom.ppf(0.025, len(ordered), 0.5)) - 1, 0)
    return [float(np.median(ordered)), ordered[rank], ordered[-1 - rank]]
