"""The order of the page's work, with questions that the test holds up."""

import threading

import pytest
from modcascade.explore._live.jobs import Jobs
from modcascade.explore._live.questions import Question, Urgency
from modcascade.model import InputError
from modcascade.model.internal import heartbeat, note

PATIENCE = 60  # seconds; only a failure waits so long


@pytest.fixture
def jobs():
    news = threading.Semaphore(0)
    made = Jobs(news.release)

    def settled(*names):
        while not all(made.answers()[name].is_current for name in names):
            assert news.acquire(timeout=PATIENCE)
        return [made.answers()[name].outcome for name in names]

    made.settled = settled
    yield made
    made.close()
    made.join()


class Endless:
    """Work that goes on until it is released, or stopped from outside."""

    def __init__(self):
        self.began, self.released, self.ended = (threading.Event() for _ in range(3))
        self.runs = 0

    def __call__(self):
        self.runs += 1
        self.began.set()
        try:
            while not self.released.wait(0.001):
                heartbeat()
        finally:
            self.ended.set()
        return "finished"


def asked(answer, key, urgency=Urgency.QUICK):
    return Question(urgency, "", answer, key)


def test_stale_work_is_dropped_and_its_old_answer_is_not_current(jobs):
    jobs.ask({"a": asked(lambda: "old", 1)})
    jobs.settled("a")
    jobs.ask({"a": asked(work := Endless(), 2)})
    assert work.began.wait(PATIENCE)
    answer = jobs.answers()["a"]
    assert (answer.is_current, answer.value, answer.outcome.value) == (False, None, "old")
    jobs.ask({"a": asked(lambda: "new", 3)})
    assert jobs.settled("a")[0].value == "new" and work.ended.is_set() and not work.released.is_set()


def test_urgent_work_overtakes_slow_work_which_then_goes_on(jobs):
    slow = {"slow": asked(work := Endless(), 1, Urgency.SLOW)}
    jobs.ask(slow)
    assert work.began.wait(PATIENCE)
    jobs.ask(slow | {"now": asked(lambda: 1, 1, Urgency.INSTANT)})
    assert jobs.settled("now")[0].value == 1 and not work.ended.is_set()
    work.released.set()
    assert jobs.settled("slow")[0].value == "finished" and work.runs == 1


def test_errors_and_notes_stay_with_their_answers(jobs):
    def refuse():
        raise InputError("no such model")

    jobs.ask({"a": asked(refuse, 1), "b": asked(lambda: 1 / 0, 1), "c": asked(lambda: note("mind this"), 1)})
    a, b, c = jobs.settled("a", "b", "c")
    assert (a.error, b.error) == ("no such model", "ZeroDivisionError: division by zero")
    assert (c.error, c.notes) == ("", ("mind this",))
