"""The mean of F(X_1 + ... + X_k) over independent X_j of 0 or 1, and the k means that each leave one out.

Going forward, we build the distribution of the inputs before j. Going back, we average F over the inputs
after j. The dot product of the two leaves out j alone. No term is negative, so tiny chances keep their
digits, and an impossible event keeps the chance 0. Each column n of the arrays is a sum of its own, so that
vector instructions work on several nodes at once.

That costs up to k^2, so a hub's inputs are split into columns, the leaves of a binary tree. Distributions are
convolved up the tree, and F is averaged over the siblings on the way down. A sum of k inputs is negligible
outside a window of order sqrt(k), so each level costs of order k, and the hub k log k.
"""

import numpy as np
from numpy.typing import NDArray

from .._compile import kernel, step
from .._numerics import PASSING

_HUB, _LEAF, _NEGLIGIBLE = PASSING.hub, PASSING.leaf, PASSING.negligible


@kernel
def means(p: NDArray, F: NDArray) -> NDArray:
    """The mean of F, and in the next rows its mean without each input. A hub has to be the only column."""
    if len(p) > _HUB:
        return _hub_means(np.append(p, np.zeros(-len(p) % _LEAF)).reshape(_LEAF, -1), F.ravel())
    before, mean = np.empty((len(p) + 1, *F.shape)), np.empty((len(p) + 1, p.shape[1]))
    _distributions(p, before)
    _leave_one_out(p, before, F, F.copy(), mean)
    return mean


@step
def _distributions(p: NDArray, before: NDArray) -> None:
    """Set `before[j, m]` to the chance that m of the first j inputs are 1, or at least m for the last m."""
    top, columns = before.shape[1] - 1, range(p.shape[1])
    before[0, 0] = 1
    for j in range(len(p)):
        last = min(j + 1, top)
        for n in columns:
            before[j + 1, 0, n] = (1 - p[j, n]) * before[j, 0, n]
        for m in range(1, last):
            for n in columns:
                before[j + 1, m, n] = (1 - p[j, n]) * before[j, m, n] + p[j, n] * before[j, m - 1, n]
        for n in columns:
            before[j + 1, last, n] = p[j, n] * before[j, last - 1, n] + (before[j, top, n] if j >= top else 0)


@step
def _leave_one_out(p: NDArray, before: NDArray, F: NDArray, averaged: NDArray, mean: NDArray) -> None:
    """Set the `mean` as in `means`. F and its copy `averaged` take turns, so that the loops vectorise."""
    top, columns = len(F) - 1, range(p.shape[1])
    for j in range(len(p) - 1, -1, -1):
        for n in columns:
            mean[j + 1, n] = before[j, top, n] * F[top, n] if j >= top else 0.0
        for m in range(min(j + 1, top)):
            for n in columns:
                mean[j + 1, n] += before[j, m, n] * F[m, n]
        for m in range(min(j + 1, top)):
            for n in columns:
                averaged[m, n] = (1 - p[j, n]) * F[m, n] + p[j, n] * F[m + 1, n]
        F, averaged = averaged, F
    for n in columns:
        mean[0, n] = F[0, n]


@kernel
def _hub_means(p: NDArray, F: NDArray) -> NDArray:
    """Do as `means`, where all the columns of p are the inputs of one node.

    Vertex v of the tree has the children 2v and 2v + 1.
    """
    rows, leaves = p.shape
    before = np.empty((rows + 1, rows + 1, leaves))
    _distributions(p, before)
    chances = [np.zeros(0)] * (2 * leaves)
    for n in range(leaves):  # normalised, or like inputs would add up the rounding of 1 - p
        chances[leaves + n] = before[rows, :, n] / before[rows, :, n].sum()
    for v in range(leaves - 1, 0, -1):
        left, right = chances[2 * v], chances[2 * v + 1]
        chances[v] = both = np.zeros(len(left) + len(right) - 1)
        low, high = _window(right)
        for m in range(*_window(left)):
            _add(both[m + low :], left[m], right[low:high])

    averaged = [np.zeros(len(own)) for own in chances]  # F, averaged over the inputs outside each vertex
    for m in range(p.size + 1):
        averaged[1][m] = F[min(m, len(F) - 1)]
    for v in range(2, 2 * leaves):
        low, high = _window(chances[v])
        low, sibling = max(low - 1, 0), chances[v ^ 1]  # leaving out an input lowers the count by up to 1
        own, parent = averaged[v][low:], averaged[v // 2]
        for m in range(*_window(sibling)):
            _add(own, sibling[m], parent[m + low : m + high])
    at_leaves, mean = np.empty((rows + 1, leaves)), np.empty((rows + 1, leaves))
    for n in range(leaves):
        for m in range(rows + 1):
            at_leaves[m, n] = averaged[leaves + n][m]
    _leave_one_out(p, before, at_leaves, at_leaves.copy(), mean)
    return mean.reshape(-1, 1)[leaves - 1 :]  # each leaf gives the same mean


@step
def _window(chances: NDArray) -> tuple[int, int]:
    """The range of counts outside which a distribution is negligible."""
    low, high = 0, len(chances)
    while chances[low] < _NEGLIGIBLE:
        low += 1
    while chances[high - 1] < _NEGLIGIBLE:
        high -= 1
    return low, high


@step
def _add(total: NDArray, factor: float, terms: NDArray) -> None:
    for m in range(len(terms)):
        total[m] += factor * terms[m]
