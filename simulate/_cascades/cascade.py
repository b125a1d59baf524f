"""The public functions that run cascades on one network: `cascade`, `critical_seeds` and `tipping`."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ...model import InputError, Seeding
from ...model.internal import (
    ALL,
    TIE,
    checks_types,
    labelled,
    limits,
    note_unseeded,
    require_memory,
    require_positive,
    seeding_parts,
    watched_modules,
)
from .._network.network import Network
from .._random import Rng, kernel_state, seed_of, stream
from .seeds import nested_seeds, note_none_by_degree, ranking
from .spread import activation_times, active_by_module, count_up_to, spread
from .thresholds import needed_for

if TYPE_CHECKING:
    from xarray import Dataset

_BYTES_PER_PAIR = 48  # for each pair of modules, in the result of `tipping` and its copies


@dataclass(frozen=True, repr=False)
class Cascade:
    """One cascade, as `cascade` returns it.

    Attributes
    ----------
    network : Network
        On which it ran.
    time : ndarray
        By node, the round or the time at which it activated: 0 for a seed, and inf for never.

    Examples
    --------
    >>> path = as_network([("a", "b"), ("b", "c")], modules={"a": 0, "b": 0, "c": 1})
    >>> found = cascade(path, Fractional(theta=0.6), seeds=["a"])
    >>> found.active.tolist(), found.rho.tolist()
    ([True, False, False], [0.5, 0.0])
    """

    network: Network
    time: NDArray

    def __repr__(self) -> str:
        active = f"{self.active.sum():,} of {self.network.nodes:,} nodes active"
        return f"<Cascade: {self.seeds.sum():,} seeds, {active}>"

    @property
    def seeds(self) -> NDArray:
        """Whether each node is a seed."""
        return self.time == 0

    @property
    def active(self) -> NDArray:
        """Whether each node is active at the end."""
        return self.time < np.inf

    @property
    def rho(self) -> NDArray:
        """The active share of each module."""
        active = np.bincount(self.network.module[self.active], minlength=self.network.modules)
        return active / np.maximum(self.network.sizes, 1)


@checks_types
def cascade(
    network: Network,
    response: Any,
    seeding: Any = None,
    *,
    seeds: Iterable[Hashable] | None = None,
    rate: float | None = None,
    rng: Rng = None,
) -> Cascade:
    """Run a cascade on one network to its end.

    Each node draws once how many active neighbours it needs, so that m of its k suffice with chance
    :math:`F(m, k)`. It activates at its first update with that many, and stays active.

    On a directed network, a node's neighbours are those with an edge to it. On a weighted one, the active
    share of its incoming weight takes the place of m / k, so the response has to be a threshold on that
    share: `Fractional`, `Gaussian`, `Thresholds`, or one for each node.

    Parameters
    ----------
    network : Network
    response : Response, callable, list of them, mapping or ndarray
        As in a `Model`. Or each node's own fractional threshold, which is strict: a dict, Series or DataFrame
        by name, or an array or list in the order of `network.names`.
    seeding : Seeding or list of Seeding, optional
        `Uniform` and `TopDegree` seed their number of `seeds`, or the whole number nearest to their share.
        Any other draws each node by itself, with the chance for its degree. With direction that is the
        out-degree, whatever the weights. With ``module="all"``, the seeds come from the whole network.
    seeds : iterable, optional
        The seeds' names, in place of a `seeding`. Or a mask with True or False for each node: a Series or
        dict by name, or an array or list in the order of `network.names`. A text is one name.
    rate : float, optional
        Each node updates on its own Poisson clock of this rate. By default all update together, in rounds.
    rng : int or Generator, optional
        The same whole number gives the same result.

    Returns
    -------
    Cascade

    Examples
    --------
    >>> path = as_network([("a", "b"), ("b", "c")], modules={"a": 0, "b": 0, "c": 1})
    >>> cascade(path, Fractional(theta=0.4), seeds=["a"]).time.tolist()
    [0.0, 1.0, 2.0]
    """
    parts = seeding_parts(seeding, seeds)
    if rate is not None:
        require_positive("rate", rate)
    found = run_cascade(network, response, parts, seeds, rate, rng)
    if parts:
        note_unseeded(parts, network.sizes, network.module_names)
        note_none_by_degree(parts, network, found.seeds)
    return found


def run_cascade(
    network: Network,
    response: Any,
    seeding: Sequence[Seeding],
    seeds: Iterable[Hashable] | None,
    rate: float | None,
    rng: Rng,
) -> Cascade:
    """Run a cascade as `cascade` does, but without its checks and warnings, so that a worker can call it."""
    generator = stream(seed_of(rng))
    needed = needed_for(network, response, generator)
    start = nested_seeds(network, seeding, generator).nodes if seeds is None else network.find_nodes(seeds)
    time = activation_times(network, needed, start, float(rate or 0), kernel_state(generator))
    return Cascade(network, time)


@checks_types
def critical_seeds(
    network: Network,
    response: Any,
    seeding: Any = None,
    *,
    seeds: Iterable[Hashable] | None = None,
    global_above: float = 0.5,
    rng: Rng = None,
) -> int | None:
    """The fewest seeds that make the cascade global, when they are taken in a given order.

    Global means that more than a share `global_above` of the nodes are active in the modules where that order
    has none. It is a share of all nodes if the order has some in each, or if the seeding's module is "all".

    Parameters
    ----------
    network : Network
    response : Response, callable, list of them, mapping or ndarray
        As in `cascade`.
    seeding : Seeding, optional
        `Uniform` or `TopDegree` orders its whole module or the whole network, whatever its `rho0` or `seeds`.
        Any other gives only the nodes that it draws, in the order of `network.names`.
    seeds : iterable, optional
        A ranking of nodes by name, in place of a `seeding`. A set has no order, and is refused.
    global_above : float, default 0.5
        As in a `Model`.
    rng : int or Generator, optional
        The same whole number gives the same result.

    Returns
    -------
    int or None
        None if no number is enough.

    Examples
    --------
    >>> path = as_network([("a", "b"), ("b", "c")], modules={"a": 0, "b": 0, "c": 1})
    >>> critical_seeds(path, Fractional(theta=0.6), seeds=["a", "b"])
    2
    """
    if len(parts := seeding_parts(seeding, seeds)) > 1:
        raise InputError("give either one seeding or a ranking of seeds")
    if not 0 < global_above < 1:
        raise InputError(f"global_above = {global_above!r} should be a share above 0 and below 1")
    generator = stream(seed_of(rng))
    needed = needed_for(network, response, generator)
    order = ranking(network, parts[0], generator) if seeds is None else network.find_ranking(seeds)
    all_count = any(part.module == ALL for part in parts)
    return NestedCascades(network, needed, order).fewest_seeds(global_above, all_count)


class NestedCascades:
    """The cascades from the first 0, 1, 2, ... seeds of an `order`, which one pass gives together.

    `active[n]` is the final size from n seeds.
    """

    def __init__(self, network: Network, needed: NDArray, order: NDArray) -> None:
        self.network, self.order = network, order
        self.activated, self.active = spread(network, needed, order, np.arange(len(order) + 1))

    def by_module(self, counts: NDArray) -> NDArray:
        """The final number of active nodes from each of these rising `counts` of seeds, by module."""
        active = self.active.take(counts, mode="clip")
        return active_by_module(self.activated, active, self.network.module, self.network.modules)

    def fewest_seeds(self, global_above: float = 0.5, all_count: bool = False) -> int | None:
        """The least number of seeds that makes the cascade global, or None.

        Unless `all_count`, the modules in which the order has any node do not count toward a global cascade.
        """
        network = self.network
        left_out = [] if all_count else np.flatnonzero(np.bincount(network.module.take(self.order)))
        watched = watched_modules(network.modules, left_out)
        enough = math.floor((global_above + TIE) * (network.sizes @ watched)) + 1
        fewest = int(self.active.searchsorted(count_up_to(self.activated, network.module, watched, enough)))
        return fewest if fewest < len(self.active) else None


@checks_types
def tipping(network: Network, response: Any, *, samples: int = 1, rng: Rng = None) -> "Dataset":
    """Which modules tip which: a cascade from each module in turn, with all of its nodes as seeds.

    Parameters
    ----------
    network : Network
    response : Response, callable, list of them, mapping or ndarray
        As in `cascade`.
    samples : int, default 1
        The draws of the thresholds. Each serves the cascades from all modules.
    rng : int or Generator, optional
        The same whole number gives the same result.

    Returns
    -------
    xarray.Dataset
        - ``rho`` (seeded, module): the mean final active share of `module`.
        - ``chance`` (seeded, module): the share of the draws in which more than half of it ends active.
        - ``tips`` (seeded, module): whether that happens in most draws.
        - Coordinates ``seeded`` and ``module``: the modules' names, as strings.
        - Attributes: ``kind`` ("tipping") and ``samples``.

    Examples
    --------
    >>> path = as_network([("a", "b"), ("b", "c")], modules={"a": 0, "b": 0, "c": 1})
    >>> tipping(path, Fractional(theta=0.6)).tips.values.tolist()
    [[True, True], [False, True]]
    """
    require_memory(_BYTES_PER_PAIR * network.modules**2, f"a matrix of {network.modules:,} modules")
    samples, generator = limits.whole("samples", samples, 1, limits.SAMPLES), stream(seed_of(rng))
    (active, tipped), sizes = np.zeros((2, network.modules, network.modules)), network.sizes
    for _ in range(samples):
        needed = needed_for(network, response, generator)
        for i, seeds in enumerate(network.members):
            counts = active_counts(network, needed, seeds, np.array([len(seeds)]))[0]
            active[i] += counts
            tipped[i] += counts > sizes / 2
    rho, chance = active / samples / np.maximum(sizes, 1), tipped / samples
    axes, names = ("seeded", "module"), list(map(str, network.module_names))
    variables = {"rho": (axes, rho), "chance": (axes, chance), "tips": (axes, chance > 0.5)}
    return labelled("tipping", None, variables, dict.fromkeys(axes, names), samples=samples)


def active_counts(network: Network, needed: NDArray, seeds: NDArray, stops: NDArray) -> NDArray:
    """The final number of active nodes, by stop and module, when the seeds are `seeds[:stop]`."""
    return active_by_module(*spread(network, needed, seeds, stops), network.module, network.modules)
