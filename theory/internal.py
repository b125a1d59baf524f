"""All that `theory` lends to the other folders beside its public names. It may change in any release."""

from typing import TYPE_CHECKING

from .._lazy import lazy
from ._finite.window import LEVELS
from ._search.critical_coupling import positive_bound
from ._search.line import checked_range
from ._solvers.final_state import final_state
from ._solvers.stability import NoDerivativeError
from ._solvers.state import Pointwise

if TYPE_CHECKING:
    from ._tables.jax_curves import autodiff_jacobian

__all__ = [
    "LEVELS",
    "NoDerivativeError",
    "Pointwise",
    "autodiff_jacobian",
    "checked_range",
    "final_state",
    "positive_bound",
]

__getattr__, _ = lazy(str(__package__), {"_tables.jax_curves": ("autodiff_jacobian",)})
