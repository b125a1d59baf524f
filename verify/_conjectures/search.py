"""Hypothesis's search for a counterexample, and what it finds."""

import inspect
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import hypothesis
import numpy as np
from hypothesis import strategies as st
from hypothesis.configuration import set_hypothesis_home_dir, storage_directory
from numpy.typing import NDArray

from ...model import ConvergenceError, InputError, Model
from ...model.internal import limits
from . import strategies as _strategies

Claim = Callable[..., Any]


_STORAGE_LOCK = threading.RLock()


@dataclass(frozen=True)
class Verdict:
    """What `conjecture` finds.

    Attributes
    ----------
    held : bool
        Whether no counterexample was found.
    cases : int
        In how many cases the claim held.
    digits : int
        At which a failure had to recur.
    model : Model or None
        The counterexample.
    states : tuple of ndarray
        Its q, for each state that the claim takes.

    Examples
    --------
    >>> found = conjecture(lambda system: system.model.modules < 2, cases=20, rng=1)
    >>> found.held, found.model.modules
    (False, 2)
    """

    held: bool
    cases: int
    digits: int
    model: Model | None = None
    states: tuple[NDArray, ...] = ()

    def __str__(self) -> str:
        if self.held:
            return f"held in {self.cases} cases"
        at = "".join(f" at q = {state.tolist()}" for state in self.states)
        return f"counterexample, confirmed at {self.digits} digits: {self.model!r}{at}"


def state_count(claim: Claim) -> int:
    """The arguments that a claim needs after its system."""
    return (
        sum(
            parameter.default is parameter.empty for parameter in inspect.signature(claim).parameters.values()
        )
        - 1
    )


class _Refuted(Exception):
    pass


@contextmanager
def _scratch_storage() -> Iterator[None]:
    """Lend Hypothesis a temporary folder for its caches, which it would leave in the working directory.

    The setting is one for the whole process, so searches take turns, and each puts back what it found.
    """
    with _STORAGE_LOCK, tempfile.TemporaryDirectory() as scratch:
        home: Any = storage_directory(intent_to_write=False)
        set_hypothesis_home_dir(scratch)
        try:
            yield
        finally:
            set_hypothesis_home_dir(getattr(home, "path", home))  # older versions give the path itself


@_scratch_storage()
def search(
    holds: Callable[..., Any], models: Any, states: int, cases: int, digits: int, seed: int
) -> Verdict:
    """Try `holds(model, *states)` with so many random `states`. `digits` is only reported."""
    passed = 0

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=limits.whole("cases", cases, 1, limits.SAMPLES),
        database=None,
        deadline=None,
        derandomize=False,
        phases=[hypothesis.Phase.generate, hypothesis.Phase.shrink],
        report_multiple_bugs=False,
        suppress_health_check=list[Any](hypothesis.HealthCheck),
        verbosity=hypothesis.Verbosity.quiet,
    )
    @hypothesis.given(
        models.flatmap(lambda model: st.tuples(st.just(model), *[_strategies.states(model)] * states))
    )
    def test(case: tuple[Any, ...]) -> None:
        nonlocal passed
        try:
            if not np.all(holds(*case)):
                raise _Refuted(case)
        except ConvergenceError:
            hypothesis.reject()  # a model exactly at a transition decides nothing
        passed += 1

    try:
        test()
    except _Refuted as refuted:
        model, *found = refuted.args[0]
        return Verdict(False, passed, digits, model, tuple(found))
    except hypothesis.errors.Unsatisfiable:  # pyright: ignore
        raise InputError("no case met the claim's assumptions; loosen them, or narrow `models`") from None
    return Verdict(True, passed, digits)
