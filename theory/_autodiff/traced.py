"""A model's tables at parameter values that JAX traces."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.core import Tracer
from numpy.typing import NDArray

from ...model import Degrees, InputError, Model, TopDegree
from ...model.internal import NEGATIVE_SHARE, Module, unmatched
from .._jax import JAX, known_value
from .._numerics import ROUNDING
from .._tables.curves import Frame, Pieces, mixed
from .._tables.jax_curves import Curves, Tables, stack, tables
from .._tables.modules import EDGE_ENDS, NODES, module_curve, modules_of
from .._tables.thresholds import as_mixture
from .free import Free, NotDifferentiableError
from .masses import fixed_masses, free_masses
from .module import Inputs, ModuleSum
from .room import Room
from .sums import mesh_of

COUPLING = -1  # stands for a module's number in a `Slot` of the mixing
TOO_FEW_SEEDS = "the top-degree seeds start beyond degree 131,072, where there are no derivatives; raise rho0"


class Slot(NamedTuple):
    """One parameter of one module's part."""

    module: int
    group: str
    key: str

    def name(self, model: Model) -> str:
        """As `Model.vary` takes it."""
        entry = model.seeded.index(self.module) if self.group == "seeding" else max(self.module, 0)
        return f"{self.group}[{entry}].{self.key}"


class TracedModel(NamedTuple):
    """A `model`, and the `values` that JAX traces in it. The model has those that are known, too."""

    model: Model
    values: Mapping[Slot, Any] = {}

    def at(self, parameters: Mapping[str, Any]) -> "TracedModel":
        values, known = dict(self.values), {}
        for name, value in parameters.items():
            _check(self.model, name, value)
            slots = [Slot(i, place.group, place.key) for i, place in self.model.moved_modules(name)]
            slots += [
                Slot(COUPLING, "mixing", place.key)
                for place in self.model.locate(name)
                if place.group == "mixing"
            ]
            if (number := known_value(value)) is not None:
                known[name] = number
            values = {slot: other for slot, other in values.items() if slot not in slots}
            if isinstance(value, Tracer):
                values |= dict.fromkeys(slots, jnp.asarray(value, dtype=jnp.float64))
        model = self.model.vary(known)
        for slot in values:  # one may have been displaced, as `mean` is by `uncut_mean`
            _require_given(model, slot.name(model))
        return TracedModel(model, values)

    def tables(self) -> Tables:
        """NaN where the values are out of range, or too far from the model's for the room that it left."""
        if not self.values:
            return tables(self.model)
        modules = modules_of(self.model)
        moved = [self._mixed(modules[members[0]], members) for members in self._alike(modules)]
        mean_degree = jnp.array([module.degrees.mean_degree for module in modules])
        for group in moved:
            mean_degree = mean_degree.at[group.members].set(group.mean_degree)
        mixing, valid = self._mixing(mean_degree * self.model.shares)
        for slot, value in self.values.items():
            valid &= self.model.describe(slot.name(self.model)).allows(value)
        for group in moved:
            valid &= group.fits
        mark = jnp.where(valid, 1.0, jnp.nan)  # a factor, so that derivatives are NaN too
        transmission, activation = (_stacked(modules, moved, counting) for counting in (EDGE_ENDS, NODES))
        return Tables(mark * mixing, transmission, activation._replace(rows=mark * activation.rows))

    def _alike(self, modules: Sequence[Module]) -> list[list[int]]:
        """The modules with traced values, in groups that have the same tables."""
        traced: dict[int, list[tuple[str, str, int]]] = {}
        for slot, value in self.values.items():
            traced.setdefault(slot.module, []).append((slot.group, slot.key, id(value)))
        groups: dict[object, list[int]] = {}
        for i in sorted(traced.keys() - {COUPLING}):
            groups.setdefault((modules[i], frozenset(traced[i])), []).append(i)
        return list(groups.values())

    def _mixed(self, module: Module, members: list[int]) -> "_Moved":
        shares, parts = zip(*((share, self._moved(own, members)) for share, own in as_mixture(module)))
        if len(parts) == 1:
            return parts[0]
        frames = [part.frame for part in parts]
        sums = {by: mixed(shares, frames, [part.pieces[by] for part in parts], jnp) for by in parts[0].pieces}
        pieces = {by: Pieces.of(*summed, jnp) for by, summed in sums.items()}
        fits = jnp.array([part.fits for part in parts]).all()
        return parts[0]._replace(frame=sums[NODES][0], pieces=pieces, fits=fits)

    def _moved(self, module: Module, members: list[int]) -> "_Moved":
        own = {slot: value for slot, value in self.values.items() if slot.module == members[0]}
        changes: dict[str, dict[str, Any]] = {}
        for slot, value in own.items():
            changes.setdefault(slot.group, {})[slot.key] = value
        if "seeding" in changes and isinstance(module.seeding, TopDegree) and _has_no_top(module.degrees):
            changes["seeding"]["rho0"] = _infinitely_steep_at_0(changes["seeding"]["rho0"])
        unknown = {slot.group for slot, value in own.items() if known_value(value) is None}
        room = Room.of(module, unknown)
        if "degrees" in changes:
            masses, fits = free_masses(Free.of(module.degrees, changes["degrees"]), room)
            mean_degree = masses.ends.sum()
        else:
            masses, fits, mean_degree = fixed_masses(module.degrees, room), True, module.degrees.mean_degree
        inputs, frame, pieces = Inputs.of(module, masses, changes), Frame.between(mesh_of(room).breaks), {}
        for counting in (EDGE_ENDS, NODES):
            polynomials, fit = ModuleSum.of(module, room, counting, inputs).table(inputs)
            pieces[counting], fits = Pieces.of(frame, polynomials, jnp), fits & fit
        if not unknown and known_value(fits) == 0:
            module_curve(module, NODES)  # refuses a formula that gives no probability
            raise NotDifferentiableError(TOO_FEW_SEEDS)
        return _Moved(np.array(members), frame, pieces, mean_degree, fits)

    def _mixing(self, ends: Array) -> tuple[Array, Array]:
        """e, and whether an undirected network can have it."""
        if (mixing := self.model.mixing) is None:
            return jnp.ones((1, 1)), jnp.array(True)
        coupling = self.values.get(
            Slot(COUPLING, "mixing", mixing.parameter), getattr(mixing, mixing.parameter)
        )
        e = jnp.eye(len(ends)) + coupling * mixing.slope(ends, JAX)
        return e, (e.min() >= NEGATIVE_SHARE) & ~unmatched(ends[:, None] * mixing.pattern(ends, JAX)).any()


