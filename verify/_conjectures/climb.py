"""Cases around a given one, for Hypothesis's `target` to climb among."""

from random import Random

from hypothesis import reject
from hypothesis import strategies as st

from ...model import Model
from .family import Family, Range, rounded, varied
from .judge import State
from .offers import Draw
from .tolerances import APPROACH, BUDGET
from .walk import cost

# Hypothesis now and then draws a constant from whatever source files are loaded, so one seed could give two
# results. Around this number there are none.
_CENTRE = 7_340_033_917
_STRIDES = st.integers(_CENTRE - BUDGET.reach, _CENTRE + BUDGET.reach)


def free_parameters(family: Family, model: Model, rng: Random) -> dict[str, Range]:
    """Those that one climb moves: all that are cheap, and a few of those that need new tables."""
    ranges = [each for each in family.ranges(model).items() if not model.describe(each[0]).whole]
    rng.shuffle(ranges)
    free, spent = {}, 0.0
    for name, within in ranges:
        if spent + (extra := cost(model, name) - 1) <= BUDGET.climbing_cost:
            free[name], spent = within, spent + extra
    return free


def model_near(draw: Draw, model: Model, free: dict[str, Range], stride: float) -> Model:
    values = model.parameters
    changes = {
        name: _near(draw, values[name], stride * max(values[name], APPROACH.least_scale), within)
        for name, within in free.items()
    }
    return varied(model, changes) or reject()


def states_near(draw: Draw, states: tuple[State, ...], stride: float) -> tuple[State, ...]:
    return tuple(tuple(_near(draw, x, stride / 2, Range(0, 1)) for x in state) for state in states)


def _near(draw: Draw, value: float, step: float, within: Range) -> float:
    return within.clip(round(value + (draw(_STRIDES) - _CENTRE) * rounded(step, 1), 12))
