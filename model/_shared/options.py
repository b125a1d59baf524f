"""No option is accepted and ignored: one that cannot take effect draws a warning, under the user's spelling.

Each way in says which options the user gave, and how they were spelt: a command and a study's table through
`given`, and a Python function through `records_arguments`. The code that passes over an option says so with
`no_effect`. So a rule is written once, and a value that the package supplied itself draws no warning.
"""

import functools
import inspect
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from contextvars import ContextVar
from typing import NamedTuple, ParamSpec, TypeVar

from .context import holding
from .errors import in_package, note

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class _Given(NamedTuple):
    spellings: Mapping[str, str]  # by option, as in {"seed_module": "--seed-module"}
    warned: set[str]  # spellings, each of which draws one warning at most


_current: ContextVar[_Given | None] = ContextVar("given", default=None)


def spellings() -> Mapping[str, str]:
    """How the user spelt each option that they gave."""
    current = _current.get()
    return current.spellings if current else {}


def given(options: Mapping[str, str]) -> AbstractContextManager[object]:
    """Within this block the user gave these options, with these spellings, and no others."""
    outer = _current.get()
    return holding(_current, _Given(options, outer.warned if outer else set()))


def used_elsewhere(*options: str) -> AbstractContextManager[object]:
    """Within this block these options draw no warning, since they take effect outside it."""
    return given({option: spelt for option, spelt in spellings().items() if option not in options})


def records_arguments(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Count as given each argument, other than None, that a user's own code passes to this function."""
    positions = list(inspect.signature(function).parameters)

    @functools.wraps(function)
    def recording(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        frame = inspect.currentframe()
        if frame and frame.f_back and in_package(frame.f_back):
            return function(*args, **kwargs)
        passed = dict(zip(positions, args)) | kwargs
        with given({name: name for name, value in passed.items() if value is not None}):
            return function(*args, **kwargs)

    return recording


def no_effect(*options: str, because: str, on: str = "") -> None:
    """Warn of each of these options that the user gave. `on` names the one thing that it does not affect."""
    if (current := _current.get()) is None:
        return
    for option in options:
        spelt = current.spellings.get(option)
        if spelt is not None and spelt not in current.warned:
            current.warned.add(spelt)
            note(f"{spelt} has no effect{on and f' on {on}'}: {because}")
