"""The tolerances of `check`, each with its reason."""

from typing import NamedTuple


class Agreement(NamedTuple):
    """What `check` accepts as equal. The statements that it prints quote these."""

    disturbed_digits: int = 3  # the last of a high-precision result, which iteration may disturb
    maps: float = 1e-12  # G and H in double precision, summed over thousands of degrees
    slope_factor: int = 100  # the Jacobian may err by so much more: a derivative amplifies a table's error
    final_state: float = 1e-10  # a fixed point amplifies the error of G by 1 / (1 - spectral radius)
    marginal: float = 1e-3  # so a spectral radius this near to 1 decides nothing
    mu_c: float = 1e-10  # what the theory promises
    mu_c_digits: int = 15  # of the certificate that it is held against
    mixing: float = 1e-12  # entries of e that differ by rounding alone
    from_threshold: float = 0.12  # nearer to a sharp one, a power law's sum would take minutes


AGREEMENT = Agreement()
