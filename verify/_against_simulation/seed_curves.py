"""Final size against seeds on a real network: by its fitted theory, on randomised copies, and on itself."""

import bisect
from collections.abc import Hashable, Iterable
from functools import cache, partial
from itertools import product
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import simulate, theory
from ...model import ConvergenceError, InputError, Model, Thresholds, TopDegree, Uniform
from ...model.internal import ALL, checks_types, labelled, limits, seed_count, without_remedy
from ...simulate import Network
from ...simulate.internal import (
    Rng,
    Workers,
    can_randomise,
    node_thresholds,
    require_correlations,
    run_pieces,
    seed_of,
    standard_error,
    weight_classes,
)
from .nested_seeds import DRAWS, copy_seed, draws, fewest, predicted_curve

if TYPE_CHECKING:
    from xarray import Dataset

SOURCES = ["theory", "randomised", "network"]
_SEEDINGS = {"uniform": Uniform, "top-degree": TopDegree}
_SHARES = 51  # values of rho0, in steps of 2%
_QUARTILES = {"_low": 0.25, "": 0.5, "_high": 0.75}  # by the end of a variable's name
_MOST_TERMS = 3e7  # of one step of the undirected theory with weights; the curves then take some minutes
Seeded = int | Literal["all"]


class PredictedSeeds(NamedTuple):
    """The predicted `counts` of critical seeds, by quartile and seeding."""

    counts: NDArray = np.full((len(_QUARTILES), len(_SEEDINGS)), np.nan)
    doubts: tuple[str, ...] = ()
    note: str = ""  # why there are none


def _seed_curves(
    network: Network,
    response: Any,
    module: Seeded,
    rho0: NDArray,
    ranked: NDArray | None,
    correlations: bool,
    seed: int,
    sample: int,
) -> NDArray:
    """A record by source and seeding: the mean `active` nodes by rho0 and module, and the `fewest`."""
    graphs, found = [network], []
    if can_randomise(network):
        graphs.insert(0, simulate.randomise(network, correlations=correlations, rng=copy_seed(seed, sample)))
    counts = seed_count(rho0, len(network.seeded_nodes(module)))
    starts = [kind(rho0=1, module=module) for kind in _SEEDINGS.values()] + [ranked] * (ranked is not None)
    for graph, start in product(graphs, starts):
        runs = [(run.by_module(counts), fewest(run)) for run in draws(graph, response, start, seed, sample)]
        found.append((np.mean([active for active, _ in runs], axis=0), [count for _, count in runs]))
    record = [("active", float, (len(rho0), network.modules)), ("fewest", float, (DRAWS,))]
    return np.array(found, dtype=record).reshape(len(graphs), -1)


def _require_quick(model: Model) -> None:
    """Refuse curves that would take hours. Without direction, each of their points sums the weights anew."""
    if not model.weights or model.out_degrees:
        return
    k, (values, _) = max(law.reach for law in model.degrees), model.weights.distinct()
    thresholds = max(len(set(own.values)) if isinstance(own, Thresholds) else 1 for own in model.response)
    sums = k * values[-1] / values[0]
    if model.modules * thresholds * len(values) * k * sums > _MOST_TERMS:
        raise InputError(
            f"its curves would take too long, with weights on degrees up to {k:,.0f} in {model.modules:,} "
            f"module{'s' * (model.modules > 1)}"
        )


def _predicted_spread(model: Model, module: Seeded, size: int, sizes: NDArray) -> PredictedSeeds:
    """Predict the quartiles of the critical seeds: as seeds nest, the chance at n is P(n suffice)."""
    nodes, doubts = round(sizes.mean()), []

    @cache
    def chance(kind: str, seeds: int) -> float:
        seeding = _SEEDINGS[kind](rho0=seeds / size, module=module)
        state = theory.solve(model.vary(seeding=seeding), nodes=nodes, fixed_degrees=True)
        doubts.extend(state.doubts)
        return np.nan if state.global_share is None else state.global_share

    def quartile(kind: str, level: float) -> float:
        """The fewest seeds that reach this chance, or NaN unless the formula holds on both sides."""
        for unknown in (0, 1):
            least = bisect.bisect_left(
                range(size + 1),
                level,
                key=lambda n, unknown=unknown: np.nan_to_num(chance(kind, n), nan=unknown),
            )
            if not np.isnan(chance(kind, max(least - 1, 0)) + chance(kind, min(least, size))):
                return least if least <= size else np.inf
        return np.nan

    try:
        counts = np.array([[quartile(kind, level) for kind in _SEEDINGS] for level in _QUARTILES.values()])
    except (InputError, ConvergenceError) as refusal:
        return PredictedSeeds(note=without_remedy(refusal))
    if np.isnan(counts).any():
        return PredictedSeeds(
            doubts=tuple(dict.fromkeys(doubts)), note="no formula gives the chance at this size"
        )
    return PredictedSeeds(counts)


