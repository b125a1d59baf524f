"""B_k(q), the binomial sum in Eqs. (3) and (5) of the paper, for each of some degrees.

    B_k(q) = sum_m Binomial(m; n, q) F(m + a, k)

It is the chance that a node of degree k activates if n of its neighbours are each active with the
conditional exposure probability q, and a of the other k - n are known to be active. Eq. (3) has n = k - 1,
Eq. (5) has n = k, and both have a = 0. The derivatives of B_k are differences between further such cases.

The sum is compiled. With SciPy's binomial functions, a search for the chance of a global cascade takes two to
three times as long if there are hubs or the thresholds are spread.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..model import Response
from ..model.internal import Step
from ._compile import kernel, step
from ._numerics import ROUNDING

_LEAST_LOGARITHM, _FAINTEST, _LOST = ROUNDING.least_logarithm, ROUNDING.faintest, ROUNDING.of_one


class BinomialSums(NamedTuple):
    """The sums B_k by case and degree. Each reads its response at m as F[origin + clip(m, low, high)]."""

    n: NDArray
    origin: NDArray
    low: NDArray
    high: NDArray
    F: NDArray
    log_factorials: NDArray

    @classmethod
    def of(cls, response: Response, k: NDArray, cases: Sequence[tuple[int, int]]) -> Self:
        """Each case is a pair (k - n, a). A degree that is too low for it gets some finite value."""
        known, active = np.array(cases).T[..., None]
        n, log_factorials = np.maximum(k - known, 0), special.gammaln(np.arange(k.max() + 1) + 1)
        if isinstance(response, Step):
            needed = response.needed(k) - active
            return cls(n, 1 - needed, needed - 1, needed, np.array([0.0, response.height]), log_factorials)
        F = np.concatenate([response.cdf(degree) for degree in k.tolist()], dtype=float)
        return cls(n, (k + 1).cumsum() - (k + 1) + np.minimum(active, k), 0 * n, n, F, log_factorials)

    def at(self, q: float) -> NDArray:
        return _sums(self, float(q))


@kernel
def _sums(sums: BinomialSums, q: float) -> NDArray:
    """Start from F at the likeliest m, and add what the values of m above and below it change."""
    B, log_q, log_rest = np.empty(sums.n.shape), np.log(q), np.log1p(-q)
    for i in np.ndindex(B.shape):
        n, low, high = sums.n[i], sums.low[i], sums.high[i]
        mode = min(int((n + 1) * q), n)
        total = at_mode = _response(sums, i, mode)
        for way, m, varies in (1, max(mode, low) + 1, mode < high), (-1, min(mode, high) - 1, mode > low):
            if not (varies and 0 <= m <= n):
                continue
            log_choices = sums.log_factorials[n] - sums.log_factorials[m] - sums.log_factorials[n - m]
            logarithm = log_choices + m * log_q + (n - m) * log_rest
            binomial = np.exp(logarithm) if logarithm > _LEAST_LOGARITHM else 0.0
            while binomial > max(_LOST * total, _FAINTEST):  # it only falls from here, to 0 beyond 0 and n
                total += binomial * (_response(sums, i, m) - at_mode)
                binomial *= (n - m) * q / ((m + 1) * (1 - q)) if way > 0 else m * (1 - q) / ((n - m + 1) * q)
                m += way
        B[i] = total
    return B


@step
def _response(sums: BinomialSums, i: tuple[int, int], m: int) -> float:
    return float(sums.F[sums.origin[i] + min(max(m, sums.low[i]), sums.high[i])])
