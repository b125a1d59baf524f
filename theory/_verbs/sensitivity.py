"""Derivatives of the final size and of mu_c, by the implicit function theorem."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Complete, ConvergenceError, InputError, Model, Ring
from ...model.internal import labelled, pinned
from .._continuation.systems import is_stepwise
from .._search.critical_coupling import Bound, bound
from .._search.smooth import normal_form
from .._solvers.final_state import solve
from .._tables.modules import equations, jet, modules_of

if TYPE_CHECKING:
    from xarray import Dataset

_STENCILS = {  # of second order: a weight for each step from the parameter's value
    "both sides": {-1: -0.5, 1: 0.5},
    "above": {0: -1.5, 1: 2, 2: -0.5},
    "below": {0: 1.5, -1: -2, -2: 0.5},
}
_TIED = 1e-12  # numbers of edge ends that differ by less than this share are equal


class NoDerivativeError(ConvergenceError):
    """The final state is marginal or unstable."""


class Partial(NamedTuple):
    """dG/dp and dH/dp at fixed q, the `side` of p from which they were taken, and whether p is at a kink."""

    G: NDArray
    H: NDArray
    side: str
    at_kink: bool


def sensitivity(model: Model) -> "Dataset":
    """The derivatives of `rho`, `total` and, where it exists, `mu_c` by each continuous parameter.

    q = G(q, p) gives dq/dp = (I - G')^-1 dG/dp. At the fold, whose left null vector is w,
    dmu_c/dp = -(w dG/dp) / (w dG/dmu). Where mu_c is no fold, the unseeded modules' active share is held at
    one half instead. At a kink, or the end of a range, the derivative is one-sided; the attribute `notes`
    names the kinks.

    Examples
    --------
    >>> round(sensitivity(model).mu_c.sel(parameter="mean").item(), 5)
    0.00265
    """
    model = pinned(model)
    state, (mixing, transmission, activation) = solve(model), equations(model)
    if state.spectral_radius > 1 - 1e-9:
        raise NoDerivativeError(
            f"the final state is not stable (spectral radius {state.spectral_radius:.6g}): the faintest push "
            "would move it far, so it has no derivative. Give every module seeds or links to them, or move "
            "away from the transition"
        )
    names = [name for name in model.parameters if not is_stepwise(model, name)]
    partials = {name: found for name in names if (found := _partial(model, name, state.q)) is not None}
    response = np.linalg.inv(np.eye(model.modules) - mixing * jet(transmission, state.q)[1])
    slope = jet(activation, state.q)[1]
    rho = np.reshape([slope * (response @ d.G) + d.H for d in partials.values()], (-1, model.modules))
    variables = {
        "value": ("parameter", [model.parameters[name] for name in partials]),
        "rho": (("parameter", "module"), rho),
        "total": ("parameter", rho @ model.shares),
    }
    if least := bound(model):
        variables["mu_c"] = ("parameter", _shifts_of_bound(model, least, list(partials)))
    coords = {"parameter": np.array(list(partials), dtype=str), "module": np.arange(model.modules)}
    notes = [
        f"The model is at a kink in {name}. These slopes are from {d.side}; those on the other side differ."
        for name, d in partials.items()
        if d.at_kink
    ]
    return labelled("sensitivity", model, variables, coords, notes="\n".join(notes))


def _shifts_of_bound(model: Model, least: Bound, names: list[str]) -> list[float]:
    """dmu_c/dp. One combination of dG and dH, with q held fixed, has to stay 0 as p and mu_c move."""
    assert model.mixing
    if least.mu == 0:
        return [0.0] * len(names)
    coupling = model.mixing.parameter
    seeded = model.fully_seeded().vary({coupling: least.mu})
    if least.kind == "fold":
        of_G, of_H = normal_form(seeded, least.q).w, np.zeros(model.modules)
    else:  # the active share of the unseeded modules stays at one half
        mixing, transmission, activation = equations(seeded)
        jacobian = mixing * jet(transmission, least.q)[1] * (least.q > 0)
        of_H = model.shares * ~np.isin(np.arange(model.modules), model.seeded)
        of_G = np.linalg.solve(np.eye(model.modules) - jacobian.T, of_H * jet(activation, least.q)[1])

    def change(name: str) -> float:
        found = None if name.endswith("rho0") else _partial(seeded, name, least.q)
        return 0.0 if found is None else float(of_G @ found.G + of_H @ found.H)

    return [0.0 if name == coupling else 0.0 - change(name) / change(coupling) for name in names]


def _partial(model: Model, name: str, q: NDArray) -> Partial | None:
    """By differencing the tables on a side where they are smooth, if there is one."""
    value, at_kink = model.parameters[name], False
    for h in np.array([1e-5, 1e-7]) * max(value, 1e-3):
        for side, stencil in _STENCILS.items():
            try:
                models = [model.vary({name: value + step * h}) for step in stencil]
            except InputError:
                continue
            if _spans_kink(models):
                at_kink = True
                continue
            maps = [[moved.G(q), moved.H(q)] for moved in map(equations, models)]
            dG, dH = np.tensordot(list(stencil.values()), np.array(maps), 1) / h
            return Partial(dG, dH, side, at_kink and side != "both sides")
    return None


def _spans_kink(models: list[Model]) -> bool:
    """Whether a top-degree cut-off moves, or the smaller of two linked modules becomes the larger."""
    if len({_cutoffs(model) for model in models}) > 1:
        return True
    if not isinstance(mixing := models[0].mixing, Complete | Ring):
        return False
    ends = np.array([model.ends for model in models])
    ever_larger = (ends[:, :, None] > ends[:, None, :] * (1 + _TIED)).any(axis=0)
    return bool((ever_larger & ever_larger.T & (mixing.pattern(ends[0]) > 0)).any())


def _cutoffs(model: Model) -> tuple[int, ...]:
    return tuple(k for law, _, seeding in modules_of(model) if seeding for k, _ in seeding.rises(law))
