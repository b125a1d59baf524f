"""The tolerances, step sizes and limits of high precision and of certificates, each with its reason."""

from fractions import Fraction
from typing import NamedTuple


class Guard(NamedTuple):
    """Digits beyond those asked for."""

    sums: int = 12  # to which g and H are summed, since a fixed point near a fold amplifies their error
    root: int = 3  # a fixed point or a fold has converged
    working: int = 20  # carried by Arb, whose balls widen with each operation
    working_factor: int = 2  # and times as many, for the terms of a far tail, which cancel
    shift: int = 20  # lost in the power law's mean, if that is far below its lambda
    cut: int = 120  # lost in a cut law's mean, at most: if it is flat to rounding, or gamma is beside a pole
    interpolation: int = 6  # given away by the bound on a far block's error


class Summation(NamedTuple):
    """What is summed term by term. The limits are set by what takes seconds and not hours."""

    first_block: int = 16  # degrees
    long_list: int = 1024  # of listed degrees, past which it pays to start the tail's blocks at once
    past_pole: int = 8  # times a power law's least degree: from there on it is a tail, and not listed
    terms_per_point: int = 4  # a point of an interpolation costs about as much as so many terms
    periods: int = 32  # of a threshold's rounding in one block, from which they are summed as polynomials
    points: int = 600  # along one block; only a large `count` or `core` would need more
    step: int = 2**18  # a step response costs one term for each degree
    general: int = 2000  # any other response costs k terms at degree k
    thresholds: int = 64  # of a distribution, that are summed as steps, each by itself,
    short: int = 128  # unless the law ends by this degree
    gaussian: int = 1400  # coefficients of the polynomial for a Gaussian response: about 6 / sd
    gaussian_terms: int = 30_000_000  # those coefficients, times the listed degrees above as many
    exact: int = 30  # SymPy has to factor polynomials of this degree
    kept_modules: int = 16  # for the next model; one may hold some tens of megabytes
    kept_words: int = 400  # of a staircase, each of some hundred kilobytes
    kept_blocks: int = 256  # of a far tail, without their degree law; each of some hundred kilobytes
    kept_points: int = 64  # of each curve, since a step is found and then checked


class Iteration(NamedTuple):
    secant_steps: int = 200  # for a power law's lambda or a Poisson rate; some tens are usual
    bracket: float = 1e-4  # in their logarithm, from which those steps start if the law is cut
    shift_decades: tuple[int, int] = (-101, 26)  # between which lies any cut law's lambda + least degree
    newton_steps: int = 40  # from the theory's guess, which has about six digits


class Climb(NamedTuple):
    """How steps toward the least fixed point are picked. A bad pick is short, but never wrong."""

    most_steps: int = 2000  # passing a fold takes about two for each digit
    boxes: tuple[Fraction, ...] = (Fraction(3),)  # in which a step is looked for, in last steps
    # More give fewer steps. That pays in a certificate, whose steps are dear and are checked again.
    careful_boxes: tuple[Fraction, ...] = (Fraction(16), Fraction(2), Fraction(1, 4))
    clear_of_threshold: Fraction = Fraction(1, 50)  # nearer, each halving needs four times the degrees
    least_approach: Fraction = Fraction(1, 100)  # no step is cut to less, or the climb would never get past
    least_margin: float = 2**-20  # the share by which a step falls short of the longest safe one,
    margin_in_errors: int = 4  # or so many relative errors of the residual
    clear_of_error: int = 2**11  # times a residual's radius, so that this margin stays small
    extra_places: int = 5  # of a point, beyond the least margin: rounding must not undo it


class Proof(NamedTuple):
    """How `certify` picks its points. A bad pick can make the proof fail, but never makes it wrong."""

    least_digits: int = 8  # so that the upper end stays close past the fold
    most_places: int = 600  # of a number in a file: a certificate of 200 digits has under half as many
    groups: int = 24  # of unlike modules; the work grows as about the cube
    landed: float = 1e-5  # a step so short, once the cascade is global, ends the climb
    slack: Fraction = Fraction(1, 2**20)  # of a trap, as a share of what its range of mu moves G by
    least_slack: int = 100  # in units of the sums' error
    extra_places: int = 4  # of a trap, beyond its slack
    widening: int = 4  # of a trap's range after a success, and narrowing after a failure
    newton_steps: int = 16  # for a trap, from the one before
    narrowest: Fraction = Fraction(1, 2**24)  # range of a trap, as a share of its distance from mu_c
    restart_below: Fraction = Fraction(1, 32)  # the same, at which the branch that is followed is given up
    traps: int = 5000  # tried; some tens are usual


GUARD, SUMMATION, ITERATION, CLIMB, PROOF = Guard(), Summation(), Iteration(), Climb(), Proof()
