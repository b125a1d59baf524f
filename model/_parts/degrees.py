"""Degree laws p_k."""

import bisect
import math
from typing import Annotated, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import AfterValidator, Field, model_validator
from scipy import special

from .._shared import limits
from .._shared.cache import charge, remembered
from .._shared.errors import InputError
from .._shared.records import Part, Probability, Real, Whole


def _finite_mean(gamma: float) -> float:
    if gamma <= 2:
        raise ValueError(
            f"= {gamma:g} gives a power law with no finite mean; use gamma > 2, "
            'or list the probabilities with kind = "table"'
        )
    return gamma


Mean = Annotated[Real, Field(ge=1e-6, le=100_000)]
Gamma = Annotated[Real, AfterValidator(_finite_mean), Field(le=20)]


class Degrees(Part):
    """A degree law. `max_degree` cuts it and renormalises; `mean` is that of the uncut law.

    A kind defines the uncut law through the four methods that start with an underscore.
    """

    max_degree: Annotated[Whole, Field(ge=0, le=10**15)] | None = None

    def _pk(self, k: NDArray) -> NDArray:
        return sum(share * law._pk(k) for share, law in self._components())  # pyright: ignore

    def _above(self, k: float) -> tuple[float, float]:
        """The sums of p_j and of j p_j over j > k."""
        nodes, ends = sum(share * np.array(law._above(k)) for share, law in self._components())  # pyright: ignore
        return nodes, ends

    def _reach(self) -> float:
        return max(law._reach() for _, law in self._components())

    def _components(self) -> list[tuple[float, "Degrees"]]:
        return [(1.0, self if self.max_degree is None else self.model_copy(update={"max_degree": None}))]

    @model_validator(mode="after")
    def _cut_leaves_nodes(self) -> Self:
        if self.max_degree is not None and self._kept < 1e-4:
            raise InputError(f"= {self.max_degree} cuts off nearly all of the law; raise it", ("max_degree",))
        return self

    @property
    def _kept(self) -> float:
        return 1.0 if self.max_degree is None else 1 - self._above(self.max_degree)[0]

    @property
    def reach(self) -> float:
        """The last degree that matters in double precision; infinite for an uncut power law."""
        return min(self._reach(), math.inf if self.max_degree is None else self.max_degree)

    @property
    def mean_degree(self) -> float:
        """The mean degree z, after any cut."""
        return self.above(-1)[1]

    def probability(self, k: ArrayLike) -> NDArray:
        """p_k, after any cut."""
        k = np.asarray(k, dtype=float)
        cut = math.inf if self.max_degree is None else self.max_degree
        return np.where(k <= cut, self._pk(k), 0.0) / self._kept

    def above(self, k: float) -> tuple[float, float]:
        """The sums of p_j and of j p_j over j > k, after any cut."""
        return _above(self, k)

    def cutoff(self, share: float) -> int:
        """The least K for which at most this positive share of the nodes has a degree above K."""
        high = 1
        while self.above(high)[0] > share and high < 2**61:
            high *= 2
        return bisect.bisect_left(range(high), True, key=lambda k: self.above(k)[0] <= share)

    def components(self) -> list[tuple[float, "Degrees"]]:
        """Uncut, unmixed laws and their weights, whose sum is this law up to `reach`."""
        return [(share / self._kept, law) for share, law in self._components()]


@remembered(2**14)
def _above(law: Degrees, k: float) -> tuple[float, float]:
    nodes, ends = law._above(k)
    if law.max_degree is None:
        return float(nodes), float(ends)
    lost_nodes, lost_ends = law._above(law.max_degree)
    return max(float(nodes - lost_nodes), 0.0) / law._kept, max(float(ends - lost_ends), 0.0) / law._kept


class Poisson(Degrees):
    """p_k = z^k exp(-z) / k!, with z = `mean`."""

    kind: ClassVar = "poisson"
    mean: Mean

    def _pk(self, k: NDArray) -> NDArray:
        return _poisson(self.mean)[np.minimum(k, self._reach() + 1).astype(int)]

    def _above(self, k: float) -> tuple[float, float]:
        nodes, shifted = (special.pdtrc(j, self.mean) if j >= 0 else 1.0 for j in (k, k - 1))
        return nodes, self.mean * shifted

    def _reach(self) -> float:
        return math.ceil(self.mean + 10 * math.sqrt(self.mean) + 25)  # what lies beyond is below 1e-20


