"""The outer sum of Eqs. (5) and (6) of the paper, sum_k k^counting p_k B_k(q), taken block by block."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ...model import Degrees, Gaussian, InputError, PowerLaw, Response, Thresholds
from ...model.internal import Step, cached, limits
from .._numerics import SUMS
from .blocks import (
    Block,
    blocks,
    by_degree,
    by_offset,
    limit_degree,
    limit_interpolation,
    limit_nodes,
    offset_nodes,
    offsets,
    quadrature,
    smooth_above,
)
from .slopes import (
    BetaDensities,
    BinomialSum,
    Sampled,
    StepSampled,
    gaussian_rows,
    sum_of_terms,
    too_many_pairs,
)


def check_summable(reach: float, response: Response) -> int:
    """Return the degree up to which a response can be summed one by one, or refuse if that is not enough."""
    if isinstance(response, Thresholds):
        if reach > limits.DEGREE:
            raise too_many_pairs(limits.DEGREE)
        return limits.DEGREE
    most = SUMS.any_step if isinstance(response, Step) else SUMS.any_response
    if min(smooth_above(response), reach) > most:
        what = f"{response!r}, so sharp a response,"
        if smooth_above(response) == math.inf:
            what = "a response given as a function"
        raise InputError(f"the theory can sum {what} up to degree {most:,} only; set degrees.max_degree")
    return most


@cached(2048)
def degree_sum(law: Degrees, B: BinomialSum, upto: float) -> Sampled:
    """Return the sum of k^counting p_k B_k over k <= upto, which may be infinite."""
    upto, every = min(upto, law.reach), blocks(B.response)
    own = [block for block in every if block.low < upto]
    smooth = tuple(block for block in own if block.high <= upto and _is_smooth(law, block))
    parts = [
        _block_sum(law, B, block, int(min(upto, block.high)))
        for block in own
        if not (smooth and smooth[0].low <= block.low < smooth[-1].high)
    ]
    if smooth:
        parts.append(_smooth_sum(law, B, smooth))
    if upto > every[-1].high:
        mass = law.above(every[-1].high)[B.counting] - (law.above(upto)[B.counting] if upto < math.inf else 0)
        at_zero, slopes = limiting_shape(B, every[-1])
        parts.append(Sampled(mass * at_zero, mass * slopes))
    return _total(B, parts)


def listed_sum(B: BinomialSum, weights: NDArray) -> Sampled:
    """Return the sum of weights[k] B_k from k = 0, for degrees that lie in exact blocks."""
    own = (block for block in blocks(B.response) if block.low + 1 < len(weights))
    return _total(B, (_exact_sum(B, block, weights[block.low + 1 : block.high + 1]) for block in own))


def _total(B: BinomialSum, parts: Iterable[Sampled]) -> Sampled:
    at_zero, slopes = 0.0, np.zeros(len(B.mesh.x))
    for part in parts:
        at_zero, slopes = at_zero + part.at_zero, slopes + part.slopes
    return Sampled(at_zero, slopes)


def _is_smooth(law: Degrees, block: Block) -> bool:
    """A few real degrees can stand for a whole block in a power law's tail."""
    return not block.exact and isinstance(law, PowerLaw) and block.low >= law.smooth_from


@cached(1024)
def _block_sum(law: Degrees, B: BinomialSum, block: Block, upto: int) -> Sampled:
    if block.exact:
        k = np.arange(block.low + 1, upto + 1)
        return _exact_sum(B, block, k**B.counting * law.probability(k))
    step = B.response if isinstance(B.response, Step) else None
    return class_rows(B, block).weighted(_class_weights(law, step, B.counting, block, upto))


def _exact_sum(B: BinomialSum, block: Block, weights: NDArray) -> Sampled:
    """Any response but a sharp threshold has just one exact block, which starts at degree 0."""
    if isinstance(B.response, Step):
        return class_rows(B, block).weighted(weights)
    return sum_of_terms(B, weights)


