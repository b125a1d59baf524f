"""A rigorous enclosure of mu_c, in ball arithmetic."""

import math
from fractions import Fraction

from ...model import ConvergenceError, InputError, Model
from ...model.internal import checks_types, limits
from ...theory.internal import positive_bound
from .._numerics import CLIMB, GUARD, PROOF
from .._twin.balls import precision, working
from .._twin.climb import climb
from .._twin.crossings import is_enclosed
from .._twin.float_values import warn_of_float_values
from .._twin.system import Description, Point, System
from .certificate import Certificate, certified_model, decimal, kind_of
from .guess import crossing_near
from .proof import Proof, box_radius, check, unseeded, unseeded_system
from .traps import traps_below


@checks_types
def certify(model: Model, digits: int = 20) -> Certificate:
    r"""Enclose :math:`\mu_c` rigorously, in ball arithmetic.

    The theory's value is only a guess. Below it, points that G does not lift trap the cascade, for every
    coupling from 0. Above it, a path along which :math:`G(q) > q` leads to a global state. Krawczyk's test
    encloses the fold between them. `explore.save_certificate` writes the proof to a file.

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
        If the model has no positive :math:`\mu_c`, over 24 kinds of unseeded module, or too many degrees.
    ConvergenceError
        If the proof fails.

    Examples
    --------
    >>> found = certify(model, digits=10)
    >>> found.lower, found.upper
    ('0.21741952361', '0.21741952364')
    """
    digits = limits.whole("digits", digits, 1, limits.DIGITS)
    model = certified_model(model)
    _refuse_many_groups(model)
    guess = positive_bound(model)
    warn_of_float_values((*model.degrees, *model.response))
    places = max(digits, PROOF.least_digits) - min(math.floor(math.log10(guess.mu)), 0)
    with precision(working(places + GUARD.sums)):
        system = unseeded_system(model, places + GUARD.sums)
        try:
            crossing = crossing_near(system, guess, system.digits)
            lower, upper = (Fraction(int(crossing.mu * 10**places) + units, 10**places) for units in (-1, 2))
            traps, steps = traps_below(system, crossing.mu, lower), _steps(system, upper)
            enclosed = crossing if is_enclosed(system, crossing, box_radius(places)) else None
            proof = Proof(places, system.groups, traps, steps, enclosed)
            check(model, lower, upper, proof)
        except ConvergenceError:
            if guess.is_tie:
                raise InputError(
                    f"from mu_c = {guess.mu:.6g} on, the cascade takes half of the unseeded nodes to within "
                    "rounding, so no bound on it can be proved; change the modules' sizes a little"
                ) from None
            raise
    q_below = min(math.nextafter(max(max(trap.q) for trap in traps), 1), 1)
    q_above = math.nextafter(min(steps[-1]), 0)
    return Certificate(
        decimal(lower, places), decimal(upper, places), q_below, q_above, kind_of(enclosed), model, proof
    )


def _refuse_many_groups(model: Model) -> None:
    with precision(working(GUARD.sums)):
        groups = Description(model, GUARD.sums).groups(unseeded(model), enough=PROOF.groups + 1)
    if len(groups) > PROOF.groups:
        raise InputError(
            f"a certificate takes up to {PROOF.groups} kinds of unseeded module, and this model has more, "
            "counting like modules that are linked differently"
        )


def _steps(system: System, mu: Fraction) -> tuple[Point, ...]:
    """Until the cascade is global, and has nearly settled."""
    steps = [(Fraction(0),) * len(system)]
    for q in climb(system, mu, steps[0], CLIMB.careful_boxes):
        is_short = max(high - low for low, high in zip(steps[-1], q)) < PROOF.landed
        steps.append(q)
        if is_short and system.active_share(q) > 0.5:
            break
    return tuple(steps[1:])
