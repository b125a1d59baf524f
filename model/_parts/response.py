"""Responses. F(m, k) is the distribution function of the number of active neighbours that a node needs.

Each node draws that number once.
"""

import hashlib
from collections.abc import Callable
from fractions import Fraction
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, StrictBool, model_validator
from scipy import special

from .._shared.cache import charge, remembered
from .._shared.errors import InputError
from .._shared.records import Part, Probability, Real, Whole, rational

Count = Annotated[Whole, Field(ge=0, le=1000)]


class Response(Part):
    """When a node activates."""

    def cdf(self, k: int) -> NDArray:
        """F(m, k) for m = 0, ..., k."""
        raise NotImplementedError

    def draw(self, degree: NDArray, rng: np.random.Generator) -> NDArray:
        """The active neighbours that each node needs; more than its degree means never."""
        chance, needed = rng.random(len(degree)), np.empty(len(degree), dtype=np.int32)
        order = np.argsort(degree, kind="stable")
        degrees, starts = np.unique(degree[order], return_index=True)
        for k, nodes in zip(degrees, np.split(order, starts[1:])):
            needed[nodes] = np.searchsorted(self.cdf(int(k)), chance[nodes], side="right")
        return needed


class Step(Response):
    """F jumps from 0 to `height` at m = needed(k), which stays within a bounded offset of slope * k."""

    @property
    def slope(self) -> Fraction:
        return Fraction(0)

    @property
    def height(self) -> float:
        return 1.0

    def needed(self, k: NDArray) -> NDArray:
        raise NotImplementedError

    def cdf(self, k: int) -> NDArray:
        return self.height * (np.arange(k + 1) >= self.needed(np.array([k])))

    def draw(self, degree: NDArray, rng: np.random.Generator) -> NDArray:
        needed = _needed_up_to(self, 2 ** int(degree.max(initial=0)).bit_length()).take(degree, mode="clip")
        if self.height == 1:
            return needed
        return np.where(rng.random(len(degree)) < self.height, needed, degree + 1)


@remembered(16)
def _needed_up_to(response: Step, end: int) -> NDArray:
    return response.needed(np.arange(end)).astype(np.int32)


class Fractional(Step):
    """Activate when m > theta k, or m >= theta k if not `strict`, exactly. Isolated nodes never do."""

    kind: ClassVar = "fractional"
    theta: Probability
    strict: StrictBool = True

    @property
    def slope(self) -> Fraction:
        return rational(self.theta)

    def needed(self, k: NDArray) -> NDArray:
        a, b = self.slope.as_integer_ratio()
        exact = k if b * (int(k.max(initial=0)) + 1) < 2**62 else k.astype(object)
        needed = a * exact // b + 1 if self.strict else -(-a * exact // b)
        return np.where(k == 0, 1, needed).astype(np.int64)


class Absolute(Step):
    """Activate when at least `count` neighbours are active (bootstrap percolation)."""

    kind: ClassVar = "absolute"
    count: Count

    def needed(self, k: NDArray) -> NDArray:
        return np.full_like(k, self.count)


class KCore(Step):
    """Active means pruned: a node goes when fewer than `core` neighbours remain, and 1 - rho is the core."""

    kind: ClassVar = "k-core"
    core: Count

    @property
    def slope(self) -> Fraction:
        return Fraction(1)

    def needed(self, k: NDArray) -> NDArray:
        return np.maximum(k - self.core + 1, 0)


class SitePercolation(Step):
    """A share `occupied` of the nodes activates at the first active neighbour; the rest never do."""

    kind: ClassVar = "site-percolation"
    occupied: Probability

    @property
    def height(self) -> float:
        return self.occupied

    def needed(self, k: NDArray) -> NDArray:
        return np.ones_like(k)


class Gaussian(Response):
    """Activate when m > phi k, with phi normal (mean `theta`, deviation `sd`). Isolated nodes never do."""

    kind: ClassVar = "gaussian"
    theta: Probability
    sd: Annotated[Real, Field(gt=0, le=100)]

    def cdf(self, k: int) -> NDArray:
        return special.ndtr((np.arange(k + 1) / k - self.theta) / self.sd) if k else np.zeros(1)


class Custom(Response):
    """Any F(m, k) that does not decrease in m: a Python function of two whole numbers."""

    kind: ClassVar = "custom"
    function: Callable[[Any, Any], Any]

    @model_validator(mode="after")
    def _check_small_degrees(self) -> Self:
        for k in range(65):  # larger degrees are checked when they are used
            self.cdf(k)
        return self

    def cdf(self, k: int) -> NDArray:
        return self.function.row(k) if self.is_pinned else _tabulate(self.function, k)  # pyright: ignore

    @property
    def is_pinned(self) -> bool:
        return isinstance(self.function, _Pinned)

    def pinned(self) -> "Custom":
        """A copy that asks the function for each value once, and equals no response made before it."""
        return self if self.is_pinned else self.model_copy(update={"function": _Pinned(self.function)})

    def _identity(self) -> object:
        """A callable need not be hashable, nor give a plain answer when compared."""
        try:
            hash(self.function)
        except TypeError:
            return id(self.function)
        return self.function

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Custom) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def to_dict(self) -> dict[str, Any]:
        """A function cannot be stored, so this names it and fingerprints its values up to degree 256."""
        values = hashlib.sha256(np.concatenate([self.cdf(k) for k in range(257)]).tobytes())
        name = getattr(self.function, "__name__", "F")
        return {"kind": self.kind, "function": f"{name} (in Python, {values.hexdigest()[:12]})"}


class _Pinned:
    """A function, and the values that it has given so far."""

    def __init__(self, function: Callable[[int, int], float]) -> None:
        self._function, self._rows = function, {}
        self.__name__ = getattr(function, "__name__", "F")

    def __call__(self, m: int, k: int) -> float:
        return self.row(k)[m]

    def row(self, k: int) -> NDArray:
        if k not in self._rows:
            self._rows[k] = _tabulate(self._function, k)
            charge(k // 4)  # in an array, a number takes a quarter of the room
        return self._rows[k]


def _tabulate(function: Callable[[int, int], float], k: int) -> NDArray:
    try:
        values = np.array([float(function(m, k)) for m in range(k + 1)])
    except (ArithmeticError, TypeError, ValueError) as error:
        raise InputError(f"F(m, {k}) failed ({error}); it needs a value for each 0 <= m <= k") from error
    if (bad := np.flatnonzero(~((values >= 0) & (values <= 1)))).size:
        raise InputError(f"F({bad[0]}, {k}) = {values[bad[0]]:g} is not a probability")
    if (bad := np.flatnonzero(np.diff(values) < -1e-15)).size:
        m = bad[0]
        raise InputError(
            f"F decreases, from F({m}, {k}) = {values[m]:g} to F({m + 1}, {k}) = {values[m + 1]:g}; "
            "more active neighbours may not make activation less likely"
        )
    return values
