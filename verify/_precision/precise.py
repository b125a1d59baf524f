"""G, H, the Jacobian, the final state and the fold, to any number of digits."""

from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import theory
from ...model import ConvergenceError, InputError, Model
from ...model.internal import limits
from ...theory.internal import positive_bound
from .arithmetic import Digits, Number
from .laws import coupling_pattern, laws_of
from .remainder import head, remainder
from .terms import Sums


class Precise:
    """A model's equations in mpmath, sharing no numerics with `theory`. Results are arrays of mpmath numbers.

    Examples
    --------
    >>> print(str(Precise(model, digits=30).mu_c())[:32])
    0.217419523622611482196545855644
    """

    def __init__(self, model: Model, digits: int = 50) -> None:
        self.model, self.digits = model, limits.whole("digits", digits, 1, limits.DIGITS + 20)
        self._number = number = _arithmetic(max(self.digits, 15))
        laws = laws_of(model, number)
        self._sums = [
            [Sums(law, *model.module(i)[1:], parents) for i, law in enumerate(laws)] for parents in (0, 1)
        ]
        self._pattern = np.array(coupling_pattern(model, laws, number))
        coupling = getattr(model.mixing, model.mixing.parameter) if model.mixing else 0
        outside = self._pattern * number(coupling)
        self._mixing = outside + np.diag(1 - outside.sum(axis=1))
        self._curve = cache(self._curve)

    def __repr__(self) -> str:
        return f"Precise({self.model!r}, digits={self.digits})"

    def vary(self, **changes: Any) -> "Precise":
        return Precise(self.model.vary(**changes), self.digits)

    def _curve(self, parents: int, module: int, q: Number) -> tuple[Number, Number]:
        """One module's sum over degree, and its slope."""
        sums, mp = self._sums[parents][module], self._number.mp
        K = sums.enough(q, (60_000 if sums.law.heavy else 2 * limits.DEGREE) if sums.is_step else 2000)
        if K is None:
            value, slope = remainder(sums, q, K := head(sums))
        else:
            value, slope = sums.height * sums.beyond(K) * (sums.is_step and q > self._number(sums.slope)), 0
        for term, rise in sums.terms(q, K):
            value, slope = value + term, slope + rise
        return sums.seeded + value, mp.mpf(slope)

    def _curves(self, parents: int, q: Iterable[Any]) -> NDArray:
        q = [self._number.mp.mpf(x) for x in q]
        if len(q) != self.model.modules or not all(0 <= x <= 1 for x in q):
            raise InputError(f"q should hold {self.model.modules} numbers from 0 to 1, one for each module")
        return np.array([self._curve(parents, module, x) for module, x in enumerate(q)]).T

    def _rounded(self, values: NDArray) -> NDArray:
        """Drop the guard digits, so that what is equal in exact arithmetic compares equal."""
        mp, unit = self._number.mp, 10**self.digits
        return np.vectorize(lambda x: mp.nint(x * unit) / unit, otypes=[object])(values)

    def G(self, q: Iterable[Any]) -> NDArray:
        return self._rounded(self._mixing @ self._curves(1, q)[0])

    def H(self, q: Iterable[Any]) -> NDArray:
        return self._rounded(self._curves(0, q)[0])

    def jacobian(self, q: Iterable[Any]) -> NDArray:
        """G'(q). Exactly at a sharp threshold a power law's far tail, which may diverge, is left out."""
        return self._rounded(self._mixing * self._curves(1, q)[1])

    def solve(self) -> theory.FinalState:
        """The least fixed point: iterate from 0, and finish by Newton's method once G contracts."""
        mp, d = self._number.mp, self.model.modules
        q, newton = np.array([mp.zero] * d), False
        for _ in range(2000):
            g, slope = self._curves(1, q)
            step, jacobian = self._mixing @ g - q, self._mixing * slope
            radius = abs(np.linalg.eigvals(jacobian.astype(float))).max()
            if (size := abs(step).max()) < mp.mpf(10) ** -(self.digits + 3):
                rho = self.H(q)
                is_global = bool(self.model.is_global(rho.astype(float)))
                return theory.FinalState(self._rounded(q), rho, radius, is_global)
            live = (q > 0) | (step > 0)
            radius = abs(np.linalg.eigvals((jacobian * live).astype(float))).max()
            if newton := radius < 1 and (newton or size < 1e-3 * (1 - radius) ** 2):
                system = mp.matrix((np.eye(d) - jacobian * live).tolist())
                step = np.array(list(mp.lu_solve(system, mp.matrix(step.tolist()))))  # pyright: ignore
            q = (q + step * live).clip(0, 1)
        raise ConvergenceError(
            "the high-precision iteration did not settle in 2,000 steps; the model is near a transition"
        )

    def fold(self) -> tuple[Number, Number]:
        """mu_c and the exposure of the unseeded modules there.

        That is a root of 1 - g = (1 - q) g' or, if the cascade becomes global without a jump, of H = 1/2.
        """
        other, guess, is_fold = barrier(self.model)
        mp = self._number.mp

        def condition(q: Number) -> Number:
            if not is_fold:
                return self._curve(0, other, q)[0] - 0.5
            g, slope = self._curve(1, other, q)
            return 1 - g - (1 - q) * slope

        try:
            q = mp.findroot(condition, (guess, guess * (1 + 1e-12)), tol=mp.mpf(10) ** -(self.digits + 3))  # pyright: ignore
        except ValueError:
            raise ConvergenceError("the fold could not be refined; it may be degenerate") from None
        g = self._curve(1, other, q)[0]
        return (q - g) / (1 - g) / self._pattern[other, self.model.seeded].sum(), q

    def mu_c(self) -> Number:
        return self._number.mp.zero if theory.mu_c(self.model) == 0 else self.fold()[0]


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
    return Barrier(reduced[0], float(found.q[reduced[0]]), found.kind == "fold")
