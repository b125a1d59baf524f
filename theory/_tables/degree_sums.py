"""sum_k w_k B_k(q) over all degrees, an infinite tail included. See docs/methods.md.

Small degrees are summed one by one. Larger ones fall into blocks, on which B_k is interpolated from a few
real degrees; a threshold's rounding offset, needed(k) - theta k, is a second variable of interpolation.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Degrees, Fractional, Gaussian, InputError, Response, SitePercolation
from ...model.internal import DEGREE, Step, cached
from .curves import NODES, WEIGHTS
from .kernels import gaussian_slopes, mesh, sharpness, step_slopes, summed_slopes

ANY_RESPONSE = 4096  # the degree up to which any F can be summed term by term
ANY_STEP = 16384


class Block(NamedTuple):
    """The degrees low < k <= high."""

    low: int
    high: int
    exact: bool


def resolution(law: Degrees, response: Response) -> int:
    """The degree that the mesh must resolve, after checking that the sum can be done."""
    head = _head(response)
    most = ANY_STEP if isinstance(response, Step) else ANY_RESPONSE
    if min(head, law.reach) > most:
        remedy = (
            "a response given as a function" if head == math.inf else f"{response!r}, so sharp a response,"
        )
        raise InputError(f"the theory can sum {remedy} up to degree {most:,} only; set degrees.max_degree")
    return 0 if isinstance(response, Step) else 2 ** math.ceil(math.log2(min(max(law.reach, 16), 2**40)))


@cached(64)
def _head(response: Response) -> float:
    """The degree beyond which B_k is smooth enough in k to interpolate."""
    if isinstance(response, Gaussian):
        least = max(64, 4 / response.sd)
    elif isinstance(response, Step):
        nearest_end = min(response.slope, 1 - response.slope)
        least = max(256, 16 / nearest_end if nearest_end else 4 * sharpness(response) ** 2)
    else:
        return math.inf
    return 2 ** math.ceil(math.log2(min(least, 2**40)))


@cached(64)
def _blocks(response: Response) -> list[Block]:
    head = int(min(_head(response), ANY_STEP))
    if isinstance(response, Step):
        exact, fine = [-1, 64, 128, *range(256, head + 1, 256)], sharpness(response)
        last = 84 if 0 < response.slope < 1 else 44  # there the step is as narrow as the finest piece
    else:
        exact, fine, last = [-1, head], 1, 60
    near = int(math.log2(DEGREE))
    powers = [*np.arange(math.log2(head), near, 1 / fine), *np.arange(near, last + 1, 2 / fine)]
    edges = [round(2.0 ** round(power, 9)) for power in powers]
    return [Block(*pair, True) for pair in zip(exact, exact[1:])] + [
        Block(*pair, False) for pair in zip(edges, edges[1:])
    ]


@cached(2048)
def degree_sum(law: Degrees, response: Response, parents: int, top: int, upto: float) -> NDArray:
    """sum over k <= upto of k^parents p_k B_k(q): its value at q = 0, then its slopes on the mesh."""
    if isinstance(response, SitePercolation) and response.occupied != 1:
        return response.occupied * degree_sum(law, SitePercolation(occupied=1), parents, top, upto)
    upto, blocks = min(upto, law.reach), _blocks(response)
    total = np.zeros(1 + len(mesh(response, top).x))
    for block in blocks:
        if block.low < upto:
            total += _block_sum(law, response, parents, top, block, int(min(upto, block.high)))
    if upto > blocks[-1].high:  # the rest has reached its limiting shape
        rest = law.above(blocks[-1].high)[parents] - (law.above(upto)[parents] if upto < math.inf else 0)
        total += rest * _rows(response, parents, top, blocks[-1])[-1]
    return total


@cached(1024)
def _block_sum(law: Degrees, response: Response, parents: int, top: int, block: Block, upto: int) -> NDArray:
    if block.exact:
        k = np.arange(block.low + 1, upto + 1)
        weights = k**parents * law.probability(k)
        if not isinstance(response, Step):
            start = weights @ [response.cdf(int(degree))[0] for degree in k]
            return np.append(start, summed_slopes(response, parents, top, weights))
    else:
        weights = _weights(law, response if isinstance(response, Step) else None, parents, block, upto)
    return weights @ _rows(response, parents, top, block)[: len(weights)]


@cached(256)
def _rows(response: Response, parents: int, top: int, block: Block) -> NDArray:
    """B(0) and B' for each of the block's classes."""
    if isinstance(response, Gaussian):
        slopes = _gaussian_rows(response, parents, top, _degrees(block))
        return np.column_stack([np.full(len(slopes), response.cdf(1)[0]), slopes])
    assert isinstance(response, Step)
    if block.exact:
        k = np.arange(block.low + 1, block.high + 1)
        offset = _offsets(response, k)
    else:
        offset = _offset_nodes(response, block)
        k, offset = np.repeat(_degrees(block), offset.shape[1]), offset.ravel()
    return np.column_stack(
        [float(response.slope) * k + offset < 0.5, step_slopes(response, parents, k, offset)]
    )


def _gaussian_rows(response: Gaussian, parents: int, top: int, k: NDArray) -> NDArray:
    smooth = max(_head(response), 0.5 / response.sd**2)  # from here on, one polynomial in 1/k will do
    if k[0] < smooth:
        return gaussian_slopes(response, parents, top, k)
    return _lagrange(NODES, 2 * smooth / k - 1).T @ _gaussian_limit(response, parents, top, smooth)


@cached(8)
def _gaussian_limit(response: Gaussian, parents: int, top: int, smooth: float) -> NDArray:
    return gaussian_slopes(response, parents, top, 2 * smooth / (NODES + 1))


def _degrees(block: Block, high: float | None = None, t: NDArray = NODES) -> NDArray:
    """Real degrees, spread over the block in log k as t is over [-1, 1]."""
    return (block.low + 0.5) * (((high or block.high) + 0.5) / (block.low + 0.5)) ** ((t + 1) / 2)


@cached(1024)
def _weights(law: Degrees, step: Step | None, parents: int, block: Block, upto: int) -> NDArray:
    """The mass k^parents p_k of the degrees up to `upto`, shared among the block's classes."""
    if block.high <= DEGREE and law.reach == math.inf and upto == block.high:
        k = _degrees(block)  # a power law is smooth, so its mass at these degrees fixes the rest
        return k**parents * law.probability(k) @ _moments(step, block)
    if block.high <= DEGREE:
        k = np.arange(block.low + 1, upto + 1)
        mass = k**parents * law.probability(k)
        by_degree, by_offset = _degree_basis(block)[:, : len(k)], _offset_basis(step, block)[:, : len(k)]
        return (by_degree @ (by_offset * mass).T).ravel()
    # Only a power law gets here, and by now its sum equals its integral.
    k, span = _degrees(block, upto), math.log((upto + 0.5) / (block.low + 0.5))
    mass = k ** (parents + 1) * law.probability(k) * WEIGHTS * span / 2
    mass = mass if upto == block.high else _lagrange(NODES, _position(block, k)) @ mass
    spread = _offset_nodes(step, block).shape[1] if step else 1
    return np.repeat(mass / spread, spread)


