"""All that `theory` lends to the other folders beside its public names. It may change in any release."""

from ._search.critical_coupling import positive_bound
from ._search.line import checked_range
from ._solvers.single import Single
from ._tables.curves import derivatives
from ._tables.modules import tables
from ._verbs.sensitivity import NoDerivativeError

__all__ = ["NoDerivativeError", "Single", "checked_range", "derivatives", "positive_bound", "tables"]
