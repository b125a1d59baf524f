"""Two views of the map itself: its one-variable form, and its growth from a vanishing seed."""

from typing import TYPE_CHECKING

import numpy as np

from ...model import InputError, Model, Uniform
from ...model.internal import WHEN_UNSEEDED, Over, labelled, pinned, records_arguments
from .._solvers.final_state import sweep
from .._solvers.fixed_points import fixed_points
from .._tables.modules import EDGE_ENDS, NODES, curves, jet, stacked

if TYPE_CHECKING:
    from xarray import Dataset


def cobweb(model: Model) -> "Dataset":
    """The one-variable map: G for one module, or for an unseeded one when the seeded are fully active.

    Returns `G` and `H` against `q`, each `fixed_point` with its `slope`, and the `orbit` from q = 0. The
    attribute `isolated` is 0 if G(q) = q on a whole interval, of which only the ends are then listed.

    Examples
    --------
    >>> cobweb(model.vary(mu=0.17)).fixed_point.values.round(4).tolist()
    [0.1744, 0.3362, 1.0]
    """
    model = pinned(model)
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
    ((points, isolated),), orbit = fixed_points([single]), [0.0]
    for _ in range(200):
        orbit.append(jet(transmission, np.array(orbit[-1:]))[0, 0])
    variables = {
        "G": ("q", jet(transmission, q[:, None])[0, :, 0]),
        "H": ("q", jet(stacked((model.module(other),), NODES), q[:, None])[0, :, 0]),
        "fixed_point": ("point", points[:, 0]),
        "slope": ("point", jet(transmission, points)[1, :, 0]),
        "orbit": ("step", orbit),
    }
    return labelled("cobweb", model, variables, {"q": q}, isolated=int(isolated))


@records_arguments
def cascade_condition(model: Model, over: Over | None = None) -> "Dataset":
    """Whether a vanishing seed grows: it `cascades` where the seedless `spectral_radius` is above 1.

    Examples
    --------
    >>> cascade_condition(model.vary(theta=0.18), {"mean": [0.9, 3, 7]}).cascades.values.tolist()
    [False, True, False]
    """
    if any(name.split(".")[-1] in WHEN_UNSEEDED.refused for name in over or {}):
        raise InputError("the cascade condition is for a vanishing seed, so the seeding cannot be swept")
    radius = sweep(model.vary(seeding=Uniform(rho0=0)), over or {}).spectral_radius
    return labelled("cascade_condition", model, {"spectral_radius": radius, "cascades": radius > 1})
