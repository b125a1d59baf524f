"""A rigorous enclosure of mu_c, in ball arithmetic."""

import math
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import flint
from flint import arb

from ... import theory
from ...model import ConvergenceError, Model
from ...model.internal import limits
from .._numerics import GUARD, PROOF, SUMMATION
from .arithmetic import Balls, Number
from .laws import coupling_pattern, laws_of
from .precise import Precise, barrier
from .terms import FOR_G, FOR_H, Sums, out_of_reach


@dataclass(frozen=True)
class Certificate:
    """What `certify` proves, with the seeded modules fully active.

    Attributes
    ----------
    lower, upper : str
        Decimals between which mu_c lies.
    q_below : float
        For every coupling up to `lower` the other modules end at this exposure or less. At most half of their
        nodes are active there.
    q_above : float
        For every coupling from `upper` on they end at this exposure or more. Over half are active there.

    Examples
    --------
    >>> found = certify(model, digits=10)
    >>> round(found.q_below, 3), round(found.q_above, 3)
    (0.267, 0.999)
    """

    lower: str
    upper: str
    q_below: float
    q_above: float


def certify(model: Model, digits: int = 20) -> Certificate:
    r"""Enclose :math:`\mu_c` rigorously, in ball arithmetic.

    The unseeded modules must be all alike, so that :math:`G(q) = r\mu + (1 - r\mu)\,g(q)`, where :math:`r\mu`
    is their share of links to seeded modules. At the lower end, :math:`G(q) < q` at one point traps the
    cascade below it. At the upper end, :math:`G(q) > q` all the way to a global state.

    A degree law or response of your own is taken by its values in double precision. The proof is then about
    those values and not about its formula, and an `InputWarning` says so.

    Parameters
    ----------
    model : Model
        Its own coupling, and how its seeded modules are seeded, do not matter.
    digits : int, default 20
        The ends differ by less than one unit in this significant digit.

    Returns
    -------
    Certificate

    Raises
    ------
    InputError
        If the model has no positive :math:`\mu_c`, no map in one variable, or too many degrees to sum.
    ConvergenceError
        If the proof fails.

    Examples
    --------
    >>> found = certify(model, digits=10)
    >>> found.lower, found.upper
    ('0.21741952361', '0.21741952364')
    """
    digits = limits.whole("digits", digits, 1, limits.DIGITS)
    other, _, is_fold = barrier(model)
    # Only a guess: the proof below does not rely on it.
    mu, q = Precise(model.fully_seeded(), digits + GUARD.guess).fold()
    places = max(digits, PROOF.least_digits) - math.floor(math.log10(mu))
    lower, upper = (Fraction(int(mu * 10**places) + units, 10**places) for units in (-1, 2))
    with flint.ctx.workdps(places + GUARD.ball_working):
        number = Balls(places + GUARD.ball_sums)
        laws = laws_of(model, number)
        rate = sum(coupling_pattern(model, laws, number)[other][i] for i in model.seeded)
        nodes, ends = (
            Sums(laws[other], model.module(other).response, None, parents) for parents in (FOR_H, FOR_G)
        )
        margin = rate / 10 ** (places + GUARD.root)  # a change of q that the last digit of mu does not feel
        below = (arb(str(q)) - margin).mid()
        above = arb(_landing(model, other, float(mu), float(q))) if is_fold else (below + 2 * margin).mid()
        most = SUMMATION.step if ends.is_step else SUMMATION.general_in_balls
        if (K := ends.sufficient_degree(below, most)) is None:
            raise out_of_reach("a rigorous bound")
        share = rate * number(lower)
        # G(q) <= q at one point traps the least fixed point below it.
        if not share + (1 - share) * _enclose(ends, below, K).value < below:
            raise ConvergenceError("the lower bound could not be proved")
        if not _enclose(nodes, below, K).value < 0.5 < _enclose(nodes, above, K).value:
            raise ConvergenceError("it could not be proved that the cascade becomes global there")
        _prove_above_diagonal(ends, rate * number(upper), below, above, K, 10 ** (-places / 2))
    low, high = (format(Decimal(f"{int(end * 10**places)}e-{places}"), "f") for end in (lower, upper))
    return Certificate(low, high, float(below), float(above))


def _landing(model: Model, other: int, mu: float, q: float) -> float:
    """Just short of where the jump at a fold ends."""
    assert model.mixing
    stronger = min(mu * (1 + PROOF.past_fold), model.mixing.most(model.ends))
    beyond = model.fully_seeded().vary({model.coupling_name: stronger})
    return q + PROOF.short_of_landing * float(theory.solve(beyond).q[other] - q)


class Enclosure(NamedTuple):
    """Balls round g(q) or H(q), the tail beyond degree K included, and round each term's slope up to K."""

    value: Number
    slopes: list[Number]


def _enclose(sums: Sums, q: Number, K: int) -> Enclosure:
    values, slopes = zip(*sums.terms(q, K))
    tail = arb(0).union(arb(1))
    if sums.is_step:
        limit, deviation = arb(int(q > sums.number(sums.threshold))), sums.deviation(q, K)
        tail = limit.union(1 - deviation if limit == 1 else deviation)
    return Enclosure(sum(values) + sums.height * sums.beyond(K) * tail, list(slopes))


def _prove_above_diagonal(
    sums: Sums, share: Number, fold: Number, end: Number, K: int, bottleneck: float
) -> None:
    """Prove G(q) > q on all of [0, end], one interval [a, b] at a time.

    Each term's slope has one peak, so on [a, b] it is at least the smaller of its values at the ends. That
    puts a straight line under G, which need only clear the diagonal at a and at b. Dropped terms only add to
    G.
    """
    a = share.lower()  # below this, G >= share > q
    g, slopes = _enclose(sums, a, K)
    while a < end:
        step = (
            min(PROOF.longest_step, PROOF.towards_fold * abs(float(a - fold)))
            + PROOF.step_at_fold * bottleneck
        )
        while True:
            b = (a + step).min(end).mid()
            next_g, next_slopes = _enclose(sums, b, K)
            line = g.lower() + sum(map(arb.min, slopes, next_slopes)) * (b - a)
            if share + (1 - share) * g.lower() > a and share + (1 - share) * line > b:
                break
            if (step := step / 4) < PROOF.shortest_step * bottleneck:
                raise ConvergenceError(
                    "the upper bound could not be proved: G comes too near the diagonal at q = "
                    f"{float(a):.6f}"
                )
        a, g, slopes = b, next_g, next_slopes
