"""Matrices and arrays of edges: in Python, and as Matrix Market, MATLAB and NumPy save them."""

import io
import math
import re
import struct
import warnings
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...model import InputError
from ...model.internal import limits, require_room
from .names import named_by
from .raw import Doubt, RawGraph, require_nodes
from .sources import Source

FROM_ZERO = "place from 0"  # the other names of nodes that a matrix numbers from 1
MATRIX_OR_EDGES = {"a matrix": {"format": "adjacency-matrix"}, "an edge in each row": {"format": "edge-list"}}

_UNNAMED = ("array", "arr_0")
_FACEBOOK100 = ("status", "gender", "major", "minor", "dorm", "year", "high_school")  # its `local_info`
_EDGES = re.compile(r"(.*\.)?edges?_?(list|index)?", re.IGNORECASE)
_CSR = ("data", "indices", "indptr", "shape")
_MATLAB_HEADER, _MATLAB_ARRAY, _MATLAB_PACKED, _MATLAB_TYPES = 128, 14, 15, {*range(1, 8), 9, *range(12, 19)}


def from_matrix(matrix: Any, first: int = 0) -> RawGraph:
    """Entry (i, j) is an edge from i to j, and nodes count from `first`. A symmetric matrix is undirected.

    A sparse matrix that is not square has two kinds of node, and its columns are numbered after its rows.
    """
    height, width = matrix.shape
    if matrix.dtype.kind not in "biufc" or (height != width and not sparse.issparse(matrix)):
        raise InputError(f"expected a square of numbers, but found {matrix.dtype.name}, {height} by {width}")
    require_nodes(nodes := height if height == width else height + width)
    if sparse.issparse(matrix):
        getattr(matrix, "check_format", bool)()  # or SciPy would read outside its memory
        stored = sparse.coo_array(matrix)
        rows, columns, values = stored.row, stored.col, stored.data
    else:  # a table leaves a cell empty for no edge, but a sparse matrix stores only what it means to be one
        rows, columns = np.nonzero((matrix != 0) & (matrix == matrix))
        values = np.asarray(matrix)[rows, columns]
    values = np.abs(values) if values.dtype.kind == "c" else values
    names, kept = list(range(first, first + nodes)), values != 0
    if height != width:
        raw = RawGraph(names, rows[kept], columns[kept].astype(np.int64) + height, "a two-mode matrix")
        raw.node_values["mode"] = [1] * height + [2] * width
    else:
        comparable = np.nan_to_num(values.astype(float), nan=np.inf)
        summed: Any = sparse.csr_array((comparable, (rows, columns)), matrix.shape)
        directed = bool((summed != summed.T).nnz)
        kept &= directed | (rows <= columns)
        raw = RawGraph(names, rows[kept], columns[kept], "an adjacency matrix", directed)
    raw.edge_values["weight"] = values[kept]
    raw.other_names = {FROM_ZERO: list(map(str, range(nodes)))} if first else {}
    return raw


def is_matrix(square: NDArray, rows: Sequence[str], may_be_edges: bool = True) -> bool:
    """Whether a square of numbers is a matrix, and not edges. Where it could well be either, this asks."""
    square = np.nan_to_num(square.astype(float))
    size, ends = len(square), square[:, :2]
    is_hollow, is_symmetric = not square.diagonal().any(), size > 2 and (square == square.T).all()
    are_no_nodes = (ends % 1).any() or len(np.unique(ends)) < min(size, 3)
    is_typical = is_hollow or is_symmetric or np.isin(square, (0, 1)).all()
    if is_typical if size > 3 else is_hollow and are_no_nodes:
        return True
    are_plain_edges = (ends[:, 0] != ends[:, 1]).all() and square[:, 2:].all() and not are_no_nodes
    if size <= 3 and may_be_edges and are_plain_edges and not (is_hollow or is_symmetric):
        return False
    raise Doubt({"a square of numbers could be a matrix or edges": MATRIX_OR_EDGES}, rows)


def from_array(
    array: NDArray, layout: str | None = None, first: int = 0, is_stored: bool = False
) -> RawGraph:
    """The graph in a matrix, or else in rows of two nodes and perhaps a weight, with its nodes sorted."""
    array = array.reshape(0, 2) if array.size == 0 else array
    is_square = array.ndim == 2 and len(array) == array.shape[1] and array.dtype.kind in "biufc"
    if is_square and layout != "edge-list":
        is_sure = layout == "adjacency-matrix" or len(array) not in (2, 3) or array.dtype.kind in "bc"
        if is_sure or is_matrix(array, list(map(str, array)), may_be_edges=not is_stored):
            return from_matrix(array, first)
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise InputError(f"expected a square matrix or rows of edges, but found the shape {array.shape}")
    names, codes = np.unique(array[:, :2].ravel(), return_inverse=True)
    values = {"weight": array[:, 2]} if array.shape[1] == 3 else {}
    return RawGraph(names.tolist(), codes[::2], codes[1::2], "rows of edges", edge_values=values)


