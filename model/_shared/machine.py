"""The cores and the memory that this process may use."""

from typing import NamedTuple

import psutil


class Memory(NamedTuple):
    """The bytes that are `free`, and the `limit` that leaves no more, in words."""

    free: float
    limit: str


def usable_cores() -> int:
    """The cores that this process may run on, or fewer if its container rations its time."""
    import joblib  # only here, since it is slow to import and sets an environment variable

    return joblib.cpu_count()


def free_memory() -> Memory:
    return Memory(psutil.virtual_memory().available, "on this machine")
