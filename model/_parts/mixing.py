"""How the edge ends of each module are shared among the modules."""

import math
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from .._shared.cache import remembered
from .._shared.errors import InputError
from .._shared.records import Part, Probability, Real, Whole


class Mixing(Part):
    """Links between modules: one parameter times a fixed pattern. The remaining edge ends stay inside."""

    parameter: ClassVar[str] = "mu"

    def pattern(self, ends: NDArray) -> NDArray:
        """Off-diagonal shares of each module's edge ends per unit of the parameter."""
        raise NotImplementedError

    def most(self, ends: NDArray) -> float:
        """The largest value of the parameter: there some module has no link left inside."""
        outside = float(self.pattern(ends).sum(axis=1).max())
        return min(1 / outside if outside else math.inf, 1.0 if self.parameter == "mu" else math.inf)

    def matrix(self, ends: NDArray) -> NDArray:
        """e_ij, the share of module i's edge ends that lead to module j, given each module's edge ends."""
        value = getattr(self, self.parameter)
        shape = tuple(field for field in vars(self).items() if field[0] != self.parameter)
        e = np.eye(len(ends)) + value * _slope(type(self), shape, tuple(ends.tolist()))
        if e.min() < -1e-12:
            raise InputError(
                f"= {value:g} leaves module {e.diagonal().argmin()} a negative share of its own links; "
                f"use {self.parameter} <= {self.most(ends):.10g}",
                (self.parameter,),
            )
        return np.maximum(e, 0)


@remembered(2)
def _slope(kind: type[Mixing], shape: tuple[Any, ...], ends: tuple[float, ...]) -> NDArray:
    """de/dparameter. A sweep asks for the same one at each of its values."""
    outside = kind.model_construct(**dict(shape)).pattern(np.array(ends))
    return outside - np.diag(outside.sum(axis=1))


def _smaller_share(linked: NDArray, ends: NDArray) -> NDArray:
    """Linked modules exchange a share of the smaller number of edge ends, so that both sides agree."""
    return linked * np.minimum.outer(ends, ends) / np.where(ends > 0, ends, 1)[:, None]


class Complete(Mixing):
    """Each module sends a share `mu` of its edge ends to each other module."""

    kind: ClassVar = "complete"
    mu: Probability

    def pattern(self, ends: NDArray) -> NDArray:
        return _smaller_share(1 - np.eye(len(ends)), ends)


class Ring(Mixing):
    """Each module sends a share `mu` to each module within `reach` steps round a circle."""

    kind: ClassVar = "ring"
    mu: Probability
    reach: Annotated[Whole, Field(ge=1, le=10**6)] = 1

    def pattern(self, ends: NDArray) -> NDArray:
        modules = np.arange(len(ends))
        gap = abs(modules[:, None] - modules)
        return _smaller_share((gap > 0) & (np.minimum(gap, len(ends) - gap) <= self.reach), ends)


class Matrix(Mixing):
    """Row i of `e`, over its sum, shares out module i's edge ends. `coupling` scales the off-diagonal."""

    kind: ClassVar = "matrix"
    parameter: ClassVar = "coupling"
    e: tuple[tuple[Annotated[Real, Field(ge=0, le=1e100)], ...], ...]
    coupling: Annotated[Real, Field(ge=0)] = 1.0

    def pattern(self, ends: NDArray) -> NDArray:
        d = len(ends)
        if len(self.e) != d or any(len(row) != d for row in self.e):
            raise InputError(f"should have {d} rows of {d} numbers, one for each module", ("e",))
        e = np.array(self.e)
        sums = e.sum(axis=1)
        if (empty := np.flatnonzero((sums == 0) & (ends > 0))).size:
            raise InputError("is all zero, but that module has edges", ("e", int(empty[0])))
        shares = e / np.where(sums > 0, sums, 1)[:, None] * (1 - np.eye(d))
        links = ends[:, None] * shares
        # Three digits of agreement, so that a matrix typed with rounded entries passes.
        if (unmatched := np.argwhere(links - links.T > 1e-3 * links)).size:
            i, j = unmatched[0]
            raise InputError(
                f"fits no undirected network with these sizes and mean degrees: per node of the network, "
                f"module {i} sends {links[i, j]:.4g} links to module {j} but gets {links[j, i]:.4g} back; "
                "make size * mean degree * e[i][j] / (sum of row i) symmetric",
                ("e",),
            )
        return shares
