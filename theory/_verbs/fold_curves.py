"""The outlines of a phase diagram."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...model import InputError, Model
from ...model.internal import checks_types, labelled, require_distinct_axes, snapshot
from .._continuation.branches import CUSP
from .._diagrams.diagram import coverage
from .._diagrams.family import ModelFamily
from .._diagrams.outlines import Role, curves_across, with_roles
from .._numerics import DIAGRAMS
from .._search.line import Range

if TYPE_CHECKING:
    from xarray import Dataset


@checks_types
def fold_curves(model: Model, vary: Sequence[str], between: Sequence[Range]) -> "Dataset":
    """The curves in the plane of two parameters along which the final state jumps, followed through cusps.

    On them :math:`G(q) = q`, and G' has an eigenvalue of 1.

    Parameters
    ----------
    model : Model
    vary : (str, str)
        Two smooth parameters, x and y.
    between : pair of (float, float)
        The range of each.

    Returns
    -------
    xarray.Dataset
        By ``point``:

        - ``curve``: the number of its curve, along which the points are in order.
        - ``x``, ``y``: the parameters' values.
        - ``q``: the state at the fold, by ``module``.
        - ``reached``, if a cascade meets this fold; ``outline``, if it bounds the global region; ``cusp``.
        - ``optimum``: the point of the outline with the least y. In the plane of `mu` and `rho0`, that is the
          modularity that needs the fewest seeds.

        The attributes are ``x``, ``y`` and ``between``; ``guarantee``, which says what curves are sure to be
        there; and ``complete``, which is 0 if one could not be followed.

    Examples
    --------
    >>> curves = fold_curves(model.vary(seeding="uniform"), ("mu", "rho0"), ((0.15, 0.4), (0.1, 0.5)))
    >>> round(curves.x[curves.optimum].item(), 3)
    0.218
    """
    if isinstance(vary, str) or len(set(vary)) != 2 or len(vary) != 2 or np.shape(between) != (2, 2):
        raise InputError(
            "fold curves need two different parameters in `vary`, and a range for each in `between`"
        )
    for name in vary:
        if model.describe(name).stepwise:
            raise InputError(f"G moves in steps with {name}, so its folds form no curve; use `sweep` instead")
    family = ModelFamily(snapshot(model), vary, between)
    require_distinct_axes(model, dict(zip(vary, between)))
    curves, lacks = curves_across(family)
    numbers, q, s, roles, is_cusp = [], [], [], [], []
    for number, curve in enumerate(curves):
        for point, role in with_roles(family, curve):
            numbers.append(number)
            q.append(curve.system.q(point.x))
            s.append(curve.system.s(point.x))
            roles.append(role)
            is_cusp.append(point.special == CUSP)
    x, y = family.values(np.reshape(s, (-1, 2))).T
    outline = np.array(roles) == Role.OUTLINE
    lowest = np.where(outline, y, np.inf).argmin() if len(y) else -1
    variables = {
        "curve": ("point", np.array(numbers, dtype=int)),
        "x": ("point", x),
        "y": ("point", y),
        "q": (("point", "module"), np.reshape(q, (-1, model.modules)).clip(0, 1)),
        "reached": ("point", np.array(roles) >= Role.REACHED),
        "outline": ("point", outline),
        "cusp": ("point", np.array(is_cusp, dtype=bool)),
        "optimum": ("point", outline & (np.arange(len(y)) == lowest)),
    }
    lines = 2 * len(DIAGRAMS.lines)
    attrs = {"x": vary[0], "y": vary[1], "between": np.ravel(between).astype(float)}
    attrs |= coverage(
        f"every curve along which the final state jumps on one of {lines} lines across the box", lacks
    )
    return labelled("fold_curves", model, variables, {"module": np.arange(model.modules)}, **attrs)
