"""The map in one variable."""

from typing import TYPE_CHECKING

import numpy as np

from ...model import InputError, Model, Uniform
from ...model.internal import checks_types, labelled, snapshot
from .._numerics import SEARCH
from .._solvers.ascent import Maps
from .._solvers.final_state import final_state
from .._solvers.fixed_points import fixed_points
from .._solvers.state import Pointwise
from .._tables.modules import NODES
from .._tables.numpy_curves import NumpyCurves

if TYPE_CHECKING:
    from xarray import Dataset


@checks_types
def cobweb(model: Model) -> "Dataset":
    """The one-variable map: G for one module, or for an unseeded one when the seeded are fully active.

    With a share a of its links to seeded modules, that is :math:`G(q) = a + (1 - a) g(q)`.

    Parameters
    ----------
    model : Model
        Its unseeded modules must be alike, and linked alike to the seeded ones.

    Returns
    -------
    xarray.Dataset
        With these variables:

        - ``G``, ``H``: by ``q``, from 0 to 1.
        - ``fixed_point``, ``slope``: by ``point``.
        - ``orbit``: the iterates from q = 0, by ``step``. If a number of seeds grows, they start at 0.001.

        The attribute ``isolated`` is 0 if G(q) = q on a whole interval, of which only the ends are listed.

    Examples
    --------
    >>> cobweb(model.vary(mu=0.17)).fixed_point.values.round(4).tolist()
    [0.1744, 0.3362, 1.0]
    """
    model = snapshot(model)
    if model.modules == 1:
        other, single = 0, model
    elif reduced := model.one_variable():
        # Edges into fully active modules act just like uniform seeds.
        other = reduced.module
        law, response, _ = model.module(other)
        share = min(model.mixing_matrix[other, model.seeded].sum(), 1)
        single = Model(modules=1, degrees=law, response=response, seeding=Uniform(rho0=share))
    else:
        raise InputError(
            "the one-variable map needs unseeded modules that are all alike, "
            "and linked alike to the seeded ones"
        )
    maps, q = Pointwise(single), np.linspace(0, 1, 501)
    ((points, isolated),), orbit = fixed_points(Maps.of, [single], single.modules), [0.0]
    if single.seeding[0].is_vanishing:  # the orbit would never be seen to leave 0
        orbit = [min(SEARCH.nudge, final_state(single).q.item())]
    for _ in range(200):
        q_now = orbit[-1]
        is_at_rest = len(orbit) > 1 and q_now == orbit[-2]
        orbit.append(q_now if is_at_rest else maps.g(q_now).value.item())
    variables = {
        "G": ("q", maps.g(q).value),
        "H": ("q", NumpyCurves([model.module(other)], NODES).derivatives(q, 0).value),
        "fixed_point": ("point", points[:, 0]),
        "slope": ("point", maps.g(points[:, 0]).slope),
        "orbit": ("step", orbit),
    }
    return labelled("cobweb", model, variables, {"q": q}, isolated=int(isolated))
