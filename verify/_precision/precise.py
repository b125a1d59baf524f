"""G, H, the Jacobian, the final state and the fold, to any number of digits."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import theory
from ...model import ConvergenceError, InputError, Model
from ...model.internal import limits
from ...theory.internal import positive_bound
from .._numerics import GUARD, ITERATION, SUMMATION
from .arithmetic import Digits, Number
from .float_values import parts_of, warn_of_float_values
from .laws import coupling_pattern, laws_of
from .remainder import remainder, remainder_start
from .terms import FOR_G, FOR_H, Sums, Term

_EXTRA_DIGITS = 20  # above a user's limit, for the guard digits of those who call this
_LEAST_DIGITS = 15  # double precision, in which the starting points come


class Described(NamedTuple):
    """One module as the twin reads its description, in mpmath, for the checks that compare parts."""

    p: Callable[[int], Number]
    rho0: Callable[[int], Number]
    F: Callable[[int, int], Number]  # of m and k
    mean: Number
    last: float  # degree; it may be infinite
    cutoff: int | None  # the degree that a top-degree seeding takes in part


class Precise:
    """A model's equations in mpmath, sharing no numerics with `theory`. Results are arrays of mpmath numbers.

    A parameter is the number that was meant: 0.29 is 29/100.
    A part of your own is taken by its values in double precision, and an `InputWarning` says so.

    Parameters
    ----------
    model : Model
    digits : int, default 50
        The decimal places to which results are right.

    Attributes
    ----------
    model : Model
    digits : int

    Examples
    --------
    >>> print(str(Precise(model, digits=30).mu_c())[:32])
    0.217419523622611482196545855644
    """

    def __init__(self, model: Model, digits: int = 50) -> None:
        self.model, self.digits = model, limits.whole("digits", digits, 1, limits.DIGITS + _EXTRA_DIGITS)
        warn_of_float_values(parts_of(model))
        self._number = number = _arithmetic(max(self.digits, _LEAST_DIGITS))
        laws = laws_of(model, number)
        modules = [model.module(i) for i in range(model.modules)]
        self._sums = {
            parents: [Sums(law, own.response, own.seeding, parents) for law, own in zip(laws, modules)]
            for parents in (FOR_H, FOR_G)
        }
        self._pattern = np.array(coupling_pattern(model, laws, number))
        coupling = getattr(model.mixing, model.mixing.parameter) if model.mixing else 0
        outside = self._pattern * number(coupling)
        self._mixing = outside + np.diag(1 - outside.sum(axis=1))
        self._curve = cache(self._curve)

    def __repr__(self) -> str:
        return f"Precise({self.model!r}, digits={self.digits})"

    def vary(self, **changes: Any) -> "Precise":
        """The same for a changed model.

        Parameters
        ----------
        **changes
            As in `Model.vary`.

        Returns
        -------
        Precise

        Examples
        --------
        >>> Precise(model, digits=20).vary(mu=0.1).model.mixing
        Complete(mu=0.1)
        """
        return Precise(self.model.vary(**changes), self.digits)

    def _described(self, module: int) -> Described:
        sums = self._sums[FOR_G][module]
        cutoff = sums.listed_up_to if sums.seeds.beyond == 1 and sums.seeds.listed else None
        return Described(sums.law.p, sums.rho0, sums.F, sums.law.above(-1).ends, sums.law.last, cutoff)

    def _curve(self, parents: int, module: int, q: Number) -> Term:
        """One module's sum over degree, and its slope."""
        sums, mp = self._sums[parents][module], self._number.mp
        most_for_step = SUMMATION.step_with_power_law if sums.law.power_share else SUMMATION.step
        K = sums.sufficient_degree(q, most_for_step if sums.is_step else SUMMATION.general)
        if K is None:
            value, slope = remainder(sums, q, K := remainder_start(sums))
        else:
            value, slope = (
                sums.height * sums.beyond(K) * (sums.is_step and q > self._number(sums.threshold)),
                0,
            )
        for term in sums.terms(q, K):
            value, slope = value + term.value, slope + term.slope
        return Term(sums.seeded + value, mp.mpf(slope))

    def _curves(self, parents: int, q: Iterable[Any]) -> Term:
        """The same for all modules, as arrays."""
        q = [self._number.mp.mpf(x) for x in q]
        if len(q) != self.model.modules or not all(0 <= x <= 1 for x in q):
            raise InputError(f"q should hold {self.model.modules} numbers from 0 to 1, one for each module")
        return Term(*np.array([self._curve(parents, module, x) for module, x in enumerate(q)]).T)

    def _rounded(self, values: NDArray) -> NDArray:
        """Drop the guard digits, so that what is equal in exact arithmetic compares equal."""
        mp, unit = self._number.mp, 10**self.digits
        return np.vectorize(lambda x: mp.nint(x * unit) / unit, otypes=[object])(values)

    def G(self, q: Iterable[Any]) -> NDArray:
        r"""The next exposure of each module.

        .. math::

            G_i(q) = \sum_j e_{ij} \sum_k \frac{k\,p_k^{(j)}}{z_j}
            \left[\rho_{0,k}^{(j)} + (1 - \rho_{0,k}^{(j)})
            \sum_{m=0}^{k-1} \binom{k-1}{m} q_j^m (1 - q_j)^{k-1-m} F_j(m, k)\right]

        Parameters
        ----------
        q : sequence of numbers
            For each module, the chance that a neighbour of one of its nodes is active.

        Returns
        -------
        ndarray
            By module.

        Examples
        --------
        >>> Precise(model.fully_seeded(), digits=20).G([0, 0]).astype(float).tolist()
        [0.76, 0.24]
        """
        return self._rounded(self._mixing @ self._curves(FOR_G, q).value)

    def H(self, q: Iterable[Any]) -> NDArray:
        r"""The active share of each module.

        .. math::

            H_i(q) = \sum_k p_k^{(i)} \left[\rho_{0,k}^{(i)} + (1 - \rho_{0,k}^{(i)})
            \sum_{m=0}^{k} \binom{k}{m} q_i^m (1 - q_i)^{k-m} F_i(m, k)\right]

        Parameters
        ----------
        q : sequence of numbers
            For each module, the chance that a neighbour of one of its nodes is active.

        Returns
        -------
        ndarray
            By module.

        Examples
        --------
        >>> Precise(model, digits=20).H([0, 0]).astype(float).tolist()
        [0.1, 0.0]
        """
        return self._rounded(self._curves(FOR_H, q).value)

    def jacobian(self, q: Iterable[Any]) -> NDArray:
        r"""The matrix :math:`\partial G_i / \partial q_j`.

        Exactly at a sharp threshold a power law's far tail, which may diverge, is left out.

        Parameters
        ----------
        q : sequence of numbers
            For each module, the chance that a neighbour of one of its nodes is active.

        Returns
        -------
        ndarray
            With i as the row.

        Examples
        --------
        >>> Precise(model, digits=20).jacobian([0.3, 0.2]).astype(float).round(3).tolist()
        [[1.259, 0.087], [0.398, 0.274]]
        """
        return self._rounded(self._mixing * self._curves(FOR_G, q).slope)

    def solve(self) -> theory.FinalState:
        """The least fixed point of G: iterate from 0, and finish by Newton's method once G contracts.

        Returns
        -------
        theory.FinalState
            Its `q` and `rho` are in mpmath, and its `spectral_radius` is a float.

        Raises
        ------
        ConvergenceError
            If the model is too near a transition.

        Examples
        --------
        >>> Precise(model, digits=20).solve().is_global
        False
        """
        mp, d = self._number.mp, self.model.modules
        q, newton = np.array([mp.zero] * d), False
        for _ in range(ITERATION.most_steps):
            g, slope = self._curves(FOR_G, q)
            step, jacobian = self._mixing @ g - q, self._mixing * slope
            radius = abs(np.linalg.eigvals(jacobian.astype(float))).max()
            if (size := abs(step).max()) < mp.mpf(10) ** -(self.digits + GUARD.root):
                rho = self.H(q)
                is_global = bool(self.model.is_global(rho.astype(float)))
                return theory.FinalState(self._rounded(q), rho, radius, is_global)
            is_reached = (q > 0) | (step > 0)
            radius = abs(np.linalg.eigvals((jacobian * is_reached).astype(float))).max()
            if newton := radius < 1 and (newton or size < ITERATION.newton_from * (1 - radius) ** 2):
                system = mp.matrix((np.eye(d) - jacobian * is_reached).tolist())
                step = np.array(list(mp.lu_solve(system, mp.matrix(step.tolist()))))  # pyright: ignore
            q = (q + step * is_reached).clip(0, 1)
        raise ConvergenceError(
            f"the high-precision iteration did not settle in {ITERATION.most_steps:,} steps; "
            "the model is near a transition"
        )

    def fold(self) -> tuple[Number, Number]:
        r"""Where the fully seeded cascade becomes global, for unseeded modules that are all alike.

        With a share :math:`r\mu` of their links to seeded modules, they obey :math:`q = r\mu + (1 -
        r\mu)\,g(q)`. The fold is a root of

        .. math:: 1 - g(q) = (1 - q)\,g'(q),

        or of :math:`H(q) = 1/2` if there is no jump. `theory` says which, and gives the starting point.

        Returns
        -------
        mu : mpmath number
            :math:`\mu_c`.
        q : mpmath number
            The exposure of the unseeded modules there.

        Examples
        --------
        >>> [round(float(x), 6) for x in Precise(model, digits=20).fold()]
        [0.21742, 0.266796]
        """
        other, guess, is_fold = barrier(self.model)
        mp = self._number.mp

        def condition(q: Number) -> Number:
            if not is_fold:
                return self._curve(FOR_H, other, q).value - 0.5
            g, slope = self._curve(FOR_G, other, q)
            return 1 - g - (1 - q) * slope

        starts = guess, guess * (1 + ITERATION.secant)
        try:
            q = mp.findroot(condition, starts, tol=mp.mpf(10) ** -(self.digits + GUARD.root))  # pyright: ignore
        except ValueError:
            raise ConvergenceError("the fold could not be refined; it may be degenerate") from None
        g = self._curve(FOR_G, other, q).value
        return (q - g) / (1 - g) / self._pattern[other, self.model.seeded].sum(), q

    def mu_c(self) -> Number:
        """The least coupling at which the fully seeded cascade is global.

        Returns
        -------
        mpmath number
            As from `fold`, or 0 if any coupling at all will do.

        Raises
        ------
        InputError
            If there is none, or the unseeded modules are not all alike.

        Examples
        --------
        >>> round(float(Precise(model, digits=20).mu_c()), 10)
        0.2174195236
        """
        if theory.mu_c(self.model) == 0:
            return self._number.mp.zero
        mu, _ = self.fold()
        return mu


@cache
def _arithmetic(digits: int) -> Digits:
    return Digits(digits)


class Barrier(NamedTuple):
    """An unseeded `module`, and the theory's estimate of its `q` at mu_c: a place to start, and no more."""

    module: int
    q: float
    is_fold: bool


def barrier(model: Model) -> Barrier:
    if (reduced := model.one_variable()) is None and len(model.seeded) < model.modules:
        raise InputError(
            "this needs the one-variable map: unseeded modules that are all alike and linked alike to the "
            "seeded ones"
        )
    found = positive_bound(model)
    assert reduced
    return Barrier(reduced.module, float(found.q[reduced.module]), found.kind == "fold")
