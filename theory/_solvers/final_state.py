"""The final states of many cascades at once: the least fixed points of G, and what belongs to them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import ConvergenceError, Model, Uniform
from .._numerics import ROUNDING, SEARCH, SOLVER
from .._tables.modules import NODES, has_vanishing_seeds, has_vulnerable_hubs, modules_of, slope_at_zero
from .._tables.numpy_curves import NumpyCurves
from .ascent import Ascent, Maps, ascend
from .stability import spectral_radius, spectrum
from .state import FinalState

_MODELS, _ENTRIES = 256, 2**22  # the most in one batch, whose tables and mixing matrices are held together


class States(NamedTuple):
    """The fields of `FinalState` by cell."""

    q: NDArray
    rho: NDArray
    spectral_radius: NDArray

    @classmethod
    def at(cls, maps: Maps, ends: Ascent) -> "States":
        rho = NumpyCurves(maps.curves.modules, NODES).value(ends.q, maps.curve[:, 0])
        return cls(
            ends.q, rho.clip(0, 1, out=rho), spectral_radius(maps.links, maps.mixing[:, 0], ends.slopes)
        )


def cascade_ends(
    maps: Maps,
    start: NDArray | float = 0.0,
    ceiling: NDArray | float = 1.0,
    follows: NDArray | bool = False,
    near_enough: float = 0.0,
) -> Ascent:
    """Each plain cell's least fixed point at or above its start.

    A ceiling is a known fixed point. A cell may creep `near_enough` to that without arriving, as at a fold.
    """
    start, ceiling = np.clip(start, 0, 1), np.clip(ceiling, 0, 1)
    q, slopes, arrived = ends = ascend(maps, start, ceiling, follows=follows, patience=SOLVER.ascent_patience)
    if not arrived.all():
        arrived |= (ceiling - q).max(axis=1) < near_enough
    if not arrived.all():
        raise ConvergenceError(
            f"the cascade was still creeping at q = {q[arrived.argmin()]}; "
            "the model is within rounding error of a transition, so move a parameter slightly"
        )
    if any(is_vanishing := [has_vanishing_seeds(module) for module in maps.curves.modules]):
        cells = np.flatnonzero(np.take(is_vanishing, maps.curve[:, 0]).any(axis=1))
        q[cells] = _in_the_limit(maps.take(cells), q[cells], np.broadcast_to(ceiling, q.shape)[cells])
        slopes[cells] = maps.curves.slope(q[cells], maps.curve[cells, 0])
    return ends


def _in_the_limit(maps: Maps, q: NDArray, ceiling: NDArray) -> NDArray:
    """The states for rho0 -> 0+, from those that the faintest seeds reach.

    What those seeds leave where they do not grow is 0 in the limit. Where they neither grow nor shrink, as
    among nodes of degree 2, rounding hides what they do, and a small share shows it.
    """
    is_faint = (q > 0) & (q < ROUNDING.faintest**0.25)  # at a critical point, q is a root of the seeds
    q = np.where(is_faint, 0.0, q)
    growth = maps.spectral_radius(q, is_faint)
    if (marginal := np.flatnonzero(abs(growth - 1) < ROUNDING.marginal)).size:
        small, modules = Uniform(rho0=SEARCH.unseeded), maps.curves.modules
        curves = NumpyCurves(
            [own._replace(seeding=small) if has_vanishing_seeds(own) else own for own in modules]
        )
        pushed = ascend(maps.take(marginal)._replace(curves=curves), q[marginal], ceiling[marginal]).q
        takes_off = (pushed - q[marginal]).max(axis=1) > SEARCH.step_resolution
        q[marginal[takes_off]] = pushed[takes_off]
    return q


def radius_at_zero(model: Model, from_tables: float) -> float:
    """The spectral radius of G'(0). The tables miss the largest hubs, so if those count it is summed anew."""
    if not any(map(has_vulnerable_hubs, modules := modules_of(model))):
        return float(from_tables)
    e, slopes = model.mixing_matrix, np.array([slope_at_zero(own) for own in modules])
    if (e @ slopes.clip(0, 1))[np.isinf(slopes)].any():  # a slope counts only if links lead back to it
        return np.inf
    return float(spectrum(e * np.nan_to_num(slopes, posinf=0))[0])


def batches(count: int, entries: int) -> Iterator[slice]:
    """Runs among so many models, each of which takes so many entries, that are solved together."""
    size = int(np.clip(_ENTRIES // entries, 1, _MODELS))
    return (slice(begin, begin + size) for begin in range(0, count, size))


def final_states(
    models: Sequence[Model], starts: NDArray | None = None, ceilings: NDArray | None = None
) -> list[FinalState]:
    """The same for any number of models."""
    states = []
    for batch in batches(len(models), models[0].modules ** 2) if models else ():
        maps = Maps.of(models[batch])
        ends = cascade_ends(
            maps, 0.0 if starts is None else starts[batch], 1.0 if ceilings is None else ceilings[batch]
        )
        for model, q, rho, radius in zip(models[batch], *States.at(maps, ends)):
            states.append(
                FinalState(
                    q,
                    rho,
                    float(radius) if q.any() else radius_at_zero(model, radius),
                    bool(model.is_global(rho)),
                )
            )
    return states


def final_state(model: Model) -> FinalState:
    return final_states([model])[0]
