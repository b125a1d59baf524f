"""The twin's balls against sums written out in mpmath. A ball must hold the truth, and be narrow."""

import math
from fractions import Fraction
from functools import cache

import mpmath
import numpy as np
import pytest
from modcascade.model import (
    Absolute,
    ByDegree,
    Fractional,
    Gaussian,
    KCore,
    Mixture,
    Poisson,
    PowerLaw,
    SitePercolation,
    Table,
    TopDegree,
    Uniform,
)
from modcascade.verify._twin.balls import arb, ball, midpoint, precision, tiny
from modcascade.verify._twin.modules import ModuleParts, TwinModule
from modcascade.verify._twin.responses import step_of
from modcascade.verify._twin.sums.staircase import StaircaseMoments
from modcascade.verify._twin.sums.steps import ChebyshevGrid, InterpolatedBlock, ListedBlock

mp = mpmath.MPContext()
mp.dps = 45
HEAVY = PowerLaw(mean=6, gamma=2.2)


@pytest.fixture(autouse=True)
def many_digits():
    with precision(90):
        yield


def number(x):
    ratio = Fraction(str(x))
    return mp.mpf(ratio.numerator) / ratio.denominator


@cache
def probabilities(law):
    if isinstance(law, Table):
        return [number(p) for p in law.pk]
    degrees = range(law.max_degree + 1)

    def with_mean(weight):
        def normalised(x):
            p = [weight(k, mp.exp(x)) for k in degrees]
            return [pk / total for total in [sum(p)] for pk in p]

        return normalised(mp.findroot(lambda x: mp.fdot(degrees, normalised(x)) - number(law.mean), (1, 2)))

    share = number(getattr(law, "p_nest", int(isinstance(law, PowerLaw))))
    light = with_mean(lambda k, rate: rate**k / mp.factorial(k))
    heavy = with_mean(lambda k, shift: (shift + k) ** -number(law.gamma)) if share else light
    return [(1 - share) * x + share * y for x, y in zip(light, heavy)]


def seeds(seeding, p):
    if isinstance(seeding, ByDegree):
        return [number(x) for x in seeding.rho0_k] + [0] * len(p)
    left, chances = number(seeding.rho0), []
    for pk in reversed(p):
        chances.append(min(left / pk, 1) if pk else 0)
        left -= chances[-1] * pk
    return chances[::-1] if isinstance(seeding, TopDegree) else [number(seeding.rho0)] * len(p)


@cache
def F(response, m, k):
    if isinstance(response, Fractional):
        threshold = Fraction(str(response.theta)) * k
        return k > 0 and (m > threshold or (m == threshold and not response.strict))
    if isinstance(response, Gaussian):
        return mp.ncdf((mp.mpf(m) / k - number(response.theta)) / number(response.sd)) if k else 0
    if isinstance(response, KCore):
        return k - m < response.core
    return m >= response.count if isinstance(response, Absolute) else number(response.occupied) * (m > 0)


@cache
def binomial(n, q):
    return [math.comb(n, m) * q**m * (1 - q) ** (n - m) for m in range(n + 1)]


def written_out(law, response, seeding, parents, q):
    """The value, slope and second derivative, from differences of F."""
    p, q = probabilities(law), number(q)
    rho0, total = seeds(seeding, p), sum(k**parents * pk for k, pk in enumerate(p))
    found = [sum(k**parents * pk * rho0[k] for k, pk in enumerate(p)) / total, 0, 0]
    for k in range(parents, len(p)):
        n = k - parents
        row = [mp.mpf(F(response, m, k)) for m in range(n + 1)]
        for order in range(min(3, n + 1)):
            terms = (chance * x for chance, x in zip(binomial(n - order, q), row) if x)
            found[order] += k**parents * p[k] * (1 - rho0[k]) / total * mp.ff(n, order) * sum(terms)
            row = np.diff(row)
    return [arb(mp.nstr(mp.mpf(x), 42)) for x in found]


def holds(enclosure, truth, places):
    return enclosure.rad() < tiny(places) and abs(enclosure.mid() - truth) < enclosure.rad() + tiny(36)


