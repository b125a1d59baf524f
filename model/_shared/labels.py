"""The labelled arrays that theory and simulation both return."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from .._model import Model
from .._parts.part import Part

if TYPE_CHECKING:
    from xarray import Dataset


def labelled(
    kind: str, model: Model | None, variables: dict, coords: dict | None = None, /, **attrs: Any
) -> "Dataset":
    """A result that says what it is and which model it came from."""
    from xarray import Dataset  # slow to import, and a single `solve` does not need it

    described = {} if model is None else {"model": json.dumps(model.to_dict())}
    return Dataset(variables, coords, {"kind": kind, **described, **attrs})


def dimension(name: str) -> str:
    """The label of a swept parameter. Results keep `module` for their own axis."""
    return "seeding.module" if name == "module" else name


def value_label(value: Any) -> Any:
    if type(value) is float:  # the usual case, and an axis may hold very many
        return value
    if isinstance(value, list | tuple):
        return " | ".join(str(value_label(item)) for item in value)
    if isinstance(value, Part | Mapping):
        fields = value.to_dict() if isinstance(value, Part) else dict(value)
        return f"{fields.pop('kind', '')}({', '.join(f'{key}={item}' for key, item in fields.items())})"
    return value if isinstance(value, int | float | str) and not isinstance(value, bool) else str(value)
