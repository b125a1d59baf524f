"""sum_k w_k B_k(q) over all degrees, an infinite tail included: block by block, and class by class."""

import math

import numpy as np
from numpy.typing import NDArray

from ...model import Degrees, Gaussian, InputError, Response, SitePercolation
from ...model.internal import Step, cached, limits
from .._numerics import SUMS
from .blocks import (
    Block,
    blocks,
    by_degree,
    by_offset,
    head,
    limit_degree,
    limit_degrees,
    limit_interpolation,
    offset_nodes,
    offsets,
    quadrature,
)
from .graded import gaussian_slopes, summed
from .meshes import Sampled, mesh
from .steps import Densities, StepCurves, densities


def check_summable(reach: float, response: Response) -> int:
    """The degree up to which this response can be summed one by one, if that is far enough."""
    most = SUMS.any_step if isinstance(response, Step) else SUMS.any_response
    if min(head(response), reach) > most:
        what = f"{response!r}, so sharp a response,"
        if head(response) == math.inf:
            what = "a response given as a function"
        raise InputError(f"the theory can sum {what} up to degree {most:,} only; set degrees.max_degree")
    return most


def resolution(law: Degrees, response: Response) -> int:
    """The degree that the mesh must resolve, after checking that the sum can be done."""
    check_summable(law.reach, response)
    return (
        0 if isinstance(response, Step) else 2 ** math.ceil(math.log2(min(max(law.reach, 16), SUMS.endless)))
    )


@cached(2048)
def degree_sum(law: Degrees, response: Response, parents: int, top: int, upto: float) -> Sampled:
    """The sum over k <= upto of k^parents p_k B_k(q)."""
    if isinstance(response, SitePercolation) and response.occupied != 1:
        start, slopes = degree_sum(law, SitePercolation(occupied=1), parents, top, upto)
        return Sampled(response.occupied * start, response.occupied * slopes)
    upto, last = min(upto, law.reach), blocks(response)[-1]
    parts = [
        _block_sum(law, response, parents, top, block, int(min(upto, block.high)))
        for block in blocks(response)
        if block.low < upto
    ]
    if upto > last.high:  # the rest has reached its limiting shape
        rest = law.above(last.high)[parents] - (law.above(upto)[parents] if upto < math.inf else 0)
        parts.append(limiting_shape(response, parents, top, last, rest))
    return _total(parts, response, top)


def limiting_shape(response: Response, parents: int, top: int, block: Block, mass: float) -> Sampled:
    """So much of B for the block's last class."""
    curves = class_curves(response, parents, top, block)
    return curves.weighted(np.append(np.zeros(len(curves.start) - 1), mass))


def listed_sum(response: Response, parents: int, top: int, weights: NDArray) -> Sampled:
    """The sum of weights[k] B_k(q) from k = 0, within the exact blocks."""
    if isinstance(response, SitePercolation):
        response, weights = SitePercolation(occupied=1), response.occupied * weights
    parts = [
        _exact_sum(response, parents, top, block, weights[block.low + 1 : block.high + 1])
        for block in blocks(response)
        if block.low + 1 < len(weights)
    ]
    return _total(parts, response, top)


def _total(parts: list[Sampled], response: Response, top: int) -> Sampled:
    nothing = Sampled(np.zeros(()), np.zeros(len(mesh(response, top).x)))
    return Sampled(*(np.asarray(sum(field)) for field in zip(nothing, *parts)))


@cached(1024)
def _block_sum(law: Degrees, response: Response, parents: int, top: int, block: Block, upto: int) -> Sampled:
    if block.exact:
        k = np.arange(block.low + 1, upto + 1)
        return _exact_sum(response, parents, top, block, k**parents * law.probability(k))
    weights = _class_weights(law, response if isinstance(response, Step) else None, parents, block, upto)
    return class_curves(response, parents, top, block).weighted(weights)


def _exact_sum(response: Response, parents: int, top: int, block: Block, weights: NDArray) -> Sampled:
    if isinstance(response, Step):
        return class_curves(response, parents, top, block).weighted(weights)
    return summed(response, parents, top, weights)  # its one exact block starts at 0


@cached(1024)
def _class_weights(law: Degrees, step: Step | None, parents: int, block: Block, upto: int) -> NDArray:
    """The mass k^parents p_k of the degrees up to `upto`, shared among the block's classes."""
    # Only a power law is infinite, or reaches past the listed degrees, and it is smooth.
    if block.high > limits.DEGREE or (law.reach == math.inf and upto == block.high):
        k, width, shares = quadrature(step, block, upto)
        return _masses(law, parents, k.tobytes()) * width @ shares
    k = np.arange(block.low + 1, upto + 1)
    mass = k**parents * law.probability(k)
    return (by_degree(block)[:, : len(k)] @ (by_offset(step, block)[:, : len(k)] * mass).T).ravel()


@cached(256)
def _masses(law: Degrees, parents: int, degrees: bytes) -> NDArray:
    """At a block's real degrees, which stay the same as a threshold moves."""
    k = np.frombuffer(degrees)
    return k**parents * law.probability(k)


@cached(256)
def class_curves(response: Response, parents: int, top: int, block: Block) -> Sampled | StepCurves:
    """B for each of the block's classes."""
    if isinstance(response, Gaussian):
        slopes = _gaussian_classes(response, parents, top, block)
        return Sampled(np.full(len(slopes), response.cdf(1)[0]), slopes)
    assert isinstance(response, Step)
    return StepCurves.of(response, parents, *_step_classes(response, block))


@cached(128)
def _step_classes(response: Step, block: Block) -> tuple[NDArray, NDArray, Densities]:
    """The degree, the offset and the density of each, which g and H share."""
    if block.exact:
        k, offset = block.whole_degrees.astype(float), offsets(response, block.whole_degrees)
    else:
        offset = offset_nodes(response, block)
        k, offset = np.repeat(block.real_degrees(), offset.shape[1]), offset.ravel()
    return k, offset, densities(response, k, offset)


def _gaussian_classes(response: Gaussian, parents: int, top: int, block: Block) -> NDArray:
    if block.real_degrees()[0] < limit_degree(response):
        return gaussian_slopes(response, parents, top, block.real_degrees())
    return _from_limit(limit_degree(response), block) @ _gaussian_limit(response, parents, top)


@cached(128)
def _from_limit(degree: float, block: Block) -> NDArray:
    return limit_interpolation(degree, block.real_degrees()).T


@cached(8)
def _gaussian_limit(response: Gaussian, parents: int, top: int) -> NDArray:
    return gaussian_slopes(response, parents, top, limit_degrees(response))
