"""A system's map G at many values of its parameters, as one batch. The searches work on such batches.

`Maps` says what they need. `SampledMaps` provides it for any JAX function, and `_model/maps.py` for a model.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..model import ConvergenceError
from ..model.internal import heartbeat
from ._numerics import OWN, ROUNDING, SOLVER
from ._stability import spectral_radius

EACH_ALONE = np.eye(1)
_MOST_MAPS, _MOST_ENTRIES = 256, 2**22  # of one batch, whose tables and Jacobians are held together


class Climb(NamedTuple):
    """Each `q` lies at or below its least fixed point, and has `arrived` there or not."""

    q: NDArray
    arrived: NDArray


class Maps(ABC):
    """A batch of maps that preserve order on the unit box. Every argument and result has a row for each.

    To bound G over an interval of a parameter, the maps come in groups, such as G at the interval's two
    ends. Each row of `weights` combines a group's maps into one, and G lies between the smallest and the
    largest of those combinations. Arguments and results then have a row for each group.
    """

    size: int  # of a state q
    entries: int  # of a Jacobian, as it is stored
    rounding: float  # the most by which rounding may break the order of two values of G
    widest_box: float  # in which `jacobian_range` holds

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def take(self, chosen: NDArray | slice) -> Self: ...

    @abstractmethod
    def G(self, q: NDArray) -> NDArray: ...

    @abstractmethod
    def H(self, q: NDArray) -> NDArray: ...

    @abstractmethod
    def jacobian(self, q: NDArray) -> NDArray: ...

    @abstractmethod
    def jacobian_range(self, low: NDArray, high: NDArray) -> tuple[NDArray, NDArray]:
        """The least and the greatest value of each entry of G' in the box from `low` to `high`."""

    @abstractmethod
    def climb(
        self,
        start: NDArray | float,
        ceiling: NDArray | float = 1.0,
        *,
        weights: NDArray = EACH_ALONE,
        upper: bool = False,
        patience: int = 1,
    ) -> Climb:
        """Rise to the least fixed point of each group's smallest combination, or largest if `upper`."""

    def profile(self, levels: NDArray) -> NDArray:
        """G at states with all entries at one level, by map, entry and level. It shows how G moves."""
        return np.stack([self.G(np.full((len(self), self.size), level)) for level in levels], axis=-1)

    def spectral_radius(self, q: NDArray, among: NDArray | bool = True) -> NDArray:
        """The spectral radius of G', or of its part that lies `among` some entries of q."""
        return spectral_radius(self.jacobian(q) * np.atleast_1d(among)[..., None, :])

    def contracts(self, low: NDArray, high: NDArray, weights: NDArray) -> NDArray:
        """Whether every combination contracts in a group's whole box, which then has just one fixed point."""
        found, k = (high - low).max(axis=1) <= self.widest_box, weights.shape[1]
        low, high = low[found], high[found]
        _, most = self.take(found.repeat(k)).jacobian_range(low.repeat(k, 0), high.repeat(k, 0))
        steepest = _combined(weights, most).max(axis=1) * (high > 0)[:, None]  # what nothing reaches stays 0
        found[found] = spectral_radius(steepest) < 1 - SOLVER.contracting
        return found

    def least_fixed_points(
        self, start: NDArray | float = 0.0, ceiling: NDArray | float = 1.0, near_enough: float = 0.0
    ) -> NDArray:
        """The least fixed point of each map, at or above its start.

        A ceiling is a known fixed point. A climb may creep `near_enough` to it and not arrive, as at a fold.
        """
        ceiling = np.clip(ceiling, 0, 1)
        q, arrived = self.climb(np.clip(start, 0, 1), ceiling, patience=SOLVER.ascent_patience)
        if not (arrived.all() or (arrived := arrived | ((ceiling - q).max(axis=1) < near_enough)).all()):
            raise ConvergenceError(
                f"the cascade was still creeping at q = {q[arrived.argmin()]}; "
                "that is within rounding error of a transition, so move a parameter slightly"
            )
        return q

    def final_states(
        self, start: NDArray | float = 0.0, ceiling: NDArray | float = 1.0, near_enough: float = 0.0
    ) -> NDArray:
        """Where each cascade ends. That is the least fixed point, unless the maps stand for a limit."""
        return self.least_fixed_points(start, ceiling, near_enough)


