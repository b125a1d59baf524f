"""The search for traps that cover every coupling from 0 to just below the crossing.

A trap for a range of mu is a fixed point of the larger of G at its two ends, plus a little slack. The ranges
grow with their distance from the crossing, and each trap is found from the one before.
"""

from fractions import Fraction

import numpy as np

from ...model import ConvergenceError
from .._numerics import PROOF
from .._twin.balls import ONE, ZERO, ball, balls, places_of, rounded, tiny
from .._twin.climb import contraction, highest
from .._twin.system import Point, System, clipped
from .proof import Trap, holds_down


def traps_below(system: System, crossing: Fraction, lower: Fraction) -> tuple[Trap, ...]:
    """In ascending order."""
    origin = (Fraction(0),) * len(system)
    q = highest(system, lower, origin)
    # If more coupling only helps, as it does with like modules, one trap does for all.
    if whole := _trap(system, Fraction(0), lower, crossing - lower, q):
        return (Trap(lower, whole),)
    traps, right, ratio, is_least = [], lower, Fraction(1), True
    for _ in range(PROOF.traps):
        width = ratio * (crossing - right)
        left = max(rounded(ball(right - width), places_of(ball(width)) + 1), Fraction(0))
        if found := _trap(system, left, right, min(right - left, crossing - right), q):
            traps.append(Trap(right, found))
            if left == 0:
                return tuple(reversed(traps))
            right, q, ratio, is_least = left, found, ratio * PROOF.widening, False
        elif ratio < PROOF.restart_below and not is_least:
            q, is_least = highest(system, right, origin), True
        elif (ratio := (right - left) / (crossing - right) / PROOF.widening) < PROOF.narrowest:
            break
    raise ConvergenceError(
        f"it could not be proved that the cascade stays local near mu = {float(right):.10g}"
    )


def _trap(system: System, left: Fraction, right: Fraction, room: Fraction, q: Point) -> Point | None:
    """By Newton's method from q. The slack is a small share of what G moves by over the `room` in mu."""
    for _ in range(PROOF.newton_steps):
        if holds_down(system, (left, right), q):
            return q if system.active_share(q) <= 0.5 else None
        g = system.g(q).value
        drift = system.drift(g)
        slack = max(x.abs_upper() for x in drift) * ball(PROOF.slack * room) + PROOF.least_slack * tiny(
            system.digits
        )
        # Whichever end gives the larger G. For a neutral module, either will do but 0.
        takes_right = [rise > 0 or module.is_neutral for rise, module in zip(drift, system.modules)]
        mu = np.where(takes_right, ball(right), ball(left))
        # A module that nothing reaches has to stay at 0, since slack could ignite it.
        image = np.array([x if x.is_zero() else x + slack for x in g + drift * mu])
        is_full = (image > 1).astype(bool)
        jacobian = (np.eye(len(q)) + system.exchange * mu[:, None]) * system.slopes(q)
        step = contraction(
            np.where(is_full[:, None], ZERO, jacobian), np.where(is_full, ONE, image) - balls(q)
        )
        if step is None:
            return None
        q = clipped(rounded(x, places_of(slack) + PROOF.extra_places) for x in balls(q) + step)
    return None
