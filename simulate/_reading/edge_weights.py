"""The weights that the user asked for: found among the edges' attributes, and checked."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model import InputError
from ...model.internal import as_printed
from .._network.weights import MOST_EXACT
from .formats.faults import LineError
from .raw import Column, RawGraph

_UNNAMED = "weight"  # what readers call the one value of a matrix entry or a Pajek line
_ALSO_UNNAMED = ("value", "3")
_WHOLE_FLOATS = 2**53  # from here on, a float cannot hold every whole number
_MISSING = ("", "none", "nan", "na", "<na>")


def weight_name(raw: RawGraph, weight: Column) -> str:
    """The edge attribute that is meant: by its exact name, or else in any letter case."""
    asked, names = str(weight), list(raw.edge_attributes)
    if asked in names or not len(raw.a):
        return asked
    alike = [name for name in names if str(name).casefold() == asked.casefold()]
    if len(alike) == 1:
        return alike[0]
    if names == [_UNNAMED] and asked.casefold() in _ALSO_UNNAMED:
        return _UNNAMED
    choices = ", ".join(sorted(map(repr, names)))
    remedy = f"choose from {choices}" if names else "they have none, so leave out the weight"
    raise InputError(f"the edges have no attribute {asked!r} to take as their weight; {remedy}")


def edge_weights(raw: RawGraph, name: str) -> NDArray:
    """A number from 0 up for each edge: floats, or integers where floats would lose digits."""
    values = raw.edge_attributes.get(name, ())
    if isinstance(values, np.ndarray) and values.dtype.kind in "biuf":
        weights = as_printed(values).astype(float)
    else:
        weights = np.fromiter(map(_number, values), dtype=float, count=len(values))
    if (bad := np.flatnonzero(~((weights >= 0) & (weights < np.inf)))).size:
        raise _refusal(raw, values, bad)
    with np.errstate(over="ignore"):
        if np.isinf(2 * weights.sum()):
            raise InputError(
                "the weights add up to more than a float can hold; divide them all by one number"
            )
    if _WHOLE_FLOATS <= weights.max(initial=0) <= MOST_EXACT and not (weights % 1).any():
        return np.array([int(Decimal(v) if isinstance(v, str) else v) for v in values], dtype=np.int64)
    return weights


def _number(value: Any) -> float:
    try:
        return float(as_printed(value))
    except OverflowError:
        return math.inf
    except (TypeError, ValueError):
        return math.nan


def _refusal(raw: RawGraph, values: Sequence[Any] | NDArray, bad: NDArray) -> InputError:
    first = int(bad[0])
    text = str(values[first]).strip()
    number = _number(values[first])
    if text.casefold() in _MISSING:
        fault = "no weight"
    elif math.isnan(number):
        fault = f"the weight {text!r}, which is not a number"
    else:
        fault = f"the negative weight {number:g}" if number < 0 else "an infinite weight"
    more = f" (the first of {len(bad):,} such faults)" if len(bad) > 1 else ""
    cause = (
        f"the edge from {raw.names[raw.a[first]]!r} to {raw.names[raw.b[first]]!r} has {fault}{more}; "
        "give each edge a finite weight of 0 or more"
    )
    if raw.line_of_edge:
        return LineError(raw.line_of_edge(first), cause)
    return InputError(f"{raw.row_of_edge(first)}: {cause}" if raw.row_of_edge else cause)
