"""What a search finds."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ...model import Model
from .._numerics import SEARCH
from .._solvers.final_state import final_states
from .._solvers.state import FinalState, Pointwise


@dataclass(frozen=True)
class Transition:
    """A change of phase.

    Attributes
    ----------
    value : float
        Of the parameter.
    kind : str
        ``"fold"`` for a jump at a fold, ``"continuous"`` for a corner, and ``"jump"`` for a jump that is no
        fold, such as a large step of a stepwise parameter.
    lower, upper : FinalState
        The less and the more active state, on whichever side of `value` each lies.

    Examples
    --------
    >>> (jump,) = critical(model.fully_seeded(), "mu", (0.1, 0.3)).transitions
    >>> jump.kind, jump.goes_global, jump.lower.q.round(4).tolist()
    ('fold', True, [0.7963, 0.2668])
    """

    value: float
    kind: Literal["fold", "continuous", "jump"]
    lower: FinalState
    upper: FinalState

    @property
    def goes_global(self) -> bool:
        """Whether the cascade is global on one side only."""
        return self.upper.is_global and not self.lower.is_global


@dataclass(frozen=True)
class Search:
    """The fields are those of `Critical`."""

    transitions: list[Transition]
    resolution: float = SEARCH.resolution
    undecided: list[tuple[float, float]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    onset: Transition | None = None

    def doubts(self, name: str) -> list[str]:
        return [f"a jump may lie between {name} = {low:.6g} and {high:.6g}" for low, high in self.undecided]


def transitions_at(
    models: Sequence[Model], q: NDArray, values: Sequence[float], are_folds: bool = True
) -> list[Transition | None]:
    """The transition at each marginal fixed point, or None where a cascade never gets to that point."""
    found: list[Transition | None] = [None] * len(models)
    # With a ceiling, because exactly at a fold the lower state's existence is a matter of rounding.
    lowers = final_states(models, ceilings=q)
    reached = [i for i, lower in enumerate(lowers) if abs(lower.q - q[i]).max() <= SEARCH.resolution]
    nulls = {i: abs(Pointwise(models[i]).normal_form(q[i]).v) for i in reached}
    jumps = [i for i, v in nulls.items() if are_folds or _jumps_from_nothing(models[i], q[i], v)]
    nudged = q[jumps] + SEARCH.nudge * np.reshape([nulls[i] for i in jumps], q[jumps].shape)
    uppers = dict(zip(jumps, final_states([models[i] for i in jumps], nudged)))
    for i in reached:
        lower = replace(lowers[i], q=q[i].clip(0, 1))
        found[i] = Transition(values[i], "fold" if i in uppers else "continuous", lower, uppers.get(i, lower))
    return found


def _jumps_from_nothing(model: Model, q: NDArray, v: NDArray) -> bool:
    """An unseeded state that loses stability jumps if G curves upward: the limit of folds of small seeds."""
    is_unseeded = bool(q @ v < SEARCH.unseeded)
    return is_unseeded and Pointwise(model).normal_form(q + SEARCH.look_ahead * v).quadratic > 0
