"""Bifurcation diagrams in one parameter."""

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..model import Model, TopDegree
from ..model._results import labelled
from ._branches import BRANCH_POINT, FOLD, Branch, trace
from ._equations import equations, jet, modules_of, spectrum
from ._family import Family, Range, checked_range, is_stepwise
from ._final_state import settle
from ._fixed_points import fixed_points
from ._transitions import normal_form, simplest_between, transitions

if TYPE_CHECKING:
    from xarray import Dataset

Row = tuple[float, NDArray, str]  # the parameter, q, and the kind of special point if it is one
_LANDING = "landing"


def bifurcate(model: Model, vary: str, between: Range) -> "Dataset":
    """The branches of fixed points as one parameter moves, with their stability and special points.

    Each point has its `branch`, `value`, `q`, `rho`, `eigenvalues`, and whether it is `stable` and `reached`
    by a cascade. `special` marks a "fold" or a "branch point", and `nondegenerate` a fold that passed its
    tests, and `landing` the point at which a jump arrives. The attribute `guarantee` says which branches are
    sure to be there.

    Examples
    --------
    >>> diagram = bifurcate(model.fully_seeded(), "mu", (0.1, 0.3))
    >>> diagram.value[diagram.special == "fold"].values.round(8).tolist()
    [0.21741952]
    """
    low, high = checked_range(model, vary, between)
    stepwise = is_stepwise(model, vary)
    branches = (_staircases if stepwise else _branches)(model, vary, low, high)
    values, q, special = (np.array(column) for column in zip(*itertools.chain(*branches)))
    models = [model.vary({vary: value}) for value in values]
    rho, eigenvalues = np.array([_describe(*pair) for pair in zip(models, q)]).swapaxes(0, 1)
    stable = eigenvalues[:, 0] < 1 + np.where(special == "", 0, 1e-7)
    candidates = np.flatnonzero(stable | (q == 0).any(axis=1))
    least = settle([models[i] for i in candidates], ceilings=q[candidates])
    reached = np.zeros(len(q), dtype=bool)
    reached[candidates] = [abs(state.q - q[i]).max() < 1e-4 for i, state in zip(candidates, least)]
    landing = special == _LANDING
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
    points = "every fixed point" if model.modules <= 2 else "the least and the greatest fixed point"
    guarantee = (
        f"{points} at each step shown"
        if stepwise
        else f"every branch that a cascade reaches, and the branches through {points} at 33 values of {vary}"
    )
    attrs = {"vary": vary, "between": [low, high], "stepwise": int(stepwise), "guarantee": guarantee}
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


def _branches(model: Model, name: str, low: float, high: float) -> list[list[Row]]:
    family = Family(model, [name], [(low, high)])
    branches: list[Branch] = []

    def add(points: NDArray, s: float) -> None:
        for q in points:
            known = any(branch.passes(np.append(q, s)) for branch in branches)
            if not known and (branch := trace(family, q, np.array([s]))):
                branches.append(branch)

    def search(s: float) -> None:
        add(fixed_points(family.model(np.array([s]))), s)

    # The ends come last, and just inside: a range often ends where the model is degenerate, such as mu = 0.
    slices = np.linspace(0, 1, 33)
    for s in [*slices[1:-1], 1e-4, 1 - 1e-4]:
        search(s)
    for jump in (jumps := transitions(model, name, (low, high))):
        add(np.array([jump.lower.q, jump.upper.q]), (jump.value - low) / (high - low))
    if model.modules <= 2:  # short branches that split off at a branch point
        splits = {
            round(p.x[-1], 5) for branch in branches for p in branch.points if p.special == BRANCH_POINT
        }
        for s, side in itertools.product(sorted(splits), (-1e-3, 1e-3)):
            search(min(max(s + side, 1e-4), 1 - 1e-4))
    # Where an eigenvalue is 1 over a whole range nothing can be continued, but the final state is still
    # known.
    finals = zip(slices, settle([family.model(np.array([s])) for s in slices]))
    marginal = [
        (low + s * (high - low), state.q, "") for s, state in finals if abs(state.spectral_radius - 1) < 1e-7
    ]
    rows = [marginal] if len(marginal) > 2 else []
    for branch in branches:
        own = [(family.values(x[-1:])[0], x[:-1], p.special) for p, x in zip(branch.points, branch.path)]
        places = [(branch.find(np.append(j.upper.q, (j.value - low) / (high - low))), j) for j in jumps]
        landings = [(i, jump) for i, jump in places if i is not None and jump.kind == "fold"]
        for i, jump in sorted(landings, key=lambda pair: -pair[0]):
            own.insert(i + 1, (jump.value, jump.upper.q, _LANDING))
        rows.append(own)
    return rows


