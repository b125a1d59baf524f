"""The definition of mu_c: the least coupling at which the fully seeded cascade is global.

JAX may call back into this file, so it must not call JAX.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import ConvergenceError, InputError, Model
from ...model.internal import OVER_HALF, OneVariable, goes_global, snapshot
from .._numerics import ROUNDING, SEARCH
from .._solvers.ascent import Maps, least_fixed_points
from .._solvers.state import FinalState, Pointwise
from .._tables.modules import NODES, modules_of
from .._tables.numpy_curves import NumpyCurves
from .barrier import highest_barrier
from .line import Cells, Line
from .smooth import jump_across

_ALMOST_HALF = 1 - OVER_HALF
_WHY_ZERO = {
    "at once": "any coupling at all makes the fully seeded cascade global",
    "uncoupled": "most nodes outside the seeded modules activate without any coupling",
}


class Bound(NamedTuple):
    """mu_c, the exposure of every module there, and how the cascade becomes global.

    That is by a jump at a "fold", by a "continuous" rise past one half, "at once" with any coupling at all,
    or "uncoupled", with none. It `is_tie` if the active share then stays within rounding of one half.
    """

    mu: float
    q: NDArray
    kind: Literal["fold", "continuous", "at once", "uncoupled"]
    is_tie: bool = False


def bound(model: Model) -> Bound | None:
    """None if no coupling gives a global cascade, or no module is left to cross into."""
    if model.mixing is None or len(model.seeded) == model.modules:
        return None
    if (reduced := model.one_variable()) and reduced.rate:
        return _by_one_variable(model, reduced)
    if not model.mixing.pattern(model.ends).any():
        state = _uncoupled_state(model)
        return Bound(0.0, state.q, "uncoupled") if state.is_global else None
    return _by_enclosure(Line(model.fully_seeded(), model.coupling_name, 0, model.mixing.most(model.ends)))


def _uncoupled_state(model: Model) -> FinalState:
    """When fully seeded."""
    name = model.coupling_name
    model = model.fully_seeded().vary({name: 0})
    (q,) = least_fixed_points(Maps.of([model]), np.zeros(model.modules), [f"{name} = 0"])
    return Pointwise(model).state(q)


class Balance(NamedTuple):
    """Weights for which of_G . dG + of_H . dH, at a fixed q, stays 0 as mu_c and the parameters move."""

    of_G: NDArray
    of_H: NDArray

    @classmethod
    def at(cls, least: Bound, model: Model) -> "Balance":
        """For a positive bound, and the fully seeded model there."""
        maps = Pointwise(model)
        if least.kind == "fold":  # the left null vector of G' - I
            return cls(maps.normal_form(least.q).w, np.zeros(model.modules))
        # Otherwise the active share of the unseeded modules stays at one half.
        jacobian = maps.jacobian(least.q) * (least.q > 0)
        of_H = model.shares * ~np.isin(np.arange(model.modules), model.seeded)
        by_q = of_H * maps.h(least.q).slope
        return cls(np.linalg.lstsq(np.eye(model.modules) - jacobian.T, by_q)[0], of_H)


def positive_bound(model: Model) -> Bound:
    """For work that has to look on both sides of mu_c."""
    found = bound(snapshot(model))
    if found is None:
        raise InputError(f"this model has no mu_c: {_why_none(model)}")
    if found.mu == 0:
        raise InputError(f"this model has no fold: its mu_c is 0, as {_WHY_ZERO[found.kind]}")
    return found


def in_words(model: Model, found: Bound | None) -> list[str]:
    """What a reader would not guess from the number alone."""
    if found is None:
        return [f"There is no μ_c: {_why_none(model)}."]
    if found.is_tie:
        return [
            f"From μ_c = {found.mu:.6g} on, the fully seeded cascade takes half of the unseeded nodes, and "
            "at first hardly more. Whether that is global hangs on the least change in the modules' sizes."
        ]
    if found.mu == 0:
        return [f"There is no fold at μ_c: it is 0, as {_WHY_ZERO[found.kind]}."]
    if found.kind == "continuous":
        return ["At μ_c the fully seeded cascade becomes global continuously, with no jump."]
    return []


def _why_none(model: Model) -> str:
    if len(model.seeded) == model.modules:
        return "every module has seeds"
    return "even with the seeded modules fully active, no coupling gives a global cascade"


def _by_one_variable(model: Model, reduced: OneVariable) -> Bound | None:
    """A share a = rate * mu of each unseeded module's links leads to seeded ones."""
    assert model.mixing
    other, rate, ends = model.module(reduced.module), reduced.rate, model.ends
    transmission = NumpyCurves([other])
    if (barrier := highest_barrier(transmission.stack, NumpyCurves([other], NODES).stack)) is None:
        return None
    q, a, half = barrier
    if a < 0 or half == 0:
        return Bound(0.0, _uncoupled_state(model).q, "uncoupled")
    if a >= rate * model.mixing.most(ends):
        return None
    if q == 0 or (q == half and a < ROUNDING.identity):
        q, a = 0.0, 0.0
    passed_on = np.full(model.modules, transmission.value(q, 0))
    passed_on[model.seeded] = 1
    exposure = passed_on + a / rate * model.mixing.slope(ends) @ passed_on
    return Bound(a / rate, exposure, "at once" if a == 0 else "continuous" if q == half else "fold")


