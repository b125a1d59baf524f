"""Why the simulated mu_c differs from that of Eq. (12) of the paper."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from ... import simulate, theory
from ...model import ConvergenceError, InputError, Model
from ...model.internal import checks_types, labelled, limits, without_remedy
from ...simulate import Network
from ...simulate.internal import (
    Repeats,
    Rng,
    Sampling,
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
from .crossing import crossing

if TYPE_CHECKING:
    from xarray import Dataset


_NETWORKS_PER_SAMPLE = 3  # for the fitted theory, whose median rests on one coupling and not on 29
_MOST_MISSING = 0.1  # of the networks may give no mu_c, before the rest are too biased for a median


class CouplingScan(NamedTuple):
    """How the couplings are chosen at which the transition is simulated: a wide scan, then a close one."""

    first_spread: float = 4  # times mu_c / sqrt(nodes), as the transition narrows with the size
    wide_points: int = 9
    foot: float = 0.2  # it holds the transition if at most this share is global at its start,
    top: float = 0.8  # and at least this share at its end
    close_points: int = 20
    of_width: float = 0.6  # the close look covers a little more than the quartiles,
    of_interval: float = 0.48  # or lies just inside the interval, whose ends are simulated already


_SCAN = CouplingScan()


class Estimate(NamedTuple):
    """An estimate of mu_c, with its 95% interval."""

    mu_c: float
    low: float
    high: float


class Prediction(NamedTuple):
    """The transition at one size, as the theory of finite networks predicts it."""

    mu_c: float = np.nan
    width: float = np.nan
    doubts: tuple[str, ...] = ()
    note: str = ""  # why there is none


@checks_types
def gap(
    model: Model,
    *,
    nodes: Sequence[int] | int,
    samples: int = 20,
    repeats: Repeats = "rewire",
    rng: Rng = None,
    workers: Workers = None,
) -> "Dataset":
    """mu_c at each size, in four stages from theory to simulation, with the seeded modules fully active.

    The stages are the theory of the "infinite" network; the median theory on the degrees and links that were
    really "drawn"; the same once they are "simple"; and "simulation". What is left between the last two is
    all that short loops, degree correlations and fluctuations can account for.

    Beside them stands the transition that `theory.critical` predicts at each size, without any network.

    Parameters
    ----------
    model : Model
        It needs a positive mu_c.
    nodes : int or sequence of int
        The sizes, in nodes per module.
    samples : int, default 20
        The networks simulated at each of 29 couplings. The theory is fitted to three times as many.
    repeats : {"rewire", "remove"}, default "rewire"
        As in `simulate.sample`. Rewiring changes no degree, so the second and third stages are then equal.
    rng : int or Generator, optional
        The same whole number gives the same result, for any number of workers.
    workers : int, optional
        Threads; by default one for each usable core.

    Returns
    -------
    xarray.Dataset
        - ``mu_c`` (nodes, stage): NaN where a stage gives none.
        - ``low``, ``high`` (nodes, stage): its 95% interval.
        - ``width`` (nodes): the interquartile range of the simulated transition.
        - ``predicted_mu_c``, ``predicted_width`` (nodes): the prediction of the last stage, and of its width.
          They are NaN where there is none.
        - ``is_doubtful`` (nodes): whether that is because the formula does not hold.
        - Coordinates: ``nodes``, rising, and ``stage``.
        - Attributes: ``kind`` ("gap"), ``model`` (as JSON), ``samples``, ``repeats``, and ``rng``, the seed,
          as a string. ``notes`` says why a prediction is NaN, and ``doubts`` why the formula does not hold.

    Examples
    --------
    >>> gap(model, nodes=1000, samples=4, rng=1).mu_c.values.round(1).tolist()
    [[0.2, 0.2, 0.2, 0.2]]
    """
    infinite, seed = positive_bound(model).mu, seed_of(rng)
    assert model.mixing
    sizes = sorted(np.atleast_1d(nodes).tolist())
    samples = limits.whole("samples", samples, 2, limits.SAMPLES)
    if not sizes:
        raise InputError("nodes lists no sizes")
    name = model.coupling_name
    seeded, rows, widths = model.fully_seeded(), [], []
    most = model.mixing.most(model.ends)
    samplings = [Sampling.of(size, repeats) for size in sizes]
    for size in sizes:
        module_sizes(model, size)
    for number, size in enumerate(sizes):
        sampling = {"nodes": size, "samples": samples, "repeats": repeats, "workers": workers}
        found = _simulated(seeded, name, infinite, most, stream(seed, number), sampling)
        coupling = float(np.nan_to_num(found.half.item(), nan=infinite))
        at = seeded.vary({name: coupling})
        pieces = [
            partial(_fitted_mu_c, at, samplings[number], seed, number, numbers)
            for numbers in sample_batches(_NETWORKS_PER_SAMPLE * samples, size * model.modules)
        ]
        factors = np.concatenate(run_pieces(pieces, workers))
        drawn, simple = (_median(coupling * factors[stage]) for stage in ("drawn", "simple"))
        simulated = Estimate(found.half.item(), found.half_low.item(), found.half_high.item())
        rows.append([Estimate(infinite, infinite, infinite), drawn, simple, simulated])
        widths.append(found.width.item())
    variables: dict[str, Any] = {
        key: (("nodes", "stage"), np.array(rows)[..., i]) for i, key in enumerate(Estimate._fields)
    }
    coords = {"nodes": sizes, "stage": ["infinite", "drawn", "simple", "simulation"]}
    predictions = [_predicted(seeded, min(2 * infinite, most), each) for each in samplings]
    variables |= {
        "width": ("nodes", widths),
        "predicted_mu_c": ("nodes", [found.mu_c for found in predictions]),
        "predicted_width": ("nodes", [found.width for found in predictions]),
        "is_doubtful": ("nodes", [bool(found.doubts) for found in predictions]),
    }
    remarks = {
        "doubts": "\n".join(dict.fromkeys(doubt for found in predictions for doubt in found.doubts)),
        "notes": "\n".join(dict.fromkeys(found.note for found in predictions if found.note)),
    }
    return labelled(
        "gap", model, variables, coords, samples=samples, repeats=repeats, rng=str(seed), **remarks
    )


def _predicted(model: Model, most: float, sampling: Sampling) -> Prediction:
    """Predict the first rise of the chance of a global cascade, at a coupling up to `most`."""
    if sampling.repeats == "remove":
        return Prediction(note="the formula is for networks whose repeats are rewired")
    name, size = model.coupling_name, f"with {sampling.nodes:,} nodes"
    try:
        found = theory.critical(model, name, (0, most), nodes=sampling.nodes)
    except (InputError, ConvergenceError) as refusal:
        return Prediction(note=without_remedy(refusal))
    first = next((window for window in found.windows if window.rises), None)
    if first and not first.doubts:
        return Prediction(first.value, first.width)
    if found.unpredicted:
        return Prediction(note=f"{size}, no formula gives the chance", doubts=(found.notes[-1],))
    return Prediction(note=f"{size}, the chance does not rise to a half by {name} = {most:.4g}")


def _simulated(
    model: Model, name: str, guess: float, most: float, rng: np.random.Generator, sampling: dict[str, Any]
) -> "Dataset":
    """Widen a scan until it holds the whole transition, then look closely at its middle."""
    from xarray import concat

    def swept(centre: float, spread: float, points: int) -> "Dataset":
        values = np.linspace(max(centre - spread, 0), min(centre + spread, most), points)
        return simulate.sweep(model, {name: values}, rng=rng, **sampling)[["sample_global"]]

    spread = _SCAN.first_spread * guess / np.sqrt(sampling["nodes"])
    while True:
        found = crossing(wide := swept(guess, spread, _SCAN.wide_points), name)
        if (found.global_share[0] <= _SCAN.foot and found.global_share[-1] >= _SCAN.top) or spread > guess:
            break
        spread *= 2
    if np.isnan(found.half):
        return found
    low, high = found.half_low.item(), found.half_high.item()
    spread = max(_SCAN.of_width * found.width.item(), _SCAN.of_interval * (high - low))
    close = swept((low + high) / 2, spread, _SCAN.close_points)
    return crossing(concat([wide, close], name).drop_duplicates(name), name)


def _fitted_mu_c(model: Model, sampling: Sampling, seed: int, point: int, samples: range) -> NDArray:
    """For each network, its fitted mu_c divided by the model's coupling, as `drawn` and once `simple`."""

    def factor(network: Network, degree: NDArray, links: NDArray) -> float:
        if degree.max() > limits.DEGREE:
            return np.nan
        degrees = [degree[members] for members in network.members]
        found = theory.mu_c(fitted_model(degrees, links, model.response, model.seeding))
        return np.nan if found is None else found

    records = []
    for network, _ in networks(model, sampling, (stream(seed, point, 1, i) for i in samples)):
        assert network._multigraph
        drawn = factor(network, *network._multigraph)
        is_kept = sampling.repeats == "rewire"  # which changes no degree, and no count of links
        records.append((drawn, drawn if is_kept else factor(network, network.degree, network.links)))
    return np.array(records, dtype=[("drawn", float), ("simple", float)])


def _median(values: NDArray) -> Estimate:
    """The median with its distribution-free 95% interval, or NaN if too many networks gave no value."""
    if np.isnan(values).mean() > _MOST_MISSING:
        return Estimate(np.nan, np.nan, np.nan)
    ordered = np.sort(values[~np.isnan(values)])
    rank = max(int(stats.binom.ppf(0.025, len(ordered), 0.5)) - 1, 0)
    return Estimate(float(np.median(ordered)), ordered[rank], ordered[-1 - rank])
