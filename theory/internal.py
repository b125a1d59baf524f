"""All that `theory` lends to the other folders beside its public names. It may change in any release."""

from ._critical_coupling import positive_bound
from ._finite.window import LEVELS
from ._model.system import ModelSystem
from ._passing.messages import MessagePassing, seed_chances
from ._stability import NoDerivativeError
from ._system import checked_range
from ._targeting.at_size import SeedingsAtSize, least_by_formula

__all__ = [
    "LEVELS",
    "MessagePassing",
    "ModelSystem",
    "NoDerivativeError",
    "SeedingsAtSize",
    "checked_range",
    "least_by_formula",
    "positive_bound",
    "seed_chances",
]
