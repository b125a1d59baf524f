"""What a diagram holds, and what is known about the branches that it may lack."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from numpy.typing import NDArray

from .._numerics import SOLVER

LANDING = "landing"


class Row(NamedTuple):
    """A fixed point, and the kind of special point if it is one."""

    value: float
    q: NDArray
    special: str = ""


class Diagram(NamedTuple):
    """The `branches`, which ones it `holds` for sure, and the reasons for which it `lacks` some, if any."""

    branches: list[list[Row]]
    holds: str
    lacks: list[str]
    notes: list[str]


def searched_for(modules: int, complete: bool) -> tuple[str, list[str]]:
    """Which fixed points were looked for, and why not all."""
    if complete:
        return "every fixed point", []
    reason = f"with more than {SOLVER.most_modules} modules, other stable states are not looked for"
    if modules <= SOLVER.most_modules:
        reason = "G(q) = q, or too nearly so, on a whole interval, of which only the ends are shown"
    return "the least and the greatest fixed point", [reason]


def coverage(holds: str, lacks: Sequence[str]) -> dict[str, Any]:
    """The attributes in which a diagram says what it is sure to hold, and the first reasons why no more."""
    partial = f". The search was partial: {'; '.join(lacks[:3])}" if lacks else ""
    return {"guarantee": holds + partial, "complete": int(not lacks)}
