"""The public function that estimates thresholds from adoption times."""

import json
import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ...model.internal import caveat, checks_types, labelled, limits
from .._network.network import Network
from .._random import Rng, seed_of
from .histories import Histories

if TYPE_CHECKING:
    from xarray import Dataset


@checks_types
def fit_thresholds(
    network: Network, times: Any, *, by_module: bool = False, samples: int = 100, rng: Rng = None
) -> "Dataset":
    """Estimate the law of the nodes' thresholds from the times at which they adopted.

    In rounds, a threshold lies between a node's exposures in the last two rounds before it adopted, or above
    its last one. The estimate maximises that likelihood, with delays and stray adoptions where needed.

    Parameters
    ----------
    network : Network
    times : Cascade, ndarray, mapping, Series, DataFrame, path or list of them
        Rounds, numbers or dates: 0 for a seed, and inf or nothing for never. A list holds several cascades.
    by_module : bool, default False
        Also fit each module by itself.
    samples : int, default 100
        How often the fitted model is simulated from the seeds of each cascade. 0 leaves out the check.
    rng : int or Generator, optional
        The same whole number gives the same check. The estimates are not random.

    Returns
    -------
    xarray.Dataset
        - ``theta``, ``sd``: the normal law, or NaN if the data do not decide. Each has an ``_error``, and a
          95% interval from ``_low`` to ``_high``. ``sd`` is 0 if one threshold for all fits as well.
        - ``rate``, ``spontaneous``: of adoption by a ready node and by any node; inf and 0 if it is prompt.
          In rounds, a rate r is a chance 1 - exp(-r) in each. ``stray``: the odds that a time is arbitrary.
        - ``delay_shape``: of the Weibull law of a ready node's delay; 1 if its rate is constant.
        - ``naive_theta``, ``naive_sd``: of the exposure at adoption.
        - ``adopters``, ``informative``, ``unexplained``: how many adopted other than seeds, how many adopted
          or were exposed, and how many adoptions no threshold explains. Each cascade counts.
        - With `by_module`, all these also as ``module_theta`` (module) and so on, and ``module_reason``.
        - ``naive_cdf`` (exposure): the share of adopters whose exposure was at most this.
        - ``cdf_low``, ``cdf_high`` (exposure): the share of thresholds below this, with no shape assumed.
          They differ where the data leave it open, and are not a confidence band.
        - ``unexplained_node``, ``unexplained_cascade`` (adoption): their names, and cascades from 0.
        - ``observed``, ``simulated``, ``simulated_low``, ``simulated_high`` (time): the active share over
          all cascades, and the median and 95% band of the fitted model.
        - ``p_value``: the share of simulations as far from that median as the data. Below 0.05 they disagree.
        - Attributes ``kind``: "thresholds"; ``timing``: "prompt", "delayed" (both in rounds) or "continuous";
          ``reason``: why there is no estimate, or ""; ``notes``: one to a line; ``cascades``; ``samples``;
          ``response``: JSON, or "" if there is none. `cascade` and `Network.fit` take its ``json.loads``.

    Examples
    --------
    >>> network = sample(model.vary(mean=8), 1000, rng=1)
    >>> observed = cascade(network, Gaussian(theta=0.3, sd=0.1), Uniform(rho0=0.3), rng=1)
    >>> found = fit_thresholds(network, observed, rng=1)
    >>> round(float(found.theta), 1), round(float(found.sd), 1), bool(found.naive_theta > 0.4)
    (0.3, 0.1, True)
    """
    from .._reading.times import adoption_times  # these import pandas and SciPy, which are slow to load
    from .likelihood import best_law, normal_law, turnbull
    from .time_course import response_of, time_course

    samples = limits.whole("samples", samples, 0, limits.SAMPLES)
    seed, given = seed_of(rng), adoption_times(network, times)
    times, seen = _clock(network, given)
    has_edges, is_late = network.in_degree[seen.node] > 0, seen.is_late
    is_exact = seen.in_rounds and not (is_late & has_edges).any()
    seen, law, is_prompt = best_law(network, seen, is_exact)
    unprompted = seen.adopted & (seen.exposure == 0)
    below_zero = 0.5 * math.erfc(law.theta / max(law.sd, 1e-9) / 2**0.5)
    if (is_prompt and not law.reason) or 2 * below_zero * len(seen.node) > unprompted.sum():
        unprompted &= ~has_edges  # thresholds below 0 explain the others
    # Where delays are the rule, an adoption needs no fresh rise in exposure.
    unexplained = unprompted | is_late & (seen.is_stepwise and law.rate > np.log(2))
    variables, laws = _summary(seen, law._asdict(), unexplained), [law] * network.modules
    notes = [f"there is no estimate: {law.reason}"] if law.reason else []
    notes += ["the times are uneven, and are counted as successive rounds"] * (times is not given)
    if by_module:
        masks = [network.module[seen.node] == module for module in range(network.modules)]
        how = is_prompt, law.has_shape
        own = [law if law.reason else normal_law(seen.of_cases(mask), *how) for mask in masks]
        rows = [_summary(seen.of_cases(at), fit._asdict(), unexplained[at]) for at, fit in zip(masks, own)]
        variables |= {f"module_{name}": ("module", [row[name] for row in rows]) for name in rows[0]}
        variables["module"] = list(map(str, network.module_names))
        variables["module_reason"] = "module", [fit.reason for fit in own]
        laws = [law if fit.reason else fit for fit in own]
        if not law.reason and (missing := sum(bool(fit.reason) for fit in own)):
            notes.append(f"the overall law stands in for {missing} of the modules, which have no estimate")
    if any(fit.is_cut or fit.theta < 0 or fit.theta > 1 for fit in laws):
        notes.append("the fitted response lists thresholds from the normal law, cut to the range from 0 to 1")
    grid, naive = np.arange(201) / 200, np.sort(seen.exposure[seen.adopted])
    low, high = (grid * np.nan,) * 2 if law.reason else turnbull(seen, is_exact, law, grid)
    variables |= {"exposure": grid, "cdf_low": ("exposure", low), "cdf_high": ("exposure", high)}
    variables["naive_cdf"] = "exposure", naive.searchsorted(grid, "right") / (len(naive) or np.nan)
    variables["unexplained_node"] = "adoption", np.array(network.names, str)[seen.node[unexplained]]
    variables["unexplained_cascade"] = "adoption", seen.cascade[unexplained]
    variables |= time_course(network, times, seen, laws, samples, seed)
    if variables["p_value"] < 0.05:
        notes.append("the fitted model does not reproduce the observed time course, so doubt its thresholds")
    for note in notes:
        caveat(note)
    responses = [] if any(fit.reason for fit in laws) else [response_of(fit).to_dict() for fit in laws]
    return labelled(
        "thresholds",
        None,
        variables,
        timing="prompt" if is_prompt else "delayed" if seen.is_stepwise else "continuous",
        reason=law.reason,
        notes="\n".join(notes),
        response=json.dumps(responses if by_module else responses[0]) if responses else "",
        cascades=len(times),
        samples=samples,
    )


