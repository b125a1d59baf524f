"""The two seedings of the paper, each at the least share that goes global."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import TopDegree, Uniform
from ...model.internal import Ranked
from .._numerics import TARGETING
from .brackets import Bracket, Outcomes, Reduced, narrowed, outcomes

Kind = type[Uniform | TopDegree]


class Rivals(NamedTuple):
    """Each has the same share in all the seeded modules."""

    uniform: list[Ranked]
    top: list[Ranked]


def rivals(reduced: Reduced, modules: list[int]) -> Rivals | None:
    """None if no seeding goes global. Where any positive share does, a small one stands for them all."""

    def seeding(kind: Kind, share: float) -> list[Ranked]:
        return [kind(rho0=float(share), module=i) for i in modules]

    def least(kind: Kind) -> list[Ranked]:
        def family(shares: NDArray, start: NDArray) -> Outcomes:
            return outcomes(reduced, [seeding(kind, share) for share in shares], start)

        found = narrowed(
            Bracket(0, ends.q[0], 1),
            family,
            TARGETING.least_share,
            TARGETING.share_ratio,
            TARGETING.seedings_at_once,
        )
        return seeding(kind, min(found.high * (1 + TARGETING.margin), 1))

    shares = (0, TARGETING.hardly_any, 1)
    ends = outcomes(reduced, [seeding(Uniform, share) for share in shares], np.zeros(len(reduced.mixing)))
    with_none, with_hardly_any, with_all = ends.is_global
    if with_hardly_any:
        share = 0 if with_none else TARGETING.vanishing
        return Rivals(seeding(Uniform, share), seeding(TopDegree, share))
    return Rivals(least(Uniform), least(TopDegree)) if with_all else None
