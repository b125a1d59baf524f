"""Why the theory misses a given network: the steps of a ladder of null models, and the largest of them."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ...model import InputError
from ...model.internal import ALL, Ranked, checks_types, labelled, limits, parse_part, without_remedy
from ...simulate import Network
from ...simulate.internal import Rng, Workers, node_thresholds, seed_of, stream
from .ladder import Question, assortativity, climb
from .nested_seeds import predicted_curve

if TYPE_CHECKING:
    from xarray import Dataset

STEPS = ["finite-size", "module-links", "degree-correlations", "other-structure", "short-loops"]
_POINTS = 401  # of a curve, evenly spaced in the root of the number of seeds
_RESAMPLES = 200
_BYTES = 400  # for each point of each sample
_FINITE_SIZE = 0.02  # every finite network blurs the theory's jump, so a smaller step is no finding
_CHANCE = 0.05  # the share of a rung's samples that may be as far from their mean as a step that stands out
_SHIFT = 0.03  # such a step also has to move the curve as far as this share of the seeds would


@checks_types
def explain(
    network: Network,
    response: Any,
    seeding: Any,
    *,
    samples: int = 20,
    rng: Rng = None,
    workers: Workers = None,
) -> "Dataset":
    """Why the fitted theory misses a network: a ladder of null models, each of which keeps more of it.

    The rungs are the "theory"; random copies that keep each node's "degrees", then its "module-links", then
    also the "degree-correlations"; "message-passing" on the network; and the "network". The step between two
    rungs is the part of the gap that is due to what the upper one adds. With direction, copies with
    "independent-degrees" follow the theory, and the step from them counts as degree correlations.

    Parameters
    ----------
    network : Network
        It may be directed, but not weighted.
    response : Response, callable, list of them, mapping or ndarray
        As in `simulate.cascade`.
    seeding : Uniform or TopDegree
        It says where the seeds are and how they are chosen. Every number of them is tried.
    samples : int, default 20
        The copies on each rung. Seeds and thresholds are drawn ten times on each.
    rng : int or Generator, optional
        The same whole number gives the same result, for any number of workers.
    workers : int, optional
        Threads; by default one for each usable core.

    Returns
    -------
    xarray.Dataset
        - ``total`` (rung, rho0): the mean final active share. Message passing is given the finite-size noise
          that was measured on copies.
        - ``miss`` (rung): its distance from the network's, on average over rho0.
        - ``critical_seeds`` (rung): the median of the fewest seeds that go global; inf if none are enough.
        - ``step_total`` (step, rho0) and ``step_seeds`` (step): the change of those two at each step.
        - ``step_size`` (step): the absolute change of ``total``, on average over rho0.
        - The same six with ``_error``: standard errors, from resampling the copies. They are NaN for a count
          that may be infinite.
        - ``stands_out`` (step): whether ``step_size`` is above ``step_bar``, which chance seldom reaches.
        - ``clustering`` and ``assortativity`` (rung).
        - Attribute ``cause``: the largest step that stands out, which is "finite-size", "module-links",
          "degree-correlations" or "short-loops". It is "none" if there is none, if two are as large, or if
          the remainder "other-structure" is over twice as large.
        - Other attributes: ``kind`` ("explain"), ``model`` (the fitted one, as JSON), ``seeding`` (its kind),
          the ``seeded`` module, ``whole_network``, ``samples`` and ``rng``. ``no_theory`` says why the theory
          is NaN, if it is.

    Examples
    --------
    >>> small = simulate.sample(model.vary(mean=6, theta=0.3), 20, rng=1)
    >>> explain(small, Fractional(theta=0.3), Uniform(rho0=0.2), rng=1).attrs["cause"]
    'finite-size'
    """
    start, *others = parse_part("seeding", seeding) or [None]
    if others or not isinstance(start, Ranked):
        raise InputError(
            "explain follows a growing number of seeds, so it needs one seeding that takes them in an order; "
            "give a Uniform or a TopDegree"
        )
    if network.weighted:
        raise InputError(
            "explain needs a network without weights, since its copies and message passing cannot keep them; "
            "read it with unweighted=True in place of weight"
        )
    seed, samples = seed_of(rng), limits.whole("samples", samples, 2, limits.SAMPLES)
    start = type(start)(rho0=1, module=start.module)
    response = response if (theta := node_thresholds(network, response)) is None else theta
    if not (size := len(network.seeded_nodes(start.module))):
        raise InputError(f"module {start.module} has no nodes; seed another")
    counts = np.unique((size * np.linspace(0, 1, _POINTS) ** 2).round().astype(np.int64))
    limits.require_memory(_BYTES * samples * len(counts), f"a ladder with {samples:,} samples")
    rho0 = counts / size
    found = climb(Question(network, response, start, counts), samples, seed, workers)
    model, no_theory, predicted, critical = None, "", np.full(len(rho0), np.nan), np.nan
    try:
        model = network.fit(response, start)
        rho, critical = predicted_curve(model, start, size, rho0)
        predicted = rho @ model.shares
    except InputError as refusal:  # the simulations have passed the input, so it is past a limit
        no_theory = without_remedy(refusal)
    simulated = np.array(list(found.values()))
    steps = np.array(["finite-size", *["degree-correlations"] * network.directed, *STEPS[1:]])

    def area(difference: NDArray) -> Any:
        return np.trapezoid(abs(difference), rho0)

    def by_step(by_rung: NDArray) -> NDArray:
        rises = np.where(by_rung[1:] == by_rung[:-1], 0, np.diff(by_rung, axis=0))  # also from inf to inf
        return np.array([rises[steps == step].sum(axis=0) for step in STEPS])

    def estimates(chosen: NDArray) -> dict[str, NDArray]:
        total = np.vstack([predicted, simulated["total"][:, chosen].mean(axis=1)])
        median = np.quantile(simulated["fewest"][:, chosen], 0.5, axis=(1, 2), method="inverted_cdf")
        return {
            "total": total,
            "miss": area(total - total[-1]),
            "critical_seeds": np.append(critical, median),
            "step_total": by_step(total),
            "step_size": area(by_step(total)),
            "step_seeds": by_step(np.append(critical, median)),
        }

    with np.errstate(invalid="ignore"):
        values, generator = estimates(np.arange(samples)), stream(seed)
        resampled = [estimates(generator.integers(samples, size=samples)) for _ in range(_RESAMPLES)]
        values |= {f"{name}_error": np.std([again[name] for again in resampled], axis=0) for name in values}
    own, distance = values["total"][-1], area(simulated["total"] - values["total"][1:, None])
    by_chance = np.append(_FINITE_SIZE, np.quantile(distance[:-1], 1 - _CHANCE, axis=1, method="higher"))
    by_chance[1:] = by_chance[1:].clip(min=_SHIFT * area(own[-1] - own))
    bars = [by_chance[steps == step].max() for step in STEPS]
    values["step_bar"] = np.maximum(bars, 2 * values["step_size_error"])
    values["stands_out"] = values["step_size"] > values["step_bar"]
    values["clustering"] = np.append(0, simulated["clustering"].mean(axis=1))
    values["assortativity"] = np.append(
        assortativity(network, at_random=True), simulated["assortativity"].mean(axis=1)
    )
    variables = {
        name: (("step" if name.startswith(("step", "stands")) else "rung", "rho0")[: value.ndim], value)
        for name, value in values.items()
    }
    attrs = {
        "cause": _cause(values["step_size"], values["step_size_error"], values["stands_out"]),
        "seeding": start.kind,
        "seeded": ALL if start.module == ALL else str(network.module_names[start.module]),
        "whole_network": int(start.module == ALL),
        "no_theory": no_theory,
        "samples": samples,
        "rng": str(seed),
    }
    coords = {"rung": ["theory", *found], "step": STEPS, "rho0": rho0}
    return labelled("explain", model, variables, coords, **attrs)


def _cause(size: NDArray, error: NDArray, stands_out: NDArray) -> str:
    """The largest step that stands out, if it has a name and no equal.

    The remainder "other-structure" takes up a part of the effect of loops, around which messages circle, and
    of fine correlations. So it counts half.
    """
    size = np.where(stands_out, size, 0) * np.where(np.array(STEPS) == "other-structure", 0.5, 1)
    second, first = np.argsort(size)[-2:]
    margin = np.hypot(*error[[first, second]]) if size[second] else 0
    return (
        STEPS[first] if size[first] - size[second] > margin and STEPS[first] != "other-structure" else "none"
    )
