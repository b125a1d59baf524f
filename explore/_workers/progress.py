"""How far a long job is: as a bar in a terminal or a notebook, and as lines in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from ...model import InputError
from ...model.internal import listening

_LOG_LINES = 10  # for one job
_LOG_SECONDS = 2  # between two lines that differ only in the share
_NOTEBOOK_SECONDS = 0.2  # between updates, since Jupyter drops the output of a cell that sends too many


class Display:
    """Shows nothing."""

    def announce(self, description: str) -> None:
        """A new job."""
        self.show(description, 0.0)

    def show(self, description: str, done: float) -> None:
        """The share of the job that is done."""

    def say(self, message: str) -> None:
        """A line that stays."""
        Console(stderr=True).print(message, markup=False, highlight=False, soft_wrap=True)


class _Log(Display):
    """A line for each job, and for each tenth of it unless those come thick and fast."""

    _tenths, _description, _written = 0, "", 0.0

    def announce(self, description: str) -> None:
        self._tenths = 0
        self._write(description, description)

    def show(self, description: str, done: float) -> None:
        tenths, before = int(_LOG_LINES * done), self._tenths
        self._tenths = tenths
        is_news = description != self._description or time.monotonic() > self._written + _LOG_SECONDS
        if tenths > before and is_news:
            self._write(description, f"{description} ({done:.0%} done)")

    def _write(self, description: str, line: str) -> None:
        self._description, self._written = description, time.monotonic()
        self.say(line)


class _Terminal(Display):
    def __init__(self, bar: Progress) -> None:
        self._bar, self._task = bar, bar.add_task("", total=1)

    def show(self, description: str, done: float) -> None:
        self._bar.update(self._task, description=description, completed=done)

    def say(self, message: str) -> None:
        self._bar.console.print(message, markup=False, highlight=False, soft_wrap=True)


class _Notebook(Display):
    """One output of the cell, which is rewritten. Rich's own bar would need ipywidgets."""

    def __init__(self) -> None:
        from IPython.display import display  # pyright: ignore

        self._output: Any = display({"text/plain": ""}, raw=True, display_id=True)
        self._began, self._shown = time.monotonic(), -_NOTEBOOK_SECONDS
        self._latest = "Computing", 0.0

    def announce(self, description: str) -> None:
        self._latest = description, 0.0
        self.flush()

    def show(self, description: str, done: float) -> None:
        self._latest = description, done
        if time.monotonic() - self._began >= self._shown + _NOTEBOOK_SECONDS:
            self.flush()

    def flush(self) -> None:
        (description, done), self._shown = self._latest, time.monotonic() - self._began
        words = f"{description}: {done:.0%}, {self._shown:.0f} s"
        bar = f'<div class="mathjax_ignore"><progress value="{done:.3f}"></progress> {escape(words)}</div>'
        self._output.update({"text/plain": words, "text/html": bar}, raw=True)

    def finish(self) -> None:
        self._latest = "Done", 1.0


@contextmanager
def displaying() -> Iterator[Display]:
    """The display that suits standard error."""
    console = Console(stderr=True)
    if console.is_jupyter:
        notebook = _Notebook()
        try:
            yield notebook
            notebook.finish()
        finally:
            notebook.flush()
    elif console.is_terminal:
        columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
        with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
            yield _Terminal(bar)
    else:
        yield _Log()


@contextmanager
def progress(listener: Callable[[str, float], object] | None = None) -> Iterator[None]:
    """Show the progress of the long calls in a ``with`` block.

    Sweeps, simulations, diagrams, `~modcascade.simulate.find_seeds`, `~modcascade.verify.check` and
    `~modcascade.verify.conjecture` say how far they are. The other searches cannot tell, and show only that
    they are at work. No result changes.

    Parameters
    ----------
    listener : callable, optional
        Is called often, in the calling thread, with the task in words and the share of it that is done. If
        it raises an exception, the computation stops. By default a terminal or a notebook shows a bar, and
        a log on standard error gets a line now and then.

    Returns
    -------
    context manager

    Examples
    --------
    >>> with progress(lambda task, done: print(task, done)):
    ...     found = simulate.sweep(model, {"mu": [0.1, 0.3]}, nodes=500, rng=1)
    Simulating 0.0
    Simulating 0.5
    Simulating 1.0
    """
    if listener is not None and not callable(listener):
        raise InputError("listener should be a function of the task and the share that is done")
    if listener is not None:
        with listening(listener):
            yield
    else:
        with displaying() as display, listening(display.show):
            yield