def matrix_market(source: Source) -> RawGraph:
    """NumPy reads the entries, since SciPy silently cuts 0,5 to 0, and 0.5 too in a file of integers."""
    from scipy.io import mmread

    text = source.text()
    banner = text.lstrip().split("\n", 1)[0].lower().split()
    size = re.search(r"(?m)^[ \t]*\d+[ \t]+\d+([ \t]+\d+)?[ \t]*$", text)
    if size and not size[1] and "array" not in banner:  # Network Repository puts the size in a comment
        size = re.search(r"(?m)^%\s*\d+[ \t]+\d+[ \t]+\d+[ \t]*$", text[: size.start()])
    if not size:
        raise InputError("it has no line with the numbers of rows, columns and entries")
    height, width, *count = map(int, size[0].lstrip("%").split())
    require_nodes(max(height, width) if height and width else 0)
    if "array" in banner:
        require_room(8 * height * width, "its matrix", limits.FILE_BYTES)
        body = f"%%MatrixMarket {' '.join(banner[-4:])}\n{height} {width}{text[size.end() :]}\n"
        matrix = mmread(io.StringIO(body.replace("integer", "real", 1)), spmatrix=False)
        return from_matrix(sparse.coo_array(matrix), first=1)
    with warnings.catch_warnings(action="ignore"):  # of a file without entries
        entries = np.loadtxt(io.StringIO(text[size.end() :]), comments="%", ndmin=2)
    if len(entries) != count[0]:
        raise InputError(f"it declares {count[0]:,} entries and holds {len(entries):,}, so it is damaged")
    rows, columns, *values = entries.T if len(entries) else np.empty((2, 0))
    values = np.hypot(*values) if len(values) == 2 else values[0] if values else np.ones(len(rows))
    matrix = sparse.coo_array((values, (rows.astype(int) - 1, columns.astype(int) - 1)), (height, width))
    if {"symmetric", "hermitian", "skew-symmetric"} & set(banner):
        matrix = matrix + (-1 if "skew-symmetric" in banner else 1) * matrix.T
    return from_matrix(matrix, first=1)


def numpy_file(source: Source) -> RawGraph:
    """Read a .npy or .npz file. Nothing is unpickled, so arrays of Python objects are passed over."""
    stored = np.load(io.BytesIO(source.content), allow_pickle=False)
    if isinstance(stored, np.ndarray):
        return _among_arrays({"array": stored}, source, first=0)
    if {"format", "shape", "data"} <= set(stored):
        return from_matrix(sparse.load_npz(io.BytesIO(source.content)))
    arrays = {}
    for name in stored:
        try:
            arrays[name] = stored[name]
        except ValueError as error:
            if "allow_pickle" not in str(error):
                raise
    for prefix in [name.removesuffix("indptr") for name in arrays if name.endswith("indptr")]:
        *parts, shape = (arrays.pop(prefix + key) for key in _CSR)
        arrays[prefix.rstrip("_.")] = sparse.csr_array(tuple(parts), shape=tuple(shape))
    return _among_arrays(arrays, source, first=0)


def matlab(source: Source) -> RawGraph:
    """Read a MATLAB file: up to version 7 through SciPy, and version 7.3, which is HDF5, through h5py."""
    from scipy.io import loadmat

    content = source.content
    if content.startswith(b"\x89HDF", 512):
        return _among_arrays(dict(_hdf5_arrays(content)), source, first=1)
    if content.startswith(b"MATLAB"):
        _check_elements(memoryview(content)[_MATLAB_HEADER:], "<" if content[126:128] == b"IM" else ">")
    with warnings.catch_warnings(action="ignore"):  # of objects that it cannot read, which are passed over
        variables = loadmat(io.BytesIO(content), spmatrix=False, simplify_cells=True)
    return _among_arrays(dict(_flattened(variables)), source, first=1)


def _check_elements(data: memoryview, order: str) -> None:
    """SciPy unpacks a variable however large it is, and an element of an unknown type crashes it."""
    room = limits.FILE_BYTES
    while len(data) >= 8:
        kind, size = struct.unpack_from(f"{order}II", data)
        kind, size = (kind & 0xFFFF, 0) if kind >> 16 else (kind, size)  # up to four bytes share their tag
        if kind not in _MATLAB_TYPES or 8 + size > len(data):
            raise InputError("it is damaged or cut short")
        if kind == _MATLAB_PACKED:
            stream = zlib.decompressobj()
            for start in range(8, 8 + size, 2**14):
                room -= len(stream.decompress(data[start : min(start + 2**14, 8 + size)]))
                require_room(limits.FILE_BYTES - room, "it", limits.FILE_BYTES)
        elif kind == _MATLAB_ARRAY:
            _check_elements(data[8 : 8 + size], order)
        data = data[8 + size + (0 if kind == _MATLAB_PACKED else -size % 8) :]


