"""[sweep]: final sizes over a grid, by theory, by simulation or both."""

from collections.abc import Collection, Iterator
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field
from scipy.ndimage import maximum_filter, minimum_filter
from xarray import DataArray, Dataset

from ... import simulate, theory, verify
from ...model import InputError, Model
from ...model.internal import Grid, Use, Whole, changes_in, no_effect
from .._plots.data import facets, plotted_axes
from .._plots.layout import Figures
from .._reports.prose import by_case, for_case, half_point
from .._store.index import Panel
from .._workers.runner import Runner
from .analysis import ALL_SETTINGS, Analysis, By, Computed, Over, Results, Simulation, try_values
from .mu_c import bounds
from .sweep_figures import sweep_figures


class Sweep(Analysis):
    table: ClassVar = "sweep"
    heading: ClassVar = "Final size over the grid"
    over: Over
    by: By = ["theory", "simulation"]
    show_modules: list[Annotated[Whole, Field(ge=0)]] = []

    def simulation_keys(self) -> Collection[str]:
        return ALL_SETTINGS if "simulation" in self.by else ()

    def uses(self) -> list[Use]:
        return [Use(changes_in("over", self.over))]

    def check_input(self, model: Model, simulation: Simulation) -> None:
        try_values(model, self.over)
        if (last := max(self.show_modules, default=0)) >= model.modules:
            raise InputError(f"show_modules has {last}, but the modules count from 0 to {model.modules - 1}")
        grid = Grid.of(self.over)
        if not plotted_axes(DataArray(np.broadcast_to(0, grid.shape), grid.coords, grid.dims)):
            no_effect("show_modules", because="no numeric parameter is swept, so there is no figure")
        if simulation.largest_component and len(set(self.by)) == 2:
            raise InputError(
                "the theory counts all nodes, so it cannot be set beside largest_component; "
                'use by = ["simulation"]'
            )

    def results(self, model: Model, simulation: Simulation, runner: Runner) -> Computed:
        shown = {"show_modules": ",".join(map(str, self.show_modules))}
        if "theory" in self.by:
            yield "theory", theory.sweep(model, self.over).assign_attrs(shown)
            others = {name: self.over[name] for name in self.over if name not in ("mu", "rho0", "seeding")}
            if "mu" in self.over and Grid.of(others).size <= 64:
                yield "bound", bounds(model.vary(next(iter(Grid.of(self.over)))), others)
        if "simulation" in self.by:
            found = simulate.sweep(model, self.over, **vars(simulation), workers=runner)
            yield "simulation", found.assign_attrs(shown)

    @staticmethod
    def findings(results: Results) -> Iterator[str]:
        if "bound" in results and (bound := results["bound"].mu_c).notnull().any():
            yield f"In theory, no seeding gives a global cascade below μ_c = {by_case(bound, '.4f')}."
        if "theory" in results:
            source, is_global = "theory", results["theory"].is_global
        else:
            source, is_global = "simulation", results["simulation"].global_share > 0.5
        if "rho0" in is_global.dims and is_global.any():
            along = [name for name in ("mu", "rho0") if name in is_global.dims]
            fewest = by_case(is_global.rho0.where(is_global).min(along), "g")
            yield f"In {source}, the fewest seeds on the grid that go global are ρ₀ = {fewest}."
        else:
            count = f"{int(is_global.sum()):,} of {is_global.size:,}"
            yield f"In {source}, the cascade is global at {count} points."
        if "theory" in results and "simulation" in results:
            yield from _agreement(results["theory"], results["simulation"])
        elif "simulation" in results and "mu" in is_global.dims:
            found = verify.crossing(results["simulation"])
            for place, label in list(facets(found.half))[:8]:
                if np.isfinite((at := found.isel(place)).half):
                    yield for_case(label, f"half of the networks go global at μ = {half_point(at)}.")

    @staticmethod
    def figures(panels: list[Panel]) -> Figures:
        return sweep_figures(panels)


def _agreement(predicted: Dataset, simulated: Dataset) -> Iterator[str]:
    total = predicted.total.values
    window = [3 if name in plotted_axes(predicted.total) else 1 for name in predicted.total.dims]
    away = maximum_filter(total, window) - minimum_filter(total, window) < 0.1 if window else np.array(True)
    gap = abs(simulated.total.values - total)[away]
    differ = ((simulated.global_share > 0.5) != predicted.is_global).values
    if gap.size:
        yield (
            f"Away from jumps ({gap.size:,} of {total.size:,} points), simulation and theory differ in final "
            f"size by {np.median(gap):.2g} at the median, and by less than {np.quantile(gap, 0.95):.2g} at "
            f"95% of them. They disagree on whether the cascade is global at {differ.sum():,} points, "
            f"{(differ & away).sum():,} of them away from jumps."
        )
