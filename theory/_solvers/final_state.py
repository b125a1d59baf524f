"""The final state of a cascade: the least fixed point of G."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from ...model import ConvergenceError, Model
from ...model.internal import Grid, Over, labelled, note_idle_axes, pinned, records_arguments, require_memory
from .._tables.curves import FAINTEST, Curves
from .._tables.modules import EDGE_ENDS, NODES, Module, equations, float64, jet, modules_of, spectrum, stacked
from .._tables.numpy_curves import Ranges
from .ascent import Maps, ascend

if TYPE_CHECKING:
    from xarray import Dataset

# Strides, and the steps in each, between looks at which cells are done. Few cells see the later rounds.
_ROUNDS = [(4, 3), (2, 4), (2, 8), (4, 8)] + [(2**power, 8) for power in range(3, 21)]
_TABLES = 256
_CHUNK = 640
_PATIENCE = 6  # the round from which long steps help a slow cell
_LONG_STEPS = 100  # after each such round


@dataclass(frozen=True)
class FinalState:
    """Where a cascade ends: exposure `q` and active share `rho` by module, and the spectral radius."""

    q: NDArray
    rho: NDArray
    spectral_radius: float
    is_global: bool


class Cells(NamedTuple):
    """Problems that share their tables: cell c has mixings[mixing[c]] and the curves curve[c]."""

    mixings: NDArray
    modules: tuple[Module, ...]
    tables: tuple[Curves, Curves]  # by what they count
    mixing: NDArray
    curve: NDArray

    @classmethod
    def of(cls, models: Sequence[Model], mixings: Sequence[NDArray] | None = None) -> "Cells":
        """A cell for each model or, given mixing matrices, for each with the modules of each model."""
        numbers: dict[Module, int] = {}
        curve = [
            [numbers.setdefault(module, len(numbers)) for module in modules_of(model)] for model in models
        ]
        # One of two table counts, so that little is ever compiled.
        d = models[0].modules
        size = d if len(models) == 1 else max(_TABLES, d)
        modules = (*numbers, *[next(iter(numbers))] * (size - len(numbers)))
        tables = (stacked(modules, NODES), stacked(modules, EDGE_ENDS))
        curve = np.array(curve, dtype=np.int32)
        if mixings is None:
            own = np.array([model.mixing_matrix for model in models])
            return cls(own, modules, tables, np.arange(len(models)), curve)
        mixing = np.repeat(np.arange(len(mixings)), len(models))
        return cls(np.array(mixings), modules, tables, mixing, np.tile(curve, (len(mixings), 1)))

    def as_maps(self, cells: NDArray) -> Maps:
        used, curve = np.unique(self.curve[cells], return_inverse=True)
        curves = Ranges([self.modules[i] for i in used])
        return Maps(curves, self.mixings[self.mixing[cells], None], curve[:, None], np.eye(1))

    def map(self, kernel: Any, counting: int, cells: NDArray, *states: NDArray, **more: int) -> NDArray:
        """Apply a kernel to some cells, in chunks of one of two sizes."""
        size = 1 if len(self.mixing) == 1 else max(1, min(_CHUNK, 2**14 // self.curve.shape[1] ** 2))
        tables, results = self.tables[counting], []
        for chunk in np.resize(np.arange(len(cells)), (-(-len(cells) // size), size)):
            own = self.mixings.take(self.mixing[cells[chunk]], 0), self.curve.take(cells[chunk], 0)
            results.append(kernel(tables, *own, *(q.take(chunk, 0) for q in states), **more))
        return np.concatenate(results, axis=1)[:, : len(cells)]


@jax.jit
def _iterate(
    transmission: Curves, mixing: Array, curve: Array, q: Array, ceiling: Array, strides: int, steps: int
) -> Array:
    """Iterate q -> G(q), and return the last argument and its image.

    Finding a curve's piece costs more than using it, so each is used several times. Holding the argument at
    the piece's right end only slows the climb.
    """
    floor = FAINTEST * (transmission(jnp.ones_like(q), curve) > 0)

    def stride(_: int, pair: tuple[Array, Array]) -> tuple[Array, Array]:
        g = transmission.pieces(pair[1], curve)

        def step(_: int, pair: tuple[Array, Array]) -> tuple[Array, Array]:
            q = jnp.minimum(pair[1], g.right)
            passed_on = jnp.maximum(g(q), floor * (q > 0))
            return q, jnp.clip(jnp.einsum("cij,cj->ci", mixing, passed_on), pair[1], ceiling)

        return jax.lax.fori_loop(0, steps, step, pair)

    return jnp.stack(jax.lax.fori_loop(0, strides, stride, (q, q)))


@jax.jit
def _with_slope(curves: Curves, _: Array, curve: Array, q: Array) -> Array:
    return jnp.stack(jax.jvp(lambda x: curves(x, curve), (q,), (jnp.ones_like(q),)))


def _least_fixed_points(cells: Cells, start: NDArray, ceiling: NDArray) -> NDArray:
    """Iterate upward. G preserves order, so no iterate passes the least fixed point above the start.

    Just past a fold the steps are as small as the distance to it, so only a step near rounding size ends the
    loop. The few cells that are slow get long steps, which cannot pass that fixed point either.
    """
    q, todo = start.copy(), np.arange(len(start))
    for round_, (strides, steps) in enumerate(_ROUNDS):
        before, after = cells.map(
            _iterate, EDGE_ENDS, todo, q.take(todo, 0), ceiling.take(todo, 0), strides=strides, steps=steps
        )
        q[todo] = after
        todo = todo[(after - before > 1e-13 * after) @ np.ones(q.shape[1]) > 0]  # `any` is slow on short rows
        if round_ >= _PATIENCE and todo.size:
            long_steps = min(strides * steps * 4 // q.shape[1], _LONG_STEPS)  # each solves a d x d system
            q[todo], arrived = ascend(cells.as_maps(todo), q[todo], ceiling[todo], long_steps)
            todo = todo[~arrived]
        if not todo.size:
            return q
    steps = sum(strides * steps for strides, steps in _ROUNDS)
    raise ConvergenceError(
        f"the cascade was still creeping after {steps:,} steps, at q = {q[todo[0]]}; "
        "the model is within rounding error of a transition, so move a parameter slightly"
    )


@float64
def _final_states(
    cells: Cells, start: NDArray | float = 0.0, ceiling: NDArray | float = 1.0
) -> tuple[NDArray, NDArray, NDArray]:
    """q, rho and the spectral radius of every cell."""
    q = _least_fixed_points(
        cells, *(np.broadcast_to(bound, cells.curve.shape).clip(0, 1) for bound in (start, ceiling))
    )
    every = np.arange(len(q))
    slope = cells.map(_with_slope, EDGE_ENDS, every, q)[1]
    parts = np.array_split(every, 1 + q.size * q.shape[1] // 2**22)
    radius = [spectrum(cells.mixings[cells.mixing[part]] * slope[part, None, :])[:, 0] for part in parts]
    return q, cells.map(_with_slope, NODES, every, q)[0].clip(0, 1), np.concatenate(radius).clip(0)


def _batches(models: Sequence[Model]) -> Iterator[slice]:
    """Runs of models whose different modules fit in one stack of tables."""
    begin, seen = 0, set()
    for end, model in enumerate(models):
        seen |= (own := set(modules_of(model)))
        if len(seen) > _TABLES and end > begin:
            yield slice(begin, end)
            begin, seen = end, own
    yield slice(begin, len(models))


def settle(
    models: Sequence[Model], starts: NDArray | None = None, ceilings: NDArray | None = None
) -> list[FinalState]:
    """Each model's least fixed point at or above its start. A ceiling is a known fixed point."""
    states = []
    for batch in _batches(models) if models else ():
        found = _final_states(
            Cells.of(models[batch]),
            0.0 if starts is None else starts[batch],
            1.0 if ceilings is None else ceilings[batch],
        )
        for model, q, rho, radius in zip(models[batch], *found):
            states.append(FinalState(q, rho, float(radius), bool(model.is_global(rho))))
    return states


