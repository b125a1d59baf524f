"""Statistics over sampled networks: their census, the cascades that took off, and sampling errors.

A census records the module sizes and links that a sample really had. Its mean degrees z and mixing matrix e
differ a little from the model's (Appendix B of the paper).
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Model
from ...model.internal import TIE, goes_global
from .._network.network import Network

NORMAL_95 = 1.959964
BYTES_PER_PAIR = 24  # for each pair of modules, in one sample's record and its copies


def census_fields(modules: int) -> list[tuple[Any, ...]]:
    """The fields that `take_census` fills in a sample's record."""
    return [("sizes", np.int32, (modules,)), ("links", np.uint32, (modules, modules))]


def take_census(network: Network, record: Any) -> None:
    drawn = network._multigraph
    is_as_drawn = drawn and drawn.links.sum() == len(network.indices)  # then they need not be counted
    links = drawn.links if drawn and is_as_drawn else network.links
    record["sizes"], record["links"] = (
        network.sizes,
        links.T,
    )  # a model's degrees and mixing count incoming links


def census_variables(records: NDArray, dims: Sequence[str] = ()) -> dict[str, Any]:
    """The mean degrees and mixing matrix of all samples together. The records' axes are `dims`, sample."""
    sizes, links = (records[field].sum(axis=len(dims), dtype=float) for field in ("sizes", "links"))
    ends = links.sum(axis=-1)
    return {
        "mean_degree": ((*dims, "module"), ends / np.maximum(sizes, 1)),
        "mixing_matrix": ((*dims, "module", "to_module"), links / np.maximum(ends, 1)[..., None]),
    }


def module_axes(modules: int) -> dict[str, NDArray]:
    return dict.fromkeys(("module", "to_module"), np.arange(modules))


def take_off_size(nodes: float) -> float:
    """The number of nodes that a cascade must gain to take off. A critical cascade dies out at this scale."""
    return nodes ** (2 / 3)


class Outcomes(NamedTuple):
    """How a model's cascades are judged. The modules are the last axis of `active` and of `sizes`."""

    seeded: list[int]
    global_above: float
    pooled_modules: int  # the modules that are seeded as if they were one

    @classmethod
    def of(cls, model: Model) -> "Outcomes":
        return cls(model.seeded, model.global_above, model.modules if model.network_seeding else 1)

    def is_global(self, active: NDArray, sizes: NDArray) -> NDArray:
        return goes_global(active, sizes, self.seeded, self.global_above + TIE)

    def has_died_out(self, seeds: NDArray, active: NDArray, sizes: NDArray, nodes: float) -> NDArray:
        """Whether a few seeds gained too few nodes to take off, with `nodes` per module, and stayed local."""
        nodes *= self.pooled_modules
        is_small = active.sum(axis=-1) - seeds < take_off_size(nodes)
        return (seeds > 0) & (seeds <= nodes**0.5) & is_small & ~self.is_global(active, sizes)


def taken_off_variables(
    died_out: NDArray, dims: Sequence[str], **values: tuple[Sequence[str], NDArray]
) -> dict[str, Any]:
    """The means and errors of `values` over the cascades that took off, or nothing if none died out.

    The theory predicts these means, and not those over all samples. Each array's axes end with `dims`,
    sample.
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


def standard_error(values: NDArray, axis: int = 0) -> NDArray:
    """The standard error of the mean along an axis, or 0 for a single value."""
    return values.std(axis=axis) / np.sqrt(max(values.shape[axis] - 1, 1))


def share_interval(share: Any, samples: int) -> tuple[Any, Any]:
    """Wilson's 95% interval for the chance of a global cascade, if this share of the samples went global."""
    added = NORMAL_95**2 / samples
    middle, reach = share + added / 2, np.sqrt(added * (share * (1 - share) + added / 4))
    lower, upper = (middle - reach) / (1 + added), (middle + reach) / (1 + added)
    return np.clip(lower, 0, share), np.clip(upper, share, 1)
