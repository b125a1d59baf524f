"""A network among named arrays, as MATLAB and NumPy save them: one has the edges, others describe nodes."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ....model import InputError
from ..convert import from_edge_array, from_matrix, from_two_modes
from ..raw import RawGraph
from .elements import as_names

_EDGES = re.compile(r"e|el|links|edges?_?(list|index)?", re.IGNORECASE)
_WEIGHTS = re.compile(r"w|(edge_?)?weights?", re.IGNORECASE)
_NAMES = re.compile(r"(node_?)?(names?|labels?)|nodes", re.IGNORECASE)
_GROUPS = re.compile(r"(node_?)?(groups?|labels?|class(es)?|communit(y|ies)|modules?|gnd|y)", re.IGNORECASE)
# What SuiteSparse and the benchmarks for node classification keep beside a network. It may be square too.
_BESIDE = re.compile(r"Problem\.(?!A$).*|groups?|labels?|attr(ibutes|_matrix)?|features", re.IGNORECASE)
_FACEBOOK100 = ("status", "gender", "major", "minor", "dorm", "year", "high_school")  # its `local_info`


def from_arrays(arrays: Mapping[str, Any], part: str | None, first: int) -> RawGraph:
    """`part` names the array with the edges, if it is not plain. Rows and columns are named from `first`."""
    name = _choose(arrays, part and part.replace("/", "."))
    array, others = arrays[name], {key: value for key, value in arrays.items() if key != name}
    if _is_edges(name, array):
        raw = _from_edges(name, array, others)
    else:
        raw = from_matrix(array) if _is_square(array) or _is_dense(array) else from_two_modes(array)
        raw.names = list(range(first, first + len(raw.names)))
    raw.reading += f" {name!r}" * bool(name)
    is_numbered = raw.names == list(range(first, first + len(raw.names)))
    columns = {
        key: _columns(key, value, len(raw.names) * is_numbered, first) for key, value in others.items()
    }
    if skipped := [key for key, found in columns.items() if not found]:
        raw.notes.append(
            f"skipped {len(skipped):,} arrays that give no value to each node: {_listed(skipped)}"
        )
    found = {key: column for each in columns.values() for key, column in each.items()}
    raw.attributes = {**raw.attributes, **found}
    _name_nodes(raw)
    return raw


def _choose(arrays: Mapping[str, Any], part: str | None) -> str:
    if part is not None:
        if not (found := [name for name in arrays if part in (name, _last(name))]):
            raise InputError(f"it has no array {part!r}, only {_listed(list(arrays))}")
    else:
        tables = {name: array for name, array in arrays.items() if array.ndim == 2 and array.shape[1] > 1}
        square = [name for name, array in tables.items() if _is_square(array)]
        found = [name for name in square if not _BESIDE.fullmatch(name)] + [
            name for name in tables if _EDGES.fullmatch(_last(name)) and name not in square
        ] or [name for name in tables if name == "Problem.A" or len(arrays) == 1]
    if len(found) > 1:
        raise InputError(
            f"{_listed(found)} could each be the network; put one after the file's name, as in /{found[0]}"
        )
    if not found:
        shapes = [f"{name} {array.shape}".strip() for name, array in arrays.items()]
        raise InputError(
            f"it has no square matrix and no array of edges among {_listed(shapes) or 'nothing'}"
        )
    return found[0]


def _is_dense(array: Any) -> bool:
    return isinstance(array, np.ndarray)


def _is_square(array: Any) -> bool:
    return array.ndim == 2 and array.shape[0] == array.shape[1] and array.dtype.kind in "biufc"


def _is_edges(name: str, array: Any) -> bool:
    """Whether it has two or three columns, or two rows, that could be nodes."""
    if not _is_dense(array) or array.ndim != 2 or array.dtype.kind not in "iufU":
        return False
    ends = array[:, :2] if array.shape[1] in (2, 3) else array
    if ends is array and len(array) != 2 or array.dtype.kind == "f" and (ends != np.round(ends)).any():
        return False
    if not _is_square(array) or _EDGES.fullmatch(_last(name)):
        return True
    if name in ("", "arr_0") and array.diagonal().any() and not np.isin(array, (0, 1)).all():
        raise InputError(
            f"its {len(array)} by {len(array)} array could be a matrix or edges; "
            "save it with numpy.savez under the name `matrix` or `edges`"
        )
    return False


def _from_edges(name: str, array: Any, others: dict[str, Any]) -> RawGraph:
    """An array of weights is taken out of the `others`."""
    is_index = len(array) == 2 and (array.shape[1] > 3 or name == "edge_index")
    raw = from_edge_array(array.T if is_index else array)
    raw.names = [int(node) if isinstance(node, float) else node for node in raw.names]
    for key in [key for key in others if _WEIGHTS.fullmatch(_last(key))]:
        if _is_dense(others[key]) and others[key].size == len(raw.a):
            weights = others.pop(key).ravel()
            raw.edge_attributes, raw.weighted_edges = {"weight": weights, key: weights}, len(weights)
    return raw


def _columns(name: str, array: Any, nodes: int, first: int) -> dict[str, list[Any]]:
    """The node attributes that an array gives."""
    from scipy import sparse

    if nodes and array.shape in ((nodes,), (nodes, 1), (1, nodes)):
        return {name: _plain((array if _is_dense(array) else array.toarray()).ravel())}
    if array.ndim != 2 or array.shape[0] != nodes or array.dtype.kind not in "biuf":
        return {}
    if name == "local_info" and array.shape[1] == len(_FACEBOOK100) and _is_dense(array):
        return dict(zip(_FACEBOOK100, map(_plain, array.T)))
    if not _GROUPS.fullmatch(_last(name)):
        return {}
    marks = sparse.csr_array(array != 0)  # a column for each group
    groups = [row.tolist() for row in np.split(marks.indices + first, marks.indptr[1:-1])]
    return {name: [each[0] if len(each) == 1 else each or None for each in groups]}


def _plain(vector: Any) -> list[Any]:
    """MATLAB keeps whole numbers as reals, and pads text with spaces."""
    if vector.dtype.kind in "SU":
        return np.char.strip(vector.astype(str)).tolist()
    return [int(x) if isinstance(x, float) and x.is_integer() else x for x in vector.tolist()]


def _name_nodes(raw: RawGraph) -> None:
    """Name them by a vector of distinct words, if there is one."""
    vectors = {key: values for key, values in raw.attributes.items() if _NAMES.fullmatch(_last(key))}
    namings = {key: names for key, values in vectors.items() if (names := as_names(values))}
    if words := [key for key in namings if isinstance(vectors[key][0], str)]:
        namings["number"], raw.names = list(map(str, raw.names)), namings.pop(words[0])
    raw.other_names = namings


def _last(name: str) -> str:
    return name.rpartition(".")[2]


def _listed(names: list[str]) -> str:
    return ", ".join(names[:10]) + ", ..." * bool(names[10:])
