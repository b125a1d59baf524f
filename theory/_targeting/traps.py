"""Traps: the states that stop a cascade, and what each demands of the seeding.

G preserves order, so a cascade cannot pass a state q with G(q) <= q. It is global exactly if it gets out of
every such state that is not global itself. Seeds change only g_j and H_j of the seeded modules, and do so
linearly. So a trap has a linear exit for each seeded module, "raise g_j(q_j) by so much", and a seeding must
take one of them. Where all modules are seeded, there is one more: "raise H(q) to a half".
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Absolute, Regular
from ...model.internal import OVER_HALF, Module
from .._numerics import SOLVER, TARGETING
from .._solvers.ascent import Maps, least_fixed_points
from .._solvers.links import Links
from .._tables.modules import EDGE_ENDS, NODES
from .._tables.numpy_curves import NumpyCurves
from .brackets import Bracket, Outcomes, Reduced, narrowed, outcomes
from .program import Demand
from .seedings import Seedings

_ALWAYS_ACTIVE = Module(Regular(degree=1), Absolute(count=0), None)


class Trap(NamedTuple):
    """Any global seeding takes one of the `exits`. Those near this trap's own also meet the `tangent`."""

    exits: list[Demand]
    tangent: Demand


def deepest_trap(seedings: Seedings, x: NDArray) -> Trap | None:
    """The last state in which the cascade sticks as its seeds get a growing push. None if x goes global."""
    reduced, parts = seedings.reduced, seedings.parts(x)
    unpushed = outcomes(reduced, [parts], np.zeros(len(reduced.mixing)))
    if unpushed.is_global[0]:
        return None
    pushed, bracket = _Pushed(reduced, reduced.modules(parts)), Bracket(0, unpushed.q[0], 1)
    depth, q, _ = narrowed(
        bracket, pushed.outcomes, TARGETING.least_push, TARGETING.depth_ratio, TARGETING.pushes_at_once
    )
    rows, weights = seedings.gains(q, EDGE_ENDS), pushed.weights(q)
    exits = [Demand(gain, gain @ x + depth) for gain in rows]
    if not reduced.has_unseeded:
        of_H = reduced.watched[reduced.seeded] @ seedings.gains(q, NODES)
        exits.append(Demand(of_H, of_H @ x + OVER_HALF - pushed.active(q)))
        rows, weights = np.vstack([rows, of_H]), np.append(weights, 1)
    # The tangent asks that the seeds do as much for the active share as the push did, to first order.
    tangent = weights @ rows / (weights.sum() or 1)
    return Trap([way for way in exits if way.can_be_met], Demand(tangent, float(tangent @ x) + depth))


class _Pushed:
    """The cascade with a constant added to g in each seeded module, and to H if that counts."""

    def __init__(self, reduced: Reduced, modules: Sequence[Module]) -> None:
        self._reduced, self._every = reduced, np.arange(len(modules))
        self._transmission = NumpyCurves([*modules, _ALWAYS_ACTIVE])
        self._activation = NumpyCurves(modules, NODES)

    def active(self, q: NDArray) -> NDArray:
        return self._activation.value(q, self._every) @ self._reduced.watched

    def outcomes(self, pushes: NDArray, start: NDArray) -> Outcomes:
        """A push is the same as more links, to one more module that is always active."""
        e, d = self._reduced.mixing, len(start)
        mixing = np.zeros((len(pushes), d + 1, d + 1))
        mixing[:, :d, :d], mixing[:, d, d] = e, 1
        mixing[:, :d, d] = pushes[:, None] * e[:, self._reduced.seeded].sum(axis=1)
        cells, curve = np.indices((len(pushes), d + 1))
        maps = Maps.plain(self._transmission, Links.of(mixing), cells[:, 0], curve)
        places = ["a seeding close to the critical one"] * len(pushes)
        q = least_fixed_points(maps, np.append(start, 1), places)[:, :d]
        return Outcomes(q, self.active(q) + pushes * (not self._reduced.has_unseeded))

    def weights(self, q: NDArray) -> NDArray:
        """The derivative of the active share by the push in each seeded module: H' (I - G')^-1 e."""
        e, watched = self._reduced.mixing, self._reduced.watched
        jacobian = e * self._transmission.slope(q, self._every) * ((q > 0) & (q < 1))
        interest = watched * self._activation.slope(q, self._every).clip(0) + TARGETING.least_interest
        by_q = np.linalg.solve((1 + SOLVER.regulariser) * np.eye(len(q)) - jacobian.T, interest)
        return abs(by_q @ e[:, self._reduced.seeded])
