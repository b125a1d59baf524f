"""[verify]: the paper's statements (Appendices D and E) and our numerics, each with its evidence."""

import io
from collections.abc import Iterator
from typing import ClassVar

from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import math_to_image

from ... import verify
from ...model import Model
from ...model.internal import Whole, labelled
from .._reports.report import Image, ReportTable
from .._store.files import model_file
from .._store.index import Panel
from .._workers.runner import Runner
from .analysis import Analysis, NamedResults, Results, Simulation

_COLUMNS = ("statement", "evidence", "passed", "formula", "detail")
_OTHERS = "The others are about the paper's statements, and about our numerics on other models."
_GRADES = (
    "Symbolic, exact and rigorous evidence proves its row. The rest holds for the values tried. "
    "The twin is a second statement of the equations, in high precision, that shares no code with the theory."
)


class Verify(Analysis):
    table: ClassVar = "verify"
    heading: ClassVar = "What is proved, and what is checked"
    needs_model: ClassVar = False
    digits: Whole = 50
    cases: Whole = 25

    def results(self, model: Model | None, simulation: Simulation, runner: Runner) -> NamedResults:
        found = verify.check(model, digits=self.digits, cases=self.cases, rng=simulation.rng)
        rows = {key: ("name", [getattr(check, key) for check in found.checks]) for key in _COLUMNS}
        names = {"name": [check.name for check in found.checks]}
        attrs = {"notes": "\n".join(found.notes), "rng": str(simulation.rng)}
        attrs["unchecked"] = ", ".join(found.unchecked)
        yield "checks", labelled("checks", model, rows, names, **attrs)
        if model:
            rows = {
                "applies": ("result", list(found.applies.values())),
                "reason": ("result", list(found.reasons.values())),
            }
            yield "applies", labelled("applies", model, rows, {"result": list(found.applies)})
        for check in found.checks:
            if check.counterexample and runner.folder:
                name = f"data/counterexample-{check.name}.toml"
                runner.folder.write({name: model_file(check.counterexample)})

    @staticmethod
    def findings(results: Results) -> Iterator[str]:
        checks = results["checks"]
        unchecked = checks.attrs.get("unchecked")  # earlier releases did not store it
        if (failed := checks["name"].values[~checks.passed.values]).size:
            yield f"{len(failed)} of {checks.passed.size} checks failed: {', '.join(failed)}."
        else:
            yield f"All {checks.passed.size} checks {'that could be done ' if unchecked else ''}passed."
        if own := sum(name.startswith("model.") for name in checks["name"].values):
            yield f"Of all the checks, the {own} named model.* are about this model. {_OTHERS}"
        if unchecked:
            yield f"These could not be done for this model, and count neither way: {unchecked}."
        if found := results.get("applies"):
            for name, applies, reason in zip(found.result.values, found.applies.values, found.reason.values):
                verdict = "applies to this model" if applies else f"does not apply, because {reason}"
                yield f"{name}: {verdict}."
        yield from checks.attrs["notes"].splitlines()
        yield _GRADES

    @staticmethod
    def tables(panel: Panel) -> Iterator[ReportTable]:
        columns = (panel.results["checks"][key].values for key in ("name", *_COLUMNS))
        rows = [
            [name, [statement, latex and _typeset(latex), detail], evidence, "passed" if passed else "FAILED"]
            for name, statement, evidence, passed, latex, detail in zip(*columns)
        ]
        yield ReportTable(panel.label, ["check", "statement", "evidence", "result"], rows)


def _typeset(latex: str) -> Image:
    font = FontProperties(size=12, math_fontfamily="cm")
    math_to_image(f"${latex}$", buffer := io.BytesIO(), font, dpi=160, format="png")
    return Image(buffer.getvalue(), latex)
