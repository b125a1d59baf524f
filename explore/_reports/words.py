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


def doubted(sentence: str, doubts: Sequence[str], subject: str = "This prediction") -> str:
    """A sentence with a predicted number, and in the same breath any reasons to doubt it."""
    return " ".join([sentence, f"{subject} is doubtful.", *doubts]) if doubts else sentence


def chance_in_words(chance: float) -> str:
    """To three decimals. An approximation cannot promise never or always."""
    return "below 0.001" if chance < 0.001 else "above 0.999" if chance > 0.999 else f"{chance:.3f}"


def window_in_words(name: str, window: "Window") -> str:
    levels = (
        f"does not reach {level} here" if math.isnan(value) else f"is {level} at {value:.6g}"
        for level, value in (("5%", window.unlikely), ("95%", window.likely))
    )
    width = "" if math.isnan(window.width) else f" The width, from 25% to 75%, is {window.width:.3g}."
    return (
        f"the chance of a global cascade {'rises' if window.rises else 'falls'} through a half at "
        f"{name} = {window.value:.6g}. It {' and '.join(levels)}.{width}"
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
