"""Where one cascade ends."""

from dataclasses import replace

from ...model import Model
from ...model.internal import checks_types, nodes_by_module, note_unseeded, snapshot
from .._finite.chance import Size
from .._solvers.final_state import final_state
from .._solvers.state import FinalState


@checks_types
def solve(model: Model, *, nodes: int | None = None, fixed_degrees: bool = False) -> FinalState:
    r"""The final state of the cascade on an infinite network, and its chance on a finite one.

    It is the least q with :math:`G(q) = q`, and the active share there is :math:`\rho = H(q)`.

    Parameters
    ----------
    model : Model
    nodes : int, optional
        Per module; on average, if their sizes differ. The result then has `global_share`, the chance of a
        global cascade on a network that `simulate.sample` draws by default, or else the `doubts` that say
        why no formula gives it. `verify.chance` then simulates. A number of `seeds` becomes a share.
    fixed_degrees : bool, default False
        Whether all networks have exactly the model's degrees and links between modules, as the randomised
        copies of one network do. By default the degrees are drawn.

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
    >>> round(solve(model.vary(mu=0.217, rho0=0.4), nodes=10_000).global_share, 1)
    0.2
    """
    model, size = snapshot(model), Size.of(nodes, fixed_degrees)
    with_shares = size.seeded(model)
    state = final_state(with_shares)
    if not size.has_chance(model):
        return state
    if size.nodes is not None:
        note_unseeded(with_shares.seeding, nodes_by_module(model, size.nodes), range(model.modules))
    found = size.chance(model, state.is_global)
    return replace(state, global_share=None if found.doubts else found.global_share, doubts=found.doubts)
