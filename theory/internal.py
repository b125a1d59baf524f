"""All that `theory` lends to the other folders beside its public names. It may change in any release."""

from ._continuation.systems import checked_range
from ._search.critical_coupling import positive_bound
from ._tables.modules import jet
from ._verbs.sensitivity import NoDerivativeError

__all__ = ["NoDerivativeError", "checked_range", "jet", "positive_bound"]
