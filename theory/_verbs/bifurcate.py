"""Bifurcation diagrams in one parameter."""

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ...model import Model, TopDegree
from ...model.internal import labelled, pinned
from .._continuation.branches import BRANCH_POINT, FOLD
from .._continuation.systems import MARGINAL, Range, checked_range, is_stepwise
from .._diagrams.smooth import LANDING, smooth_diagram
from .._diagrams.staircases import staircases
from .._search.smooth import coverage, normal_form
from .._solvers.final_state import settle
from .._solvers.fixed_points import neutral_modules
from .._tables.modules import equations, jet, modules_of, spectrum

if TYPE_CHECKING:
    from xarray import Dataset


def bifurcate(model: Model, vary: str, between: Range) -> "Dataset":
    """The branches of fixed points as one parameter moves, with their stability and special points.

    Each point has its `branch`, `value`, `q`, `rho`, `eigenvalues`, and whether it is `stable` and `reached`
    by a cascade. `special` marks a "fold" or a "branch point", and `nondegenerate` a fold that passed its
    tests, and `landing` the point at which a jump arrives. The attribute `guarantee` says which branches are
    sure to be there, and `complete` is 0 if the search was partial, as it is with more than four modules.
    The attribute `notes` has a line for each thing that the branches cannot show.

    Examples
    --------
    >>> diagram = bifurcate(model.fully_seeded(), "mu", (0.1, 0.3))
    >>> diagram.value[diagram.special == "fold"].values.round(8).tolist()
    [0.21741952]
    """
    model = pinned(model)
    low, high = checked_range(model, vary, between)
    stepwise = is_stepwise(model, vary)
    branches, holds, lacks, notes = (staircases if stepwise else smooth_diagram)(model, vary, low, high)
    values, q, special = (np.array(column) for column in zip(*itertools.chain(*branches)))
    models = [model.vary({vary: value}) for value in values]
    rho, eigenvalues = np.array([_describe(*pair) for pair in zip(models, q)]).swapaxes(0, 1)
    stable = eigenvalues[:, 0] < 1 + np.where(special == "", MARGINAL, 1e-7)
    candidates = np.flatnonzero(stable | (q == 0).any(axis=1))
    least = settle([models[i] for i in candidates], ceilings=q[candidates])
    reached = np.zeros(len(q), dtype=bool)
    reached[candidates] = [abs(state.q - q[i]).max() < 1e-4 for i, state in zip(candidates, least)]
    landing = special == LANDING
    reached, special = reached | landing, np.where(landing, "", special)
    places, splits = np.column_stack([values / (high - low), q]), np.flatnonzero(special == BRANCH_POINT)
    for n, i in enumerate(splits):  # each lies on two branches, but is one point
        if (abs(places[splits[:n]] - places[i]).max(axis=1) < 1e-5).any():
            special[i] = ""
    regular = [
        kind == FOLD and not stepwise and _is_nondegenerate(at, point, vary, low, high, value)
        for kind, at, point, value in zip(special, models, q, values)
    ]
    variables: dict[str, Any] = {
        "branch": ("point", np.repeat(np.arange(len(branches)), [len(branch) for branch in branches])),
        "value": ("point", values),
        "q": (("point", "module"), q.clip(0, 1)),
        "rho": (("point", "module"), rho.clip(0, 1)),
        "total": ("point", rho.clip(0, 1) @ model.shares),
        "eigenvalues": (("point", "rank"), eigenvalues),
        "stable": ("point", stable),
        "reached": ("point", reached),
        "landing": ("point", landing),
        "special": ("point", special),
        "nondegenerate": ("point", regular),
        "kinks": ("kink", _kinks(model, vary, low, high)),
    }
    attrs = {"vary": vary, "between": [low, high], "stepwise": int(stepwise), **coverage(holds, lacks)}
    attrs["notes"] = "\n".join(notes + neutral_modules(model, vary, low, high))
    return labelled("bifurcate", model, variables, {"module": np.arange(model.modules)}, **attrs)


def _describe(model: Model, q: NDArray) -> tuple[NDArray, NDArray]:
    mixing, transmission, activation = equations(model)
    return jet(activation, q)[0], spectrum(mixing * jet(transmission, q)[1])


def _is_nondegenerate(model: Model, q: NDArray, name: str, low: float, high: float, value: float) -> bool:
    """A simple eigenvalue, a quadratic turn (w G''(v, v)), and a parameter that unfolds it (w dG/dp)."""
    form, h = normal_form(model, q), 1e-6 if value < (low + high) / 2 else -1e-6
    moved = equations(model.vary({name: value + h * (high - low)}))
    unfolding = form.w @ (moved.mixing @ jet(moved.transmission, q)[0] - q) / h
    simple = (abs(_describe(model, q)[1] - 1) < 1e-9).sum() <= 1
    return bool(simple and abs(form.bend) > 1e-6 and abs(unfolding) > 1e-7)


def _kinks(model: Model, name: str, low: float, high: float) -> NDArray:
    """The values of rho0, up to degree 1,000, at which top-degree seeding moves on to the next degree."""
    laws = [
        law
        for law, _, seeding in modules_of(model)
        if isinstance(seeding, TopDegree) and name.endswith("rho0")
    ]
    shares = np.unique([law.above(k)[0] for law in laws for k in range(1000)])
    return shares[(shares > max(low, 1e-12)) & (shares < high)]
