"""A degree law on the grid of a `Room`."""

import math
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ...model import Degrees, Poisson, PowerLaw
from ...model.internal import Tail, cached
from .._jax import JAX, on_device
from .._numerics import AUTODIFF
from .._tables.blocks import blocks
from .free import Free
from .room import Room, grid


class Masses(NamedTuple):
    """p_k and k p_k for each degree of the grid, and last for all that lie beyond it."""

    nodes: Any
    ends: Any


def _end_of_grid(room: Room) -> float | None:
    """None if nothing lies beyond."""
    end = blocks(room.shape)[-1].high if room.shape and room.tail else math.inf
    return float(end) if end < room.cut else None


@cached(64)
def fixed_masses(law: Degrees, room: Room) -> Masses:
    """From the law as NumPy has it, so its formula need not be one that JAX can trace."""
    k, width = grid(room)
    nodes, end = law.probability(k) * width, _end_of_grid(room)
    beyond = law.above(end) if end else Tail(0.0, 0.0)
    return on_device(Masses(np.append(nodes, beyond.nodes), np.append(k * nodes, beyond.ends)))


@partial(jax.jit, static_argnames="room")
def free_masses(free: Free, room: Room) -> tuple[Masses, Array]:
    """From the formula, at values that JAX may trace; and whether the whole law fits the room."""
    with free.part() as law:
        return _from_formula(law, room, *jax.lax.optimization_barrier(grid(room)))


def _from_formula(law: Degrees, room: Room, k: Array, width: Array) -> tuple[Masses, Array]:
    nodes, beyond, fits = jnp.zeros_like(k), jnp.zeros(2), jnp.array(True)
    for share, summand in law.summands():
        if isinstance(summand, PowerLaw):
            power = summand.formula(JAX)
            nodes += share * power.at(k) * width
            fits &= power.is_in_reach
            if end := _end_of_grid(room):
                beyond += share * jnp.array(power.above(end))
                if law.max_degree is not None:
                    beyond -= share * jnp.array(power.above(law.max_degree))
        else:
            if isinstance(summand, Poisson) and law.cut > room.last:  # a law that fits does not feel the cut
                summand = summand.model_copy(update={"max_degree": None})
            listed = k[: int(min(room.last, law.cut)) + 1]
            weight = jnp.broadcast_to(summand.weight(listed, JAX), listed.shape)
            nodes = nodes.at[: len(listed)].add(share * weight)
            if law.cut > room.last:
                fits &= room.last * weight[-1] < AUTODIFF.overflow * weight.sum()
    nodes, beyond = nodes * (k <= law.cut), Tail(*beyond)
    total = nodes.sum() + beyond.nodes
    return Masses(jnp.append(nodes, beyond.nodes) / total, jnp.append(k * nodes, beyond.ends) / total), fits
