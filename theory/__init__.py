"""The tree-like theory of infinite networks: final states, folds, branches and time courses."""

from ._bifurcate import bifurcate
from ._bound import Critical, cascade_condition, cobweb, critical, mu_c
from ._equations import Equations, equations
from ._evolve import evolve
from ._final_state import FinalState, solve, sweep
from ._fold_curves import fold_curves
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
