"""The tree-like theory: final states, folds, branches, time courses, and the chance on a finite network.

The equations are stated plainly in `_equations.py`.
"""

from ._finite.window import Window
from ._search.transitions import Transition
from ._solvers.state import FinalState
from ._verbs.bifurcate import bifurcate
from ._verbs.cascade_condition import cascade_condition
from ._verbs.cobweb import cobweb
from ._verbs.critical import Critical, critical
from ._verbs.equations import Equations, equations
from ._verbs.evolve import evolve
from ._verbs.fold_curves import fold_curves
from ._verbs.mu_c import mu_c
from ._verbs.sensitivity import sensitivity
from ._verbs.solve import solve
from ._verbs.sweep import sweep
from ._verbs.target import Target, target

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
