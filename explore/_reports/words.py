"""Sentences that the command and the reports share. Nothing heavy is imported."""

from collections.abc import Iterator, Sequence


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
