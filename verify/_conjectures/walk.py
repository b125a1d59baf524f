"""The order in which a search meets the models of a family.

New tables cost up to a hundred times as much as a case. So one drawn model serves several lines, mostly in
the coupling and the seeds, and between lines only some of its parts are drawn anew.
"""

import math
from collections.abc import Callable, Generator, Sequence
from random import Random

import numpy as np

from ...model import Fractional, InputError, Model
from .family import PARTS, Family, key_of
from .floats import Memory
from .tolerances import BUDGET
from .transitions import Line, Offer, Sides, Sight

Walk = Generator[Offer, Sight | None, None]  # it is sent None for a model that was filtered out

SMALL_SHARE = 0.3
_RATIO_SHARE, _RATIO_DEGREES = 2, 64  # the first is divided by the `cost` of a new threshold
_LINEAR = ("mu", "rho0", "occupied", "p_nest")
_NEXT_PARTS = {  # and how often; with none, the next line starts at the last transition
    (): 2,
    ("seeding", "mixing"): 5,
    ("degrees", "seeding"): 2,
    ("response", "seeding"): 1,
}


class Route:
    """The walk through one family. It hands the `Sides` of each transition to `record`.

    If the claim has a score, `best` is the model that came nearest to failure, and lines often start there.
    """

    def __init__(self, family: Family, memory: Memory, rng: Random, record: Callable[[Sides], None]) -> None:
        self._family, self._memory, self._rng, self._record = family, memory, rng, record
        self.best: Model | None = None

    def walk(self) -> Walk:
        for _ in range(BUDGET.opening):
            yield Offer(self._family.draw(self._rng, small=True))
        while True:
            small = self._rng.random() < SMALL_SHARE
            if self.best and self._rng.random() < BUDGET.returns:
                model = self._redraw(self.best, self._rng.sample(PARTS, 1), small=False)
            else:
                model = self._family.draw(self._rng, small)
            yield from self._lines_from(model, small)

    def _lines_from(self, model: Model, small: bool) -> Walk:
        rng = self._rng
        for _ in range(BUDGET.lines):
            if (sight := (yield Offer(model))) is None:
                return
            names = list(self._family.ranges(model))
            if names and (sight.solves or rng.random() < BUDGET.unsolved_lines):
                (name,) = rng.choices(names, [1 / cost(model, name) for name in names])
                line = Line(self._family, model, name, self._memory, rng)
                if sides := (yield from line.approach(sight)):
                    self._record(sides)
                model = line.reached
            (parts,) = rng.choices(list(_NEXT_PARTS), list(_NEXT_PARTS.values()))
            model = self._redraw(model, parts, small)

    def _redraw(self, model: Model, parts: Sequence[str], small: bool) -> Model:
        try:
            return _to_ratios(self._family.redraw(model, parts, self._rng, small), self._rng)
        except InputError:
            return model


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


def cost(model: Model, name: str) -> float:
    """Roughly, of a new value of this parameter, where one that needs no new sums costs 1."""
    if key_of(name) in _LINEAR:
        return 1
    if all(law.reach < math.inf for law in model.degrees):
        return 6
    return 60 if model.describe(name).stepwise else 10
