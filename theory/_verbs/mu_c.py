"""The critical coupling."""

from ...model import Model
from ...model.internal import checks_types, snapshot
from .._search.critical_coupling import bound


@checks_types
def mu_c(model: Model) -> float | None:
    r"""The least coupling at which the cascade is global when the seeded modules are fully active.

    .. math::

        \mu_c = \inf \Big\{ \mu : \sum_{i \text{ unseeded}} s_i H_i(q^*(\mu))
        > \tfrac12 \sum_{i \text{ unseeded}} s_i \Big\}

    Here :math:`s_i` is module i's size, and :math:`q^*` the least fixed point of G with
    :math:`\rho_{0,k} = 1` in the seeded modules. The cascade may get there by a jump or continuously. No
    seeding of those modules is global at a weaker coupling.

    Parameters
    ----------
    model : Model
        Its own coupling, and how its seeded modules are seeded, do not matter.

    Returns
    -------
    float or None
        A value of `mu`, or of `coupling` for a mixing matrix. It is 0 if any coupling at all will do, and
        None if none does or no module is unseeded.

    Examples
    --------
    >>> round(mu_c(model), 10)
    0.2174195236
    """
    found = bound(snapshot(model))
    return None if found is None else found.mu
