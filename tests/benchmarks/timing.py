"""Timing that holds up on a noisy machine, and the rows that report it."""

import multiprocessing
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial


def seconds(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def take_turns(measures, rounds):
    """The median of each measure, by name. Taking turns makes a slow spell fall on all alike."""
    taken = [{name: measure() for name, measure in measures.items()} for _ in range(rounds)]
    return {name: statistics.median(turn[name] for turn in taken) for name in measures}


def race(functions, rounds=15):
    """The median seconds of each function, by name.

    A turn is two calls. The first is not timed: it brings back what the others put out of the caches.
    """

    def turn(function):
        function()
        return seconds(function)

    return take_turns({name: partial(turn, function) for name, function in functions.items()}, rounds)


def duration(value):
    return f"{value:.3g} s" if value >= 0.9995 else f"{1e3 * value:.3g} ms"


def ratio(value):
    return f"{value:,.0f}×" if value >= 99.95 else f"{value:.3g}×" if value >= 1 else f"{value:.2g}×"


def verdict(is_met, target):
    return f"{target}, {'met' if is_met else '**missed**'}"


def comparison(work, times, target=None, against=()):
    """A row that sets the time named "ours" against the fastest of the others, and then lists the rest.

    The `target` is for that fastest one. Others may be held `against` named peers.
    """
    ours = times["ours"]
    strongest, *slower = sorted(times.keys() - {"ours"}, key=times.get)
    others = ", ".join(f"{name} {duration(times[name])} ({ratio(times[name] / ours)})" for name in slower)
    gain = times[strongest] / ours
    verdicts = [verdict(gain >= target, f"{target}×")] if target else []
    verdicts += [verdict(times[name] / ours >= own, f"{own}× {name}") for name, own in dict(against).items()]
    return [
        work,
        strongest,
        duration(times[strongest]),
        duration(ours),
        ratio(gain),
        "; ".join(verdicts),
        others,
    ]
