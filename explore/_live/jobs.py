"""Answering questions in the background: the most urgent first, and none that is no longer asked.

There is a thread for each urgency. A computation hears of other work through `progress`, which holds it
while something more urgent is due, and stops it once its question has changed.
"""

import itertools
import logging
import threading
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ...model import ConvergenceError, InputError
from ...model.internal import kept_notes
from .._workers.progress import progress
from .questions import Question, Urgency

_GRACE = 0.3  # seconds for which instant work goes on when stale, or a slider in motion would see no answer
# Seconds for which work waits after an edit: until the browser has painted, or the next edit is unlikely.
_DELAYS = dict.fromkeys(Urgency, 0.6) | {Urgency.INSTANT: 0, Urgency.QUICK: 0.12}
_REPORTS = 0.25  # seconds between two reports of progress


class JobResult(NamedTuple):
    """The `value` for a question's `key`, or None and the `error`. Results are numbered from 1."""

    key: object = None
    value: Any = None
    error: str = ""
    notes: tuple[str, ...] = ()
    number: int = 0


class Answer(NamedTuple):
    """The latest `outcome`, which answers an earlier question unless it `is_current`."""

    question: Question
    outcome: JobResult
    is_current: bool
    done: float | None  # the share, once the work has taken a while

    @property
    def value(self) -> Any:
        """The outcome's value, or None unless it is current."""
        return self.outcome.value if self.is_current else None


Answers = Mapping[str, Answer]


class _Cancelled(BaseException):
    """Stops a stale computation. It is a BaseException, so that no `except Exception` can swallow it."""


class Jobs:
    """The threads that answer questions. They call `on_update` whenever `answers` has changed."""

    def __init__(self, on_update: Callable[[], None]) -> None:
        self._on_update, self._changed = on_update, threading.Condition()
        self._asked: Mapping[str, Question] = {}
        self._asked_at = 0.0
        self._outcomes: dict[str, JobResult] = {}
        self._done: dict[str, float] = {}
        self._due: list[str] = []  # the longest waiting first
        self._threads: list[threading.Thread] = []
        self._numbers, self._is_closed = itertools.count(1), False

    def ask(self, questions: Mapping[str, Question]) -> None:
        """Ask these questions in place of all earlier ones."""
        with self._changed:
            self._done = {name: done for name, done in self._done.items() if self._stays(name, questions)}
            self._asked, self._asked_at = questions, time.monotonic()
            waiting = dict.fromkeys([*self._due, *questions])
            self._due = [name for name in waiting if name in questions and not self._is_answered(name)]
            self._changed.notify_all()
        if not self._threads:
            self._threads = [threading.Thread(target=self._work, args=(u,), daemon=True) for u in Urgency]
            for thread in self._threads:
                thread.start()

    def answers(self) -> Answers:
        with self._changed:
            return {
                name: Answer(
                    question,
                    self._outcomes.get(name, JobResult()),
                    name not in self._due,
                    self._done.get(name),
                )
                for name, question in self._asked.items()
            }

    def close(self) -> None:
        """Drop all work, without waiting for it to stop."""
        with self._changed:
            self._is_closed, self._asked, self._due = True, {}, []
            self._changed.notify_all()

    def has_ended(self) -> bool:
        return self._is_closed and not any(thread.is_alive() for thread in self._threads)

    def join(self) -> None:
        for thread in self._threads:
            thread.join()

    def _stays(self, name: str, questions: Mapping[str, Question]) -> bool:
        return name in questions and name in self._asked and questions[name].key == self._asked[name].key

    def _is_answered(self, name: str) -> bool:
        return name in self._outcomes and self._outcomes[name].key == self._asked[name].key

    def _most_urgent(self) -> Urgency | None:
        return min((self._asked[name].urgency for name in self._due), default=None)

    def _wait_for_turn(self, urgency: Urgency, unless: Callable[[], bool]) -> None:
        while not unless():
            rest = self._asked_at + _DELAYS[urgency] - time.monotonic()
            if rest <= 0 and self._most_urgent() == urgency:
                return
            self._changed.wait(rest if rest > 0 else None)

    def _work(self, urgency: Urgency) -> None:
        while True:
            with self._changed:
                self._wait_for_turn(urgency, unless=lambda: self._is_closed)
                if self._is_closed:
                    return
                name = next(name for name in self._due if self._asked[name].urgency == urgency)
                question = self._asked[name]
            try:
                outcome = self._outcome(name, question)
            except _Cancelled:
                continue
            with self._changed:
                self._outcomes[name] = outcome._replace(number=next(self._numbers))
                self._done.pop(name, None)
                self._due = [other for other in self._due if other != name]
                if name in self._asked and not self._is_answered(name):
                    self._due.append(name)  # behind the others, so that each gets its turn
                self._changed.notify_all()
            self._on_update()

    def _outcome(self, name: str, question: Question) -> JobResult:
        began = reported = time.monotonic()
        grace = _GRACE if question.urgency == Urgency.INSTANT else 0

        def is_stale() -> bool:
            return name not in self._due or self._asked[name].key != question.key

        def listen(_: str, done: float) -> None:
            nonlocal reported
            with self._changed:
                self._wait_for_turn(question.urgency, unless=is_stale)
                now = time.monotonic()
                if is_stale() and now >= began + grace:
                    raise _Cancelled
                if is_stale() or now < reported + _REPORTS:
                    return
                reported, self._done[name] = now, done
            self._on_update()

        try:
            with progress(listen), kept_notes() as notes:
                return JobResult(question.key, question.answer(), notes=tuple(dict.fromkeys(notes)))
        except (InputError, ConvergenceError) as error:
            return JobResult(question.key, error=str(error))
        except Exception as error:  # a user's own part may raise anything, and the page lives on
            logging.getLogger(__name__).exception("%s failed", question.source)
            return JobResult(question.key, error=f"{type(error).__name__}: {error}")