def _by_enclosure(line: Line) -> Bound | None:
    """The least coupling at which the active share passes one half, or starts the tie that ends so.

    In a tie, one of two equal modules is wholly active while the other has hardly begun. The share is then
    above one half by less than rounding.
    """
    modules, shares = modules_of(line.base), line.base.shares
    activation = NumpyCurves([modules[i] for i in line.classes.first], NODES)

    def is_global(q: NDArray, level: float = OVER_HALF) -> NDArray:
        rho = activation.value(q, np.arange(line.size))[..., line.classes.of_module]
        return goes_global(rho * shares, shares, line.base.seeded, level)

    def reaches_half(q: NDArray) -> NDArray:
        return is_global(q, _ALMOST_HALF)

    found = _least_coupling(line, is_global)
    if found and found.kind == "continuous":
        (before,) = line.final_states([SEARCH.before_tie * found.mu], np.zeros(line.size))
        if reaches_half(before) and (tie := _least_coupling(line, reaches_half)):
            return tie._replace(kind="at once" if tie.mu == 0 else tie.kind, is_tie=True)
    return found


def _least_coupling(line: Line, is_global: Callable[[NDArray], NDArray]) -> Bound | None:
    """Drop each cell whose upper bound is not global, and close in on the first that is left."""
    (uncoupled,) = line.final_states([0.0], np.zeros(line.size))
    if is_global(uncoupled):
        return Bound(0.0, uncoupled[line.classes.of_module], "uncoupled")
    cells = line.enclose(line.first_cells()).cells
    for _ in range(SEARCH.most_rounds):
        cells = cells.take(is_global(cells.high))
        if not len(cells.left):
            return None
        first, is_narrowest = cells.take(slice(1)), line.is_narrowest(cells)
        if is_narrowest[0] or is_global(first.low[0]):
            before, after = line.final_states([first.left[0], first.right[0]], first.low[0])
            if is_global(after):
                jump = jump_across(line, first) if is_narrowest[0] else None
                kind = "at once" if first.left[0] == 0 else "fold" if jump else "continuous"
                return Bound(
                    float(first.left[0]), jump.lower.q if jump else before[line.classes.of_module], kind
                )
            cells = cells.take(slice(1, None))
            continue
        order, surely = np.arange(len(cells.left)), np.logical_or.accumulate(is_global(cells.low))
        cut = (order < SEARCH.cells_at_once) & ~surely & ~is_narrowest
        cells = Cells.joined([line.enclose(line.split(cells.take(cut))).cells, cells.take(~cut)])
    raise ConvergenceError(
        f"the fully seeded cascade is not global below {line.name} = {cells.left[0]:.10g}, but from there on "
        "it stays too close to being so for the search to decide"
    )
