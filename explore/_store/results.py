"""Stored results: netCDF and CSV files, and the index of a study's. See docs/stored-results.md."""

import hashlib
import io
import json
import platform
import re
import sys
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, fields, is_dataclass
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import xarray
from xarray import Dataset

from ...model import InputError, Model
from ...model.internal import CODE, Checked, File, Part
from .files import write

FORMAT_VERSION = 1
_LIBRARIES = ("modcascade", "numpy", "scipy", "jax", "numba", "xarray", "mpmath", "sympy", "hypothesis")
# A spreadsheet would run a cell that starts like this; an apostrophe in front keeps it text.
_FORMULA = r"^(?!-?\d+(?:\.\d+)?$)(?=[=+\-@\t\r])"


def save(result: Dataset, path: File) -> None:
    """Write a labelled result as netCDF, or as CSV if the path ends in .csv."""
    path = Path(path)
    if path.suffix.lower() == ".csv":
        for suffix, table in csv_tables(result).items():
            write(path.with_stem(path.stem + suffix), table)
    else:
        write(path, netcdf(result))


def netcdf(result: Dataset) -> bytes:
    buffer = io.BytesIO()  # in memory first, so that a full disk meets `write` and not HDF5
    stamped = result.assign_attrs(format_version=FORMAT_VERSION, versions=json.dumps(versions()))
    with _without_cluster():
        stamped.to_netcdf(buffer, engine="h5netcdf")  # pyright: ignore
    return buffer.getvalue()


def _without_cluster() -> AbstractContextManager[Any]:
    """While a Dask client is active, xarray asks the cluster for a lock, which fails for a buffer."""
    dask = sys.modules.get("dask")
    return dask.config.set(scheduler="synchronous") if dask else nullcontext()


def csv_groups(result: Dataset) -> dict[str, list[Any]]:
    """The variables of each table, by the end of its file's name.

    The first holds the first variable and all that share its dimensions. Each other shape has its own.
    """
    groups: dict[tuple[Any, ...], list[Any]] = {}
    for name, variable in result.data_vars.items():
        home = next((dims for dims in groups if set(variable.dims) <= set(dims)), variable.dims)
        groups.setdefault(home, []).append(name)
    return {f"-{names[0]}" if number else "": names for number, names in enumerate(groups.values())}


def csv_tables(result: Dataset) -> dict[str, bytes]:
    """Long tables, by the end of each file's name."""
    tables = {}
    for suffix, names in csv_groups(result).items():
        dims = result[names[0]].dims
        part = result[names] if dims else result[names].expand_dims("row")
        frame = part.to_dataframe(dims or None).reset_index()
        for column in frame.columns[[kind.kind in "OUT" for kind in frame.dtypes]]:
            frame[column] = frame[column].astype(str).str.replace(_FORMULA, "'", regex=True)
        tables[suffix] = frame.to_csv(index=False, lineterminator="\n").encode()
    return tables


def load(path: File) -> Dataset:
    """Open a result that `save` or a study wrote as netCDF."""
    try:
        result = xarray.load_dataset(path, engine="h5netcdf")
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read as a stored result: {error}") from None
    _require_known_format(result.attrs.get("format_version"), path)
    return result


def _require_known_format(found: Any, path: File) -> None:
    if found is None:
        raise InputError(f"{path} is not a modcascade result")
    if found != FORMAT_VERSION:
        raise InputError(f"{path} has format version {found}; upgrade modcascade to read it")


@cache
def versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: version(name) for name in _LIBRARIES}}


def fingerprint(value: Any) -> str:
    """The same for the same work, in any process."""

    def plain(item: Any) -> Any:
        if isinstance(item, Model | Part):
            return item.to_dict()
        if isinstance(item, Checked):
            return [type(item).__name__, item.given()]
        if isinstance(item, partial):
            return [item.func.__name__, item.args]
        if isinstance(item, np.ndarray):
            return [item.dtype.str, item.shape, hashlib.sha256(np.ascontiguousarray(item).data).hexdigest()]
        if is_dataclass(item):
            return [getattr(item, field.name) for field in fields(item) if field.name != "notes"]
        return dict(item) if isinstance(item, Mapping) else repr(item)

    return hashlib.sha256((CODE + json.dumps(value, default=plain)).encode()).hexdigest()[:32]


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
        raise InputError(f"{path} cannot be read, so {folder} holds no usable results: {cause}") from None
    _require_known_format(index.get("format_version") if isinstance(index, dict) else None, path)
    if not _is_index(index):
        raise InputError(f"{path} is damaged, or is not the index of a study, so {folder} cannot be used")
    return index


def _is_index(index: dict[str, Any]) -> bool:
    """Whether it has the keys of a study's index, and no name that would lead out of the folder."""
    match index:
        case {"title": str(), "description": str(), "model": str(), "fingerprint": str(), "panels": dict()}:
            return all(_is_panel(name, entry) for name, entry in index["panels"].items())
    return False


def _is_panel(name: str, entry: Any) -> bool:
    match entry:
        case {"section": str(), "analysis": str(), "title": str(), "label": str(), "results": list()}:
            words = [name, entry["section"], *entry["results"]]
            return all(isinstance(word, str) and re.fullmatch(r"\w[\w.]*", word) for word in words)
    return False


def read_panels(folder: Path, index: dict[str, Any]) -> dict[str, Panel]:
    panels = {}
    for name, entry in index["panels"].items():
        results = {source: load(folder / "data" / f"{name}-{source}.nc") for source in entry["results"]}
        panels[name] = Panel(entry["section"], entry["analysis"], entry["title"], entry["label"], results)
    return panels
