"""The keys that a study gave, spelt as in its file, and notes on those that none of its analyses uses."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

from ...model import Model
from ...model.internal import Checked, given, no_effect, note_idle_keys, spellings
from .._analyses.analysis import Analysis, Simulation


@dataclass(frozen=True)
class TableName:
    """A table's `key` in the study, and its `number` if there are several of that kind."""

    key: str
    number: int | None = None

    def __str__(self) -> str:
        return self.key if self.number is None else f"{self.key}[{self.number}]"

    @property
    def section(self) -> str:
        """Its name among the results."""
        return "".join(map(str, self.place))

    @property
    def place(self) -> tuple[str | int, ...]:
        return (self.key,) if self.number is None else (self.key, self.number)


def keys_given(
    name: TableName, table: Checked, full: Mapping[str, Any], entries: Iterable[str] = ()
) -> AbstractContextManager[object]:
    """Count as given a table's keys, and these `entries` within them. `full` is the [full] table in force."""
    keys = [key for key in table.model_fields_set if getattr(table, key) is not None]
    return given({option: _spelling(name, option, full) for option in [*keys, *entries]})


def _spelling(name: TableName, option: str, full: Mapping[str, Any]) -> str:
    path, replaced = f"{name}.{option}", full.get(name.key)
    if isinstance(replaced, list):
        return f"full.{path}"
    key, _, entry = option.partition(".")
    value = replaced.get(key.partition("[")[0]) if isinstance(replaced, Mapping) else None
    if value is not None and (not entry or entry in value):
        return f"full.{path}" if name.number is None else f"full.{name.key}.{option} in {name}"
    return spellings().get(path, path)  # a command that writes a study has a flag for the key


def note_unused_settings(
    simulation: Simulation, analyses: Collection[Analysis], full: Mapping[str, Any]
) -> None:
    """Warn of the keys of [simulation] that no analysis reads."""
    used = {key for analysis in analyses for key in analysis.simulation_keys()}
    reason = "no analysis in this study uses it" if used else "nothing in this study is simulated"
    with keys_given(TableName("simulation"), simulation, full):
        no_effect(*(key for key in Simulation.__pydantic_fields__ if key not in used), because=reason)


def note_unused_model(model: Model, analyses: Collection[Analysis]) -> None:
    """Warn of a [model] table, or of keys in it, that no analysis reads."""
    if users := [analysis for analysis in analyses if analysis.uses()]:
        note_idle_keys(model, (variant.model for analysis in users for variant in analysis.variants(model)))
    else:
        with given({"model": "[model]"}):
            no_effect("model", because="no analysis in this study uses it")
