"""G and H for your own JAX programs."""

from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.core import Tracer
from jax.typing import ArrayLike

from ...model import ConvergenceError, InputError, Model
from ...model.internal import checks_types, snapshot
from .._autodiff.implicit import critical_coupling, least_fixed_point
from .._autodiff.traced import TracedModel
from .._jax import float64, known_value
from .._numerics import SOLVER
from .._tables.jax_curves import Tables


@dataclass(frozen=True, eq=False)
class Equations:
    """G and H of one model, as `equations` gives them. The methods are open to `grad`, `jit` and `vmap`.

    It is a pytree of arrays, so those of different models can be stacked. One that was an argument or a
    result of a transformation has only those arrays left: it has `G`, `H` and `fixed_point`. To use `at` or
    `mu_c`, let your function refer to it from outside.

    Attributes
    ----------
    mixing : array
        The matrix :math:`e_{ij}`.

    Examples
    --------
    >>> maps = equations(model.vary(seeding="uniform"))
    >>> def final_size(rho0):
    ...     moved = maps.at(rho0=rho0)
    ...     return moved.H(moved.fixed_point()).mean()
    >>> with jax.enable_x64(True):
    ...     round(jax.jit(jax.grad(final_size))(0.1).item(), 4)
    0.5023
    """

    _tables: Tables = field(repr=False)
    _source: TracedModel | None = field(default=None, repr=False)

    @property
    def mixing(self) -> ArrayLike:
        return self._tables.mixing

    @float64
    def G(self, q: ArrayLike) -> Array:
        r"""One step of the cascade.

        .. math::

            G_i(q) = \sum_j e_{ij} \sum_k \frac{k p_k^{(j)}}{z^{(j)}} \Big[ \rho_{0,k}^{(j)}
            + (1 - \rho_{0,k}^{(j)}) B_k^{(j)}(q_j) \Big]

        where :math:`B_k(q) = \sum_m \binom{k-1}{m} q^m (1 - q)^{k-1-m} F(m, k)`.

        Parameters
        ----------
        q : array
            The chance that a neighbour of an inactive node is active, with the modules on the last axis.

        Returns
        -------
        jax.Array
            Of the same shape.

        Examples
        --------
        >>> equations(model.fully_seeded()).G([0, 0]).tolist()
        [0.76, 0.24]
        """
        return self._tables.transmission(jnp.asarray(q, dtype=jnp.float64)) @ jnp.asarray(self.mixing).T

    @float64
    def H(self, q: ArrayLike) -> Array:
        r"""The active share of each module's nodes.

        .. math::

            H_i(q) = \sum_k p_k^{(i)} \Big[ \rho_{0,k}^{(i)} + (1 - \rho_{0,k}^{(i)})
            \sum_{m=0}^{k} \binom{k}{m} q_i^m (1 - q_i)^{k-m} F^{(i)}(m, k) \Big]

        Parameters
        ----------
        q : array
            As for `G`.

        Returns
        -------
        jax.Array
            Of the same shape.

        Examples
        --------
        >>> np.round(equations(model).H([0, 0]).tolist(), 9).tolist()
        [0.1, 0.0]
        """
        return self._tables.activation(jnp.asarray(q, dtype=jnp.float64))

    def at(self, **parameters: ArrayLike) -> "Equations":
        """The equations at other values of the smooth parameters, which JAX may trace.

        Under `jit` and `vmap` the values are not known in time to refuse them. Results are then NaN for a
        value out of range, or so far from the model's that it needs longer sums over degree.

        Parameters
        ----------
        **parameters : float
            Named as for `Model.vary`. For one module's, write ``at(**{"degrees[1].mean": x})``.

        Returns
        -------
        Equations

        Raises
        ------
        InputError
            For a parameter that moves G in steps, such as a sharp `theta`, for a known value out of
            range, and under a transformation outside ``jax.enable_x64``.

        Examples
        --------
        >>> with jax.enable_x64(True):
        ...     mixing = jax.vmap(lambda mu: equations(model).at(mu=mu).mixing[0])(jnp.array([0.25, 0.5]))
        >>> mixing.tolist()
        [[0.75, 0.25], [0.5, 0.5]]
        """
        if not jax.enable_x64.value and any(isinstance(x, Tracer) for x in parameters.values()):
            raise InputError(
                "JAX has rounded the parameters to float32; "
                "apply `grad`, `jit` and `vmap` inside `with jax.enable_x64(True):`"
            )
        return _at(self._model("at"), parameters)

    @float64
    def fixed_point(self) -> Array:
        r"""The final state: the least q with :math:`G(q) = q`.

        Its derivative is :math:`dq/dp = (I - G')^{-1}\, \partial G / \partial p`. That describes the present
        branch, and knows nothing of a jump nearby. It is NaN where the state is not stable.

        Returns
        -------
        jax.Array
            By module.

        Raises
        ------
        ConvergenceError
            If the iteration creeps on, as it does within rounding of a transition. Under `jit` or `vmap`,
            the result is NaN instead.

        Examples
        --------
        >>> np.allclose(equations(model).fixed_point(), solve(model).q, rtol=1e-12, atol=0)
        True
        """
        q = least_fixed_point(self.mixing, self._tables.transmission)
        if (total := known_value(q.sum())) != total:  # NaN
            raise ConvergenceError(
                f"the cascade was still creeping after {SOLVER.traced_steps:,} steps, so the model is very "
                "near a transition; `solve` takes longer steps"
            )
        return q

    @float64
    def mu_c(self) -> Array:
        r"""The least coupling at which the fully seeded cascade is global, as `mu_c` finds it.

        At a fold whose left null vector is w, its derivative is
        :math:`d\mu_c/dp = -(w \cdot \partial G/\partial p) / (w \cdot \partial G/\partial \mu)`. Where it is
        no fold, the unseeded modules' active share is held at one half. It has no second derivatives.

        Returns
        -------
        jax.Array
            A scalar, which is NaN if there is no such coupling.

        Examples
        --------
        >>> with jax.enable_x64(True):
        ...     round(jax.grad(lambda z: equations(model).at(mean=z).mu_c())(20.0).item(), 5)
        0.00265
        """
        return critical_coupling(self._model("mu_c"))

    def _model(self, method: str) -> TracedModel:
        if self._source is None:
            raise InputError(
                f"`{method}` needs the model, which these Equations lost by passing into or out of a JAX "
                "transformation; let your function refer to them from outside, and pass only the values"
            )
        return self._source


jax.tree_util.register_pytree_node(
    Equations,
    lambda maps: (maps._tables, None),
    lambda _, arrays: Equations(Tables(*arrays)),
)


@float64
def _at(source: TracedModel, parameters: dict[str, Any]) -> Equations:
    moved = source.at(parameters) if parameters else source
    return Equations(moved.tables(), moved)


@checks_types
def equations(model: Model) -> Equations:
    """The model's maps G and H, as functions of q and of its smooth parameters.

    JAX rounds the arguments of a transformation to float32 unless told otherwise, so apply your own
    `grad`, `jit` or `vmap` inside ``with jax.enable_x64(True):``.

    Parameters
    ----------
    model : Model

    Returns
    -------
    Equations

    Examples
    --------
    >>> with jax.enable_x64(True):
    ...     jax.jacfwd(equations(model).G)(jnp.array([1.0, 0.2])).shape
    (2, 2)
    """
    return _at(TracedModel(snapshot(model)), {})
