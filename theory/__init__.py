"""The tree-like theory of infinite networks: final states, folds, branches and time courses."""

from ._search.critical_coupling import mu_c
from ._search.smooth import Transition
from ._solvers.final_state import FinalState, solve, sweep
from ._tables.modules import Equations, equations
from ._verbs.bifurcate import bifurcate
from ._verbs.cobweb import cascade_condition, cobweb
from ._verbs.critical import Critical, critical
from ._verbs.evolve import evolve
from ._verbs.fold_curves import fold_curves
from ._verbs.sensitivity import sensitivity

__all__ = [
    "Critical",
    "Equations",
    "FinalState",
    "Transition",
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
]
