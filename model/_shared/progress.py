"""Long loops say how far they are, to whoever listens. The listener may hold them up, or stop them."""

from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

from .context import holding

Item = TypeVar("Item")
Listener = Callable[[str, float], object]  # is given the task, and the share of it that is done

_UNMEASURED = "Computing"  # a search that cannot tell how far it is


@dataclass
class _LastReport:
    listener: Listener
    task: str = _UNMEASURED
    done: float = 0.0


_progress: ContextVar[_LastReport | None] = ContextVar("watch", default=None)


def listening(listener: Listener) -> AbstractContextManager[object]:
    return holding(_progress, _LastReport(listener))


def heartbeat() -> None:
    """Repeat the last report. Inner loops call this, so that a listener need not wait long to stop them."""
    if progress := _progress.get():
        progress.listener(progress.task, progress.done)


@contextmanager
def task(name: str) -> Iterator[Callable[[float], None]]:
    """Give a function that reports the share done. A task within another only repeats that one's report."""
    progress = _progress.get()
    if progress is None or progress.task != _UNMEASURED:
        yield lambda _: heartbeat()
        return

    def report(done: float) -> None:
        progress.task, progress.done = name, done
        heartbeat()

    try:
        report(0.0)
        yield report
        report(1.0)
    finally:
        progress.task, progress.done = _UNMEASURED, 0.0


def tracked(items: Iterable[Item], name: str, count: int | None = None) -> Iterator[Item]:
    """Yield the items as the equal steps of a task. A single step leaves the reports to inner loops."""
    count = len(items) if isinstance(items, Sized) else count or 0
    if count <= 1:
        yield from items
        return
    with task(name) as report:
        for finished, item in enumerate(items, start=1):
            yield item
            if finished < count:
                report(finished / count)
