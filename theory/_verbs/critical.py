"""The transitions in one parameter, and the bound mu_c beside them."""

from dataclasses import dataclass, field
from itertools import pairwise

from ...model import ConvergenceError, Model
from ...model.internal import checks_types, html_summary, html_table, snapshot
from .._finite.chance import Size
from .._finite.window import Window
from .._numerics import SEARCH
from .._search.critical_coupling import bound, in_words
from .._search.line import Line, Range, checked_range
from .._search.neutral import neutral_modules
from .._search.smooth import smooth_search
from .._search.stepwise import stepwise_search
from .._search.transitions import Transition
from .._solvers.state import FinalState


@dataclass(frozen=True)
class Critical:
    """What `critical` found.

    Attributes
    ----------
    transitions : list of Transition
        This seeding's own, ascending.
    mu_c : float or None
        The bound for all seedings, if `mu` or `coupling` is varied and has one.
    resolution : float
        Every jump that moves some module's q by more than this is listed, outside `undecided`.
    undecided : list of (float, float)
        The intervals that the search could not clear. There are usually none.
    notes : list of str
        What is out of the ordinary, in words.
    onset : Transition or None
        The jump at the very end of the range, if any coupling or any seed at all sets off a cascade.
    windows : list of Window
        With `nodes`, each place where the chance of a global cascade passes a half, ascending.
    unpredicted : list of (float, float)
        With `nodes`, the intervals in which no formula gives that chance, so that they may hide a window.
        The `notes` say why, and `verify.windows` simulates there.

    Examples
    --------
    >>> found = critical(model, "mu", (0.1, 0.3))
    >>> found.transitions, round(found.mu_c, 4)
    ([], 0.2174)
    """

    transitions: list[Transition]
    mu_c: float | None
    resolution: float = SEARCH.resolution
    undecided: list[tuple[float, float]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    onset: Transition | None = None
    windows: list[Window] = field(default_factory=list)
    unpredicted: list[tuple[float, float]] = field(default_factory=list)

    def _repr_html_(self) -> str:
        changes = [*filter(None, [self.onset]), *self.transitions]
        rows = [(f"{t.value:.10g}", t.kind, _in_brief(t.lower), _in_brief(t.upper)) for t in changes]
        windows = [
            (w.value, w.width, w.unlikely, w.likely, ", ".join(w.simulated), " ".join(w.doubts))
            for w in self.windows
        ]
        remarks = [f"No seeding is global below μ_c = {self.mu_c:.10g}."] if self.mu_c else []
        remarks += [f"A jump may lie between {low:.10g} and {high:.10g}." for low, high in self.undecided]
        return html_summary(
            f"Transitions found in this range: {len(changes) or 'none'}.",
            html_table(["at", "kind", "less active side", "more active side"], rows)
            + html_table(["chance ½ at", "width", "5% at", "95% at", "simulated", "doubts"], windows),
            remarks + self.notes,
        )


def _in_brief(state: FinalState) -> str:
    shares = ", ".join(f"{rho:.3f}" for rho in state.rho)
    return f"{'' if state.is_global else 'not '}global: ρ = {shares}"


@checks_types
def critical(
    model: Model, vary: str, between: Range, *, nodes: int | None = None, fixed_degrees: bool = False
) -> Critical:
    """The values of one parameter at which the final state changes phase.

    The search encloses the final state over whole intervals, so a jump that it does not list is not there.

    Parameters
    ----------
    model : Model
    vary : str
        The parameter to move.
    between : (float, float)
        Its lowest and its highest value.
    nodes : int, optional
    fixed_degrees : bool, default False
        As in `solve`. The result then has `windows` too. Those are looked for at 33 values, between the
        transitions, and where the chance turns back near a half. A narrow one elsewhere may be missed.

    Returns
    -------
    Critical

    Examples
    --------
    >>> found = critical(model.vary(seeding="uniform", rho0=0.4), "mu", (0.1, 0.3))
    >>> round(found.transitions[0].value, 6), round(found.mu_c, 6), found.undecided
    (0.2175, 0.21742, [])
    """
    model, size = snapshot(model), Size.of(nodes, fixed_degrees)
    line = Line(model, vary, *checked_range(model, vary, between), size.seeded)
    curve = None if nodes is None else size.curve(model, vary, line.low, line.high)
    found = stepwise_search(line) if line.parameter.stepwise else smooth_search(line)
    mu_c, notes = None, found.notes + neutral_modules(line)
    if line.is_coupling:
        try:
            least = bound(model)
            mu_c, notes = least and least.mu, notes + in_words(model, least)
        except ConvergenceError as failure:
            notes.append(f"μ_c is not known: {failure}.")
    windows, unpredicted = [], []
    if curve:
        jumps = [line.low, *(transition.value for transition in found.transitions), line.high]
        curve.look_at((low + high) / 2 for low, high in pairwise(jumps))
        windows, unpredicted = curve.windows(), curve.unpredicted()
        if unpredicted:
            where = " and ".join(f"from {low:.6g} to {high:.6g}" for low, high in unpredicted)
            notes.append(" ".join([f"No formula gives the chance for {vary} {where}.", *curve.doubts()]))
        elif not windows:
            notes.append(curve.summary())
    return Critical(
        found.transitions, mu_c, found.resolution, found.undecided, notes, found.onset, windows, unpredicted
    )
