"""Mixing matrices without their zeros, so that a ring or a chain costs in proportion to its modules.

With the modules in a good order, the Jacobian J >= 0 is a band matrix. Gauss's elimination then solves
(I - J) s = r with no exchange of rows, and its pivots are all positive exactly if J has a spectral radius
below 1.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compile import kernel, step
from .._maps import batches
from .._stability import spectral_radius

_FEW_MODULES = 8  # up to which no order is better than another
_NARROW = 4  # a matrix is solved as a band if it is so many times wider than that
_HALVINGS = 60  # of the bracket on a spectral radius, which then is at rounding


class Links(NamedTuple):
    """Some mixing matrices. Module i is linked to `targets[starts[i] : starts[i + 1]]`, and they to it.

    `shares` has a row for each matrix, with its entries e_ij beside the `targets`. When the modules are put
    in the order of their `rank`, no link spans more than `width` places.
    """

    starts: NDArray
    targets: NDArray
    shares: NDArray
    rank: NDArray
    width: int

    @classmethod
    def of(cls, matrices: Iterable[NDArray]) -> "Links":
        dense = np.array(list(matrices), dtype=float)
        is_linked = np.asarray(dense.any(axis=0))
        is_linked = is_linked | is_linked.T | np.eye(len(is_linked), dtype=bool)
        sources, targets = np.nonzero(is_linked)
        starts, rank = sources.searchsorted(np.arange(len(is_linked) + 1)), _narrow_ranks(is_linked)
        shares = np.ascontiguousarray(dense[:, sources, targets])
        width = int((rank[sources] - rank[targets]).max())
        return cls(starts.astype(np.uint32), targets.astype(np.uint32), shares, rank, width)

    @property
    def modules(self) -> int:
        return len(self.rank)

    @property
    def sources(self) -> NDArray:
        return np.repeat(np.arange(self.modules), np.diff(self.starts))

    def between(self, couplings: NDArray) -> "Links":
        """The matrices at some couplings, given the two here at 0 and 1. Each entry is linear between."""
        at_0, at_1 = self.shares
        return self._replace(shares=np.maximum(at_0 + np.reshape(couplings, (-1, 1)) * (at_1 - at_0), 0))

    def dense(self, numbers: NDArray | int) -> NDArray:
        """The matrices with these numbers, in full."""
        matrices = np.zeros((*np.shape(numbers), self.modules, self.modules))
        matrices[..., self.sources, self.targets] = self.shares[numbers]
        return matrices

    def spectral_radii(self, numbers: NDArray, slopes: NDArray) -> NDArray:
        """The spectral radius of e diag(g'), for the matrix e of each number and each row of slopes."""
        if _NARROW * self.width < self.modules or self.modules == 2:
            return _spectral_radii(self, numbers.astype(np.int32), np.ascontiguousarray(slopes))
        runs = batches(len(slopes), self.modules**2)
        return np.concatenate(
            [[], *(spectral_radius(self.dense(numbers[i]) * slopes[i, None]) for i in runs)]
        )


def _narrow_ranks(is_linked: NDArray) -> NDArray:
    """An order in which linked modules stand close together, by Cuthill and McKee's method."""
    if len(is_linked) <= _FEW_MODULES or is_linked.all():
        return np.arange(len(is_linked))
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    return np.argsort(reverse_cuthill_mckee(csr_array(is_linked), symmetric_mode=True))


@step
def _set_band_row(band: NDArray, links: Links, mixing: int, slope: NDArray, i: int, diagonal: float) -> None:
    """Write module i's row of diagonal I - e diag(slope). Entry (m, n) is at band[m, width + n - m]."""
    row, width = links.rank[i], links.width
    for column in range(2 * width + 1):
        band[row, column] = 0
    for entry in range(links.starts[i], links.starts[i + 1]):
        j = links.targets[entry]
        band[row, width + links.rank[j] - row] = -links.shares[mixing, entry] * slope[j]
    band[row, width] += diagonal


@step
def eliminate(band: NDArray, width: int, size: int, right: NDArray) -> int:
    """Make the system triangular. Returns `size`, or the first row at which J is found to expand.

    A part that expands, but that the right side does not reach, is left out: its solution is 0.
    """
    for row in range(size):
        reach = min(width, size - 1 - row)
        if band[row, width] <= 0:
            if right[row] > 0:
                return row
            band[row, width], right[row] = np.inf, 0
        for down in range(1, reach + 1):
            factor = band[row + down, width - down] / band[row, width]
            if factor:
                right[row + down] -= factor * right[row]
                for across in range(1, reach + 1):
                    column = np.uint64(width + across - down)
                    band[np.uint64(row + down), column] -= factor * band[row, np.uint64(width + across)]
    return size


@step
def substitute(band: NDArray, width: int, unknowns: int, size: int, right: NDArray) -> None:
    """Turn the first `unknowns` entries of the right side into the solution. The rest are known."""
    for row in range(unknowns - 1, -1, -1):
        total = right[row]
        for across in range(1, min(width, size - 1 - row) + 1):
            total -= band[row, width + across] * right[row + across]
        right[row] = total / band[row, width]


@step
def _is_below(links: Links, mixing: int, slope: NDArray, bound: float, band: NDArray, right: NDArray) -> bool:
    """Whether e diag(slope) has a spectral radius below the bound."""
    for i in range(len(slope)):
        _set_band_row(band, links, mixing, slope, i, bound)
        right[i] = 1
    return eliminate(band, links.width, len(slope), right) == len(slope)


@kernel
def each_is_below(links: Links, bound: float) -> NDArray:
    """Whether each of the matrices has a spectral radius below the bound."""
    found, ones = np.empty(len(links.shares), dtype=np.bool_), np.ones(len(links.rank))
    band, right = np.empty((len(ones), 2 * links.width + 1)), np.empty(len(ones))
    for matrix in range(len(found)):
        found[matrix] = _is_below(links, matrix, ones, bound, band, right)
    return found


@kernel
def _spectral_radii(links: Links, mixing: NDArray, slopes: NDArray) -> NDArray:
    """Two linked modules have a closed form. Any other radius is found by bisection on the pivots."""
    radii, right = np.empty(len(slopes)), np.empty(len(links.rank))
    band = np.empty((len(right), 2 * links.width + 1))
    for i in range(len(slopes)):
        if len(right) == 2 and links.width:
            e, first, second = links.shares[mixing[i]], slopes[i, 0], slopes[i, 1]
            a, b, c, d = e[0] * first, e[1] * second, e[2] * first, e[3] * second
            radii[i] = max(a + d + np.sqrt(max((a - d) ** 2 + 4 * b * c, 0.0)), 0.0) / 2
        else:
            radii[i] = _by_bisection(links, mixing[i], slopes[i], band, right)
    return radii


@step
def _by_bisection(links: Links, mixing: int, slope: NDArray, band: NDArray, right: NDArray) -> float:
    low, high = 0.0, 0.0
    for entry in range(len(links.targets)):  # no row sums to more than this
        high = max(high, (2 * links.width + 2) * links.shares[mixing, entry] * slope[links.targets[entry]])
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        if _is_below(links, mixing, slope, middle, band, right):
            high = middle
        else:
            low = middle
    return low
