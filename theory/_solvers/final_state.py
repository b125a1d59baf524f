"""The final states of many cascades at once: the least fixed points of G, by iteration in JAX."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from ...model import ConvergenceError, Model, Uniform
from ...model.internal import Module, heartbeat
from .._jax import float64, with_slope
from .._numerics import ROUNDING, SEARCH, SOLVER
from .._tables.curves import Curves
from .._tables.modules import EDGE_ENDS, NODES, Numbered, has_vanishing_seeds, modules_of, stacked
from .._tables.numpy_curves import NumpyCurves
from .ascent import Maps, ascend, ascent_rounds
from .stability import spectrum
from .state import FinalState


class Round(NamedTuple):
    """The iteration between two looks at which cells are done: some `strides`, of some `steps` each."""

    strides: int
    steps: int


# Few cells see the later rounds.
_ROUNDS = [Round(4, 3), Round(2, 4), Round(2, 8), Round(4, 8)] + [Round(2**n, 8) for n in range(3, 21)]
_TABLES = 256  # in one stack
_CHUNK = 640  # cells that fit in the processor's cache


class States(NamedTuple):
    """The fields of `FinalState` by cell."""

    q: NDArray
    rho: NDArray
    spectral_radius: NDArray


class Batch(NamedTuple):
    """Problems that share their tables: cell c has mixings[mixing[c]] and the curves curve[c]."""

    mixings: NDArray
    modules: tuple[Module, ...]
    transmission: Curves
    activation: Curves
    mixing: NDArray
    curve: NDArray

    @classmethod
    def of(cls, models: Sequence[Model], mixings: Sequence[NDArray] | None = None) -> "Batch":
        """A cell for each model or, given mixing matrices, for each with the modules of each model."""
        distinct, curve = Numbered.of(map(modules_of, models))
        # One of two table counts, so that little is ever compiled.
        d = models[0].modules
        size = d if len(models) == 1 else max(_TABLES, d)
        modules = (*distinct, *distinct[:1] * (size - len(distinct)))
        tables = stacked(modules, EDGE_ENDS), stacked(modules, NODES)
        if mixings is None:
            own = np.array([model.mixing_matrix for model in models])
            return cls(own, modules, *tables, np.arange(len(models)), curve)
        mixing = np.repeat(np.arange(len(mixings)), len(models))
        return cls(np.array(mixings), modules, *tables, mixing, np.tile(curve, (len(mixings), 1)))

    def as_maps(self, cells: NDArray) -> Maps:
        used, curve = np.unique(self.curve[cells], return_inverse=True)
        curves = NumpyCurves([self.modules[i] for i in used])
        return Maps(curves, self.mixings[self.mixing[cells], None], curve[:, None], np.eye(1))

    def apply(self, kernel: Any, tables: Curves, cells: NDArray, *states: NDArray, **more: int) -> NDArray:
        """Apply a kernel to some cells, in chunks of one of two sizes."""
        size = 1 if len(self.mixing) == 1 else max(1, min(_CHUNK, 2**14 // self.curve.shape[1] ** 2))
        results = []
        for chunk in np.resize(np.arange(len(cells)), (-(-len(cells) // size), size)):
            heartbeat()
            own = self.mixings.take(self.mixing[cells[chunk]], 0), self.curve.take(cells[chunk], 0)
            results.append(kernel(tables, *own, *(q.take(chunk, 0) for q in states), **more))
        return np.concatenate(results, axis=1)[:, : len(cells)]

    @float64
    def solve(self, start: NDArray | float = 0.0, ceiling: NDArray | float = 1.0) -> States:
        """Each cell's least fixed point at or above its start. A ceiling is a known fixed point."""
        start, ceiling = (np.broadcast_to(bound, self.curve.shape).clip(0, 1) for bound in (start, ceiling))
        q = _least_fixed_points(self, start, ceiling)
        if any(is_vanishing := [has_vanishing_seeds(module) for module in self.modules]):
            cells = np.flatnonzero(np.take(is_vanishing, self.curve).any(axis=1))
            q[cells] = _in_the_limit(self, cells, q[cells], ceiling[cells])
        every = np.arange(len(q))
        _, slope = self.apply(_value_and_slope, self.transmission, every, q)
        rho, _ = self.apply(_value_and_slope, self.activation, every, q)
        parts = np.array_split(every, 1 + q.size * q.shape[1] // 2**22)
        radius = [spectrum(self.mixings[self.mixing[part]] * slope[part, None, :])[:, 0] for part in parts]
        return States(q, rho.clip(0, 1), np.concatenate(radius).clip(0))


@jax.jit
def iterate(
    transmission: Curves, mixing: Array, curve: Array, q: Array, ceiling: Array, strides: int, steps: int
) -> Array:
    """Iterate q -> G(q) in each cell, and return the last argument and its image.

    Finding a curve's piece costs more than using it, so each is used several times. Holding the argument at
    the piece's right end only slows the climb.
    """
    floor = ROUNDING.faintest * (transmission(jnp.ones_like(q), curve) > 0)

    def stride(number: int, last: tuple[Array, Array]) -> tuple[Array, Array]:
        _, image = last
        g = transmission.pieces(image, curve)

        def step(number: int, last: tuple[Array, Array]) -> tuple[Array, Array]:
            _, image = last
            q = jnp.minimum(image, g.right)
            passed_on = jnp.maximum(g(q), floor * (q > 0))
            return q, jnp.clip(jnp.einsum("cij,cj->ci", mixing, passed_on), image, ceiling)

        return jax.lax.fori_loop(0, steps, step, last)

    return jnp.stack(jax.lax.fori_loop(0, strides, stride, (q, q)))


@jax.jit
def _value_and_slope(curves: Curves, _: Array, curve: Array, q: Array) -> Array:
    return jnp.stack(with_slope(lambda x: curves(x, curve), q))


def _least_fixed_points(batch: Batch, start: NDArray, ceiling: NDArray) -> NDArray:
    """Iterate upward. G preserves order, so no iterate passes the least fixed point above the start.

    Just past a fold the steps are as small as the distance to it, so only a step near rounding size ends the
    loop. The few cells that are slow get long steps, which cannot pass that fixed point either.
    """
    q, todo, d = start.copy(), np.arange(len(start)), start.shape[1]
    for number, (strides, steps) in enumerate(_ROUNDS):
        bounds = q.take(todo, 0), ceiling.take(todo, 0)
        before, after = batch.apply(iterate, batch.transmission, todo, *bounds, strides=strides, steps=steps)
        q[todo] = after
        todo = todo[
            (after - before > SOLVER.last_step * after) @ np.ones(d) > 0
        ]  # `any` is slow on short rows
        if number >= SOLVER.plain_rounds and todo.size:
            long_steps = min(strides * steps * 4 // d, SOLVER.long_steps)  # each solves a d x d system
            q[todo], arrived = ascend(batch.as_maps(todo), q[todo], ceiling[todo], long_steps)
            todo = todo[~arrived]
        if not todo.size:
            return q
    steps = sum(strides * steps for strides, steps in _ROUNDS)
    raise ConvergenceError(
        f"the cascade was still creeping after {steps:,} steps, at q = {q[todo[0]]}; "
        "the model is within rounding error of a transition, so move a parameter slightly"
    )


def _in_the_limit(batch: Batch, cells: NDArray, q: NDArray, ceiling: NDArray) -> NDArray:
    """The states for rho0 -> 0+, from those that the faintest seeds reach.

    What those seeds leave where they do not grow is 0 in the limit. Where they neither grow nor shrink, as
    among nodes of degree 2, rounding hides what they do, and a small share shows it.
    """
    is_faint = (q > 0) & (q < ROUNDING.faintest**0.25)  # at a critical point, q is a root of the seeds
    q = np.where(is_faint, 0.0, q)
    _, slope = batch.apply(_value_and_slope, batch.transmission, cells, q)
    growth = spectrum(batch.mixings[batch.mixing[cells]] * (slope * is_faint)[:, None, :])[:, 0]
    if (marginal := np.flatnonzero(abs(growth - 1) < ROUNDING.marginal)).size:
        small = Uniform(rho0=SEARCH.unseeded)
        modules = [own._replace(seeding=small) if has_vanishing_seeds(own) else own for own in batch.modules]
        maps = batch._replace(modules=tuple(modules)).as_maps(cells[marginal])
        pushed = ascend(maps, q[marginal], ceiling[marginal], ascent_rounds(q.shape[1])).q
        takes_off = (pushed - q[marginal]).max(axis=1) > SEARCH.step_resolution
        q[marginal[takes_off]] = pushed[takes_off]
    return q


def batches(models: Sequence[Model]) -> Iterator[slice]:
    """Runs of models whose different modules fit in one stack of tables."""
    begin, seen = 0, set()
    for end, model in enumerate(models):
        seen |= (own := set(modules_of(model)))
        if len(seen) > _TABLES and end > begin:
            yield slice(begin, end)
            begin, seen = end, own
    yield slice(begin, len(models))


def final_states(
    models: Sequence[Model], starts: NDArray | None = None, ceilings: NDArray | None = None
) -> list[FinalState]:
    """`Batch.solve` for any number of models."""
    states = []
    for batch in batches(models) if models else ():
        start, ceiling = (
            0.0 if starts is None else starts[batch],
            1.0 if ceilings is None else ceilings[batch],
        )
        for model, q, rho, radius in zip(models[batch], *Batch.of(models[batch]).solve(start, ceiling)):
            states.append(FinalState(q, rho, float(radius), bool(model.is_global(rho))))
    return states


def final_state(model: Model) -> FinalState:
    return final_states([model])[0]
