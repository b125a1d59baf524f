"""(I - J) s = r for a matrix J >= 0 that has its entries near the diagonal.

Gauss's elimination needs no exchange of rows here, and its pivots say more than the solution does: they are
all positive exactly if J has a spectral radius below 1.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._compile import kernel, step
from .links import Links

_HALVINGS = 60  # of the bracket on a spectral radius, which then is at rounding


@step
def _set_row(band: NDArray, links: Links, mixing: int, slope: NDArray, i: int, diagonal: float) -> None:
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
        _set_row(band, links, mixing, slope, i, bound)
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
def spectral_radii(links: Links, mixing: NDArray, slopes: NDArray) -> NDArray:
    """Of e diag(slope) in each cell: in closed form for two linked modules, and otherwise by bisection."""
    radii, right = np.empty(len(slopes)), np.empty(len(links.rank))
    band = np.empty((len(right), 2 * links.width + 1))
    for cell in range(len(slopes)):
        if len(right) == 2 and links.width:
            e, first, second = links.shares[mixing[cell]], slopes[cell, 0], slopes[cell, 1]
            radii[cell] = max(_of_two(e[0] * first, e[1] * second, e[2] * first, e[3] * second)[0], 0.0)
        else:
            radii[cell] = _by_bisection(links, mixing[cell], slopes[cell], band, right)
    return radii


def eigenvalues_of_two(a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any]:
    """Of the matrix with the rows (a, b) and (c, d), larger first. Takes numbers or arrays."""
    gap = np.sqrt(np.maximum((a - d) ** 2 + 4 * b * c, 0.0))
    return (a + d + gap) / 2, (a + d - gap) / 2


_of_two = step(eigenvalues_of_two)


@step
def _by_bisection(links: Links, mixing: int, slope: NDArray, band: NDArray, right: NDArray) -> float:
    low, high = 0.0, 0.0
    for own in slope:
        high = max(high, 2 * own)  # no row of e sums to more than 1
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        if _is_below(links, mixing, slope, middle, band, right):
            high = middle
        else:
            low = middle
    return low
