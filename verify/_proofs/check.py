"""One row of the table of statements, and how it is filled so that any error fails that row by name."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ...model import InputWarning, Model
from ...model.internal import caveats
from .._checks.comparison import Comparison, Undecided


@dataclass(frozen=True)
class Check:
    """One statement that `check` has tried.

    Attributes
    ----------
    name : str
        Such as ``"lemma.sign"``.
    statement : str
        In words.
    evidence : str
        Its grade, such as "symbolic for all k", and how much was tried. The methods say what each proves.
    passed : bool
        Whether it came out as it should. Where an assumption is dropped, that means a counterexample was
        found.
    formula : str
        In LaTeX, or empty.
    detail : str
        The numbers found, or empty.
    counterexample : Model or None

    Examples
    --------
    >>> Check("lemma.sign", "That term is not negative", "symbolic for all k", passed=True).passed
    True
    """

    name: str
    statement: str
    evidence: str
    passed: bool
    formula: str = ""  # LaTeX
    detail: str = ""
    counterexample: Model | None = None


def attempt(
    name: str, statement: str, run: Callable[[], Check], excused: tuple[type[Exception], ...] = ()
) -> Check:
    """The check that `run` gives, or a failed one if it raises an error that is not `excused`."""
    # The models and networks in a check are ours, so a warning about one is no news to the user.
    with caveats(), warnings.catch_warnings(action="ignore", category=InputWarning):
        try:
            return run()
        except (MemoryError, *excused):
            raise
        except Exception as error:
            return Check(name, statement, "an error", False, detail=f"{type(error).__name__}: {error}")


def from_comparisons(name: str, statement: str, evidence: str, comparisons: Iterable[Comparison]) -> Check:
    """A check from the first comparison that fails, or else the worst. `evidence` takes their {count}."""
    count, worst = 0, None
    for comparison in comparisons:
        count += comparison.values
        if worst is None or not comparison.used <= worst.used:
            worst = comparison
        if not comparison.passed:
            break
    if worst is None or not count:
        raise Undecided("there was nothing to compare")
    detail = f"Worst case: {worst.words}" if worst.passed and worst.used and count > 1 else worst.words
    is_telling = worst.used != 0 or count == 1
    return Check(
        name, statement, evidence.format(count=f"{count:,}"), worst.passed, worst.formula, detail * is_telling
    )
