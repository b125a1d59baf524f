"""The least fixed point of G, which is the final state of the cascade, by rigorous lower bounds.

Let q lie at or below it. Then so does G(q), as G preserves order (Theorem 1 of the paper). Longer steps go
along a straight line on which G stays above the diagonal, in every unknown that moves. Where such a line
first met the least fixed point in one unknown, G would be no higher than that point there, and so not above
the diagonal.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from .._numerics import LOWER_BOUND
from .balls import ONE, ZERO, Ball, Unsettled, ball, balls, midpoint, places_of, rounded, solve, tiny
from .equations import RationalVector, TwinEquations


def is_lower_bound(equations: TwinEquations, mu: Fraction, q: RationalVector, higher: RationalVector) -> bool:
    """Whether `higher` is proved to lie at or below the least fixed point, given that q does."""
    if not all(low <= high <= 1 for low, high in zip(q, higher)):
        return False
    moves = [i for i in range(len(q)) if higher[i] > q[i]]
    step, residual = balls(higher) - balls(q), equations.G(mu, q) - balls(q)
    if all(residual[i] > step[i] for i in moves):
        return True
    # G stays above a line with the least slopes, and a line need only clear the diagonal at its ends.
    at_end = residual + equations.mixing(ball(mu)) @ (_least_slopes(equations, q, higher) * step) - step
    return all(residual[i] > 0 and at_end[i] > 0 for i in moves)


def lower_bounds(
    equations: TwinEquations, mu: Fraction, q: RationalVector, boxes: Sequence[Fraction] = LOWER_BOUND.boxes
) -> Iterator[RationalVector]:
    """Rising lower bounds on the least fixed point from q on, until G(q) - q is within its error of 0."""
    length, mixing = Fraction(0), equations.mixing(ball(mu))
    for _ in range(LOWER_BOUND.most_steps):
        excesses = equations.G(mu, q) - balls(q)
        residual = np.array(
            [_certain_residual(excess, x, equations.digits) for excess, x in zip(excesses, balls(q))]
        )
        if all(r.is_zero() for r in residual):
            return
        length = max(length, midpoint(max(residual)))
        longest = [_longest_step(equations, mixing, q, residual, length * ratio) for ratio in boxes]
        # Fall short of each step by more than its error, so that G stays strictly above the diagonal.
        error = max((excess.rad() / r).mid() for excess, r in zip(excesses, residual) if r > 0)
        margin = (LOWER_BOUND.margin_in_errors * error).max(LOWER_BOUND.least_margin)
        places = LOWER_BOUND.extra_places + places_of(margin * min(r for r in residual if r > 0))
        steps = sorted([*longest, residual], key=lambda step: step.sum().mid(), reverse=True)
        steps = (step * _share_to_take(equations, q, step) for step in steps)
        ends = (tuple(x + rounded(s * (1 - margin), places) for x, s in zip(q, step)) for step in steps)
        if (higher := next((end for end in ends if is_lower_bound(equations, mu, q, end)), None)) is None:
            return
        length, q = max(high - low for low, high in zip(q, higher)), higher
        yield q


def best_lower_bound(equations: TwinEquations, mu: Fraction, q: RationalVector) -> RationalVector:
    """The last of the `lower_bounds` that start from q."""
    return [q, *lower_bounds(equations, mu, q)][-1]


def least_fixed_point(equations: TwinEquations, mu: Fraction, places: int) -> RationalVector:
    """The least fixed point to this many `places`, which must be somewhat below `equations.digits`."""
    q = best_lower_bound(equations, mu, (Fraction(0),) * len(equations))
    # However faintly a module is reached, that ignites it if a vanishing seed would.
    faint = Fraction(1, 10 ** ((places + equations.digits) // 2))
    q = best_lower_bound(
        equations,
        mu,
        tuple(max(x, faint * int(is_reached)) for x, is_reached in zip(q, _reached(equations, mu))),
    )
    error = fixed_point_shift(
        equations.mixing(ball(mu)) * equations.slopes(q),
        np.array([r.abs_upper() for r in equations.G(mu, q) - balls(q)]),
    )
    if error is None or not all(x < tiny(places) for x in error):
        raise Unsettled("the high-precision iteration did not settle; the model is at a transition")
    return q


def fixed_point_shift(jacobian: NDArray, change: NDArray) -> NDArray | None:
    """How far a fixed point moves if G moves by `change`; None unless the spectral radius is below 1."""
    ones = np.ones(len(change))
    try:
        moved, test = solve(np.eye(len(change)) - jacobian, np.column_stack([change, ones])).T
    except ZeroDivisionError:
        return None
    return moved if all(x > 0 for x in test) else None  # which is so exactly if J >= 0 contracts


def _reached(equations: TwinEquations, mu: Fraction) -> NDArray:
    """Whether each q ends above 0. A module that can pass anything on does so at every positive q."""
    links = np.vectorize(lambda share: share > 0)(equations.mixing(ball(mu)))
    at_0, at_1 = (equations.g((Fraction(end),) * len(equations)).value for end in (0, 1))
    reached = links @ (at_0 > 0).astype(bool)
    while ((more := reached | links @ (reached & (at_1 > 0).astype(bool))) > reached).any():
        reached = more
    return reached


def _certain_residual(excess: Ball, q: Ball, digits: int) -> Ball:
    """A lower bound on the `excess` G - q, or 0 unless it is well above its error and q's last digit."""
    return excess.lower() if excess > LOWER_BOUND.clear_of_error * excess.rad() + q * tiny(digits) else ZERO


def _share_to_take(equations: TwinEquations, q: RationalVector, step: NDArray) -> Ball:
    """The share of a step to take so as not to end near a singular point, where sums are slow."""
    share, gap = ONE, LOWER_BOUND.clear_of_threshold
    for module, x, s in zip(equations.modules, q, step):
        for theta in module.singular_points:
            ends_near = abs(ball(theta - x) - s) < ball(gap)
            if ends_near and theta - gap - x > LOWER_BOUND.least_approach:
                share = share.min(ball(theta - gap - x) / s)
    return share


def _least_slopes(equations: TwinEquations, low: RationalVector, high: RationalVector) -> list[Ball]:
    return [
        ZERO if a == b else ONE if module.is_identity else module.g.least_slope(a, b)
        for module, a, b in zip(equations.modules, low, high)
    ]


def _longest_step(
    equations: TwinEquations, mixing: NDArray, q: RationalVector, residual: NDArray, box: Fraction
) -> NDArray:
    """The greatest step s in a box with s <= r + J s, for the residual r and the least Jacobian J there.

    All unknowns start at the box's edge. Those that cannot stay there are freed, and take Newton's step.
    """
    corner = tuple(min(x + box, Fraction(1)) if r > 0 else x for x, r in zip(q, residual))
    jacobian, step = mixing * _least_slopes(equations, q, corner), balls(corner) - balls(q)
    free = np.zeros(len(q), dtype=bool)
    while (freed := ~free & (residual + jacobian @ step < step).astype(bool)).any():
        free |= freed
        from_held = jacobian[free] @ np.where(free, ZERO, step)
        try:
            step[free] = solve(np.eye(free.sum()) - jacobian[np.ix_(free, free)], residual[free] + from_held)
        except ZeroDivisionError:
            return residual
    return step
