"""The chance of a global cascade: that of passing, in some order, the gates on the way there.

Each gate's margin is a function of the same few normal variables, so the gates are correlated as they should
be. A fixed set of values of those variables stands for all networks, and each follows its own way.
"""

from collections.abc import Iterable
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...model import InputError, Model
from ...model.internal import cached, goes_global, limits
from .._numerics import FINITE
from .doubts import doubts_at, doubts_on_ignition, doubts_on_links
from .gates import Gate, bottleneck, half_active, is_clear
from .paths import Path, paths
from .population import population
from .wiring import Wiring, wiring


class _Stages(NamedTuple):
    """Those in which a module may be, from the `first` to the `last`."""

    first: int
    last: int


Progress = tuple[_Stages, ...]  # by module
T = TypeVar("T")


class _Group(NamedTuple):
    """Some `networks`, and by module the place on the grid that all of them have reached."""

    networks: NDArray
    floors: NDArray

    def joined(self, other: "_Group") -> "_Group":
        return _Group(self.networks | other.networks, np.minimum(self.floors, other.floors))


class Chance(NamedTuple):
    global_share: float
    doubts: tuple[str, ...]


def chance(model: Model, nodes: int, fixed_degrees: bool) -> Chance:
    """Given that the cascade does not die out among its first few nodes."""
    if model.modules > limits.FINITE_MODULES:
        raise InputError(
            f"modules = {model.modules} is too many for the chance on a finite network; the limit is "
            f"{limits.FINITE_MODULES}, so leave out nodes, or simulate"
        )
    ensemble = _Ensemble(model, nodes, fixed_degrees)
    if share := ensemble.global_share():
        ensemble.doubts += doubts_on_ignition(ensemble.populations, ensemble.wiring, ensemble.weights)
    return Chance(share, tuple(dict.fromkeys(ensemble.doubts)))


@cached(8)
def _normals(count: int) -> NDArray:
    """Equally weighted points for an integral over independent standard normals, by variable and point."""
    from scipy import special
    from scipy.stats import qmc  # slow to import

    points = qmc.Sobol(count, scramble=False).random(FINITE.points) + 0.5 / FINITE.points
    return np.ascontiguousarray(special.ndtri(points).T)


class _DrawnEnds(NamedTuple):
    """By network: each module's `extra` edge ends, and its `spare` ones for each that it is `linked` to."""

    extra: NDArray
    linked: tuple[NDArray, NDArray]
    spare: NDArray


@cached(2)
def _drawn_ends(wiring: Wiring, normals: int) -> _DrawnEnds:
    """Two modules get as many links as the one that offers fewer, and the other's spare ends are lost."""
    extra = wiring.drawn_sd[:, None] * _normals(normals)[: len(wiring.nodes)]
    i, j = np.nonzero(wiring.wanted - np.diag(wiring.wanted.diagonal()))
    ends = wiring.drawn[:, None] + extra
    spare = ends[i] * wiring.wanted[i, j, None] - ends[j] * wiring.wanted[j, i, None]
    return _DrawnEnds(extra, (i, j), spare.clip(0))


