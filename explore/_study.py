"""A study: a model file with tables that say what to compute."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..model import InputError, Model
from ..model._errors import suggestion
from . import _analyses as tables
from ._analyses import Analysis, Simulation
from ._files import File, naming, read_toml
from ._own_network import OwnNetwork

ANALYSES = {
    kind.table: kind
    for kind in (
        *(tables.Sweep, tables.MuC, tables.Critical, tables.Bifurcate, tables.FoldCurves, tables.Sensitivity),
        *(tables.Cobweb, tables.CascadeCondition, tables.Evolve, tables.Gap, tables.Verify, OwnNetwork),
    )
}


@dataclass(frozen=True)
class Study:
    title: str
    description: str
    model: Model | None
    simulation: Simulation
    analyses: dict[str, Analysis]


def read_study(study: File | Mapping[str, Any], full: bool = False) -> Study:
    if isinstance(study, Mapping):
        return _parse(dict(study), Path(), "Cascade study", full)
    found = read_toml(study)
    with naming(study):
        return _parse(found, Path(study).parent, Path(study).stem, full)


def _parse(found: dict[str, Any], folder: Path, title: str, full: bool) -> Study:
    larger = found.pop("full", {})
    found = _merged(found, larger) if full else found
    known = ["title", "description", "model", "simulation", "full", *ANALYSES]
    if unknown := [key for key in found if key not in known]:
        raise InputError(f"is not a known key; {suggestion(unknown[0], known)}", (unknown[0],))

    def build(make: Any, table: Any, *place: str | int) -> Any:
        try:
            if not isinstance(table, Mapping | Model):
                raise InputError("should be a table")
            return table if isinstance(table, Model) else make(**table)
        except InputError as error:
            raise error.within(*place) from None

    model = build(Model, found["model"], "model") if "model" in found else None
    simulation, analyses = build(Simulation, found.get("simulation", {}), "simulation"), {}
    for key in filter(ANALYSES.__contains__, found):
        several = isinstance(found[key], list)
        if several and key == "network":
            raise InputError("a study can have one [network] table, since it writes one fitted model")
        for i, table in enumerate(found[key] if several else [found[key]]):
            name, analysis = f"{key}{i}" if several else key, build(ANALYSES[key], table, key, *[i] * several)
            with naming(f"{key}[{i}]" if several else key):
                analyses[name] = (
                    analysis.loaded(folder, simulation.rng) if isinstance(analysis, OwnNetwork) else analysis
                )
                for _, variant in analysis.variants(model):
                    analysis.rehearse(variant, simulation)
    if not analyses:
        raise InputError(
            f"there is nothing to run; add a table such as [sweep] (all of them: {', '.join(ANALYSES)})"
        )
    return Study(
        str(found.get("title", title)), str(found.get("description", "")), model, simulation, analyses
    )


def _merged(base: Any, changes: Any) -> Any:
    if isinstance(base, dict) and isinstance(changes, dict):
        return base | {key: _merged(base.get(key), value) for key, value in changes.items()}
    if isinstance(base, list) and isinstance(changes, dict) and all(isinstance(item, dict) for item in base):
        return [_merged(item, changes) for item in base]
    return changes
