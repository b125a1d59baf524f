"""Where one cascade ends."""

from ...model import Model
from .._solvers.final_state import final_state
from .._solvers.state import FinalState


def solve(model: Model) -> FinalState:
    r"""The final state of the cascade on an infinite network.

    It is the least q with :math:`G(q) = q`, and the active share there is :math:`\rho = H(q)`.

    Parameters
    ----------
    model : Model

    Returns
    -------
    FinalState

    Raises
    ------
    ConvergenceError
        If the model is within rounding error of a transition.

    Examples
    --------
    >>> [solve(model.vary(mu=mu, rho0=0.4)).is_global for mu in (0.21, 0.22)]
    [False, True]
    """
    return final_state(model)
