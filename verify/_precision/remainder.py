"""A power law's tail where it does not settle exponentially, by Gregory's summation formula.

Along degrees that are a whole period of the threshold's rounding apart, each term is smooth in k. Their sum
is then an integral over real k, plus corrections made of forward differences.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from ...model import Gaussian
from .._numerics import GUARD, SUMMATION
from .arithmetic import Number
from .terms import Sums, Term, out_of_reach

_DEGREES_PER_SD = 8  # with so many values of m within one sd of a Gaussian threshold, B_k is smooth in k
_PERIODS_PER_DIGIT = 8  # so far out, each further difference gains a digit
_PAST_OFFSET = (
    4  # times the neighbours needed at degree 0, so that the beta function's arguments are positive
)
_PANEL = 1.5  # in log k: narrow enough for one Gauss-Legendre node for each digit
_TWICE_LOG_10 = 4.7  # rounded up: a normal density has lost d digits at sqrt(4.7 d) deviations


def remainder_start(sums: Sums) -> int:
    """The degree from which the differences converge."""
    response, period = sums.response, sums.threshold.denominator
    smooth_from = _DEGREES_PER_SD / response.sd if isinstance(response, Gaussian) else 0
    has_formula = sums.law.power_share and (sums.is_step or isinstance(response, Gaussian))
    if not has_formula or period > SUMMATION.longest_period or smooth_from > SUMMATION.general:
        raise out_of_reach("the tail this close to the threshold" if sums.is_step else "the response")
    return max(
        period * _PERIODS_PER_DIGIT * sums.number.digits,
        int(smooth_from),
        sums.law.light_reach,
        sums.listed_up_to if sums.seeds.beyond != 1 else 0,
        _PAST_OFFSET * abs(sums.needed(0)),
    )


def remainder(sums: Sums, q: Number, K: int) -> Term:
    """The sum over k > K, and its slope."""
    mp: Any = sums.number.mp  # pyright: ignore
    if sums.last <= K:
        return Term(mp.zero, mp.zero)
    law, period, unseeded = (
        sums.law,
        sums.threshold.denominator,
        1 - (sums.seeds.beyond if sums.seeds.beyond != 1 else 0),
    )
    limit = (
        _gaussian(sums, q)(mp.mpf(10) ** (2 * mp.dps)).value
        if not sums.is_step
        else (1 + mp.sign(q - sums.number(sums.threshold))) / 2
    )
    gregory, total = _gregory(mp, sums.number.digits), mp.mpc(0)
    for first in range(K + 1, K + 1 + period):
        B = (
            _step(sums, q, sums.needed(first) - sums.threshold * first)
            if sums.is_step
            else _gaussian(sums, q)
        )

        def term(k: Number, B: Callable[[Number], Term] = B) -> Number:
            value, slope = B(k)  # the real and imaginary parts carry both sums at once
            return (
                k**sums.parents
                * law.power(k)
                * mp.mpc(value - limit, slope if q != sums.number(sums.threshold) or not sums.is_step else 0)
            )

        def from_degree(start: int, term: Callable[[Number], Number] = term) -> Number:
            column, corrections = [term(mp.mpf(start + i * period)) for i in range(len(gregory))], 0
            for coefficient in gregory:
                corrections = corrections + coefficient * column[0]
                column = [b - a for a, b in zip(column, column[1:])]
            return corrections + _integral(mp, term, start, sums.number.digits) / period

        total += from_degree(first)
        if sums.last < mp.inf:
            total -= from_degree(first + period * ((int(sums.last) - first) // period + 1))
            if (sums.last - first) % period == 0:  # the cut-off degree may be partly seeded
                total -= term(mp.mpf(sums.last)) * (1 - (1 - sums.rho0(int(sums.last))) / unseeded)
    total *= unseeded / sums.norm
    return Term(sums.height * (total.real + limit * sums.beyond(K)), sums.height * total.imag)


def _gregory(mp: Any, count: int) -> list[Number]:
    """The coefficients of 1 / log(1 + x) - 1 / x."""
    series = [mp.mpf(1)]
    for n in range(1, count + 1):
        series.append(-sum(series[n - j] * (-1) ** j / (j + 1) for j in range(1, n + 1)))
    return series[1:]


def _integral(mp: Any, f: Callable[[Number], Number], start: int, digits: int) -> Number:
    """From start to infinity, in panels of log k, until they no longer count."""
    total, low, width = 0, mp.log(start), _PANEL
    while True:
        nodes = _legendre(mp, digits)
        panel = sum(w * (k := mp.exp(low + width * (1 + x) / 2)) * f(k) for x, w in nodes) * width / 2
        total, low = total + panel, low + width
        if abs(panel) < mp.mpf(10) ** -(digits + GUARD.quadrature):
            return total


@cache
def _legendre(mp: Any, count: int) -> list[tuple[Number, Number]]:
    """The nodes on [-1, 1], each with its weight."""
    return list(zip(*mp.gauss_quadrature(count, "legendre")))


def _step(sums: Sums, q: Number, offset: Any) -> Callable[[Number], Term]:
    """The regularised incomplete beta function I_q(m, n - m + 1), for real k."""
    mp: Any = sums.number.mp  # pyright: ignore
    digits = sums.number.digits

    def B(k: Number) -> Term:
        if q in (0, 1):
            return Term(q, mp.zero)
        with mp.workdps(mp.dps + int(mp.log10(k))):
            a = sums.number(sums.threshold) * k + sums.number(offset)
            b = k - sums.parents - a + 1
            scale = mp.loggamma(a + b) - mp.loggamma(a) - mp.loggamma(b)

            def density(t: Number) -> Number:
                return mp.exp(scale + (a - 1) * mp.log(t) + (b - 1) * mp.log(1 - t))

            if (
                sums.threshold.denominator == 1
            ):  # few terms are missing from the binomial sum, or few are in it
                few, x = (int(mp.nint(b)), 1 - q) if sums.threshold else (int(mp.nint(a)), q)
                part = sum(mp.binomial(a + b - 1, j) * x**j * (1 - x) ** (a + b - 1 - j) for j in range(few))
                return Term(part if sums.threshold else 1 - part, density(q) if few > 0 else mp.zero)
            side = 1 if q > a / (a + b) else -1  # integrate the nearer tail, out to where it has vanished
            # The density's variance is at most 1 / (4 k), and 1.2 is a quarter of _TWICE_LOG_10.
            reach = side * mp.sqrt(1.2 * (digits + 4) / k)
            reach = max(min(q + reach, 1), 0) - q
            tail = (
                abs(reach)
                / 2
                * sum(w * density(q + reach * (1 + x) / 2) for x, w in _legendre(mp, digits * 3 // 2))
            )
            return Term(1 - tail if side > 0 else tail, density(q))

    return B


def _gaussian(sums: Sums, q: Number) -> Callable[[Number], Term]:
    """The Gil-Pelaez integral of the binomial's characteristic function."""
    mp: Any = sums.number.mp  # pyright: ignore
    assert isinstance(sums.response, Gaussian)
    theta = sums.number(sums.response.theta)
    sd = sums.number(sums.response.sd)
    deviations = mp.sqrt(_TWICE_LOG_10 * (sums.number.digits + 3))
    dt = 2 * mp.pi / (1 + deviations * sd)
    waves = [
        (t := j * dt, mp.exp(-((t * sd) ** 2) / 2 - 1j * t * theta) / t)
        for j in range(1, int(deviations / (sd * dt)) + 2)
    ]

    def B(k: Number) -> Term:
        n = k - sums.parents
        value, slope = (n * q / k - theta) / 2, n / k / 2
        for t, wave in waves:
            turn = mp.expm1(1j * t / k)
            power = wave * mp.exp((n - 1) * mp.log1p(q * turn))
            value, slope = value + (power * (1 + q * turn)).imag, slope + (n * turn * power).imag
        return Term(0.5 + value * dt / mp.pi, slope * dt / mp.pi)

    return B
