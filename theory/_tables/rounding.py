"""Sums over the fractional parts of theta k, by which a sharp threshold is rounded to whole neighbours."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ...model.internal import cached
from .._compile import kernel, step


@kernel
def fractional_offsets(remainder: int, a: int, b: int, strict: bool, count: int) -> NDArray:
    """What takes a k / b up to a whole number, or the next if `strict`; from a k with this remainder on."""
    offsets = np.empty(count)
    for i in range(count):
        offsets[i] = (b - remainder if remainder or strict else 0) / b
        remainder += a - b * (remainder + a >= b)
    return offsets


def mean_fractions(theta: Fraction, edges: list[int]) -> NDArray:
    """The mean of frac(theta k), over the k from each edge to the next."""
    a, b = theta.as_integer_ratio()
    return _mean_fractions(
        _continued(a, b), np.array([(edge, *divmod(edge, b)) for edge in edges], dtype=float)
    )


@cached(4)
def _continued(a: int, b: int) -> NDArray:
    """theta = a / b, frac(1 / theta), and so on: the steps of Euclid's algorithm."""
    ratios = []
    while a:
        ratios.append(a / b)
        a, b = b % a, a
    return np.array(ratios)


@kernel
def _mean_fractions(ratios: NDArray, edges: NDArray) -> NDArray:
    """A row of `edges` has the degree, the whole periods of theta k in it, and the rest."""
    means, before = np.empty(len(edges) - 1), 0.0
    for i in range(len(edges)):
        excess = _excess(ratios, edges[i, 2]) - edges[i, 1] / 2  # a period has one k with no fraction
        if i:
            means[i - 1] = 0.5 + (excess - before) / (edges[i, 0] - edges[i - 1, 0])
        before = excess
    return means


@step
def _excess(ratios: NDArray, n: float) -> float:
    """S(n, theta), the sum of frac(theta k) - 1/2 for k from 1 to n, within theta's first period.

    Counting the lattice points under a line by rows and by columns gives, with theta n = m + f,
    S(n, theta) + S(m, 1 / theta) = f / 2 - f (1 - f) / (2 theta). No large terms cancel, so floats will do.
    """
    total, sign = 0.0, 1.0
    for theta in ratios:
        m = np.floor(theta * n)
        f = theta * n - m
        total += sign * f * (1 - (1 - f) / theta) / 2
        n, sign = m, -sign
    return total
