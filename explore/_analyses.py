"""What a study can ask for. Each table is a class here, whose keys are a public function's arguments."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator, Field, StrictBool
from xarray import Dataset

from .. import simulate, theory, verify
from ..model import InputError, Model
from ..model import _limits as limits
from ..model._checked import Checked, Real, Whole
from ..model._results import Grid, labelled
from ._files import model_file
from ._runner import Runner

Results = Iterator[tuple[str, Dataset]]


def _values(values: Any) -> list[Any]:
    """A list, or { from, to, points } for evenly spaced values."""
    if isinstance(values, Mapping):
        if sorted(values) != ["from", "points", "to"] or not all(
            isinstance(x, int | float) and np.isfinite(x) for x in values.values()
        ):
            raise ValueError("should be a list, or three numbers as in { from = 0, to = 0.5, points = 11 }")
        spaced = np.linspace(
            values["from"], values["to"], limits.whole("points", values["points"], 1, limits.GRID)
        )
        return [float(f"{x:.14g}") for x in spaced]  # so that a threshold of 0.3 is 3/10
    return (
        values.tolist()
        if isinstance(values, np.ndarray)
        else list(values)
        if isinstance(values, list | tuple | range)
        else [values]
    )


def lower(word: Any) -> Any:
    return word.strip().lower() if isinstance(word, str) else word


Name = Annotated[str, BeforeValidator(lower)]
Axes = dict[str, Annotated[list[Any], BeforeValidator(_values), Field(min_length=1)]]
Range = tuple[Real, Real]
By = Annotated[
    list[Annotated[Literal["theory", "simulation"], BeforeValidator(lower)]],
    BeforeValidator(_values),
    Field(min_length=1),
]


class Simulation(Checked):
    nodes: Annotated[Whole, Field(ge=1)] = 12_500
    samples: Annotated[Whole, Field(ge=1, le=limits.SAMPLES)] = 10
    largest_component: StrictBool = False
    rng: Annotated[Whole, Field(ge=0)] = 0


class Analysis(Checked):
    """`set` changes the model first, and `each` repeats the analysis for every combination of some values."""

    table: ClassVar[str]
    needs_model: ClassVar[bool] = True
    title: str = ""
    set: dict[str, Any] = {}
    each: Axes = {}

    def variants(self, model: Model | None) -> list[tuple[dict[str, Any], Any]]:
        if model is None and (self.needs_model or self.set or self.each):
            raise InputError("there is no [model] table")
        limits.whole(
            "the combinations in `each`", np.prod([len(values) for values in self.each.values()]), 1, 1000
        )
        changes = [dict(zip(self.each, values)) for values in itertools.product(*self.each.values())]
        return [(change, model and model.vary(self.set | change)) for change in changes]

    def rehearse(self, model: Any, simulation: Simulation) -> None:
        """Raise now what would otherwise stop the study half-way."""
        for axes in (getattr(self, key, {}) for key in ("over", "simulate")):
            first = next(iter(Grid.of(axes)))
            for name, values in axes.items():
                for value in values[:: 1 + len(values) // 200] + values[-1:]:
                    model.vary(first | {name: value})

    def results(self, model: Any, simulation: Simulation, runner: Runner) -> Results:
        raise NotImplementedError


def _bounds(model: Model, over: Mapping[str, list[Any]]) -> Dataset:
    grid = Grid.of(over)
    values = np.reshape([theory.mu_c(model.vary(point)) or np.nan for point in grid], grid.shape)
    return labelled("mu_c", model, {"mu_c": (grid.dims, values)}, grid.coords)


class Sweep(Analysis):
    table: ClassVar = "sweep"
    over: Axes
    by: By = ["theory", "simulation"]
    show_modules: list[Annotated[Whole, Field(ge=0)]] = []

    def rehearse(self, model: Model, simulation: Simulation) -> None:
        super().rehearse(model, simulation)
        if max(self.show_modules, default=0) >= model.modules:
            raise InputError(
                f"show_modules has {max(self.show_modules)}, but the modules count from 0 to "
                f"{model.modules - 1}"
            )
        if simulation.largest_component and len(set(self.by)) == 2:
            raise InputError(
                "the theory counts all nodes, so it cannot be set beside largest_component; use by = "
                '["simulation"]'
            )

    def results(self, model: Model, simulation: Simulation, runner: Runner) -> Results:
        shown = {"show_modules": ",".join(map(str, self.show_modules))}
        if "theory" in self.by:
            yield "theory", theory.sweep(model, self.over).assign_attrs(shown)
            others = {
                name: values for name, values in self.over.items() if name not in ("mu", "rho0", "seeding")
            }
            if "mu" in self.over and Grid.of(others).size <= 64:
                yield "bound", _bounds(model.vary(next(iter(Grid.of(self.over)))), others)
        if "simulation" in self.by:
            yield (
                "simulation",
                simulate.sweep(model, self.over, **vars(simulation), workers=runner).assign_attrs(shown),
            )


class MuC(Analysis):
    table: ClassVar = "mu_c"
    over: Axes = {}
    simulate: Axes = {}

    def rehearse(self, model: Model, simulation: Simulation) -> None:
        super().rehearse(model, simulation)
        if model.mixing is None or (self.simulate and model.mixing.parameter not in self.simulate):
            raise InputError(
                "mu_c needs at least two modules, and `simulate` needs values of the mixing's parameter"
            )

    def results(self, model: Model, simulation: Simulation, runner: Runner) -> Results:
        yield "theory", _bounds(model, self.over)
        if self.simulate and model.mixing:
            found = simulate.sweep(model, self.simulate, **vars(simulation), workers=runner)
            yield "crossing", verify.crossing(found, model.mixing.parameter)
            yield (
                "bound",
                _bounds(model, {name: values for name, values in self.simulate.items() if name in self.over}),
            )


class Critical(Analysis):
    table: ClassVar = "critical"
    vary: Name
    between: Range

    def rehearse(self, model: Model, simulation: Simulation) -> None:
        for end in self.between:
            model.vary({self.vary: end})

    def results(self, model: Model, simulation: Simulation, runner: Runner) -> Results:
        found = theory.critical(model, self.vary, self.between)
        columns = {
            key: np.array([getattr(t, key) for t in found.transitions], dtype=kind)
            for key, kind in (("value", float), ("kind", str), ("goes_global", bool))
        }
        variables = {key: ("transition", column) for key, column in columns.items()} | {
            "mu_c": found.mu_c or np.nan
        }
        yield "theory", labelled("critical", model, variables, vary=self.vary, between=list(self.between))


class Bifurcate(Critical):
    table: ClassVar = "bifurcate"

    def results(self, model: Model, simulation: Simulation, runner: Runner) -> Results:
        yield "theory", theory.bifurcate(model, self.vary, self.between)


class FoldCurves(Analysis):
    table: ClassVar = "fold_curves"
    vary: tuple[Name, Name]
    between: tuple[Range, Range]

    def results(self, model: Model, simulation: Simulation, runner: Runner) -> Results:
        yield "theory", theory.fold_curves(model, self.vary, self.between)
        # Each value of a law's or a response's parameter needs tables of its own.
        points = [121 if name in ("mu", "coupling", "rho0") else 31 for name in self.vary]
        yield (
            "phases",
            theory.sweep(
                model, {name: np.linspace(*ends, n) for name, ends, n in zip(self.vary, self.between, points)}
            ),
        )


class Sensitivity(Analysis):
    table: ClassVar = "sensitivity"

    def results(self, model: Model, simulation: Simulation, runner: Runner) -> Results:
        yield "theory", theory.sensitivity(model)


class Cobweb(Analysis):
    table: ClassVar = "cobweb"

    def results(self, model: Model, simulation: Simulation, runner: Runner) -> Results:
        yield "theory", theory.cobweb(model)


class CascadeCondition(Analysis):
    table: ClassVar = "cascade_condition"
    over: Axes = {}

    def results(self, model: Model, simulation: Simulation, runner: Runner) -> Results:
        yield "theory", theory.cascade_condition(model, self.over)


class Evolve(Analysis):
    table: ClassVar = "evolve"
    until: Annotated[Real, Field(gt=0)]
    rate: Annotated[Real, Field(gt=0)] | None = None
    points: Whole = 201
    by: By = ["theory", "simulation"]

    def results(self, model: Model, simulation: Simulation, runner: Runner) -> Results:
        if "theory" in self.by:
            yield "theory", theory.evolve(model, self.until, self.rate, self.points)
        if "simulation" in self.by:
            yield (
                "simulation",
                simulate.evolve(
                    model, self.until, self.rate, self.points, **vars(simulation), workers=runner
                ),
            )


class Gap(Analysis):
    table: ClassVar = "gap"
    nodes: Annotated[list[Whole], BeforeValidator(_values)] = []

    def results(self, model: Model, simulation: Simulation, runner: Runner) -> Results:
        nodes = self.nodes or simulation.nodes
        yield (
            "stages",
            verify.gap(model, nodes=nodes, samples=simulation.samples, rng=simulation.rng, workers=runner),
        )


class Verify(Analysis):
    table: ClassVar = "verify"
    needs_model: ClassVar = False
    digits: Whole = 50
    cases: Whole = 25

    def results(self, model: Model | None, simulation: Simulation, runner: Runner) -> Results:
        found = verify.check(model, digits=self.digits, cases=self.cases, rng=simulation.rng)
        keys = ("statement", "evidence", "passed", "formula", "detail")
        rows = {key: ("name", [getattr(check, key) for check in found.checks]) for key in keys}
        attrs = {"notes": "\n".join(found.notes), "rng": str(simulation.rng)}
        yield (
            "checks",
            labelled("checks", model, rows, {"name": [check.name for check in found.checks]}, **attrs),
        )
        if model:
            rows = {
                "applies": ("result", list(found.applies.values())),
                "reason": ("result", list(found.reasons.values())),
            }
            yield "applies", labelled("applies", model, rows, {"result": list(found.applies)})
        for check in found.checks:
            if check.counterexample and runner.folder:
                runner.folder.write(
                    f"data/counterexample-{check.name}.toml", model_file(check.counterexample)
                )
