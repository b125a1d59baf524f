"""The places where chance decides a cascade: a bottleneck, or the edge of being global."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._numerics import FINITE, ROUNDING, TINY
from .margin import Margin, local, margin
from .paths import Path, Point
from .population import Population
from .wiring import Wiring


class Gate(NamedTuple):
    """A cascade passes if the `margin` is positive. Without one, it is as `is_open` says on every network."""

    is_open: bool
    margin: Margin | None = None
    is_overtaken: bool = False  # other modules are already jumping, so this is no fold

    def depends_on(self, modules: list[int]) -> bool:
        """Whether they give a noticeable part of the margin's variance."""
        if self.margin is None:
            return False
        variance = self.margin.own**2
        return variance[modules].sum() > FINITE.noticeable * variance.sum()


def bottleneck(wiring: Wiring, populations: Sequence[Population], path: Path, step: float | None) -> Gate:
    """At a local minimum of the path's surplus. G' has an eigenvalue 1 there, whose vector is w."""
    if step is None:
        return Gate(bool(path.surplus[-1] > 0))
    point, d = path.at(step), len(populations)
    if is_clear(wiring, point.surplus):
        return Gate(point.surplus > 0)
    at = [local(population, q) for population, q in zip(populations, point.q)]
    slope, leads = np.array([module.slope for module in at]) * point.can_move, np.arange(d) == path.leader
    w = np.linalg.solve(np.eye(d) - wiring.e * slope * ~leads[:, None], leads)
    if is_overtaken := not _is_stable(w):
        w = 1.0 * leads
    return Gate(point.surplus > 0, margin(wiring, populations, point.q, at, slope * w, 0 * w), is_overtaken)


def half_active(
    wiring: Wiring, populations: Sequence[Population], paths: Sequence[Path], weights: NDArray
) -> list[Gate]:
    """All that a cascade must pass to be global within the present stages.

    `weights` are the modules' shares of the nodes that count. The likeliest way for noise to change the
    outcome is through the point that is nearest both to being at rest and to being half active.
    """
    nearest = [(path, _nearest(path, path.H @ weights - 0.5)) for path in paths]
    path, near = min(nearest, key=lambda pair: pair[1].distance)
    point = path.at(near.step)
    if near.is_speeding:  # the cascade cannot come to rest here
        last = Gate(bool(path.H[-1] @ weights > 0.5))
    elif is_clear(wiring, near.distance):
        last = Gate(bool(point.H @ weights > 0.5))
    else:
        last = Gate(
            bool(point.H @ weights > 0.5), _size_margin(wiring, populations, point, 1.0 * (weights > 0))
        )
    if not (last.is_open or last.margin):
        return [last]
    on_the_way = [(path, step) for path, near in nearest if (step := path.bottleneck(before=near.step))]
    # Several paths cross one fold. On that of a module which hardly takes part, it is a mere corner.
    smooth = [(path, step) for path, step in on_the_way if path.takes_part(step)]
    return [*(bottleneck(wiring, populations, path, step) for path, step in smooth or on_the_way), last]


def _size_margin(
    wiring: Wiring, populations: Sequence[Population], point: Point, counts: NDArray
) -> Margin | None:
    at = [local(population, q) for population, q in zip(populations, point.q)]
    slope, growth = np.array([(module.slope, module.growth) for module in at]).T * point.can_move
    a = np.linalg.solve(np.eye(len(at)) - slope[:, None] * wiring.e, counts * growth)
    return margin(wiring, populations, point.q, at, a, counts) if _is_stable(a) else None


class _Nearest(NamedTuple):
    step: float
    distance: float
    is_speeding: bool


def _nearest(path: Path, excess: NDArray) -> _Nearest:
    """The point of the path at which the surplus and the excess are closest to 0 together."""
    points = np.array([path.surplus, excess])
    start, along = points[:, :-1], np.diff(points)
    part = (-(start * along).sum(axis=0) / ((along**2).sum(axis=0) + TINY)).clip(0, 1)
    surplus, excess = start + part * along
    distance = np.hypot(surplus, excess)
    step = int(distance.argmin())
    # Near a stable state the two have one sign, as the surplus falls and the excess rises.
    is_speeding = surplus[step] * np.sign(excess[step]) < -ROUNDING.marginal
    return _Nearest(step + part[step], distance[step], is_speeding)


def is_clear(wiring: Wiring, distance: float) -> bool:
    """Whether a place is so far from marginal that its noise is not worth computing."""
    return abs(distance) * np.sqrt(wiring.nodes.min()) > FINITE.clear


def _is_stable(response: NDArray) -> bool:
    """A push moves every module the same way only from a stable state."""
    return response.min() >= -ROUNDING.marginal * abs(response).max()
