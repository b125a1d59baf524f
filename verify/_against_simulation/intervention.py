"""The paper's intervention on a real network: adding or removing links between modules."""

import bisect
from collections.abc import Hashable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ... import theory
from ...model import Seeding
from ...model.internal import checks_types, labelled, limits, note_unseeded
from ...simulate import Network
from ...simulate.internal import (
    Rng,
    Workers,
    draw_cascades,
    draw_count,
    node_thresholds,
    require_plain,
    rewired_in_turn,
    run_pieces,
    seed_of,
    standard_error,
    stream,
)

if TYPE_CHECKING:
    from xarray import Dataset


_COUPLINGS = 25  # from none to the most that the degrees allow
_DRAWS_PER_COPY = 4  # of seeds and thresholds; together they cost about as much as the copy
_SUBDIVISIONS = 1024  # of the step between two of them, in which the theory's change is bisected


@checks_types
def intervention(
    network: Network,
    response: Any,
    seeding: Any = None,
    *,
    seeds: Iterable[Hashable] | None = None,
    correlations: bool = False,
    samples: int = 5,
    rng: Rng = None,
    workers: Workers = None,
) -> "Dataset":
    """By what factor must the links between modules change to allow a global cascade, or to stop one?

    The answer comes from the theory of `Network.fit`, and from copies rewired with every degree kept.

    Parameters
    ----------
    network : Network
        Undirected and unweighted.
    response : Response, callable, list of them, mapping or ndarray
        As in `simulate.cascade`.
    seeding : Seeding or list of Seeding, optional
    seeds : iterable, optional
        The seeds' names, in place of a `seeding`.
    correlations : bool, default False
        Whether the theory keeps the degree correlations, as in `Network.fit`.
    samples : int, default 5
        The copies at each coupling. If seeds or thresholds are left to chance, each copy gets four draws of
        them, and the network itself up to 400.
    rng : int or Generator, optional
        The same whole number gives the same result, for any number of workers.
    workers : int, optional
        Threads; by default one for each usable core.

    Returns
    -------
    xarray.Dataset
        - ``predicted``, ``predicted_global`` (coupling): the theory's active share, and whether it is global.
        - ``achieved`` (coupling): the mean factor that rewiring reached.
        - ``total``, ``total_error`` (coupling): the copies' mean active share, and its standard error.
        - ``global_share`` (coupling): the share of the draws on them in which the cascade is global.
        - ``critical`` (source): the factor nearest 1 at which the outcome of most draws changes, or NaN.
        - Coordinates: ``coupling``, which is 1 and 25 factors from 0 to the most that the degrees allow, and
          ``source``, "theory" and "rewiring".
        - Attributes: ``kind`` ("intervention"), ``model`` (the fitted one, as JSON), ``samples``, the
          ``draws`` on the network itself, and ``rng``, the seed, as a string.

    Examples
    --------
    >>> import networkx
    >>> club = simulate.as_network(networkx.karate_club_graph(), attribute="club")
    >>> found = intervention(club, Fractional(theta=0.4), Uniform(rho0=1), samples=1, rng=1)
    >>> found.predicted.sel(coupling=0).item()
    0.5
    """
    require_plain(network, "there is no intervention", "rewiring cannot keep what each node sends and gets")
    samples, seed = limits.whole("samples", samples, 1, limits.SAMPLES), seed_of(rng)
    seeds = None if seeds is None else [network.names[v] for v in network.find_nodes(seeds).tolist()]
    model = network.fit(response, seeding, seeds=seeds, correlations=correlations)
    response = response if (theta := node_thresholds(network, response)) is None else theta
    most = model.mixing.most(model.ends) if model.mixing else np.inf
    coupling = np.unique([1.0, *(np.linspace(0, most, _COUPLINGS) if most < np.inf else [])])
    now, critical = int(np.flatnonzero(coupling == 1)[0]), {"theory": np.nan, "rewiring": np.nan}
    parts = model.seeding if seeds is None else ()
    note_unseeded(parts, network.sizes, network.module_names)

    swept = theory.sweep(model, {"mixing.coupling": coupling} if model.mixing else {})
    predicted, is_global = np.atleast_1d(swept.total), np.atleast_1d(swept.is_global)
    if (i := _nearest_change(is_global, now)) is not None:
        fine = np.linspace(coupling[i], coupling[i + 1], _SUBDIVISIONS + 1)

        def has_changed(value: float) -> bool:
            return theory.solve(model.vary({"mixing.coupling": value})).is_global != is_global[i]

        critical["theory"] = fine[bisect.bisect_left(fine, True, hi=_SUBDIVISIONS, key=has_changed)]

    draws = draw_count(network, response, parts)
    own = draw_cascades(network, response, parts, seeds, seed, range(draws))
    chain = partial(_rewired, network, response, parts, seeds, seed, min(draws, _DRAWS_PER_COPY))
    pieces = [partial(chain, coupling, i) for i in range(samples)]
    factors, totals, shares = np.stack(run_pieces(pieces, workers), axis=1)  # by sample and coupling but 1
    achieved = np.insert(factors.mean(axis=0), now, min(_links_between(network), 1))
    total = np.insert(totals.mean(axis=0), now, own.active.mean() / network.nodes)
    error = np.insert(standard_error(totals), now, standard_error(own.active) / network.nodes)
    global_share = np.insert(shares.mean(axis=0), now, own.is_global.mean())
    if (i := _nearest_change(global_share > 0.5, now)) is not None:
        critical["rewiring"] = achieved[i : i + 2].mean()

    variables = {
        "predicted": ("coupling", predicted),
        "predicted_global": ("coupling", is_global),
        "achieved": ("coupling", achieved),
        "total": ("coupling", total),
        "total_error": ("coupling", error),
        "global_share": ("coupling", global_share),
        "critical": ("source", list(critical.values())),
    }
    coords = {"coupling": coupling, "source": list(critical)}
    return labelled("intervention", model, variables, coords, samples=samples, draws=draws, rng=str(seed))


def _rewired(
    network: Network,
    response: Any,
    seeding: Sequence[Seeding],
    seeds: list[Hashable] | None,
    seed: int,
    draws: int,
    coupling: NDArray,
    sample: int,
) -> NDArray:
    """Rewire outward from 1. Returns rows of the factor achieved, the active share and the global share."""
    found, before, rng = {}, max(_links_between(network), 1), stream(seed, sample, 0)
    own_draws = range(sample * draws, (sample + 1) * draws)
    for outward in coupling[coupling < 1][::-1], coupling[coupling > 1]:
        for factor, copy in zip(outward, rewired_in_turn(network, outward, rng)):
            drawn = draw_cascades(copy, response, seeding, seeds, seed, own_draws)
            total = drawn.active.mean() / network.nodes
            found[factor] = _links_between(copy) / before, total, drawn.is_global.mean()
    return np.reshape([found[factor] for factor in sorted(found)], (-1, 3)).T


def _links_between(network: Network) -> int:
    links = network.links
    return links.sum() - links.trace()


def _nearest_change(is_global: NDArray, now: int) -> int | None:
    changes = np.flatnonzero(np.diff(is_global))
    return int(changes[abs(changes + 0.5 - now).argmin()]) if changes.size else None
