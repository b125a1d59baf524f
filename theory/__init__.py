"""The tree-like theory of infinite networks: final states, folds, branches and time courses."""

from ._bifurcate import bifurcate
from ._bound import mu_c
from ._critical import Critical, critical
from ._equations import Equations, equations
from ._evolve import evolve
from ._final_state import FinalState, solve, sweep
from ._fold_curves import fold_curves
from ._local import cascade_condition, cobweb
from ._sensitivity import sensitivity
from ._transitions import Transition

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
