"""A setting that holds for one block, and in its thread alone."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

Value = TypeVar("Value")


@contextmanager
def holding(variable: ContextVar[Any], value: Value) -> Iterator[Value]:
    """Give the variable this value within the block, and then its earlier one again."""
    token = variable.set(value)
    try:
        yield value
    finally:
        variable.reset(token)
