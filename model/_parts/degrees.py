"""Degree laws p_k."""

import bisect
import math
from abc import abstractmethod
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, model_validator
from scipy import special

from .._shared import limits
from .._shared.cache import cached, charge
from .._shared.errors import InputError
from .._shared.records import Probability
from .functions import NUMPY, Functions
from .parameter import Parameter
from .part import Part, evaluated

_NEGLIGIBLE_TAIL = 1e-18  # a share of the edge ends that changes no sum in double precision
_LOW_DEGREES = np.arange(256.0)  # among which a cut-off usually lies

Mean = Annotated[float, Parameter("z", "mean degree", at_least=1e-6, at_most=100_000)]
Gamma = Annotated[
    float,
    Parameter(
        "γ",
        "power-law exponent",
        above=2,
        at_most=20,
        if_too_low="gives a power law with no finite mean; use gamma > 2, "
        'or list the probabilities with kind = "table"',
    ),
]


class Tail(NamedTuple):
    """The sums of p_j and of j p_j over the degrees j above some k."""

    nodes: Any
    ends: Any


class Component(NamedTuple):
    """One term of a sum of laws."""

    share: Any
    law: "Degrees"


class Degrees(Part):
    r"""A degree law :math:`p_k`. For one of your own, declare its parameters and define `weight`.

    Your law is normalised for you. It must die out before degree 131,072, or be cut there by `max_degree`.

    Parameters
    ----------
    max_degree : int, optional
        Cuts the law and renormalises it. A parameter such as `mean` stays that of the uncut law.

    Attributes
    ----------
    kind : str
        Its name in files; by default the class's name, as in ``"negative-binomial"``.

    Examples
    --------
    >>> from typing import Annotated
    >>> class Geometric(Degrees):
    ...     ratio: Annotated[float, Parameter("r", "ratio of successive p_k", above=0, at_most=0.99)]
    ...
    ...     def weight(self, k, xp):
    ...         return xp.exp(k * xp.log(self.ratio))
    >>> round(Geometric(ratio=0.8).mean_degree, 9)
    4.0
    """

    max_degree: Annotated[int | None, Parameter("K", "highest degree", at_least=0, at_most=10**15)] = None

    @abstractmethod
    def weight(self, k: Any, xp: Functions) -> Any:
        r"""The formula for :math:`p_k`, up to a constant factor and before any cut.

        Parameters
        ----------
        k : array
            Degrees from 0, as floats.
        xp : namespace
            The functions of NumPy and `scipy.special`, or their twins in JAX. A formula that uses only these
            can be differentiated. It may depend on nothing but its arguments and the fields of `self`.

        Returns
        -------
        array
            Finite and not negative.
        """

    @property
    def mean_degree(self) -> float:
        """The mean degree z, after any cut."""
        return self.above(-1).ends

    def probability(self, k: ArrayLike) -> NDArray:
        r""":math:`p_k`, after any cut.

        Parameters
        ----------
        k : int or array of int

        Returns
        -------
        ndarray

        Examples
        --------
        >>> Poisson(mean=1, max_degree=1).probability([0, 1, 2]).round(9).tolist()
        [0.5, 0.5, 0.0]
        """
        k = np.asarray(k, dtype=float)
        return np.where(k <= self.cut, self._pk(k), 0.0) / self._kept

    @property
    def cut(self) -> float:
        return math.inf if self.max_degree is None else self.max_degree

    @property
    def reach(self) -> float:
        """The last degree that matters in double precision; infinite for an uncut power law."""
        return min(self._reach(), self.cut)

    def above(self, k: float) -> Tail:
        """After any cut."""
        return _above(self, k)

    def cutoff(self, share: float) -> int:
        """The least K for which at most this positive share of the nodes has a degree above K."""
        guess = int(np.count_nonzero(1 - self.probability(_LOW_DEGREES).cumsum() > share))
        if self.above(guess).nodes <= share and (guess == 0 or self.above(guess - 1).nodes > share):
            return guess
        high = 1
        while self.above(high).nodes > share and high < 2**61:
            high *= 2
        return bisect.bisect_left(range(high), True, key=lambda k: self.above(k).nodes <= share)

    def summands(self) -> list[Component]:
        """Unmixed laws whose weights add up to this law's, at any values of its parameters."""
        return [Component(1.0, self)]

    def components(self) -> list[Component]:
        """Unmixed laws whose sum is this law up to `reach`."""
        return [Component(1.0, self)]

    @model_validator(mode="after")
    def _has_nodes(self) -> Self:
        if self.is_user_defined:
            self._listed()
        if self._kept < 1e-4:
            raise InputError(f"= {self.max_degree} cuts off nearly all of the law; raise it", ("max_degree",))
        return self

    @property
    def _kept(self) -> float:
        return 1.0 if self.max_degree is None else 1 - _lost(self).nodes

    # The law before `_kept` renormalises it. By default its probabilities are listed and summed.

    def _listed(self) -> NDArray:
        """p_k from k = 0, and then a zero."""
        return _tabulated(self)

    def _pk(self, k: NDArray) -> NDArray:
        return self._listed()[np.minimum(k, self._reach() + 1).astype(int)]

    def _above(self, k: float) -> Tail:
        degrees = np.arange(int(min(k, self._reach())) + 1, self._reach() + 1)
        pk = self._pk(degrees)
        return Tail(pk.sum(), float(degrees @ pk))

    def _reach(self) -> float:
        return len(self._listed()) - 2


