"""Phase diagrams."""

from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from ...model import Model
from ...model.internal import (
    Grid,
    Over,
    checks_types,
    labelled,
    require_distinct_axes,
    require_memory,
    snapshot,
    tracked,
)
from .._finite.chance import Size
from .._solvers.final_state import radius_at_zero
from .._solvers.grids import Columns, final_columns

if TYPE_CHECKING:
    from xarray import Dataset


@checks_types
def sweep(model: Model, over: Over, *, nodes: int | None = None, fixed_degrees: bool = False) -> "Dataset":
    """`solve` at every combination of some parameters' values, as one batch: a phase diagram.

    Parameters
    ----------
    model : Model
    over : mapping
        The values of each parameter, named as for `Model.vary`.
    nodes : int, optional
    fixed_degrees : bool, default False
        As in `solve`. The chance takes up to some milliseconds at each point.

    Returns
    -------
    xarray.Dataset
        With an axis for each parameter:

        - ``q``, ``rho``: the final state, by ``module``.
        - ``total``: the active share of all nodes.
        - ``spectral_radius``: of G'; the state is stable if it is below 1.
        - ``is_global``: whether over half of the nodes outside the seeded modules are active.

        With `nodes`, or a number of `seeds`, also:

        - ``global_share``: the chance of a global cascade, or NaN where no formula gives it.
        - ``is_doubtful``: where none does. The attribute ``doubts`` has a line for each reason.

    Examples
    --------
    >>> sweep(model, {"mu": [0.1, 0.25], "rho0": [0.05, 0.4]}).is_global.values.tolist()
    [[False, False], [False, True]]
    """
    model, grid, d = snapshot(model), Grid.of(over), model.modules
    size = Size.of(nodes, fixed_degrees)
    require_distinct_axes(model, grid.axes)
    # The curves do not depend on the mixing, nor the mixing on the response and the seeds.
    laws, links, rules = (
        grid.touching(model, *parts) for parts in (["degrees"], ["mixing"], ["response", "seeding"])
    )
    require_memory(
        80 * grid.size * d + 16 * links.size * d * d, f"a grid of {grid.size:,} points and {d} modules"
    )
    first, by_law, has_chance = next(iter(grid)), [], False
    has_tail = False
    for law in tracked(laws, "Solving", laws.size):
        base = model.vary(first | law)
        has_tail |= any(law.reach == np.inf for law in base.degrees)
        models = [base.vary(rule) for rule in rules]
        has_chance = has_chance or any(map(size.has_chance, models))
        by_law.append(final_columns(base, links, [size.seeded(snapshot(each)) for each in models]))
    q, rho, radius, is_global = (
        grid.arrange(column.reshape(grid.size, *column.shape[2:]), laws, links, rules)
        for column in Columns.joined(by_law, axis=0)
    )
    for cell in map(tuple, np.argwhere(~q.any(axis=-1)) if has_tail else ()):
        point = {name: values[i] for (name, values), i in zip(grid.axes.items(), cell)}
        radius[cell] = radius_at_zero(model.vary(point), float(radius[cell]))
    variables = {
        "q": ((*grid.dims, "module"), q),
        "rho": ((*grid.dims, "module"), rho),
        "total": (grid.dims, rho @ model.shares),
        "spectral_radius": (grid.dims, radius),
        "is_global": (grid.dims, is_global),
    }
    result = labelled("sweep", model, variables, grid.coords | {"module": np.arange(d)})
    if has_chance:
        cells = tracked(zip(grid, is_global.flat), "Predicting the chance", grid.size)
        shares, doubts = zip(*(size.chance(snapshot(model.vary(cell)), goes) for cell, goes in cells))
        result["global_share"] = grid.dims, np.reshape(shares, grid.shape)
        result["is_doubtful"] = grid.dims, np.reshape(list(map(bool, doubts)), grid.shape)
        result.attrs |= size.attributes() | {"doubts": "\n".join(dict.fromkeys(chain(*doubts)))}
    return result
