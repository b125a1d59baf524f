"""The nodes of one module of a finite network: their curves g and H, and how much those vary by chance."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Degrees, InputError, Response, Thresholds, TopDegree
from ...model.internal import Module, Ranked, cached, limits
from .._numerics import FINITE, TINY
from .binomials import listed_degrees, on_grid


class OutOfRange(Exception):
    """The formulas for the chance do not hold here. The message says why, in a sentence."""


class LawAtSize(NamedTuple):
    """A degree law given k < n, and without the degrees that hardly any module of n nodes has."""

    p: NDArray
    mean: float
    variance: float
    excess: float  # the mean number of further links at the end of a link


@cached(64)
def law_at_size(law: Degrees, n: int) -> LawAtSize:
    if law.mean_degree > n - 1:
        raise InputError(f"{n:,} nodes are too few for degrees of mean {law.mean_degree:.4g}; use more nodes")
    if (last := min(law.cutoff(FINITE.absent_hubs / n), n - 1)) > limits.DEGREE:
        raise OutOfRange(
            f"Degrees reach {last:,} at this size, and the formula sums them up to {limits.DEGREE:,}."
        )
    k = np.arange(last + 1)
    p = law.probability(k)
    p /= p.sum()
    mean = float(k @ p)
    return LawAtSize(p, mean, p @ (k - mean) ** 2, p @ (k * (k - 1.0)) / max(mean, TINY))


class Population(NamedTuple):
    """The arrays are by listed degree `k`, but for the `curves`."""

    response: Response
    k: NDArray
    seeded: NDArray  # shares of the module's nodes
    unseeded: NDArray
    next_seed: NDArray  # the law of the degree of one more seed; 0 if their number is not fixed
    draws_degrees: bool
    curves: NDArray  # g, its variance, H and its variance, each on `GRID`

    def gain(self, loss: NDArray, per_end: NDArray | float) -> tuple[NDArray, NDArray]:
        """What one more node of each degree adds to a sum, and the variance from the choice of the seeds.

        To that sum a node adds `per_end` for each end, less its `loss` if it is no seed.
        """
        k, p = self.k, self.seeded + self.unseeded
        rho0 = np.interp(k, k[p > 0], self.seeded[p > 0] / p[p > 0])
        displaced = (loss @ self.next_seed)[..., None]  # with a fixed number of seeds, each displaces another
        gain = per_end * k - (1 - rho0) * loss - rho0 * displaced
        return gain - (gain @ p)[..., None], (loss - displaced) ** 2 @ (self.unseeded * rho0)


@cached(64)
def population(module: Module, n: int, draws_degrees: bool) -> Population:
    """Of a module of n nodes. The variances leave out that matching pairs the ends, so they err upward."""
    law, response, seeding = module
    p = law_at_size(law, n).p
    if isinstance(seeding, Ranked):
        seeded, next_seed = _first_nodes(p, seeding, n)
    else:
        seeded, next_seed = p * seeding.by_degree(p) if seeding else 0 * p, 0 * p
    k = listed_degrees(response, len(p) - 1)
    if isinstance(response, Thresholds) and response.from_degree and len(k) < len(p):
        raise OutOfRange(
            "The thresholds go with degree, and the formula does not follow them among the hubs."
        )
    seeded, unseeded, next_seed = (_shared_out(of, k) for of in (seeded, p - seeded, next_seed))
    own = Population(response, k, seeded, unseeded, next_seed, draws_degrees, np.empty(0))
    curves, z = [], max(k @ (seeded + unseeded), TINY)
    for B, weight in zip(on_grid(response, len(p) - 1), (k / z, np.ones(len(k)))):
        share = weight @ seeded + B @ (weight * unseeded)
        # The share is a ratio, so a node's weight counts by how far its state is from that share.
        per_end = (1 - share[:, None]) / z * (not curves)
        gain, from_seeds = own.gain(weight * (1 - B), per_end)
        from_degrees = gain**2 @ (seeded + unseeded) * draws_degrees
        curves += [share, ((B * (1 - B)) @ (weight**2 * unseeded) + from_seeds + from_degrees) / n]
    return own._replace(curves=np.array(curves))


def _first_nodes(p: NDArray, seeding: Ranked, nodes: int) -> tuple[NDArray, NDArray]:
    """The seeds' share of the module by degree, and the law of the degree of the node that comes next."""
    rho0 = seeding.count(nodes) / nodes
    if not isinstance(seeding, TopDegree):
        return rho0 * p, p
    above = np.cumsum(p[::-1])[::-1] - p
    seeded = (rho0 - above).clip(0, p) * (rho0 > 0)
    return seeded, nodes * ((rho0 + 1 / nodes - above).clip(0, p) - seeded)


def _shared_out(weights: NDArray, listed: NDArray) -> NDArray:
    """Weights at every degree, moved to the two nearest of the listed ones so as to keep their mean."""
    if len(listed) == len(weights):
        return weights
    below, part = np.divmod(np.interp(np.arange(len(weights)), listed, np.arange(len(listed))), 1)
    places, shares = np.append(below, below + 1).astype(int), np.append(1 - part, part) * np.tile(weights, 2)
    return np.bincount(places, shares)[: len(listed)]
