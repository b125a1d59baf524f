"""All that `theory` lends to the other folders beside its public names. It may change in any release."""

from ._search.critical_coupling import positive_bound
from ._search.line import checked_range
from ._solvers.final_state import final_state
from ._solvers.stability import NoDerivativeError
from ._solvers.state import Pointwise

__all__ = ["NoDerivativeError", "Pointwise", "checked_range", "final_state", "positive_bound"]
