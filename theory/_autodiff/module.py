"""g or H of one module as a function of its parameters: the sums of `_equations`, to infinite degree."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ...model import Gaussian, Uniform
from ...model.internal import Module
from .._jax import JAX
from .._numerics import AUTODIFF
from .._tables.curves import Polynomials
from .._tables.modules import EDGE_ENDS, faintest_seeds
from .free import Free
from .masses import Masses
from .room import Room, grid
from .sums import Curve, Sum, response_sum

Changes = Mapping[str, Mapping[str, Any]]  # by group and key, as in {"degrees": {"mean": x}}
_NO_SEEDS = Uniform(rho0=0)


class Inputs(NamedTuple):
    """What JAX differentiates. A response that does not move is None, and is taken from NumPy."""

    masses: Masses
    response: Free | None
    seeding: Free

    @classmethod
    def of(cls, module: Module, masses: Masses, changes: Changes) -> "Inputs":
        response = Free.of(module.response, changes["response"]) if "response" in changes else None
        return cls(masses, response, Free.of(module.seeding or _NO_SEEDS, changes.get("seeding")))


class Weights(NamedTuple):
    """The curve is `seeded` + sum_k unseeded_k B_k(q), if the seeds and the response `fit` the room."""

    seeded: Array
    unseeded: Array
    fit: Array


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class ModuleSum:
    """One module's sum over the edge ends (g) or the nodes (H): all of it that no parameter moves."""

    room: Room = field(metadata={"static": True})
    counting: int
    k: Any
    sum: Sum

    @classmethod
    def of(cls, module: Module, room: Room, counting: int, inputs: Inputs) -> "ModuleSum":
        summed = response_sum(room, module, counting, is_free=inputs.response is not None)
        return cls(room, counting, grid(room).k, summed)

    def weights(self, inputs: Inputs) -> Weights:
        nodes, ends = inputs.masses
        with inputs.seeding.part() as seeding:
            rho0 = jnp.broadcast_to(seeding.chance(jnp.append(self.k, self.k[-1]), nodes, JAX), nodes.shape)
            faint = faintest_seeds(self.counting) if seeding.is_vanishing else 0.0
        rho0 = jnp.where((nodes > 0) | jnp.isfinite(rho0), rho0, 0.0)  # a formula may divide by a p_k of 0
        w = jnp.where(self.counting == EDGE_ENDS, ends, nodes)
        w /= jnp.where(w.sum() > 0, w.sum(), 1)
        # A degree of the tail stands for many, so they must all be seeded alike.
        tail = slice(self.room.last + 1, None)
        uneven, improbable = w[tail] @ abs(rho0[tail] - rho0[tail][0]), nodes @ abs(rho0 - rho0.clip(0, 1))
        fit = uneven + improbable < AUTODIFF.overflow
        if inputs.response and isinstance(self.room.shape, Gaussian):
            fit &= inputs.response.values["sd"] >= self.room.shape.sd
        return Weights(w @ rho0 + faint, w * (1 - rho0), fit)

    def _sum(self, inputs: Inputs) -> Sum:
        if inputs.response is None:
            return self.sum
        with inputs.response.part() as response:
            return self.sum.under(response, self.k, self.room)

    def curve(self, inputs: Inputs, weights: Weights) -> Curve:
        """For a few values of q, which costs far less than the table."""
        unseeded = self._sum(inputs).curve(weights.unseeded, self.room, self.counting)
        return lambda q: weights.seeded + unseeded(q)

    @jax.jit
    def table(self, inputs: Inputs) -> tuple[Polynomials, Array]:
        """And whether it is valid."""
        # XLA would spend seconds on folding the constants among these into the user's function.
        module, inputs = jax.lax.optimization_barrier((self, inputs))
        weights = module.weights(inputs)
        base, terms = module._sum(inputs).polynomials(weights.unseeded, self.room, module.counting)
        return Polynomials(weights.seeded + base, terms), weights.fit
