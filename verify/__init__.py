"""Is it true? Proofs, certificates, conjectures, and theory against simulation."""

from typing import TYPE_CHECKING

from .._lazy import lazy

if TYPE_CHECKING:
    from ._against_simulation.chance import Chance, chance
    from ._against_simulation.crossing import crossing
    from ._against_simulation.gap import gap
    from ._against_simulation.intervention import intervention
    from ._against_simulation.seed_curves import seed_curves
    from ._against_simulation.windows import windows
    from ._certificates.certificate import Certificate
    from ._certificates.certify import certify
    from ._conjectures.conjecture import conjecture
    from ._conjectures.strategies import models, states
    from ._conjectures.verdict import Verdict
    from ._precision.exact import Exact, exact
    from ._precision.precise import Precise
    from ._proofs.check import Check
    from ._proofs.verification import Verification, check

__all__ = [
    "Certificate",
    "Chance",
    "Check",
    "Exact",
    "Precise",
    "Verdict",
    "Verification",
    "certify",
    "chance",
    "check",
    "conjecture",
    "crossing",
    "exact",
    "gap",
    "intervention",
    "models",
    "seed_curves",
    "states",
    "windows",
]

_HOMES = {
    "_against_simulation.chance": ("Chance", "chance"),
    "_against_simulation.windows": ("windows",),
    "_against_simulation.crossing": ("crossing",),
    "_against_simulation.gap": ("gap",),
    "_against_simulation.intervention": ("intervention",),
    "_against_simulation.seed_curves": ("seed_curves",),
    "_certificates.certificate": ("Certificate",),
    "_certificates.certify": ("certify",),
    "_conjectures.conjecture": ("conjecture",),
    "_conjectures.strategies": ("models", "states"),
    "_conjectures.verdict": ("Verdict",),
    "_precision.exact": ("Exact", "exact"),
    "_precision.precise": ("Precise",),
    "_proofs.check": ("Check",),
    "_proofs.verification": ("Verification", "check"),
}

# On first use, so that a certificate can be checked without JAX.
__getattr__, __dir__ = lazy(__name__, _HOMES)
