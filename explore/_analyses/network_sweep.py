"""The `over` of [network]: a sweep on the user's own network, presented as one on a model is."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from xarray import Dataset

from ... import simulate
from ...model import InputError, Response
from ...model.internal import ALL, value_label
from .._plots.glossary import Glossary
from .._plots.layout import Figures
from .._reports.prose import by_case
from .._reports.words import counted
from .._store.index import Panel
from .._workers.runner import Runner
from .analysis import Simulation
from .sweep import Sweep
from .sweep_figures import sweep_figures

if TYPE_CHECKING:
    from .network import OwnNetwork

_SEEDED = "seeding.module"


def sweep_on_network(table: "OwnNetwork", simulation: Simulation, runner: Runner) -> Dataset:
    if table.rule is None and not table.strict:
        raise InputError("strict goes with theta; give a theta too, or sweep over strict")
    options = {"samples": simulation.samples, "rng": simulation.rng, "workers": runner}
    over = dict(table.over)
    if keys := [key for key in over if key.endswith("module")]:
        if keys != ["seed_module"]:
            raise InputError("over: modules go by name here, so sweep over seed_module alone")
        over[_SEEDED] = list(map(table.edges.find_seeded, over.pop("seed_module")))
    found = simulate.sweep(table.edges, over, response=table.rule, **table.start, **options)
    if keys:
        found = found.assign_coords({_SEEDED: list(map(str, table.over["seed_module"]))})
    setting = [value_label(table.rule)] if isinstance(table.rule, Response) else []
    if "seeding" in table.start:
        amount = f" of ρ₀ = {table.rho0:g}" * over.keys().isdisjoint(["rho0", "seeds"])
        where = (
            "the whole network" if table.start["seeding"]["module"] == ALL else f"module {table.seed_module}"
        )
        setting.append(f"{table.seeding} seeding{amount}" + f" in {where}" * (not keys))
    return found.assign_attrs(notes="\n".join(table.edges.notes), setting="; ".join(setting))


def sweep_findings(found: Dataset) -> Iterator[str]:
    draws = counted(found.attrs["samples"], "draw")
    if found.attrs["is_drawn"]:
        yield f"The sweep makes {draws} at each point, and calls a point global if most of them are."
    yield from Sweep.findings({"simulation": found})
    if "theta" in found.dims and "rho0" not in found.dims and (is_global := found.global_share > 0.5).any():
        greatest = by_case(found.theta.where(is_global).max("theta"), Glossary.of(found), "g")
        yield f"The greatest threshold on the grid that goes global is θ = {greatest}."


def swept_figures(panel: Panel) -> Figures:
    found = panel.results["sweep"]
    setting = found.attrs["setting"] and f" Unless varied: {found.attrs['setting']}."
    for figure in sweep_figures([replace(panel, results={"simulation": found})]):
        yield figure._replace(caption=figure.caption + setting, sources=["sweep"])
