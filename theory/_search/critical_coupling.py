"""mu_c: the least coupling at which the fully seeded cascade is global."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import ConvergenceError, InputError, Model
from ...model.internal import OVER_HALF, goes_global, pinned
from .._search.line import Cells, Line
from .._search.smooth import jump_across
from .._solvers.final_state import solve
from .._tables.modules import NODES, modules_of
from .._tables.numpy_curves import Ranges

_NEGLIGIBLE = 1e-12  # what rounding leaves of G(q) - q, and of its slope, where G(q) = q
_AT_ONCE = 16  # cells that are cut up together, from the left
_MOST_ROUNDS = 1000
_ALMOST_HALF = 1 - OVER_HALF
_BEFORE_TIE = 0.999  # a share that is still one half at this much of mu_c is a tie, and no crossing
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


def mu_c(model: Model) -> float | None:
    """The least coupling at which the cascade is global when the seeded modules are fully active.

    It may get there by a jump or continuously. No seeding of those modules is global at a weaker coupling.

    Parameters
    ----------
    model : Model
        Its own coupling, and how its seeded modules are seeded, do not matter.

    Returns
    -------
    float or None
        A value of `mu`, or of `coupling` for a mixing matrix. It is 0 if any coupling at all will do, and
        None if none does or no module is unseeded.

    Examples
    --------
    >>> round(mu_c(model), 10)
    0.2174195236
    """
    found = bound(pinned(model))
    return found and found.mu


def bound(model: Model) -> Bound | None:
    if model.mixing is None or len(model.seeded) == model.modules:
        return None
    seeded, name, most = model.fully_seeded(), model.mixing.parameter, model.mixing.most(model.ends)
    if not model.mixing.pattern(model.ends).any():
        state = solve(seeded)
        return Bound(0.0, state.q, "uncoupled") if state.is_global else None
    if (reduced := model.one_variable()) and reduced[1]:
        return _by_one_variable(seeded, name, most, *reduced)
    return _by_enclosure(Line(seeded, name, 0, most))


def positive_bound(model: Model) -> Bound:
    """For work that has to look on both sides of mu_c."""
    found = bound(pinned(model))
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


def _by_one_variable(model: Model, name: str, most: float, other: int, rate: float) -> Bound | None:
    """With a share a of links to seeded modules, q = a + (1 - a) g(q) holds at a = (q - g) / (1 - g).

    The cascade is global once a exceeds that value at every q up to the one where H(q) = 1/2.
    """
    from scipy.optimize import brentq

    transmission, activation = Ranges([model.module(other)]), Ranges([model.module(other)], NODES)

    def share(q: NDArray) -> NDArray:
        g = transmission.value(q, 0)
        return (q - g) / np.maximum(1 - g, _NEGLIGIBLE)

    def rise(q: NDArray) -> NDArray:
        """(1 - g)^2 da/dq. It vanishes where the map touches the diagonal: (1 - a) g' = 1."""
        return 1 - transmission.value(q, 0) - (1 - q) * transmission.slope(q, 0) - _NEGLIGIBLE

    def excess(q: NDArray) -> NDArray:
        return activation.value(q, 0) - OVER_HALF

    def root(function: Callable[[NDArray], NDArray], i: int) -> float:
        return brentq(lambda q: function(np.array(q)), *mesh[i : i + 2], xtol=1e-15 * mesh[i + 1])  # pyright: ignore

    mesh = transmission.mesh()
    if not (is_global := excess(mesh) > 0).any():
        return None
    last = int(is_global.argmax())
    half = root(excess, last - 1) if last else 0.0
    rising = rise(mesh[: last + 1]) > 0
    folds = [q for i in np.flatnonzero(rising[:-1] & ~rising[1:]) if (q := root(rise, int(i))) < half]
    barriers = np.array([0.0, half, *folds])
    q, a = barriers[share(barriers).argmax()], share(barriers).max()
    if a < 0 or not last:
        return Bound(0.0, solve(model.vary({name: 0})).q, "uncoupled")
    if a >= rate * most:
        return None
    if q == 0 or (q == half and a < _NEGLIGIBLE):
        q, a = 0.0, 0.0
    passed_on = [1 if i in model.seeded else transmission.value(np.array(q), 0) for i in range(model.modules)]
    exposure = model.vary({name: float(a / rate)}).mixing_matrix @ passed_on
    return Bound(float(a / rate), exposure, "at once" if a == 0 else "continuous" if q == half else "fold")


def _by_enclosure(line: Line) -> Bound | None:
    """The least coupling at which the active share passes one half, or starts the tie that ends so.

    In a tie, one of two equal modules is wholly active while the other has hardly begun. The share is then
    above one half by less than rounding.
    """
    modules, shares = modules_of(line.base), line.base.shares
    activation = Ranges([modules[i] for i in line.first], NODES)

    def is_global(q: NDArray, level: float = OVER_HALF) -> NDArray:
        rho = activation.value(q, np.arange(line.size))[..., line.classes]
        return goes_global(rho * shares, shares, line.base.seeded, level)

    def reaches_half(q: NDArray) -> NDArray:
        return is_global(q, _ALMOST_HALF)

    found = _least_coupling(line, is_global)
    if found and found.kind == "continuous":
        (before,) = line.final_states([_BEFORE_TIE * found.mu], np.zeros(line.size))
        if reaches_half(before) and (tie := _least_coupling(line, reaches_half)):
            return tie._replace(kind="at once" if tie.mu == 0 else tie.kind, is_tie=True)
    return found


def _least_coupling(line: Line, is_global: Callable[[NDArray], NDArray]) -> Bound | None:
    """Drop each cell whose upper bound is not global, and close in on the first that is left."""
    (uncoupled,) = line.final_states([0.0], np.zeros(line.size))
    if is_global(uncoupled):
        return Bound(0.0, uncoupled[line.classes], "uncoupled")
    cells = line.enclose(line.first_cells()).cells
    for _ in range(_MOST_ROUNDS):
        cells = cells.take(is_global(cells.high))
        if not len(cells.left):
            return None
        first, is_narrowest = cells.take(slice(1)), line.is_narrowest(cells)
        if is_narrowest[0] or is_global(first.low[0]):
            before, after = line.final_states([first.left[0], first.right[0]], first.low[0])
            if is_global(after):
                jump = jump_across(line, first) if is_narrowest[0] else None
                kind = "at once" if first.left[0] == 0 else "fold" if jump else "continuous"
                return Bound(float(first.left[0]), jump.lower.q if jump else before[line.classes], kind)
            cells = cells.take(slice(1, None))
            continue
        order, surely = np.arange(len(cells.left)), np.logical_or.accumulate(is_global(cells.low))
        cut = (order < _AT_ONCE) & ~surely & ~is_narrowest
        cells = Cells.joined([line.enclose(line.split(cells.take(cut))).cells, cells.take(~cut)])
    raise ConvergenceError(
        f"the fully seeded cascade is not global below {line.name} = {cells.left[0]:.10g}, but from there on "
        "it stays too close to being so for the search to decide"
    )