def state_at(model: Model, q: NDArray) -> FinalState:
    """What belongs to a fixed point that is already known."""
    mixing, transmission, activation = equations(model)
    rho, radius = jet(activation, q)[0].clip(0, 1), spectrum(mixing * jet(transmission, q)[1])[0]
    return FinalState(q, rho, max(float(radius), 0.0), bool(model.is_global(rho)))


def solve(model: Model) -> FinalState:
    """The final state of the cascade on an infinite network. It is stable if the spectral radius is below 1.

    Examples
    --------
    >>> [solve(model.vary(mu=mu, rho0=0.4)).is_global for mu in (0.21, 0.22)]
    [False, True]
    """
    return settle([model])[0]


@records_arguments
def sweep(model: Model, over: Over) -> "Dataset":
    """`solve` at every combination of the values in `over`, as one batch: a phase diagram.

    Returns `q` and `rho` by module, `total` (the active share of all nodes), `spectral_radius` and
    `is_global`.

    Examples
    --------
    >>> sweep(model, {"mu": [0.1, 0.25], "rho0": [0.05, 0.4]}).is_global.values.tolist()
    [[False, False], [False, True]]
    """
    model, grid, d = pinned(model), Grid.of(over), model.modules
    note_idle_axes(model, grid.axes)
    # The curves do not depend on the mixing, nor the mixing on the response and the seeds.
    laws, links, rules = (
        grid.touching(model, *parts) for parts in (["degrees"], ["mixing"], ["response", "seeding"])
    )
    require_memory(
        80 * grid.size * d + 16 * links.size * d * d, f"a grid of {grid.size:,} points and {d} modules"
    )
    first, columns = next(iter(grid)), []
    for law in laws:
        base, batches = model.vary(first | law), []
        mixings = [base.vary(link).mixing_matrix for link in links]
        models = [pinned(base.vary(rule)) for rule in rules]
        for batch in _batches(models):
            found = _final_states(Cells.of(models[batch], mixings))
            q, rho, radius = (array.reshape(len(mixings), len(models[batch]), -1) for array in found)
            seeded = [tuple(variant.seeded) for variant in models[batch]]
            is_global = np.empty(rho.shape[:2])
            for modules, variant in dict(zip(seeded, models[batch])).items():
                same = [own == modules for own in seeded]
                is_global[:, same] = variant.is_global(rho[:, same])
            batches.append(np.concatenate([q, rho, radius, is_global[..., None]], axis=-1))
        columns.append(np.concatenate(batches, axis=1).reshape(-1, 2 * d + 2))
    values, by_module = grid.arrange(np.concatenate(columns), laws, links, rules), (*grid.dims, "module")
    variables = {
        "q": (by_module, values[..., :d]),
        "rho": (by_module, values[..., d:-2]),
        "total": (grid.dims, values[..., d:-2] @ model.shares),
        "spectral_radius": (grid.dims, values[..., -2]),
        "is_global": (grid.dims, values[..., -1] > 0),
    }
    return labelled("sweep", model, variables, grid.coords | {"module": np.arange(d)})
