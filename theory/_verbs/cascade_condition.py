"""The growth of a vanishing seed."""

from typing import TYPE_CHECKING

from ...model import InputError, Model, Uniform
from ...model.internal import Over, checks_types, labelled
from .sweep import sweep

if TYPE_CHECKING:
    from xarray import Dataset


@checks_types
def cascade_condition(model: Model, over: Over | None = None) -> "Dataset":
    """Whether a vanishing seed grows: it does if G' has a spectral radius above 1 at the seedless state.

    Parameters
    ----------
    model : Model
        Its seeding does not matter.
    over : mapping, optional
        The values of some parameters, as for `sweep`.

    Returns
    -------
    xarray.Dataset
        With an axis for each parameter:

        - ``spectral_radius``: the factor by which a small seed grows at each step. It is infinite if one
          neighbour is enough for the hubs of an uncut power law with gamma up to 3.
        - ``cascades``: whether that is above 1.

    Examples
    --------
    >>> cascade_condition(model.vary(theta=0.18), {"mean": [0.9, 3, 7]}).cascades.values.tolist()
    [False, True, False]
    """
    unseeded = model.vary(seeding=Uniform(rho0=0))
    if any(_moves_seeds(either, name) for name in over or {} for either in (model, unseeded)):
        raise InputError("the cascade condition is for a vanishing seed, so the seeding cannot be swept")
    radius = sweep(unseeded, over or {}).spectral_radius
    return labelled("cascade_condition", model, {"spectral_radius": radius, "cascades": radius > 1})


def _moves_seeds(model: Model, name: str) -> bool:
    if name in vars(model):
        return name == "seeding"
    try:
        return any(place.group == "seeding" and place.key != "module" for place in model.locate(name))
    except InputError:  # perhaps a parameter of a part that another axis brings in
        return False
