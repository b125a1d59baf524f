"""sum_k mass_k B_k(q) in JAX, for masses on the grid of a `Room`. It is linear in them.

For a sharp threshold no smooth parameter moves B_k, so the tables of all classes are made once. Any other
response is summed from its formula, which JAX may trace too.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.stats import binom

from ...model import Degrees, Gaussian, Response, Table, Thresholds
from ...model.internal import Module, Step, cached, require_memory
from .._equations import response_table
from .._jax import on_device, with_slope
from .._numerics import AUTODIFF, SUMS
from .._tables.blocks import (
    by_degree,
    by_offset,
    last_exact,
    limit_degree,
    limit_degrees,
    limit_interpolation,
)
from .._tables.curves import TERMS, Frame, Pieces, Polynomials, integrate
from .._tables.degree_sums import class_curves, limiting_shape
from .._tables.graded import frequency_count, frequency_step, log_characteristic
from .._tables.meshes import Mesh, binomial_breaks, mesh, mesh_between
from .._tables.thresholds import Pairs
from .room import Room

Curve = Callable[[Array], Array]


class Interpolation(NamedTuple):
    """From the masses of a block's whole degrees to those of its classes."""

    by_degree: Any
    by_offset: Any


def _interpolations(room: Room) -> list[Interpolation]:
    inexact = (block for block in room.listed_blocks() if not block.exact)
    return [Interpolation(by_degree(block), by_offset(room.step, block)) for block in inexact]


def _exact_count(room: Room) -> int:
    return 1 + (min(room.last, last_exact(room.shape)) if room.shape else room.last)


def _by_class(mass: Array, room: Room, interpolations: list[Interpolation]) -> Array:
    """The exact degrees come first, then the classes of each listed block, and then the rest of the grid."""
    end = _exact_count(room)
    found = [mass[:end]]
    for degrees, offsets in interpolations:
        begin, end = end, end + degrees.shape[1]
        found.append((degrees @ (offsets * mass[begin:end]).T).ravel())
    return jnp.concatenate([*found, mass[end:]])


def mesh_of(room: Room) -> Mesh:
    if room.shape is None:
        return mesh_between(binomial_breaks(room.last))
    return mesh(room.shape, 0 if room.step else SUMS.endless if room.tail else room.last)


class StepSum(NamedTuple):
    """For a sharp threshold: B of every class, with the axes (class, piece), for a step of height 1."""

    interpolations: list[Interpolation]
    classes: Polynomials
    height: Any = 1.0

    def under(self, response: Any, k: Array, room: Room) -> "StepSum":
        return self._replace(height=response.height)

    def polynomials(self, mass: Array, room: Room, parents: int, pieces: Any = slice(None)) -> Polynomials:
        weights = self.height * _by_class(mass, room, self.interpolations)
        return Polynomials(*(jnp.tensordot(weights, field[:, pieces], 1) for field in self.classes))

    def curve(self, mass: Array, room: Room, parents: int) -> Curve:
        left, scale = map(jnp.asarray, Frame.between(mesh_of(room).breaks))

        def at(q: Array) -> Array:
            piece = jnp.maximum((left <= q[:, None]).sum(axis=1) - 1, 0)
            return Pieces.of(
                Frame(left[piece], scale[piece]), self.polynomials(mass, room, parents, piece), jnp
            )(q)

        return at


@cached(8)
def _step_sum(room: Room, parents: int) -> StepSum:
    assert room.step
    grid, listed, tail = mesh_of(room), room.listed_blocks(), room.tail_blocks()
    rough_count = _exact_count(room) + TERMS * (len(listed) + len(tail))
    require_memory(4 * 8 * rough_count * len(grid.x), f"differentiating a sum over degree with {room.step!r}")
    shares = {block: np.eye(len(class_curves(room.step, parents, 0, block).start)) for block in listed}
    shares |= {block: quadrature.shares for block, quadrature in tail.items()}
    curves = [
        class_curves(room.step, parents, 0, block).weighted(row) for block in shares for row in shares[block]
    ]
    curves.append(limiting_shape(room.step, parents, 0, [*shares][-1]))  # for all beyond the grid
    starts, slopes = zip(*curves)
    classes = integrate(grid.breaks, np.array(starts), np.array(slopes))
    return on_device(StepSum(_interpolations(room), classes))


class GradedSum(NamedTuple):
    """For any other response: F at the exact degrees and, for a Gaussian, what it needs beyond them.

    There B is computed at a few real `degrees`, among which the classes' masses are shared by `shares`.
    """

    F: Any
    interpolations: list[Interpolation]
    degrees: Any = None
    shares: Any = None
    theta: Any = None
    sd: Any = None

    def under(self, response: Any, k: Array, room: Room) -> "GradedSum":
        """With F from a formula whose parameters may be traced."""
        return self._replace(F=response_table(response, k[: _exact_count(room)]), **_moments(response))

    def curve(self, mass: Array, room: Room, parents: int) -> Curve:
        by_class, count = _by_class(mass, room, self.interpolations), len(self.F)
        coefficients = _on_one_binomial(by_class[:count], self.F, parents)
        m = jnp.arange(len(coefficients))

        def at(q: Array) -> Array:
            q = _inside(q)
            total = binom.pmf(m, len(m) - 1 - parents, q[:, None]) @ coefficients
            if self.degrees is not None:
                far = jax.checkpoint(lambda k: self._gaussian(q, k, k - parents, room))
                total += (self.shares @ by_class[count:]) @ jax.lax.map(far, self.degrees)
            return total

        return at

    def _gaussian(self, q: Array, k: Array, n: Array, room: Room) -> Array:
        """B_k(q) for a real k >> 1 / sd: the integral of `graded.gaussian_curves`."""
        assert isinstance(room.shape, Gaussian)
        dt = frequency_step(jax.lax.stop_gradient(self.sd))
        t = dt * jnp.arange(1, frequency_count(room.shape.sd) + 1)
        weights = jnp.exp(-0.5 * (t * self.sd) ** 2 - 1j * t * self.theta) / (1j * t)
        turn = jnp.expm1(1j * t / k)
        rise = (jnp.exp(n * log_characteristic(q[:, None], turn, jnp)) - 1) @ weights
        return jax.scipy.special.ndtr(-self.theta / self.sd) + dt / math.pi * (0.5 * n * q / k + rise.real)

    def polynomials(self, mass: Array, room: Room, parents: int) -> Polynomials:
        grid = mesh_of(room)
        _, slopes = with_slope(self.curve(mass, room, parents), jnp.asarray(grid.x))
        start = mass @ jnp.pad(self.F[:, 0], (0, len(mass) - len(self.F)), mode="edge")
        return integrate(grid.breaks, start, slopes, jnp)


