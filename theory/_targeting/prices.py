"""What the seeds of one module cost."""

import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model import Degrees, InputError
from ...model.internal import Ranked, Tail, limits, suggestion
from .._numerics import SUMS, TARGETING

Price = Callable[[int], float]  # of one seed, by its degree
_NAMED: dict[str, Price] = {"unit": lambda k: 1, "degree": lambda k: k}


def price_of(cost: Any) -> Price:
    if callable(cost):
        return lambda k: _checked(cost, k)
    if not isinstance(cost, str) or cost.strip().lower() not in _NAMED:
        raise InputError(
            f"cost = {cost!r} is not known; {suggestion(cost, _NAMED)} (in Python, any function of degree)"
        )
    return _NAMED[cost.strip().lower()]


def _checked(cost: Callable[[int], Any], k: int) -> float:
    try:
        value = cost(k)
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"cost({k}) failed ({error}); it needs a value for each degree that a seeded module has"
        ) from error
    number = value.item() if isinstance(value, np.ndarray | np.generic) and value.size == 1 else value
    if not (isinstance(number, numbers.Real) and 0 <= float(number) < math.inf):
        raise InputError(f"cost({k}) = {value!r} should be a finite number, and not negative")
    return float(number)


class Prices:
    """By listed degree, the share `p` of a module's nodes, and the `cost` of seeding them all, per node."""

    def __init__(self, law: Degrees, price: Price) -> None:
        self.law, self._price = law, price
        self.last = int(min(law.reach, limits.DEGREE))
        self.p = law.probability(np.arange(self.last + 1))
        self.cost: NDArray = np.array([p and p * price(k) for k, p in enumerate(self.p.tolist())])
        self._unlisted = self._far_above(self.last)

    def of(self, seeding: Ranked) -> float:
        return sum(rise.height * self.above(rise.above) for rise in seeding.rises(self.law))

    def above(self, k: int) -> float:
        """The cost of seeding every degree above k."""
        return self._far_above(k) if k > self.last else float(self.cost[k + 1 :].sum()) + self._unlisted

    def _far_above(self, k: float) -> float:
        """Each narrow range pays as its mean degree does, which is exact for a price linear in the degree."""
        total, tail = 0.0, self.law.above(k)
        while k < self.law.reach and tail.nodes > 0:
            k = math.ceil(k * TARGETING.tail_ratio) if k < SUMS.endless else math.inf
            rest = self.law.above(k) if k < self.law.reach else Tail(0.0, 0.0)
            if (nodes := tail.nodes - rest.nodes) > 0:
                total += nodes * self._between((tail.ends - rest.ends) / nodes)
            tail = rest
        return total

    def _between(self, degree: float) -> float:
        whole = int(degree)
        return self._price(whole) + (degree - whole) * (self._price(whole + 1) - self._price(whole))
