"""One row of the table of statements."""

from dataclasses import dataclass

from ...model import Model


@dataclass(frozen=True)
class Check:
    """A `statement`, the kind of `evidence` there is for it, and whether it came out as it should."""

    name: str
    statement: str
    evidence: str
    passed: bool
    formula: str = ""  # LaTeX
    detail: str = ""
    counterexample: Model | None = None