def _flattened(variables: dict[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The arrays among MATLAB's variables. A struct's field has a name such as Problem.A."""
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray) and value.dtype == object and str not in map(type, value.flat):
            yield from _flattened(dict(enumerate(value.flat, start=1)), f"{prefix}{name}.")
        elif getattr(value, "ndim", 0):
            yield f"{prefix}{name}", value


def _hdf5_arrays(content: bytes) -> Iterator[tuple[str, Any]]:
    """The numeric arrays in a MATLAB 7.3 file, by name. HDF5 has MATLAB's axes in reverse."""
    import h5py

    with h5py.File(io.BytesIO(content)) as file:
        items: dict[str, Any] = {}
        file.visititems(items.__setitem__)  # which follows no link to another file
        datasets = [item for item in items.values() if isinstance(item, h5py.Dataset)]
        if any(dataset.external or dataset.is_virtual for dataset in datasets):
            raise InputError("its arrays are kept in other files")
        require_room(sum(8 * math.prod(dataset.shape or ()) for dataset in datasets), "it", limits.FILE_BYTES)
        for path, item in items.items():
            is_part = path.startswith("#") or "MATLAB_sparse" in item.parent.attrs
            if "MATLAB_sparse" in item.attrs:
                values, rows, starts = (item[key][()] if key in item else [] for key in ("data", "ir", "jc"))
                shape = int(item.attrs["MATLAB_sparse"]), len(starts) - 1
                yield path.replace("/", "."), sparse.csc_array((values, rows, starts), shape=shape)
            elif isinstance(item, h5py.Dataset) and item.dtype.kind in "biuf" and not is_part:
                yield path.replace("/", "."), np.squeeze(item[()]).T


def _among_arrays(arrays: dict[str, Any], source: Source, first: int) -> RawGraph:
    """Find the array that is the network. Those with a value for each node describe the nodes."""
    tables = [name for name, array in arrays.items() if array.ndim == 2 and array.dtype.kind in "biufcU"]
    likely = [name for name in tables if len(set(arrays[name].shape)) == 1 or _EDGES.fullmatch(name)]
    if not tables:
        raise InputError(f"it holds no matrix and no array of edges, only {', '.join(arrays) or 'objects'}")
    choices = tables if source.part else ["Problem.A"] if "Problem.A" in tables else likely or tables
    name = source._replace(part=source.part.replace("/", ".")).choose(choices, "arrays")
    array = arrays.pop(name)
    if sparse.issparse(array):
        raw = from_matrix(array, first)
    else:
        layout = source.layout if name in _UNNAMED else "adjacency-matrix"
        layout = "edge-list" if _EDGES.fullmatch(name) else layout
        is_across = len(array) == 2 and (array.shape[1] > 3 or name == "edge_index")
        raw = from_array(array.T if is_across else array, layout, first, is_stored=True)
        raw.names = _plain(np.array(raw.names))
        if any(isinstance(node, float) for node in raw.names):
            raise InputError(f"its array {name!r} is not square, and has decimals where nodes should be")
    is_numbered = raw.names == list(range(first, first + len(raw.names)))
    for key, other in arrays.items():
        if "weight" in key.lower() and other.size == len(raw.a) and raw.directed is None:
            raw.edge_values["weight"] = other.ravel()
        elif is_numbered and other.ndim and other.shape[0] == len(raw.names):
            raw.node_values |= _node_values(key, other, first)
    words = [values for key, values in raw.node_values.items() if re.search("(?i)name|label", key)]
    raw.reading += f" {name!r}" * (name != "array")
    return named_by(raw, next((values for values in words if isinstance(values[0], str)), []))


def _node_values(name: str, array: Any, first: int) -> dict[str, list[Any]]:
    if array.ndim == 1 or array.shape[1:] == (1,):
        return {name: _plain((array.toarray() if sparse.issparse(array) else array).ravel())}
    if name == "local_info" and array.shape[1] == len(_FACEBOOK100):
        return dict(zip(_FACEBOOK100, map(_plain, array.T)))
    if array.ndim == 2 and array.dtype.kind in "biuf" and ((array != 0).sum(axis=1) == 1).all():
        return {name: (sparse.csr_array(array != 0).indices + first).tolist()}  # a column for each group
    return {}


def _plain(vector: NDArray) -> list[Any]:
    """MATLAB keeps whole numbers as reals, and pads text with spaces."""
    if vector.dtype.kind in "SUO":
        return ["".join(np.ravel(word).astype(str)).strip() for word in vector]
    return [int(x) if isinstance(x, float) and x.is_integer() else x for x in vector.tolist()]
