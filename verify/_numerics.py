"""The tolerances, step sizes and limits of high precision and of certificates, each with its reason."""

from typing import NamedTuple

from ..model.internal import limits


class Guard(NamedTuple):
    """Digits beyond those asked for. A tolerance of n digits lies below the last digit by so many."""

    working: int = 15  # carried by mpmath, against cancellation in sums of many terms
    light_tail: int = 10  # a Poisson law ends where p_k is this small
    settled_terms: int = 6  # B_k counts as its limit, 0 or 1, once it is this near
    root: int = 3  # a fixed point or a fold has converged
    quadrature: int = 2  # a panel of an integral no longer counts
    guess: int = 5  # of the fold that a certificate starts from, so that its last digit is right
    ball_sums: int = 8  # to which a certificate's sums are taken
    ball_working: int = 30  # carried by Arb, whose balls widen with each operation


class Summation(NamedTuple):
    """The highest degrees that are summed term by term, set by what takes seconds and not hours."""

    step: int = 2 * limits.DEGREE  # a step response costs one term for each degree
    step_with_power_law: int = 60_000  # beyond it, Gregory's formula is faster
    general: int = 2000  # any other response costs k terms at degree k
    general_in_balls: int = 500  # since a certificate sums them at many values of q
    first_trial: int = 64  # where the search for a sufficient degree starts
    longest_period: int = 100  # of a threshold's rounding: Gregory's formula runs once for each residue
    exact: int = 30  # SymPy has to factor polynomials of this degree


class Iteration(NamedTuple):
    """Of `Precise.solve` and `Precise.fold`."""

    most_steps: int = 2000  # only a model at a transition needs more
    newton_from: float = 1e-3  # a step, over (1 - spectral radius)^2, so small that Newton stays at this root
    secant: float = 1e-12  # the second starting point's relative distance: about the error of theory's guess


class Proof(NamedTuple):
    """How `certify` picks its points. A bad pick can make the proof fail, but never makes it wrong."""

    least_digits: int = 8  # so that the upper end stays close past the fold
    past_fold: float = 1e-7  # the relative rise in mu at which the theory finds where the jump lands
    short_of_landing: float = 0.999  # of the jump, since G meets the diagonal at its end
    longest_step: float = 0.02  # in q
    towards_fold: float = 0.4  # a step's most, as a share of the way to the fold, where G nears the diagonal
    step_at_fold: float = 0.1  # in widths of that bottleneck, which are the root of mu's last digit
    shortest_step: float = 1e-6  # in the same widths: G is then taken to touch the diagonal


GUARD, SUMMATION, ITERATION, PROOF = Guard(), Summation(), Iteration(), Proof()
