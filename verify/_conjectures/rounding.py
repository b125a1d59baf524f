"""Whether rounding may have decided a claim.

More digits alone do not settle that. A claim's own arithmetic on parameters and states is in floats, and two
equal numbers may differ in the last digit at any precision. So the claim is given watched numbers, which
notice a close call: a comparison with a nearly equal number. It is then run again with those answered each
way. A claim that calls `theory` itself computes in floats at any precision, and is tried on nearby models.
"""

import math
import operator
import sys
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from random import Random
from types import FrameType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import simulate, theory
from ...model import Model
from .._numerics import CLOSENESS
from .model_space import varied

_IN_FLOATS = (theory.__name__, simulate.__name__)


class TieRule(NamedTuple):
    """The answer that a close call gets from <, > and != (`strict`), and from <=, >= and == (`weak`).

    A number that is turned into a float escapes notice, so it is moved a little in the direction `lean`, or
    by a few of its last bits with the random seed `shake`.
    """

    strict: bool
    weak: bool
    lean: int
    shake: int | None = None


AS_EQUAL = TieRule(strict=False, weak=True, lean=0)
AS_UNEQUAL = (TieRule(True, True, 1), TieRule(False, False, -1), TieRule(True, False, 0))
SHAKEN = tuple(AS_EQUAL._replace(shake=seed) for seed in range(CLOSENESS.shakes))


class CloseCalls:
    """The close calls in one run of a claim. Without a `rule`, they are answered as they come.

    `gaps` are those of its close calls, and `floats` counts the numbers that passed through double precision.
    Of those, the `escaped` were no longer watched. For a claim that `needs_floats`, all escape at once.
    """

    def __init__(self, rule: TieRule | None = None, needs_floats: bool = False) -> None:
        self.rule, self.gaps, self.floats, self.escaped = rule, list[Any](), 0, 0
        self._needs_floats, self._rng = needs_floats, Random(rule.shake if rule else 0)

    def watch(self, values: Any) -> Any:
        numbers = np.frompyfunc(lambda value: WatchedNumber(value, self), 1, 1)(values)
        return np.asarray(numbers).astype(float)[()] if self._needs_floats else numbers

    def escape(self, value: float) -> float:
        self.floats, self.escaped = self.floats + 1, self.escaped + 1
        if not (self.rule and value):
            return value
        if self.rule.shake is not None:
            return value + math.ulp(value) * self._rng.randint(-CLOSENESS.shaken_bits, CLOSENESS.shaken_bits)
        # Each is moved further than the last, which parts two equal ones.
        return value * (1 + self.rule.lean * self.floats * CLOSENESS.nudge)


def _plain(value: Any) -> Any:
    return value.value if type(value) is WatchedNumber else value


def _arithmetic(operation: Callable[..., Any], reflected: bool = False) -> Callable[..., Any]:
    def method(self: "WatchedNumber", *others: Any) -> Any:
        if any(isinstance(other, np.ndarray) for other in others):
            return NotImplemented
        operands = [self.value, *map(_plain, others)]
        return WatchedNumber(operation(*(operands[::-1] if reflected else operands)), self.calls)

    return method


def _comparison(operation: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    is_weak = operation(0, 0)

    def method(self: "WatchedNumber", other: Any) -> Any:
        if isinstance(other, np.ndarray) or not hasattr(other, "__float__"):
            return NotImplemented
        gap = abs(self.value - _plain(other))
        if gap <= CLOSENESS.close * max(1, min(abs(self.value), abs(_plain(other)))):
            self.calls.gaps.append(gap)
            if rule := self.calls.rule:
                return rule.weak if is_weak else rule.strict
        return bool(operation(self.value, _plain(other)))

    return method


class WatchedNumber:
    """A float or an mpmath number that reports its close comparisons to `calls`."""

    def __init__(self, value: Any, calls: CloseCalls) -> None:
        self.value, self.calls = value, calls

    __add__, __radd__ = _arithmetic(operator.add), _arithmetic(operator.add, True)
    __sub__, __rsub__ = _arithmetic(operator.sub), _arithmetic(operator.sub, True)
    __mul__, __rmul__ = _arithmetic(operator.mul), _arithmetic(operator.mul, True)
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv), _arithmetic(operator.truediv, True)
    __mod__, __rmod__ = _arithmetic(operator.mod), _arithmetic(operator.mod, True)
    __pow__, __rpow__ = _arithmetic(operator.pow), _arithmetic(operator.pow, True)
    __neg__, __pos__, __abs__ = _arithmetic(operator.neg), _arithmetic(operator.pos), _arithmetic(abs)
    __lt__, __le__, __eq__ = _comparison(operator.lt), _comparison(operator.le), _comparison(operator.eq)
    __gt__, __ge__, __ne__ = _comparison(operator.gt), _comparison(operator.ge), _comparison(operator.ne)

    def __getattr__(self, name: str) -> Callable[[], "WatchedNumber"]:
        """Supply `exp`, `log` and the like, which NumPy calls by name. Floats are good enough for them."""
        if not isinstance(function := getattr(np, name, None), np.ufunc):
            raise AttributeError(name)
        self.calls.floats += 1
        return lambda: WatchedNumber(float(function(float(self.value))), self.calls)

    def __bool__(self) -> bool:
        return self != 0

    def __float__(self) -> float:
        return self.calls.escape(float(self.value))

    def __int__(self) -> int:
        return int(float(self))

    def __round__(self, digits: int | None = None) -> float:
        return round(float(self), digits)

    def __hash__(self) -> int:
        return hash(self.value)

    def __format__(self, form: str) -> str:
        return format(float(self.value), form)

    def __repr__(self) -> str:
        return str(self.value)

    @property
    def __class__(self) -> type:  # pyright: ignore
        """The number passes for a float, which `hypothesis.target` insists on and mpmath accepts."""
        return float


