"""What the sampled networks really had: their mean degrees, and their links between modules."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._network.network import Network

BYTES_PER_PAIR = 24  # of modules, in one sample's record and its copies


def census_fields(modules: int) -> list[tuple[Any, ...]]:
    """The fields that `take_census` fills in a sample's record."""
    return [("sizes", np.int32, (modules,)), ("links", np.uint32, (modules, modules))]


def take_census(network: Network, record: Any) -> None:
    drawn = network._multigraph
    is_as_drawn = drawn and drawn.links.sum() == len(network.indices)  # then they need not be counted
    record["sizes"], record["links"] = network.sizes, drawn.links if drawn and is_as_drawn else network.links


def census_variables(records: NDArray, dims: Sequence[str] = ()) -> dict[str, Any]:
    """Of all samples together. Those are on the last axis of the records, after any named `dims`."""
    sizes, links = (records[field].sum(axis=len(dims), dtype=float) for field in ("sizes", "links"))
    ends = links.sum(axis=-1)
    return {
        "mean_degree": ((*dims, "module"), ends / np.maximum(sizes, 1)),
        "mixing_matrix": ((*dims, "module", "to_module"), links / np.maximum(ends, 1)[..., None]),
    }


def module_axes(modules: int) -> dict[str, NDArray]:
    return dict.fromkeys(("module", "to_module"), np.arange(modules))
