"""[thresholds]: the law of the nodes' thresholds, estimated from the times at which they adopted."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, StrictBool
from xarray import Dataset

from ... import simulate
from ...model import InputError, Model
from ...model.internal import Whole, caveat, limits
from ...simulate.internal import read_times, stored_file
from .._plots.layout import Captioned, Figures, overlaid
from .._reports.prose import listed, number
from .._reports.report import ReportTable
from .._reports.words import counted
from .._store.index import Panel
from .._workers.runner import Runner
from .analysis import NamedResults, Results, Simulation
from .network_input import NetworkTable, fitted_file, reading_notes


class FitThresholds(NetworkTable):
    table: ClassVar = "thresholds"
    heading: ClassVar = "Thresholds"
    times: Any
    by_module: StrictBool = False
    samples: Annotated[Whole, Field(ge=0, le=limits.SAMPLES)] = 100

    def needs_modules(self) -> bool:
        return self.by_module

    def loaded(self, folder: Path, rng: int) -> Self:
        network = self._network(folder, rng)
        parts = self.times if isinstance(self.times, list | tuple) else [self.times]
        parts = [folder / part if isinstance(part, str | Path) else part for part in parts]
        times, notes = read_times(network, parts, self.encoding)
        found = self._with(folder, network, notes, {}).model_copy(update={"times": tuple(times)})
        found._files += tuple(stored_file(part) for part in parts if isinstance(part, Path))
        return found

    def estimate(self, rng: int) -> Dataset:
        """The fit, whose own notes become its `doubts`, beside those on how the input was read."""
        options = {"by_module": self.by_module, "samples": self.samples, "rng": rng}
        found = simulate.fit_thresholds(self.edges, self.times, **options)
        return found.assign_attrs(self.description(rng), doubts=found.attrs["notes"])

    def results(self, model: Model | None, simulation: Simulation, runner: Runner) -> NamedResults:
        found = self.estimate(simulation.rng)
        # Captions quote a `response` as one that the user gave.
        response = found.attrs["fitted_response"] = found.attrs.pop("response")
        if response:
            try:
                fitted = self.edges.fit(json.loads(response), seeds=self.times[0] == 0)
            except InputError as reason:  # the estimate stands without it
                caveat(f"there is no model file, since {reason}")
            else:
                found.attrs["file"] = runner.export("-model.toml", fitted_file(self.edges, fitted))
        yield "fit", found

    @staticmethod
    def findings(results: Results) -> Iterator[str]:
        found = results["fit"]
        adoptions = counted(int(found.adopters), "adoption")
        data = f"{adoptions} in {counted(found.attrs['cascades'], 'cascade')}"
        if found.attrs["reason"]:
            yield f"The thresholds cannot be estimated from {data}."  # a note gives the reason
            return
        spread = f"Their standard deviation is {_with_interval(found, 'sd')}."
        if not found.sd:
            spread = f"They could all be equal: their standard deviation is below {found.sd_high:.2g}."
        yield f"From {data}, the mean threshold is {_with_interval(found, 'theta')}. {spread}"
        yield (
            f"The naive estimate, the mean exposure at adoption, is {found.naive_theta:.3f}. It is biased, "
            "since exposure overshoots a threshold, and since it leaves out the nodes that never adopt."
        )
        if found.attrs["timing"] != "prompt":
            yield _delays(found)
        if nodes := list(dict.fromkeys(found.unexplained_node.values)):
            whose = f"node{'s' * (len(nodes) > 1)} {listed(nodes, '')}"
            yield f"No threshold explains {int(found.unexplained):,} of the {adoptions}, by {whose}."
        else:
            yield "A threshold can explain every adoption."
        if found.attrs["samples"]:
            verdict = "is consistent with" if found.p_value >= 0.05 else "misses"
            verdict = verdict if found.attrs["samples"] >= 20 else "had too few runs to be tested against"
            runs = counted(found.attrs["samples"], "simulation")
            yield f"The fitted model {verdict} the observed time course (p = {found.p_value:.2g}, {runs})."
        if file := found.attrs.get("file"):
            seeds = "the first cascade's" if found.attrs["cascades"] > 1 else "the observed"
            rates = " It has no delays and no spontaneous adoption." * (found.attrs["timing"] != "prompt")
            yield f"The model with these thresholds and {seeds} seeds is in {file}.{rates}"

    @staticmethod
    def figures(panels: list[Panel]) -> Figures:
        laws = (
            "The distribution of all nodes' thresholds: a normal law, the estimate that assumes no shape, "
            "and the naive one, which is the exposure at adoption. Any grey area is where the data leave "
            "the shape open, not a confidence band."
        )
        found, course = panels[0].results["fit"], "The observed share of active nodes"
        if found.attrs["reason"]:
            laws = "The exposure at adoption, which is a biased estimate of the thresholds."
        if found.attrs["cascades"] > 1:
            course += f", averaged over {found.attrs['cascades']:,} cascades"
        if found.simulated.notnull().any():
            runs = counted(found.attrs["samples"], "simulation")
            course += f". The line is the median of {runs} of the fitted model, from the same seeds"
        for key, y, words in (("distribution", "cdf", laws), ("course", "observed", f"{course}.")):
            yield Captioned(key, overlaid(panels, "fit", views=[{"y": y}], size=(5.4, 3.4)), words)

    @staticmethod
    def tables(panel: Panel) -> Iterator[ReportTable]:
        found = panel.results["fit"]
        yield ReportTable("The thresholds, with one standard error", *estimates(found))
        reasons = zip(found.module.values, found.module_reason.values) if "module" in found else ()
        if rows := [[name, reason] for name, reason in reasons if reason]:
            yield ReportTable("", ["module", "why it has no estimate"], rows)
        yield from reading_notes(found)


def _delays(found: Dataset) -> str:
    unit = "rounds" if found.attrs["timing"] == "delayed" else "units of time"
    median = np.log(2) ** (1 / found.delay_shape.item()) / found.rate.item()
    median = np.ceil(median) if unit == "rounds" else median
    sentence = f"The median delay from passing a threshold to adopting is fitted as {median:.3g}, in {unit}."
    if found.spontaneous * found.time.max() * found.informative > 0.5:
        sentence += f" Any node may also adopt unprompted, at a rate of {found.spontaneous:.2g}."
    return sentence


def estimates(found: Dataset) -> tuple[list[str], list[list[str]]]:
    """The headings of a table of the estimates, and its rows: all nodes, and then any modules."""

    def row(name: str, of: Dataset, prefix: str) -> list[str]:
        law = [
            f"{of[key]:.3f} ± {of[key + '_error']:.3f}" if of[key].notnull() else "none"
            for key in (prefix + "theta", prefix + "sd")
        ]
        counts = [f"{int(of[prefix + key]):,}" for key in ("adopters", "unexplained")]
        return [name, *law, number(of[prefix + "naive_theta"], ".3f"), *counts]

    names = found.module.values if "module" in found else ()
    rows = [row(f"module {name}", found.isel(module=i), "module_") for i, name in enumerate(names)]
    return ["nodes", "mean", "sd", "naive mean", "adoptions", "unexplained"], [row("all", found, ""), *rows]


def _with_interval(found: Dataset, key: str) -> str:
    return f"{found[key]:.3f} (95% interval {found[key + '_low']:.3f} to {found[key + '_high']:.3f})"
