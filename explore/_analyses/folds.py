"""[critical], [bifurcate] and [fold_curves]: where the final state jumps as parameters move."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from ... import theory
from ...model import Model
from ...model.internal import labelled, require_distinct_axes
from ...theory.internal import checked_range
from .._plots.data import SHARES, heat_map
from .._plots.glossary import Glossary
from .._plots.layout import Captioned, Figures, overlaid, pane_grid
from .._plots.plot import plot
from .._reports.prose import BRANCH_MARKS, listed
from .._reports.words import search_coverage
from .._store.index import Panel
from .._workers.runner import Runner
from .analysis import Analysis, Name, NamedResults, Range, Results, Simulation, Varied


class OneParameter(Analysis):
    vary: Name
    between: Range

    def grids(self) -> list[Varied]:
        return [{self.vary: self.between}]

    def check_input(self, model: Model, simulation: Simulation) -> None:
        checked_range(model, self.vary, self.between)


class Transitions(OneParameter):
    table: ClassVar = "critical"
    heading: ClassVar = "Transitions"

    def results(self, model: Model, simulation: Simulation, runner: Runner) -> NamedResults:
        found = theory.critical(model, self.vary, self.between)
        variables = {
            key: ("transition", np.array([getattr(t, key) for t in found.transitions], dtype=kind))
            for key, kind in (("value", float), ("kind", str), ("goes_global", bool))
        }
        variables |= {
            "mu_c": np.nan if found.mu_c is None else found.mu_c,
            "undecided": (("interval", "end"), np.reshape(found.undecided, (-1, 2)).astype(float)),
        }
        attrs = {"vary": self.vary, "between": list(self.between), "resolution": found.resolution}
        attrs |= {"notes": "\n".join(found.notes), "onset": int(found.onset is not None)}
        yield "theory", labelled("critical", model, variables, **attrs)

    @staticmethod
    def findings(results: Results) -> Iterator[str]:
        found = results["theory"]
        name, kinds = Glossary.of(found).symbol(found.attrs["vary"]), found["kind"].values
        for chosen, verb in (
            (kinds != "continuous", "jumps"),
            (kinds == "continuous", "changes phase continuously"),
        ):
            if (values := found.value.values[chosen]).size:
                yield f"The final state {verb} at {name} = {listed(values)}."
        if "resolution" in found.attrs:
            yield from found.attrs["notes"].splitlines()
            some, undecided = bool(found.value.size or found.attrs["onset"]), found.undecided.values.tolist()
            yield from search_coverage(
                name, found.attrs["between"], some, found.attrs["resolution"], undecided
            )
        else:
            yield "An older search, which could miss jumps and misplace μ_c, gave these; compute them again."
        if found.mu_c > 0:
            yield f"No seeding is global below μ_c = {found.mu_c.item():.6g}."


class Bifurcate(OneParameter):
    table: ClassVar = "bifurcate"
    heading: ClassVar = "Bifurcation diagram"

    def results(self, model: Model, simulation: Simulation, runner: Runner) -> NamedResults:
        yield "theory", theory.bifurcate(model, self.vary, self.between)

    @staticmethod
    def findings(results: Results) -> Iterator[str]:
        found = results["theory"]
        name, special = Glossary.of(found).symbol(found.attrs["vary"]), found.special.values
        folds, splits = special == "fold", special == "branch point"
        yield (
            f"Branches: {int(found.branch.max()) + 1}. Folds: {folds.sum()}. Branch points: {splits.sum()}. "
            f"The diagram holds {found.attrs['guarantee']}."
        )
        yield from found.attrs.get("notes", "").splitlines()
        if (met := np.unique(found.value.values[folds & found.reached.values].round(12))).size:
            yield f"A cascade meets a fold, and jumps, at {name} = {listed(met)}."
        if found.attrs["stepwise"]:
            yield (
                f"G is piecewise constant in {name}, so the branches are staircases, "
                "and a fold is a step at which two of them end."
            )
        elif (odd := found.value.values[folds & ~found.nondegenerate.values]).size:
            yield f"The folds at {name} = {listed(odd)} are degenerate."

    @staticmethod
    def figures(panels: list[Panel]) -> Figures:
        first = panels[0].results["theory"]
        name = Glossary.of(first).symbol(first.attrs["vary"])
        yield Captioned(
            "total", overlaid(panels, "theory", size=(5, 4)), f"Fixed points against {name}. {BRANCH_MARKS}"
        )
        if (modules := min(panel.results["theory"].sizes["module"] for panel in panels)) > 1:
            figure = overlaid(panels, "theory", views=[{"module": i} for i in range(min(modules, 6))])
            if len(panels) == 1:  # then all legends are the same
                for ax in figure.axes[:-1]:
                    ax.legend_ = None
            yield Captioned(
                "modules", figure, f"Fixed points against {name}, module by module. {BRANCH_MARKS}"
            )


class FoldCurves(Analysis):
    table: ClassVar = "fold_curves"
    heading: ClassVar = "Fold curves"
    vary: tuple[Name, Name]
    between: tuple[Range, Range]

    def grids(self) -> list[Varied]:
        return [dict(zip(self.vary, self.between))]

    def check_input(self, model: Model, simulation: Simulation) -> None:
        for name, ends in zip(self.vary, self.between):
            checked_range(model, name, ends)
        require_distinct_axes(model, dict(zip(self.vary, self.between)))

    def results(self, model: Model, simulation: Simulation, runner: Runner) -> NamedResults:
        yield "theory", theory.fold_curves(model, self.vary, self.between)
        # Each value of a law's or a response's parameter needs tables of its own.
        glossary = Glossary.of_model(model)
        over = {
            name: np.linspace(
                *ends, 121 if glossary.is_coupling(name) or glossary.is_seeded_share(name) else 31
            )
            for name, ends in zip(self.vary, self.between)
        }
        yield "phases", theory.sweep(model, over)

    @staticmethod
    def findings(results: Results) -> Iterator[str]:
        found = results["theory"]
        x_name, y_name = (Glossary.of(found).symbol(found.attrs[axis]) for axis in "xy")
        points = np.column_stack([found.x, found.y])
        if not len(points):
            yield f"No fold was found in this range of {x_name} and {y_name}."
        if "guarantee" in found.attrs:
            yield f"The diagram holds {found.attrs['guarantee']}."
        for x, y in points[np.flatnonzero(found.optimum)]:
            yield f"The edge of the global region is lowest at {x_name} = {x:.5g}, where {y_name} = {y:.5g}."
            if x in found.attrs["between"][:2]:
                yield f"That is the end of the range of {x_name}, so it may fall further beyond."
        for x, y in points[np.flatnonzero(found.cusp)]:
            yield f"Two folds meet in a cusp at {x_name} = {x:.6g}, {y_name} = {y:.6g}."

    @staticmethod
    def figures(panels: list[Panel]) -> Figures:
        figure, panes = pane_grid([panel.label for panel in panels], (4.8, 4.2), 2)
        for panel, ax in zip(panels, panes):
            curves = panel.results["theory"]
            mesh = heat_map(
                panel.results["phases"].total, Glossary.of(curves), ax, curves.attrs["x"], curves.attrs["y"]
            )
            figure.colorbar(mesh, ax=ax, label=SHARES["total"])
            plot(curves, ax)
        yield Captioned("curves", figure, "Folds followed in two parameters, over the phase diagram.")
