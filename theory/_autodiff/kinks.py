"""Where G has a kink in a smooth parameter, and so a derivative on each side."""

from typing import NamedTuple

import numpy as np

from ...model import Complete, InputError, Model, Ring, TopDegree
from .._numerics import AUTODIFF
from .._tables.modules import modules_of


class Smooth(NamedTuple):
    """A `model` at which G is smooth. If it had to be moved off a kink, `side` says which way."""

    model: Model
    side: str = ""


def off_kink(model: Model, name: str) -> Smooth | None:
    """The model itself, or else one just above or below it; None if kinks crowd both sides."""
    place = model.locate(name)[0]
    value = getattr(model.part(place), place.key)
    nudge = AUTODIFF.kink * max(abs(value), AUTODIFF.least_scale)

    def moved(*steps: int) -> list[Model]:
        found = []
        for step in steps:
            try:
                found.append(model.vary({name: value + step * nudge}))
            except InputError:  # past the end of its range
                continue
        return found

    if not _spans_kink(moved(-1, 0, 1)):
        return Smooth(model)
    for side, steps in (("above", (1, 2)), ("below", (-1, -2))):
        if len(models := moved(*steps)) == len(steps) and not _spans_kink(models):
            return Smooth(models[0], side)
    return None


def _spans_kink(models: list[Model]) -> bool:
    """Whether a top-degree cut-off moves, or the smaller of two linked modules becomes the larger."""
    if len({_cutoffs(model) for model in models}) > 1:
        return True
    if not isinstance(mixing := models[0].mixing, Complete | Ring):
        return False
    ends = np.array([model.ends for model in models])
    ever_larger = (ends[:, :, None] > ends[:, None, :] * (1 + AUTODIFF.tied_ends)).any(axis=0)
    return bool((ever_larger & ever_larger.T & (mixing.pattern(ends[0]) > 0)).any())


def _cutoffs(model: Model) -> tuple[float, ...]:
    modules = modules_of(model)
    return tuple(
        seeding.last_uneven_degree(law) for law, _, seeding in modules if isinstance(seeding, TopDegree)
    )
