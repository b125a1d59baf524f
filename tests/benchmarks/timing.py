"""Timing that holds up on a noisy machine."""

import statistics
import time


def seconds(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def race(*sides, rounds=9):
    """The median time of each side. They take turns, so that a slow spell falls on all alike.

    A side is a function that returns the seconds that it took.
    """
    times = [[side() for side in sides] for _ in range(rounds + 1)][1:]
    return [statistics.median(column) for column in zip(*times)]


def timer(function, repeats=1):
    return lambda: statistics.median(seconds(function) for _ in range(repeats))


def duration(value):
    return f"{value:.3g} s" if value >= 0.9995 else f"{1e3 * value:.3g} ms"


def row(work, peer, theirs, ours, target=None):
    verdict = "" if target is None else f"{target:,}× {'met' if theirs / ours >= target else 'MISSED'}"
    ratio = f"{theirs / ours:,.0f}" if theirs > 10 * ours else f"{theirs / ours:.2f}"
    print(f"| {work} | {peer} | {duration(theirs)} | {duration(ours)} | {ratio}× | {verdict} |", flush=True)
