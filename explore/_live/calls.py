"""A call that can be both made and written down, so that the page's Python is what the page ran."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Term(NamedTuple):
    """A `value`, with the Python that gives it."""

    source: str
    value: Any


class Call:
    """An argument is a `Term`, another `Call`, or a plain value whose `repr` is Python."""

    def __init__(self, name: str, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> None:
        self._function, self._arguments, self._options = function, arguments, options
        written = [*map(_source, arguments), *(f"{key}={_source(value)}" for key, value in options.items())]
        self.source = f"{name}({', '.join(written)})"

    def __call__(self, *first: Any) -> Any:
        """`first` comes before the written arguments, as a method's own object does."""
        options = {key: _value(value) for key, value in self._options.items()}
        return self._function(*first, *map(_value, self._arguments), **options)


def _source(argument: Any) -> str:
    return argument.source if isinstance(argument, Term | Call) else repr(argument)


def _value(argument: Any) -> Any:
    if isinstance(argument, Call):
        return argument()
    return argument.value if isinstance(argument, Term) else argument
