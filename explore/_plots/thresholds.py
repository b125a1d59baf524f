"""The plots of thresholds that were estimated from adoption times."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter
from scipy.special import ndtr
from xarray import Dataset

from ...model import InputError
from .legends import legend
from .style import colour, dashes, ink


def fitted(result: Dataset, ax: Axes, y: str = "cdf") -> None:
    if y not in ("cdf", "observed"):
        raise InputError(f"y = {y!r} should be 'cdf' for the thresholds, or 'observed' for the time course")
    (_distributions if y == "cdf" else _time_course)(result, ax)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    legend(ax)


def _distributions(result: Dataset, ax: Axes) -> None:
    x, theta, sd = result.exposure.values, result.theta.item(), result.sd.item()
    if np.isfinite(theta):
        ax.plot(x, ndtr((x - theta) / sd) if sd else x > theta, color=colour(0), label="normal law", zorder=3)
    if result.cdf_low.notnull().any():
        ax.fill_between(x, result.cdf_low, result.cdf_high, fc=(ink(), 0.2), ec=ink(), label="any shape")
    ax.plot(x, result.naive_cdf, color=colour(1), ls=dashes(1), label="naive")
    ax.set(xlabel="exposure", ylabel="nodes with a lower threshold", xlim=(0, 1), ylim=(-0.02, 1.02))


def _time_course(result: Dataset, ax: Axes) -> None:
    t, in_rounds = result.time.values, result.attrs["timing"] != "continuous"
    if result.simulated.notnull().any():
        ax.fill_between(t, result.simulated_low, result.simulated_high, fc=(colour(0), 0.2), label="95% band")
        ax.plot(t, result.simulated, color=colour(0), label="fitted model")
    ax.plot(t, result.observed, "o", color=ink(), markevery=1 + len(t) // 50, label="observed")
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=in_rounds))
    ax.set(xlabel="round" if in_rounds else "time since the seeds", ylabel="active nodes", ylim=(0, None))
