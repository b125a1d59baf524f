"""The cascades from a few seeds that took off. The theory's sizes are theirs, and not the mean of all."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray


def take_off_size(nodes: int) -> float:
    """The active nodes that a cascade must gain to have taken off: even a critical one dies at this scale."""
    return nodes ** (2 / 3)


def has_died_out(seeds: NDArray, active: NDArray, nodes: int) -> NDArray:
    return (seeds > 0) & (seeds <= nodes**0.5) & (active - seeds < take_off_size(nodes))


def if_taken_off(
    died_out: NDArray, dims: Sequence[str], **values: tuple[Sequence[str], NDArray]
) -> dict[str, Any]:
    """Means over the other samples, if any has died out.

    The samples are on the last axis of each array. Those of the `values` end with the `dims` and that axis.
    """
    if not died_out.any():
        return {}
    count = (~died_out).sum(axis=-1)
    weights = ~died_out / np.where(count, count, np.nan)[..., None]
    variables: dict[str, Any] = {"taken_off": (dims, count)}
    for name, (axes, samples) in values.items():
        mean = (weights * samples).sum(axis=-1)
        variance = (weights * (samples - mean[..., None]) ** 2).sum(axis=-1)
        variables[f"taken_off_{name}"] = axes, mean
        variables[f"taken_off_{name}_error"] = axes, np.sqrt(variance / np.maximum(count - 1, 1))
    return variables
