"""One module's g or H as a JAX function of the conditional exposure probability q and of the parameters.

`ModuleSum` is the sum over degree in Eqs. (5) and (6) of the paper, to infinite degree. Its unseeded part,
sum_k w_k B_k(q), is linear in the weights w on a `DegreeGrid`, and there is a way to take it for each sort
of response.
"""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import betainc, gammaln, ndtr
from jax.scipy.stats import binom

from ...model import Degrees, Gaussian, Response, Table, Thresholds
from ...model.internal import Module, Step, cached, require_memory
from .._equations import response_table
from .._jax import JAX, on_device
from .._numerics import AUTODIFF, SUMS
from .._tables.blocks import by_degree, by_offset, limit_degree, limit_interpolation, limit_nodes
from .._tables.curves import TERMS, Pieces, integrate, left_and_scale
from .._tables.degree_sums import class_rows, limiting_shape
from .._tables.modules import EDGE_ENDS, faintest_seeds
from .._tables.slopes import BinomialSum, Pairs, fourier_weights, frequencies, log_characteristic
from .degrees import DegreeGrid, GridLaw, TracedPart


class Inputs(NamedTuple):
    """JAX differentiates a `ModuleSum` in these. A response that does not move is None."""

    law: GridLaw
    response: TracedPart | None
    seeding: TracedPart


class ModuleSum(NamedTuple):
    """This holds all that no parameter moves in one module's sum over edge ends (g) or over nodes (H)."""

    grid: DegreeGrid
    counting: int
    k: Any
    unseeded: "StepSum | GradedSum | PairSum"

    @classmethod
    def of(cls, module: Module, grid: DegreeGrid, counting: int, inputs: Inputs) -> "ModuleSum":
        law, response, _ = module
        if isinstance(response, Thresholds) and grid.last > SUMS.any_response:
            unseeded = _pair_sum(grid.last, law if isinstance(law, Table) else None, response)
        elif isinstance(response, Step):
            unseeded = _step_sum(grid, counting)._replace(height=response.height)
        else:
            unseeded = _graded_sum(grid, None if inputs.response else response)
        return cls(grid, counting, grid.degrees()[0], unseeded)

    def __call__(self, q: Array, inputs: Inputs) -> tuple[Array, Array]:
        """Return the sum at a vector of q, and whether the inputs fit the grid."""
        seeded, w, unseeded, fits = self._terms(inputs)
        return seeded + unseeded(q, w, self.counting), fits

    @jax.jit
    def table(self, inputs: Inputs) -> tuple[Pieces, Array]:
        """Return the sum as a piecewise polynomial, and whether the inputs fit the grid."""
        # XLA would spend seconds on folding the constants among these into the user's function.
        own, inputs = jax.lax.optimization_barrier((self, inputs))
        (seeded, w, unseeded, fits), mesh = own._terms(inputs), self.grid.mesh
        if isinstance(unseeded, StepSum):  # it is piecewise already
            return unseeded.pieces(w, slice(None)).scaled(seeded, 1, jnp), fits
        _, slopes = jax.jvp(lambda q: unseeded(q, w, own.counting), (mesh.x,), (np.ones_like(mesh.x),))
        return integrate(mesh.breaks, seeded + unseeded.at_zero(w), slopes, jnp), fits

    def _terms(self, inputs: Inputs) -> tuple[Array, Array, "StepSum | GradedSum | PairSum", Array]:
        """Return the seeds' share, the other nodes' weights, the sum to take over those, and if all fit."""
        (nodes, ends), unseeded = inputs.law, self.unseeded
        with inputs.seeding.part() as seeding:
            rho0 = jnp.broadcast_to(seeding.chance(jnp.append(self.k, self.k[-1]), nodes, JAX), nodes.shape)
            faint = faintest_seeds(self.counting) if seeding.is_vanishing else 0.0
        rho0 = jnp.where((nodes > 0) | jnp.isfinite(rho0), rho0, 0.0)  # a formula may divide by a p_k of 0
        w = jnp.where(self.counting == EDGE_ENDS, ends, nodes)
        w /= jnp.where(w.sum() > 0, w.sum(), 1)
        # A degree of the tail stands for many, so they must all be seeded alike.
        tail = slice(self.grid.last + 1, None)
        uneven, improbable = w[tail] @ abs(rho0[tail] - rho0[tail][0]), nodes @ abs(rho0 - rho0.clip(0, 1))
        fits = uneven + improbable < AUTODIFF.overflow
        if inputs.response:
            with inputs.response.part() as response:
                if isinstance(unseeded, StepSum):
                    unseeded = unseeded._replace(height=response.height)
                elif isinstance(unseeded, GradedSum):
                    F = response_table(response, self.k[: self.grid.exact_degrees])
                    unseeded = unseeded.with_response(response, F)
            if isinstance(self.grid.response, Gaussian):
                fits &= response.sd >= self.grid.response.sd
        return w @ rho0 + faint, w * (1 - rho0), unseeded, fits


