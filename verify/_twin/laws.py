"""The degree laws and the seedings, from the paper's formulas."""

from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from ...model import (
    ByDegree,
    Degrees,
    InputError,
    Mixture,
    Poisson,
    PowerLaw,
    Regular,
    Seeding,
    Table,
    TopDegree,
    Uniform,
)
from .._numerics import GUARD, ITERATION, SUMMATION
from .balls import ONE, ZERO, Ball, ball, meant, precision, tiny
from .float_values import float_chances, float_probabilities
from .masses import Masses, PowerTail
from .unsettled import Unsettled


@lru_cache(SUMMATION.kept_modules)
def law_of(part: Any, digits: int) -> Masses:
    """p_k up to a factor, with so many working digits."""
    with precision(digits):
        law = _uncut(part, digits)
        return law if part.max_degree is None else law.up_to(part.max_degree)


def _uncut(part: Degrees, digits: int) -> Masses:
    if isinstance(part, Regular):
        return Masses([ZERO] * part.degree + [ONE])
    if not isinstance(part, Poisson | PowerLaw | Mixture):
        pk = part.pk if isinstance(part, Table) else float_probabilities(part)
        return Masses([ball(meant(p)) for p in pk])
    mean = meant(part.mean)
    p_nest = meant(part.p_nest) if isinstance(part, Mixture) else Fraction(isinstance(part, PowerLaw))
    light = _poisson(ball(mean), digits).scaled(ball(1 - p_nest)) if p_nest < 1 else Masses([])
    if isinstance(part, Poisson) or p_nest == 0:
        return light
    gamma, shift = ball(meant(part.gamma)), _shift(mean, meant(part.gamma), digits)
    tail = PowerTail(ball(p_nest) / gamma.zeta(shift), gamma, shift)
    return Masses([p + tail.at(k) for k, p in enumerate(light.listed)], tail, light.neglected)


def _poisson(mean: Ball, digits: int) -> Masses:
    """p_k = z^k exp(-z) / k!, until the terms k^4 p_k are negligible and fall geometrically."""
    listed, negligible = [(-mean).exp()], tiny(digits)
    while True:
        k = len(listed)
        p = listed[-1] * mean / k
        if k > mean and (ratio := mean * (k + 1) ** 3 / k**4) < 1:
            rest = k**4 * p / (1 - ratio)
            if rest < negligible:
                return Masses(listed, neglected=rest)
        listed.append(p)


def _shift(mean: Fraction, gamma: Fraction, digits: int) -> Ball:
    """The power law's lambda. The mean degree rises with it, so a change of sign encloses it."""
    with precision(digits + GUARD.shift):
        z, s, error = ball(mean), ball(gamma), tiny(digits)

        def miss(log_shift: Ball) -> Ball:
            shift = log_shift.exp()
            return (((s - 1).zeta(shift) / s.zeta(shift) - shift) / z).log()

        x = (z * (s - 2)).max((z / (s - 1).zeta()) ** (1 / s)).log().mid()  # the two limits of lambda
        before, miss_before = x + 0.125, miss(x + 0.125)
        for _ in range(ITERATION.secant_steps):
            missed = miss(x)
            step = missed * (x - before) / (missed - miss_before)
            before, miss_before, x = x, missed, (x - step).mid()
            if abs(step) < error and miss(x - error) < 0 < miss(x + error):
                return (x - error).union(x + error).exp()
    raise Unsettled("the power law's lambda could not be enclosed")


class Seeded(NamedTuple):
    """The masses p_k (1 - rho0_k) that are `unseeded`, and the degree that a top-degree seeding cuts."""

    unseeded: Masses
    cutoff: int | None = None


def seeded(law: Masses, part: Degrees, seeding: Seeding | None) -> Seeded:
    if seeding is None:
        return Seeded(law)
    if not isinstance(seeding, Uniform | TopDegree):
        chances = seeding.rho0_k if isinstance(seeding, ByDegree) else float_chances(seeding, part)
        beyond = seeding.beyond if isinstance(seeding, ByDegree) else 0
        if not (beyond or any(chances)):
            return Seeded(law)
        return Seeded(law.thinned([ball(1 - meant(chance)) for chance in chances], ball(1 - meant(beyond))))
    if seeding.seeds:
        raise InputError(
            "is a vanishing share, which high precision cannot tell from none; give a share, such as "
            "rho0 = seeds / nodes",
            ("seeding", "seeds"),
        )
    rho0 = meant(seeding.rho0 or 0)
    if rho0 in (0, 1):
        return Seeded(Masses([]) if rho0 else law)
    if isinstance(seeding, Uniform):
        return Seeded(law.scaled(ball(1 - rho0)))
    seeds = ball(rho0) * law.beyond(0, -1)
    K = _cutoff(law, seeds)
    return Seeded(law.up_to(K, 1 - (seeds - law.beyond(0, K)) / law.at(K)), K)


def _cutoff(law: Masses, seeds: Ball) -> int:
    """The least degree above which all nodes can be seeds. At a tie, both choices give the same seeds."""

    def fits(k: int) -> bool:
        return not law.beyond(0, k) > seeds

    low, high = -1, 1
    while not fits(high):
        low, high = high, high * high + 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if fits(middle) else (middle, high)
    return high