def _staircases(model: Model, name: str, low: float, high: float) -> list[list[Row]]:
    """Where G is piecewise constant nothing can be continued: link the fixed points of each step."""
    if whole := not name.endswith("theta"):
        values = np.unique(np.linspace(low, high, 201).round())
    else:  # both sides of the ratios m / k that move the most edge ends
        k = np.arange(1, 201)
        mass = k * sum(law.probability(k) for law in model.degrees)
        ratios: dict[float, float] = {}
        for degree, weight in zip(k.tolist(), mass / np.sqrt(k)):
            for ratio in np.arange(degree + 1) / degree:
                if low < ratio < high:
                    ratios[ratio] = ratios.get(ratio, 0) + weight
        steps = np.array(sorted(filter(ratios.get, ratios), key=lambda ratio: -ratios[ratio])[:60])
        values = np.unique(
            np.concatenate([np.linspace(low, high, 21), steps - 1e-12, steps + 1e-12]).clip(low, high)
        )

    def level(value: float) -> tuple[float, NDArray]:
        return value, fixed_points(model.vary({name: value}))

    levels, i = [level(value) for value in values], 0
    while i + 1 < len(levels):  # close in on each change in the number of fixed points, through simple ratios
        (a, left), (b, right) = levels[i : i + 2]
        if len(left) == len(right) or b - a <= (1 if whole else 1e-9):
            i += 1
        elif whole:
            levels.insert(i + 1, level((a + b) // 2))
        else:
            ratio = float(simplest_between(0.99 * a + 0.01 * b, 0.01 * a + 0.99 * b))
            levels[i + 1 : i + 1] = [level(ratio - 1e-12), level(ratio + 1e-12)]
    return _link(levels)


def _link(levels: list[tuple[float, NDArray]]) -> list[list[Row]]:
    """Join each fixed point to its nearest successor. A pair that is left without one meets in a fold."""
    from scipy.optimize import linear_sum_assignment

    branches = [[(levels[0][0], q, "")] for q in levels[0][1]]
    open_ = list(branches)
    for value, points in levels[1:]:
        gaps = np.linalg.norm(np.array([branch[-1][1] for branch in open_])[:, None] - points, axis=-1)
        old, new = linear_sum_assignment(gaps)
        following = dict(zip(new, (open_[i] for i in old)))
        ended = [branch for i, branch in enumerate(open_) if i not in old]
        open_ = [following.get(j, []) for j in range(len(points))]
        begun = [branch for branch in open_ if not branch]
        branches += begun
        for branch, q in zip(open_, points):
            branch.append((value, q, ""))
        for branch in ended[:-1:2] + begun[:-1:2]:
            branch[-1] = (*branch[-1][:2], FOLD)
    return branches


def _kinks(model: Model, name: str, low: float, high: float) -> NDArray:
    """The values of rho0, up to degree 1,000, at which top-degree seeding moves on to the next degree."""
    laws = [
        law
        for law, _, seeding in modules_of(model)
        if isinstance(seeding, TopDegree) and name.endswith("rho0")
    ]
    shares = np.unique([law.above(k)[0] for law in laws for k in range(1000)])
    return shares[(shares > max(low, 1e-12)) & (shares < high)]
