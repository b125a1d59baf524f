"""Sentences that the command and the reports share. Nothing heavy is imported."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ...theory import Window

_RARE_DEGREE = 1e-7  # a share of the nodes that is not worth a word
_MOST_RUNS = 10  # of degrees, in one sentence


def search_coverage(
    name: str, between: Sequence[float], others: bool, resolution: float, undecided: Sequence[Sequence[float]]
) -> Iterator[str]:
    """What a search for transitions has ruled out, beside any `others` that it found."""
    for low, high in undecided:
        yield f"The search could not decide {name} from {low:.10g} to {high:.10g}: a jump may lie there."
    if any(low <= between[0] and between[1] <= high for low, high in undecided):
        return
    where = "elsewhere " if undecided else ""
    yield (
        f"No {'other ' if others else ''}transition {where}for {name} from {between[0]:g} to {between[1]:g}: "
        f"the search finds every jump of q above {resolution:g}."
    )


def chance_in_words(chance: float) -> str:
    """To two decimals, which is all that the formula is good for. It cannot promise never or always."""
    return "below 0.01" if chance < 0.01 else "above 0.99" if chance > 0.99 else f"{chance:.2f}"


def share_in_words(share: float, interval: Sequence[float], samples: int) -> str:
    count, bounds = (
        f"{round(share * samples):,} of {counted(samples, 'network')}",
        "{:.2f} to {:.2f}".format(*interval),
    )
    return f"{count} went global: a share of {share:.2f} (95% interval {bounds})"


def window_in_words(name: str, window: "Window") -> str:
    digits, missing = (
        (".6g", "is not known to reach") if window.interval is None else (".4g", "was not seen to reach")
    )
    levels = (
        f"{missing} {level} here" if math.isnan(value) else f"is {level} at {value:{digits}}"
        for level, value in (("5%", window.unlikely), ("95%", window.likely))
    )
    width = "" if math.isnan(window.width) else f" The width, from 25% to 75%, is {window.width:.2g}."
    how = "by the formula"
    if window.interval:
        how = f"by simulation (95% interval {window.interval[0]:{digits}} to {window.interval[1]:{digits}})"
    return (
        f"the chance of a global cascade {'rises' if window.rises else 'falls'} through a half at "
        f"{name} = {window.value:{digits}}, {how}. It {' and '.join(levels)}.{width}"
    )


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def seeded_degrees(rho0_k: Sequence[float], p_k: Sequence[float], beyond: float) -> str:
    """For example ": degree 10, 71% of degree 11, degrees 13 and up". Very rare ones are passed over."""
    present = [
        (k, float(f"{chance:.3g}")) for k, (chance, p) in enumerate(zip(rho0_k, p_k)) if p > _RARE_DEGREE
    ]
    words = []
    for chance, run in groupby(present, lambda degree: degree[1]):
        degrees = [k for k, _ in run]
        first, last = degrees[0], degrees[-1]
        name = f"degree {first}" if first == last else f"degrees {first} to {last}"
        if last == present[-1][0] and (first < last or beyond == chance):
            name = f"degrees {first} and up"
        if chance:
            words.append(name if chance == 1 else f"{100 * chance:.3g}% of {name}")
    if words[_MOST_RUNS:]:
        words[_MOST_RUNS - 2 : -1] = ["some others"]
    return f": {', '.join(words)}" if words else ""
