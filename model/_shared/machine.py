"""The cores and the memory that this process may use, which can be far less than the machine has."""

import math
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import psutil


class Memory(NamedTuple):
    """The bytes that are `free`, and the `limit` that leaves no more, in words."""

    free: float
    limit: str


class _MemoryFiles(NamedTuple):
    """What one version of Linux's control groups calls a group's limit, its use and its cached files."""

    limit: str
    used: str
    cached: tuple[str, str]  # keys of memory.stat


_MEMORY_FILES = (
    _MemoryFiles("memory.max", "memory.current", ("active_file", "inactive_file")),
    _MemoryFiles(
        "memory.limit_in_bytes", "memory.usage_in_bytes", ("total_active_file", "total_inactive_file")
    ),
)
# Together, the files of either version hold the microseconds of work allowed, and the period for them.
_QUOTA_FILES = (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us"))


def usable_cores() -> int:
    """The cores that this process may run on, or fewer if a control group rations its time."""
    counts = [getattr(os, "process_cpu_count", os.cpu_count)() or 1, *_core_quotas()]
    if hasattr(psutil.Process, "cpu_affinity"):  # macOS has none
        counts.append(len(psutil.Process().cpu_affinity() or ()) or counts[0])
    return min(counts)


def free_memory() -> Memory:
    """What this process may still allocate, under the tightest of its limits."""
    machine = Memory(psutil.virtual_memory().available, "on this machine")
    return min([machine, *_under_ulimits(), *_under_control_groups()], key=lambda memory: memory.free)


def _under_ulimits() -> Iterator[Memory]:
    if sys.platform != "linux":  # Windows has none, and macOS does not hold a process to them
        return
    import resource

    used = psutil.Process().memory_info()
    for kind, taken, option in (
        (resource.RLIMIT_AS, used.vms, "-v"),
        (resource.RLIMIT_DATA, used.data, "-d"),
    ):
        limit, _ = resource.getrlimit(kind)
        if limit != resource.RLIM_INFINITY:
            yield Memory(max(limit - taken, 0), f"under `ulimit {option}`")


def _under_control_groups() -> Iterator[Memory]:
    for group in _control_groups("memory"):
        for files in _MEMORY_FILES:
            with suppress(OSError, ValueError):  # the other version's files, or a limit of "max"
                limit, used = (int((group / name).read_text()) for name in (files.limit, files.used))
                free = limit - used + _cached_bytes(group, files)
                yield Memory(max(free, 0), "under the limit of this container or job (its cgroup)")


def _cached_bytes(group: Path, files: _MemoryFiles) -> int:
    """Cached files count as used, but the kernel drops them to make room."""
    counts = (line.split() for line in _lines(group / "memory.stat"))
    return sum(int(count) for key, count in counts if key in files.cached)


def _core_quotas() -> Iterator[int]:
    for group in _control_groups("cpu"):
        for names in _QUOTA_FILES:
            with suppress(OSError, ValueError):  # the other version's files, or a quota of "max"
                quota, period = map(int, " ".join((group / name).read_text() for name in names).split())
                if quota > 0:
                    yield math.ceil(quota / period)


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's group and of each above it, since a limit on any of them binds."""
    own_groups = {}
    for line in _lines(Path("/proc/self/cgroup")):
        _, controllers, path = line.split(":", 2)
        if not controllers:
            own_groups["cgroup2"] = PurePosixPath(path)
        elif controller in controllers.split(","):
            own_groups["cgroup"] = PurePosixPath(path)
    for line in _lines(Path("/proc/self/mountinfo")):
        mount, _, file_system = line.partition(" - ")
        kind, options = file_system.split(" ")[0], file_system.split(" ")[-1].split(",")
        if kind not in own_groups or (kind == "cgroup" and controller not in options):
            continue
        top_group, folder = map(_unescaped, mount.split(" ")[3:5])  # a container sees only its own subtree
        if own_groups[kind].is_relative_to(top_group):
            own = own_groups[kind].relative_to(top_group)
            yield from (Path(folder, group) for group in (own, *own.parents))


def _unescaped(field: str) -> str:
    """The table of mounts writes a space or a backslash in octal."""
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), field)


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text("utf-8", "surrogateescape").splitlines()
    except OSError:
        return []
