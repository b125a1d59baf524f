"""The tree-like theory: final states, folds, branches, time courses, and the chance on a finite network.

The paper's equations are stated plainly in `_equations.py`. The solvers take a `System`, from `_system.py`.
"""

import lazy_loader

# The public names are in __init__.pyi. Each is imported on first use, since JAX takes a second to import.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