def _clock(network: Network, times: NDArray) -> tuple[NDArray, Histories]:
    """The times and their histories. Uneven times become rounds if their gaps only look like delays."""
    seen, clocks = Histories.of(network, times), [np.unique(time[time < np.inf]) for time in times]
    if not (gaps := sum((np.diff(clock) != 1).sum() for clock in clocks)):
        return times, seen
    waves = list(map(_waves, clocks))
    for starts in [waves, clocks] if sum(map(len, waves)) < sum(map(len, clocks)) else [clocks]:
        rounds = [start.searchsorted(time, "right") - 1 for start, time in zip(starts, times)]
        rounds = np.where(np.isinf(times), np.inf, rounds)
        late = (ranked := Histories.of(network, rounds)).is_late.sum()
        # A true wait ends with about one adoption, and a gap between rounds with a whole round of them.
        if not late or (starts is clocks and seen.is_late.sum() - late > 2 * gaps):
            return rounds, ranked
    return times, seen


def _waves(clock: NDArray) -> NDArray:
    """The start of each wave of times, if all are short and far apart; and otherwise all the times."""
    width = clock[:2].max() / 2  # half of the wait for the first adoption
    starts = clock[np.diff(clock, prepend=-np.inf) > width]
    return starts if (clock - starts[starts.searchsorted(clock, "right") - 1] <= width).all() else clock


def _summary(seen: Histories, law: dict[str, Any], unexplained: NDArray) -> dict[str, Any]:
    """The numbers that are given both overall and by module."""
    naive = seen.exposure[seen.adopted]
    return {name: law[name] for name in law if name not in ("log_likelihood", "is_cut", "reason")} | {
        "naive_theta": naive.mean() if len(naive) else np.nan,
        "naive_sd": naive.std() if len(naive) else np.nan,
        "adopters": len(naive),
        "informative": (seen.adopted | (seen.exposure > 0)).sum(),
        "unexplained": unexplained.sum(),
    }
