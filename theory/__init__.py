"""The tree-like theory: final states, folds, branches, time courses, and the chance on a finite network.

The equations are stated plainly in `_equations.py`.
"""

from typing import TYPE_CHECKING

from .._lazy import lazy
from ._finite.window import Window
from ._search.transitions import Transition
from ._solvers.state import FinalState
from ._verbs.bifurcate import bifurcate
from ._verbs.cascade_condition import cascade_condition
from ._verbs.cobweb import cobweb
from ._verbs.critical import Critical, critical
from ._verbs.evolve import evolve
from ._verbs.fold_curves import fold_curves
from ._verbs.mu_c import mu_c
from ._verbs.solve import solve
from ._verbs.sweep import sweep
from ._verbs.target import Target, target

if TYPE_CHECKING:
    from ._verbs.equations import Equations, equations
    from ._verbs.sensitivity import sensitivity

__all__ = [
    "Critical",
    "Equations",
    "FinalState",
    "Target",
    "Transition",
    "Window",
    "bifurcate",
    "cascade_condition",
    "cobweb",
    "critical",
    "equations",
    "evolve",
    "fold_curves",
    "mu_c",
    "sensitivity",
    "solve",
    "sweep",
    "target",
]

# On first use, since JAX takes longer to import than most questions take to answer.
_WITH_JAX = {"_verbs.equations": ("Equations", "equations"), "_verbs.sensitivity": ("sensitivity",)}
__getattr__, __dir__ = lazy(__name__, _WITH_JAX)
