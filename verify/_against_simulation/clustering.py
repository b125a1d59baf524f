"""The paper's conjecture that short loops lower mu_c, tested by adding cliques at fixed degrees."""

from collections.abc import Sequence
from itertools import product
from statistics import fmean
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import stats

from ...model import Cliques, InputError, Model
from ...model.internal import checks_types, labelled, limits, require_plain, without_remedy
from ...simulate import Network
from ...simulate.internal import Repeats, Rng, Sampling, Workers, module_sizes, networks, seed_of, stream
from ...theory.internal import positive_bound
from .near import bisected_mu_c, simulated_crossing

if TYPE_CHECKING:
    from xarray import Dataset

PAIRS = 50_000  # of neighbours that are tried in each network, to measure its clustering
_RARE = 1e-10  # the share of the nodes whose degrees are left out of the expected clustering


class AtShare(NamedTuple):
    """The variables of `clustering`, for one size of clique and one share."""

    mu_c: float
    clustering: float
    half: float
    half_low: float
    half_high: float
    measured_clustering: float


@checks_types
def clustering(
    model: Model,
    *,
    nodes: int,
    size: Sequence[int] | int = 3,
    share: Sequence[float] | float = (0.5, 1),
    samples: int = 20,
    repeats: Repeats = "rewire",
    rng: Rng = None,
    workers: Workers = None,
) -> "Dataset":
    """mu_c against clustering, in theory and in simulation, with the seeded modules fully active.

    The model is given `Cliques` of each size and share, which changes neither its degrees nor its mixing. A
    share of 0 is always included. It shows the clustering that finite random networks have by chance.

    The clustering coefficient is the chance that two neighbours of a node are linked, averaged over the nodes
    that have two.

    Parameters
    ----------
    model : Model
        It needs a positive mu_c, and the paper's networks: no `wiring` and no `weights`.
    nodes : int
        Per module.
    size : int or sequence of int, default 3
        The nodes in a clique.
    share : float or sequence of float, default (0.5, 1)
        The shares of the nodes that are in cliques.
    samples : int, default 20
        The networks simulated at each of 29 couplings, for each size and share.
    repeats : {"rewire", "remove"}, default "rewire"
        As in `simulate.sample`. With "remove" and a heavy tail, cliques change how many repeated edges are
        lost, most of all at a share below 1. Part of the shift of mu_c then comes from the degrees.
    rng : int or Generator, optional
        The same whole number gives the same result, for any number of workers.
    workers : int, optional
        Threads; by default one for each usable core.

    Returns
    -------
    xarray.Dataset
        - ``mu_c``, ``clustering`` (size, share): the theory of an infinite network, with mu_c to about four
          digits. They are NaN where the theory cannot sum the degrees.
        - ``half``, ``half_low``, ``half_high`` (size, share): the simulated mu_c and its 95% interval, as in
          `crossing`.
        - ``measured_clustering`` (size, share): that of sampled networks at the simulated mu_c.
        - Coordinates: ``size`` and ``share``, both rising.
        - Attributes: ``kind`` ("clustering"), ``model`` (as JSON), ``nodes``, ``samples``, ``repeats``, and
          ``rng``, the seed, as a string. ``notes`` says why the theory is NaN.

    Examples
    --------
    >>> found = clustering(model.vary(mean=4), nodes=1000, share=1, samples=4, rng=1)
    >>> found.clustering.values.round(1).tolist()
    [[0.0, 0.3]]
    """
    require_plain(model, "adding cliques", "give the model without its wiring and weights")
    plain, seed = positive_bound(model).mu, seed_of(rng)
    sizes, shares = np.unique(size).tolist(), np.union1d(share, 0.0).tolist()
    if not (sizes and shares[1:]):
        raise InputError("there are no cliques to add; give a size, and a share above 0")
    wirings = [Cliques(size=c, share=f) for c, f in product(sizes, shares)]
    sampling, samples = Sampling.of(nodes, repeats), limits.whole("samples", samples, 2, limits.SAMPLES)
    module_sizes(model, nodes)
    options = {"nodes": sampling.nodes, "samples": samples, "repeats": repeats}
    name, notes = model.coupling_name, {}

    def in_theory(model: Model, guess: float) -> tuple[float, float]:
        if not model.structure:
            return plain, 0.0
        try:
            mu_c = bisected_mu_c(model, guess)
        except InputError as refusal:
            notes[without_remedy(refusal)] = None
            return np.nan, np.nan
        return mu_c, _expected(model.vary({name: mu_c})) if np.isfinite(mu_c) else np.nan

    def at_share(model: Model, number: int) -> AtShare:
        found = simulated_crossing(model, plain, stream(seed, number), options | {"workers": workers})
        half = found.half.item()
        guess = half if half > 0 else plain
        rngs = (stream(seed, number, 1, i) for i in range(samples))
        measured = fmean(
            measured_clustering(*each) for each in networks(model.vary({name: guess}), sampling, rngs)
        )
        return AtShare(
            *in_theory(model, guess), half, found.half_low.item(), found.half_high.item(), measured
        )

    without = at_share(seeded := model.fully_seeded(), 0)
    rows = [at_share(seeded.vary(wiring=own), i) if own.share else without for i, own in enumerate(wirings)]
    table = np.reshape(rows, (len(sizes), len(shares), -1))
    variables = {key: (("size", "share"), table[..., i]) for i, key in enumerate(AtShare._fields)}
    coords = {"size": sizes, "share": shares}
    return labelled("clustering", model, variables, coords, **options, rng=str(seed), notes="\n".join(notes))


def _expected(model: Model) -> float:
    """The clustering coefficient of an infinite network, in which only the cliques close triangles.

    A node of degree k has a binomial number a of links inside its module. They make a // (c - 1) cliques, and
    each links (c - 1)(c - 2) of its k (k - 1) ordered pairs of neighbours.
    """
    assert isinstance(model.wiring, Cliques)
    others, closed, counted = model.wiring.size - 1, 0.0, 0.0
    for i, (nodes, inside) in enumerate(zip(model.shares, model.mixing_matrix.diagonal())):
        law = model.module(i).degrees
        a = np.arange(law.cutoff(_RARE) + 1)
        k = a[2:]
        cliques = stats.binom.pmf(a, k[:, None], inside) @ (a // others)
        closed += nodes * law.probability(k) @ (cliques * others * (others - 1) / (k * (k - 1)))
        counted += nodes * law.above(1).nodes
    return model.wiring.share * closed / counted if counted else np.nan


def measured_clustering(network: Network, rng: np.random.Generator, pairs: int = PAIRS) -> float:
    """Estimate the clustering coefficient from random pairs of neighbours of random nodes."""
    if not len(nodes := np.flatnonzero(network.degree > 1)):
        return np.nan
    v = rng.choice(nodes, pairs)
    k = network.degree[v].astype(np.int64)
    first = rng.integers(k)
    second = (first + rng.integers(1, k)) % k
    a, b = (network.indices[network.indptr[v] + place] for place in (first, second))
    is_shorter = network.degree[a] < network.degree[b]  # a hub's row is slow to search
    return float(np.mean(network.to_scipy()[np.where(is_shorter, a, b), np.where(is_shorter, b, a)] > 0))
