"""All that `verify` lends to the other folders beside its public names. It may change in any release."""

from ._against_simulation.allowance import allowance, refused, too_slow
from ._certificates.certificate import FORMAT, as_record, certified_model, digest, from_record

__all__ = [
    "FORMAT",
    "allowance",
    "as_record",
    "certified_model",
    "digest",
    "from_record",
    "refused",
    "too_slow",
]
