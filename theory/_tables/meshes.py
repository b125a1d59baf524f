"""The values of q at which the slope of B_k(q) = sum_m Binomial(m; n, q) F(m, k) is sampled.

A node has n = k - `parents` neighbours that can activate it: G holds one parent inactive, and H none.
Slopes are elementary where B_k itself is an incomplete beta function, and they integrate exactly.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Gaussian, Response
from ...model.internal import Step, cached
from .curves import GAUSS_NODES, GAUSS_WEIGHTS

_OUTER_OCTAVES = (0.1, 0.25, 0.75)


class Mesh(NamedTuple):
    breaks: NDArray
    centre: float
    x: NDArray  # Gauss nodes as q - centre, which keeps its digits close to the centre
    dq: NDArray  # their quadrature weights


class Sampled(NamedTuple):
    """A curve, or one for each class: its value at q = 0, and its slopes on the mesh."""

    start: NDArray
    slopes: NDArray

    @classmethod
    def joined(cls, parts: Sequence["Sampled"]) -> "Sampled":
        return cls(*map(np.concatenate, zip(*parts)))

    def weighted(self, weights: NDArray) -> "Sampled":
        """A sum of the first classes."""
        return Sampled(weights @ self.start[: len(weights)], weights @ self.slopes[: len(weights)])


@cached(64)
def mesh(response: Response, top: int) -> Mesh:
    """Pieces on which B_k is a polynomial to double precision. `top` bounds k where F has no single step."""
    centre = 0.0
    if isinstance(response, Step):
        # B_k tends to a step at q = slope, so the pieces shrink geometrically toward it.
        centre, fine = float(response.slope), sharpness(response)
        octaves = np.concatenate([np.arange(0, 9, 0.5 / fine), np.arange(9, 47, 1 / fine)])
        if 0 < centre < 1:  # at the far ends, B_k is a high power of q or of 1 - q
            octaves = np.union1d(octaves, _OUTER_OCTAVES)
        gaps = 2.0**-octaves
        breaks = np.concatenate([centre * (1 - gaps), [centre], centre + (1 - centre) * gaps[1:], [1]])
        if fine > 1:
            breaks = np.concatenate([breaks, binomial_breaks(fine**2)])
    elif isinstance(response, Gaussian) and 1 / response.sd < math.pi * math.sqrt(top):
        breaks = np.linspace(0, 1, 2 ** math.ceil(math.log2(max(16, 1 / response.sd))) + 1)
    else:
        breaks = binomial_breaks(top)
    return mesh_between(np.unique(breaks), centre)


def mesh_between(breaks: NDArray, centre: float = 0.0) -> Mesh:
    half = np.diff(breaks)[:, None] / 2
    return Mesh(
        breaks,
        centre,
        (breaks[:-1, None] - centre + half * (GAUSS_NODES + 1)).ravel(),
        (half * GAUSS_WEIGHTS).ravel(),
    )


def binomial_breaks(n: int) -> NDArray:
    """About one standard deviation of Binomial(n, q) / n apart."""
    return np.sin(np.linspace(0, math.pi / 2, math.ceil(math.pi * math.sqrt(n)) + 9)) ** 2


@cached(64)
def sharpness(response: Step) -> int:
    """Needing c neighbours makes B_k vary over a relative width of c^(-1/2), in both q and k."""
    k = 2**20
    return math.ceil(math.sqrt(max(1.0, abs(int(response.needed(np.array([k]))[0]) - response.slope * k))))
