"""Mixing matrices without their zeros, so that a ring or a chain costs in proportion to its modules."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_FEW_MODULES = 8  # up to which no order is better than another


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

    def coupled(self, couplings: NDArray) -> "Links":
        """The matrices I + coupling * slope, where the slope is the one matrix here."""
        shares = (self.sources == self.targets) + np.reshape(couplings, (-1, 1)) * self.shares
        return self._replace(shares=np.maximum(shares, 0))

    def dense(self, numbers: NDArray | int) -> NDArray:
        """The matrices with these numbers, in full."""
        matrices = np.zeros((*np.shape(numbers), self.modules, self.modules))
        matrices[..., self.sources, self.targets] = self.shares[numbers]
        return matrices


def _narrow_ranks(is_linked: NDArray) -> NDArray:
    """An order in which linked modules stand close together, by Cuthill and McKee's method."""
    if len(is_linked) <= _FEW_MODULES or is_linked.all():
        return np.arange(len(is_linked))
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    return np.argsort(reverse_cuthill_mckee(csr_array(is_linked), symmetric_mode=True))
