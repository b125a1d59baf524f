"""The degrees over which JAX sums. It fixes their number before it knows the parameters' values."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Gaussian, InputError, PowerLaw, Response, SitePercolation, Thresholds, TopDegree
from ...model.internal import Module, Step, cached, limits
from .._numerics import AUTODIFF, SUMS
from .._tables.blocks import Block, Quadrature, blocks, head, quadrature
from .._tables.degree_sums import check_summable
from .free import NotDifferentiableError


class Room(NamedTuple):
    """Each degree up to `last` is summed. If there is a `tail`, a power law goes on from there to `cut`.

    The blocks and the mesh are those of the response `shape`, which is None if every term is summed as it is.
    """

    last: int
    shape: Response | None
    tail: bool = False
    cut: float = math.inf

    @classmethod
    def of(cls, module: Module, unknown: Collection[str] = (), rough: bool = False) -> "Room":
        """For the module as it is, and with a margin for other values in its `unknown` parts.

        A `rough` room does not follow a top-degree cut-off out into the tail.
        """
        law, response, seeding = module
        reaches = [min(summand.law.reach, law.cut) for summand in law.summands()]
        tail = max(reaches) > limits.DEGREE
        try:
            most = check_summable(max(reaches), response)
        except InputError as error:  # a mixture with no power law, which the least change would give it
            raise NotDifferentiableError(error.cause) from None
        needed = max((reach for reach in reaches if reach <= limits.DEGREE), default=0)
        if tail and isinstance(law, PowerLaw):
            needed = max(needed, law.smooth_from)
        if tail and rough and isinstance(seeding, TopDegree):
            needed = max(needed, AUTODIFF.rough_room)
        elif tail and seeding:
            needed = max(needed, seeding.last_uneven_degree(law))
        with_margin = "degrees" in unknown or (tail and "seeding" in unknown)
        if with_margin:
            needed *= AUTODIFF.degree_margin
        if isinstance(response, Thresholds) and max(reaches) <= SUMS.any_response:
            most = SUMS.any_response  # a margin must not call for the sum over pairs, which has its limits

        shape = _shape(response, with_margin="response" in unknown)
        if rough and not (tail or isinstance(shape, Step)) and needed < AUTODIFF.rooms[0]:
            return cls(_room_for(needed, AUTODIFF.small_rooms), None)
        if shape is None or head(shape) > most:  # nothing can be interpolated
            return cls(min(_room_for(needed), most), shape if isinstance(shape, Step) else None)
        if isinstance(shape, Gaussian) and not tail and needed <= max(head(shape), AUTODIFF.cheap_terms):
            return cls(_room_for(needed), None)  # term by term, which serves for any sd
        if with_margin and head(shape) <= AUTODIFF.cheap_terms:
            needed = max(needed, AUTODIFF.cheap_room)
        if tail:
            return cls(_room_for(max(needed, head(shape))), shape, tail=True, cut=law.cut)
        return cls(_room_for(needed), shape)

    @property
    def step(self) -> Step | None:
        return self.shape if isinstance(self.shape, Step) else None

    def listed_blocks(self) -> list[Block]:
        every = blocks(self.shape) if self.shape else [Block(-1, self.last, exact=True)]
        return [block for block in every if block.low < self.last]

    def tail_blocks(self) -> dict[Block, Quadrature]:
        return {
            block: quadrature(self.step, block, int(min(block.high, self.cut)))
            for block in (blocks(self.shape) if self.shape and self.tail else [])
            if self.last <= block.low < self.cut
        }


def _room_for(degree: float, smaller: tuple[int, ...] = ()) -> int:
    return next((room for room in (*smaller, *AUTODIFF.rooms) if room >= degree), limits.DEGREE)


def _shape(response: Response, with_margin: bool) -> Response | None:
    """A response whose blocks and mesh serve for every value of this one's smooth parameters."""
    if isinstance(response, SitePercolation):
        return SitePercolation(occupied=1)
    if isinstance(response, Gaussian):
        least = response.sd / AUTODIFF.sd_margin if with_margin else response.sd
        sharpest = min(response.sd, SUMS.head_deviations / SUMS.any_response)
        return Gaussian(theta=0.5, sd=2.0 ** math.floor(math.log2(max(least, sharpest))))
    return response if isinstance(response, Step) else None


class Grid(NamedTuple):
    """Degrees `k`, each of which stands for `width` whole ones: the listed degrees, and then the tail's."""

    k: NDArray
    width: NDArray


@cached(64)
def grid(room: Room) -> Grid:
    listed, tail = np.arange(room.last + 1.0), room.tail_blocks().values()
    return Grid(
        np.concatenate([listed, *(block.k for block in tail)]),
        np.concatenate([np.ones_like(listed), *(block.width for block in tail)]),
    )
