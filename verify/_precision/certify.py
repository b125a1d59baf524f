"""A rigorous enclosure of mu_c, in ball arithmetic."""

import math
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import flint
from flint import arb

from ... import theory
from ...model import ConvergenceError, Model
from ...model.internal import limits
from .arithmetic import Balls, Number
from .laws import coupling_pattern, laws_of
from .precise import Precise, barrier
from .terms import Sums, out_of_reach


@dataclass(frozen=True)
class Certificate:
    """What is proved, with the seeded modules fully active.

    The others end at q <= `q_below` for every mu <= `lower`, and at q >= `q_above` for every mu >= `upper`.
    At `q_below` at most half of their nodes are active, and at `q_above` more than half.
    """

    lower: str
    upper: str
    q_below: float
    q_above: float


def certify(model: Model, digits: int = 20) -> Certificate:
    """Enclose mu_c between two decimals that differ by less than one unit in this significant digit.

    Examples
    --------
    >>> found = certify(model, digits=10)
    >>> found.lower, found.upper
    ('0.21741952361', '0.21741952364')
    """
    digits = limits.whole("digits", digits, 1, limits.DIGITS)
    other, _, is_fold = barrier(model)
    mu, q = Precise(model, digits + 5).fold()  # only a guess: the proof below does not rely on it
    places = max(digits, 8) - math.floor(math.log10(mu))
    lower, upper = (Fraction(int(mu * 10**places) + units, 10**places) for units in (-1, 2))
    with flint.ctx.workdps(places + 30):
        number = Balls(places + 8)
        laws = laws_of(model, number)
        rate = sum(coupling_pattern(model, laws, number)[other][i] for i in model.seeded)
        nodes, ends = (Sums(laws[other], model.module(other)[1], None, parents) for parents in (0, 1))
        hair = rate / 10 ** (places + 3)  # a change of q that the last digit of mu does not feel
        below = (arb(str(q)) - hair).mid()
        above = arb(_landing(model, other, float(mu), float(q))) if is_fold else (below + 2 * hair).mid()
        if (K := ends.enough(below, 2 * limits.DEGREE if ends.is_step else 500)) is None:
            raise out_of_reach("a rigorous bound")
        share = rate * number(lower)
        # G(q) <= q at one point traps the least fixed point below it.
        if not share + (1 - share) * _enclose(ends, below, K)[0] < below:
            raise ConvergenceError("the lower bound could not be proved")
        if not _enclose(nodes, below, K)[0] < 0.5 < _enclose(nodes, above, K)[0]:
            raise ConvergenceError("it could not be proved that the cascade becomes global there")
        _escape(ends, rate * number(upper), below, above, K, 10 ** (-places / 2))
    low, high = (format(Decimal(f"{int(end * 10**places)}e-{places}"), "f") for end in (lower, upper))
    return Certificate(low, high, float(below), float(above))


def _landing(model: Model, other: int, mu: float, q: float) -> float:
    """Just short of where the jump at a fold ends."""
    assert model.mixing
    stronger = min(mu * (1 + 1e-7), model.mixing.most(model.ends))
    beyond = model.fully_seeded().vary({model.mixing.parameter: stronger})
    return q + 0.999 * float(theory.solve(beyond).q[other] - q)


def _enclose(sums: Sums, q: Number, K: int) -> tuple[Number, list[Number]]:
    """A ball round g(q) or H(q), the tail beyond degree K included, and the slope of each term up to K."""
    values, slopes = zip(*sums.terms(q, K))
    tail = arb(0).union(arb(1))
    if sums.is_step:
        limit, deviation = arb(int(q > sums.number(sums.slope))), sums.deviation(q, K)
        tail = limit.union(1 - deviation if limit == 1 else deviation)
    return sum(values) + sums.height * sums.beyond(K) * tail, list(slopes)


def _escape(sums: Sums, share: Number, fold: Number, end: Number, K: int, finest: float) -> None:
    """Prove G(q) > q on all of [0, end], one interval [a, b] at a time.

    Each term's slope has one peak, so on [a, b] it is at least the smaller of its values at the ends. That
    puts a straight line under G, which need only clear the diagonal at a and at b. Dropped terms only add to
    G.
    """
    a = share.lower()  # below this, G >= share > q
    g, slopes = _enclose(sums, a, K)
    while a < end:
        step = min(0.02, 0.4 * abs(float(a - fold))) + 0.1 * finest
        while True:
            b = (a + step).min(end).mid()
            next_g, next_slopes = _enclose(sums, b, K)
            line = g.lower() + sum(map(arb.min, slopes, next_slopes)) * (b - a)
            if share + (1 - share) * g.lower() > a and share + (1 - share) * line > b:
                break
            if (step := step / 4) < 1e-6 * finest:
                raise ConvergenceError(
                    "the upper bound could not be proved: G comes too near the diagonal at q = "
                    f"{float(a):.6f}"
                )
        a, g, slopes = b, next_g, next_slopes
