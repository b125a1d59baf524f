"""The point at which a cascade becomes global: refined by Newton's method, and enclosed by Krawczyk's.

At a fold, G(q) = q and G'(q) v = v, where the entries of v sum to 1. If the cascade becomes global without a
jump, G(q) = q and the active share is one half.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._numerics import ITERATION
from .balls import Ball, Unsettled, ball, balls, rounded, solve, tiny, within
from .equations import Point, System, clipped, stacked
from .sums.polynomials import Jet


class Crossing(NamedTuple):
    """The coupling `mu`, the state `q`, and a fold's eigenvector `v`, which is empty if there is no fold."""

    mu: Fraction
    q: Point
    v: Point = ()


class _Equations(NamedTuple):
    """Their `residual`, and its derivative in mu, q and v."""

    residual: NDArray
    derivative: NDArray


def _equations(system: System, at: Crossing, radius: Fraction = Fraction(0)) -> _Equations:
    """Balls that hold them everywhere within this radius of a point."""
    offset, n = within(ball(radius)), len(system)
    mu, q, v = ball(at.mu) + offset, balls(at.q) + offset, balls(at.v) + offset

    def jets(name: str) -> Jet:
        curves = [getattr(module, name) for module in system.modules]
        return stacked(c.around(x, radius) if radius else c.inside(x) for c, x in zip(curves, at.q))

    g, e = jets("g"), system.mixing(mu)
    drift, unstable = system.drift(g.value), e * g.slope - np.eye(n)
    fixed = g.value + drift * mu - q
    if not at.v:
        H = jets("H")
        derivative = [[drift[:, None], unstable], [np.zeros((1, 1)), (system.shares * H.slope)[None]]]
        return _Equations(np.append(fixed, system.shares @ H.value - 0.5), np.block(derivative))
    derivative = [
        [drift[:, None], unstable, np.zeros((n, n))],
        [(system.exchange @ (g.slope * v))[:, None], e * (g.second * v), unstable],
        [np.zeros((1, 1 + n)), np.ones((1, n))],
    ]
    return _Equations(np.concatenate([fixed, unstable @ v, [v.sum() - 1]]), np.block(derivative))


def refined(system: System, mu: float, q: list[float], is_fold: bool, places: int) -> Crossing:
    """From a guess, to so many places."""
    at = Crossing(Fraction(mu), clipped(map(Fraction, q)))
    if is_fold:
        at = at._replace(v=_eigenvector(system, at))
    for _ in range(ITERATION.newton_steps):
        residual, derivative = _equations(system, at)
        try:
            step = solve(derivative, residual)
        except ZeroDivisionError:
            break
        if not all(abs(x) < 1 for x in step):
            break
        mu_next, *rest = (rounded(x, places) for x in balls([at.mu, *at.q, *at.v]) - step)
        at = Crossing(mu_next, clipped(rest[: len(q)]), tuple(rest[len(q) :]))
        if all(abs(x) < tiny(places) for x in step):
            return at
    raise Unsettled("the point where the cascade becomes global could not be refined; it may be degenerate")


def _eigenvector(system: System, at: Crossing) -> Point:
    """For the largest eigenvalue, which has no negative entry."""
    values, vectors = np.linalg.eig((system.mixing(ball(at.mu)) * system.slopes(at.q)).astype(float))
    v = abs(vectors[:, np.real(values).argmax()])
    return tuple(map(Fraction, v / v.sum()))


def is_enclosed(system: System, at: Crossing, radius: Fraction) -> bool:
    """Whether the equations are proved to have exactly one solution within this radius of a point.

    For any matrix Y, it is enough that z - Y F(z) maps the box into its own interior.
    """
    if not all(radius < x < 1 - radius for x in at.q):
        return False
    residual, derivative = _equations(system, at)
    identity: NDArray = np.eye(len(residual))
    try:
        Y = solve(derivative, identity)
    except ZeroDivisionError:
        return False
    box: list[Ball] = [within(ball(radius))] * len(residual)
    image = (identity - Y @ _equations(system, at, radius).derivative) @ box - Y @ residual
    return all(abs(x) < ball(radius) for x in image)
