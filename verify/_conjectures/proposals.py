"""Which model a search tries next: a random one, and then a bisection toward its transition in one parameter.

Bisection closes in from both sides and at every distance, so each of its points is itself a case. It looks at
the models that the claim was given and asked about, so it finds their transitions even after a user's `map`
or the claim's own `vary`.

New tables cost up to a hundred times as much as a case. So one drawn model serves several bisections, mostly
in the coupling and the seeds, and between them only some of its parts are drawn anew.
"""

import math
from collections.abc import Callable, Generator, Sequence
from fractions import Fraction
from random import Random
from typing import NamedTuple

import numpy as np

from ...model import ConvergenceError, Fractional, InputError, Model, Uniform
from .._numerics import APPROACH, BUDGET
from .floats import TheoryCache
from .model_space import PARTS, ModelSpace, draw_value, key_of, rounded, varied

_RATIOS = sorted({float(Fraction(m, k)) for k in range(1, APPROACH.ratio_degrees + 1) for m in range(k + 1)})


class Feedback(NamedTuple):
    """What came of a proposal: whether the `premise` held, the claim `solves` a model, and it `fails`.

    The user's strategy gave the first of the `models`, and the claim asked about the others.
    """

    models: list[Model]
    premise: bool
    solves: bool
    fails: bool = False


class Proposal(NamedTuple):
    """A model for the user's strategy, and the parameter that was `moved` to get it."""

    model: Model
    moved: str | None = None


Proposals = Generator[Proposal, Feedback | None, None]  # is sent None for a model that was filtered out


class Probe(NamedTuple):
    """A `value` of the parameter that a bisection has tried, and what came of it."""

    value: float
    feedback: Feedback


class Sides(NamedTuple):
    """The models that were tried beside a transition, on its less and on its more active side."""

    below: list[Model]
    above: list[Model]


# A quantity that jumps at a transition, and is larger on the more active side.
Observable = Callable[[Feedback], list[float]]


def _premise(feedback: Feedback) -> list[float]:
    return [feedback.premise]


def _observables(cache: TheoryCache, place: int) -> list[Observable]:
    """The quantities that jump at a transition, for the model at this `place` in the feedback.

    They are its final state, whether that is global, the cascade condition, and whether q = 1 is stable.
    """

    def model(feedback: Feedback) -> Model:
        return feedback.models[place if place < len(feedback.models) else 0]

    def radius(feedback: Feedback, q: float) -> float:
        seedless = model(feedback).vary(seeding=Uniform(rho0=0))
        return cache.system(seedless).maps().spectral_radius(np.full(seedless.modules, q)).item()

    return [
        lambda feedback: cache.final_state(model(feedback)).q.tolist(),
        lambda feedback: [cache.final_state(model(feedback)).is_global],
        lambda feedback: [radius(feedback, 0.0) > 1],
        lambda feedback: [radius(feedback, 1.0) < 1],
    ]


def _change(observable: Observable, a: Probe, b: Probe) -> float:
    """The largest change in an observable between two probes, or 0 if it cannot be computed."""
    try:
        first, second = observable(a.feedback), observable(b.feedback)
    except (InputError, ConvergenceError):
        return 0
    return max(abs(x - y) for x, y in zip(first, second)) if len(first) == len(second) else 0


