"""sum_k w_k B_k(q) over all degrees, an infinite tail included: block by block, and class by class."""

import math

import numpy as np
from numpy.typing import NDArray

from ...model import Degrees, Gaussian, InputError, PowerLaw, Response, SitePercolation, Thresholds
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
from .graded import gaussian_curves, summed
from .meshes import Sampled, mesh
from .steps import StepClasses, StepCurves
from .thresholds import is_by_pairs, out_of_reach, summed_pairs


def check_summable(reach: float, response: Response) -> int:
    """The degree up to which this response can be summed one by one, if that is far enough."""
    if isinstance(response, Thresholds):
        if reach > limits.DEGREE:
            raise out_of_reach(limits.DEGREE)
        return limits.DEGREE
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
    own = [block for block in blocks(response) if block.low < upto]
    smooth = tuple(block for block in own if block.high <= upto and _is_smooth(law, block))
    parts = [
        _block_sum(law, response, parents, top, block, int(min(upto, block.high)))
        for block in own
        if not (smooth and smooth[0].low <= block.low < smooth[-1].high)
    ]
    if smooth:
        parts.append(_smooth_sum(law, response, parents, top, smooth))
    if upto > last.high:  # the rest has reached its limiting shape
        rest = law.above(last.high)[parents] - (law.above(upto)[parents] if upto < math.inf else 0)
        start, slopes = limiting_shape(response, parents, top, last)
        parts.append(Sampled(rest * start, rest * slopes))
    return _total(parts, response, top)


def _is_smooth(law: Degrees, block: Block) -> bool:
    """Whether a few real degrees can stand for the whole block, as they can in a power law's tail."""
    return not block.exact and isinstance(law, PowerLaw) and block.low >= law.smooth_from


@cached(16)
def limiting_shape(response: Response, parents: int, top: int, block: Block) -> Sampled:
    """B for the block's last class."""
    curves = class_curves(response, parents, top, block)
    return curves.weighted(np.eye(len(curves.start))[-1])


@cached(64)
def _smooth_sum(
    law: Degrees, response: Response, parents: int, top: int, whole: tuple[Block, ...]
) -> Sampled:
    if isinstance(response, Step):
        k, width, curves = _at_real_degrees(response, parents, whole)
        return curves.weighted(k**parents * law.probability(k) * width)
    assert isinstance(response, Gaussian)
    near = [block for block in whole if not _is_in_limit(response, block)]
    parts = [_block_sum(law, response, parents, top, block, block.high) for block in near]
    if far := whole[len(near) :]:
        k, shares = _shares_of_limit(limit_degree(response), far)
        parts.append(
            _gaussian_limit(response, parents, top).weighted(k**parents * law.probability(k) @ shares)
        )
    return _total(parts, response, top)


@cached(16)
def _at_real_degrees(
    step: Step, parents: int, whole: tuple[Block, ...]
) -> tuple[NDArray, NDArray, StepCurves]:
    """Those of the blocks, the whole degrees for which each stands, and the mean of B over them."""
    k, width, shares = zip(*(quadrature(step, block, block.high) for block in whole))
    curves = [_step_classes(step, block).curves(parents, own) for block, own in zip(whole, shares)]
    return np.concatenate(k), np.concatenate(width), StepCurves.joined(curves)


@cached(16)
def _shares_of_limit(limit: float, whole: tuple[Block, ...]) -> tuple[NDArray, NDArray]:
    """The blocks' real degrees, and what a mass at each gives to each of a Gaussian's `limit_degrees`."""
    k, width, shares = zip(*(quadrature(None, block, block.high) for block in whole))
    rows = [
        own[:, None] * (share @ limit_interpolation(limit, at).T) for at, own, share in zip(k, width, shares)
    ]
    return np.concatenate(k), np.vstack(rows)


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
    start, slopes = 0.0, np.zeros(len(mesh(response, top).x))
    for part in parts:
        start, slopes = start + part.start, slopes + part.slopes
    return Sampled(np.asarray(start), slopes)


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
    # Any other response has one exact block, which starts at 0.
    if isinstance(response, Thresholds) and is_by_pairs(response, top, weights):
        return summed_pairs(response, parents, top, weights)
    return summed(response, parents, top, weights)


@cached(1024)
def _class_weights(law: Degrees, step: Step | None, parents: int, block: Block, upto: int) -> NDArray:
    """The mass k^parents p_k of the degrees up to `upto`, shared among the block's classes."""
    # Only a power law reaches past the listed degrees.
    if block.high > limits.DEGREE or (upto == block.high and _is_smooth(law, block)):
        k, width, shares = quadrature(step, block, upto)
        return k**parents * law.probability(k) * width @ shares
    k = np.arange(block.low + 1, upto + 1)
    mass = k**parents * law.probability(k)
    return (by_degree(block)[:, : len(k)] @ (by_offset(step, block)[:, : len(k)] * mass).T).ravel()


@cached(256)
def class_curves(response: Response, parents: int, top: int, block: Block) -> Sampled | StepCurves:
    """B for each of the block's classes."""
    if isinstance(response, Step):
        return _step_classes(response, block).curves(parents)
    assert isinstance(response, Gaussian)
    if not _is_in_limit(response, block):
        return gaussian_curves(response, parents, top, block.real_degrees())
    shares = limit_interpolation(limit_degree(response), block.real_degrees()).T
    return Sampled(*(shares @ field for field in _gaussian_limit(response, parents, top)))


@cached(128)
def _step_classes(response: Step, block: Block) -> StepClasses:
    if block.exact:
        return StepClasses(
            response, block.whole_degrees.astype(float), offsets(response, block.whole_degrees)
        )
    offset = offset_nodes(response, block)
    return StepClasses(response, np.repeat(block.real_degrees(), offset.shape[1]), offset.ravel())


def _is_in_limit(response: Gaussian, block: Block) -> bool:
    return block.real_degrees()[0] >= limit_degree(response)


@cached(8)
def _gaussian_limit(response: Gaussian, parents: int, top: int) -> Sampled:
    return gaussian_curves(response, parents, top, limit_degrees(response))