@pytest.mark.parametrize(
    ("law", "response", "seeding"),
    [
        (Poisson(mean=7.5, max_degree=40), Fractional(theta=0.4), TopDegree(rho0=0.13)),
        (Poisson(mean=3, max_degree=20), Fractional(theta=0.25, strict=False), Uniform(rho0=0.2)),
        (Table(pk=[0.1, 0.2, 0, 0.3, 0.4]), Fractional(theta=0, strict=False), TopDegree(rho0=0.4)),
        (Table(pk=[0.1, 0.2, 0, 0.3, 0.4]), Fractional(theta=1, strict=False), Uniform(rho0=0)),
        (Table(pk=[0.1, 0.2, 0, 0.3, 0.4]), Absolute(count=0), Uniform(rho0=0)),
        (PowerLaw(mean=4, gamma=2.01, max_degree=40), KCore(core=3), ByDegree(rho0_k=[1, 0, 0.5])),
        (PowerLaw(mean=4, gamma=3, max_degree=40), SitePercolation(occupied=0.7), Uniform(rho0=0.1)),
        (Mixture(p_nest=0.3, mean=5, gamma=2.5, max_degree=40), Absolute(count=3), TopDegree(rho0=0.01)),
        (Poisson(mean=3, max_degree=20), Gaussian(theta=0.3, sd=0.1), Uniform(rho0=0.1)),
        # So broad that degrees above about 30 go into the polynomial.
        (PowerLaw(mean=6, gamma=2.2, max_degree=50), Gaussian(theta=0.4, sd=0.6), TopDegree(rho0=0.002)),
    ],
)
def test_small_laws(law, response, seeding):
    module = TwinModule(ModuleParts(law, response, seeding), 24)
    for q, parents in (("0", 0), ("1", 1), ("0", 1), ("1", 0), ("0.4", 1), ("0.07", 0), ("0.999", 1)):
        jet = (module.g if parents else module.H).at(Fraction(q))
        value, slope, second = written_out(law, response, seeding, parents, q)
        assert holds(jet.value, value, 22) and holds(jet.slope, slope, 22)
        assert q in "01" or holds(jet.second, second, 22)


def test_slopes_keep_their_digits_beside_0_and_1():
    g = TwinModule(ModuleParts(Table(pk=[0, 0, 0.5, 0.5]), Absolute(count=1), None), 24).g
    for q, slope in ((Fraction(1, 10**200), Fraction(8, 5)), (1 - Fraction(1, 10**200), Fraction(2, 5))):
        assert holds(g.at(q).slope, ball(slope), 24)


@pytest.mark.parametrize("theta", ["0", "1", "2/5", "29/100", "0.6180339887"])
def test_the_moments_of_a_staircase(theta):
    theta, start, length = Fraction(theta), Fraction(theta) * 37 + 1, 211
    m = [int(start + theta * k) - int(start) for k in range(length + 1)]
    arrivals = [(k, m[k] - theta * k) for k in range(1, length + 1)]
    departures = [(k, m[k] - theta * k) for k in range(length) if m[k + 1] > m[k]]
    word = StaircaseMoments(theta, 4, 3).word(start, length)
    for found, points in ((word.arrivals, arrivals), (word.departures, departures)):
        for i, j in np.ndindex(4, 3):
            assert found[i, j].overlaps(ball(Fraction(sum(k**i * height**j for k, height in points))))


@pytest.mark.parametrize("parents", [0, 1])
@pytest.mark.parametrize(
    ("response", "states", "across"),
    [
        (Fractional(theta=0.4), ["0.4", "0.39", "0.45", "0.001"], 1),
        (Fractional(theta=0.1234567, strict=False), ["0.1234", "0.13"], 1),
        (Fractional(theta=1, strict=False), ["0.999"], 0),
        (Absolute(count=4), ["0.002", "0.00001"], 0),
        (KCore(core=3), ["0.998"], 0),
    ],
)
def test_an_interpolated_block_holds_its_terms(response, states, across, parents):
    """On coarse grids too, where the error is real and the bound has to cover it."""
    masses = TwinModule(ModuleParts(HEAVY, response, TopDegree(rho0=1e-5)), 24).unseeded
    shared = (step_of(response), parents, 700, 1303)
    listed = ListedBlock(masses, *shared)
    for grid, places in (
        (ChebyshevGrid(4, 9**across), -9),
        (ChebyshevGrid(48, 2**across), -9),
        (ChebyshevGrid(56, 20**across), 12),
    ):
        far = InterpolatedBlock(masses.tail, *shared, grid, 24)
        for q in map(Fraction, states):
            for found, truth in zip(vars(far.at(q)).values(), vars(listed.at(q)).values()):
                assert holds(found, truth.mid(), places - 9)
    assert far.at(q).value.rad() < tiny(22)


