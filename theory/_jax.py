"""How we use JAX: in double precision, and as the `xp` of the parts' formulas."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import jax
import jax.numpy as jnp
import jax.scipy.special
from jax import Array
from jax.core import Tracer

from ..model.internal import HALVINGS, Functions

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def float64(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Run in double precision without touching JAX's global setting."""

    @wraps(function)
    def wrapped(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with jax.enable_x64(True):
            return function(*args, **kwargs)

    return wrapped


_unchanged = jax.jit(lambda arrays: arrays)  # `device_put` takes ten times as long to call


@float64
def on_device(arrays: Result) -> Result:
    """Turn NumPy's arrays into JAX's, in a way that is fit for a cache."""
    with jax.ensure_compile_time_eval():  # or a first call under the user's `jit` would cache a tracer
        return _unchanged(arrays)


def known_value(number: Any) -> float | None:
    """Return a scalar's value, which is known under `grad`; or None, as under `jit` or `vmap`."""
    if not isinstance(number, Tracer):
        return float(number)
    try:
        return float(jax.lax.stop_gradient(number))
    except jax.errors.ConcretizationTypeError:
        return None


def _root(rising: Callable[[Array], Array], low: float, high: float) -> Array:
    """Find a root by bisection, and differentiate it by the implicit function theorem."""

    def bisect(rising: Callable[[Array], Array], _: Array) -> Array:
        def halve(_: int, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
            low, high = bracket
            middle = jnp.sqrt(low * high)
            is_below = rising(middle) < 0
            return jnp.where(is_below, middle, low), jnp.where(is_below, high, middle)

        return jax.lax.fori_loop(0, HALVINGS, halve, (jnp.float64(low), jnp.float64(high)))[1]

    return jax.lax.custom_root(rising, jnp.float64(high), bisect, lambda line, y: y / line(jnp.ones_like(y)))


def _zeta(s: Array, a: Array) -> Array:
    """Sum Hurwitz's zeta by Euler and Maclaurin, to rounding for s <= 20. JAX's own is slow to compile."""
    s, a, summed = jnp.asarray(s), jnp.asarray(a), 256
    b = a + summed
    third = (s + 3) * (s + 4) / (42 * b**2)
    second = (s + 1) * (s + 2) / (60 * b**2) * (1 - third)
    remainder = b**-s * (b / (s - 1) + 1 / 2 + s / (12 * b) * (1 - second))
    return ((a[..., None] + jnp.arange(summed)) ** -s[..., None]).sum(axis=-1) + remainder


JAX = Functions(jnp, jax.scipy.special, root=_root, zeta=_zeta)