class WatchedState:
    """A `FinalState` in watched numbers."""

    def __init__(self, state: theory.FinalState, calls: CloseCalls) -> None:
        self.q, self.rho, self.is_global = calls.watch(state.q), calls.watch(state.rho), state.is_global
        self._radius, self._calls = state.spectral_radius, calls

    @property
    def spectral_radius(self) -> WatchedNumber:
        self._calls.floats += 1  # it is a float at any precision
        return self._calls.watch(self._radius)


Evaluate = Callable[..., Any]  # of a model, the name of one of a system's methods, and its arguments


class WatchedEquations:
    """The methods of `Precise`, with each result in watched numbers."""

    def __init__(self, model: Model, evaluate: Evaluate, calls: CloseCalls) -> None:
        self.model, self._evaluate, self.calls = model, evaluate, calls

    def vary(self, **changes: Any) -> "WatchedEquations":
        changes = {name: float(x) if type(x) is WatchedNumber else x for name, x in changes.items()}
        return WatchedEquations(_as_meant(self.model.vary(**changes), self.model), self._evaluate, self.calls)

    def G(self, q: Iterable[Any]) -> NDArray:
        return self._at("G", q)

    def H(self, q: Iterable[Any]) -> NDArray:
        return self._at("H", q)

    def jacobian(self, q: Iterable[Any]) -> NDArray:
        return self._at("jacobian", q)

    def solve(self) -> WatchedState:
        return WatchedState(self._evaluate(self.model, "solve"), self.calls)

    def mu_c(self) -> WatchedNumber:
        return self.calls.watch(self._evaluate(self.model, "mu_c"))

    def _at(self, method: str, q: Iterable[Any]) -> NDArray:
        inside = tuple(min(max(_plain(x), 0), 1) for x in q)  # the first run has checked that they nearly are
        return self.calls.watch(self._evaluate(self.model, method, inside))


def _as_meant(model: Model, before: Model) -> Model:
    """Snap changed parameters to simple fractions: a sharp threshold would tell 1 - 0.7 from 0.3."""
    old, meant = set(before.parameters.values()), {}
    for name, value in model.parameters.items():
        if value not in old:
            simple = float(Fraction(value).limit_denominator(CLOSENESS.denominator))
            if 0 < abs(simple - value) <= CLOSENESS.meant * max(1, abs(value)):
                meant[name] = simple
    return (varied(model, meant) or model) if meant else model


def calls_theory(run: Callable[[], object]) -> bool:
    """Whether `run` calls `theory` or `simulate`. A profiler sees that under any imported name."""
    modules = set[str]()

    def record(frame: FrameType, event: str, _: object) -> None:
        if event == "call":
            modules.add(frame.f_globals.get("__name__", ""))

    before = sys.getprofile()
    sys.setprofile(record)
    try:
        run()
    finally:
        sys.setprofile(before if callable(before) else None)
    return any(module.startswith(_IN_FLOATS) for module in modules)


def neighbours(model: Model) -> Iterator[Model]:
    """The models with one smooth parameter moved a little. A real failure recurs on them all."""
    for name, value in model.parameters.items():
        if value and not model.describe(name).stepwise:
            moved = (varied(model, {name: value * (1 + step)}) for step in CLOSENESS.neighbours)
            yield from filter(None, moved)
