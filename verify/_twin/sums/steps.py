"""The sum for a step response: blocks of doubling length, until the higher degrees all act alike."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cache

from ..._numerics import SUMMATION
from ..balls import INFINITE, ONE, ZERO, Ball, ball, tiny, within
from ..masses import Masses
from ..responses import Step
from .blocks import FarBlock, ListedBlock, grid_for
from .jets import Jet, binomial_third, least_variance, out_of_reach

_SLACK = 8  # with the offset, it bounds |m - theta n| for B_k and for the terms of three derivatives
_HELD = 4  # of the k neighbours, those terms leave out at most the parent and three more
_SETTLED = math.exp(-3)  # below this, Chernoff's bound falls faster in k than k^3 rises


class StepSum:
    """A `DegreeSum`, good to about so many places."""

    def __init__(self, masses: Masses, step: Step, parents: int, digits: int) -> None:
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

    def third(self, low: Fraction, high: Fraction) -> Ball:
        nearest = min(max(self._step.theta, low), high)
        if nearest == self._step.theta and self._masses.last == math.inf:
            return INFINITE
        total, rest, variance = 4 * self._masses.neglected, ZERO, least_variance(low, high)
        for first, last in self._ranges():
            weight = self._weight_above(first) - self._weight_above(last)
            total += weight * binomial_third(last, variance, self._deviation(nearest, first))
            if last == self._masses.last:
                return total
            deviation = self._deviation(nearest, last)
            rest = 4 * last**3 * deviation * self._weight_above(last) if deviation < _SETTLED else INFINITE
            if rest < total + 1:
                break
        return total + rest

    def _ranges(self) -> Iterator[tuple[int, int]]:
        """Each block holds the degrees above one number up to the next."""
        low, listed = self._parents, len(self._masses.listed)
        while low < min(self._masses.last, 100**self._digits):
            high = int(min(max(2 * low - self._parents, SUMMATION.first_block), self._masses.last))
            # Only the tail can be interpolated, so a long list ends a block.
            high = listed if SUMMATION.long_list < low < listed < high else high
            yield low, high
            low = high

    def _block(self, low: int, high: int) -> ListedBlock | FarBlock:
        tail, shared = self._masses.tail, (self._step, self._parents, low)
        if tail and low >= max(len(self._masses.listed), SUMMATION.first_block):
            grid = grid_for(tail, *shared, self._digits)
            is_shorter = grid and SUMMATION.terms_per_point * math.prod(grid) < low
            if grid and is_shorter and grid.along <= SUMMATION.points:
                return FarBlock(tail, *shared, high, grid, self._digits)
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
        return Jet(within(weight), within(INFINITE), within(INFINITE))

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
        """With no neighbour active, or all of them, only F at the two nearest values of m counts."""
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
