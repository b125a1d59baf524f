"""[gap]: mu_c in stages, from the infinite network's theory to simulation."""

from collections.abc import Collection, Iterator
from typing import Annotated, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator
from xarray import Dataset

from ... import verify
from ...model import Model
from ...model.internal import BY_MU_C, Use, Whole
from .._plots.data import STAGES
from .._plots.layout import Captioned, Figures, overlaid
from .._reports.prose import number
from .._reports.report import Table
from .._store.index import Panel
from .._workers.runner import Runner
from .analysis import Analysis, Computed, Results, Simulation, as_list


def gap_parts(found: Dataset) -> tuple[NDArray, NDArray]:
    """At one size: the three steps from the infinite theory to simulation, and the 95% margin of each."""
    margin = (found.high - found.low).values / 2
    return np.diff(found.mu_c.values), np.hypot(margin[1:], margin[:-1])


class Gap(Analysis):
    table: ClassVar = "gap"
    heading: ClassVar = "From theory to simulation"
    nodes: Annotated[list[Whole], BeforeValidator(as_list)] = []

    def simulation_keys(self) -> Collection[str]:
        return ("samples", "rng") if self.nodes else ("nodes", "samples", "rng")

    def uses(self) -> list[Use]:
        return [Use(ignored=BY_MU_C)]

    def results(self, model: Model, simulation: Simulation, runner: Runner) -> Computed:
        sampling = {"samples": simulation.samples, "rng": simulation.rng, "workers": runner}
        yield "stages", verify.gap(model, nodes=self.nodes or simulation.nodes, **sampling)

    @staticmethod
    def findings(results: Results) -> Iterator[str]:
        stages = results["stages"]
        for i in range(stages.sizes["nodes"]):
            yield _split(stages.isel(nodes=i))
        if (widths := stages.width.where(stages.width > 0).dropna("nodes")).size > 1:
            exponent = np.polyfit(np.log(widths.nodes), np.log(widths), 1)[0]
            yield f"The width of the simulated transition scales like N^{exponent:.2f}."

    @staticmethod
    def figures(panels: list[Panel]) -> Figures:
        figure = overlaid(panels, "stages", views=[{}, {"y": "width"}], size=(4.2, 3.1))
        caption = "μ_c at each stage, with 95% intervals, and the interquartile range of the simulated "
        yield Captioned("stages", figure, caption + "transition.")

    @staticmethod
    def tables(panel: Panel) -> Iterator[Table]:
        stages, rows = panel.results["stages"], []
        for at in (stages.isel(nodes=i) for i in range(stages.sizes["nodes"])):
            values = [
                f"{number(value)} ± {number(margin)}" if margin > 0 else number(value)
                for value, margin in zip(at.mu_c, (at.high - at.low) / 2)
            ]
            rows.append([f"{at.nodes.item():,}", *values, number(at.width)])
        yield Table(panel.label, ["nodes per module", *STAGES.values(), "width"], rows)


def _split(found: Dataset) -> str:
    (drawn, simple, rest), (*_, margin) = gap_parts(found)
    size, (infinite, *_, simulated) = f"With {found.nodes.item():,} nodes per module", found.mu_c.values
    if not np.isfinite(rest):
        return f"{size} the gap could not be split: a stage has no crossing, or a degree is past the limit."
    effect = f"makes crossing {'easier' if rest < 0 else 'harder'}"
    return (
        f"{size}, simulation puts μ_c at {simulated:.4f}, against {infinite:.4f} in theory. "
        f"The degrees drawn move it by {drawn:+.4f}, and removing repeated edges by {simple:+.4f}. "
        f"The rest, {rest:+.4f} ± {margin:.4f}, is all that loops and fluctuations can account for, "
        f"and it {effect if abs(rest) > margin else 'shows no effect'}."
    )
