"""Hunt for a counterexample to a claim."""

import inspect
from typing import Any

from hypothesis import strategies as st

from ...model import InputError
from ...model.internal import limits
from ...simulate.internal import Rng, seed_of
from . import strategies as _strategies
from .hunt import Hunt
from .judge import Claim, Judge
from .search import scratch_storage, state_count
from .verdict import Verdict


def conjecture(
    claim: Claim,
    models: Any = None,
    *,
    cases: int = 5000,
    digits: int = 50,
    rng: Rng = None,
    margin: bool = False,
) -> Verdict:
    """Hunt for a model on which a claim is false. Finding none is evidence, not proof.

    Drawn models are moved to their transitions, from both sides. The search runs in double precision, and a
    failure counts only if it recurs in `Precise` and rounding cannot have decided it.

    Parameters
    ----------
    claim : callable
        ``claim(system, *states)`` is true, or an array that is all true, if the claim holds. `system` has the
        `model`, and `G`, `H`, `jacobian`, `solve`, `mu_c` and `vary` as in `Precise`. Each further argument
        without a default gets a state q. ``hypothesis.assume`` states a premise, and ``hypothesis.target``
        a number that rises toward failure.
    models : hypothesis.strategies.SearchStrategy, optional
        Draws the models; by default ``verify.models()``. Only models that come from `models` are moved, and
        before any ``map`` or ``filter``, so a counterexample is always one that the strategy gave.
    cases : int, default 5000
        The search ends once the claim has held in so many different cases. It gives up after twice as many
        attempts, or 2,000 if that is more.
    digits : int, default 50
        At which a counterexample is confirmed.
    rng : int or Generator, optional
        The same whole number gives the same result.
    margin : bool, default False
        Whether the claim returns a margin in place of a truth value: a number, or an array of them, that is
        at least 0 where it holds. The search then climbs toward its failure.

    Returns
    -------
    Verdict
        A counterexample is shrunk to a simple one.

    Raises
    ------
    InputError
        If the claim returns neither, varies a parameter that a model lacks, or is decided in no case.

    Examples
    --------
    >>> found = conjecture(lambda system, q: (system.G(q) <= 1).all(), cases=20, rng=1)
    >>> found.held, found.cases
    (True, 20)
    >>> conjecture(lambda system: system.solve().rho - system.solve().q, margin=True, rng=1).held
    False
    """
    if not callable(claim):
        raise InputError(
            f"the claim should be a function of a system and states, not a {type(claim).__name__}"
        )
    if models is not None and not isinstance(models, st.SearchStrategy):
        raise InputError(
            f"models should be a Hypothesis strategy such as verify.models(), not a {type(models).__name__}; "
            "for one model, give hypothesis.strategies.just(model)"
        )
    if not isinstance(margin, bool):
        raise InputError(f"margin = {margin!r} should be True or False; the claim itself returns the margin")
    if (states := state_count(claim)) < 0 and not inspect.signature(claim).parameters:
        raise InputError("the claim takes no arguments; it should take a system, and then any states")
    digits, cases = (
        limits.whole("digits", digits, 1, limits.DIGITS),
        limits.whole("cases", cases, 1, limits.SAMPLES),
    )
    strategy = _strategies.models() if models is None else models
    with scratch_storage():
        return Hunt(Judge(claim, margin, digits), strategy, max(states, 0), cases, seed_of(rng)).run(digits)
