"""The derivatives of a model's maps in one parameter, at one q. Continuation and `sensitivity` use them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from ...model import Model
from ...model.internal import Module
from .._jax import JAX, float64, with_slope
from .._tables.modules import modules_of
from .._tables.thresholds import as_mixture
from .free import Free, NotDifferentiableError
from .masses import Masses, fixed_masses, free_masses
from .module import Inputs, ModuleSum
from .room import Room


class Partials(NamedTuple):
    """The derivatives of e, and of each module's curve and its slope in q.

    They are `exact` unless a top-degree cut-off lies beyond the room. Then they are only close.
    """

    mixing: NDArray
    value: NDArray
    slope: NDArray
    exact: bool


class _Moved(NamedTuple):
    module: Module
    groups: frozenset[str]  # its parts that have the parameter


@float64
def partials(model: Model, name: str, q: NDArray, counting: int, rough: bool = False) -> Partials:
    """For the curves g, or for those of H. `rough` ones are quicker, and good enough for Newton's method."""
    modules, places = modules_of(model), model.locate(name)
    key = places[0].key
    groups: dict[int, frozenset[str]] = {}
    for i, place in model.moved_modules(name):
        groups[i] = groups.get(i, frozenset()) | {place.group}
    alike: dict[_Moved, list[int]] = {}
    for i in groups:
        alike.setdefault(_Moved(modules[i], groups[i]), []).append(i)

    (value, slope, mean_degree), exact = np.zeros((3, model.modules)), True
    for (module, moved), members in alike.items():
        for share, own in as_mixture(module):
            of_value, of_slope, mean_degree[members], fit = _moved_curve(
                _Moved(own, moved), key, q[members], counting, rough
            )
            value[members] += share * of_value
            slope[members] += share * of_slope
            exact &= fit
    if not np.isfinite([value, slope]).all():
        raise NotDifferentiableError(
            f"the derivative of G in {name} is not finite at {model.parameters.get(name, 'this model')}; "
            "the formula of each part needs one at every degree, 0 included"
        )

    mixing = np.zeros((model.modules, model.modules))
    if model.mixing and any(place.group == "mixing" for place in places):
        mixing += model.mixing.slope(model.ends)
    if model.mixing and mean_degree.any():
        mixing += np.asarray(_of_mixing(Free.of(model.mixing), model.ends, model.shares * mean_degree))
    return Partials(mixing, value, slope, exact)


def _moved_curve(
    moved: _Moved, key: str, q: NDArray, counting: int, rough: bool
) -> tuple[NDArray, NDArray, float, bool]:
    """The derivatives of one module's curve, its slope and its mean degree; and whether they are exact."""
    module, groups = moved
    room = Room.of(module, rough=rough)
    if "degrees" in groups:
        law = Free.of(module.degrees)
        masses, moved_masses = _of_law(law, _unit(law, key), _Static(room))
    else:
        masses = fixed_masses(module.degrees, room)
        moved_masses = Masses(*np.zeros((2, len(masses.nodes))))
    inputs = Inputs.of(module, masses, dict.fromkeys(groups, {}))
    direction = Inputs(
        moved_masses,
        inputs.response and _unit(inputs.response, key),
        _unit(inputs.seeding, key if "seeding" in groups else None),
    )
    summed = ModuleSum.of(module, room, counting, inputs)
    value, slope, fit = map(np.asarray, _of_module(summed, inputs, direction, q))
    return value, slope, float(np.asarray(moved_masses.ends).sum()), bool(fit)


def _unit(part: Free, key: str | None) -> Free:
    """The direction in which only this key moves."""
    return replace(part, values={name: float(name == key) for name in part.values})


@jax.tree_util.register_static
@dataclass(frozen=True)
class _Static:
    room: Room


@jax.jit
def _of_law(law: Free, direction: Free, static: _Static) -> tuple[Masses, Masses]:
    masses, moved, _ = jax.jvp(lambda law: free_masses(law, static.room), (law,), (direction,), has_aux=True)
    return masses, moved


@jax.jit
def _of_module(module: ModuleSum, inputs: Inputs, direction: Inputs, q: Array) -> tuple[Array, Array, Array]:
    def evaluate(inputs: Inputs) -> tuple[tuple[Array, Array], Array]:
        weights = module.weights(inputs)
        return with_slope(module.curve(inputs, weights), q), weights.fit

    _, (value, slope), fit = jax.jvp(evaluate, (inputs,), (direction,), has_aux=True)
    return value, slope, fit


@jax.jit
def _of_mixing(free: Free, ends: Array, direction: Array) -> Array:
    with free.part() as mixing:
        _, moved = jax.jvp(lambda ends: jnp.asarray(mixing.slope(ends, JAX)), (ends,), (direction,))
        return getattr(mixing, mixing.parameter) * moved
