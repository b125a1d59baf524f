"""Signs that the normal approximation fails. The levels at which they count are in `_numerics`."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._numerics import DOUBTS
from .binomials import GRID
from .margin import Margin
from .paths import paths
from .population import Population
from .wiring import Wiring


def doubts_on_links(wiring: Wiring) -> list[str]:
    links = wiring.ends[:, None] * wiring.e
    if ((links > 0) & (links < DOUBTS.few_links) & ~np.eye(len(links), dtype=bool)).any():
        return [
            f"Two modules have fewer than {DOUBTS.few_links} links between them, too few for the normal "
            "approximation."
        ]
    return []


def doubts_on_ignition(populations: Sequence[Population], wiring: Wiring, weights: NDArray) -> list[str]:
    """Any share of active links sets off a vulnerable module, but a few links may not.

    So such modules are held at q = 0, and let go one after another as enough links reach them. `weights`
    gives the share of the whole that is active, from those of the modules.
    """
    if len(populations) == 1:
        return []
    slopes_at_zero = np.array([module.g[1] - module.g[0] for module in populations]) / GRID[1]
    is_held = slopes_at_zero > 1
    while is_held.any():
        ways = paths(populations, wiring, [slice(0, 1 if held else len(GRID)) for held in is_held], 0)
        at_rest = ways[is_held.argmax()]
        links = is_held * wiring.ends * [way.surplus[0] for way in ways]
        if links.max() <= 0 or at_rest.H[0] @ weights > 0.5:
            break
        # While all is still small, `take_off` has counted the chance of failing.
        if links.max() < DOUBTS.few_links and at_rest.q[0].max() > DOUBTS.microscopic:
            return [
                f"The cascade must set off a further module through fewer than {DOUBTS.few_links} links, "
                "and may fail to. The chance leaves that out, and may be far too high."
            ]
        is_held[links.argmax()] = False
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
