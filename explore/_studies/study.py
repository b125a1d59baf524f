"""A study: a model file with tables that say what to compute."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...model import InputError, Model
from ...model.internal import File, given, no_effect, suggestion
from .._analyses import ANALYSES
from .._analyses.analysis import Analysis, Simulation
from .._plots.settings import FigureSettings
from .._store.files import errors_located_in, read_toml, with_remedy
from .keys import TableName, keys_given, note_unused_model, note_unused_settings
from .outputs import STUDY_KEYS, has_figures


@dataclass(frozen=True)
class Study:
    title: str
    description: str
    model: Model | None
    simulation: Simulation
    figures: FigureSettings
    analyses: dict[str, Analysis]
    has_full: bool


def read_study(study: File | Mapping[str, Any], full: bool = False) -> Study:
    if isinstance(study, Mapping):
        return _parse(dict(study), Path(), "Cascade study", full)
    found = read_toml(study)
    with errors_located_in(study):
        return _parse(found, Path(study).parent, Path(study).stem, full)


def simulates(studies: Collection[Study]) -> bool:
    """Whether any of the studies has pieces to share out."""
    analyses = (analysis for study in studies for analysis in study.analyses.values())
    return any(analysis.has_pieces() for analysis in analyses)


def note_unused_run_options(studies: Collection[Study], full: bool, scheduler: Any) -> None:
    """Warn of the options of a run that none of its studies has a use for."""
    if not (scheduler is None or isinstance(scheduler, str) or hasattr(scheduler, "get_executor")):
        raise InputError(f"scheduler = a {type(scheduler).__name__} should be an address, or a Dask client")
    if full and not any(study.has_full for study in studies):
        no_effect("full", because="there is no [full] table to apply")
    if not simulates(studies):
        no_effect("workers", "scheduler", because="only simulations are shared out, and nothing is simulated")
    if scheduler is not None:
        no_effect("workers", because="the scheduler's own workers run the simulations")


def _parse(found: dict[str, Any], folder: Path, title: str, full: bool) -> Study:
    larger = _full_table(found.pop("full", {}))
    applied = larger if full else {}
    found = _merged(found, applied)
    if unknown := [key for key in found if key not in STUDY_KEYS]:
        raise InputError(f"is not a known key; {suggestion(unknown[0], STUDY_KEYS)}", (unknown[0],))

    model = _built(Model, found["model"], "model") if "model" in found else None
    simulation, analyses = _built(Simulation, found.get("simulation", {}), "simulation"), {}
    figures = _built(FigureSettings, found.get("figures", {}), "figures")
    for name, table in _analysis_tables(found):
        analysis = _built(ANALYSES[name.key], table, *name.place)
        entries = [change.option for change in analysis.changes()]
        with errors_located_in(name), keys_given(name, analysis, applied, entries):
            analyses[name.section] = analysis.loaded(folder, simulation.rng)
            for variant in analysis.variants(model):
                analysis.check_input(variant.model, simulation)
            if model is not None:
                analysis.note_idle_changes(model)
    if not analyses:
        raise InputError(
            f"there is nothing to run; add a table such as [sweep] (all of them: {', '.join(ANALYSES)})"
        )
    note_unused_settings(simulation, analyses.values(), applied)
    if not any(has_figures(analysis.table) for analysis in analyses.values()):
        with keys_given(TableName("figures"), figures, applied):
            no_effect(*FigureSettings.__pydantic_fields__, because="no analysis in this study has a figure")
    if model is not None:
        note_unused_model(model, analyses.values())
    title, description = str(found.get("title", title)), str(found.get("description", ""))
    return Study(title, description, model, simulation, figures, analyses, has_full=bool(larger))


def _full_table(table: Any) -> dict[str, Any]:
    with given({"value": "full", "nested": "full.full"}):
        if not isinstance(table, Mapping):
            no_effect("value", because="in a study it is a table of the keys that --full replaces")
            return {}
        if "full" in table:
            no_effect("nested", because="[full] is applied only once")
    return dict(table)


def _analysis_tables(found: Mapping[str, Any]) -> Iterator[tuple[TableName, Any]]:
    for key, tables in found.items():
        if key not in ANALYSES:
            continue
        if not isinstance(tables, list):
            yield TableName(key), tables
        elif key == "network":
            raise InputError("a study can have one [network] table, since it writes one fitted model")
        else:
            yield from ((TableName(key, number), table) for number, table in enumerate(tables))


def _built(kind: Any, table: Any, *place: str | int) -> Any:
    try:
        if not isinstance(table, Mapping | kind):
            raise InputError("should be a table")
        return kind(**table) if isinstance(table, Mapping) else table
    except InputError as error:
        raise with_remedy(error).within(*place) from None


def _merged(base: Any, changes: Any) -> Any:
    if isinstance(base, dict) and isinstance(changes, dict):
        return base | {key: _merged(base.get(key), value) for key, value in changes.items()}
    if isinstance(base, list) and isinstance(changes, dict) and all(isinstance(item, dict) for item in base):
        return [_merged(item, changes) for item in base]
    return changes
