"""The sum over degree for a step response, such as Eq. (1) of the paper, in blocks of doubling length.

Let T(n, m) be the chance of at least m successes in n trials, and P(n, m) that of exactly m. Then B_k is T at
a point of the staircase m = needed(k), and along it

    T(n, m + 1) - T(n, m) = -P(n, m),        T(n, m) - T(n - 1, m) = P(n, m) m / n.

Summed by parts, the sum of w_k B_k is that of these changes, each times W_k, the weight of all degrees from k
on. To stop after some block is therefore to let every higher degree act like its last.
"""

import math
import operator
from collections.abc import Iterator
from fractions import Fraction
from functools import cache, lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

from ..._numerics import GUARD, SUMMATION
from ..balls import INFINITE, ONE, ZERO, Ball, arb, arb_mat, ball, error_ball, precision, tiny, working
from ..laws import DegreeMasses, PowerTail, hurwitz
from ..responses import RationalStep
from .polynomials import (
    Jet,
    Monomials,
    PeriodicMonomials,
    binomial_third_bound,
    chebyshev_error,
    chebyshev_points,
    chebyshev_to_powers,
    least_variance,
    out_of_reach,
)
from .staircase import StaircaseMoments, affine

_SLACK = 8  # with the offset, it bounds |m - theta n| for B_k and for the terms of three derivatives
_HELD = 4  # of the k neighbours, those terms leave out at most the parent and three more
_SETTLED = math.exp(-3)  # below this, Chernoff's bound falls faster in k than k^3 rises
# Of the ellipse round the trials from n to 2 n on which the terms are bounded.
_RHO = 4
_LEAST_REAL_PART, _GREATEST_SIZE = Fraction(7, 16), Fraction(41, 16)  # per unit of n
_LEAST_VARIANCE = 16  # of the binomial there, so that the heights stay within half of theta n
_SHARED_DIGITS = 32  # blocks whose precisions are about as close as this share their moments,
_SHARED_MOMENTS = 8  # if they need about as many across the staircase


class ListedBlock:
    """The contribution of the degrees above `low` up to `high`, summed with one term for each."""

    def __init__(self, masses: DegreeMasses, step: RationalStep, parents: int, low: int, high: int) -> None:
        degrees, needed = range(low + 1, high + 1), [step.needed(k) for k in range(low, high + 1)]
        masses_down = (k**parents * masses.at(k) for k in reversed(degrees))
        W = list(accumulate(masses_down, initial=masses.beyond(parents, high)))[:0:-1]
        n, m = [k - parents for k in degrees], needed[:-1]
        self._rises = [after > before for before, after in zip(needed, needed[1:])]
        # A step right to (n, m), and the step up from there if there is one, are multiples of one monomial.
        ways = _choices([(n - 1, m - (not rises)) for n, m, rises in zip(n, m, self._rises)])
        changes = [-count if rises else count for count, rises in zip(ways, self._rises)]
        terms = list(map(operator.mul, W, changes)), m, list(map(operator.sub, n, m))
        period = step.theta.denominator
        is_periodic = len(degrees) >= SUMMATION.periods * period
        self._terms = PeriodicMonomials(*terms, period) if is_periodic else Monomials(*terms)
        self._first = n[0], m[0]

    def at(self, q: Fraction) -> Jet:
        if isinstance(self._terms, PeriodicMonomials):
            return self._terms.at(q)
        (n, m), active, inactive = self._first, ball(q), ball(1 - q)
        factors = (active if rises else inactive for rises in self._rises[:-1])
        powers = accumulate(factors, operator.mul, initial=active**m * inactive ** (n - m))
        return self._terms.at(q, list(powers))


def _choices(pairs: list[tuple[int, int]]) -> Iterator[Ball]:
    """The binomial coefficient of each pair (n, m). Between pairs, n rises by 1 and m by at most 1."""
    count, last_m = ZERO, 0
    for n, m in pairs:
        if not 0 <= m <= n:
            count = ZERO
        elif count.is_zero() or m in (0, n):
            count = arb.bin_uiui(n, m)
        else:
            count = count * n / (m if m > last_m else n - m)
        last_m = m
        yield count


class ChebyshevGrid(NamedTuple):
    """The numbers of Chebyshev points `along` the trials and `across` the staircase."""

    along: int
    across: int


