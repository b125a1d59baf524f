"""One row of the table of statements."""

from dataclasses import dataclass

from ...model import Model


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
