"""Fixed points of one model, as starting points for continuation."""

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
    low, high = np.zeros((1, d)), np.ones((1, d))
    if d <= 2:
        # G preserves order, so a fixed point in the box [low, high] also lies in [G(low), G(high)].
        while len(low) and (high - low).max() > 1e-6 and len(low) < 4000:
            middle, widest = (low + high) / 2, np.eye(d, dtype=bool)[(high - low).argmax(axis=1)]
            low = np.concatenate([low, np.where(widest, middle, low)])
            high = np.concatenate([np.where(widest, middle, high), high])
            image_low, image_high = G(np.array([low, high]))
            low, high = np.maximum(low, image_low - 1e-14), np.minimum(high, image_high + 1e-14)
            low, high = (corner[(low <= high).all(axis=1)] for corner in (low, high))
    else:
        for _ in range(300):
            low = high = G(high[0])[None]
    q = (low + high) / 2
    for _ in range(12):
        g, slope, _ = jet(transmission, q)
        step = np.linalg.pinv(np.eye(d) - mixing * slope[:, None, :]) @ (g @ mixing.T - q)[..., None]
        q = (q + step[..., 0]).clip(0, 1)
    q = np.vstack([solve(model).q, q[abs(G(q) - q).max(axis=1) < 1e-13]])
    distinct = []
    while len(q):
        distinct.append(q[0])
        q = q[abs(q - q[0]).max(axis=1) > 1e-7]
    return np.array(sorted(distinct, key=sum))
