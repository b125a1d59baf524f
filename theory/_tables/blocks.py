"""Blocks of degrees, on each of which B_k is interpolated from its values at a few classes.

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
from .curves import GAUSS_NODES, GAUSS_WEIGHTS, sharpness


class Block(NamedTuple):
    """A block holds the degrees low < k <= high. If it is `exact`, each is a class of its own."""

    low: int
    high: int
    exact: bool

    @property
    def whole_degrees(self) -> NDArray:
        return np.arange(self.low + 1, self.high + 1)

    def real_degrees(self, t: NDArray = GAUSS_NODES) -> NDArray:
        """Spread degrees over the block in log k, as t is spread over [-1, 1]."""
        return (self.low + 0.5) * ((self.high + 0.5) / (self.low + 0.5)) ** ((t + 1) / 2)

    def interpolation(self, k: NDArray) -> NDArray:
        """Row j is the weight of the block's real degree j at each k."""
        t = 2 * np.log(k / (self.low + 0.5)) / math.log((self.high + 0.5) / (self.low + 0.5)) - 1
        return _lagrange(GAUSS_NODES, t)


@kernel
def _lagrange(nodes: NDArray, x: NDArray) -> NDArray:
    """Row i is the polynomial that is 1 at node i and 0 at the others."""
    rows = np.ones((len(nodes), len(x)))
    for i in range(len(nodes)):
        for j in range(len(nodes)):
            if j != i:
                node, scale = nodes[j], 1 / (nodes[i] - nodes[j])
                for n in range(len(x)):
                    rows[i, n] *= (x[n] - node) * scale
    return rows


@cached(64)
def smooth_above(response: Response) -> float:
    """Return the degree above which B_k is smooth enough in k to interpolate."""
    if isinstance(response, Gaussian):
        least = max(SUMS.gaussian_exact, SUMS.exact_deviations / response.sd)
    elif isinstance(response, Step):
        nearest_end = min(response.slope, 1 - response.slope)
        uneven = SUMS.exact_neighbours / nearest_end if nearest_end else 4 * sharpness(response) ** 2
        least = max(SUMS.step_exact, uneven)
    else:
        return math.inf
    return 2 ** math.ceil(math.log2(min(least, SUMS.endless)))


def last_exact(response: Response) -> int:
    """Return the last degree that is a class of its own."""
    if isinstance(response, Thresholds):
        return limits.DEGREE
    return int(min(smooth_above(response), SUMS.any_step))


def blocks(response: Response) -> list[Block]:
    """Divide up the degrees, as far as the one at which B_k has reached its limiting shape."""
    last = last_exact(response)
    if not isinstance(response, Step):
        return _blocks((-1, last), per_octave=1, octaves=60)
    octaves = 84 if 0 < response.slope < 1 else 44  # there the step is as narrow as the finest piece
    return _blocks((-1, 64, 128, *range(256, last + 1, 256)), sharpness(response), octaves)


@cached(64)
def _blocks(exact: tuple[int, ...], per_octave: int, octaves: int) -> list[Block]:
    listed = int(math.log2(limits.DEGREE))
    near = np.arange(math.log2(exact[-1]), listed, 1 / per_octave).tolist()
    far = np.arange(listed, octaves + 1, 2 / per_octave).tolist()
    edges = [round(2.0 ** round(power, 9)) for power in near + far]
    return [Block(*pair, exact=True) for pair in zip(exact, exact[1:])] + [
        Block(*pair, exact=False) for pair in zip(edges, edges[1:])
    ]


@cached(64)
def by_degree(block: Block) -> NDArray:
    """Row j is the weight of the block's real degree j at each whole degree."""
    return block.interpolation(block.whole_degrees)


@cached(32)
def by_offset(step: Step | None, block: Block) -> NDArray:
    """Row j is the weight of the block's offset j at each whole degree."""
    k = block.whole_degrees
    return _lagrange(offset_nodes(step, block)[0], offsets(step, k)) if step else np.ones((1, len(k)))


class Quadrature(NamedTuple):
    """In a block's sum over a smooth degree law, each real degree `k` stands for `width` whole ones.

    Row j of `shares` says how the mass at k[j] is shared among the block's classes.
    """

    k: NDArray
    width: NDArray
    shares: NDArray


@cached(256)
def quadrature(step: Step | None, block: Block, upto: int) -> Quadrature:
    """Return the rule for a whole block or, beyond the listed degrees, for its degrees up to `upto`."""
    if block.high > limits.DEGREE:
        return _integral(block, upto, offset_nodes(step, block).shape[1] if step else 1)
    (degrees, within), rows = _cells(block), by_offset(step, block)
    by_point = (rows.reshape(-1, len(within)) @ within).reshape(len(rows), -1)
    moments = degrees @ (degrees[:, None] * by_point).reshape(-1, by_point.shape[1]).T
    width = moments.sum(axis=1)
    return Quadrature(block.real_degrees(), width, moments / width[:, None])


