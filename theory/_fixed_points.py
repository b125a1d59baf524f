"""Fixed points of one model, as starting points for continuation."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..model import Model
from ._equations import EDGE_ENDS, curves, jet
from ._final_state import solve


def fixed_points(model: Model) -> NDArray:
    """All isolated fixed points for one or two modules, and the least and the greatest for more."""
    mixing, transmission = model.mixing_matrix, curves(model, EDGE_ENDS)

    def G(q: NDArray) -> NDArray:
        return jet(transmission, q)[0] @ mixing.T

    d = model.modules
    if d <= 2:
        q = _enclose(G, d)
    else:
        q = np.ones((1, d))
        for _ in range(300):
            above, q = q, G(q)
            if (above - q).max() < 1e-9:
                break
    for _ in range(8):
        g, slope, _ = jet(transmission, q)
        step = np.linalg.pinv(np.eye(d) - mixing * slope[:, None, :]) @ (g @ mixing.T - q)[..., None]
        q = (q + step[..., 0]).clip(0, 1)
    q = np.vstack([solve(model).q, q[abs(G(q) - q).max(axis=1) < 1e-13]])
    distinct = []
    while len(q):
        distinct.append(q[0])
        q = q[abs(q - q[0]).max(axis=1) > 1e-7]
    return np.array(sorted(distinct, key=sum))


def _enclose(G: Callable[[NDArray], NDArray], d: int) -> NDArray:
    """The centres of small boxes that hold every fixed point.

    G preserves order, so a fixed point in the box [low, high] also lies in [G(low), G(high)].
    """
    low, high, centres = np.zeros((1, d)), np.ones((1, d)), []
    while 0 < len(low) < 4000:  # more than that means a continuum of fixed points
        middle, widest = (low + high) / 2, np.eye(d, dtype=bool)[(high - low).argmax(axis=1)]
        low = np.concatenate([low, np.where(widest, middle, low)])
        high = np.concatenate([np.where(widest, middle, high), high])
        image_low, image_high = G(np.array([low, high]))
        low, high = np.maximum(low, image_low - 1e-14), np.minimum(high, image_high + 1e-14)
        occupied, small = (low <= high).all(axis=1), (high - low).max(axis=1) < 1e-6
        centres.append((low + high)[occupied & small] / 2)
        low, high = low[occupied & ~small], high[occupied & ~small]
    return np.concatenate([*centres, ((low + high) / 2)[::200]])
