"""Modules that pass on just what comes in. They have a line of fixed points, which no search lists."""

import numpy as np

from .._numerics import ROUNDING
from .line import Line


def neutral_modules(line: Line) -> list[str]:
    """A sentence on the modules that have g(q) = q all along the line, or else at each of its ends."""
    maps = line.at([line.low, line.high])
    q = maps.curves.mesh()[:: 2 * line.base.modules]
    used, place = np.unique(maps.curve[..., line.classes.of_module], return_inverse=True)
    is_neutral = abs(maps.curves.value(q, used[:, None]) - q).max(axis=1) < ROUNDING.identity
    at_low, at_high = is_neutral[place].reshape(2, -1)
    places = {
        "": at_low & at_high,
        f" at {line.name} = {line.low:g}": at_low & ~at_high,
        f" at {line.name} = {line.high:g}": at_high & ~at_low,
    }
    return [
        (f"Module {neutral.argmax()} passes" if neutral.sum() == 1 else f"{neutral.sum()} modules pass")
        + f" on just what comes in{where}: left alone, G(q) = q for every q, and there is no fold to cross."
        for where, neutral in places.items()
        if neutral.any()
    ]
