"""The simulated mu_c, and why it differs from the theory's."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats
from scipy.optimize import isotonic_regression

from ... import simulate, theory
from ...model import InputError, Model
from ...model.internal import labelled, limits
from ...simulate.internal import (
    Rng,
    Workers,
    fitted,
    module_sizes,
    networks,
    run,
    sample_runs,
    seed_of,
    stream,
)
from ...theory.internal import positive_bound

if TYPE_CHECKING:
    from xarray import Dataset

_ESTIMATES = ("half", "half_low", "half_high", "width", "none_up_to", "all_from")
_BANERJEE_WELLNER = 2.27  # the 95% point of the likelihood ratio for one value of a monotone curve


def crossing(sweep: "Dataset", along: str = "mu") -> "Dataset":
    """From a simulated sweep, the value at which half of the networks go global.

    A network counts as global if any swept rho0 makes it so. `half` comes from an isotonic regression, with
    the 95% likelihood-ratio interval `half_low` to `half_high`, which is never finer than the grid, and the
    interquartile `width`. The paper's bracket is `none_up_to` to `all_from`. Each is NaN where the sweep does
    not cover it.

    Examples
    --------
    >>> found = simulate.sweep(model.fully_seeded(), {"mu": np.linspace(0.2, 0.24, 9)}, nodes=2000, rng=1)
    >>> round(crossing(found).half.item(), 2)
    0.22
    """
    if "sample_global" not in sweep or along not in sweep.sample_global.dims:
        raise InputError(f"a crossing needs a simulated sweep over {along}")
    went = sweep.sample_global.sortby(along)
    went = went.any([name for name in went.dims if str(name).endswith("rho0") and name != along])
    share = went.mean("sample").transpose(..., along)
    found = np.apply_along_axis(
        _estimates, -1, share.values, share[along].values.astype(float), went.sizes["sample"]
    )
    variables = {name: (share.dims[:-1], found[..., i]) for i, name in enumerate(_ESTIMATES)}
    attrs = {key: value for key, value in sweep.attrs.items() if key != "kind"}
    return labelled("crossing", None, variables | {"global_share": share}, along=along, **attrs)


def _estimates(share: NDArray, x: NDArray, samples: int) -> NDArray:
    last = len(share) - 1 - share[::-1].argmax()  # a cascade may fail again at stronger coupling
    share, x = share[: last + 1], x[: last + 1]
    none = x[share == 0].max() if (share == 0).any() else np.nan
    every = x[share == 1].min() if (share == 1).any() else np.nan
    if not share[0] < 0.5 < share[-1]:
        return np.array([np.nan] * 4 + [none, every])
    first, median, third = _quartiles(share, x)

    def likelihood(cut: int) -> float:
        """Of the best rising curve that passes 1/2 just before this value."""
        left, right = (isotonic_regression(part).x for part in np.split(share, [cut]))
        p = np.concatenate([left.clip(0, 0.5), right.clip(0.5, 1)])
        return samples * (special.xlogy(share, p) + special.xlog1py(1 - share, -p)).sum()

    profile = np.array([likelihood(cut) for cut in range(1, len(x))])
    inside = np.flatnonzero(2 * (profile.max() - profile) < _BANERJEE_WELLNER)
    low, high = min(x[inside[0]], median), max(x[inside[-1] + 1], median)
    return np.array([median, low, high, third - first, none, every])


def _quartiles(share: NDArray, x: NDArray) -> NDArray:
    """Of the best rising curve. No shape is assumed, since one large hub can skew it a long way."""
    levels, level = np.unique(isotonic_regression(share).x.round(12), return_inverse=True)
    places = np.bincount(level, x) / np.bincount(level)
    places[0], places[-1] = x[level == 0].max(), x[level == level.max()].min()
    return np.interp([0.25, 0.5, 0.75], levels, places)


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
            for numbers in sample_runs(3 * samples, size * model.modules)
        ]
        realised = np.concatenate(run(pieces, workers)) * at.parameters[name]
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
            factors.append(theory.mu_c(fitted(degrees, links, model.response, model.seeding)))
    return np.array(factors, dtype=float).reshape(-1, 2)  # None becomes NaN


def _median(values: NDArray) -> list[float]:
    """With the distribution-free 95% interval, or NaN if over a tenth of the networks gave no value."""
    if np.isnan(values).mean() > 0.1:
        return [np.nan] * 3
    ordered = np.sort(values[~np.isnan(values)])
    rank = max(int(stats.binom.ppf(0.025, len(ordered), 0.5)) - 1, 0)
    return [float(np.median(ordered)), ordered[rank], ordered[-1 - rank]]
