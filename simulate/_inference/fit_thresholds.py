"""The public function that estimates thresholds from adoption times."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from ...model import Fractional, Gaussian, InputError, Response, Thresholds
from ...model.internal import caveat, checks_types, labelled
from .._network.network import Network
from .._random import Rng, seed_of
from .histories import Histories

if TYPE_CHECKING:
    from xarray import Dataset

    from .likelihood import Law

_UNLIKELY = np.log(1e-3)  # a silence less likely than this means that nobody was watching


@checks_types
def fit_thresholds(
    network: Network, times: Any, *, by_module: bool = False, samples: int = 100, rng: Rng = None
) -> "Dataset":
    """Estimate the law of the nodes' thresholds from the times at which they adopted.

    In rounds, a threshold lies between a node's exposures in the last two rounds before it adopted, or above
    its last one. The estimate maximises that likelihood. If the times are not whole, or some adoption follows
    no rise in exposure, the rates of delayed and of spontaneous adoption are fitted too.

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
          In rounds, a rate r is a chance 1 - exp(-r) in each.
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
    >>> path = as_network([(0, 1), (1, 2), (2, 3), (2, 4), (3, 4)], modules=[0] * 5)
    >>> found = fit_thresholds(path, [cascade(path, Fractional(theta=0.4), seeds=[0])] * 9)
    >>> found.timing, int(found.adopters)
    ('prompt', 9)
    """
    # These import SciPy and pandas, which are slow to load.
    from .._reading.times import adoption_times
    from .likelihood import normal_law
    from .time_course import time_course

    if samples < 0:
        raise InputError(f"samples = {samples} should be 0 or more")
    seed, times = seed_of(rng), adoption_times(network, times)
    seen = Histories.of(network, times)
    is_prompt = seen.in_rounds and not seen.is_late.any()
    seen, law = _until_the_end(seen, is_prompt)
    # Where delays are the rule, an adoption needs no fresh rise in exposure.
    is_quick = seen.in_rounds and law.rate > np.log(2)
    unexplained = seen.is_late if is_quick else seen.adopted & (seen.exposure == 0)
    variables, laws = _summary(seen, law, unexplained), [law] * network.modules
    notes = [f"there is no estimate: {law.reason}"] if law.reason else []
    if by_module:
        masks = [network.module[seen.node] == module for module in range(network.modules)]
        own = [normal_law(seen.of_cases(mask), is_prompt) for mask in masks]
        rows = [_summary(seen.of_cases(mask), fit, unexplained[mask]) for mask, fit in zip(masks, own)]
        variables |= {f"module_{name}": ("module", [row[name] for row in rows]) for name in rows[0]}
        variables["module"] = list(map(str, network.module_names))
        variables["module_reason"] = "module", [fit.reason for fit in own]
        laws = [law if fit.reason else fit for fit in own]
        if not law.reason and (missing := sum(bool(fit.reason) for fit in own)):
            notes.append(f"the overall law stands in for {missing} of the modules, which have no estimate")
    if any(fit.theta < 0 or fit.theta > 1 for fit in laws):
        notes.append("a mean threshold is outside 0 to 1, so its response lists thresholds cut to that range")
    variables |= _distributions(seen, is_prompt, law)
    variables["unexplained_node"] = (
        "adoption",
        np.array([network.names[v] for v in seen.node[unexplained]], str),
    )
    variables["unexplained_cascade"] = "adoption", seen.cascade[unexplained]
    ends = np.zeros(len(times))
    ends[seen.cascade] = seen.end
    variables |= time_course(network, times, ends, seen.in_rounds, laws, samples, seed)
    if variables["p_value"] < 0.05:
        notes.append("the fitted model does not reproduce the observed time course, so doubt its thresholds")
    for note in notes:
        caveat(note)
    responses = [] if any(fit.reason for fit in laws) else [_response(fit).to_dict() for fit in laws]
    return labelled(
        "thresholds",
        None,
        variables,
        timing="prompt" if is_prompt else "delayed" if seen.in_rounds else "continuous",
        reason=law.reason,
        notes="\n".join(notes),
        response=json.dumps(responses if by_module else responses[0]) if responses else "",
        cascades=len(times),
        samples=samples,
    )


def _until_the_end(seen: Histories, is_prompt: bool) -> tuple[Histories, "Law"]:
    """Decide how long each cascade was observed, and fit the law.

    The longest may have been cut off, so nothing is assumed past its last adoption. The others were watched
    for as long, and their silence is evidence, unless the fit without it makes it all but impossible.
    """
    from .likelihood import Likelihood, normal_law

    law, longer = (
        normal_law(seen, is_prompt),
        seen._replace(end=np.full_like(seen.end, seen.end.max(initial=0))),
    )
    if (longer.end == seen.end).all():
        return seen, law
    if not law.reason:
        point = np.array(
            [law.theta, *np.log([law.sd_high] if is_prompt else [law.sd_high, law.rate, law.spontaneous])]
        )
        silence = Likelihood(longer, is_prompt).at(point)[0] - Likelihood(seen, is_prompt).at(point)[0]
        is_cut = np.bincount(seen.cascade, silence)[seen.cascade] < _UNLIKELY
        longer = seen._replace(end=np.where(is_cut, seen.end, longer.end))
    return longer, normal_law(longer, is_prompt)


def _summary(seen: Histories, law: "Law", unexplained: Any) -> dict[str, Any]:
    """The numbers that are given both overall and by module."""
    naive = seen.exposure[seen.adopted]
    return {name: value for name, value in law._asdict().items() if name != "reason"} | {
        "naive_theta": naive.mean() if len(naive) else np.nan,
        "naive_sd": naive.std() if len(naive) else np.nan,
        "adopters": len(naive),
        "informative": (seen.adopted | (seen.exposure > 0)).sum(),
        "unexplained": unexplained.sum(),
    }


def _distributions(seen: Histories, is_prompt: bool, law: "Law") -> dict[str, Any]:
    """The naive distribution function and Turnbull's, on a grid of exposures."""
    from .likelihood import turnbull

    grid, naive = np.arange(201) / 200, np.sort(seen.exposure[seen.adopted])
    low = high = np.full(len(grid), np.nan)
    if not law.reason:
        lower, upper, mass = turnbull(seen, is_prompt, law)
        F = np.append(0, mass.cumsum()) / mass.sum()
        low, high = F[upper.searchsorted(grid, "right")], F[lower.searchsorted(grid)]
    curves = {"naive_cdf": naive.searchsorted(grid, "right") / (len(naive) or np.nan)}
    curves |= {"cdf_low": low, "cdf_high": high}
    return {"exposure": grid} | {name: ("exposure", curve) for name, curve in curves.items()}


def _response(law: "Law") -> Response:
    from scipy.special import ndtr

    if law.sd == 0:
        return Fractional(theta=float(law.theta))
    if 0 <= law.theta <= 1:
        return Gaussian(theta=float(law.theta), sd=float(law.sd))
    edges = np.linspace(0, 1, 101)
    chances = np.diff([0, *ndtr((edges - law.theta) / law.sd), 1])
    return Thresholds(values=[0, *(edges[1:] - 0.005).round(3).tolist(), 1], chances=chances.tolist())
