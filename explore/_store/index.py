"""A study's index.json, and the panels that it lists. See docs/stored-results.md."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from xarray import Dataset

from ...model import InputError
from .manifest import is_cut_short
from .results import load, require_known_format


@dataclass
class Panel:
    """The results, by name, of one analysis of one model."""

    section: str
    analysis: str
    title: str
    label: str
    results: dict[str, Dataset]


def read_index(folder: Path) -> dict[str, Any]:
    path = folder / "index.json"
    try:
        index = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(
            f"{path} cannot be read, so {folder} holds no usable results: {cause}; if it held a study, "
            "compute that again with --overwrite, or in another folder"
        ) from None
    require_known_format(index.get("format_version") if isinstance(index, dict) else None, path)
    if not _is_index(index):
        raise InputError(f"{path} is damaged, or is not the index of a study, so {folder} cannot be used")
    return index


def _is_index(index: dict[str, Any]) -> bool:
    """Whether it has the keys of a study's index, and no name that would lead out of the folder."""
    match index:
        case {"title": str(), "description": str(), "model": str(), "fingerprint": str(), "panels": dict()}:
            are_panels = all(_is_panel(name, entry) for name, entry in index["panels"].items())
            return are_panels and all(isinstance(index.get(key, {}), dict) for key in ("figures", "software"))
    return False


def _is_panel(name: str, entry: Any) -> bool:
    match entry:
        case {"section": str(), "analysis": str(), "title": str(), "label": str(), "results": list()}:
            words = [name, entry["section"], *entry["results"]]
            return all(isinstance(word, str) and re.fullmatch(r"\w[\w.]*", word) for word in words)
    return False


def result_names(name: str, panel: dict[str, Any]) -> dict[str, str]:
    """Return the file of each result that the index lists for a panel."""
    return {source: f"data/{name}-{source}.nc" for source in panel["results"]}


def is_lost(result: Path) -> bool:
    """Return whether a result's file is missing or cut short."""
    return not result.is_file() or is_cut_short(result)


def read_panels(folder: Path, index: dict[str, Any]) -> dict[str, Panel]:
    panels = {}
    for name, entry in index["panels"].items():
        results = {source: _result(folder / file) for source, file in result_names(name, entry).items()}
        panels[name] = Panel(entry["section"], entry["analysis"], entry["title"], entry["label"], results)
    return panels


def _result(path: Path) -> Dataset:
    remedy = (
        f"repeat the command that wrote the folder, such as `modcascade run STUDY --out {path.parents[1]}`, "
        "to compute it again"
    )
    if is_lost(path):
        raise InputError(f"{path} is missing or cut short; {remedy}")
    try:
        return load(path)
    except InputError as error:
        raise InputError(f"{error}; move that file, and {remedy}") from None