def batches(count: int, entries: int) -> Iterator[slice]:
    """Cut a list of maps, each of which takes so many entries of memory, into those to solve together."""
    size = int(np.clip(_MOST_ENTRIES // entries, 1, _MOST_MAPS))
    return (slice(begin, begin + size) for begin in range(0, count, size))


def _combined(weights: NDArray, values: NDArray) -> NDArray:
    """Turn values by map into values by group and combination."""
    return np.einsum("ck,gk...->gc...", weights, values.reshape(-1, weights.shape[1], *values.shape[1:]))


class Functions(NamedTuple):
    """G, H and G', each of which takes a row of q and a row of parameter values for every evaluation."""

    G: Callable[[NDArray, NDArray], NDArray]
    H: Callable[[NDArray, NDArray], NDArray]
    jacobian: Callable[[NDArray, NDArray], NDArray]
    size: int
    rounding: float


class SampledMaps(Maps):
    """The maps of functions that can only be evaluated. The range of G' in a small box comes from samples."""

    widest_box = OWN.widest_box

    def __init__(self, functions: Functions, values: NDArray) -> None:
        self._functions, self._values = functions, values
        self.size, self.entries, self.rounding = functions.size, functions.size**2, functions.rounding

    def __len__(self) -> int:
        return len(self._values)

    def take(self, chosen: NDArray | slice) -> Self:
        return type(self)(self._functions, self._values[chosen])

    def _rows(self, q: NDArray | float) -> NDArray:
        return np.broadcast_to(np.clip(q, 0.0, 1.0), (len(self), self.size))

    def G(self, q: NDArray) -> NDArray:
        return self._functions.G(self._rows(q), self._values)

    def H(self, q: NDArray) -> NDArray:
        return self._functions.H(self._rows(q), self._values)

    def jacobian(self, q: NDArray) -> NDArray:
        return self._functions.jacobian(self._rows(q), self._values)

    def jacobian_range(self, low: NDArray, high: NDArray) -> tuple[NDArray, NDArray]:
        # The centre, and enough corners that any two entries of q go the same way and opposite ways.
        bits = np.arange(self.size) >> np.arange((self.size - 1).bit_length() + 1)[:, None] & 1
        samples = [self.jacobian(low + part * (high - low)) for part in (0.5, *bits, *(1 - bits))]
        least, most = np.min(samples, axis=0), np.max(samples, axis=0)
        margin = OWN.slope_margin * (most - least)
        return (least - margin).clip(0), most + margin

    def climb(
        self,
        start: NDArray | float,
        ceiling: NDArray | float = 1.0,
        *,
        weights: NDArray = EACH_ALONE,
        upper: bool = False,
        patience: int = 1,
    ) -> Climb:
        """This takes the long steps of `_model/climb.py`, with G' sampled at both ends of each.

        A step that ends at a state which G lowers has gone too far, and is taken back.
        """
        k, pick = weights.shape[1], np.argmax if upper else np.argmin
        shape = len(self) // k, self.size
        q, ceiling = np.full(shape, start, dtype=float), np.full(shape, ceiling, dtype=float)
        before, box, moving = q.copy(), np.full(len(q), self.widest_box), np.arange(len(q))
        least_residual = np.full(shape, -np.inf)

        def combined(function: Callable[[Self, NDArray], NDArray], x: NDArray) -> NDArray:
            groups = self.take((k * moving[:, None] + np.arange(k)).ravel())
            return _combined(weights, function(groups, x.repeat(k, 0)))

        for _ in range(patience * SOLVER.ascent_rounds * (1 + self.size // 4)):
            heartbeat()
            images = combined(type(self).G, x := q[moving])
            active = pick(images, axis=1)[:, None]
            residual = np.minimum(np.take_along_axis(images, active, 1)[:, 0], ceiling[moving]) - x
            too_far = (residual < least_residual[moving]).any(axis=1)
            back, rises = moving[too_far], ~too_far & (residual > ROUNDING.of_G * x).any(axis=1)
            q[back], box[back], least_residual[back] = before[back], box[back] / 8, -np.inf
            moving, x, residual, active = moving[rises], x[rises], residual[rises], active[rises, ..., None]
            if len(moving):
                r = residual * (residual > ROUNDING.of_G * x)
                # An entry that G lowers, or that is at its ceiling, is held. One at 0 passes nothing on.
                free = ((residual > -self.rounding) & (x < ceiling[moving]))[..., None] & (x > 0)[:, None]
                J = free * np.take_along_axis(combined(type(self).jacobian, x), active, 1)[:, 0]
                trial = _long_step(J, r, box[moving])
                J = J.clip(0, np.take_along_axis(combined(type(self).jacobian, x + trial), active, 1)[:, 0])
                step = _long_step(J, r, trial.max(axis=1))
                before[moving], least_residual[moving] = x + r, residual.clip(max=0) - self.rounding
                q[moving] = np.minimum(x + np.maximum(step, r), ceiling[moving])
                box[moving] = next_box(box[moving], step.max(axis=1), self.widest_box)
            if not len(moving := np.append(moving, back)):
                break
        q[moving] = before[moving]  # their last long steps have not been checked
        return Climb(q, ~np.isin(np.arange(len(q)), moving))


def _long_step(J: NDArray, r: NDArray, box: NDArray) -> NDArray:
    """A long s <= r + J s with no entry above `box`: Newton's step, with J scaled down if it expands."""
    scale = np.maximum(spectral_radius(J), 1) * (1 + OWN.regulariser)
    s = np.linalg.solve(np.eye(r.shape[1]) - J / scale[:, None, None], r[..., None])[..., 0].clip(0)
    return s * (box / np.maximum(s.max(axis=1), box))[:, None]


def next_box(box: NDArray, step: NDArray, widest: float) -> NDArray:
    """A large box has low slopes and so short steps, and a small box cuts them short. This aims between."""
    return np.minimum(3 * np.maximum(np.sqrt(box * step), box / 32), widest)
