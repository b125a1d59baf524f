"""Signs that the normal approximation fails. The levels at which they count are in `_numerics`."""

import numpy as np

from .._numerics import DOUBTS
from .margin import Margin
from .wiring import Wiring


def doubts_on_links(wiring: Wiring) -> list[str]:
    links = wiring.ends[:, None] * wiring.e
    if ((links > 0) & (links < DOUBTS.few_links) & ~np.eye(len(links), dtype=bool)).any():
        return [
            f"Two modules have fewer than {DOUBTS.few_links} links between them, too few for the normal "
            "approximation."
        ]
    return []


def doubts_at(margin: Margin, mean: float, sd: float, wiring: Wiring) -> list[str]:
    """For a gate whose margin has this mean and standard deviation over all networks."""
    hub = abs(margin.per_hub_end * wiring.rare_hub).max()
    if abs(mean) > DOUBTS.near * max(sd, 1) + hub + margin.dip:
        return []
    signs = {
        "A single hub can tip the cascade, so its fluctuations are not normal.": hub > DOUBTS.hub * sd,
        f"Over {DOUBTS.erased:.0%} of a module's links are lost as loops and repeats, which correlates the "
        "degrees of neighbours.": wiring.erased.max() > DOUBTS.erased,
        "The bottleneck is too shallow, or comes too early in the cascade, for the scaling law at this "
        "size.": margin.dip > DOUBTS.dip * sd,
        "A handful of nodes decides whether over half are active.": not margin.dip and sd < DOUBTS.few_nodes,
    }
    return [doubt for doubt, is_seen in signs.items() if is_seen]
