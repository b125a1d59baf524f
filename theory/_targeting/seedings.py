"""All seedings by degree of one model, as vectors."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from ...model import ByDegree
from ...model.internal import Ranked
from .brackets import Reduced
from .groups import Groups


class Seedings:
    """A seeding x lists the chances of all the `groups`, one seeded module after another.

    It costs `cost @ x` per node of those modules. The `shares` are the sizes of all modules.
    """

    def __init__(self, reduced: Reduced, groups: Sequence[Groups], shares: NDArray) -> None:
        self.reduced, self._groups = reduced, groups
        sizes = shares[[own.module for own in groups]]
        self._sizes = sizes / sizes.sum()
        self.cost = np.concatenate([size * own.cost for size, own in zip(self._sizes, groups)])

    @property
    def first_shared(self) -> int | None:
        """The degree from which on several share one chance, if any that matter do."""
        return min(filter(None, (own.first_shared for own in self._groups)), default=None)

    def gains(self, q: NDArray, counting: int) -> NDArray:
        """Row j times x is what the seeds add to g, or to H, of the j-th seeded module."""
        exposures = q[self.reduced.seeded].tolist()
        return np.asarray(block_diag(*(own.gain(at, counting) for own, at in zip(self._groups, exposures))))

    def parts(self, x: NDArray) -> list[ByDegree]:
        ends = np.cumsum([len(own.first) for own in self._groups])
        return [own.seeding(chances) for own, chances in zip(self._groups, np.split(x, ends))]

    def can_hold(self, parts: Sequence[Ranked]) -> bool:
        return all(own.can_hold(part) for own, part in zip(self._groups, parts))

    def vector(self, parts: Sequence[Ranked]) -> NDArray:
        return np.concatenate([own.chances(part) for own, part in zip(self._groups, parts)])

    def cost_of(self, parts: Sequence[Ranked]) -> float:
        return float(self._sizes @ [own.prices.of(part) for own, part in zip(self._groups, parts)])
