"""The tolerances of `check`, each with its reason. docs/methods.md makes the promises that they cite."""

from typing import NamedTuple


class Agreement(NamedTuple):
    """What `check` accepts as equal. The statements that it prints quote these."""

    disturbed_digits: int = 3  # the last of a high-precision result, which iteration may disturb
    digits: int = 15  # of the twin, where it judges double precision: a thousandth of the least tolerance
    parts: float = 1e-12  # G and H are weighted means of the parts, so these must be as good
    negligible: float = 1e-18  # a p_k that a law may drop
    maps: float = 1e-12  # G and H, as promised away from a threshold,
    maps_near_threshold: float = 1e-8  # and as promised
    near_threshold: float = 0.01  # this near to it,
    summed_degrees: int = 256  # which is granted only where degrees beyond this one are interpolated
    unresolved: float = 1e-13  # the tables do not resolve a tail's singular point more closely,
    unresolved_degree: float = 1e12  # which only degrees beyond this one can tell,
    unresolved_gamma: float = 2.5  # and which shows in G itself only below this exponent
    slope_factor: int = 100  # the Jacobian may err by so much more: a derivative amplifies a table's error
    final_state: float = 1e-10  # a fixed point amplifies the error of G by 1 / (1 - spectral radius)
    marginal: float = 1e-3  # so a spectral radius this near to 1 decides nothing at that tolerance,
    most_gain: float = 1e6  # nor at any: an error of 1e-12 in G then reaches the fold
    half: float = 1e-12  # an active share this near to one half counts as half
    transition: float = 1e-10  # a fold, in the parameter, and so G(q) - q there
    eigenvalue: float = 1e-5  # its square root: q and the eigenvalue move so much faster at a fold
    beside: float = 1e-9  # ten times as far from a transition, the twin must be on the stated side
    mu_c: float = 1e-10  # what the theory promises
    mu_c_digits: int = 15  # of the certificate that it is held against
    mixing: float = 1e-12  # entries of e that differ by rounding alone
    whole: float = 1e-6  # a count that is this near to a whole number may be rounded either way
    false_alarm: float = 1e-15  # the most chance that a sound simulator fails the test of one count


AGREEMENT = Agreement()