@cached(2**14)
def _above(law: Degrees, k: float) -> Tail:
    tail, lost, kept = law._above(k), Tail(0, 0) if law.max_degree is None else _lost(law), law._kept
    return Tail(*(max(float(total - beyond), 0.0) / kept for total, beyond in zip(tail, lost)))


@cached(1024)
def _lost(law: Degrees) -> Tail:
    """To the cut."""
    return law._above(law.cut)


@cached(64)
def _tabulated(law: Degrees) -> NDArray:
    """All degrees are looked at, since a second peak could lie anywhere."""
    name, k = type(law).__name__, np.arange(min(law.cut, limits.DEGREE) + 1.0)
    weights = evaluated(law.weight, k)
    if (bad := np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))).size:
        raise InputError(
            f"{name}.weight is {weights[bad[0]]:g} at degree {bad[0]}; it must be finite and not negative "
            f"for every degree from 0 to {len(k) - 1:,}, so work in logarithms or set max_degree"
        )
    if not weights.any():
        raise InputError(f"{name}.weight is 0 at every degree from 0 to {len(k) - 1:,}")
    weights = weights / weights.max()
    ends_from = np.cumsum((k * weights)[::-1])[::-1]
    count = max(1, int((ends_from > _NEGLIGIBLE_TAIL * ends_from[0]).sum()))
    if count == len(k) and law.cut > limits.DEGREE:
        raise InputError(
            f"{name} has not died out by degree {limits.DEGREE:,}; set max_degree to that or less"
        )
    charge(count // 4)  # in an array, a number takes a quarter of the room
    return np.append(weights[:count], 0) / weights[:count].sum()


class _BuiltIn(Degrees):
    """A law whose `weight` sums to 1. Its tables are those of the uncut law, so that cuts share them."""

    def components(self) -> list[Component]:
        uncut = self if self.max_degree is None else self.model_copy(update={"max_degree": None})
        return [Component(1 / self._kept, uncut)]


class Poisson(_BuiltIn):
    r""":math:`p_k = z^k e^{-z} / k!`.

    Parameters
    ----------
    mean : float
        The mean degree z.
    max_degree : int, optional
        Cuts the law and renormalises it.

    Examples
    --------
    >>> float(Poisson(mean=2).probability(0).round(6))
    0.135335
    """

    kind: ClassVar = "poisson"
    mean: Mean

    def weight(self, k: Any, xp: Functions) -> Any:
        return xp.exp(k * xp.log(self.mean) - self.mean - xp.gammaln(k + 1))

    def _listed(self) -> NDArray:
        return _poisson(self.mean, int(self._reach()))

    def _above(self, k: float) -> Tail:
        nodes, shifted = (special.pdtrc(j, self.mean) if j >= 0 else 1.0 for j in (k, k - 1))
        return Tail(nodes, self.mean * shifted)

    def _reach(self) -> float:
        return math.ceil(self.mean + 10 * math.sqrt(self.mean) + 25)  # what lies beyond is below 1e-20


@cached(64)
def _poisson(mean: float, reach: int) -> NDArray:
    """By ratios outward from the mode: the formula loses digits when z is large."""
    mode, k = int(mean), np.arange(1, reach + 1)
    pk = np.concatenate([np.cumprod(k[:mode][::-1] / mean)[::-1], [1], np.cumprod(mean / k[mode:]), [0]])
    return pk / pk.sum()


class PowerLaw(_BuiltIn):
    r""":math:`p_k = (\lambda + k)^{-\gamma} / \zeta(\gamma, \lambda)` for :math:`k \ge 0`.

    Parameters
    ----------
    mean : float
        The mean degree z, which sets :math:`\lambda`.
    gamma : float
        The exponent, above 2.
    max_degree : int, optional
        Cuts the law and renormalises it. Without it, the whole infinite tail is summed.

    Examples
    --------
    >>> float(PowerLaw(mean=20, gamma=2.5).probability(0).round(6))
    0.130313
    """

    kind: ClassVar = "power-law"
    mean: Mean
    gamma: Gamma

    @property
    def shift(self) -> float:
        """The paper's lambda."""
        return _known_shift(self.mean, self.gamma)

    def weight(self, k: Any, xp: Functions) -> Any:
        return power_law(k, self.gamma, power_shift(self.mean, self.gamma, xp), xp)

    def _pk(self, k: NDArray) -> NDArray:
        return power_law(k, self.gamma, self.shift, NUMPY)

    def _above(self, k: float) -> Tail:
        return power_tail(k, self.gamma, self.shift, NUMPY) if k >= 0 else Tail(1.0, self.mean)

    def _reach(self) -> float:
        return math.inf


def power_law(k: Any, gamma: Any, shift: Any, xp: Functions) -> Any:
    return (shift + k) ** -gamma / xp.zeta(gamma, shift)


def power_tail(k: Any, gamma: Any, shift: Any, xp: Functions) -> Tail:
    exponents, starts = xp.array([gamma, gamma - 1, gamma]), xp.array([shift + k + 1, shift + k + 1, shift])
    nodes, moment, whole = xp.zeta(exponents, starts)
    return Tail(nodes / whole, (moment - shift * nodes) / whole)


def power_shift(mean: Any, gamma: Any, xp: Functions) -> Any:
    """The lambda that gives this mean degree, which rises with it."""
    return xp.root(lambda shift: power_tail(0, gamma, shift, xp).ends - mean, 1e-12, 1e8)


@cached(1024)
def _known_shift(mean: float, gamma: float) -> float:
    return power_shift(mean, gamma, NUMPY)


class Mixture(_BuiltIn):
    r""":math:`p_k = p_\text{nest}\, p_k^\text{power} + (1 - p_\text{nest})\, p_k^\text{Poisson}`.

    Parameters
    ----------
    p_nest : float
        The share of the power law.
    mean : float
        The mean degree of both laws.
    gamma : float
        The power law's exponent, above 2.
    max_degree : int, optional
        Cuts the law and renormalises it.

    Examples
    --------
    >>> Mixture(p_nest=0.5, mean=20, gamma=2.5).mean_degree
    20.0
    """

    kind: ClassVar = "mixture"
    p_nest: Annotated[float, Parameter("p_nest", "power-law share", at_least=0, at_most=1)]
    mean: Mean
    gamma: Gamma

    def weight(self, k: Any, xp: Functions) -> Any:
        return sum(share * law.weight(k, xp) for share, law in self.summands())

    def summands(self) -> list[Component]:
        # Not validated, because JAX may be tracing the values.
        return [
            Component(1 - self.p_nest, Poisson.model_construct(mean=self.mean)),
            Component(self.p_nest, PowerLaw.model_construct(mean=self.mean, gamma=self.gamma)),
        ]

    def components(self) -> list[Component]:
        kept = self._kept
        return [Component(share / kept, law) for share, law in _present(self)]

    def _pk(self, k: NDArray) -> NDArray:
        return np.sum([share * law._pk(k) for share, law in _present(self)], axis=0)

    def _above(self, k: float) -> Tail:
        return Tail(*np.sum([share * np.array(law._above(k)) for share, law in _present(self)], axis=0))

    def _reach(self) -> float:
        return max(law._reach() for _, law in _present(self))


@cached(1024)
def _present(mixture: Mixture) -> list[Component]:
    return [summand for summand in mixture.summands() if summand.share > 0]


class Regular(_BuiltIn):
    """Every node has the same degree.

    Parameters
    ----------
    degree : int
    max_degree : int, optional
        As for every law. It cannot be below `degree`.

    Examples
    --------
    >>> Regular(degree=3).probability([2, 3]).tolist()
    [0.0, 1.0]
    """

    kind: ClassVar = "regular"
    degree: Annotated[int, Parameter("k", "degree", at_least=0, at_most=limits.DEGREE)]

    def weight(self, k: Any, xp: Functions) -> Any:
        return 1.0 * (k == self.degree)

    def _pk(self, k: NDArray) -> NDArray:
        return self.weight(k, NUMPY)

    def _above(self, k: float) -> Tail:
        return Tail(1.0, self.degree) if k < self.degree else Tail(0.0, 0.0)

    def _reach(self) -> float:
        return self.degree


class Table(_BuiltIn):
    """A law that is listed degree by degree.

    Parameters
    ----------
    pk : sequence of float
        ``pk[k]`` is the probability of degree k, from k = 0. They must sum to 1 within 1e-6.
    max_degree : int, optional
        Cuts the law and renormalises it.

    Examples
    --------
    >>> Table(pk=[0, 0.5, 0.5]).mean_degree
    1.5
    """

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

    def weight(self, k: Any, xp: Functions) -> Any:
        return xp.asarray(self._listed())[xp.minimum(k, len(self.pk)).astype(int)]

    def _listed(self) -> NDArray:
        return _normalised(self.pk)

    def _reach(self) -> float:
        return len(self.pk) - 1


@cached(8)
def _normalised(pk: tuple[float, ...]) -> NDArray:
    return np.append(pk, 0) / math.fsum(pk)
