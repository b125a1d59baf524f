"""The order in which a search meets the models of a family.

New tables cost up to a hundred times as much as a case. So one drawn model serves several lines, mostly in
the coupling and the seeds, and between lines only some of its parts are drawn anew.
"""

import math
from collections.abc import Callable, Generator
from itertools import count
from random import Random

import numpy as np

from ...model import Fractional, InputError, Model
from .family import Family, key_of
from .floats import Memory
from .tolerances import BUDGET
from .transitions import Line, Offer, Sides, Sight

Walk = Generator[Offer, Sight | None, None]  # it is sent None for a model that was filtered out

DEAREST = 10  # the `cost` of the dearest parameter that a climb moves; shrinking moves only cheaper ones
SMALL_SHARE = 0.3
_RATIO_SHARE, _RATIO_DEGREES = 1.5, 64  # the first is divided by the `cost` of a new threshold
_LINEAR = ("mu", "rho0", "occupied", "p_nest")
_NEXT_PARTS = {  # and how often; with none, the next line starts at the last transition
    (): 2,
    ("seeding", "mixing"): 5,
    ("degrees", "seeding"): 2,
    ("response", "seeding"): 1,
}


def walk(family: Family, memory: Memory, rng: Random, record: Callable[[Sides], None]) -> Walk:
    for number in count():
        is_opening = number < BUDGET.opening
        small = is_opening or rng.random() < SMALL_SHARE
        model = draw(family, rng, small)
        sight = yield Offer(model)
        for _ in range(0 if is_opening else BUDGET.lines):
            if sight is None:
                break
            if names := list(family.ranges(model)):
                (name,) = rng.choices(names, [1 / cost(model, name) for name in names])
                line = Line(family, model, name, memory, rng)
                if sides := (yield from line.approach(sight)):
                    record(sides)
                model = line.reached
            (parts,) = rng.choices(list(_NEXT_PARTS), list(_NEXT_PARTS.values()))
            try:
                model = _to_ratios(family.redraw(model, parts, rng, small), rng)
            except InputError:
                break
            sight = yield Offer(model)


def _to_ratios(model: Model, rng: Random) -> Model:
    """Now and then, move each sharp threshold to a ratio m / k of a degree that its module has."""
    for i, response in enumerate(model.response):
        name = "theta" if len(model.response) == 1 else f"response[{i}].theta"
        if isinstance(response, Fractional) and rng.random() < _RATIO_SHARE / cost(model, name):
            degrees = np.arange(1, _RATIO_DEGREES + 1)
            ends = degrees * model.module(i).degrees.probability(degrees)
            (k,) = rng.choices(degrees.tolist(), ends.tolist()) if ends.any() else (1,)
            model = model.vary({name: round(response.theta * k) / k})
    return model


def draw(family: Family, rng: Random, small: bool) -> Model:
    """A low `max_degree` leaves too little of some laws, and those are drawn again."""
    for _ in range(BUDGET.opening):
        try:
            return family.draw(rng, small)
        except InputError:
            continue
    return family.draw(rng, small)


def cost(model: Model, name: str) -> float:
    """Roughly, of a new value of this parameter, where one that needs no new sums costs 1."""
    if key_of(name) in _LINEAR:
        return 1
    if all(law.reach < math.inf for law in model.degrees):
        return 4
    return 60 if model.describe(name).stepwise else 10
