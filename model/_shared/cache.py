"""Memoising, within a bounded amount of memory."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])

_BUDGET = 4_000_000  # listed numbers, of about 32 bytes each
_caches: list[Any] = []
_spent = 0


def cached(size: int) -> Callable[[F], F]:
    """`lru_cache`, keeping the function's signature for type checkers."""

    def decorate(function: F) -> F:
        _caches.append(lru_cache(maxsize=size)(function))
        return cast(F, _caches[-1])

    return decorate


def charge(numbers: int) -> None:
    """Count numbers that caches may keep alive, such as a degree table, and clear all once over budget."""
    global _spent
    _spent += numbers
    if _spent > _BUDGET:
        _spent = 0
        for cache in _caches:
            cache.cache_clear()
