"""Who runs the pieces of a job."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from numpy.typing import NDArray

from ..model._limits import whole

Piece = Callable[[], NDArray]  # a `functools.partial`, whose arguments fix its result
Runner = Callable[[Sequence[Piece]], list[NDArray]]
Workers = int | Runner | None


def thread_count(workers: Any) -> int:
    if workers is None or callable(workers):
        return getattr(workers, "threads", None) or getattr(os, "process_cpu_count", os.cpu_count)() or 1
    return whole("workers", workers, 1, 1024)


def run(pieces: Sequence[Piece], workers: Workers) -> list[NDArray]:
    """The pieces' results, in order: from threads, or from a runner such as a study's."""
    if callable(workers):
        return workers(pieces)
    pool = ThreadPoolExecutor(thread_count(workers))
    try:
        return list(pool.map(lambda piece: piece(), pieces))
    finally:
        pool.shutdown(cancel_futures=True)


def sample_runs(samples: int, nodes: int) -> list[range]:
    """Samples in runs of about a million nodes: long enough to be worth saving, short enough to share out."""
    step = max(1, 2**20 // max(nodes, 4096))
    return [range(begin, min(begin + step, samples)) for begin in range(0, samples, step)]
