"""The mean of F(X_1 + ... + X_k) over independent X_j of 0 or 1, and the k means that each leave one out.

Going forward, we build the distribution of the inputs before j. Going back, we average F over the inputs
after j. The dot product of the two leaves out j alone. No term is negative, so tiny chances keep their
digits, and an impossible event keeps the chance 0.

That costs up to k^2, so a hub's inputs are split into blocks, the leaves of a binary tree. Distributions are
convolved up the tree, and F is averaged over the siblings on the way down. A sum of n inputs is negligible
outside a window of order sqrt(n), so each level costs of order k, and the hub k log k.
"""

import numpy as np
from numpy.typing import NDArray

from .._compile import kernel, step
from .._numerics import PASSING

BLOCK, _NEGLIGIBLE = PASSING.block, PASSING.negligible


@step
def _distributions(p: NDArray, top: int, before: NDArray) -> None:
    """Set `before[j, m]` to the chance that m of the first j inputs are 1, or at least m for m = `top`."""
    before[0, 0] = 1
    for j in range(len(p)):
        carried, last = 0.0, min(j + 1, top)
        for m in range(last):
            chance = before[j, m]
            before[j + 1, m] = (1 - p[j]) * chance + carried
            carried = p[j] * chance
        before[j + 1, last] = carried + (before[j, top] if j >= top else 0.0)


@step
def block_means(p: NDArray, F: NDArray, without: NDArray, before: NDArray) -> float:
    """Return the mean of F, and set `without[j]` to its mean without input j, whose chance is `p[j]`.

    F keeps its last value beyond its end. `before` is working space, with two more rows than p has entries.
    """
    top, averaged = len(F) - 1, before[-1]
    _distributions(p, top, before)
    for m in range(top + 1):
        averaged[m] = F[m]
    for j in range(len(p) - 1, -1, -1):
        mean = before[j, top] * F[top] if j >= top else 0.0
        for m in range(min(j + 1, top)):
            mean += before[j, m] * averaged[m]
            averaged[m] = (1 - p[j]) * averaged[m] + p[j] * averaged[m + 1]
        without[j] = mean
    return averaged[0]


@step
def _window(chances: NDArray) -> tuple[int, int]:
    """The range of counts outside which a distribution is negligible."""
    low, high = 0, len(chances)
    while chances[low] < _NEGLIGIBLE:
        low += 1
    while chances[high - 1] < _NEGLIGIBLE:
        high -= 1
    return low, high


@kernel
def hub_means(p: NDArray, F: NDArray, without: NDArray, before: NDArray) -> float:
    """Do as `block_means`, for any number of inputs. Vertex v of the tree has the children 2v and 2v + 1."""
    blocks = -(-len(p) // BLOCK)
    chances = [np.zeros(0)] * (2 * blocks)
    for b in range(blocks):
        own = p[b * BLOCK : (b + 1) * BLOCK]
        _distributions(own, len(own), before)
        counts = before[len(own), : len(own) + 1]
        chances[blocks + b] = counts / counts.sum()  # or like inputs would add up the rounding of 1 - p
    for v in range(blocks - 1, 0, -1):
        left, right = chances[2 * v], chances[2 * v + 1]
        chances[v] = both = np.zeros(len(left) + len(right) - 1)
        low, high = _window(right)
        for m in range(*_window(left)):
            _add(both[m + low :], left[m], right[low:high])

    averaged = [np.zeros(len(own)) for own in chances]  # F, averaged over the inputs outside each vertex
    for m in range(len(p) + 1):
        averaged[1][m] = F[min(m, len(F) - 1)]
    for v in range(2, 2 * blocks):
        low, high = _window(chances[v])
        low, sibling = max(low - 1, 0), chances[v ^ 1]  # leaving out an input lowers the count by up to 1
        for m in range(*_window(sibling)):
            _add(averaged[v][low:], sibling[m], averaged[v // 2][m + low : m + high])
    mean = 0.0
    for b in range(blocks):  # each gives the same mean
        own = p[b * BLOCK : (b + 1) * BLOCK]
        mean = block_means(own, averaged[blocks + b], without[b * BLOCK :], before)
    return mean


@step
def _add(total: NDArray, factor: float, terms: NDArray) -> None:
    for m in range(len(terms)):
        total[m] += factor * terms[m]
