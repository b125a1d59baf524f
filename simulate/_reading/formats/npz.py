"""NumPy's .npy and .npz files, and the sparse matrices that SciPy keeps in them. Nothing is unpickled."""

import io
import re
from typing import Any

import numpy as np

from ....model import InputError
from ..raw import RawGraph
from .arrays import from_arrays

_CSR = ("data", "indices", "indptr", "shape")
_PICKLED = "Python objects, and loading those can run any code"


def parse(content: bytes, part: str | None = None) -> RawGraph:
    """Nodes are named by their rows, which count from 0."""
    arrays, pickled = _arrays(content)
    if pickled and not arrays:
        raise InputError(f"it holds only {_PICKLED}; save numbers, or use scipy.sparse.save_npz")
    raw = from_arrays(_with_sparse(arrays, content), part, first=0)
    if pickled:
        raw.notes.append(f"skipped {', '.join(pickled)}: they hold {_PICKLED}")
    raw.reading = f"NumPy, {raw.reading}"
    return raw


def _arrays(content: bytes) -> tuple[dict[str, Any], list[str]]:
    """The arrays by name, and the names of those that are pickled."""
    is_zip = content.startswith(b"PK")
    if not is_zip and not content.startswith(b"\x93NUMPY"):
        raise InputError("it does not start as a .npy or .npz file does")
    arrays, pickled, stream = {}, [], io.BytesIO(content)
    archive = np.load(stream, allow_pickle=False) if is_zip else None
    for name in [""] if archive is None else archive.files:
        try:
            arrays[name] = np.load(stream, allow_pickle=False) if archive is None else archive[name]
        except ValueError as error:
            if "allow_pickle" not in str(error):
                raise
            pickled.append(name)
    return arrays, pickled


def _with_sparse(arrays: dict[str, Any], content: bytes) -> dict[str, Any]:
    """With a matrix in place of its parts, be they SciPy's own or named like `adj_data` and `adj_indptr`."""
    from scipy import sparse

    if {"format", "shape", "data"} <= arrays.keys():
        own = {*_CSR, "format", "row", "col", "coords", "offsets", "_is_array"}
        others = {name: array for name, array in arrays.items() if name not in own}
        return {"": _checked(sparse.load_npz(io.BytesIO(content)))} | others
    for prefix in [name.removesuffix("indptr") for name in arrays if name.endswith("indptr")]:
        if all(prefix + key in arrays for key in _CSR):
            *parts, shape = (arrays.pop(prefix + key) for key in _CSR)
            arrays[re.sub("[_.]$", "", prefix)] = _checked(sparse.csr_array(tuple(parts), shape=tuple(shape)))
    return arrays


def _checked(matrix: Any) -> Any:
    """SciPy trusts the indices of a compressed matrix, and would read outside its memory."""
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix
