"""A result of format version 1, as it would be stored today."""

import json
import re
from collections.abc import Callable

import numpy as np
from xarray import Dataset

from ...model.internal import with_uncut_means

_MEAN = re.compile(r"(degrees(?:\[\d+\])?\.)?mean")  # as the name of a parameter
_IN_LABEL = re.compile(r"\b((?:poisson|power-law|mixture)\((?:[^()]*, )?)mean=", re.IGNORECASE)
_NAMING_ATTRIBUTES = ("vary", "x", "y", "along")
_SAMPLED = ("sweep", "evolve", "crossing", "gap")  # the kinds whose `samples` are drawn from a model


def from_version_1(result: Dataset) -> Dataset:
    """Convert a result. In version 1 repeats were removed, and `mean` was that of a law before any cut."""
    if result.attrs.get("kind") in _SAMPLED and "samples" in result.attrs:
        result = result.assign_attrs(repeats="remove")
    if "model" not in result.attrs:
        return result
    named = {key: result.attrs[key] for key in _NAMING_ATTRIBUTES if key in result.attrs}
    if "max_degree" not in str([result.attrs["model"], *result.coords, *named.values(), _swept_laws(result)]):
        return result
    model = with_uncut_means(json.loads(result.attrs["model"]), may_be_cut=True)
    result = result.assign_attrs(model=json.dumps(model))
    if "degrees" in result.coords:
        result = _relabelled(result, "degrees", lambda label: _IN_LABEL.sub(r"\1uncut_mean=", label))
    if "uncut_mean" not in str([model, _swept_laws(result)]):  # a `mean` is then a user's own
        return result
    if "parameter" in result.coords:
        result = _relabelled(result, "parameter", _renamed)
    result = result.rename(
        {name: _renamed(str(name)) for name in result.coords if _MEAN.fullmatch(str(name))}
    )
    return result.assign_attrs({key: _renamed(name) for key, name in named.items()})


def _swept_laws(result: Dataset) -> list[str]:
    return result["degrees"].values.ravel().tolist() if "degrees" in result.coords else []


def _renamed(name: str) -> str:
    return name.removesuffix("mean") + "uncut_mean" if _MEAN.fullmatch(name) else name


def _relabelled(result: Dataset, axis: str, label: Callable[[str], str]) -> Dataset:
    labels = result[axis]
    return result.assign_coords(
        {axis: (labels.dims, np.vectorize(label, otypes=[object])(labels.values).astype(str))}
    )
