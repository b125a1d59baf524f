"""Rounder and simpler cases, to try in place of a counterexample."""

import math
from collections.abc import Generator, Iterator
from random import Random
from typing import Any, NamedTuple

from ...model import Model
from .._numerics import BUDGET
from .floats import TheoryCache
from .judge import State
from .model_space import ModelSpace, key_of, rounded, varied
from .proposals import Bisection, Feedback, Proposal, Proposals, cost

_MOST_DIGITS = 8


class Complexity(NamedTuple):
    """How complex a model is. Two models are compared by these fields in order."""

    modules: int
    length: int
    total: float

    @classmethod
    def of(cls, model: Model) -> "Complexity":
        return cls(model.modules, len(repr(model)), sum(model.parameters.values()))


def simplify(space: ModelSpace, start: Proposal, cache: TheoryCache) -> Proposals:
    """Take each simpler model on which the claim still fails, until there is none.

    Rounding one parameter moves the transition in another, and with it the failure. So where no simpler model
    fails as it is, each is moved to its own transition.
    """
    best: Model | None = start.model
    while model := best:
        candidates = _simpler(space, model)
        best = yield from _first_failure((proposal for proposal in map(Proposal, candidates)), model)
        for candidate in candidates:
            if best:
                break
            if name := _parameter_to_move(space, candidate, start.moved):
                best = yield from _first_failure(_to_transition(space, candidate, name, cache), model)


def _parameter_to_move(space: ModelSpace, model: Model, found_by: str | None) -> str | None:
    """The parameter that found the counterexample or, if it is costly, a cheap one with most digits."""
    values = model.parameters
    names = [name for name in space.ranges(model) if cost(model, name) <= BUDGET.shrinking_cost and found_by]

    def preference(name: str) -> tuple[bool, float, int]:
        return key_of(name) == key_of(found_by or name), -cost(model, name), len(repr(values[name]))

    return max(names, key=preference, default=None)


def _to_transition(space: ModelSpace, model: Model, name: str, cache: TheoryCache) -> Proposals:
    if feedback := (yield Proposal(model)):
        yield from Bisection(space, model, name, cache, Random(repr(model))).approach(feedback, is_near=True)


def _first_failure(proposals: Proposals, than: Model) -> Generator[Proposal, Feedback | None, Model | None]:
    feedback = None
    try:
        while True:
            proposal = proposals.send(feedback)
            feedback = yield proposal
            if feedback and feedback.fails and Complexity.of(proposal.model) < Complexity.of(than):
                return proposal.model
    except StopIteration:
        return None


def _simpler(space: ModelSpace, model: Model) -> list[Model]:
    """The models in the space that are one simplification away from this one, the simplest first."""
    changes = [*_fewer_modules(model), *_plainer_parts(model), *_rounder_parameters(space, model)]
    candidates = dict.fromkeys(filter(None, (varied(model, change) for change in changes)))
    limit = Complexity.of(model)
    simpler = [other for other in candidates if Complexity.of(other) < limit and space.admits(other)]
    return sorted(simpler, key=Complexity.of)


def _fewer_modules(model: Model) -> Iterator[dict[str, Any]]:
    every = list(range(model.modules))
    first = [every[:count] for count in every[1:]]
    all_but_one = [every[:i] + every[i + 1 :] for i in every[1:-1]]
    for kept in first + all_but_one:
        change: dict[str, Any] = {"modules": len(kept)}
        for key in ("degrees", "response", "sizes"):
            if len(values := getattr(model, key) or ()) > 1:
                change[key] = [values[i] for i in kept]
        yield change | ({"mixing": None, "sizes": None} if len(kept) == 1 else {})


def _plainer_parts(model: Model) -> Iterator[dict[str, Any]]:
    yield {"sizes": None}
    if model.mixing:
        yield {"mixing": "complete"}
    for key in ("degrees", "response", "seeding"):
        parts = list(getattr(model, key))
        for i, part in enumerate(parts):
            yield {key: part}
            for plainer in _plainer(key, part):
                yield {key: [*parts[:i], plainer, *parts[i + 1 :]]}


def _plainer(key: str, part: Any) -> Iterator[dict[str, Any]]:
    fields = part.to_dict()

    def as_kind(kind: str, *kept: str, **defaults: Any) -> dict[str, Any]:
        return {"kind": kind, **defaults, **{name: fields[name] for name in kept if name in fields}}

    for optional in ("max_degree", "min_degree", "strict"):
        yield {name: value for name, value in fields.items() if name != optional}
    if key == "degrees":
        yield as_kind("regular", degree=round(part.mean_degree))
        yield as_kind("poisson", "mean", "max_degree", mean=round(part.mean_degree))
        yield as_kind("power-law", "mean", "gamma", "max_degree")
        if listed := fields.get("pk"):
            yield as_kind("regular", degree=len(listed) - 1)
    elif key == "response":
        yield as_kind("fractional", "theta", theta=0.2)
    else:
        yield from (as_kind("uniform", "rho0", rho0=rho0) for rho0 in (0, 0.1, 0.5))
        if listed := fields.get("rho0_k"):
            yield as_kind("by-degree", rho0_k=listed[:-1])
            yield as_kind("by-degree", rho0_k=[round(chance, 1) for chance in listed])


def _rounder_parameters(space: ModelSpace, model: Model) -> Iterator[dict[str, Any]]:
    for name, within in space.ranges(model).items():
        value = model.parameters[name]
        yield from ({name: x} for x in (within.low, 0.1, *_rounder(value), round(value / 2, 2)))


def _rounder(value: float) -> Iterator[float]:
    """The value rounded down and up to each smaller number of significant digits."""
    for digits in range(1, _MOST_DIGITS + 1):
        if rounded(value, digits) == value:
            return
        unit = 10.0 ** (math.floor(math.log10(value)) + 1 - digits)
        yield from (rounded(unit * step(value / unit), digits) for step in (math.floor, math.ceil))


def rounder_states(states: tuple[State, ...], which: int, module: int) -> Iterator[tuple[State, ...]]:
    """The states with one entry rounded, to the roundest value first."""
    state = states[which]
    for x in (0.0, 1.0, *_rounder(state[module])):
        if x == state[module]:
            return
        yield (*states[:which], (*state[:module], x, *state[module + 1 :]), *states[which + 1 :])


def fitted(states: tuple[State, ...], model: Model) -> tuple[State, ...]:
    """The states, cut or padded with zeros to this model's number of modules."""
    return tuple((state + (0.0,) * model.modules)[: model.modules] for state in states)
