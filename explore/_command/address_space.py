"""A command under `ulimit -v`, which counts the address space that libraries reserve and may never use.

When that runs out inside a library, the process aborts or hangs. So this acts before any of them is loaded.
"""

import ctypes
import os
import sys
from contextlib import suppress
from typing import NamedTuple


class _Room(NamedTuple):
    """Limits in KiB, as `ulimit -v` takes them, under which a small input failed, and worked with ease."""

    too_little: int
    enough: int


_ROOM = {
    "init": _Room(450_000, 700_000),
    "simulate": _Room(450_000, 700_000),
    "evolve": _Room(450_000, 900_000),
    "solve": _Room(550_000, 900_000),
    "critical": _Room(550_000, 900_000),
    "certify": _Room(800_000, 1_200_000),
}
_ROOM_FOR_REPORTS = _Room(850_000, 1_300_000)
_KIB_FOR_EACH_POOL = 2_000_000
_M_ARENA_MAX = -8  # from glibc's malloc.h


def limit() -> int | None:
    """What `ulimit -v` allows, in KiB, if it is set."""
    if sys.platform != "linux":  # Windows has none, and macOS does not hold a process to it
        return None
    import resource

    allowed, _ = resource.getrlimit(resource.RLIMIT_AS)
    return None if allowed == resource.RLIM_INFINITY else allowed // 1024


def economise() -> None:
    """Under a limit, reserve less: malloc takes 64 MB for each thread's pool, and OpenBLAS about as much."""
    if (allowed := limit()) is None:
        return
    pools, cores = max(allowed // _KIB_FOR_EACH_POOL, 1), os.cpu_count() or 1
    if pools < cores and "OMP_NUM_THREADS" not in os.environ:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", str(pools))
    if pools < 8 * cores and "MALLOC_ARENA_MAX" not in os.environ:  # 8 for each core is glibc's own cap
        with suppress(AttributeError):  # another C library
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, pools)


def has_room(command: str) -> bool:
    """Whether the command may start. Says why not, and warns of a limit that is tight."""
    too_little, enough = _ROOM.get(command, _ROOM_FOR_REPORTS)
    if (allowed := limit()) is None or allowed >= enough:
        return True
    remedy = f"raise it to {enough} ({enough * 1024 / 1e9:.1f} GB) or more"
    if allowed <= too_little:
        print(f"modcascade: {command} cannot start under `ulimit -v {allowed}`; {remedy}", file=sys.stderr)
        return False
    print(f"note: {command} may abort or hang under `ulimit -v {allowed}`; if so, {remedy}", file=sys.stderr)
    return True


def shortage(error: Exception) -> str | None:
    """A sentence for an error that comes from a lack of memory or of threads, and None for any other."""
    allowed, text = limit(), str(error)
    under = f"under `ulimit -v {allowed}`; raise that, or"
    if isinstance(error, RuntimeError) and "can't start new thread" in text:
        if allowed is None:
            return "the system refused another thread; raise its limit (`ulimit -u`), or use fewer workers"
        return f"there is no room for another thread {under} use fewer workers"
    if allowed is None:
        return (
            "the machine ran out of memory; use fewer nodes or workers"
            if isinstance(error, MemoryError)
            else None
        )
    signs = ("failed to map segment", "load shared object", "Cannot allocate memory", "RESOURCE_EXHAUSTED")
    if isinstance(error, MemoryError) or any(sign in text for sign in signs):
        return f"memory ran out {under} use fewer nodes or workers"
    return None
