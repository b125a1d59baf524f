"""Long runs: pieces on threads or on Dask, each saved as soon as it is done."""

import io
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from ..model import InputError
from ..simulate._workers import Piece, thread_count
from ._store import Folder, fingerprint


@dataclass
class Runner:
    executor: Executor
    threads: int
    progress: Progress
    folder: Folder | None = None

    def announce(self, description: str) -> None:
        self.progress.update(self.progress.task_ids[0], description=description, completed=0, total=1)
        if not self.progress.disable and not self.progress.console.is_terminal:
            self.progress.console.print(description, markup=False, highlight=False, soft_wrap=True)

    def __call__(self, pieces: Sequence[Piece]) -> list[NDArray]:
        names = [f"pieces/{fingerprint(piece)}.npy" if self.folder else "" for piece in pieces]
        results = {i: found for i, name in enumerate(names) if (found := self._saved(name)) is not None}
        futures = {self.executor.submit(piece): i for i, piece in enumerate(pieces) if i not in results}
        try:
            for future in as_completed(futures):
                results[futures[future]] = future.result()
                if self.folder:
                    np.save(buffer := io.BytesIO(), future.result(), allow_pickle=False)
                    self.folder.write(names[futures[future]], buffer.getvalue())
                self.progress.update(self.progress.task_ids[0], completed=len(results), total=len(pieces))
        finally:
            for future in futures:
                future.cancel()
        return [results[i] for i in range(len(pieces))]

    def _saved(self, name: str) -> NDArray | None:
        try:
            return np.load(self.folder.path / name, allow_pickle=False) if self.folder else None
        except (OSError, ValueError, EOFError):
            return None


@contextmanager
def running(workers: int | None, scheduler: Any, progress: bool) -> Iterator[Runner]:
    threads = thread_count(workers)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    console = Console(stderr=True)
    bar = Progress(*columns, console=console, disable=not progress, transient=True, redirect_stdout=False)
    bar.add_task("")
    with ExitStack() as stack:
        if scheduler is None:
            executor = stack.enter_context(ThreadPoolExecutor(threads))
        else:
            client = stack.enter_context(_connect(scheduler)) if isinstance(scheduler, str) else scheduler
            executor = client.get_executor(pure=False)
        if console.is_terminal:
            stack.enter_context(bar)
        yield Runner(executor, threads, bar)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a scheduler needs the cluster extra: pip install ".[cluster]"') from None
    try:
        return Client(address, timeout=10, set_as_default=False)  # pyright: ignore
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
