"""What a report says and shows of `verify.explain`: why the theory misses the network."""

from collections.abc import Iterator

import numpy as np
from xarray import Dataset

from .._plots.ladder import RUNG_NAMES, STEP_NAMES
from .._plots.layout import Captioned, Figures, overlaid
from .._reports.prose import listed, number
from .._reports.report import ReportTable
from .._store.index import Panel


def cause_in_words(ladder: Dataset) -> Iterator[str]:
    """Name the cause and the other steps that stand out, or say that none does."""
    cause, seeds = ladder.attrs["cause"], f"{ladder.attrs['seeding']} seeds"
    steps = [
        step for step in ladder.sortby(-ladder.step_size).step.values if ladder.stands_out.sel(step=step)
    ]
    change = {step: _measured(ladder.sel(step=step), "step_size") for step in steps}
    if not steps:
        yield (
            f"With {seeds}, no cause of a miss stands out: on the ladder from the theory to the network, no "
            "step is larger than chance, or the usual blur of a finite network, would make it."
        )
        return
    sizes = listed([f"{STEP_NAMES[step]} ({change[step]})" for step in steps if step != cause], "")
    if cause == "none":
        yield (
            f"With {seeds}, no single cause of the miss can be named. The steps that stand out, with their "
            f"mean change of the final size, are due to {sizes}."
        )
    else:
        yield (
            f"With {seeds}, the main cause of the miss is {STEP_NAMES[cause]}: it changes the final size "
            f"by {change[cause]} on average over ρ₀." + f" Other parts are due to {sizes}." * (len(steps) > 1)
        )
    if (miss := ladder.miss.sel(rung="theory").item()) < 0.75 * ladder.step_size.sel(step=steps[0]):
        yield f"The steps partly cancel, so with {seeds} the theory misses by only {miss:.3f}."
    if "other-structure" in steps and ladder.attrs["seeding"] != "uniform":
        yield (
            "Top-degree seeds leave little to chance, and message passing is then nearly exact even with "
            "loops. So loops count as other structure here. Uniform seeds tell the two apart."
        )


def ladder_figures(panels: list[Panel]) -> Figures:
    seeds = f"{panels[0].results['ladder'].attrs['seeding']} seeds"
    yield Captioned(
        "ladder",
        overlaid(panels, "ladder", size=(5.6, 3.8)),
        f"The final size from {seeds} on each rung of the ladder, from the theory up to the network.",
    )
    yield Captioned(
        "causes",
        overlaid(panels, "ladder", views=[{"y": "step_size"}], size=(5.2, 2.4)),
        "The steps between those rungs, with one standard error. A step stands out if it passes its mark.",
    )


def ladder_table(ladder: Dataset) -> ReportTable:
    columns = {"miss": 3, "critical_seeds": 0, "clustering": 3, "assortativity": 3}
    rows = [
        [RUNG_NAMES[rung], *(_measured(ladder.sel(rung=rung), *column) for column in columns.items())]
        for rung in ladder.rung.values
    ]
    title = (
        f"The ladder, with {ladder.attrs['seeding']} seeds. The miss is the distance from the network's "
        "final size, on average over ρ₀. The critical seeds are a median, and none if no number of seeds "
        "goes global in most draws"
    )
    return ReportTable(title, ["rung", *(name.replace("_", " ") for name in columns)], rows)


def _measured(found: Dataset, name: str, decimals: int = 3) -> str:
    """A value with its standard error, if it has one, which is rounded up."""
    value, error, form = found[name].item(), float(found.get(f"{name}_error", 0)), f"z,.{decimals}f"
    error = np.ceil(error * 10**decimals) / 10**decimals
    return "–" if np.isnan(value) else number(value, form) + f" ± {error:{form}}" * bool(error > 0)
