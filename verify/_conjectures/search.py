"""Hypothesis's own search for a counterexample, among small and independent models."""

import inspect
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import hypothesis
import numpy as np
from hypothesis import strategies as st
from hypothesis.configuration import set_hypothesis_home_dir, storage_directory

from ...model import ConvergenceError, InputError
from ...model.internal import limits
from . import strategies as _strategies
from .verdict import Verdict

_STORAGE_LOCK = threading.RLock()


def state_count(claim: Callable[..., Any]) -> int:
    """The number of states that a claim takes: its required arguments after the first."""
    parameters = inspect.signature(claim).parameters.values()
    return sum(each.default is each.empty and each.kind is not each.VAR_KEYWORD for each in parameters) - 1


class _Refuted(Exception):
    pass


@contextmanager
def scratch_storage() -> Iterator[None]:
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


@scratch_storage()
def search(
    holds: Callable[..., Any], models: Any, states: int, cases: int, digits: int, seed: int
) -> Verdict:
    """Try `holds(model, *states)` with this many random `states`. `digits` is only reported."""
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
