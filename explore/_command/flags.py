"""From a command's flags to the model that they describe, and to notes on those that have no effect."""

import json
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

from ...model import InputError, InputWarning, Model
from ...model.internal import (
    BY_MU_C,
    BY_TARGET,
    Change,
    Use,
    given,
    no_effect,
    note_idle_changes,
    note_idle_keys,
    spellings,
    suggestion,
)
from .._store.files import load_model, read_toml
from .._studies.outputs import STUDY_KEYS


@contextmanager
def printing_notes() -> Iterator[None]:
    """Print each `InputWarning` once on standard error, without Python's file and line."""
    printed, show_other = set(), warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if not issubclass(category, InputWarning):
            show_other(message, category, *place, **more)
        elif str(message) not in printed:
            printed.add(str(message))
            print(f"note: {message}", file=sys.stderr)

    with warnings.catch_warnings(action="always", category=InputWarning):
        warnings.showwarning = show
        yield


@contextmanager
def flags_given(options: Namespace) -> Iterator[None]:
    """Count as given the flags that were typed. Of one that was repeated, only the last counts."""
    flags: dict[str, str] = {}
    for option, flag in options.typed:
        if option in flags and option != "set":
            with given({option: f"an earlier {flags[option]}"}):
                no_effect(option, because=f"the last {flag} overrides it")
        flags[option] = flag
    with given(flags):
        yield


def flags_as_keys(study: Mapping[str, Any]) -> AbstractContextManager[object]:
    """For a study that a command writes: each flag stands for the key of its name, and for nothing else."""
    flags = spellings()
    keys = ((name, key) for name, table in study.items() if isinstance(table, dict) for key in table)
    return given({f"{name}.{key}": flags[key] for name, key in keys if key in flags})


def typed_values(options: Namespace, *names: str) -> dict[str, Any]:
    """The values of those of these options that were typed."""
    return {name: getattr(options, name) for name in names if name in spellings()}


def model_of(options: Namespace) -> Model:
    """The model in the command's file, changed as --set says."""
    settings = {f"set[{i}]": setting for i, setting in enumerate(getattr(options, "set", ()))}
    changes = [_change(option, setting) for option, setting in settings.items()]
    in_file = load_model(options.model)
    model = in_file.vary({change.name: change.values[0] for change in changes})
    with given({**spellings(), **{option: f"--set {setting}" for option, setting in settings.items()}}):
        note_idle_changes(in_file, [changes], [_use(options)])
    note_idle_keys(in_file, [model])
    _note_rest_of_file(options)
    return model


def _change(option: str, setting: str) -> Change:
    name, equals, value = setting.partition("=")
    if not equals:
        raise InputError(f"--set {setting} should be NAME=VALUE")
    try:
        return Change(option, name.strip(), [json.loads(value)])
    except ValueError:
        return Change(option, name.strip(), [value.strip()])


def _use(options: Namespace) -> Use:
    if ignored := {"certify": BY_MU_C, "target": BY_TARGET}.get(options.command):
        return Use(ignored=ignored)
    return Use([Change("vary", options.vary, options.between)]) if "vary" in options else Use()


def _note_rest_of_file(options: Namespace) -> None:
    """A study's other analyses are plainly not for this command. These keys could be thought to be."""
    tables = read_toml(options.model) if Path(options.model).is_file() else {}  # a pipe is read only once
    keys = [
        key
        for key, value in tables.items()
        if key in Model.__pydantic_fields__
        or not (isinstance(value, dict | list) or key in ("title", "description"))
    ]
    simulates = "repeats" in options and options.nodes is not None
    if simulates and isinstance(simulation := tables.get("simulation"), dict):
        keys += [
            f"simulation.{key}"
            for key, value in simulation.items()
            if key not in spellings() and value != getattr(options, key, False)
        ]
    reason = f"{options.command} reads only the [model] table of {options.model}"
    with given({key: f"[{key}]" for key in tables} | {key: key for key in keys}):
        no_effect(*keys, because=reason)
        no_effect(options.command, because=f"{reason}; `run` computes the others")
        for key in tables:
            if key not in STUDY_KEYS:
                no_effect(
                    key, because=f"no model or study file has such a table; {suggestion(key, STUDY_KEYS)}"
                )
