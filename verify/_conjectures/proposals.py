"""Moving a model to a transition in one parameter.

Bisection closes in from both sides and at every distance, so each of its points is itself a case, and finding
the transition costs no more than trying the claim there. It looks at the models that the claim was given and
asked about, so it finds their transitions even after a user's `map` or the claim's own `vary`.
"""

import math
from collections.abc import Callable, Generator, Sequence
from fractions import Fraction
from random import Random
from typing import NamedTuple

import numpy as np

from ...model import ConvergenceError, Fractional, InputError, Model, Uniform
from .._numerics import APPROACH, BUDGET
from .floats import Memory
from .model_space import PARTS, Family, draw_value, key_of, rounded, varied

_RATIOS = sorted({float(Fraction(m, k)) for k in range(1, APPROACH.ratio_degrees + 1) for m in range(k + 1)})


class Sight(NamedTuple):
    """What came of an offered model: the user's strategy gave the first of `models`, and the claim asked
    about the others. Whether its `premise` was true, it `solves` for a final state, and it `fails`."""

    models: list[Model]
    premise: bool
    solves: bool
    fails: bool = False


class Offer(NamedTuple):
    """A model for the user's strategy, and the parameter that was `moved` to get it."""

    model: Model
    moved: str | None = None


Walk = Generator[Offer, Sight | None, None]  # it is sent None for a model that was filtered out


class Point(NamedTuple):
    value: float
    sight: Sight


class Sides(NamedTuple):
    """The models that were tried beside a transition, on its less and on its more active side."""

    below: list[Model]
    above: list[Model]


Gauge = Callable[[Sight], list[float]]  # it jumps at a transition, and is larger on the more active side


def _premise(sight: Sight) -> list[float]:
    return [sight.premise]


def _gauges(memory: Memory, place: int) -> list[Gauge]:
    """For one of the models of a sight: its final state, whether that is global, and whether q = 0 and
    q = 1 are stable without seeds. The first of those two is the cascade condition."""

    def model(sight: Sight) -> Model:
        return sight.models[place if place < len(sight.models) else 0]

    def radius(sight: Sight, q: float) -> float:
        seedless = model(sight).vary(seeding=Uniform(rho0=0))
        return memory.maps(seedless).spectral_radius([q] * seedless.modules)

    return [
        lambda sight: memory.final_state(model(sight)).q.tolist(),
        lambda sight: [memory.final_state(model(sight)).is_global],
        lambda sight: [radius(sight, 0.0) > 1],
        lambda sight: [radius(sight, 1.0) < 1],
    ]


def _change(gauge: Gauge, a: Point, b: Point) -> float:
    """0 if it cannot be told."""
    try:
        first, second = gauge(a.sight), gauge(b.sight)
    except (InputError, ConvergenceError):
        return 0
    return max(abs(x - y) for x, y in zip(first, second)) if len(first) == len(second) else 0


class Line:
    """A model along one parameter. `reached` is the last model on it that the user's strategy accepted."""

    def __init__(self, family: Family, model: Model, name: str, memory: Memory, rng: Random) -> None:
        self.reached, self._name, self._memory, self._rng = model, name, memory, rng
        self._range, self._parameter = family.ranges(model)[name], model.describe(name)
        self._start, self._points = model.parameters[name], list[Point]()

    def approach(self, sight: Sight, is_near: bool = False) -> Generator[Offer, Sight | None, Sides | None]:
        """From the model's own `sight`, look for another side, and close in on what lies between."""
        start = Point(self._start, sight)
        self._points.append(start)
        anywhere = [draw_value(key_of(self._name), self._range, self._rng) for _ in range(APPROACH.probes)]
        near = [self._range.clip(rounded(factor * self._start, 2)) for factor in APPROACH.near_probes]
        for value in near if is_near else anywhere:
            far = yield from self._visit(value)
            if far and (gauge := self._gauge_between(start, far)):
                return (yield from self._bisect(gauge, start, far))
        return None

    def _visit(self, value: float | None) -> Generator[Offer, Sight | None, Point | None]:
        model = None if value is None else varied(self.reached, {self._name: value})
        sight = model and (yield Offer(model, self._name))
        if value is None or model is None or sight is None:
            return None
        self.reached = model
        self._points.append(Point(value, sight))
        return self._points[-1]

    def _gauge_between(self, a: Point, b: Point) -> Gauge | None:
        gauges = [_premise, *_gauges(self._memory, self._rng.randrange(len(a.sight.models)))]
        self._rng.shuffle(gauges)
        return next((gauge for gauge in gauges if _change(gauge, a, b) >= APPROACH.least_jump), None)

    def _bisect(self, gauge: Gauge, a: Point, b: Point) -> Generator[Offer, Sight | None, Sides | None]:
        depth = self._rng.choice(APPROACH.depths)
        while (value := self._between(min(a.value, b.value), max(a.value, b.value), depth)) is not None:
            if not (middle := (yield from self._visit(value))):
                return None
            a, b = max((a, middle), (middle, b), key=lambda ends: _change(gauge, *ends))
            if _change(gauge, a, b) < APPROACH.least_jump:
                return None
        if self._parameter.stepwise and not self._parameter.whole:
            for end, other in ((a, b), (b, a)):  # the step is at one of the two
                beside = end.value + math.copysign(
                    self._rng.choice(APPROACH.beside_ratio), other.value - end.value
                )
                if 0 < end.value < 1:
                    yield from self._visit(round(beside, 6))
        return None if gauge is _premise else self._sides(gauge, a, b)

    def _between(self, low: float, high: float, depth: float) -> float | None:
        """A round value near the middle, or None if the two are close enough."""
        if self._parameter.whole:
            return (low + high) // 2 if high - low > 1 else None
        if self._parameter.stepwise:
            inside = [ratio for ratio in _RATIOS if low < ratio < high]
            return inside[len(inside) // 2] if inside else None
        if high - low <= depth * max(high, APPROACH.least_scale):
            return None
        middle = (low + high) / 2
        return next(
            x for digits in range(1, 18) if abs((x := rounded(middle, digits)) - middle) < (high - low) / 6
        )

    def _sides(self, gauge: Gauge, a: Point, b: Point) -> Sides | None:
        """None if the user's strategy has put the two ends far apart, so that nothing was closed in on."""
        moved = abs(a.value - b.value) if self._parameter.stepwise else 0
        if _distance(a, b, allowed=moved) > APPROACH.beside:
            return None
        lower, upper = sorted((a, b), key=lambda end: sum(gauge(end.sight)))
        near = [point for point in self._points if point in (a, b) or _distance(point, a) <= APPROACH.beside]
        is_below = [_change(gauge, point, lower) < _change(gauge, point, upper) for point in near]
        return Sides(
            [point.sight.models[0] for point, below in zip(near, is_below) if below],
            [point.sight.models[0] for point, below in zip(near, is_below) if not below],
        )


def _distance(a: Point, b: Point, allowed: float = 0) -> float:
    """The largest relative difference in a parameter, beyond what is `allowed`."""
    first, second = (point.sight.models[0].parameters for point in (a, b))
    if first.keys() != second.keys():
        return math.inf
    x, y = (np.array([values[name] for name in first]) for values in (first, second))
    return float(((abs(x - y) - allowed) / np.maximum(abs(x), APPROACH.least_scale)).max(initial=0))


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