class Classes(NamedTuple):
    """These are the classes of a `grid`, with `by_degree` and `by_offset` of each interpolated block."""

    grid: DegreeGrid
    interpolations: list[tuple[Any, Any]]

    @classmethod
    def of(cls, grid: DegreeGrid) -> "Classes":
        inexact = (block for block in grid.listed_blocks() if not block.exact)
        return cls(grid, on_device([(by_degree(block), by_offset(grid.step, block)) for block in inexact]))

    def weights(self, w: Array) -> Array:
        """Move the weights of each interpolated block's whole degrees onto its classes."""
        end = self.grid.exact_degrees
        found = [w[:end]]
        for degrees, offsets in self.interpolations:
            begin, end = end, end + degrees.shape[1]
            found.append((degrees @ (offsets * w[begin:end]).T).ravel())
        return jnp.concatenate([*found, w[end:]])


class StepSum(NamedTuple):
    """No smooth parameter but its `height` moves a sharp threshold's B_k, so each class is tabulated once."""

    classes: Classes
    base: Any  # by class and piece
    terms: Any
    height: Any = 1.0

    def __call__(self, q: Array, w: Array, counting: int) -> Array:
        left, _ = left_and_scale(self.classes.grid.mesh.breaks)
        return self.pieces(w, (left[1:] <= q[:, None]).sum(axis=1))(q)

    def pieces(self, w: Array, which: Array | slice) -> Pieces:
        left, scale = jnp.array(left_and_scale(self.classes.grid.mesh.breaks))[:, which]
        w = self.height * self.classes.weights(w)
        return Pieces.of(left, scale, w @ self.base[:, which], jnp.tensordot(w, self.terms[:, which], 1), jnp)


@cached(8)
def _step_sum(grid: DegreeGrid, counting: int) -> StepSum:
    assert grid.step
    B, listed, tail = BinomialSum(grid.step, counting), grid.listed_blocks(), grid.tail_blocks()
    rough_count = grid.exact_degrees + TERMS * (len(listed) + len(tail))
    require_memory(32 * rough_count * len(B.mesh.x), f"differentiating a sum over degree with {grid.step!r}")
    shares = {block: np.eye(len(class_rows(B, block).at_zero)) for block in listed}
    shares |= {block: quadrature.shares for block, quadrature in tail.items()}
    curves = [class_rows(B, block).weighted(row) for block in shares for row in shares[block]]
    curves.append(limiting_shape(B, [*shares][-1]))  # for all beyond the grid
    table = integrate(B.mesh.breaks, *map(np.array, zip(*curves)))
    return StepSum(Classes.of(grid), *on_device((table.base, table.terms)))


class GradedSum(NamedTuple):
    """Any other response is summed from F at the exact degrees. Only a Gaussian goes beyond them.

    There B is computed at a few real `degrees`, among which `shares` divides the weight of each class.
    """

    classes: Classes
    degrees: Any = None
    shares: Any = None
    F: Any = None
    theta: Any = None
    sd: Any = None

    def with_response(self, response: Response, F: Any) -> "GradedSum":
        moments = {"theta": response.theta, "sd": response.sd} if isinstance(response, Gaussian) else {}
        return self._replace(F=F, **moments)

    def __call__(self, q: Array, w: Array, counting: int) -> Array:
        q, w, count = _inside(q), self.classes.weights(w), len(self.F)
        terms = _bernstein_terms(w[:count], self.F, counting)
        total = binom.pmf(jnp.arange(count), count - 1 - counting, q[:, None]) @ terms
        if self.degrees is not None:
            far = jax.checkpoint(lambda k: self._gaussian(q, k, k - counting))
            total += (self.shares @ w[count:]) @ jax.lax.map(far, self.degrees)
        return total

    def at_zero(self, w: Array) -> Array:
        return w @ jnp.pad(self.F[:, 0], (0, len(w) - len(self.F)), mode="edge")

    def _gaussian(self, q: Array, k: Array, n: Array) -> Array:
        """Return B_k(q) at a real k >> 1 / sd. It is the integral in q of `gaussian_rows`."""
        sharpest = self.classes.grid.response
        assert isinstance(sharpest, Gaussian)
        t = frequencies(jax.lax.stop_gradient(self.sd), sharpest.sd)
        waves = jnp.exp(n * log_characteristic(q[:, None], jnp.expm1(1j * t / k), jnp)) - 1
        rise = waves @ fourier_weights(t, self.theta, self.sd, jnp)
        return ndtr(-self.theta / self.sd) + t[0] / math.pi * (0.5 * n * q / k + rise.real)