@cached(256)
def _integral(block: Block, upto: int, offsets: int) -> Quadrature:
    """Beyond the listed degrees, the sum over a block equals the integral."""
    k, span = block._replace(high=upto).real_degrees(), math.log((upto + 0.5) / (block.low + 0.5))
    shares = np.eye(len(k)) if upto == block.high else block.interpolation(k).T
    return Quadrature(k, k * GAUSS_WEIGHTS * span / 2, np.repeat(shares / offsets, offsets, axis=1))


@cached(64)
def _cells(block: Block) -> tuple[NDArray, NDArray]:
    """Cut a long block into equal cells, in each of which a few points determine a smooth function of k.

    Return the weights of the block's real degrees at all the points, and of a cell's points at its degrees.
    """
    size, remainder = divmod(block.high - block.low, SUMS.cells)
    if remainder or size <= SUMS.cell_terms:  # each degree is a cell
        return by_degree(block), np.ones((1, 1))
    points = (size - 1) * (chebyshev.chebpts1(SUMS.cell_terms) + 1) / 2
    at_points = block.interpolation((block.whole_degrees[::size, None] + points).ravel())
    return at_points, _lagrange(points, np.arange(float(size))).T.copy()


def offsets(response: Step, k: NDArray) -> NDArray:
    """Return the rounding offset, needed(k) - theta k, at consecutive whole degrees."""
    a, b = response.slope.as_integer_ratio()
    if isinstance(response, Fractional) and k[0] > 0 and b < 2**62:
        return _fractional_offsets(a * int(k[0]) % b, a, b, response.strict, len(k))
    exact = np.int64 if b * (int(k[-1]) + 1001) < 2**62 else object
    return ((b * response.needed(k).astype(exact) - a * k.astype(exact)) / b).astype(float)


@kernel
def _fractional_offsets(remainder: int, a: int, b: int, strict: bool, count: int) -> NDArray:
    """Carry the `remainder` of a k / b from each degree to the next, since a k itself may overflow."""
    offsets = np.empty(count)
    for i in range(count):
        offsets[i] = (b - remainder if remainder or strict else 0) / b
        remainder += a - b * (remainder + a >= b)
    return offsets


@cached(256)
def offset_nodes(response: Step, block: Block) -> NDArray:
    """Return the offsets at which B is sampled, in one row for each of the block's real degrees."""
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
    a, b = rounding.as_integer_ratio()
    mean = _mean_fractions(_euclid(a, b), np.array([(k, *divmod(k, b)) for k in _edges(block)], dtype=float))
    sides = np.array([-1, 1] if block.low < SUMS.offset_spread_degree else [0])
    deviation = math.sqrt((1 - 1 / theta.denominator**2) / 12) * sides
    return (1 - mean if response.strict else mean)[:, None] + deviation


@cached(128)
def _edges(block: Block) -> list[int]:
    """Between these edges lie the whole degrees for which each of the block's real degrees stands."""
    return [int(edge) for edge in block.real_degrees(np.append(-1, np.cumsum(GAUSS_WEIGHTS) - 1))]


@cached(4)
def _euclid(a: int, b: int) -> NDArray:
    """Return theta = a / b, frac(1 / theta), and so on: the steps of Euclid's algorithm."""
    ratios = []
    while a:
        ratios.append(a / b)
        a, b = b % a, a
    return np.array(ratios)


@kernel
def _mean_fractions(ratios: NDArray, edges: NDArray) -> NDArray:
    """Return the mean of frac(theta k) between edges, each given as k, its whole periods and the remainder.

    Let S(n, theta) be the sum of frac(theta k) - 1/2 for k from 1 to n, within the first period. Counting
    the lattice points under a line by rows and by columns gives, with theta n = m + f,
    S(n, theta) + S(m, 1 / theta) = f / 2 - f (1 - f) / (2 theta). No large terms cancel, so floats will do.
    """
    S = np.zeros(len(edges))
    for i in range(len(edges)):
        n, sign = edges[i, 2], 1.0
        for theta in ratios:
            m = np.floor(theta * n)
            f = theta * n - m
            S[i] += sign * f * (1 - (1 - f) / theta) / 2
            n, sign = m, -sign
        S[i] -= edges[i, 1] / 2  # a period has one k with no fraction
    return 0.5 + (S[1:] - S[:-1]) / (edges[1:, 0] - edges[:-1, 0])


def limit_degree(response: Gaussian) -> float:
    """Return the degree from which a Gaussian's B_k is one polynomial in 1 / k."""
    return max(smooth_above(response), 0.5 / response.sd**2)


def limit_nodes(response: Gaussian) -> NDArray:
    """Return the degrees from which a Gaussian's B_k is interpolated beyond its `limit_degree`."""
    return 2 * limit_degree(response) / (GAUSS_NODES + 1)


def limit_interpolation(limit: float, k: NDArray) -> NDArray:
    """Row j is the weight of `limit_nodes[j]` at each k, where `limit` is the `limit_degree`."""
    return _lagrange(GAUSS_NODES, 2 * limit / k - 1)