@remembered(64)
def _poisson(mean: float) -> NDArray:
    """By ratios outward from the mode: exp(k log z - z - log k!) loses digits when z is large."""
    mode, k = int(mean), np.arange(1, Poisson(mean=mean).reach + 1)
    pk = np.concatenate([np.cumprod(k[:mode][::-1] / mean)[::-1], [1], np.cumprod(mean / k[mode:]), [0]])
    return pk / pk.sum()


class PowerLaw(Degrees):
    """p_k = (lambda + k)^-gamma / zeta(gamma, lambda) for k >= 0, with lambda set by `mean`."""

    kind: ClassVar = "power-law"
    mean: Mean
    gamma: Gamma

    @property
    def shift(self) -> float:
        """The paper's lambda."""
        return _shift(self.mean, self.gamma)

    def _pk(self, k: NDArray) -> NDArray:
        return (self.shift + k) ** -self.gamma / special.zeta(self.gamma, self.shift)

    def _above(self, k: float) -> tuple[float, float]:
        return _power_tail(self.gamma, self.shift, k) if k >= 0 else (1.0, self.mean)

    def _reach(self) -> float:
        return math.inf


def _power_tail(gamma: float, shift: float, k: float) -> tuple[float, float]:
    nodes, moment, whole = special.zeta([gamma, gamma - 1, gamma], [shift + k + 1, shift + k + 1, shift])
    return nodes / whole, (moment - shift * nodes) / whole


@remembered(1024)
def _shift(mean: float, gamma: float) -> float:
    low, high = 1e-12, 1e8
    # The mean rises with the shift. Bisection spares `solve` the import of scipy.optimize.
    for _ in range(60):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if _power_tail(gamma, middle, 0)[1] < mean else (low, middle)
    return high


class Mixture(Degrees):
    """A share `p_nest` of the power law and the rest Poisson, both with the same mean."""

    kind: ClassVar = "mixture"
    p_nest: Probability
    mean: Mean
    gamma: Gamma

    def _components(self) -> list[tuple[float, Degrees]]:
        laws = zip((1 - self.p_nest, self.p_nest), _mixed(self.mean, self.gamma))
        return [(share, law) for share, law in laws if share > 0]


@remembered(64)
def _mixed(mean: float, gamma: float) -> tuple[Degrees, Degrees]:
    return Poisson(mean=mean), PowerLaw(mean=mean, gamma=gamma)


class Regular(Degrees):
    """Every node has the same degree."""

    kind: ClassVar = "regular"
    degree: Annotated[Whole, Field(ge=0, le=limits.DEGREE)]

    def _pk(self, k: NDArray) -> NDArray:
        return (k == self.degree).astype(float)

    def _above(self, k: float) -> tuple[float, float]:
        return (1.0, self.degree) if k < self.degree else (0.0, 0.0)

    def _reach(self) -> float:
        return self.degree


class Table(Degrees):
    """`pk[k]` is the probability of degree k, from k = 0."""

    kind: ClassVar = "table"
    pk: Annotated[tuple[Probability, ...], Field(min_length=1, max_length=limits.DEGREE + 1)]

    @model_validator(mode="before")
    @classmethod
    def _sums_to_one(cls, values: dict) -> dict:
        try:
            total = math.fsum(values["pk"])
        except (KeyError, TypeError, ValueError, OverflowError):
            return values  # the field's own checks say what is wrong
        if abs(total - 1) > 1e-6:
            raise InputError(f"sums to {total:.8g}; divide it by its sum", ("pk",))
        charge(len(values["pk"]))
        return values

    def _pk(self, k: NDArray) -> NDArray:
        return _listed(self.pk)[np.minimum(k, len(self.pk)).astype(int)]

    def _above(self, k: float) -> tuple[float, float]:
        degrees = np.arange(min(int(k) + 1, len(self.pk)), len(self.pk))
        pk = self._pk(degrees)
        return pk.sum(), float(degrees @ pk)

    def _reach(self) -> float:
        return len(self.pk) - 1


@remembered(8)
def _listed(pk: tuple[float, ...]) -> NDArray:
    return np.append(pk, 0) / math.fsum(pk)
