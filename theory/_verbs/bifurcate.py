"""Bifurcation diagrams in one parameter."""

import itertools
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...model import InputError, Model, TopDegree
from ...model.internal import checks_types, labelled, snapshot
from .._continuation.branches import BRANCH_POINT, FOLD
from .._diagrams.diagram import LANDING, coverage
from .._diagrams.family import motion
from .._diagrams.smooth import single_branch, smooth_diagram
from .._diagrams.staircases import staircases
from .._numerics import CONTINUATION, DIAGRAMS, ROUNDING, SEARCH
from .._search.line import Line, Range, checked_range
from .._search.neutral import neutral_modules
from .._solvers.ascent import Maps
from .._solvers.final_state import batches, cascade_ends
from .._solvers.stability import NormalForm, spectrum
from .._solvers.state import Pointwise
from .._tables.modules import NODES
from .._tables.numpy_curves import NumpyCurves

if TYPE_CHECKING:
    from xarray import Dataset


@checks_types
def bifurcate(model: Model, vary: str, between: Range, *, through: ArrayLike | None = None) -> "Dataset":
    """The branches of :math:`G(q) = q` as one parameter moves, with their stability and special points.

    Parameters
    ----------
    model : Model
    vary : str
        The parameter to move. In a stepwise one the branches are staircases.
    between : (float, float)
        Its lowest and its highest value.
    through : array, optional
        A fixed point q of the model as it is, by module and to within 0.02. Then only its branch is followed.
        That is quicker, and reaches the states of many modules that the search leaves out. The parameter may
        not be stepwise. No ``landing`` is looked for, so ``reached`` may begin or end a step late or early.

    Returns
    -------
    xarray.Dataset
        By ``point``:

        - ``branch``: the number of its branch, along which the points are in order.
        - ``value``: of the parameter.
        - ``q``, ``rho``: the state, by ``module``; ``total`` is the active share of all nodes.
        - ``eigenvalues``: of G', by ``rank`` from the largest.
        - ``stable``; ``reached``, if a cascade ends there; ``landing``, if a jump arrives there.
        - ``special``: ``"fold"``, ``"branch point"`` or empty.
        - ``nondegenerate``: a quadratic fold of a simple eigenvalue, which the parameter unfolds.

        ``kinks`` has the values at which top-degree seeding moves on to the next degree. The attributes are
        ``vary``, ``between`` and ``stepwise``; ``guarantee``, which says what branches are sure to be there;
        ``complete``, which is 0 if the search was partial, as it is with more than four modules; and
        ``notes``, with a line for each thing that the branches cannot show.

    Examples
    --------
    >>> diagram = bifurcate(model.fully_seeded(), "mu", (0.1, 0.3))
    >>> diagram.value[diagram.special == "fold"].values.round(8).tolist()
    [0.21741952]
    >>> weak = model.vary(mu=0.1, rho0=1)
    >>> branch = bifurcate(weak, "mu", (0.1, 0.3), through=solve(weak).q)
    >>> round(float(branch.value.max()), 8), bool(branch.stable[0] != branch.stable[-1])
    (0.21741952, True)
    """
    model = snapshot(model)
    line = Line(model, vary, *checked_range(model, vary, between), by_module=True)
    stepwise = line.parameter.stepwise
    if through is not None:
        branches, holds, lacks, notes = single_branch(line, _own_value(line), _state(through, model))
    else:
        branches, holds, lacks, notes = staircases(line) if stepwise else smooth_diagram(line)
    values, q, special = (np.array(column) for column in zip(*itertools.chain(*branches)))
    runs = batches(len(values), model.modules**2)
    parts = [_described(line.at(values[run]), q[run], special[run] != "") for run in runs]
    rho, eigenvalues, stable, reached = map(np.concatenate, zip(*parts))
    landing = special == LANDING
    special = np.where(landing | _is_repeated(special, values / (line.high - line.low), q), "", special)
    nondegenerate = [
        kind == FOLD and not stepwise and _is_nondegenerate(line, line.model(value), point)
        for kind, value, point in zip(special.tolist(), values, q)
    ]
    variables: dict[str, Any] = {
        "branch": ("point", np.repeat(np.arange(len(branches)), [len(branch) for branch in branches])),
        "value": ("point", values),
        "q": (("point", "module"), q.clip(0, 1)),
        "rho": (("point", "module"), rho.clip(0, 1)),
        "total": ("point", rho.clip(0, 1) @ model.shares),
        "eigenvalues": (("point", "rank"), eigenvalues),
        "stable": ("point", stable),
        "reached": ("point", landing | reached),
        "landing": ("point", landing),
        "special": ("point", special),
        "nondegenerate": ("point", nondegenerate),
        "kinks": ("kink", _kinks(line)),
    }
    attrs = {
        "vary": vary,
        "between": [line.low, line.high],
        "stepwise": int(stepwise),
        **coverage(holds, lacks),
    }
    attrs["notes"] = "\n".join(notes + neutral_modules(line))
    return labelled("bifurcate", model, variables, {"module": np.arange(model.modules)}, **attrs)


