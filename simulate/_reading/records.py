"""Attributes that come as a dict for each node or edge."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain
from typing import Any


class Records(Mapping[str, list[Any]]):
    """A column for each key, with None where a record lacks it. Each is built only when it is asked for."""

    def __init__(self, records: Sequence[Mapping[str, Any]]) -> None:
        self._records = records

    @cached_property
    def _keys(self) -> dict[str, None]:
        return dict.fromkeys(chain.from_iterable(self._records))

    def __getitem__(self, key: str) -> list[Any]:
        if key not in self._keys:
            raise KeyError(key)
        return [record.get(key) for record in self._records]

    def __iter__(self) -> Iterator[str]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)

    def weighted(self) -> int:
        """How many have a weight, under either of its usual names."""
        return sum("weight" in record or "value" in record for record in self._records)