@cached(64)
def _moments(step: Step | None, block: Block) -> NDArray:
    """Row j is the `_weights` of the mass that is 1 at the block's real degree j, and 0 at the others."""
    by_degree = _degree_basis(block)
    moments = [(by_degree * offset) @ by_degree.T for offset in _offset_basis(step, block)]
    return np.stack(moments, axis=-1).reshape(len(NODES), -1)


def _position(block: Block, k: NDArray) -> NDArray:
    return 2 * np.log(k / (block.low + 0.5)) / math.log((block.high + 0.5) / (block.low + 0.5)) - 1


@cached(64)
def _degree_basis(block: Block) -> NDArray:
    return _lagrange(NODES, _position(block, np.arange(block.low + 1, block.high + 1)))


@cached(32)
def _offset_basis(step: Step | None, block: Block) -> NDArray:
    k = np.arange(block.low + 1, block.high + 1)
    return _lagrange(_offset_nodes(step, block)[0], _offsets(step, k)) if step else np.ones((1, len(k)))


def _offsets(response: Step, k: NDArray) -> NDArray:
    a, b = response.slope.as_integer_ratio()
    exact = np.int64 if b * (int(k[-1]) + 1001) < 2**62 else object
    return ((b * response.needed(k).astype(exact) - a * k.astype(exact)) / b).astype(float)


@cached(256)
def _offset_nodes(response: Step, block: Block) -> NDArray:
    """The offsets at which B is sampled, one row for each of the block's real degrees."""
    theta = response.slope
    if theta.denominator == 1:
        return np.tile(_offsets(response, np.array([DEGREE])), (len(NODES), 1))
    if block.high <= DEGREE:
        count = math.ceil(13.5 / math.log10(4 * math.sqrt(block.low * theta * (1 - theta))))
        if theta.denominator <= count:
            return np.tile(_offsets(response, np.arange(1, theta.denominator + 1)), (len(NODES), 1))
        return np.tile(0.5 + 0.5 * np.cos(math.pi * (np.arange(count) + 0.5) / count), (len(NODES), 1))
    # Far out B is nearly linear in the offset: match its exact mean near each degree, and its variance.
    assert isinstance(response, Fractional)
    cells = [int(edge) for edge in _degrees(block, t=np.append(-1, np.cumsum(WEIGHTS) - 1))]
    rounding = theta if response.strict else 1 - theta  # the offset is 1 - frac(theta k), or frac(-theta k)
    sums = [_fraction_sum(rounding, edge) for edge in cells]
    mean = np.array([float((sums[i + 1] - sums[i]) / (cells[i + 1] - cells[i])) for i in range(len(NODES))])
    deviation = math.sqrt((1 - 1 / theta.denominator**2) / 12) * np.array(
        [-1, 1] if block.low < 2**25 else [0]
    )
    return (1 - mean if response.strict else mean)[:, None] + deviation


def _fraction_sum(theta: Fraction, last: int) -> Fraction:
    """The sum of the fractional parts of theta k for k = 0, ..., last, by Euclid's algorithm."""
    floors, n, a, b, c = 0, last + 1, theta.numerator, 0, theta.denominator  # sum_{k<n} floor((a k + b) / c)
    while n:
        floors += (a // c) * n * (n - 1) // 2 + (b // c) * n
        a, b = a % c, b % c
        (n, b), a, c = divmod(a * n + b, c), c, a
    return theta * (last * (last + 1) // 2) - floors


def _lagrange(nodes: NDArray, x: NDArray) -> NDArray:
    """Row i is the polynomial that is 1 at node i and 0 at the others."""
    gaps = x - nodes[:, None]
    gaps[gaps == 0] = 1e-100
    terms = 1 / (np.prod(nodes[:, None] - nodes + np.eye(len(nodes)), axis=1)[:, None] * gaps)
    return terms / terms.sum(axis=0)
