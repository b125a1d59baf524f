"""The two errors that the package raises on purpose, and its one warning."""

import difflib
import inspect
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType


class InputError(ValueError):
    """Bad input. The message names the place, the cause and, where there is one, the remedy."""

    def __init__(self, cause: str, place: tuple[str | int, ...] = ()) -> None:
        super().__init__(cause, place)
        self.cause, self.place = cause, place

    def __str__(self) -> str:
        path = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in self.place)
        return f"{path.lstrip('.')} {self.cause}" if path else self.cause

    def within(self, *outer: str | int) -> "InputError":
        """The same error, seen from an enclosing table or list."""
        return InputError(self.cause, (*outer, *self.place))


class ConvergenceError(RuntimeError):
    """A solver did not reach its tolerance. The message says where, and what to try."""


class InputWarning(UserWarning):
    """Input that was accepted but may not do what was meant, such as an option that has no effect."""


def in_package(frame: FrameType) -> bool:
    """Whether a frame runs this package's code, and not the user's or a library's."""
    return str(frame.f_globals.get("__name__")).partition(".")[0] == __name__.partition(".")[0]


def note(message: str) -> None:
    """Warn with an `InputWarning` that points at the user's line: the one that called into the package."""
    frames = (frame for frame, _ in traceback.walk_stack(inspect.currentframe()))
    outermost = max(level for level, frame in enumerate(frames, start=1) if in_package(frame))
    warnings.warn(message, InputWarning, stacklevel=outermost + 1)


_caveats: ContextVar[list[str] | None] = ContextVar("caveats", default=None)


@contextmanager
def caveats() -> Iterator[list[str]]:
    """The caveats that arise within this block, each of which warns only once."""
    token = _caveats.set(raised := [])
    try:
        yield raised
    finally:
        _caveats.reset(token)


def caveat(message: str) -> None:
    """A `note` that anyone who reads the results should see, so a study keeps it for its report."""
    if (raised := _caveats.get()) is not None:
        if message in raised:
            return
        raised.append(message)
    note(message)


def suggestion(word: object, choices: Iterable[str]) -> str:
    """The likely intended choice, or else the choices."""
    choices = list(choices)
    if close := difflib.get_close_matches(str(word).lower(), choices, n=1):
        return f"did you mean {close[0]!r}?"
    return f"choose from {', '.join(choices[:20])}{', ...' if choices[20:] else ''}"