def grid_for(
    tail: PowerTail, step: RationalStep, parents: int, low: int, digits: int
) -> ChebyshevGrid | None:
    """The grid that an `InterpolatedBlock` above degree `low` needs, or None if its error has no bound."""
    variance = step.theta * (1 - step.theta) * _LEAST_REAL_PART * (low - parents)
    # The terms cancel, so they have to be good to more places the larger they are.
    excess = math.log10(low) * max(parents + 1.5 - float(tail.gamma), 0)
    places = digits + GUARD.interpolation + excess
    if step.theta.denominator == 1:
        places += abs(step.offset) * math.log10(_GREATEST_SIZE / _LEAST_REAL_PART)
        across = 1 if _LEAST_REAL_PART * low > abs(step.offset) + 2 else 0
    else:
        across = math.ceil(places / math.log10(4 * variance**0.5)) if variance >= _LEAST_VARIANCE else 0
    # Rounded up, so that neighbouring blocks share their moments.
    return ChebyshevGrid(8 * math.ceil(places / math.log10(_RHO) / 8), across) if across else None


class InterpolatedBlock:
    """The contribution of a power law's degrees above `low` up to `high` <= 2 low - parents.

    W P is analytic in the trials n and in the height m - theta n. It is replaced by the polynomial through a
    grid of points, which the staircase's moments sum exactly. So each point of the grid gives one term.
    """

    def __init__(
        self,
        tail: PowerTail,
        step: RationalStep,
        parents: int,
        low: int,
        high: int,
        grid: ChebyshevGrid,
        digits: int,
    ) -> None:
        self._theta, self._grid, self._start = step.theta, grid, low - parents
        self._digits = working(digits) + grid.along + 2 * len(str(high))
        self._middle = _middle_height(step, parents)
        with precision(self._digits):
            self._trials = [self._start * (3 + x) / 2 for x in chebyshev_points(grid.along)]
            self._heights = [ball(self._middle) + y / 2 for y in chebyshev_points(grid.across)]
            self._terms = self._monomials(
                tail, parents, *_weights(step, parents, low, high, grid, self._digits)
            )
            self._greatest_W = self._greatest_weight(tail, parents)

    def _greatest_weight(self, tail: PowerTail, parents: int) -> Ball:
        """A bound on |W| within the ellipse, where the real part of lambda + k is at least `least`."""
        least = tail.shift + ball(_LEAST_REAL_PART * self._start)
        if tail.gamma > parents + 1:
            degree_ratio = 1 - tail.shift.min(ZERO) / least  # no less than |k| / |lambda + k|
            return 2 * degree_ratio**parents * tail.scale * hurwitz(tail.gamma - parents, least)
        # Only the cut makes the sum finite. From the block's start, k moves by at most 3 n. By Euler and
        # Maclaurin, the slope of zeta(s, x) is there within 2 max |x|^-s, for -1 <= s <= 2.
        most = abs(tail.shift) + ball(_GREATEST_SIZE * self._start) + 2
        slope = sum(
            abs(tail.shift) ** (parents - i) * 2 * (least ** (i - tail.gamma)).max(most ** (i - tail.gamma))
            for i in range(parents + 1)
        )
        return tail.beyond(parents, self._start) + 3 * self._start * tail.scale * slope

    def _monomials(self, tail: PowerTail, parents: int, departures: Any, arrivals: Any) -> Monomials:
        theta, coefficients, successes, failures = ball(self._theta), [], [], []
        for i, n in enumerate(self._trials):
            k, factorial = n + parents, (n + 1).gamma()
            W_next = tail.beyond(parents, k)
            W = W_next + k**parents * tail.formula(k)
            for j, height in enumerate(self._heights):
                m, missed = theta * n + height, (1 - theta) * n - height
                choose = factorial * (m + 1).rgamma() * (missed + 1).rgamma()
                coefficients.append(choose * (arrivals[i, j] * W * m / n - departures[i, j] * W_next))
                successes.append(m)
                failures.append(missed)
        return Monomials(coefficients, successes, failures)

    def at(self, q: Fraction) -> Jet:
        with precision(self._digits):
            log_active, log_inactive, theta = ball(q).log(), ball(1 - q).log(), ball(self._theta)
            along = [(n * (theta * log_active + (1 - theta) * log_inactive)).exp() for n in self._trials]
            across = [(height * (log_active - log_inactive)).exp() for height in self._heights]
            return self._terms.at(q, [x * y for x in along for y in across]) + self._error(q)

    def _error(self, q: Fraction) -> Jet:
        least, most = ball(_LEAST_REAL_PART * self._start), ball(_GREATEST_SIZE * self._start)
        per_term = chebyshev_error(arb(_RHO), self._grid.along)
        if self._theta.denominator == 1:
            height = ball(abs(self._middle))
            greatest_P = self._greatest_of_few(q, least, most)
        else:
            height = 2 * (ball(self._theta * (1 - self._theta)) * least).sqrt()
            greatest_P = self._greatest_by_stirling(q, least, height)
            per_term += chebyshev_error(4 * (height - ball(abs(self._middle))) - 1, self._grid.across)
        # There are at most 2 n terms, m / n is at most 2, and a second variable costs a factor of 4.
        size = 16 * self._start * per_term * self._greatest_W * greatest_P
        growth = (most * ball(abs(self._theta - q)) + height + 2 * most.sqrt()) / ball(q * (1 - q))
        return Jet.error(size, growth)

    def _greatest_by_stirling(self, q: Fraction, least: Ball, height: Ball) -> Ball:
        """A bound on |P| for complex n with a real part from `least` on, and complex heights up to this.

        By Stirling's formula, log P is -n D(theta, q) - height (logit theta - logit q), to within the square
        of the height over the variance, less half the logarithm of the variance and a constant below log 2.
        """
        theta, variance = self._theta, ball(self._theta * (1 - self._theta)) * least
        tilt = abs(ball(theta * (1 - q) / (q * (1 - theta))).log())
        exponent = -least * divergence(theta, q) + height * tilt + height * height / variance
        return 2 * exponent.exp() / variance.sqrt()

    def _greatest_of_few(self, q: Fraction, least: Ball, most: Ball) -> Ball:
        """A bound on |P| where theta is 0 or 1, so that P counts a fixed number of successes or failures."""
        few, chance = (int(self._middle), q) if self._theta == 0 else (-int(self._middle), 1 - q)
        if few < 0:
            return ZERO
        return ((most + few) * ball(chance)) ** few / math.factorial(few) * ball(1 - chance) ** (least - few)


