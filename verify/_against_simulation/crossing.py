"""The simulated mu_c: where half of the networks go global."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special
from scipy.optimize import isotonic_regression

from ...model import InputError
from ...model.internal import checks_types, labelled
from ...simulate.internal import IS_SEEDED_SHARE

if TYPE_CHECKING:
    from xarray import Dataset

_LEVEL_DECIMALS = 12  # levels of the fitted curve that agree so far differ only by rounding
_BANERJEE_WELLNER = 2.27  # the 95% point of the likelihood ratio for one value of a monotone curve


class CrossingEstimates(NamedTuple):
    """The variables of `crossing`."""

    half: float = np.nan
    half_low: float = np.nan
    half_high: float = np.nan
    width: float = np.nan
    none_up_to: float = np.nan
    all_from: float = np.nan


@checks_types
def crossing(sweep: "Dataset", along: str = "mu") -> "Dataset":
    """From a simulated sweep, the value at which half of the networks go global.

    A network counts as global if any swept `rho0` of a uniform or top-degree seeding makes it so.

    Parameters
    ----------
    sweep : xarray.Dataset
        From `simulate.sweep`.
    along : str, default "mu"
        The swept parameter in which to look. Global cascades should get likelier as it rises.

    Returns
    -------
    xarray.Dataset
        Each variable keeps the sweep's other axes, and is NaN where the sweep does not cover it.

        - ``half``: where an isotonic regression of the global share passes 1/2.
        - ``half_low``, ``half_high``: its 95% likelihood-ratio interval, never finer than the grid.
        - ``width``: the interquartile range of the transition.
        - ``none_up_to``, ``all_from``: the paper's bracket, from the last value at which no network is global
          to the first at which all are.
        - ``global_share`` (also by `along`): the share of the networks that are global.
        - Coordinates and attributes: those of the sweep, with ``kind`` ("crossing") and ``along``.

    Examples
    --------
    >>> found = simulate.sweep(model.fully_seeded(), {"mu": np.linspace(0.2, 0.24, 9)}, nodes=2000, rng=1)
    >>> round(crossing(found).half.item(), 2)
    0.22
    """
    if "sample_global" not in sweep or along not in sweep.sample_global.dims:
        raise InputError(f"a crossing needs a simulated sweep over {along}")
    went = sweep.sample_global.sortby(along)
    went = went.any([name for name in went.dims if name != along and _is_seeded_share(sweep, str(name))])
    share = went.mean("sample").transpose(..., along)
    found = np.apply_along_axis(
        _estimates, -1, share.values, share[along].values.astype(float), went.sizes["sample"]
    )
    variables = {name: (share.dims[:-1], found[..., i]) for i, name in enumerate(CrossingEstimates._fields)}
    attrs = {key: value for key, value in sweep.attrs.items() if key != "kind"}
    return labelled("crossing", None, variables | {"global_share": share}, along=along, **attrs)


def _is_seeded_share(sweep: "Dataset", axis: str) -> bool:
    """Whether an axis is a rho0, by the mark that `simulate.sweep` leaves, or else by its name."""
    return bool(sweep[axis].attrs.get(IS_SEEDED_SHARE, axis.rpartition(".")[2] == "rho0"))


def _estimates(share: NDArray, x: NDArray, samples: int) -> CrossingEstimates:
    last = len(share) - 1 - share[::-1].argmax()  # a cascade may fail again at stronger coupling
    share, x = share[: last + 1], x[: last + 1]
    none = x[share == 0].max() if (share == 0).any() else np.nan
    every = x[share == 1].min() if (share == 1).any() else np.nan
    if not share[0] < 0.5 < share[-1]:
        return CrossingEstimates(none_up_to=none, all_from=every)
    first, median, third = _passing([0.25, 0.5, 0.75], share, x)

    def likelihood(cut: int) -> float:
        """The log-likelihood of the best rising curve that passes 1/2 just before this index."""
        left, right = (isotonic_regression(part).x for part in np.split(share, [cut]))
        p = np.concatenate([left.clip(0, 0.5), right.clip(0.5, 1)])
        return samples * (special.xlogy(share, p) + special.xlog1py(1 - share, -p)).sum()

    profile = np.array([likelihood(cut) for cut in range(1, len(x))])
    inside = np.flatnonzero(2 * (profile.max() - profile) < _BANERJEE_WELLNER)
    low, high = min(x[inside[0]], median), max(x[inside[-1] + 1], median)
    return CrossingEstimates(median, low, high, third - first, none, every)


def _passing(levels: Sequence[float], share: NDArray, x: NDArray) -> NDArray:
    """Where the best rising curve passes each level, or NaN if it does not.

    No shape is assumed, since one large hub can skew it a long way.
    """
    fitted = isotonic_regression(share).x.round(_LEVEL_DECIMALS)
    steps, step = np.unique(fitted, return_inverse=True)
    places = np.bincount(step, x) / np.bincount(step)
    places[0], places[-1] = x[step == 0].max(), x[step == step.max()].min()
    return np.interp(levels, steps, places, left=np.nan, right=np.nan)
