"""Sentences that the command and the reports share. Nothing heavy is imported."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ...theory import Window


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
