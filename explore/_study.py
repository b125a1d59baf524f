"""A study: a model file with tables that say what to compute."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..model import InputError, Model
from ..model._errors import suggestion
from ..model._text import File
from ._analyses import ANALYSES
from ._analyses.analysis import Analysis, Simulation
from ._files import naming, read_toml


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

    model = _built(Model, found["model"], "model") if "model" in found else None
    simulation, analyses = _built(Simulation, found.get("simulation", {}), "simulation"), {}
    for key, tables in found.items():
        if key not in ANALYSES:
            continue
        if key == "network" and isinstance(tables, list):
            raise InputError("a study can have one [network] table, since it writes one fitted model")
        entries = dict(enumerate(tables)) if isinstance(tables, list) else {"": tables}
        for index, table in entries.items():
            place = (key,) if index == "" else (key, index)
            analysis = _built(ANALYSES[key], table, *place)
            with naming(key if index == "" else f"{key}[{index}]"):
                analyses[f"{key}{index}"] = analysis.loaded(folder, simulation.rng)
                for _, variant in analysis.variants(model):
                    analysis.rehearse(variant, simulation)
    if not analyses:
        raise InputError(
            f"there is nothing to run; add a table such as [sweep] (all of them: {', '.join(ANALYSES)})"
        )
    title, description = str(found.get("title", title)), str(found.get("description", ""))
    return Study(title, description, model, simulation, analyses)


def _built(kind: Any, table: Any, *place: str | int) -> Any:
    try:
        if not isinstance(table, Mapping | kind):
            raise InputError("should be a table")
        return kind(**table) if isinstance(table, Mapping) else table
    except InputError as error:
        raise error.within(*place) from None


def _merged(base: Any, changes: Any) -> Any:
    if isinstance(base, dict) and isinstance(changes, dict):
        return base | {key: _merged(base.get(key), value) for key, value in changes.items()}
    if isinstance(base, list) and isinstance(changes, dict) and all(isinstance(item, dict) for item in base):
        return [_merged(item, changes) for item in base]
    return changes
