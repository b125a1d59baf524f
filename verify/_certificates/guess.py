"""From the theory's mu_c, which is a place to start and no more, to the crossing in high precision."""

from typing import Any

from .._numerics import GUARD
from .._twin.crossings import Crossing, refined
from .._twin.system import System


def crossing_near(system: System, bound: Any, places: int) -> Crossing:
    """`bound` is what `positive_bound` gives, and the system's sums have so many places."""
    q = [float(bound.q[group[0]]) for group in system.groups]
    return refined(system, bound.mu, q, bound.kind == "fold", places - GUARD.sums + GUARD.root)
