"""The bound mu_c, and the one-variable map behind it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model import InputError, Model, Uniform
from ..model._results import Over, labelled
from ._equations import EDGE_ENDS, NODES, curves, jet, stacked
from ._family import Range
from ._final_state import sweep
from ._fixed_points import fixed_points
from ._transitions import Transition, transitions

if TYPE_CHECKING:
    from xarray import Dataset

_GRID = np.concatenate([[0], np.geomspace(1e-12, 2e-3, 112, endpoint=False), np.linspace(2e-3, 1, 399)])


class Bound(NamedTuple):
    """The fold at mu_c, and the exposure of every module there."""

    mu: float
    q: NDArray


@dataclass(frozen=True)
class Critical:
    """A seeding's own `transitions`, ascending, and the bound `mu_c` when `mu` is varied and has one."""

    transitions: list[Transition]
    mu_c: float | None


def critical(model: Model, vary: str, between: Range) -> Critical:
    """The values of one parameter at which the final state changes phase.

    Examples
    --------
    >>> found = critical(model.vary(seeding="uniform", rho0=0.4), "mu", (0.1, 0.3))
    >>> round(found.transitions[0].value, 6), round(found.mu_c, 6)
    (0.2175, 0.21742)
    """
    return Critical(transitions(model, vary, between), mu_c(model) if vary.split(".")[-1] == "mu" else None)


def mu_c(model: Model) -> float | None:
    """The least coupling at which a cascade jumps to the other modules when the seeded ones are fully active.

    No seeding of those modules makes that jump sooner. It is a value of `mu`, or of `coupling` for a mixing
    matrix, and None if there is no such jump or no unseeded module.

    Examples
    --------
    >>> round(mu_c(model), 10)
    0.2174195236
    """
    found = bound(model)
    return found and found.mu


def bound(model: Model) -> Bound | None:
    if model.mixing is None or len(model.seeded) == model.modules:
        return None
    most = model.mixing.most(model.ends)
    if (reduced := model.one_variable()) is None:
        jumps = transitions(model.fully_seeded(), model.mixing.parameter, (0, most)) if most < np.inf else []
        return next((Bound(jump.value, jump.lower.q) for jump in jumps if jump.goes_global), None)
    other, rate = reduced
    fold = _fold(model, other, rate * most) if rate else None
    if fold is None:
        return None
    share, g = fold
    coupled = model.vary({model.mixing.parameter: share / rate})
    return Bound(
        share / rate, coupled.mixing_matrix @ [1 if i in model.seeded else g for i in range(model.modules)]
    )


def _fold(model: Model, other: int, most: float) -> tuple[float, float] | None:
    """q = a + (1 - a) g(q) has a = (q - g) / (1 - g); the cascade jumps at that curve's record maxima."""
    from scipy.optimize import brentq

    transmission, activation = (stacked((model.module(other),), counting) for counting in (EDGE_ENDS, NODES))

    def rise(q: NDArray) -> NDArray:
        """(1 - g)^2 da/dq. It vanishes where the map touches the diagonal: (1 - a) g' = 1."""
        g, slope, _ = jet(transmission, q)[..., 0]
        return 1 - g - (1 - q[..., 0]) * slope

    g, rising = jet(transmission, _GRID[:, None])[0, :, 0], rise(_GRID[:, None]) > 0
    jumps = []
    for i in np.flatnonzero(rising[:-1] & ~rising[1:] & (g[1:] < 1 - 1e-9)):
        q: Any = brentq(lambda q: rise(np.array([q])), _GRID[i], _GRID[i + 1], xtol=1e-14 * _GRID[i + 1])
        at_fold = jet(transmission, np.array([q]))[0, 0]
        share = (q - at_fold) / (1 - at_fold)
        stuck = share + (1 - share) * g < _GRID - 1e-13
        if 0 < share <= most and not stuck[:i].any():
            landing = _GRID[stuck.argmax()] if stuck.any() else 1.0
            is_global = jet(activation, np.array([landing]))[0, 0] > 0.5
            jumps.append((not is_global, q if is_global else q - landing, float(share), at_fold))
    return min(jumps)[2:] if jumps else None  # the first to end global or, failing that, the largest


def cobweb(model: Model) -> "Dataset":
    """The one-variable map: G for one module, or for an unseeded one when the seeded are fully active.

    Returns `G` and `H` against `q`, each `fixed_point` with its `slope`, and the `orbit` from q = 0.

    Examples
    --------
    >>> cobweb(model.vary(mu=0.17)).fixed_point.values.round(4).tolist()
    [0.1744, 0.3362, 1.0]
    """
    if model.modules == 1:
        other, single = 0, model
    elif reduced := model.one_variable():
        # Edges into fully active modules act just like uniform seeds.
        other = reduced[0]
        law, response, _ = model.module(other)
        share = min(model.mixing_matrix[other, model.seeded].sum(), 1)
        single = Model(modules=1, degrees=law, response=response, seeding=Uniform(rho0=share))
    else:
        raise InputError(
            "the one-variable map needs unseeded modules that are all alike, "
            "and linked alike to the seeded ones"
        )
    transmission, q = curves(single, EDGE_ENDS), np.linspace(0, 1, 501)
    points, orbit = fixed_points(single), [0.0]
    for _ in range(200):
        orbit.append(jet(transmission, np.array(orbit[-1:]))[0, 0])
    variables = {
        "G": ("q", jet(transmission, q[:, None])[0, :, 0]),
        "H": ("q", jet(stacked((model.module(other),), NODES), q[:, None])[0, :, 0]),
        "fixed_point": ("point", points[:, 0]),
        "slope": ("point", jet(transmission, points)[1, :, 0]),
        "orbit": ("step", orbit),
    }
    return labelled("cobweb", model, variables, {"q": q})


def cascade_condition(model: Model, over: Over | None = None) -> "Dataset":
    """Whether a vanishing seed grows: it `cascades` where the seedless `spectral_radius` is above 1.

    Examples
    --------
    >>> cascade_condition(model.vary(theta=0.18), {"mean": [0.9, 3, 7]}).cascades.values.tolist()
    [False, True, False]
    """
    if any(name.split(".")[-1] in ("seeding", "rho0", "rho0_k") for name in over or {}):
        raise InputError("the cascade condition is for a vanishing seed, so the seeding cannot be swept")
    radius = sweep(model.vary(seeding=Uniform(rho0=0)), over or {}).spectral_radius
    return labelled("cascade_condition", model, {"spectral_radius": radius, "cascades": radius > 1})