@cached(8)
def _graded_sum(grid: DegreeGrid, response: Response | None) -> GradedSum:
    """A response that does not move is evaluated here, in NumPy."""
    found, count = GradedSum(Classes.of(grid)), grid.exact_degrees
    if response is not None:
        F = np.array([np.pad(response.cdf(k), (0, count - 1 - k)) for k in range(count)])
        found = found.with_response(response, on_device(F))
    far = [block.real_degrees() for block in grid.listed_blocks() if not block.exact]
    far += [quadrature.k for quadrature in grid.tail_blocks().values()]
    if not far:
        return found
    assert isinstance(grid.response, Gaussian)
    k, limit = np.concatenate([*far, far[-1][-1:]]), limit_degree(grid.response)
    shares = np.vstack([np.eye(len(k))[k < limit], limit_interpolation(limit, k) * (k >= limit)])
    degrees, shares = on_device((np.append(k[k < limit], limit_nodes(grid.response)), shares))
    return found._replace(degrees=degrees, shares=shares)


def _inside(q: Array) -> Array:
    """Move q just off 0 and 1, where a binomial's logarithm has no derivative."""
    return q + jax.lax.stop_gradient(q.clip(AUTODIFF.inside, 1 - AUTODIFF.inside) - q)


def _bernstein_terms(w: Array, F: Array, counting: int) -> Array:
    """Return c such that sum_k w_k B_k(q) = sum_m c_m Binomial(m; K - counting, q), for the last degree K."""
    m = jnp.arange(len(F))

    def add_degree(total: Array, degree: tuple[Array, Array]) -> tuple[Array, None]:
        n, term = degree
        share = m / jnp.maximum(n, 1)  # of n trials with m successes, the chance that the last is one
        raised = share * jnp.append(0.0, total[:-1]) + (1 - share) * total
        return raised + term * (m <= n), None

    return jax.lax.scan(add_degree, jnp.zeros(len(m)), (m - counting, w[:, None] * F))[0]


class PairSum(NamedTuple):
    """At high degrees, a list of thresholds adds one binomial tail for each of the `pairs`."""

    pairs: Pairs

    def __call__(self, q: Array, w: Array, counting: int) -> Array:
        k, needed, chance = self.pairs
        rises = (needed > 0) & (needed <= k - counting)
        m, n = (jnp.where(rises, count, 1).astype(float) for count in (needed, k - counting))
        weight, log_factor = w[k] * chance * rises, gammaln(n + 1) - gammaln(m) - gammaln(n - m + 1)
        tails = jax.checkpoint(lambda q: _binomial_tail(q, m, n, log_factor) @ weight)
        return self.at_zero(w) + jax.lax.map(tails, _inside(q))

    def at_zero(self, w: Array) -> Array:
        return (w[self.pairs.k] * self.pairs.chance) @ (self.pairs.needed == 0)


@jax.custom_jvp
def _binomial_tail(q: Array, m: Array, n: Array, log_factor: Array) -> Array:
    """JAX's own derivative would compute the beta density's constant factor again at each q."""
    return betainc(m, n - m + 1, q)


@_binomial_tail.defjvp
def _(point: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple[Array, Array]:
    q, m, n, log_factor = point
    density = jnp.exp(log_factor + (m - 1) * jnp.log(q) + (n - m) * jnp.log1p(-q))
    return _binomial_tail(*point), tangents[0] * density


@cached(8)
def _pair_sum(last: int, law: Degrees | None, response: Thresholds) -> PairSum:
    """Take every degree up to the last or, for a `law` that no parameter moves, those that it has."""
    k = np.arange(last + 1)
    return on_device(PairSum(Pairs.of(response, k[law.probability(k) > 0] if law else k)))
