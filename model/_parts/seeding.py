"""Which nodes are active at the start."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from .._shared import limits
from .._shared.records import Part, Probability, Whole
from .degrees import Degrees


class Seeding(Part):
    """Seeds in one module."""

    module: Annotated[Whole, Field(ge=0)] = 0

    def steps(self, law: Degrees) -> list[tuple[int, float]]:
        """Pairs (K, rise): rho0_k, the chance that degree k is a seed, is the sum of the rises with K < k."""
        raise NotImplementedError


class Uniform(Seeding):
    """A share `rho0` of the module, chosen at random."""

    kind: ClassVar = "uniform"
    rho0: Probability

    def steps(self, law: Degrees) -> list[tuple[int, float]]:
        return [(-1, self.rho0)]


class TopDegree(Seeding):
    """The share `rho0` of the module with the highest degrees, ties broken at random."""

    kind: ClassVar = "top-degree"
    rho0: Probability

    def steps(self, law: Degrees) -> list[tuple[int, float]]:
        if self.rho0 in (0, 1):
            return [(-1, self.rho0)]
        cutoff = law.cutoff(self.rho0)
        # The paper prints this without the division by p_K, which seeds too few.
        missing, available = self.rho0 - law.above(cutoff)[0], float(law.probability(cutoff))
        part = min(max(missing / available, 0.0), 1.0) if available else 0.0
        return [(cutoff - 1, part), (cutoff, 1 - part)]


class ByDegree(Seeding):
    """A node of degree k is a seed with probability `rho0_k[k]`; degrees past the list are not seeded."""

    kind: ClassVar = "by-degree"
    rho0_k: Annotated[tuple[Probability, ...], Field(min_length=1, max_length=limits.DEGREE + 1)]

    def steps(self, law: Degrees) -> list[tuple[int, float]]:
        rises = np.diff([0, *self.rho0_k, 0])
        return [(int(k) - 1, float(rises[k])) for k in np.flatnonzero(rises)]