class _Moved(NamedTuple):
    """Some alike modules at the traced values."""

    members: NDArray
    frame: Frame
    pieces: Mapping[int, Pieces]  # by what they count
    mean_degree: Any
    fits: Any


def _stacked(modules: Sequence[Module], moved: Sequence[_Moved], counting: int) -> Curves:
    frames = {i: group.frame for group in moved for i in group.members}
    lefts, rows = stack(
        [
            frames[i].blank() if i in frames else module_curve(module, counting)
            for i, module in enumerate(modules)
        ]
    )
    rows = jnp.asarray(rows)
    for group in moved:
        rows = rows.at[group.members, : len(group.frame.left)].set(group.pieces[counting].rows)
    return Curves(jnp.asarray(lefts), rows)


def _has_no_top(law: Degrees) -> bool:
    """Whether the law goes on for ever, for all that its sums can tell."""
    return law.reach == math.inf or float(law.probability(law.reach)) < ROUNDING.of_one


def _infinitely_steep_at_0(rho0: Array) -> Array:
    """The same value. The first top-degree seeds have unbounded degrees, which a finite sum cannot show."""
    return jnp.where(rho0 == 0, jnp.sqrt(jnp.where(rho0 == 0, rho0, 1)), rho0)


def _require_given(model: Model, name: str) -> None:
    """The model's own value decides how long the sums are."""
    for place in model.locate(name):
        if getattr(model.part(place), place.key) is None:
            raise InputError(
                f"{model.part(place)!r} is not given by its {place.key}, so {name} cannot be traced; "
                f"give it one, with `vary({place.key}=...)`, before calling `equations`"
            )


def _check(model: Model, name: str, value: Any) -> None:
    if model.describe(name).stepwise:
        raise InputError(
            f"G moves in steps with {name}, so it has no derivative there; "
            f"change it in the model, with `vary`, before calling `equations`"
        )
    kind = np.asarray(value).dtype if not isinstance(value, Array) else value.dtype
    if np.ndim(value) or not (jnp.issubdtype(kind, jnp.floating) or jnp.issubdtype(kind, jnp.integer)):
        raise InputError(f"{name} should be one real number; for many values, use jax.vmap")
