"""Hypothesis strategies for models and states. Values lie on decimal grids, so counterexamples read well."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import SearchStrategy

from ...model import Model
from ...model.internal import no_effect, records_arguments

DEGREES = ("regular", "poisson", "table", "power-law", "mixture")
RESPONSES = ("fractional", "absolute", "k-core", "site-percolation", "gaussian")
SEEDINGS = ("uniform", "top-degree", "by-degree")


def decimals(low: float, high: float) -> SearchStrategy[float]:
    return st.integers(round(100 * low), round(100 * high)).map(lambda n: n / 100)


def _parts(kinds: Sequence[str], max_degree: int | None = None) -> SearchStrategy[dict[str, Any]]:
    share, gamma, mean, cut = decimals(0, 1), decimals(2.2, 3.5), decimals(1, 8), st.just(max_degree)
    counts = st.lists(st.integers(0, 5), min_size=2, max_size=9).filter(lambda counts: any(counts[1:]))
    fields = {
        "regular": {"degree": st.integers(1, 10)},
        "poisson": {"mean": mean, "max_degree": cut},
        "table": {"pk": counts.map(lambda counts: [count / sum(counts) for count in counts])},
        "power-law": {"mean": mean, "gamma": gamma, "max_degree": cut},
        "mixture": {"p_nest": share, "mean": mean, "gamma": gamma, "max_degree": cut},
        "fractional": {"theta": share, "strict": st.booleans().map(lambda weak: not weak)},
        "absolute": {"count": st.integers(1, 4)},
        "k-core": {"core": st.integers(1, 4)},
        "site-percolation": {"occupied": share},
        "gaussian": {"theta": share, "sd": decimals(0.05, 0.5)},
        "uniform": {"rho0": share},
        "top-degree": {"rho0": share},
        "by-degree": {"rho0_k": st.lists(share, min_size=1, max_size=12)},
    }
    return st.one_of([st.fixed_dictionaries({"kind": st.just(kind), **fields[kind]}) for kind in kinds])


@records_arguments
def models(
    modules: Sequence[int] = (1, 2, 3),
    *,
    alike: bool = False,
    degrees: Sequence[str] = DEGREES,
    responses: Sequence[str] = RESPONSES,
    seedings: Sequence[str] = SEEDINGS,
    max_degree: int | None = 16,
) -> SearchStrategy[Model]:
    """A Hypothesis strategy for valid models with seeds in module 0.

    Parameters
    ----------
    modules : sequence of int, default (1, 2, 3)
        The numbers of modules to draw from.
    alike : bool, default False
        Keep to the setting of Theorem 2: equal modules with one law and one response, and complete mixing.
    degrees, responses, seedings : sequence of str, optional
        The built-in kinds to draw from, named as in files; by default all. For a part of your own, ``map``
        the strategy through `Model.vary`.
    max_degree : int or None, default 16
        Cuts the Poisson, power-law and mixture laws, which keeps high precision fast.

    Returns
    -------
    hypothesis.strategies.SearchStrategy

    Examples
    --------
    >>> pairs = models([2], degrees=["poisson"])
    >>> print(conjecture(lambda system: system.model.modules == 2, pairs, cases=5, rng=1))
    held in 5 cases
    """

    if set(degrees) <= {"regular", "table"}:
        no_effect("max_degree", because="regular and table laws are drawn with small degrees, and not cut")

    @st.composite
    def build(draw: st.DrawFn) -> Model:
        d = draw(st.sampled_from(modules))
        same = alike or not draw(st.booleans())
        laws, rules = (
            draw(st.lists(part, min_size=1 if same else d, max_size=1 if same else d))
            for part in (_parts(degrees, max_degree), _parts(responses))
        )
        kind = "complete" if alike else draw(st.sampled_from(["complete", "ring"]))
        mixing = {"kind": kind, "mu": draw(st.integers(0, 100 // (d - 1))) / 100} if d > 1 else None
        sizes = None if same else draw(st.lists(st.integers(1, 3), min_size=d, max_size=d))
        return Model(
            modules=d,
            degrees=laws,
            mixing=mixing,
            response=rules,
            seeding=draw(_parts(seedings)),
            sizes=sizes,
        )

    return build()


def states(model: Model) -> SearchStrategy[np.ndarray]:
    """A Hypothesis strategy for states q.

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
