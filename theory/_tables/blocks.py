"""Blocks of degrees, on each of which B_k is interpolated from a few classes. See docs/methods.md.

A class is a real degree and, for a sharp threshold, a value of its rounding offset, needed(k) - theta k.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from ...model import Fractional, Gaussian, Response, Thresholds
from ...model.internal import Step, cached, limits
from .._compile import kernel
from .._numerics import SUMS
from .curves import GAUSS_NODES, GAUSS_WEIGHTS
from .meshes import sharpness
from .rounding import fractional_offsets, mean_fractions

_IN_CACHE = 1024  # numbers that a loop may pass over many times


class Block(NamedTuple):
    """The degrees low < k <= high. If it is `exact`, each is a class of its own."""

    low: int
    high: int
    exact: bool

    @property
    def whole_degrees(self) -> NDArray:
        return np.arange(self.low + 1, self.high + 1)

    def real_degrees(self, upto: float | None = None) -> NDArray:
        """Gauss's nodes in log k, over the block or its first part."""
        return _real_degrees(self.low, upto or self.high)

    def interpolation(self, k: NDArray) -> NDArray:
        """Row j is the weight of real degree j at each k."""
        t = 2 * np.log(k / (self.low + 0.5)) / math.log((self.high + 0.5) / (self.low + 0.5)) - 1
        return lagrange(GAUSS_NODES, t)


@cached(256)
def _real_degrees(low: int, high: float) -> NDArray:
    return _spread(low, high, GAUSS_NODES)


def _spread(low: int, high: float, t: NDArray) -> NDArray:
    """Over the degrees low < k <= high in log k, as t is over [-1, 1]."""
    return (low + 0.5) * ((high + 0.5) / (low + 0.5)) ** ((t + 1) / 2)


class Quadrature(NamedTuple):
    """A block's sum for a smooth law. Each real degree `k` stands for `width` whole ones.

    Row j of `shares` says how the mass at k[j] is shared among the block's classes.
    """

    k: NDArray
    width: NDArray
    shares: NDArray


@cached(64)
def head(response: Response) -> float:
    """The degree beyond which B_k is smooth enough in k to interpolate."""
    if isinstance(response, Gaussian):
        least = max(SUMS.gaussian_head, SUMS.head_deviations / response.sd)
    elif isinstance(response, Step):
        nearest_end = min(response.slope, 1 - response.slope)
        uneven = SUMS.head_neighbours / nearest_end if nearest_end else 4 * sharpness(response) ** 2
        least = max(SUMS.step_head, uneven)
    else:
        return math.inf
    return 2 ** math.ceil(math.log2(min(least, SUMS.endless)))


def last_exact(response: Response) -> int:
    """The last degree that is a class of its own."""
    return limits.DEGREE if isinstance(response, Thresholds) else int(min(head(response), SUMS.any_step))


@cached(64)
def blocks(response: Response) -> list[Block]:
    """Up to the degree at which B_k has reached its limiting shape."""
    last = last_exact(response)
    if not isinstance(response, Step):
        return _blocks((-1, last), per_octave=1, octaves=60)
    octaves = 84 if 0 < response.slope < 1 else 44  # there the step is as narrow as the finest piece
    return _blocks((-1, 64, 128, *range(256, last + 1, 256)), sharpness(response), octaves)


@cached(64)
def _blocks(exact: tuple[int, ...], per_octave: int, octaves: int) -> list[Block]:
    listed = int(math.log2(limits.DEGREE))
    near = np.arange(math.log2(exact[-1]), listed, 1 / per_octave)
    far = np.arange(listed, octaves + 1, 2 / per_octave)
    edges = [round(2.0 ** round(power, 9)) for power in (*near, *far)]
    return [Block(*pair, exact=True) for pair in zip(exact, exact[1:])] + [
        Block(*pair, exact=False) for pair in zip(edges, edges[1:])
    ]


@cached(64)
def by_degree(block: Block) -> NDArray:
    """Row j is the weight of real degree j at each whole degree."""
    return block.interpolation(block.whole_degrees)


@cached(32)
def by_offset(step: Step | None, block: Block) -> NDArray:
    """Row j is the weight of offset j at each whole degree."""
    k = block.whole_degrees
    return lagrange(offset_nodes(step, block)[0], offsets(step, k)) if step else np.ones((1, len(k)))


@cached(256)
def quadrature(step: Step | None, block: Block, upto: int) -> Quadrature:
    """For a whole block or, beyond the listed degrees, for its first part."""
    if block.high <= limits.DEGREE:
        degrees, sums = _at_cell_points(block), _offsets_by_cell(step, block)
        moments = degrees @ (degrees[:, None] * sums).reshape(-1, sums.shape[1]).T
        width = moments.sum(axis=1)
        return Quadrature(block.real_degrees(), width, moments / width[:, None])
    return _integral(block, upto, offset_nodes(step, block).shape[1] if step else 1)


