"""States q at which claims tend to fail: the ends, the thresholds, and where a cascade runs and stops."""

from random import Random

import numpy as np

from ...model import ConvergenceError, InputError, Model
from .._numerics import CLOSENESS
from .floats import TheoryCache, from_threshold
from .judge import State

_ANYWHERE, _MIXED, _LEVEL, _ON_PATH, _FINAL = range(5)
_BESIDE = (1e-2, 1e-3, 1e-6)
_PATH_STEPS = 30


def draw_states(model: Model, count: int, cache: TheoryCache, rng: Random) -> tuple[State, ...]:
    """Draw `count` states for a model. Now and then a later one lies beside the one before."""
    states = list[State]()
    for _ in range(count):
        is_near = states and rng.random() < 0.25
        states.append(tuple(_beside(x, rng) for x in states[-1]) if is_near else _state(model, cache, rng))
    return tuple(_off_singular_points(model, state, rng) for state in states)


def _off_singular_points(model: Model, state: State, rng: Random) -> State:
    """Move a state off any singular point of g, where no failure could be confirmed."""
    return tuple(
        _beside(x, rng, _BESIDE[1:]) if from_threshold(model, i, x) < CLOSENESS.at_threshold else x
        for i, x in enumerate(state)
    )


def states_beside(states: tuple[State, ...], rng: Random) -> tuple[State, ...]:
    """States just off these. A failure that hangs on a close call at one state may be clear there."""
    return tuple(tuple(_beside(x, rng, _BESIDE[-1:]) for x in state) for state in states)


def _state(model: Model, cache: TheoryCache, rng: Random) -> State:
    modules, style = range(model.modules), rng.randrange(5)
    if style == _LEVEL:
        return (_special(model, rng.choice(modules), rng),) * model.modules
    if style == _MIXED:
        return tuple(_special(model, i, rng) for i in modules)
    if style != _ANYWHERE:
        try:
            q = _final(model, cache) if style == _FINAL else _on_path(model, cache, rng)
            return tuple(q) if rng.random() < 0.5 else tuple(_beside(x, rng) for x in q)
        except (InputError, ConvergenceError):
            pass  # the claim will meet the same refusal, if it needs the theory at all
    return tuple(round(rng.random(), 3) for _ in modules)


def _final(model: Model, cache: TheoryCache) -> list[float]:
    return cache.final_state(model).q.tolist()


def _on_path(model: Model, cache: TheoryCache, rng: Random) -> list[float]:
    """An iterate of G, rising from 0 toward the least fixed point or falling from 1 toward the greatest."""
    maps, q = cache.system(model).maps(), np.full(model.modules, float(rng.randrange(2)))
    for _ in range(rng.randint(1, _PATH_STEPS)):
        q = maps.G(q)[0].clip(max=1)
    return q.tolist()


def _special(model: Model, module: int, rng: Random) -> float:
    anywhere = round(rng.random(), 3)
    theta = getattr(model.module(module).response, "theta", anywhere)
    x = rng.choice([0.0, 1.0, theta, theta, anywhere, anywhere])
    return _beside(x, rng) if rng.random() < 0.5 else x


def _beside(x: float, rng: Random, distances: tuple[float, ...] = _BESIDE) -> float:
    return min(max(round(x + rng.choice([-1, 1]) * rng.choice(distances), 9), 0.0), 1.0)