class Bisection:
    """A bisection in one parameter. `reached` is its last model that the user's strategy accepted."""

    def __init__(self, space: ModelSpace, model: Model, name: str, cache: TheoryCache, rng: Random) -> None:
        self.reached, self._name, self._cache, self._rng = model, name, cache, rng
        self._range, self._parameter = space.ranges(model)[name], model.describe(name)
        self._start, self._probes = model.parameters[name], list[Probe]()

    def approach(
        self, feedback: Feedback, is_near: bool = False
    ) -> Generator[Proposal, Feedback | None, Sides | None]:
        """Look for a value across a transition from the model's own, and close in on the transition."""
        start = Probe(self._start, feedback)
        self._probes.append(start)
        anywhere = [draw_value(key_of(self._name), self._range, self._rng) for _ in range(APPROACH.probes)]
        near = [self._range.clip(rounded(factor * self._start, 2)) for factor in APPROACH.near_probes]
        for value in near if is_near else anywhere:
            far = yield from self._visit(value)
            if far and (observable := self._jumping_observable(start, far)):
                return (yield from self._bisect(observable, start, far))
        return None

    def _visit(self, value: float | None) -> Generator[Proposal, Feedback | None, Probe | None]:
        model = None if value is None else varied(self.reached, {self._name: value})
        feedback = model and (yield Proposal(model, self._name))
        if value is None or model is None or feedback is None:
            return None
        self.reached = model
        self._probes.append(Probe(value, feedback))
        return self._probes[-1]

    def _jumping_observable(self, a: Probe, b: Probe) -> Observable | None:
        observables = [_premise, *_observables(self._cache, self._rng.randrange(len(a.feedback.models)))]
        self._rng.shuffle(observables)
        return next((each for each in observables if _change(each, a, b) >= APPROACH.least_jump), None)

    def _bisect(
        self, observable: Observable, a: Probe, b: Probe
    ) -> Generator[Proposal, Feedback | None, Sides | None]:
        depth = self._rng.choice(APPROACH.depths)
        while (value := self._between(min(a.value, b.value), max(a.value, b.value), depth)) is not None:
            if not (middle := (yield from self._visit(value))):
                return None
            a, b = max((a, middle), (middle, b), key=lambda ends: _change(observable, *ends))
            if _change(observable, a, b) < APPROACH.least_jump:
                return None
        if self._parameter.stepwise and not self._parameter.whole:
            for end, other in ((a, b), (b, a)):  # the step is at one of the two
                beside = end.value + math.copysign(
                    self._rng.choice(APPROACH.beside_ratio), other.value - end.value
                )
                if 0 < end.value < 1:
                    yield from self._visit(round(beside, 6))
        return None if observable is _premise else self._sides(observable, a, b)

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

    def _sides(self, observable: Observable, a: Probe, b: Probe) -> Sides | None:
        """The models on each side, or None if the user's strategy has put the two ends far apart."""
        moved = abs(a.value - b.value) if self._parameter.stepwise else 0
        if _distance(a, b, allowed=moved) > APPROACH.beside:
            return None
        lower, upper = sorted((a, b), key=lambda end: sum(observable(end.feedback)))
        near = [probe for probe in self._probes if probe in (a, b) or _distance(probe, a) <= APPROACH.beside]
        is_below = [_change(observable, probe, lower) < _change(observable, probe, upper) for probe in near]
        return Sides(
            [probe.feedback.models[0] for probe, below in zip(near, is_below) if below],
            [probe.feedback.models[0] for probe, below in zip(near, is_below) if not below],
        )


def _distance(a: Probe, b: Probe, allowed: float = 0) -> float:
    """The largest relative difference in a parameter, beyond what is `allowed`."""
    first, second = (probe.feedback.models[0].parameters for probe in (a, b))
    if first.keys() != second.keys():
        return math.inf
    x, y = (np.array([values[name] for name in first]) for values in (first, second))
    return float(((abs(x - y) - allowed) / np.maximum(abs(x), APPROACH.least_scale)).max(initial=0))


SMALL_SHARE = 0.3
_RATIO_SHARE, _RATIO_DEGREES = 2, 64  # the first is divided by the `cost` of a new threshold
_LINEAR = ("mu", "rho0", "occupied", "p_nest")
_NEXT_PARTS = {  # the weight of each set of parts to redraw; with none, go on from the last transition
    (): 2,
    ("seeding", "mixing"): 5,
    ("degrees", "seeding"): 2,
    ("response", "seeding"): 1,
}


class Proposer:
    """Proposes the models of one `ModelSpace`, and hands the `Sides` of each transition to `record`.

    If the claim has a score, `best` is the model that came nearest to failure, and bisections often start
    there.
    """

    def __init__(
        self, space: ModelSpace, cache: TheoryCache, rng: Random, record: Callable[[Sides], None]
    ) -> None:
        self._space, self._cache, self._rng, self._record = space, cache, rng, record
        self.best: Model | None = None

    def proposals(self) -> Proposals:
        for _ in range(BUDGET.opening):
            yield Proposal(self._space.draw(self._rng, small=True))
        while True:
            small = self._rng.random() < SMALL_SHARE
            if self.best and self._rng.random() < BUDGET.returns:
                model = self._redraw(self.best, self._rng.sample(PARTS, 1), small=False)
            else:
                model = self._space.draw(self._rng, small)
            yield from self._bisections_from(model, small)

    def _bisections_from(self, model: Model, small: bool) -> Proposals:
        rng = self._rng
        for _ in range(BUDGET.bisections):
            if (feedback := (yield Proposal(model))) is None:
                return
            names = list(self._space.ranges(model))
            if names and (feedback.solves or rng.random() < BUDGET.unsolved_bisections):
                (name,) = rng.choices(names, [1 / cost(model, name) for name in names])
                bisection = Bisection(self._space, model, name, self._cache, rng)
                if sides := (yield from bisection.approach(feedback)):
                    self._record(sides)
                model = bisection.reached
            (parts,) = rng.choices(list(_NEXT_PARTS), list(_NEXT_PARTS.values()))
            model = self._redraw(model, parts, small)

    def _redraw(self, model: Model, parts: Sequence[str], small: bool) -> Model:
        try:
            return _to_ratios(self._space.redraw(model, parts, self._rng, small), self._rng)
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
    """The rough cost of a new value of this parameter, where one that needs no new sums costs 1."""
    if key_of(name) in _LINEAR:
        return 1
    if all(law.reach < math.inf for law in model.degrees):
        return 6
    return 60 if model.describe(name).stepwise else 10