def _middle_height(step: RationalStep, parents: int) -> Fraction:
    highest = step.offset + step.theta * parents
    return highest if step.theta.denominator == 1 else highest - Fraction(1, 2)


@lru_cache(SUMMATION.kept_blocks)
def _weights(
    step: RationalStep, parents: int, low: int, high: int, grid: ChebyshevGrid, digits: int
) -> tuple[Any, Any]:
    """The weight of each grid point in the sums over the staircase's departures and over its arrivals.

    No degree law is in them, so other models share them.
    """
    moments = grid._replace(
        across=-(-grid.across // _SHARED_MOMENTS) * _SHARED_MOMENTS if grid.across > 1 else 1
    )
    staircase, start = _staircase(step.theta, moments, digits // _SHARED_DIGITS), low - parents
    word = staircase.word(step.theta * low + step.offset, high - low)
    height = step.needed(low) - step.theta * start
    rows, columns = (_cardinals(count, digits // _SHARED_DIGITS) for count in grid)
    along = affine(grid.along, -arb(start) / 2, arb(2) / start)
    across = (
        affine(grid.across, ball(height - _middle_height(step, parents)), arb(2), moments.across).transpose()
        * columns
    )
    return rows.transpose() * (along * word.departures * across), rows.transpose() * (
        along * word.arrivals * across
    )


def divergence(share: Fraction, q: Fraction) -> Ball:
    """The Kullback-Leibler divergence of a coin with this `share` of successes from one with chance q."""
    return sum((ball(a) * ball(a / b).log() for a, b in ((share, q), (1 - share, 1 - q)) if a), ZERO)


@lru_cache(4)
def _staircase(theta: Fraction, grid: ChebyshevGrid, _precision: int) -> StaircaseMoments:
    return StaircaseMoments(theta, *grid)


@lru_cache(32)
def _cardinals(count: int, _precision: int) -> Any:
    """The Lagrange basis: column i holds the coefficients of the polynomial for Chebyshev point i."""
    return chebyshev_to_powers(
        arb_mat(count, count, [int(i == j) for i in range(count) for j in range(count)])
    )


class StepResponseSum:
    """A `DegreeSum` over all degrees for a step response, good to about `digits` places."""

    def __init__(self, masses: DegreeMasses, step: RationalStep, parents: int, digits: int) -> None:
        self._masses, self._step, self._parents, self._digits = masses, step, parents, digits
        self._block, self._weight_above = cache(self._block), cache(self._weight_above)

    def at(self, q: Fraction) -> Jet:
        if q in (0, 1):
            return self._at_end(q)
        masses, step, error = self._masses, self._step, tiny(self._digits)
        # Before the first block, every degree from 1 on acts like a node with no trials.
        total = Jet.constant(self._weight_above(0) * (step.needed(self._parents) <= 0))
        rest = Jet.constant(ZERO)
        for low, high in self._ranges():
            total += self._block(low, high).at(q)
            rest = self._rest(q, high)
            if (rest.value if q == step.theta and masses.tail else rest.second).rad() < error:
                break
        isolated = 0**self._parents * masses.at(0) * step.F(0, 0)
        neglected = Jet.error(masses.neglected, 2)
        return (total + rest + neglected) * ball(step.height) + Jet.constant(isolated)

    def third_bound(self, low: Fraction, high: Fraction) -> Ball:
        nearest = min(max(self._step.theta, low), high)
        if nearest == self._step.theta and self._masses.last == math.inf:
            return INFINITE
        total, rest, variance = 4 * self._masses.neglected, ZERO, least_variance(low, high)
        for first, last in self._ranges():
            weight = self._weight_above(first) - self._weight_above(last)
            total += weight * binomial_third_bound(last, variance, self._deviation(nearest, first))
            if last == self._masses.last:
                return total
            deviation = self._deviation(nearest, last)
            rest = 4 * last**3 * deviation * self._weight_above(last) if deviation < _SETTLED else INFINITE
            if rest < total + 1:
                break
        return total + rest

    def _ranges(self) -> Iterator[tuple[int, int]]:
        """The blocks of degree, as pairs (low, high) that hold the degrees with low < k <= high."""
        low, listed = self._parents, len(self._masses.listed)
        while low < min(self._masses.last, 100**self._digits):
            high = int(min(max(2 * low - self._parents, SUMMATION.first_block), self._masses.last))
            # Only the tail can be interpolated, so a long list ends a block.
            high = listed if SUMMATION.long_list < low < listed < high else high
            yield low, high
            low = high

    def _block(self, low: int, high: int) -> ListedBlock | InterpolatedBlock:
        tail, shared = self._masses.tail, (self._step, self._parents, low)
        if tail and low >= max(len(self._masses.listed), SUMMATION.first_block):
            grid = grid_for(tail, *shared, self._digits)
            is_shorter = grid and SUMMATION.terms_per_point * math.prod(grid) < low
            if grid and is_shorter and grid.along <= SUMMATION.points:
                return InterpolatedBlock(tail, *shared, high, grid, self._digits)
        if high > SUMMATION.step:
            raise out_of_reach("the tail this close to the threshold")
        return ListedBlock(self._masses, *shared, high)

    def _weight_above(self, k: int) -> Ball:
        return self._masses.beyond(self._parents, k)

    def _rest(self, q: Fraction, K: int) -> Jet:
        """The error of letting the degrees above K act like K."""
        if self._masses.last == K:
            return Jet.constant(ZERO)
        weight, deviation, theta = self._weight_above(K), self._deviation(q, K), self._step.theta
        if deviation < _SETTLED:
            return Jet.error(2 * weight * deviation, 2 * K)
        if q == theta:  # B_k tends to 1/2, at the rate of Berry and Esseen
            weight *= ONE.min(_SLACK / ball(theta * (1 - theta) * (K - 1)).sqrt())
        return Jet(error_ball(weight), error_ball(INFINITE), error_ball(INFINITE))

    def _deviation(self, q: Fraction, K: int) -> Ball:
        """Chernoff's bound, for every k >= K, on how far B_k(q) is from 0 or 1."""
        theta, trials = self._step.theta, K - _HELD
        if trials <= 0:
            return ONE
        # In balls, since ratios of long decimals are slow. A comparison that is in doubt gives no bound.
        x, middle, slack = ball(q), ball(theta), (abs(ball(self._step.offset)) + _SLACK) / trials
        if not slack < abs(x - middle):
            return ONE
        if q in (0, 1):
            return ZERO
        share = middle + slack if x > middle else middle - slack
        return (-trials * (share * (share / x).log() + (1 - share) * ((1 - share) / ball(1 - q)).log())).exp()

    def _at_end(self, q: Fraction) -> Jet:
        """The jet at q = 0 or 1, where only F at the two nearest values of m counts."""
        masses, step, parents = self._masses, self._step, self._parents

        def terms(k: int) -> tuple[Ball, Ball]:
            """B_k, and its slope for each trial."""
            m = k - parents if q else 1
            return step.F(m if q else 0, k), step.F(m, k) - step.F(m - 1, k)

        settled = math.ceil((abs(step.offset) + _SLACK) / (abs(q - step.theta) or 1))  # they change no more
        if (K := int(min(settled, masses.last))) > SUMMATION.step:
            raise out_of_reach("a threshold this close to 0 or 1")
        value = slope = ZERO
        for k in range(parents, K + 1):
            weight, (B, rise) = k**parents * masses.at(k), terms(k)
            value, slope = value + weight * B, slope + weight * (k - parents) * rise
        if masses.last > K:
            B, rise = terms(K + 1)
            value += B * self._weight_above(K)
            if rise > 0:
                trials = masses.beyond(parents + 1, K)
                slope += rise * (trials - parents * self._weight_above(K))
        return Jet.at_end(value, slope)
