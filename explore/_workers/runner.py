"""Long runs: pieces on threads or on Dask, each saved as soon as it is done."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any

from numpy.typing import NDArray
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from ...model.internal import note
from ...simulate.internal import Piece, thread_count
from .._store.folder import Folder
from .cluster import Cluster, connected

_WATCH_SECONDS = 2  # without a result, before asking whether anyone is still working
_LOG_LINES = 10


class Threads(ThreadPoolExecutor):
    """This process's threads, behind the methods of `Cluster`."""

    def result(self, future: Future) -> NDArray:
        return future.result()

    def watch(self) -> None:
        """Threads do not go away."""


@dataclass
class Runner:
    workers: Threads | Cluster
    threads: int
    progress: Progress
    folder: Folder | None = None
    panel: str = ""  # the one that is being computed

    def announce(self, description: str) -> None:
        self.progress.update(self.progress.task_ids[0], description=description, completed=0, total=1)
        if not self.progress.disable and not self.progress.console.is_terminal:
            _print(self.progress.console, description)

    def show(self, description: str, done: float) -> None:
        """The state of a long job that is not in pieces. A log gets a line for each tenth that is `done`."""
        (task,) = self.progress.tasks
        is_new_tenth = int(_LOG_LINES * done) > int(_LOG_LINES * task.completed)
        self.progress.update(task.id, description=description, completed=done, total=1)
        if is_new_tenth and not self.progress.disable and not self.progress.console.is_terminal:
            _print(self.progress.console, f"{description} ({done:.0%} done)")

    def export(self, ending: str, content: bytes) -> str:
        """Write a file that is named after the panel. Returns its name, which is empty without a folder."""
        if self.folder is None:
            return ""
        self.folder.write({self.panel + ending: content})
        return self.panel + ending

    def __call__(self, pieces: Sequence[Piece]) -> list[NDArray]:
        folder, results = self.folder, {}
        keys = [folder.piece_key(piece) for piece in pieces] if folder else []
        if folder:
            results = {
                i: found for i, key in enumerate(keys) if (found := folder.saved_piece(key)) is not None
            }
        futures = {self.workers.submit(piece): i for i, piece in enumerate(pieces) if i not in results}
        try:
            for future in self._as_completed(list(futures)):
                i = futures[future]
                results[i] = self.workers.result(future)
                if folder:
                    folder.save_piece(keys[i], results[i])
                self.progress.update(self.progress.task_ids[0], completed=len(results), total=len(pieces))
        finally:
            for future in futures:
                future.cancel()
        return [results[i] for i in range(len(pieces))]

    def _as_completed(self, futures: Sequence[Future]) -> Iterator[Future]:
        done: SimpleQueue[Future] = SimpleQueue()
        for future in futures:
            future.add_done_callback(done.put)
        for _ in futures:
            yield self._next(done)

    def _next(self, done: SimpleQueue[Future]) -> Future:
        while True:
            try:
                return done.get(timeout=_WATCH_SECONDS)
            except Empty:
                self.workers.watch()


@contextmanager
def running(workers: int | None, scheduler: Any, progress: bool) -> Iterator[Runner]:
    threads = thread_count(workers)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    console = Console(stderr=True)
    bar = Progress(*columns, console=console, disable=not progress, transient=True, redirect_stdout=False)
    bar.add_task("")

    def say(message: str) -> None:
        _print(console, f"note: {message}") if progress else note(message)

    with ExitStack() as stack:
        pool = stack.enter_context(Threads(threads) if scheduler is None else connected(scheduler, say))
        if console.is_terminal:
            stack.enter_context(bar)
        yield Runner(pool, threads, bar)


def _print(console: Console, text: str) -> None:
    console.print(text, markup=False, highlight=False, soft_wrap=True)