@pytest.mark.parametrize("gamma", [0.5, 2, 2.5])
def test_a_far_block_of_a_cut_law_with_a_least_degree(gamma):
    """Its lambda may be negative, and its sums may be finite only for the cut."""
    law, response = PowerLaw(mean=81, gamma=gamma, min_degree=80, max_degree=1500), Fractional(theta=0.4)
    masses, shared = TwinModule(ModuleParts(law, response, None), 24).law, (step_of(response), 1, 700, 1303)
    truth = ListedBlock(masses, *shared).at(Fraction(39, 100)).value.mid()
    assert (
        InterpolatedBlock(masses.tail, *shared, ChebyshevGrid(4, 9), 24)
        .at(Fraction(39, 100))
        .value.contains(truth)
    )
    assert holds(
        InterpolatedBlock(masses.tail, *shared, ChebyshevGrid(56, 20), 24).at(Fraction(39, 100)).value,
        truth,
        15,
    )


def test_the_far_tail_of_a_gaussian_response():
    """Two precisions share no polynomial, and start their zeta functions at different degrees."""
    for law in (HEAVY, HEAVY.model_copy(update={"max_degree": 350})):
        coarse, fine = (
            TwinModule(ModuleParts(law, Gaussian(theta=0.3, sd=0.2), None), digits).g for digits in (8, 30)
        )
        for q in (Fraction(0), Fraction(3, 10), Fraction(1)):
            assert holds(coarse.at(q).value, fine.at(q).value.mid(), 8)
            assert holds(coarse.at(q).slope, fine.at(q).slope.mid(), 8)


def test_an_endless_tail_against_a_closed_form():
    """If one neighbour suffices, 1 - H is the generating function, which is Lerch's transcendent."""
    q, module = Fraction(1, 10**7), TwinModule(ModuleParts(HEAVY, Absolute(count=1), None), 20)
    s, shift = number(2.2), number(midpoint(module.law.tail.shift))
    assert abs(mp.zeta(s - 1, shift) / mp.zeta(s, shift) - shift - 6) < 1e-40
    t = mp.log(1 - number(q))  # Erdelyi's series for it
    series = sum(mp.zeta(s - j, shift) * t**j / mp.factorial(j) for j in range(7))
    lerch = mp.exp(-shift * t) * (mp.gamma(1 - s) * (-t) ** (s - 1) + series)
    assert holds(module.H.at(q).value, arb(mp.nstr(1 - lerch / mp.zeta(s, shift), 40)), 19)
    assert module.g.at(Fraction(0)).slope > 10**100  # the second moment is infinite


@pytest.mark.parametrize(
    ("law", "response"),
    [
        (Poisson(mean=30), Fractional(theta=0.3)),
        (HEAVY, Fractional(theta=0.4)),
        (HEAVY, Absolute(count=2)),
        (HEAVY, Gaussian(theta=0.4, sd=0.15)),
        (Poisson(mean=4), Gaussian(theta=0.4, sd=0.05)),
    ],
)
def test_bounds_over_an_interval(law, response):
    g, rng = TwinModule(ModuleParts(law, response, None), 12).g, np.random.default_rng(0)
    for low in (Fraction(1, 100), Fraction(1, 4), Fraction(37, 100), Fraction(45, 100), Fraction(9, 10)):
        for width in (Fraction(1, 10**4), Fraction(1, 100)):
            q, around = low + width * Fraction(rng.random()), g.around(low, width / 2)
            assert abs(g.at(q).second - g.at(low).second) < g.third_bound(low, low + width) * ball(
                q - low
            ) + tiny(9)
            assert 0 <= g.least_slope(low, low + width) < g.at(q).slope + tiny(9)
            near = vars(g.at((low + q) / 2)).values()
            assert all(wide.overlaps(narrow) for wide, narrow in zip(vars(around).values(), near))
    assert g.least_slope(Fraction(1, 4), Fraction(250001, 10**6)) > 0.99 * g.at(Fraction(1, 4)).slope