def _dependences(network: Network) -> dict[str, float]:
    """Measure how far the network has what a model with direction or weights takes to be absent."""
    found = {}
    if network.directed:
        found["in_out_correlation"] = _correlation(network.in_degree, network.degree)
    if network.weights is not None:
        is_inside = np.repeat(network.module, network.degree) == network.module[network.indices]
        found["weight_degree_correlation"] = _correlation(network.weights, network.in_degree[network.indices])
        if 0 < is_inside.sum() < len(is_inside):
            found["inside_weight"] = network.weights[is_inside].mean() / network.weights[~is_inside].mean()
    return found


def _correlation(x: NDArray, y: NDArray) -> float:
    """Spearman's rank correlation, which is 0 here if either is constant."""
    from scipy.stats import rankdata

    return float(np.corrcoef(rankdata(x), rankdata(y))[0, 1]) if len(x) and np.ptp(x) and np.ptp(y) else 0.0


def _by_source(simulated: NDArray) -> NDArray:
    """Pad the simulated values with NaN for the leading `SOURCES`, which were not simulated."""
    return np.concatenate([np.full((len(SOURCES) - len(simulated), *simulated.shape[1:]), np.nan), simulated])


@checks_types
def seed_curves(
    network: Network,
    response: Any,
    module: Hashable,
    *,
    ranking: Iterable[Hashable] | None = None,
    correlations: bool = False,
    samples: int = 20,
    rng: Rng = None,
    workers: Workers = None,
) -> "Dataset":
    """Final size against the seeded share of one module or of the whole network, from three sources.

    These are the "theory" of `Network.fit`, "randomised" copies with the same degrees and links between
    modules, and the "network" itself. A source that does not apply is NaN: the theory if the fitted model is
    too large for it, and the copies if the network has weights but no direction.

    Parameters
    ----------
    network : Network
    response : Response, callable, list of them, mapping or ndarray
        As in `simulate.cascade`.
    module : hashable
        The name of the seeded module. If none has that name, ``"all"`` is the whole network.
    ranking : iterable, optional
        Nodes by name, in the order in which they become seeds: a third seeding, for which the theory is NaN.
    correlations : bool, default False
        Whether the fitted model and the copies keep the degree correlations.
    samples : int, default 20
        The copies. Seeds and thresholds are drawn ten times on each, and as often in all on the network.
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
          number is enough. ``critical_seeds_low`` and ``critical_seeds_high`` are its quartiles over the
          draws, and NaN for the theory, whose network is infinite.
        - ``predicted_seeds``, ``predicted_seeds_low``, ``predicted_seeds_high`` (seeding): those three for
          the copies, as the theory of finite networks predicts them. They are also NaN where its
          formula does not hold.
        - Coordinates: ``source``; ``seeding`` ("uniform", "top-degree" and perhaps "ranking"); ``rho0``, from
          0 to 1 in steps of 0.02; and ``module``, the names as strings.
        - Attributes: ``kind`` ("seed_curves"), ``model`` (the fitted one, if any, as JSON), the ``seeded``
          module's name and its ``seeded_size``, ``samples``, and ``rng``, the seed, as a string. ``notes``
          says why a fitted model has no predicted seeds, and ``doubts`` why the formula does not hold.
          ``no_theory`` says why the theory is NaN, if it is. ``whole_network`` and ``correlations`` are 1
          or 0.
        - With direction, the attribute ``in_out_correlation``: the rank correlation of in- and out-degree.
        - With weights, ``weight_degree_correlation``: that of a link's weight and its target's in-degree;
          and ``inside_weight``: the mean weight inside modules over that between them, if both occur.
        - If the model groups the weights, ``grouping_error``: how far the grouped weights move ``total`` on
          the network itself, on average over rho0 and the two seedings.

    Examples
    --------
    >>> import networkx
    >>> club = simulate.as_network(networkx.karate_club_graph(), attribute="club")
    >>> found = seed_curves(club, Fractional(theta=0.4), "Mr. Hi", samples=2, rng=1)
    >>> found.rho.sel(seeding="uniform", rho0=1, module="Mr. Hi").values.round(9).tolist()
    [1.0, 1.0, 1.0]
    """
    if correlations:
        require_correlations(network)
    number = network.find_seeded(module)
    seed = seed_of(rng)
    samples = limits.whole("samples", samples, 1, limits.SAMPLES)
    rho0, sizes, size = np.linspace(0, 1, _SHARES), network.sizes, len(network.seeded_nodes(number))
    ranked = None if ranking is None else network.find_ranking(ranking)
    response = response if (theta := node_thresholds(network, response)) is None else theta

    def simulated_on(graph: Network) -> NDArray:
        piece = partial(_seed_curves, graph, response, number, rho0, ranked, correlations, seed)
        return np.array(run_pieces([partial(piece, i) for i in range(samples)], workers))

    found = simulated_on(network)
    active = found["active"]
    quartiles = np.quantile(found["fewest"], list(_QUARTILES.values()), axis=(0, -1), method="inverted_cdf")
    rho, total = active / np.maximum(sizes, 1), active.sum(axis=-1) / network.nodes
    simulated = {
        "rho": rho.mean(axis=0),
        "rho_error": standard_error(rho),
        "total": total.mean(axis=0),
        "total_error": standard_error(total),
        **{f"critical_seeds{end}": counts for end, counts in zip(_QUARTILES, quartiles)},
    }
    values = {name: _by_source(value) for name, value in simulated.items()}
    model, spread, attrs = None, PredictedSeeds(), {"no_theory": "", **_dependences(network)}
    try:
        model = network.fit(response, Uniform(rho0=1, module=number), correlations=correlations)
        _require_quick(model)
        predicted, counts = zip(
            *(predicted_curve(model, kind(rho0=1, module=number), size, rho0) for kind in _SEEDINGS.values())
        )
    except InputError as refusal:  # the simulations have passed the input, so it is past a limit
        attrs["no_theory"] = without_remedy(refusal)
    else:
        spread = _predicted_spread(model, number, size, sizes)
        in_theory = SOURCES.index("theory"), slice(len(_SEEDINGS))
        values["rho"][in_theory], values["total"][in_theory] = predicted, np.dot(predicted, model.shares)
        values["rho_error"][in_theory] = values["total_error"][in_theory] = 0
        values["critical_seeds"][in_theory] = counts
    if model and network.weighted and (classes := weight_classes(network, model.response)).moved:
        # The same seeds and thresholds are drawn again, so that only the weights differ.
        moved = simulated_on(network.with_weights(classes.weights))["active"] - active
        attrs["grouping_error"] = (
            abs(moved[:, -1, : len(_SEEDINGS)].sum(axis=-1).mean(axis=0)).mean() / network.nodes
        )
    axes = ("source", "seeding", "rho0", "module")
    variables = {name: (axes[: value.ndim], value) for name, value in values.items()}
    for end, by_seeding in zip(_QUARTILES, spread.counts):
        variables[f"predicted_seeds{end}"] = (
            ("seeding",),
            np.append(by_seeding, np.nan)[: quartiles.shape[-1]],
        )
    names = list(map(str, network.module_names))
    coords = {
        "source": SOURCES,
        "seeding": [*_SEEDINGS, "ranking"][: quartiles.shape[-1]],
        "rho0": rho0,
        "module": names,
    }
    attrs |= {
        "seeded": ALL if number == ALL else names[number],
        "seeded_size": size,
        "whole_network": int(number == ALL),
        "correlations": int(correlations),
        "samples": samples,
        "rng": str(seed),
    }
    return labelled(
        "seed_curves", model, variables, coords, **attrs, doubts="\n".join(spread.doubts), notes=spread.note
    )
