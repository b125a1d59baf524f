"""MATLAB's .mat files: up to version 7 through SciPy, and version 7.3, which is HDF5, through h5py."""

import io
import math
import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from ....model import InputError
from ....model.internal import limits, require_room
from ..raw import RawGraph
from .arrays import from_arrays
from .matlab_layout import checked

_HDF5_AT = 512  # after MATLAB's own header


def fits(start: str) -> bool:
    """Whether it has the header, or starts with the numbers of version 4. Many a .mat file is plain text."""
    return bool(re.match(r"(?s)MATLAB \d|([\0-\x34]\0\0\0|\0\0[\3\4].).{8}[\0\1]\0\0[\0\1]", start))


def parse(content: bytes, part: str | None = None) -> RawGraph:
    """Nodes are named by their rows, which count from 1. A struct's field is an array such as `Problem.A`."""
    arrays = _from_hdf5(content) if content.startswith(b"\x89HDF", _HDF5_AT) else _from_classic(content)
    raw = from_arrays(dict(arrays), part, first=1)
    raw.reading = f"MATLAB, {raw.reading}"
    return raw


def _from_classic(content: bytes) -> Iterator[tuple[str, Any]]:
    from scipy.io import loadmat

    with warnings.catch_warnings(action="ignore"):  # of objects that it cannot read, which are skipped
        variables = loadmat(checked(content), spmatrix=False)
    for name, value in variables.items():
        if not name.startswith("__"):
            yield from _flattened(name, value)


def _flattened(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """The arrays in a variable. Cells of single words or numbers make one, and other cells count from 1."""
    if not isinstance(value, np.ndarray):
        if hasattr(value, "check_format"):
            value.check_format()
        yield name, value if hasattr(value, "shape") else np.array([])
    elif value.dtype.names:
        for place, record in enumerate(value.ravel(), start=1):
            prefix = name if value.size == 1 else f"{name}.{place}"
            for field in value.dtype.names:
                yield from _flattened(f"{prefix}.{field}", record[field])
    elif value.dtype != object:
        yield name, value
    elif all(
        isinstance(cell, np.ndarray) and cell.size == 1 and cell.dtype.kind in "biufU" for cell in value.flat
    ):
        yield name, np.array([cell.item() for cell in value.flat]).reshape(value.shape)
    else:
        for place, cell in enumerate(value.ravel(order="F"), start=1):
            yield from _flattened(f"{name}.{place}", cell)


def _from_hdf5(content: bytes) -> Iterator[tuple[str, Any]]:
    import h5py
    from scipy import sparse

    with h5py.File(io.BytesIO(content)) as file:
        items: dict[str, Any] = {}
        file.visititems(items.__setitem__)  # which follows no link to another file
        datasets = [item for item in items.values() if isinstance(item, h5py.Dataset)]
        if any(dataset.external or dataset.is_virtual for dataset in datasets):
            raise InputError("its arrays are kept in other files")
        size = sum(math.prod(dataset.shape or ()) * dataset.dtype.itemsize for dataset in datasets)
        require_room(size, "it", limits.FILE_BYTES)
        for path, item in items.items():
            name = path.replace("/", ".")
            if path.startswith("#") or "MATLAB_sparse" in item.parent.attrs:
                continue
            if "MATLAB_sparse" in item.attrs:
                starts, rows, values = (item[key][()] if key in item else [] for key in ("jc", "ir", "data"))
                shape = int(item.attrs["MATLAB_sparse"]), len(starts) - 1
                matrix = sparse.csc_array((values, rows, starts), shape=shape)
                matrix.check_format()
                yield name, matrix
            elif isinstance(item, h5py.Dataset):
                yield name, _dense(item)


def _dense(dataset: Any) -> Any:
    """HDF5 has MATLAB's axes in reverse, its text as 16-bit codes, and its cells as references."""
    array = np.asarray(dataset[()]).T
    if "MATLAB_empty" in dataset.attrs:
        return np.array([])
    if dataset.attrs.get("MATLAB_class") == b"char":
        return np.array([row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in array])
    if array.dtype != object:
        return array
    cells = [dataset.file[reference] for reference in array.flat]
    words = [_dense(cell) for cell in cells if cell.attrs.get("MATLAB_class") == b"char"]
    is_words = [word.size for word in words] == [1] * len(cells)
    return np.array(words).reshape(array.shape) if is_words else np.array([])