@cached(256)
def _integral(block: Block, upto: int, offsets: int) -> Quadrature:
    """Beyond the listed degrees, the sum equals the integral."""
    k, span = block.real_degrees(upto), math.log((upto + 0.5) / (block.low + 0.5))
    shares = np.eye(len(k)) if upto == block.high else block.interpolation(k).T
    return Quadrature(k, k * GAUSS_WEIGHTS * span / 2, np.repeat(shares / offsets, offsets, axis=1))


def _cell_points(length: int) -> NDArray:
    """Of so many degrees in a row, the few from which a smooth function is known at all that share a cell.

    They are counted from the cell's first degree. If the cells would be tiny, each degree is one.
    """
    size = length // SUMS.cells
    if length % SUMS.cells or size <= SUMS.cell_terms:
        return np.zeros(1)
    return (size - 1) * (chebyshev.chebpts1(SUMS.cell_terms) + 1) / 2


@cached(32)
def _from_cell_points(length: int) -> NDArray:
    points = _cell_points(length)
    return lagrange(points, np.arange(length / SUMS.cells if len(points) > 1 else 1.0)).T.copy()


def _offsets_by_cell(step: Step | None, block: Block) -> NDArray:
    """The rows of `by_offset`, moved from the whole degrees onto the points of the block's cells."""
    within = _from_cell_points(block.high - block.low)
    rows = by_offset(step, block)
    return (rows.reshape(-1, len(within)) @ within).reshape(len(rows), -1)


@cached(64)
def _at_cell_points(block: Block) -> NDArray:
    """Row j is the weight of real degree j at the points of the block's cells."""
    length = block.high - block.low
    starts = block.whole_degrees[:: len(_from_cell_points(length))]
    return block.interpolation((starts[:, None] + _cell_points(length)).ravel())


def offsets(response: Step, k: NDArray) -> NDArray:
    """needed(k) - slope * k, at whole degrees in a row."""
    a, b = response.slope.as_integer_ratio()
    if isinstance(response, Fractional) and k[0] > 0 and b < 2**62:
        return fractional_offsets(a * int(k[0]) % b, a, b, response.strict, len(k))
    exact = np.int64 if b * (int(k[-1]) + 1001) < 2**62 else object
    return ((b * response.needed(k).astype(exact) - a * k.astype(exact)) / b).astype(float)


@cached(256)
def offset_nodes(response: Step, block: Block) -> NDArray:
    """The offsets at which B is sampled, one row for each of the block's real degrees."""
    theta, each_degree = response.slope, (len(GAUSS_NODES), 1)
    if theta.denominator == 1:
        return np.tile(offsets(response, np.array([limits.DEGREE])), each_degree)
    if block.high <= limits.DEGREE:
        count = math.ceil(SUMS.offset_digits / math.log10(4 * math.sqrt(block.low * theta * (1 - theta))))
        if theta.denominator <= count:
            return np.tile(offsets(response, np.arange(1, theta.denominator + 1)), each_degree)
        return np.tile(0.5 + 0.5 * np.cos(math.pi * (np.arange(count) + 0.5) / count), each_degree)
    # Far out B is nearly linear in the offset: match its exact mean near each degree, and its variance.
    assert isinstance(response, Fractional)
    rounding = theta if response.strict else 1 - theta  # the offset is 1 - frac(theta k), or frac(-theta k)
    mean = mean_fractions(rounding, _cell_edges(block))
    sides = np.array([-1, 1] if block.low < SUMS.offset_spread_degree else [0])
    deviation = math.sqrt((1 - 1 / theta.denominator**2) / 12) * sides
    return (1 - mean if response.strict else mean)[:, None] + deviation


@cached(128)
def _cell_edges(block: Block) -> list[int]:
    """Between these lie the whole degrees for which each real one stands."""
    return [int(edge) for edge in _spread(block.low, block.high, np.append(-1, np.cumsum(GAUSS_WEIGHTS) - 1))]


def limit_degree(response: Gaussian) -> float:
    """From here on, a Gaussian's B_k is one polynomial in 1 / k."""
    return max(head(response), 0.5 / response.sd**2)


def limit_degrees(response: Gaussian) -> NDArray:
    """The degrees that fix that polynomial."""
    return 2 * limit_degree(response) / (GAUSS_NODES + 1)


def limit_interpolation(degree: float, k: NDArray) -> NDArray:
    """Row j is the weight of `limit_degrees[j]` at each k, given the `limit_degree`."""
    return lagrange(GAUSS_NODES, 2 * degree / k - 1)


@kernel
def lagrange(nodes: NDArray, x: NDArray) -> NDArray:
    """Row i is the polynomial that is 1 at node i and 0 at the others."""
    rows = np.empty((len(nodes), len(x)))
    for begin in range(0, len(x), _IN_CACHE):
        places = x[begin : begin + _IN_CACHE]
        for i in range(len(nodes)):
            row = rows[i, begin : begin + _IN_CACHE]
            row[:] = 1
            for j in range(len(nodes)):
                if j != i:
                    node, scale = nodes[j], 1 / (nodes[i] - nodes[j])
                    for n in range(len(row)):
                        row[n] *= (places[n] - node) * scale
    return rows
