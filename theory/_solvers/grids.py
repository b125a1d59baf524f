"""The final states on a grid: each of some mixings, with the modules of each of some models."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Model
from ...model.internal import Grid, Ranked, tracked
from .._tables.modules import Numbered, modules_of
from .._tables.numpy_curves import NumpyCurves
from .ascent import Maps
from .final_state import States, batches, cascade_ends
from .links import Links


class Columns(NamedTuple):
    """The fields of `FinalState`, for many cells."""

    q: NDArray
    rho: NDArray
    spectral_radius: NDArray
    is_global: NDArray

    @classmethod
    def joined(cls, parts: Sequence["Columns"], axis: int) -> "Columns":
        return parts[0] if len(parts) == 1 else cls(*(np.concatenate(column, axis) for column in zip(*parts)))


def final_columns(base: Model, mixings: Grid, models: Sequence[Model]) -> Columns:
    """By mixing and model. More seeds activate no less, so a model can start where one with fewer ended."""
    links, families = _links(base, mixings), dict[object, int]()
    seeds = [_NestedSeeds.of(model, families) for model in models]
    order = sorted(range(len(models)), key=seeds.__getitem__)
    follows = [False, *(seeds[i].holds(seeds[before]) for before, i in zip(order, order[1:]))]
    runs = tracked(list(batches(len(models), base.modules)), "Solving")
    found = Columns.joined([_solved([models[i] for i in order[run]], links, follows[run]) for run in runs], 1)
    return found if order == sorted(order) else Columns(*(column[:, np.argsort(order)] for column in found))


class _NestedSeeds(NamedTuple):
    """The models of one `family` differ only in the `shares` of seeds that are taken in some order."""

    family: int
    shares: list[float]

    @classmethod
    def of(cls, model: Model, families: dict[object, int]) -> "_NestedSeeds":
        shares, rest = [], []
        for part in model.seeding:
            if isinstance(part, Ranked) and part.rho0 is not None:
                shares.append(part.rho0)
                rest.append((type(part), part.module))
            else:
                rest.append(part)
        return cls(families.setdefault((model.response, *rest), len(families)), shares)

    def holds(self, other: "_NestedSeeds") -> bool:
        return self.family == other.family and all(
            own >= less for own, less in zip(self.shares, other.shares)
        )


def _links(model: Model, mixings: Grid) -> Links:
    """A matrix for each point. Couplings need no model each: if the extremes are valid, then all are."""
    name, values = next(iter(mixings.axes.items()), ("mixing", []))
    only_coupling = len(mixings.axes) == 1 and name != "mixing" and model.is_coupling(name)
    if not (model.mixing and only_coupling and all(type(value) is float for value in values)):
        return Links.of(model.vary(point).mixing_matrix for point in mixings)
    for extreme in (np.min(values), np.max(values)):
        model.vary({name: float(extreme)})
    return Links.of([model.mixing.slope(model.ends)]).coupled(np.array(values))


def _solved(models: Sequence[Model], links: Links, follows: Sequence[bool]) -> Columns:
    shape = count, _ = len(links.shares), len(models)
    distinct, curve = Numbered.of(map(modules_of, models))
    mixing = np.arange(count, dtype=np.int32).repeat(len(models))
    maps = Maps.plain(NumpyCurves(distinct), links, mixing, np.tile(curve, (count, 1)))
    ends = cascade_ends(maps, follows=np.tile([False, *follows[1:]], count))
    q, rho, radius = (field.reshape(shape + field.shape[1:]) for field in States.at(maps, ends))
    seeded, is_global = [tuple(model.seeded) for model in models], np.empty(shape, dtype=bool)
    for modules, model in dict(zip(seeded, models)).items():
        np.copyto(is_global, model.is_global(rho), where=[own == modules for own in seeded])
    return Columns(q, rho, radius, is_global)
