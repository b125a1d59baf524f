"""Derivatives of the final size and of mu_c in every smooth parameter."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Model
from ...model.internal import checks_types, labelled, snapshot
from .._autodiff.free import NotDifferentiableError
from .._autodiff.kinks import off_kink
from .._autodiff.partials import partials
from .._autodiff.traced import TOO_FEW_SEEDS
from .._numerics import AUTODIFF
from .._search.critical_coupling import Balance, Bound, bound
from .._solvers.final_state import final_state
from .._solvers.stability import NoDerivativeError
from .._solvers.state import Pointwise
from .._tables.modules import EDGE_ENDS, NODES

if TYPE_CHECKING:
    from xarray import Dataset


class _Change(NamedTuple):
    """dG/dp and dH/dp at a fixed q and, at a kink, the `side` from which they were taken."""

    G: NDArray
    H: NDArray
    side: str


@checks_types
def sensitivity(model: Model) -> "Dataset":
    r"""The derivatives of the final size and of :math:`\mu_c` in each smooth parameter p.

    .. math::

        \frac{d\rho}{dp} = H' (I - G')^{-1} \frac{\partial G}{\partial p} + \frac{\partial H}{\partial p},
        \qquad
        \frac{d\mu_c}{dp} = -\frac{w \cdot \partial G / \partial p}{w \cdot \partial G / \partial \mu}

    Here w is the fold's left null vector. Where :math:`\mu_c` is no fold, the unseeded modules' active share
    is held at one half instead. The partial derivatives are those of `Equations.at`.

    Parameters
    ----------
    model : Model

    Returns
    -------
    xarray.Dataset
        By ``parameter``:

        - ``value``: the parameter's own.
        - ``rho``: the derivative of each ``module``'s active share; ``total``, of the share of all nodes.
        - ``mu_c``: its derivative, if the model has one.

        The attribute ``notes`` has a line for each parameter that is at a kink, where the derivative is
        one-sided, and for each that had to be left out.

    Raises
    ------
    ConvergenceError
        If the final state is not stable, and so has no derivative.

    Examples
    --------
    >>> round(sensitivity(model).mu_c.sel(parameter="mean").item(), 5)
    0.00265
    """
    model = snapshot(model)
    state, maps = final_state(model), Pointwise(model)
    if state.spectral_radius > 1 - AUTODIFF.stable:
        raise NoDerivativeError(
            f"the final state is not stable (spectral radius {state.spectral_radius:.6g}): the faintest push "
            "would move it far, so it has no derivative. Give every module seeds or links to them, or move "
            "away from the transition"
        )
    changes, notes = _changes(model, state.q)
    gain = np.linalg.inv(np.eye(model.modules) - maps.jacobian(state.q))
    slope = maps.h(state.q).slope
    rho = np.reshape([slope * (gain @ by.G) + by.H for by in changes.values()], (-1, model.modules))
    variables = {
        "value": ("parameter", [model.parameters[name] for name in changes]),
        "rho": (("parameter", "module"), rho),
        "total": ("parameter", rho @ model.shares),
    }
    if least := bound(model):
        variables["mu_c"] = ("parameter", _shifts_of_bound(model, least, list(changes)))
    coords = {"parameter": np.array(list(changes), dtype=str), "module": np.arange(model.modules)}
    return labelled("sensitivity", model, variables, coords, notes="\n".join(notes))


def _changes(model: Model, q: NDArray) -> tuple[dict[str, _Change], list[str]]:
    """By parameter, and the notes on them."""
    changes, notes = {}, []
    for name in (name for name in model.parameters if not model.describe(name).stepwise):
        try:
            changes[name] = _change(model, name, q)
        except NotDifferentiableError as reason:
            notes.append(f"{name} is left out: {reason}.")
            continue
        is_own = model.part(model.locate(name)[0]).is_user_defined
        if is_own and not (changes[name].G.any() or changes[name].H.any()):
            notes.append(
                f"G has no slope at all in {name} here. If it moves in steps, declare it `stepwise`."
            )
        if side := changes[name].side:
            notes.append(
                f"The model is at a kink in {name}. "
                f"These slopes are from {side}; those on the other side differ."
            )
    return changes, notes


def _change(model: Model, name: str, q: NDArray) -> _Change:
    if (smooth := off_kink(model, name)) is None:
        raise NotDifferentiableError("the least change in it moves the cut-off of the top-degree seeds")
    of_g, of_h = (partials(smooth.model, name, q, counting) for counting in (EDGE_ENDS, NODES))
    if not of_g.exact:
        raise NotDifferentiableError(TOO_FEW_SEEDS)
    g = Pointwise(model).g(q).value
    return _Change(of_g.mixing @ g + model.mixing_matrix @ of_g.value, of_h.value, smooth.side)


def _shifts_of_bound(model: Model, least: Bound, names: list[str]) -> list[float]:
    if least.mu == 0:
        return [0.0] * len(names)
    seeded = model.fully_seeded().vary({model.coupling_name: least.mu})
    balance = Balance.at(least, seeded)

    def imbalance(name: str) -> float:
        by = _change(seeded, name, least.q)
        return float(balance.of_G @ by.G + balance.of_H @ by.H)

    # Neither the seeds nor the model's own coupling have a say in mu_c.
    moves = [model.locate(name)[0].group in ("degrees", "response") for name in names]
    by_coupling = imbalance(model.coupling_name)
    return [0.0 - imbalance(name) / by_coupling if moved else 0.0 for name, moved in zip(names, moves)]