def _own_value(line: Line) -> float:
    """Of the parameter in the model as it was given, where a single branch starts."""
    model, name = line.base, line.name
    if line.parameter.stepwise:
        raise InputError(f"G moves in steps with {name}, so no branch can be followed; leave out through")
    value, *others = {getattr(model.part(place), place.key) for place in model.locate(name)}
    if others or value is None:
        raise InputError(
            f"through needs a model with one value of {name}; set it with model.vary({name}=...)"
        )
    if not line.low <= value <= line.high:
        raise InputError(
            f"through is a state at the model's own {name} = {value:g}, which is not between "
            f"{line.low:g} and {line.high:g}; widen the range, or vary the model"
        )
    return value


def _state(through: ArrayLike, model: Model) -> NDArray:
    with suppress(TypeError, ValueError):
        q = np.array(through, ndmin=1).astype(float, casting="same_kind")
        if q.shape == (model.modules,) and (abs(q - 0.5) <= 0.5 + ROUNDING.identity).all():
            return q
    raise InputError(
        f"through should be a q from 0 to 1 for each of the {model.modules} modules, such as solve(model).q"
    )


class _Description(NamedTuple):
    """Of some fixed points."""

    rho: NDArray
    eigenvalues: NDArray
    stable: NDArray
    reached: NDArray


def _described(maps: Maps, q: NDArray, is_special: NDArray) -> _Description:
    rho = NumpyCurves(maps.curves.modules, NODES).derivatives(q, maps.curve[:, 0]).value
    eigenvalues = spectrum(maps.matrices() * maps.curves.slope(q[:, None], maps.curve))
    stable = eigenvalues[:, 0] < 1 + np.where(is_special, DIAGRAMS.special_eigenvalue, ROUNDING.marginal)
    return _Description(rho, eigenvalues, stable, _is_reached(maps, q, stable))


def _is_reached(maps: Maps, q: NDArray, stable: NDArray) -> NDArray:
    """Whether each fixed point is the least. An unstable one can be, where nothing reaches some module."""
    reached = stable | (q == 0).any(axis=1)
    ceilings = np.where(stable[:, None], q, 1)  # the faintest seeds push a cascade past an unstable point
    least = cascade_ends(maps.take(reached), ceiling=ceilings[reached], near_enough=SEARCH.resolution).q
    reached[reached] = abs(least - q[reached]).max(axis=1) < SEARCH.resolution
    return reached


def _is_repeated(special: NDArray, scaled_values: NDArray, q: NDArray) -> NDArray:
    """A branch point lies on two branches, but is one point."""
    places, splits = np.column_stack([scaled_values, q]), np.flatnonzero(special == BRANCH_POINT)
    repeated = np.zeros(len(q), dtype=bool)
    for n, i in enumerate(splits):
        repeated[i] = (abs(places[splits[:n]] - places[i]).max(axis=1) < CONTINUATION.beside_crossing).any()
    return repeated


def _is_nondegenerate(line: Line, model: Model, q: NDArray) -> bool:
    """A simple eigenvalue, a quadratic turn (w G''(v, v)), and a parameter that unfolds it (w dG/dp)."""
    mixing, (g, slope, second) = model.mixing_matrix, Pointwise(model).g(q)
    form = NormalForm.of(mixing * slope, mixing * second)
    by = motion(model, line.name, q, line.high - line.low)
    unfolding = form.w @ (by.mixing @ g + mixing @ by.g)
    is_simple = (abs(spectrum(mixing * slope) - 1) < CONTINUATION.multiple).sum() <= 1
    turns = abs(form.quadratic) > DIAGRAMS.least_quadratic
    return bool(is_simple and turns and abs(unfolding) > DIAGRAMS.least_unfolding)


def _kinks(line: Line) -> NDArray:
    """The seeded shares at which top-degree seeding moves on to the next degree."""
    model = line.base
    laws = [
        model.module(i).degrees
        for i, place in model.moved_modules(line.name)
        if isinstance(model.part(place), TopDegree) and not line.parameter.stepwise
    ]
    shares = np.unique([law.above(k).nodes for law in laws for k in range(DIAGRAMS.kink_degrees)])
    return shares[(shares > max(line.low, DIAGRAMS.least_kink)) & (shares < line.high)]
