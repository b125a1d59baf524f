"""Is it true? Proofs, certificates, conjectures, and theory against simulation."""

from ._certify import Certificate, certify
from ._check import Check
from ._conjecture import Verdict, conjecture
from ._crossing import crossing, gap
from ._exact import Exact, exact
from ._intervention import intervention
from ._precise import Precise
from ._seed_curves import seed_curves
from ._strategies import models, states
from ._verification import Verification, check

__all__ = [
    "Certificate",
    "Check",
    "Exact",
    "Precise",
    "Verdict",
    "Verification",
    "certify",
    "check",
    "conjecture",
    "crossing",
    "exact",
    "gap",
    "intervention",
    "models",
    "seed_curves",
    "states",
]
