"""How far a long job is: as a bar in a terminal or a notebook, and as lines in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from ...model import InputError
from ...model.internal import listening

_LOG_SECONDS = 2  # at least, between two lines that give a share


class Display:
    """A progress bar by Rich. A log gets a line for each job and for each tenth of it instead."""

    def __init__(self, is_shown: bool) -> None:
        console = Console(stderr=True)
        has_bar = is_shown and (console.is_terminal or console.is_jupyter)
        self._is_log = is_shown and not has_bar
        self.bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
            console=console,
            transient=True,
            redirect_stdout=False,
            disable=not has_bar,
        )
        self._task = self.bar.add_task("Computing", total=1)
        self._tenths, self._next_line = 0, 0.0

    def announce(self, description: str) -> None:
        """Begin a new job, and its clock."""
        self.bar.reset(self._task)
        self.show(description, 0.0)
        if self._is_log:
            self.say(description)

    def show(self, description: str, done: float) -> None:
        """Show the share of the job that is done."""
        self.bar.update(self._task, description=description, completed=done)
        before, self._tenths = self._tenths, int(10 * done)
        if self._is_log and self._tenths > before and time.monotonic() >= self._next_line:
            self._next_line = time.monotonic() + _LOG_SECONDS
            self.say(f"{description} ({done:.0%} done)")

    def say(self, message: str) -> None:
        """Print a line that stays."""
        self.bar.console.print(message, markup=False, highlight=False, soft_wrap=True)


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
        it raises an exception, the computation stops. By default a terminal shows a bar, as does a notebook
        with ipywidgets, and a log on standard error gets a line now and then.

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
        display = Display(is_shown=True)
        with display.bar, listening(display.show):
            yield
