"""The two seedings of the paper, each at the least share that goes global."""

import numpy as np
from numpy.typing import NDArray

from ...model import TopDegree, Uniform
from ...model.internal import Ranked
from .._numerics import TARGETING
from .brackets import Bracket, Outcomes, Reduced, narrowed, outcomes


def least_ranked(
    kind: type[Uniform | TopDegree], reduced: Reduced, modules: list[int]
) -> list[Ranked] | None:
    """With the same share in each of the seeded `modules`. None if even a share of 1 is too little.

    Where any positive share will do, a small one stands for them all.
    """

    def seeding(share: float) -> list[Ranked]:
        return [kind(rho0=float(share), module=i) for i in modules]

    def family(shares: NDArray, start: NDArray) -> Outcomes:
        return outcomes(reduced, [seeding(share) for share in shares], start)

    least = TARGETING.least_share
    ends = family(np.array([0, least, 1]), np.zeros(len(reduced.mixing)))
    with_none, with_least, with_all = ends.is_global
    if with_none or with_least:
        return seeding(0 if with_none else TARGETING.vanishing)
    if not with_all:
        return None
    critical = narrowed(Bracket(least, ends.q[1], 1), family, least, TARGETING.share_ratio).high
    return seeding(min(critical * (1 + TARGETING.margin), 1))
