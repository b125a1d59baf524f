"""One way to plot any labelled result."""

import inspect
from typing import TYPE_CHECKING, Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from xarray import Dataset

from ...model import InputError
from ...model.internal import checks_types
from . import data, ladder, network, protect, seeds, structure, thresholds
from .style import style, users_style

if TYPE_CHECKING:
    from ...simulate import Cascade

_PLOTS = {
    "bifurcate": structure.bifurcation,
    "fold_curves": structure.fold_curves,
    "cobweb": structure.cobweb,
    "sensitivity": structure.sensitivity,
    "sweep": data.sweep,
    "chance": data.chance,
    "cascade_condition": data.cascade_condition,
    "mu_c": data.mu_c,
    "crossing": data.crossing,
    "evolve": data.evolve,
    "gap": data.gap,
    "clustering": data.clustering,
    "seed_curves": data.seed_curves,
    "explain": ladder.explain,
    "cascade": network.cascade,
    "message_passing": network.node_chances,
    "draws": data.draws,
    "tipping": data.tipping,
    "intervention": data.intervention,
    "target": seeds.chosen_degrees,
    "target_costs": seeds.costs,
    "seed_choices": seeds.seed_choices,
    "protection_choices": protect.choices,
    "thresholds": thresholds.fitted,
}


@checks_types
def plot(
    result: "Dataset | Cascade", ax: Axes | None = None, *, own_style: bool = False, **options: Any
) -> Axes:
    """Draw a labelled result. Draw two on one `ax` to lay one over the other.

    Parameters
    ----------
    result : xarray.Dataset or ~modcascade.simulate.Cascade
        From `theory`, `simulate`, `verify` or `load`. A cascade is drawn on its network, if that is small.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.
    own_style : bool, default False
        Use the Matplotlib style that is in force, and not ours: its fonts, colours, widths and figure size.
    **options
        Sweeps, diagrams and the cheapest seeding take `y` (a variable) and `module`; time courses, gaps and
        choices of seeds take `y`; seed curves take `seeding` and `module`.
        Fitted thresholds take ``y="observed"``, for the time course, and a ladder ``y="step_size"``.
        A sweep that has a predicted chance also shows it, as a curve or as
        its 5% and 95% contours, where a formula gives it. Those are only as fine as the grid.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> plot(theory.cobweb(model)).get_xlabel()
    'exposure q'
    >>> plot(theory.sweep(model, {"mu": [0.1, 0.2, 0.3]}), module=1).get_xlabel()
    'share of links between modules, μ'
    """
    if not isinstance(result, Dataset) and hasattr(result, "network"):  # to import its class would load Numba
        result = network.drawn_cascade(result)
    if (kind := getattr(result, "attrs", {}).get("kind")) not in _PLOTS:
        raise InputError(f"there is no plot for this; there are plots for the results of {', '.join(_PLOTS)}")
    known = list(inspect.signature(_PLOTS[kind]).parameters)[2:]  # after the result and the axes
    if unknown := [name for name in options if name not in known]:
        takes = " and ".join(known) or "none"
        raise InputError(f"{unknown[0]} is not an option of the plot of a {kind} result, which takes {takes}")
    figure = ax.figure if ax else _new_figure(None if own_style else (4.8, 3.8))
    with users_style() if own_style else style():
        ax = ax or figure.add_subplot()
        _PLOTS[kind](result, ax, **options)
    return ax


def _new_figure(size: tuple[float, float] | None) -> Figure:
    """Call it outside our style, whose end would undo what a notebook sets up at its first figure."""
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained")
