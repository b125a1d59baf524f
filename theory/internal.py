"""All that `theory` lends to the other folders beside its public names. It may change in any release."""

from numpy.typing import NDArray

from ..model import Model
from ._finite.window import LEVELS
from ._search.critical_coupling import positive_bound
from ._search.line import checked_range
from ._solvers.final_state import final_state
from ._solvers.stability import NoDerivativeError
from ._solvers.state import Pointwise

__all__ = [
    "LEVELS",
    "NoDerivativeError",
    "Pointwise",
    "autodiff_jacobian",
    "checked_range",
    "final_state",
    "positive_bound",
]


def autodiff_jacobian(model: Model, q: NDArray) -> NDArray:
    """The Jacobian of G at q, by autodiff. JAX is imported only when this is called."""
    from ._tables.jax_curves import autodiff_jacobian

    return autodiff_jacobian(model, q)
