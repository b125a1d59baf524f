"""Memoising."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])


def remembered(size: int) -> Callable[[F], F]:
    """`lru_cache`, keeping the function's signature for type checkers."""
    return cast(Callable[[F], F], lru_cache(maxsize=size))
