"""Where a family of cascades turns global, as some positive number grows."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import InputError, Model, Seeding
from ...model.internal import OVER_HALF, Module, limits
from .._numerics import TARGETING
from .._solvers.ascent import Maps, least_fixed_points
from .._solvers.links import Links
from .._solvers.symmetry import Classes
from .._tables.modules import NODES, Numbered, modules_of
from .._tables.numpy_curves import NumpyCurves


class Reduced:
    """A model with one unknown for each class of unseeded modules that stay equal, whatever the seeds."""

    def __init__(self, model: Model) -> None:
        modules = modules_of(model.fully_seeded())
        _, (parts,) = Numbered.of([modules])  # a seeding names its module, so each seeded one stands alone
        classes = Classes.alike(parts, model.mixing_matrix)
        if classes.size > limits.TARGET_MODULES:
            raise InputError(
                f"the cheapest seeding is found for up to {limits.TARGET_MODULES} modules, where unseeded "
                f"ones that symmetry keeps equal count once; this model has {classes.size}"
            )
        self.mixing = classes.merged(model.mixing_matrix)
        self.seeded = classes.of_module[model.seeded]
        self._modules = [modules[i] for i in classes.first]
        shares = np.bincount(classes.of_module, model.shares)
        self.has_unseeded = len(self.seeded) < classes.size
        shares[self.seeded] *= not self.has_unseeded
        self.watched = shares / shares.sum()  # the cascade is global if watched . H > 1/2

    def modules(self, seeding: Sequence[Seeding]) -> list[Module]:
        modules = list(self._modules)
        for place, part in zip(self.seeded, seeding):
            modules[place] = modules[place]._replace(seeding=part)
        return modules


class Outcomes(NamedTuple):
    """By cell, a least fixed point and the active share of the watched modules there."""

    q: NDArray
    active: NDArray

    @property
    def is_global(self) -> NDArray:
        return self.active > OVER_HALF


def outcomes(reduced: Reduced, seedings: Sequence[Sequence[Seeding]], start: NDArray) -> Outcomes:
    distinct, curve = Numbered.of(map(reduced.modules, seedings))
    maps = Maps.plain(NumpyCurves(distinct), Links.of([reduced.mixing]), np.zeros(len(curve), int), curve)
    q = least_fixed_points(maps, start, ["a seeding close to the critical one"] * len(curve))
    return Outcomes(q, NumpyCurves(distinct, NODES).value(q, curve) @ reduced.watched)


class Bracket(NamedTuple):
    """The cascade is not global at `low`, where it ends at `q`, and is global at `high`."""

    low: float
    q: NDArray
    high: float


def narrowed(
    bracket: Bracket, family: Callable[[NDArray, NDArray], Outcomes], least: float, ratio: float, probes: int
) -> Bracket:
    """Until its ends are within this ratio, or it lies below `least`.

    The `family` takes a few values at once, at most `probes`, and a state below all of theirs.
    """
    probes = int(np.clip(TARGETING.probe_entries // len(bracket.q) ** 2, 1, probes))
    while bracket.high > ratio * max(bracket.low, least):
        values = np.geomspace(max(bracket.low, least), bracket.high, probes + 2)[1:-1]
        found = family(values, bracket.q)
        local = int(np.append(found.is_global, True).argmax())  # so many come before the first global one
        if local:
            bracket = bracket._replace(low=float(values[local - 1]), q=found.q[local - 1])
        if local < probes:
            bracket = bracket._replace(high=float(values[local]))
    return bracket
