"""Test a claim on random models, and shrink any counterexample."""

from typing import Any

import hypothesis
import numpy as np
from hypothesis import strategies as st
from numpy.typing import NDArray

from ... import theory
from ...model import InputError, Model
from ...model.internal import limits
from ...simulate.internal import Rng, seed_of
from ...theory.internal import derivatives, tables
from .._precision.precise import Precise
from . import strategies as _strategies
from .search import Claim, Verdict, search, state_count


class Fast:
    """`theory`, behind the methods of `Precise`."""

    def __init__(self, model: Model) -> None:
        self.model, self._tables = model, tables(model)

    def vary(self, **changes: Any) -> "Fast":
        return Fast(self.model.vary(**changes))

    def G(self, q: Any) -> NDArray:
        return self._tables.mixing @ derivatives(self._tables.transmission, np.asarray(q, dtype=float)).value

    def H(self, q: Any) -> NDArray:
        return derivatives(self._tables.activation, np.asarray(q, dtype=float)).value

    def jacobian(self, q: Any) -> NDArray:
        return self._tables.mixing * derivatives(self._tables.transmission, np.asarray(q, dtype=float)).slope

    def solve(self) -> theory.FinalState:
        return theory.solve(self.model)

    def mu_c(self) -> float:
        found = theory.mu_c(self.model)
        hypothesis.assume(found is not None)
        return found  # pyright: ignore


def conjecture(
    claim: Claim, models: Any = None, *, cases: int = 200, digits: int = 50, rng: Rng = None
) -> Verdict:
    """Look for a model on which a claim is false. Finding none is evidence, not proof.

    The search runs in double precision, and a failure counts only if it recurs in `Precise`.

    Parameters
    ----------
    claim : callable
        ``claim(system, *states)`` is true, or an array that is all true, if the claim holds. `system` has the
        `model`, and `G`, `H`, `jacobian`, `solve`, `mu_c` and `vary` as in `Precise`. Each further argument
        without a default gets a random state q. ``hypothesis.assume`` skips a case.
    models : hypothesis.strategies.SearchStrategy, optional
        Draws the models; by default ``verify.models()``.
    cases : int, default 200
        The most that are tried.
    digits : int, default 50
        At which a counterexample is confirmed.
    rng : int or Generator, optional
        The same whole number gives the same result.

    Returns
    -------
    Verdict
        A counterexample is shrunk to a simple one.

    Examples
    --------
    >>> print(conjecture(lambda system, q: (system.G(q) <= 1).all(), cases=20, rng=1))
    held in 20 cases
    """

    def confirmed(model: Model, *states: NDArray) -> bool:
        return bool(np.all(claim(Fast(model), *states)) or np.all(claim(Precise(model, digits), *states)))

    if not callable(claim):
        raise InputError(
            f"the claim should be a function of a system and states, not a {type(claim).__name__}"
        )
    if models is not None and not isinstance(models, st.SearchStrategy):
        raise InputError(
            f"models should be a Hypothesis strategy such as verify.models(), not a {type(models).__name__}; "
            "for one model, give hypothesis.strategies.just(model)"
        )
    limits.whole("digits", digits, 1, limits.DIGITS)
    return search(
        confirmed,
        _strategies.models() if models is None else models,
        state_count(claim),
        cases,
        digits,
        seed_of(rng),
    )