@cached(1024)
def _class_weights(law: Degrees, step: Step | None, counting: int, block: Block, upto: int) -> NDArray:
    """Share the mass k^counting p_k of the block's degrees up to `upto` among its classes."""
    # Only a power law reaches past the listed degrees.
    if block.high > limits.DEGREE or (upto == block.high and _is_smooth(law, block)):
        k, width, shares = quadrature(step, block, upto)
        return k**counting * law.probability(k) * width @ shares
    k = np.arange(block.low + 1, upto + 1)
    mass = k**counting * law.probability(k)
    return (by_degree(block)[:, : len(k)] @ (by_offset(step, block)[:, : len(k)] * mass).T).ravel()


@cached(64)
def _smooth_sum(law: Degrees, B: BinomialSum, whole: tuple[Block, ...]) -> Sampled:
    """Sum whole blocks of a power law's tail, with one evaluation of the law for all of them."""
    if isinstance(B.response, Step):
        k, width, rows = _step_tail(B.response, B.counting, whole)
        return rows.weighted(k**B.counting * law.probability(k) * width)
    assert isinstance(B.response, Gaussian)
    limit = limit_degree(B.response)
    parts = [_block_sum(law, B, block, block.high) for block in whole if block.real_degrees()[0] < limit]
    if far := whole[len(parts) :]:
        k, shares = _gaussian_tail(limit, far)
        parts.append(_gaussian_limit(B).weighted(k**B.counting * law.probability(k) @ shares))
    return _total(B, parts)


@cached(16)
def _step_tail(step: Step, counting: int, whole: tuple[Block, ...]) -> tuple[NDArray, NDArray, StepSampled]:
    """Return the real degrees, the number of whole ones for which each stands, and B's mean over those."""
    k, width, shares = zip(*(quadrature(step, block, block.high) for block in whole))
    rows = [_densities(step, block).sampled(counting, own) for block, own in zip(whole, shares)]
    return np.concatenate(k), np.concatenate(width), StepSampled.joined(rows)


@cached(16)
def _gaussian_tail(limit: float, whole: tuple[Block, ...]) -> tuple[NDArray, NDArray]:
    """Return the blocks' real degrees, and what a mass at each gives to each of the `limit_nodes`."""
    rules = [quadrature(None, block, block.high) for block in whole]
    rows = [width[:, None] * (shares @ limit_interpolation(limit, k).T) for k, width, shares in rules]
    return np.concatenate([rule.k for rule in rules]), np.vstack(rows)


@cached(256)
def class_rows(B: BinomialSum, block: Block) -> Sampled | StepSampled:
    """Return B for each of the block's classes."""
    if isinstance(B.response, Step):
        return _densities(B.response, block).sampled(B.counting)
    assert isinstance(B.response, Gaussian)
    k, limit = block.real_degrees(), limit_degree(B.response)
    if k[0] < limit:
        return gaussian_rows(B, k)
    return Sampled(*(limit_interpolation(limit, k).T @ field for field in _gaussian_limit(B)))


@cached(16)
def limiting_shape(B: BinomialSum, last: Block) -> Sampled:
    """Return B for the last class of the last block, which stands for all higher degrees."""
    rows = class_rows(B, last)
    return rows.weighted(np.eye(len(rows.at_zero))[-1])


@cached(128)
def _densities(step: Step, block: Block) -> BetaDensities:
    if block.exact:
        return BetaDensities(step, block.whole_degrees.astype(float), offsets(step, block.whole_degrees))
    offset = offset_nodes(step, block)
    return BetaDensities(step, np.repeat(block.real_degrees(), offset.shape[1]), offset.ravel())


@cached(8)
def _gaussian_limit(B: BinomialSum) -> Sampled:
    assert isinstance(B.response, Gaussian)
    return gaussian_rows(B, limit_nodes(B.response))
