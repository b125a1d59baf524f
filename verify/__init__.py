"""Is it true? Proofs, certificates, conjectures, and theory against simulation."""

from ._against_simulation.crossing import crossing
from ._against_simulation.gap import gap
from ._against_simulation.intervention import intervention
from ._against_simulation.seed_curves import seed_curves
from ._conjectures.conjecture import conjecture
from ._conjectures.strategies import models, states
from ._conjectures.verdict import Verdict
from ._precision.certify import Certificate, certify
from ._precision.exact import Exact, exact
from ._precision.precise import Precise
from ._proofs.check import Check
from ._proofs.verification import Verification, check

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
