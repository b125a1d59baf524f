"""A study: a model file with tables that say what to compute."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ...model import InputError, Model
from ...model.internal import File
from .._analyses import ANALYSES
from .._analyses.analysis import Analysis, Simulation, as_list
from .._plots.settings import FigureSettings
from .._store.files import errors_located_in, read_toml, require_known_tables, with_remedy


@dataclass(frozen=True)
class Study:
    title: str
    description: str
    model: Model | None
    simulation: Simulation
    figures: FigureSettings
    analyses: dict[str, Analysis]


class _TableName(NamedTuple):
    """A table's `key` in the study, and its `number` if there are several of that kind."""

    key: str
    number: int | None = None

    def __str__(self) -> str:
        return self.key if self.number is None else f"{self.key}[{self.number}]"

    @property
    def section(self) -> str:
        """The table's name among the results."""
        return "".join(map(str, self.place))

    @property
    def place(self) -> tuple[str | int, ...]:
        return (self.key,) if self.number is None else (self.key, self.number)


class _Tables(NamedTuple):
    """A study's tables, each checked by itself. No file that they name has been read."""

    model: Model | None
    simulation: Simulation
    figures: FigureSettings
    analyses: dict[_TableName, Analysis]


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


def check_workers(workers: int | None, scheduler: Any) -> None:
    if not (scheduler is None or isinstance(scheduler, str) or hasattr(scheduler, "get_executor")):
        raise InputError(f"scheduler = a {type(scheduler).__name__} should be an address, or a Dask client")
    if workers is not None and scheduler is not None:
        raise InputError("a scheduler has its own workers; give either workers or scheduler")


def _parse(found: dict[str, Any], folder: Path, title: str, full: bool) -> Study:
    require_known_tables(found)
    tables = _checked_tables(found)
    if "full" in found:
        merged = _merged(found, found["full"])
        try:  # even where it is not applied, so that a fault in it shows before the long run
            larger = _checked_tables(merged)
        except InputError as error:
            raise error.within("full") from None
        if full:
            found, tables = merged, larger

    model, simulation, analyses = tables.model, tables.simulation, {}
    for name, analysis in tables.analyses.items():
        with errors_located_in(name):
            analyses[name.section] = analysis.loaded(folder, simulation.rng)
            for variant in analysis.variants(model):
                analysis.check_input(variant.model, simulation)
            if model is not None:
                analysis.check_each(model)
    if not analyses:
        raise InputError(
            f"there is nothing to run; add a table such as [sweep] (all of them: {', '.join(ANALYSES)})"
        )
    title, description = str(found.get("title", title)), str(found.get("description", ""))
    return Study(title, description, model, simulation, tables.figures, analyses)


def _with_sweep_on_network(found: Mapping[str, Any]) -> Mapping[str, Any]:
    """Without a [model], a [sweep] beside a [network] gives that table's `over`."""
    if "model" in found or "sweep" not in found or not isinstance(network := found.get("network"), Mapping):
        return found
    sweep = dict(found["sweep"]) if isinstance(found["sweep"], Mapping) else {}
    if (
        as_list(sweep.pop("by", "simulation")) != ["simulation"]
        or set(sweep) != {"over"}
        or "over" in network
    ):
        raise InputError(
            "there is no [model] table, so [sweep] is simulated on the network, and takes only `over`; give "
            "that once, in [sweep] or in [network]"
        )
    return {key: table for key, table in found.items() if key != "sweep"} | {"network": {**network, **sweep}}


def _checked_tables(found: Mapping[str, Any]) -> _Tables:
    found = _with_sweep_on_network(found)
    return _Tables(
        _built(Model, found["model"], "model") if "model" in found else None,
        _built(Simulation, found.get("simulation", {}), "simulation"),
        _built(FigureSettings, found.get("figures", {}), "figures"),
        {name: _built(ANALYSES[name.key], table, *name.place) for name, table in _analysis_tables(found)},
    )


def _analysis_tables(found: Mapping[str, Any]) -> Iterator[tuple[_TableName, Any]]:
    for key, tables in found.items():
        if key not in ANALYSES:
            continue
        if not isinstance(tables, list):
            yield _TableName(key), tables
        elif key == "network":
            raise InputError("a study can have one [network] table, since it writes one fitted model")
        else:
            yield from ((_TableName(key, number), table) for number, table in enumerate(tables))


def _built(kind: Any, table: Any, *place: str | int) -> Any:
    try:
        if kind is Model and hasattr(table, "module_names"):  # to import its class would load Numba
            raise InputError("is a network; give it as the `edges` of [network], or give its Network.fit")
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
