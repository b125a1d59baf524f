"""Hypothesis strategies for models and states. Left to Hypothesis, they are small and round."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import SearchStrategy

from ...model import InputError, Model
from ...model.internal import checks_types, limits, suggestion
from .model_space import (
    CUT_GAMMAS,
    MOST_MIN_DEGREE,
    SMALL_DEGREE,
    SMALL_MODULES,
    Bounds,
    ModelSpace,
    from_degree,
    highest_mean,
    means,
    two_chances,
)
from .steering import model_source

DEGREES = ("regular", "poisson", "table", "power-law", "mixture")
RESPONSES = ("fractional", "absolute", "k-core", "site-percolation", "gaussian", "thresholds")
SEEDINGS = ("uniform", "top-degree", "by-degree")
_MOST_MODULES = 6


def decimals(low: float, high: float) -> SearchStrategy[float]:
    return st.integers(round(100 * low), round(100 * high)).map(lambda n: n / 100)


def _parts(kinds: Sequence[str], max_degree: int | None = None) -> SearchStrategy[dict[str, Any]]:
    share, gamma, cut = decimals(0, 1), decimals(2.2, 3.5), st.just(max_degree)
    if max_degree:
        gamma |= decimals(*CUT_GAMMAS)
    rate, mean = (
        decimals(*means(Bounds(1, 8), 0, highest_mean(kind, max_degree))) for kind in ("poisson", "power-law")
    )
    counts = st.lists(st.integers(0, 5), min_size=2, max_size=9).filter(lambda counts: any(counts[1:]))
    strict = st.booleans().map(lambda weak: not weak)
    fields = {
        "regular": {"degree": st.integers(1, 10)},
        "poisson": {"mean": rate, "max_degree": cut},
        "table": {"pk": counts.map(lambda counts: [count / sum(counts) for count in counts])},
        "power-law": {"mean": mean, "gamma": gamma, "max_degree": cut},
        "mixture": {"p_nest": share, "mean": mean, "gamma": gamma, "max_degree": cut},
        "fractional": {"theta": share, "strict": strict},
        "absolute": {"count": st.integers(1, 4)},
        "k-core": {"core": st.integers(1, 4)},
        "site-percolation": {"occupied": share},
        "gaussian": {"theta": share, "sd": decimals(0.05, 0.5)},
        "thresholds": {
            "values": st.tuples(share, share),
            "chances": share.map(two_chances),
            "strict": strict,
        },
        "uniform": {"rho0": share},
        "top-degree": {"rho0": share},
        "by-degree": {"rho0_k": st.lists(share, min_size=1, max_size=12)},
    }
    parts = {kind: st.fixed_dictionaries({"kind": st.just(kind), **fields[kind]}) for kind in kinds}
    if "power-law" in parts:
        parts["power-law"] = st.builds(from_degree, parts["power-law"], st.integers(0, MOST_MIN_DEGREE))
    return st.one_of(*parts.values())


@checks_types
def models(
    modules: Sequence[int] | None = None,
    *,
    alike: bool = False,
    degrees: Sequence[str] = DEGREES,
    responses: Sequence[str] = RESPONSES,
    seedings: Sequence[str] = SEEDINGS,
    max_degree: int | None | Literal["auto"] = "auto",
) -> SearchStrategy[Model]:
    """A Hypothesis strategy for valid models with seeds in module 0.

    In `conjecture` it gives small models and wide ones (means to 50, uncut tails, rings, unlike modules), and
    moves them to their transitions before any ``map`` or ``filter`` of yours. In a Hypothesis test of your
    own it gives only the small ones: means to 8, with parameters in hundredths.

    Parameters
    ----------
    modules : sequence of int, optional
        The numbers of modules to draw from; by default 1 to 6, and 1 to 3 for small models.
    alike : bool, default False
        Keep to the setting of Theorem 2: equal modules with one law and one response, and complete mixing.
    degrees, responses, seedings : sequence of str, optional
        The built-in kinds to draw from, named as in files; by default all. For a part of your own, ``map``
        the strategy through `Model.vary`.
    max_degree : int, None or "auto", default "auto"
        Cuts the Poisson, power-law and mixture laws, and keeps their means to those that they can have.
        None cuts no law. By default small models are cut at 16, and wide ones mostly not at all.

    Returns
    -------
    hypothesis.strategies.SearchStrategy

    Examples
    --------
    >>> pairs = models([2], degrees=["poisson"])
    >>> conjecture(lambda system: system.model.modules == 2, pairs, cases=5, rng=1).cases
    5
    """
    counts = range(1, _MOST_MODULES + 1) if modules is None else _listed("modules", modules)
    space = ModelSpace(
        modules=tuple(limits.whole("modules", count, 1, limits.MODULES) for count in counts),
        alike=alike,
        degrees=_kinds("degrees", degrees, DEGREES),
        responses=_kinds("responses", responses, RESPONSES),
        seedings=_kinds("seedings", seedings, SEEDINGS),
        max_degree=max_degree
        if max_degree in (None, "auto")
        else limits.whole("max_degree", max_degree, 1, 10**15),
    )
    small = _small_models(space, space.modules[:SMALL_MODULES] if modules is None else space.modules)

    @st.composite
    def build(draw: st.DrawFn) -> Model:
        proposed = model_source.get()
        return proposed(draw, space) if proposed else draw(small)

    return build()


def _listed(name: str, values: Any) -> tuple[Any, ...]:
    if isinstance(values, str) or not hasattr(values, "__len__") or not len(values):
        raise InputError(f"{name} = {values!r} should be a list with at least one entry")
    return tuple(values)


def _kinds(name: str, kinds: Sequence[str], known: Sequence[str]) -> tuple[str, ...]:
    for kind in _listed(name, kinds):
        if kind not in known:
            raise InputError(f"{name} lists {kind!r}, which is not built in; {suggestion(kind, known)}")
    return tuple(kinds)


def _small_models(space: ModelSpace, modules: Sequence[int]) -> SearchStrategy[Model]:
    cut = SMALL_DEGREE if space.max_degree == "auto" else space.max_degree
    law, rule, seeding = _parts(space.degrees, cut), _parts(space.responses), _parts(space.seedings)

    @st.composite
    def build(draw: st.DrawFn) -> Model:
        d = draw(st.sampled_from(modules))
        same = space.alike or not draw(st.booleans())
        laws, rules = (
            draw(st.lists(part, min_size=1 if same else d, max_size=1 if same else d)) for part in (law, rule)
        )
        kind = "complete" if space.alike else draw(st.sampled_from(["complete", "ring"]))
        mixing = {"kind": kind, "mu": draw(st.integers(0, 100 // (d - 1))) / 100} if d > 1 else None
        sizes = None if same else draw(st.lists(st.integers(1, 3), min_size=d, max_size=d))
        return Model(
            modules=d, degrees=laws, mixing=mixing, response=rules, seeding=draw(seeding), sizes=sizes
        )

    return build()


@checks_types
def states(model: Model) -> SearchStrategy[np.ndarray]:
    """A Hypothesis strategy for states q, the modules' conditional exposure probabilities.

    Parameters
    ----------
    model : Model

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        Of arrays with one entry for each module, in hundredths from 0 to 1.

    Examples
    --------
    >>> from hypothesis import find, settings
    >>> find(states(model), lambda q: q[1] > 0.5, settings=settings(database=None)).tolist()
    [0.0, 0.51]
    """
    return st.lists(decimals(0, 1), min_size=model.modules, max_size=model.modules).map(np.array)