def _inside(q: Array) -> Array:
    """Just off 0 and 1, where a binomial's logarithm has no derivative."""
    return q + jax.lax.stop_gradient(q.clip(AUTODIFF.inside, 1 - AUTODIFF.inside) - q)


def _on_one_binomial(mass: Array, F: Array, parents: int) -> Array:
    """The c for which sum_k mass_k B_k(q) = sum_m c_m Binomial(m; K - parents, q), with K the last degree."""
    m = jnp.arange(len(F))

    def add_degree(total: Array, degree: tuple[Array, Array]) -> tuple[Array, None]:
        n, term = degree
        share = m / jnp.maximum(n, 1)  # of n trials with m successes, the chance that the last is one
        raised = share * jnp.append(0.0, total[:-1]) + (1 - share) * total
        return raised + term * (m <= n), None

    return jax.lax.scan(add_degree, jnp.zeros(len(m)), (m - parents, mass[:, None] * F))[0]


def _moments(response: Response) -> dict[str, Any]:
    return {"theta": response.theta, "sd": response.sd} if isinstance(response, Gaussian) else {}


@cached(8)
def _graded_sum(room: Room, response: Response | None) -> GradedSum:
    """With F from NumPy or, without a response, left for `under`."""
    count = _exact_count(room)
    found = GradedSum(None, _interpolations(room))
    if response is not None:
        F = np.array([np.pad(response.cdf(k), (0, count - 1 - k)) for k in range(count)])
        found = found._replace(F=F, **_moments(response))
    far = [block.real_degrees() for block in room.listed_blocks() if not block.exact]
    far += [quadrature.k for quadrature in room.tail_blocks().values()]
    if far:
        assert isinstance(room.shape, Gaussian)
        k = np.concatenate([*far, far[-1][-1:]])
        is_own = k < limit_degree(room.shape)
        shares = np.vstack(
            [np.eye(len(k))[is_own], limit_interpolation(limit_degree(room.shape), k) * ~is_own]
        )
        found = found._replace(degrees=np.append(k[is_own], limit_degrees(room.shape)), shares=shares)
    return on_device(found)


class PairSum(NamedTuple):
    """For a distribution of thresholds at high degrees: a binomial tail for each of the `pairs`."""

    pairs: Pairs

    def under(self, response: Any, k: Array, room: Room) -> "PairSum":
        return self  # it has no parameter

    def _tails(self, mass: Array, parents: int) -> tuple[Array, Array, Array, Array]:
        """The sum at q = 0; and the weight, the successes and the trials of each tail that rises."""
        k, needed, chance = self.pairs
        weight, m, n = mass[k] * chance, needed.astype(float), k - parents
        rises = (m > 0) & (m <= n)
        return weight @ (m == 0), weight * rises, jnp.where(rises, m, 1), jnp.where(rises, n, 1)

    def curve(self, mass: Array, room: Room, parents: int) -> Curve:
        start, weight, m, n = self._tails(mass, parents)
        return lambda q: start + jax.scipy.special.betainc(m, n - m + 1, _inside(q)[:, None]) @ weight

    def polynomials(self, mass: Array, room: Room, parents: int) -> Polynomials:
        grid, (start, weight, m, n) = mesh_of(room), self._tails(mass, parents)
        scale = (
            jax.scipy.special.gammaln(n + 1)
            - jax.scipy.special.gammaln(m)
            - jax.scipy.special.gammaln(n - m + 1)
        )
        slope = jax.checkpoint(
            lambda q: jnp.exp(scale + (m - 1) * jnp.log(q) + (n - m) * jnp.log1p(-q)) @ weight
        )
        return integrate(grid.breaks, start, jax.lax.map(slope, jnp.asarray(grid.x)), jnp)


@cached(8)
def _pair_sum(room: Room, law: Degrees | None, response: Thresholds) -> PairSum:
    """At every degree of the room or, for a `law` that no parameter moves, at those that it has."""
    k = np.arange(room.last + 1)
    return on_device(PairSum(Pairs.of(response, k[law.probability(k) > 0] if law else k)))


Sum = StepSum | GradedSum | PairSum


def response_sum(room: Room, module: Module, parents: int, is_free: bool) -> Sum:
    """If the response `is_free`, the sum must be put `under` it before use."""
    law, response, _ = module
    if isinstance(response, Thresholds) and room.last > SUMS.any_response:
        return _pair_sum(room, law if isinstance(law, Table) else None, response)
    if isinstance(response, Step):
        return _step_sum(room, parents)._replace(height=response.height)
    return _graded_sum(room, None if is_free else response)
