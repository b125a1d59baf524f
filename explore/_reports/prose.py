"""Numbers in words, for findings, captions and tables."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
from xarray import DataArray, Dataset

from .._plots.data import facets
from .._plots.glossary import Glossary
from .words import counted

BRANCH_MARKS = "A cascade ends on the shaded stretches. Any arrows are its jumps."
THROUGH_THE_POINTS = (
    "Lines are the chance that the theory predicts for that size, with nothing fitted, wherever its formula "
    "holds."
)
TAKEN_OFF = "Wherever the theory has a few seeds take off, only the simulated cascades that did so count."


def number(value: Any, form: str = ".4f") -> str:
    return format(float(value), form) if np.isfinite(value) else "none"


def listed(values: Iterable[Any], form: str = ".6g") -> str:
    """The values in words, such as "1, 2 and 3". A long list is cut short."""
    words = [format(value, form) for value in values]
    if len(words) > 8:
        words[7:] = [f"{len(words) - 7} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def joined(*labels: str) -> str:
    return ", ".join(filter(None, labels))


def by_case(values: DataArray, glossary: Glossary, form: str) -> str:
    """Each value with its case, such as "0.25 (uniform) and none (top-degree)"."""
    cases = ((number(values.isel(place), form), label) for place, label in facets(values, glossary))
    return listed([f"{value} ({label})" if label else value for value, label in cases], "")


def for_case(label: str, clause: str) -> str:
    return f"For {label}: {clause}" if label else clause[0].upper() + clause[1:]


def half_point(found: Dataset) -> str:
    """The coupling at which half of the networks of one crossing go global, with its interval."""
    if not np.isfinite(found.half):
        return "none"
    return f"{number(found.half)} (95% interval {number(found.half_low)} to {number(found.half_high)})"


def sampled(found: Dataset) -> str:
    if "edges" in found.attrs:
        return f"{counted(found.attrs['samples'], 'draw')} on the network"
    is_uneven = len(set(json.loads(found.attrs.get("model", "{}")).get("sizes") or ())) > 1
    nodes = f"{found.attrs['nodes']:,} nodes per module{' on average' if is_uneven else ''}"
    removed = " (repeated edges removed)" * (found.attrs.get("repeats") == "remove")
    return f"{counted(found.attrs['samples'], 'network')} of {nodes}{removed}"
