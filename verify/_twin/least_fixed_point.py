"""Steps upward that cannot pass the least fixed point of G.

Let q lie at or below it. Then so does G(q), as G preserves order. Longer steps go along a straight line on
which G stays above the diagonal, in every unknown that moves. Where such a line first met the least fixed
point in one unknown, G would be no higher than that point there, and so not above the diagonal.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from .._numerics import CLIMB
from .balls import ONE, ZERO, Ball, Unsettled, ball, balls, midpoint, places_of, rounded, solve, tiny
from .equations import Point, System


def is_safe(system: System, mu: Fraction, q: Point, higher: Point) -> bool:
    """Whether `higher` is proved to lie at or below the least fixed point, given that q does."""
    if not all(low <= high <= 1 for low, high in zip(q, higher)):
        return False
    moves = [i for i in range(len(q)) if higher[i] > q[i]]
    step, residual = balls(higher) - balls(q), system.G(mu, q) - balls(q)
    if all(residual[i] > step[i] for i in moves):
        return True
    # G stays above a line with the least slopes, and a line need only clear the diagonal at its ends.
    at_end = residual + system.mixing(ball(mu)) @ (_least_slopes(system, q, higher) * step) - step
    return all(residual[i] > 0 and at_end[i] > 0 for i in moves)


def climb(system: System, mu: Fraction, q: Point, boxes: Sequence[Fraction] = CLIMB.boxes) -> Iterator[Point]:
    """Safe steps from q, until G no longer lifts any unknown by more than its error."""
    length, mixing = Fraction(0), system.mixing(ball(mu))
    for _ in range(CLIMB.most_steps):
        lifts = system.G(mu, q) - balls(q)
        residual = np.array([_clear(lift, x, system.digits) for lift, x in zip(lifts, balls(q))])
        if all(r.is_zero() for r in residual):
            return
        length = max(length, midpoint(max(residual)))
        longest = [_longest(system, mixing, q, residual, length * ratio) for ratio in boxes]
        # Fall short of each step by more than its error, so that G stays strictly above the diagonal.
        error = max((lift.rad() / r).mid() for lift, r in zip(lifts, residual) if r > 0)
        margin = (CLIMB.margin_in_errors * error).max(CLIMB.least_margin)
        places = CLIMB.extra_places + places_of(margin * min(r for r in residual if r > 0))
        steps = sorted([*longest, residual], key=lambda step: step.sum().mid(), reverse=True)
        steps = (step * _short_of_thresholds(system, q, step) for step in steps)
        ends = (tuple(x + rounded(s * (1 - margin), places) for x, s in zip(q, step)) for step in steps)
        if (higher := next((end for end in ends if is_safe(system, mu, q, end)), None)) is None:
            return
        length, q = max(high - low for low, high in zip(q, higher)), higher
        yield q


def highest(system: System, mu: Fraction, q: Point) -> Point:
    """Where the climb from q ends."""
    return [q, *climb(system, mu, q)][-1]


def least_fixed_point(system: System, mu: Fraction, places: int) -> Point:
    """To so many places, which have to be some fewer than the system's."""
    q = highest(system, mu, (Fraction(0),) * len(system))
    # However faintly a module is reached, that ignites it if a vanishing seed would.
    faint = Fraction(1, 10 ** ((places + system.digits) // 2))
    q = highest(
        system, mu, tuple(max(x, faint * int(is_reached)) for x, is_reached in zip(q, _reached(system, mu)))
    )
    error = contraction(
        system.mixing(ball(mu)) * system.slopes(q),
        np.array([r.abs_upper() for r in system.G(mu, q) - balls(q)]),
    )
    if error is None or not all(x < tiny(places) for x in error):
        raise Unsettled("the high-precision iteration did not settle; the model is at a transition")
    return q


def contraction(jacobian: NDArray, change: NDArray) -> NDArray | None:
    """How far a fixed point moves if G changes so; or None, if the spectral radius is not below 1."""
    ones = np.ones(len(change))
    try:
        moved, test = solve(np.eye(len(change)) - jacobian, np.column_stack([change, ones])).T
    except ZeroDivisionError:
        return None
    return moved if all(x > 0 for x in test) else None  # which is so exactly if J >= 0 contracts


def _reached(system: System, mu: Fraction) -> NDArray:
    """Whether each q ends above 0. A module that can pass anything on does so at every positive q."""
    links = np.vectorize(lambda share: share > 0)(system.mixing(ball(mu)))
    at_0, at_1 = (system.g((Fraction(end),) * len(system)).value for end in (0, 1))
    reached = links @ (at_0 > 0).astype(bool)
    while ((more := reached | links @ (reached & (at_1 > 0).astype(bool))) > reached).any():
        reached = more
    return reached


def _clear(lift: Ball, q: Ball, digits: int) -> Ball:
    """The least that G - q is, or 0 if it is not well clear of its error and of the last digit of q."""
    return lift.lower() if lift > CLIMB.clear_of_error * lift.rad() + q * tiny(digits) else ZERO


def _short_of_thresholds(system: System, q: Point, step: NDArray) -> Ball:
    """The share of a step to take. One that would end where sums are dear stops, so the next may leap."""
    share, gap = ONE, CLIMB.clear_of_threshold
    for module, x, s in zip(system.modules, q, step):
        for theta in module.dear_at:
            ends_near = abs(ball(theta - x) - s) < ball(gap)
            if ends_near and theta - gap - x > CLIMB.least_approach:
                share = share.min(ball(theta - gap - x) / s)
    return share


def _least_slopes(system: System, low: Point, high: Point) -> list[Ball]:
    return [
        ZERO if a == b else ONE if module.is_neutral else module.g.least_slope(a, b)
        for module, a, b in zip(system.modules, low, high)
    ]


def _longest(system: System, mixing: NDArray, q: Point, residual: NDArray, box: Fraction) -> NDArray:
    """The greatest s within a box for which s <= r + J s, where J is the least Jacobian in that box.

    All unknowns start at the box's edge. Those that cannot stay there are freed, and take Newton's step.
    """
    corner = tuple(min(x + box, Fraction(1)) if r > 0 else x for x, r in zip(q, residual))
    jacobian, step = mixing * _least_slopes(system, q, corner), balls(corner) - balls(q)
    free = np.zeros(len(q), dtype=bool)
    while (freed := ~free & (residual + jacobian @ step < step).astype(bool)).any():
        free |= freed
        from_held = jacobian[free] @ np.where(free, ZERO, step)
        try:
            step[free] = solve(np.eye(free.sum()) - jacobian[np.ix_(free, free)], residual[free] + from_held)
        except ZeroDivisionError:
            return residual
    return step
