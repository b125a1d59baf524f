"""What the report and the command say of the cascade on a user's network, over all its draws."""

from typing import Any

import numpy as np
from xarray import Dataset

from ...simulate.internal import share_interval
from .._reports.words import counted


def distribution(draws: Dataset) -> dict[str, Any]:
    """The chance of a global cascade and the final sizes, as the command's JSON has them."""
    count, share = draws.sizes["draw"], draws.is_global.mean().item()
    return {
        "draws": count,
        "global_share": share,
        "interval": share_interval(share, count) if count > 1 else (share, share),
        "mean_active": draws.active.mean().item(),
        "median_active": draws.active.median().item(),
        "active_range": (draws.active.min().item(), draws.active.max().item()),
    }


def outcome_in_words(draws: Dataset) -> str:
    active, is_global = draws.active.values, draws.is_global.values
    seeds = counted(draws.attrs["seeds"], "seed")
    if len(active) == 1:
        return (
            f"Nothing is left to chance, so the outcome is certain. From {seeds}, the cascade ends with "
            f"{counted(active[0], 'node')} active, and is {'global' if is_global[0] else 'not global'}."
        )
    low, high = distribution(draws)["interval"]
    chance = (
        f"From {seeds}, the cascade is global in {is_global.sum():,} of {len(active):,} draws of the "
        f"{draws.attrs['drawn']}: a chance of {is_global.mean():.1%} (95% interval {low:.1%} to {high:.1%})."
    )
    if is_global.all() or not is_global.any():
        return f"{chance} It ends with {_sizes(active)}."
    return (
        f"{chance} The global ones end with {_sizes(active[is_global])}, and the others with "
        f"{_sizes(active[~is_global])}."
    )


def _sizes(active: np.ndarray) -> str:
    spread = f" at the median (from {active.min():,} to {active.max():,})" if np.ptp(active) else ""
    return f"{counted(round(np.median(active)), 'node')} active{spread}"