class _Ensemble:
    """All networks of one model and size. A mask over the points of `_normals` picks some of them."""

    def __init__(self, model: Model, nodes: int, fixed_degrees: bool) -> None:
        self.modules, self.wiring = range(model.modules), wiring(model, nodes, fixed_degrees)
        self.populations = [population(model.module(i), self.wiring, i) for i in self.modules]
        self.cuts = [own.cuts() for own in self.populations]
        counts = goes_global(np.eye(model.modules), self.wiring.nodes, model.seeded, level=0)
        self.weights = counts * self.wiring.nodes / (counts @ self.wiring.nodes)  # toward being global
        # For each module, one variable for its number of edge ends and one for each stage.
        self.normals = _normals(model.modules * max(map(len, self.cuts)))
        self.own_noise = self.normals[model.modules :].reshape(-1, model.modules, FINITE.points)
        self.doubts = doubts_on_links(self.wiring)

    def global_share(self) -> float:
        everyone = _Group(np.ones(FINITE.points, dtype=bool), np.zeros(len(self.modules), dtype=int))
        waiting, share = {(_Stages(0, 0),) * len(self.modules): everyone}, 0.0
        while waiting:
            # The earliest first, so that all networks that come to it have arrived.
            progress = min(waiting, key=lambda progress: sum(stages.last for stages in progress))
            group = waiting.pop(progress)
            plain = self._paths(progress, group.floors)
            if (widened := self._widened(progress, plain)) != progress:
                groups = {widened: group}
            else:
                groups = self._sorted_out(progress, group, plain)
            if (stuck := groups.pop(progress, None)) is not None:
                share += (stuck.networks & self._are_global(progress, plain)).mean()
            for after, arrivals in groups.items():
                waiting[after] = arrivals.joined(waiting.get(after, arrivals))
        return float(share)

    def _paths(self, progress: Progress, floors: NDArray, handicap: float = 0) -> list[Path]:
        ends = [cuts[stages.last + 1] for cuts, stages in zip(self.cuts, progress)]
        spans = [slice(floor, end + 1) for floor, end in zip(floors, ends)]
        return paths(self.populations, self.wiring, spans, handicap)

    def _sorted_out(self, progress: Progress, group: _Group, plain: list[Path]) -> dict[Progress, _Group]:
        """The networks in groups, by the stages that they reach next."""
        through, groups = self._get_through(progress, group.floors, plain), {progress: group}
        for i in np.flatnonzero((through & group.networks).any(axis=1)).tolist():
            following = progress[i].last + 1
            outcomes = [
                (progress[i], ~through[i], group.floors[i]),
                (
                    _Stages(following, following),
                    through[i],
                    self._carried_to(progress, group.floors, plain[i]),
                ),
            ]
            groups = {
                _with(before, i, stages): _Group(among & chosen, np.array(_with(floors, i, floor)))
                for before, (among, floors) in groups.items()
                for stages, chosen, floor in outcomes
                if (among & chosen).any()
            }
        return groups

    def _carried_to(self, progress: Progress, floors: NDArray, path: Path) -> int:
        """The place on the grid that a leader is sure to reach once through, as its surplus still rises."""
        i, end = path.leader, len(path.surplus) - 1
        if is_clear(self.wiring, path.surplus[end]):
            return floors[i] + end
        further = _with(progress, i, _Stages(progress[i].first, progress[i].last + 1))
        onward = self._paths(further, floors)[i]
        return floors[i] + min(onward.crest(after=end), len(onward.surplus) - 2)

    def _leaders(self, progress: Progress) -> list[int]:
        """The modules that have a stage still before them."""
        return [i for i in self.modules if progress[i].last < len(self.cuts[i]) - 2]

    def _widened(self, progress: Progress, plain: list[Path]) -> Progress:
        """Stages without a bottleneck take in the next one, since nothing happens at their end."""
        leaders = self._leaders(progress)

        def is_level(path: Path) -> bool:
            falls_short = path.surplus[-1] < 0 and is_clear(self.wiring, path.surplus[-1])
            return path.bottleneck() is None and not falls_short

        # A module that overtakes another by a jump of its own may hide that one's bottleneck.
        jumpers = [i for i in leaders if not is_level(plain[i])]
        smooth = [i for i in leaders if i not in jumpers and not plain[i].is_overtaken(None, jumpers)]
        return tuple(_Stages(first, last + (i in smooth)) for i, (first, last) in enumerate(progress))

    def _get_through(self, progress: Progress, floors: NDArray, plain: list[Path]) -> NDArray:
        """By module and network, whether it leaves its stages.

        Where several modules are near their bottlenecks, the networks that stay stuck form a convex set,
        and each fold gives one tangent to it. Handicapping the followers gives further folds.
        """
        through, leaders = np.zeros((len(self.modules), FINITE.points), dtype=bool), self._leaders(progress)
        unsettled = [i for i in leaders if plain[i].leads_on]
        for handicap in FINITE.handicaps:
            if not unsettled:
                break
            ways = self._paths(progress, floors, handicap) if handicap else plain
            for i in list(unsettled):
                rivals, step = [j for j in leaders if j != i], ways[i].bottleneck()
                if step is None and plain[i].bottleneck() and not ways[i].is_overtaken(step, rivals):
                    unsettled.remove(i)  # the handicap has moved the fold out of this stage
                    continue
                gate = bottleneck(self.wiring, self.populations, ways[i], step)
                passes = self._passes(gate, progress)
                is_overtaken = bool(rivals) and (gate.is_overtaken or ways[i].is_overtaken(step, rivals))
                if not is_overtaken or handicap == FINITE.handicaps[-1]:
                    through[i] |= passes
                if through[i].all():  # the next stage will decide the rest
                    return through
                if not passes.any() or not (is_overtaken or gate.depends_on(rivals)):
                    unsettled.remove(i)
        return through

    def _are_global(self, progress: Progress, plain: list[Path]) -> NDArray:
        reached = [path for path in plain if path.is_reached]
        if not reached:
            return np.array(plain[0].H[0] @ self.weights > 0.5)
        gates = half_active(self.wiring, self.populations, reached, self.weights)
        return np.all(np.broadcast_arrays(*(self._passes(gate, progress) for gate in gates)), axis=0)

    def _passes(self, gate: Gate, progress: Progress) -> NDArray:
        if (margin := gate.margin) is None:
            return np.array(gate.is_open)
        ends = _drawn_ends(self.wiring, len(self.normals))
        values = (
            margin.mean
            + margin.own @ self.own_noise[[last for _, last in progress], self.modules]
            + margin.per_end @ ends.extra
            + margin.per_spare[ends.linked] @ ends.spare
        )
        self.doubts += doubts_at(margin, values.mean(), values.std(), self.wiring)
        return values > 0


def _with(items: Iterable[T], i: int, item: T) -> tuple[T, ...]:
    return tuple(item if j == i else old for j, old in enumerate(items))
