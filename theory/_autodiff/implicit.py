"""The least fixed point and mu_c, with derivatives by the implicit function theorem.

Each is found by a search that JAX does not differentiate. The equation that it solves gives the derivative.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.core import Tracer
from numpy.typing import NDArray

from ...model import ConvergenceError, InputError, Model
from .._jax import float64
from .._model.critical_coupling import Balance, WithoutJax, bound
from .._numerics import AUTODIFF, ROUNDING, SOLVER
from .._tables.jax_curves import Curves
from .traced import COUPLING, Slot, TracedModel

_STRIDES, _STEPS = 4, 8  # between looks at whether the iteration is done


@jax.jit
def least_fixed_point(mixing: Array, transmission: Curves) -> Array:
    """q = G(q, p) gives dq = (I - G')^-1 dG. NaN if q creeps on; its derivative is NaN unless q is stable."""

    def residual(q: Array) -> Array:
        return mixing @ transmission(q) - q

    def climb(_: Any, start: Array) -> Array:
        def advance(progress: _Progress) -> _Progress:
            before, q = _iterate(mixing, transmission, progress.q)
            return _Progress(q, (q - before > ROUNDING.of_G * q).any(), progress.steps + _STRIDES * _STEPS)

        def goes_on(progress: _Progress) -> Array:
            return progress.is_moving & (progress.steps < SOLVER.traced_steps)

        end = jax.lax.while_loop(goes_on, advance, _Progress(start, jnp.array(True), jnp.array(0)))
        return jnp.where(end.is_moving, jnp.nan, end.q)

    def solve_linear(linear: Callable[[Array], Array], right: Array) -> Array:
        ones = jnp.ones_like(right)
        inverse = jnp.linalg.inv(-jax.jacfwd(linear)(ones))
        # G' >= 0 has a spectral radius below 1 exactly if (I - G')^-1 maps 1 to a positive vector.
        gain = inverse @ ones
        is_stable = (gain.min() > 0) & (gain.max() < 1 / AUTODIFF.stable)
        return (-inverse * jnp.where(is_stable, 1.0, jnp.nan)) @ right

    return jax.lax.custom_root(residual, jnp.zeros(len(mixing)), climb, solve_linear)


def _iterate(mixing: Array, transmission: Curves, q: Array) -> tuple[Array, Array]:
    """Iterate q -> G(q), and return the last argument and its image.

    Finding a curve's piece costs more than using it, so each is used several times. Holding the argument at
    the piece's right end only slows the climb.
    """
    floor = ROUNDING.faintest * (transmission(jnp.ones_like(q)) > 0)

    def stride(number: int, last: tuple[Array, Array]) -> tuple[Array, Array]:
        _, image = last
        g = transmission.pieces(image)

        def step(number: int, last: tuple[Array, Array]) -> tuple[Array, Array]:
            _, image = last
            q = jnp.minimum(image, g.right)
            passed_on = jnp.maximum(g(q), floor * (q > 0))
            return q, jnp.clip(mixing @ passed_on, image, 1)

        return jax.lax.fori_loop(0, _STEPS, step, last)

    return jax.lax.fori_loop(0, _STRIDES, stride, (q, q))


class _Progress(NamedTuple):
    q: Array
    is_moving: Array
    steps: Array


class _Barrier(NamedTuple):
    """mu_c, the state there, and the weights of its `Balance`."""

    mu: Any
    q: Any
    of_G: Any
    of_H: Any


def critical_coupling(traced: TracedModel) -> Array:
    """dmu_c = -(of_G . dG + of_H . dH) / (of_G . dG/dmu), at the fixed q of the barrier."""
    model = traced.model.fully_seeded()
    moving = {slot: x for slot, x in traced.values.items() if slot.group in ("degrees", "response")}
    if not moving or model.mixing is None:
        return jnp.asarray(_barrier(model).mu)
    coupling = Slot(COUPLING, "mixing", model.mixing.parameter)
    # Slots that share a value must go on sharing it, so that their table is built once.
    values = list({id(x): x for x in moving.values()}.values())
    place = {slot: [id(x) for x in values].index(id(x)) for slot, x in moving.items()}

    def search(values: NDArray) -> _Barrier:
        changes = {slot.name(model): values[i] for slot, i in place.items()}
        return _barrier(model.vary(changes | {model.coupling_name: 0}))  # its own may not suit these values

    @jax.custom_jvp
    @float64
    def mu_c(*values: Array) -> Array:
        return _on_host(search, jnp.stack(values), model.modules).mu

    @mu_c.defjvp
    @float64
    def _(values: tuple[Array, ...], changes: tuple[Array, ...]) -> tuple[Array, Array]:
        values = _differentiable_once(values)
        barrier = _on_host(search, jnp.stack(values), model.modules)

        def balance(mu: Array, values: tuple[Array, ...]) -> Array:
            at = {coupling: mu} | {slot: values[i] for slot, i in place.items()}
            mixing, transmission, activation = TracedModel(model, at).tables()
            return barrier.of_G @ mixing @ transmission(barrier.q) + barrier.of_H @ activation(barrier.q)

        by_mu, by_values = jax.grad(balance, (0, 1))(barrier.mu, values)
        slopes = [jnp.where(barrier.mu == 0, 0, -by_value / by_mu) for by_value in by_values]
        return barrier.mu, sum(slope * change for slope, change in zip(slopes, changes))  # pyright: ignore

    return mu_c(*values)


def _barrier(model: Model) -> _Barrier:
    least, nothing = bound(model, WithoutJax), np.zeros(model.modules)
    if least is None or least.mu == 0:
        return _Barrier(math.nan if least is None else 0.0, nothing, nothing, nothing)
    return _Barrier(
        least.mu, least.q, *Balance.at(least, WithoutJax(model.vary({model.coupling_name: least.mu})))
    )


def _on_host(search: Callable[[NDArray], _Barrier], values: Array, modules: int) -> _Barrier:
    """The search branches on what it finds, so it runs in NumPy, and compiled code calls back to it."""
    if not isinstance(values, Tracer):
        return _Barrier(*map(jnp.asarray, search(np.asarray(values))))

    # The numbers travel as their bits: on the thread that answers, JAX would round them to float32.
    def search_in_bits(bits: NDArray) -> _Barrier:
        try:
            found = search(np.array(bits).view(np.float64).ravel())
        except (InputError, ConvergenceError):
            found = _Barrier(math.nan, *np.zeros((3, modules)))
        return _Barrier(*(np.array(field, dtype=np.float64)[..., None].view(np.uint32) for field in found))

    number, vector = (jax.ShapeDtypeStruct((*shape, 2), jnp.uint32) for shape in ((), (modules,)))
    bits = jax.lax.bitcast_convert_type(values, jnp.uint32)
    found = jax.pure_callback(
        search_in_bits, _Barrier(number, vector, vector, vector), bits, vmap_method="sequential"
    )
    return _Barrier(*(jax.lax.bitcast_convert_type(field, jnp.float64) for field in found))


@jax.custom_jvp
def _differentiable_once(values: Any) -> Any:
    return values


@_differentiable_once.defjvp
def _(*_: Any) -> Any:
    raise InputError("mu_c has first derivatives only: its second would need those of the fold's own state")
