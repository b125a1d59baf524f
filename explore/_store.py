"""Stored results: netCDF and CSV files, and the folder that holds a study's. See docs/stored-results.md."""

import hashlib
import io
import json
import platform
import shutil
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

from ..model import InputError, Model
from ..model._checked import Checked, Part
from ..model._text import File
from ._files import write

FORMAT_VERSION = 1
_LIBRARIES = ("modcascade", "numpy", "scipy", "jax", "numba", "xarray", "mpmath", "sympy", "hypothesis")
_OURS = ("data", "figures", "pieces", "report.html", "model.toml")
# A spreadsheet would run a cell that starts like this; an apostrophe in front keeps it text.
_FORMULA = r"^(?!-?\d+(?:\.\d+)?$)(?=[=+\-@\t\r])"


def save(result: Dataset, path: File) -> None:
    """Write a labelled result as netCDF, or as CSV if the path ends in .csv."""
    path = Path(path)
    if path.suffix.lower() == ".csv":
        for suffix, table in _tables(result).items():
            write(path.with_stem(path.stem + suffix), table)
        return
    buffer = io.BytesIO()  # in memory first, so that a full disk meets `write` and not HDF5
    stamped = result.assign_attrs(format_version=FORMAT_VERSION, versions=json.dumps(versions()))
    with _without_cluster():
        stamped.to_netcdf(buffer, engine="h5netcdf")  # pyright: ignore
    write(path, buffer.getvalue())


def _without_cluster() -> AbstractContextManager[Any]:
    """While a Dask client is active, xarray asks the cluster for a lock, which fails for a buffer."""
    dask = sys.modules.get("dask")
    return dask.config.set(scheduler="synchronous") if dask else nullcontext()


def _tables(result: Dataset) -> dict[str, bytes]:
    """A long table of the first variable and all that share its dimensions, then one for each other shape."""
    groups: dict[tuple[Any, ...], list[Any]] = {}
    for name, variable in result.data_vars.items():
        home = next((dims for dims in groups if set(variable.dims) <= set(dims)), variable.dims)
        groups.setdefault(home, []).append(name)
    tables = {}
    for dims, names in groups.items():
        part = result[names] if dims else result[names].expand_dims("row")
        frame = part.to_dataframe(dims or None).reset_index()
        for column in frame.columns[[kind.kind in "OUT" for kind in frame.dtypes]]:
            frame[column] = frame[column].astype(str).str.replace(_FORMULA, "'", regex=True)
        tables[f"-{names[0]}" if tables else ""] = frame.to_csv(index=False, lineterminator="\n").encode()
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


@cache
def _code() -> str:
    """What else decides the numbers: the source that computes them, and NumPy's random streams."""
    here = Path(__file__).parent
    files = [
        file
        for name in ("model", "theory", "simulate", "verify")
        for file in sorted((here.parent / name).glob("*.py"))
    ]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files) + np.__version__.encode()).hexdigest()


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

    return hashlib.sha256((_code() + json.dumps(value, default=plain)).encode()).hexdigest()[:32]


@dataclass
class Panel:
    """The results, by name, of one analysis of one model."""

    section: str
    analysis: str
    title: str
    label: str
    results: dict[str, Dataset]


class Folder:
    """A study's output. Nothing in it changes until there is something new to save."""

    def __init__(self, path: File, index: dict[str, Any], overwrite: bool = False) -> None:
        self.path = Path(path)
        self.index = index | {"format_version": FORMAT_VERSION, "panels": {}}
        self._opened = False
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{path} is a file; name a folder for the results")
        earlier = read_index(self.path) if (self.path / "index.json").exists() else {}
        self._resumed = earlier.get("fingerprint") == index["fingerprint"]
        if self._resumed:
            self.index["panels"] = earlier["panels"]
        elif not earlier and (taken := [name for name in _OURS if (self.path / name).exists()]):
            raise InputError(f"{path} already holds {taken[0]}, which no study wrote; choose another folder")
        elif earlier and not overwrite:
            raise InputError(
                f"{path} holds the results of a different study, or of another version of modcascade; "
                "choose another folder, or replace them with --overwrite"
            )

    def write(self, name: str, content: bytes) -> None:
        self.open()
        write(self.path / name, content)

    def open(self) -> None:
        if not self._opened:
            for old in [] if self._resumed else [self.path / name for name in _OURS]:
                shutil.rmtree(old) if old.is_dir() else old.unlink(missing_ok=True)
            for stray in self.path.rglob(".*.partial"):
                stray.unlink()
            self._write_index()
            self._opened = True

    def _write_index(self) -> None:
        write(self.path / "index.json", json.dumps(self.index, indent=1).encode())

    def add(self, name: str, panel: Panel) -> None:
        self.open()
        for source, result in panel.results.items():
            for suffix in ("nc", "csv"):
                save(result, self.path / "data" / f"{name}-{source}.{suffix}")
        self.index["panels"][name] = vars(panel) | {"results": list(panel.results)}
        self._write_index()
        shutil.rmtree(self.path / "pieces", ignore_errors=True)


def read_index(folder: Path) -> dict[str, Any]:
    path = folder / "index.json"
    try:
        index = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"{path} cannot be read, so {folder} holds no usable results: {cause}") from None
    _require_known_format(index.get("format_version") if isinstance(index, dict) else None, path)
    return index


def read_panels(folder: Path, index: dict[str, Any]) -> dict[str, Panel]:
    panels = {}
    for name, entry in index["panels"].items():
        results = {source: load(folder / "data" / f"{name}-{source}.nc") for source in entry["results"]}
        panels[name] = Panel(**entry | {"results": results})
    return panels
