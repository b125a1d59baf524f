"""The nodes of one module of a finite network, and their curves g and H."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Response, TopDegree
from ...model.internal import Module, Ranked, cached
from .._numerics import TINY
from .binomials import GRID, listed_degrees, on_grid
from .wiring import Wiring, shared_out


class Population(NamedTuple):
    """Shares of the module's nodes by listed degree, and curves on `GRID`."""

    response: Response
    k: NDArray
    seeded: NDArray
    unseeded: NDArray
    next_seed: NDArray  # the law of the degree of one more seed; 0 if their number is not fixed
    g: NDArray
    H: NDArray

    def cuts(self) -> list[int]:
        """The ends of the stages on `GRID`: each peak of g' above 1. A jump carries some module past one."""
        slope = np.diff(self.g) / np.diff(GRID)
        middle = slope[1:-1]
        peaks = 1 + np.flatnonzero((middle > 1) & (middle > slope[:-2]) & (middle >= slope[2:]))
        return [0, *peaks.tolist(), len(GRID) - 1]


@cached(64)
def population(module: Module, wiring: Wiring, i: int) -> Population:
    """Of a network's module i."""
    (_, response, seeding), p = module, wiring.p[i]
    if isinstance(seeding, Ranked):
        seeded, next_seed = _first_nodes(p, seeding, wiring.nodes[i])
    else:
        seeded, next_seed = p * seeding.by_degree(p) if seeding else 0 * p, 0 * p
    k, every_degree = listed_degrees(response, len(p) - 1), np.arange(len(p), dtype=float)
    seeded, unseeded, next_seed = (shared_out(of, every_degree, k) for of in (seeded, p - seeded, next_seed))
    for_H, for_g = on_grid(response, len(p) - 1)
    g = (k @ seeded + (k * unseeded) @ for_g) / max(k @ (seeded + unseeded), TINY)
    return Population(response, k, seeded, unseeded, next_seed, g, seeded.sum() + unseeded @ for_H)


def _first_nodes(p: NDArray, seeding: Ranked, nodes: int) -> tuple[NDArray, NDArray]:
    """The seeds' share of the module by degree, and the law of the degree of the node that comes next."""
    rho0 = seeding.count(nodes) / nodes
    if not isinstance(seeding, TopDegree):
        return rho0 * p, p
    above = np.cumsum(p[::-1])[::-1] - p
    seeded = (rho0 - above).clip(0, p) * (rho0 > 0)
    return seeded, nodes * ((rho0 + 1 / nodes - above).clip(0, p) - seeded)
